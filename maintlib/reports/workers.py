"""Solving the rows of a batch: in this process, in local ones, or on the workers of a Dask cluster."""

import hashlib
import multiprocessing
import os
import pickle
import re
import shutil
import signal
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.metadata import version
from os import PathLike, fspath
from pathlib import Path, PureWindowsPath
from typing import Any

from maintlib import __version__
from maintlib._errors import ConvergenceError, InputError
from maintlib._files import EXAMPLE, file_bytes, located, write_file
from maintlib._process import one_blas_thread, skip_local_settings
from maintlib._progress import STILL
from maintlib.catalogue import solve_in
from maintlib.records.grids import MOST_MEGABYTES, is_frame
from maintlib.reports.summary import Outcome
from maintlib.reports.writing import render_report
from maintlib.study.result import finite_or_word, scalars

MOST_LETTERS = 300  # of a name
_SHARE_SECONDS = 0.3  # long enough to hide the cost of sending, and so short that a killed run loses little
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Row:
    """One study of a batch, or the fault that keeps it from being one."""

    position: int
    name: str
    keys: dict[str, Any]
    place: str = ""
    fault: str | None = None

    @property
    def report(self) -> str:
        """Where its report goes. The number keeps names apart, and keeps them from being special to Windows."""
        words = re.sub(r"[\W_]+", "-", self.name).strip("-")[:40]
        return f"reports/{self.position:04}-{words}.html"

    def refused(self, cause: str) -> "Row":
        return replace(self, fault=f"{self.place}{cause}")

    @cached_property
    def files(self) -> set[str]:
        return {keys["data"] for keys, _ in list_files(self.keys)}


Solved = tuple[float, list[tuple[Outcome, bytes]]]  # the seconds taken; each row's outcome and its report
Submit = Callable[[list[Row]], Future[Solved]]


def map_files(value: Any, change: Callable[[dict[str, Any], str], Any], key: str = "") -> Any:
    """Copy a study, passing each mapping that names a file through `change`, together with its own key."""
    if isinstance(value, list):
        return [map_files(item, change) for item in value]
    if key in ("elements", "ages") and isinstance(value, str | PathLike):
        value = {"data": value}
    if is_frame(value):
        raise InputError(f"{key}: a batch reads files, so that it can resume and share them; save the data frame first")
    if not isinstance(value, dict) or key == "where":
        return value
    if isinstance(value.get("data"), str | PathLike):
        return change(value | {"data": fspath(value["data"])}, key)
    return {inner: map_files(item, change, inner) for inner, item in value.items()}


def list_files(study: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """Return each mapping of a study that names a file, with its own key."""
    found: list[Any] = []
    map_files(study, lambda keys, key: found.append((keys, key)))
    return found


def solve_all(
    rows: Sequence[Row], folder: Path, reports: bool, jobs: int | None, scheduler: str | None
) -> Generator[tuple[Row, Outcome, bytes], None, None]:
    """Yield each row as it is finished, with its outcome and its report."""
    waiting = deque(rows)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = min(jobs or cores, len(waiting), 61)  # Windows allows no more
    if not waiting or (jobs == 1 and not scheduler):
        yield from ((row, *solve_rows([row], folder, reports)[1][0]) for row in waiting)
        return
    with _cluster(scheduler, folder, reports) if scheduler else _local_pool(jobs, folder, reports) as (submit, slots):
        size, running = 1, dict[Future[Solved], list[Row]]()
        while waiting or running:
            while waiting and len(running) < 2 * slots():
                share = [waiting.popleft() for _ in range(min(size, len(waiting)))]
                running[submit(share)] = share
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                share, (seconds, solved) = running.pop(future), future.result()
                size = max(1, min(2 * size, int(_SHARE_SECONDS * len(share) / max(seconds, 1e-3))))
                yield from ((row, *answer) for row, answer in zip(share, solved, strict=True))


def _worker_lost(error: BaseException) -> ChildProcessError:
    return ChildProcessError(f"a worker was lost ({type(error).__name__}); run the same command again to resume")


@contextmanager
def _local_pool(jobs: int, folder: Path, reports: bool) -> Iterator[tuple[Submit, Callable[[], int]]]:
    others, earlier = set(multiprocessing.active_children()), os.environ.get("PYTHONSAFEPATH", "")
    os.environ["PYTHONSAFEPATH"] = "1"  # or else a new process starts by importing from the working folder
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), start_process)
    try:
        yield lambda share: pool.submit(solve_rows, share, folder, reports), lambda: jobs
    except BaseException as error:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        if isinstance(error, BrokenExecutor):
            raise _worker_lost(error) from None
        raise
    finally:
        pool.shutdown()
        os.environ["PYTHONSAFEPATH"] = earlier
        if not earlier:
            del os.environ["PYTHONSAFEPATH"]


