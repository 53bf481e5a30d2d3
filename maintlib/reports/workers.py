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
from typing import Any

from maintlib._process import quiet_fonts, skip_local_settings
from maintlib._progress import STILL
from maintlib.reports.cluster import cluster_workers
from maintlib.reports.rows import Outcome, Row, Solved, Workers, interrupted, solve_rows

_SHARE_SECONDS = (
    0.3  # long enough to hide the cost of sending, and so short that a killed run loses little
)
_WATCH_SECONDS = 1.0  # between looks at whether the workers are still there


def solve_all(
    rows: Sequence[Row], folder: Path, reports: bool, jobs: int | None, scheduler: str | None
) -> Generator[tuple[Row, Outcome, bytes], None, None]:
    """Yield each row as it is finished, with its outcome and its report."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    jobs = min(jobs or cores, len(rows), 61)  # Windows allows no more
    if not rows or (jobs == 1 and not scheduler):
        yield from ((row, *solve_rows([row], folder, reports).answers[0]) for row in rows)
        return
    with (
        cluster_workers(scheduler, folder, reports)
        if scheduler
        else _local_workers(jobs, folder, reports) as workers
    ):
        yield from _share_out(deque(rows), workers)


def _share_out(waiting: deque[Row], workers: Workers) -> Iterator[tuple[Row, Outcome, bytes]]:
    """Keep two shares of rows with each worker. A share grows until it takes about `_SHARE_SECONDS`."""
    size = 1
    running: dict[Future[Solved], list[Row]] = {}
    while waiting or running:
        slots = workers.slots()
        while waiting and len(running) < 2 * slots:
            share = [waiting.popleft() for _ in range(min(size, len(waiting)))]
            running[workers.submit(share)] = share
        for future in wait(running, _WATCH_SECONDS, FIRST_COMPLETED).done:
            share = running.pop(future)
            seconds, answers = future.result()
            size = max(1, min(2 * size, int(_SHARE_SECONDS * len(share) / max(seconds, 1e-3))))
            yield from ((row, *answer) for row, answer in zip(share, answers, strict=True))


@contextmanager
def _local_workers(jobs: int, folder: Path, reports: bool) -> Iterator[Workers]:
    others, earlier = set(multiprocessing.active_children()), os.environ.get("PYTHONSAFEPATH", "")
    os.environ["PYTHONSAFEPATH"] = (
        "1"  # or else a new process starts by importing from the working folder
    )
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), start_process)
    try:
        yield Workers(
            submit=lambda share: pool.submit(solve_rows, share, folder, reports), slots=lambda: jobs
        )
    except BaseException as error:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        if isinstance(error, BrokenExecutor):
            raise interrupted("a worker was lost") from None
        raise
    finally:
        pool.shutdown()
        os.environ["PYTHONSAFEPATH"] = earlier
        if not earlier:
            del os.environ["PYTHONSAFEPATH"]


def start_process() -> None:
    """Make a local worker quiet, and make it end with its parent, however that ends."""
    os.environ[STILL] = "1"
    quiet_fonts()
    skip_local_settings()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent: Any = multiprocessing.parent_process()
    threading.Thread(target=lambda: (parent.join(), os._exit(1)), daemon=True).start()
