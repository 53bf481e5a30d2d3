"""Solving the rows of a batch on a Dask cluster, which shares no disk with us and may go away."""

import hashlib
import logging
import pickle
import shutil
import sys
import time
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

from maintlib import __version__
from maintlib._errors import InputError
from maintlib._files import EXAMPLE, file_bytes, located
from maintlib._outputs import write_file
from maintlib._process import quiet_logs
from maintlib.records.grids import MOST_MEGABYTES
from maintlib.reports.rows import Row, Solved, Workers, interrupted, solve_rows
from maintlib.reports.writing import StudyKeys
from maintlib.studies.files import map_files

if TYPE_CHECKING:
    import distributed

_LOGS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")
_CONNECT_SECONDS = 10
WORKER_SECONDS = 60.0  # the longest wait for a worker, at the start or after the last has gone


@contextmanager
def cluster_workers(address: str, folder: Path, reports: bool) -> Iterator[Workers]:
    """Yield the workers of the scheduler at `address`, and remove our files from them after."""
    try:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install maintlib with its `cluster` extra"
        ) from None

    # Dask logs a traceback for each thing that a lost connection breaks. We say it once, with what
    # to do.
    with quiet_logs(*_LOGS, below=logging.CRITICAL + 1), _connect(address) as client:
        cluster = _Cluster(client, address, folder, reports)
        try:
            yield Workers(cluster.submit, cluster.slots)
        except KilledWorker:
            raise interrupted("several workers were lost on the same rows") from None
        except (CancelledError, CommClosedError):
            raise cluster.lost() from None
        finally:
            cluster.remove_files()


def _connect(address: str) -> "distributed.Client":
    """Connect to a scheduler, whose workers must all have this version of maintlib."""
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({str(error)[:100]})"
        ) from None
    try:
        if not client.nthreads():
            _say_waiting(address)
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
        versions = set(client.run(version, "maintlib").values())
    except (OSError, ImportError):
        versions = set()
    if versions != {__version__}:
        client.close()
        raise InputError(
            f"--scheduler: {address} needs workers, each with maintlib {__version__} installed"
        )
    return client


def _say_waiting(address: str) -> None:
    print(
        f"The cluster at {address} has no worker. Waiting up to {WORKER_SECONDS:g} s for one.",
        file=sys.stderr,
    )


class _Cluster:
    """One batch's use of a cluster."""

    def __init__(
        self, client: "distributed.Client", address: str, folder: Path, reports: bool
    ) -> None:
        self._client = client
        self._address = address
        self._folder = folder
        self._reports = reports
        self._executor = client.get_executor(pure=False)
        self._batch = f"maintlib-{uuid.uuid4().hex}"
        self._sent: dict[str, distributed.Future[bytes]] = {}  # each file, by its name
        self._empty_since: float | None = None

    def lost(self) -> ChildProcessError:
        return interrupted(f"the connection to the scheduler at {self._address} was lost")

    def slots(self) -> int:
        """Count the workers' threads. With none left, say so, and give up if none comes back."""
        with self._connected():
            threads = sum(self._client.nthreads().values())
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            _say_waiting(self._address)
        elif time.monotonic() - self._empty_since > WORKER_SECONDS:
            raise interrupted(f"the cluster at {self._address} has no worker left")
        return max(threads, 1)

    def submit(self, share: list[Row]) -> Future[Solved]:
        """Send rows to be solved, with their files. A row whose file is unreadable is refused."""
        # The bundled examples are installed on every worker.
        names = {name for row in share for name in row.files if not name.startswith(EXAMPLE)}
        files = {}
        with self._connected():
            for name in names:
                try:
                    files[name] = self._send(name)
                except InputError as error:
                    share = [row.refused(str(error)) if name in row.files else row for row in share]
            # Packed, because Dask would otherwise search the studies for keys of its own.
            packed = pickle.dumps(share)
            return self._executor.submit(
                solve_sent, self._batch, packed, list(files), self._reports, *files.values()
            )

    def _send(self, name: str) -> "distributed.Future[bytes]":
        """Send a file once, as a task, which stays with the scheduler too.

        Scattered data would be lost with the worker that held it.
        """
        if name not in self._sent:
            content = file_bytes(located(name, self._folder), name, MOST_MEGABYTES)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent[name] = self._client.submit(bytes, content, pure=False)
        return self._sent[name]

    def remove_files(self) -> None:
        with suppress(ChildProcessError), self._connected():
            self._client.run(remove_sent, self._batch, on_error="ignore")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Talk to the scheduler, and raise one error if it has gone.

        Dask then raises errors of many kinds, so the client's status decides.
        """
        if self._client.status != "running":
            raise self.lost()
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise self.lost() from None
            raise


def solve_sent(
    batch: str, packed: bytes, names: list[str], reports: bool, *contents: bytes
) -> Solved:
    """Solve rows on a worker, from the copies of their files that came with them."""
    from distributed import get_worker

    folder = Path(get_worker().local_directory, batch)
    paths = {name: _local_name(name) for name in names}

    def moved(keys: StudyKeys, _: str) -> StudyKeys:
        return keys | {"data": paths.get(keys["data"], keys["data"])}

    for path, content in zip(paths.values(), contents, strict=True):
        # A file is kept for the whole batch, so that it is parsed once.
        if not (folder / path).exists():
            write_file(folder / path, content)
    rows = [replace(row, keys=map_files(row.keys, moved)) for row in pickle.loads(packed)]
    return solve_rows(rows, folder, reports)


def remove_sent(batch: str, dask_worker: "distributed.Worker") -> None:
    """Remove a batch's files from a worker, which Dask passes to an argument of this name."""
    shutil.rmtree(Path(dask_worker.local_directory, batch), ignore_errors=True)


def _local_name(name: str) -> str:
    """Keep a file's name, which results quote, unless it would lead out of the folder."""
    path = PureWindowsPath(name)
    if path.anchor or ".." in path.parts or name.startswith(("~", EXAMPLE)):
        subfolder = hashlib.sha256(name.encode()).hexdigest()[:8]
        return f"{subfolder}/{path.name}"
    return name