@contextmanager
def _cluster(address: str, folder: Path, reports: bool) -> Iterator[tuple[Submit, Callable[[], int]]]:
    client, batch = _connect(address), f"maintlib-{uuid.uuid4().hex}"
    from distributed import KilledWorker

    @cache
    def sent(name: str) -> Any:
        # As a task, a file stays with the scheduler too. Scattered data would be lost with the worker that held it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(bytes, file_bytes(located(name, folder), name, MOST_MEGABYTES), pure=False)

    def submit(share: list[Row]) -> Future[Solved]:
        files = {}
        for name in {name for row in share for name in row.files if not name.startswith(EXAMPLE)}:
            try:
                files[name] = sent(name)
            except InputError as error:
                share = [row.refused(str(error)) if name in row.files else row for row in share]
        # Packed, because Dask would otherwise search the studies for keys of its own.
        return executor.submit(solve_sent, batch, pickle.dumps(share), list(files), reports, *files.values())

    with client:
        executor = client.get_executor(pure=False)
        try:
            yield submit, lambda: max(sum(client.nthreads().values()), 1)
        except KilledWorker as error:
            raise _worker_lost(error) from None
        finally:
            client.run(remove_sent, batch, on_error="ignore")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install maintlib with its `cluster` extra") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address} ({str(error)[:100]})") from None
    try:
        client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        versions = set(client.run(version, "maintlib").values())
    except (TimeoutError, ImportError):
        versions = set()
    if versions != {__version__}:
        client.close()
        raise InputError(f"--scheduler: {address} needs workers, each with maintlib {__version__} installed")
    return client


@one_blas_thread()
def solve_rows(rows: list[Row], folder: Path, reports: bool) -> Solved:
    start = time.monotonic()
    solved = [_solve_row(row, folder, reports) for row in rows]
    return time.monotonic() - start, solved


def _solve_row(row: Row, folder: Path, reports: bool) -> tuple[Outcome, bytes]:
    if row.fault:
        return Outcome(row.name, error=row.fault), b""
    try:
        title = {"title": ": ".join(map(str, filter(None, [row.keys.get("title"), row.name])))[-MOST_LETTERS:]}
        result, page = render_report(row.keys | title, folder) if reports else (solve_in(row.keys, folder), b"")
        messages = {f"checks.{name}.message" for name in result.checks}
        figures = ((key, value) for key, value in scalars(result) if value is not None and key not in messages)
        values = {key: finite_or_word(key, value) for key, value in figures}
        outcome = Outcome(row.name, values, result.verdict(), list(result.warnings), report=row.report if page else "")
        unit = f"{result.labels.currency} {result.labels.per_time}"
        return replace(outcome, saving_rate=result.saving_rate, rate_unit=unit), page
    except Exception as error:
        # Whatever goes wrong with one row, the others must not be lost; nor its own figures, if only its report failed.
        refused = isinstance(error, InputError | ConvergenceError)
        outcome = _solve_row(row, folder, False)[0] if reports else Outcome(row.name)
        cause = "; ".join((str(error) if refused else f"{type(error).__name__}: {error}").splitlines())
        return replace(outcome, error=f"{row.place}{cause[:1000]}"), b""


def solve_sent(batch: str, packed: bytes, names: list[str], reports: bool, *contents: bytes) -> Solved:
    """Solve rows on a machine that shares no disk with the sender."""
    from distributed import get_worker

    folder, paths = Path(get_worker().local_directory, batch), {name: _local_name(name) for name in names}

    def moved(keys: dict[str, Any], _: str) -> dict[str, Any]:
        return keys | {"data": paths.get(keys["data"], keys["data"])}

    for path, content in zip(paths.values(), contents, strict=True):
        if not (folder / path).exists():  # a file is kept for the whole batch, so that it is parsed once
            write_file(folder / path, content)
    return solve_rows([replace(row, keys=map_files(row.keys, moved)) for row in pickle.loads(packed)], folder, reports)


def remove_sent(batch: str, dask_worker: Any) -> None:
    shutil.rmtree(Path(dask_worker.local_directory, batch), ignore_errors=True)


def _local_name(name: str) -> str:
    """Keep a file's name, which results quote, unless it would lead out of the folder."""
    path = PureWindowsPath(name)
    if path.anchor or ".." in path.parts or name.startswith(("~", EXAMPLE)):
        return f"{hashlib.sha256(name.encode()).hexdigest()[:8]}/{path.name}"
    return name


def start_process() -> None:
    """Make a local worker quiet, and make it end with its parent, however that ends."""
    os.environ[STILL] = "1"
    skip_local_settings()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent: Any = multiprocessing.parent_process()
    threading.Thread(target=lambda: (parent.join(), os._exit(1)), daemon=True).start()
