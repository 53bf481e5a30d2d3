"""Sharing out the rows of a batch: to this process, to local ones, or to a cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

from maintlib._process import quiet_fonts, skip_local_settings, tune_memory
from maintlib._progress import STILL
from maintlib.reports.cluster import cluster_workers
from maintlib.reports.rows import Answer, Row, Solved, Workers, interrupted, solve_rows

# The time that a share of rows should take: long enough to hide the cost of sending it, and so
# short that a killed run loses little.
_SHARE_SECONDS = 0.3
_LEAST_SECONDS = 1e-3  # a coarse clock may say that a share took no time
_WATCH_SECONDS = 1.0  # between checks that the workers are still there
_MOST_PROCESSES = 61  # Windows allows no more


def solve_all(
    rows: Sequence[Row], folder: Path, reports: bool, jobs: int | None, scheduler: str | None
) -> Generator[tuple[Row, Answer], None, None]:
    """Yield each row as it is finished, with its answer."""
    if not rows:
        return
    jobs = min(jobs or _count_cores(), len(rows), _MOST_PROCESSES)
    if scheduler:
        with cluster_workers(scheduler, folder, reports) as workers:
            yield from _share_out(deque(rows), workers)
    elif jobs > 1:
        with _local_workers(jobs, folder, reports) as workers:
            yield from _share_out(deque(rows), workers)
    else:
        for row in rows:
            yield row, solve_rows([row], folder, reports).answers[0]


def _count_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _share_out(waiting: deque[Row], workers: Workers) -> Iterator[tuple[Row, Answer]]:
    """Keep two shares of rows with each worker, and yield the rows as they come back."""
    size = 1
    running: dict[Future[Solved], list[Row]] = {}
    while waiting or running:
        slots = workers.slots()
        while waiting and len(running) < 2 * slots:
            count = min(size, len(waiting))
            share = [waiting.popleft() for _ in range(count)]
            running[workers.submit(share)] = share
        for future in wait(running, _WATCH_SECONDS, FIRST_COMPLETED).done:
            share = running.pop(future)
            solved = future.result()
            size = _next_size(size, solved)
            yield from zip(share, solved.answers, strict=True)


def _next_size(size: int, solved: Solved) -> int:
    """Return the number of rows that would take `_SHARE_SECONDS`, but at most twice `size`."""
    rows_per_second = len(solved.answers) / max(solved.seconds, _LEAST_SECONDS)
    wanted = int(_SHARE_SECONDS * rows_per_second)
    return max(1, min(2 * size, wanted))


@contextmanager
def _local_workers(jobs: int, folder: Path, reports: bool) -> Iterator[Workers]:
    others = set(multiprocessing.active_children())
    spawning = multiprocessing.get_context("spawn")
    with _safe_path(), ProcessPoolExecutor(jobs, spawning, start_process) as pool:

        def submit(share: list[Row]) -> Future[Solved]:
            return pool.submit(solve_rows, share, folder, reports)

        try:
            yield Workers(submit, slots=lambda: jobs)
        except BaseException as error:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            if isinstance(error, BrokenExecutor):
                raise interrupted("a worker was lost") from None
            raise


@contextmanager
def _safe_path() -> Iterator[None]:
    """Keep new Python processes from importing from the working folder as they start."""
    earlier = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        if earlier:
            os.environ["PYTHONSAFEPATH"] = earlier
        else:
            del os.environ["PYTHONSAFEPATH"]


def start_process() -> None:
    """Make a local worker quiet, and make it end with its parent, however that ends."""
    os.environ[STILL] = "1"
    quiet_fonts()
    skip_local_settings()
    tune_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
