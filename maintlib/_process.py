"""Settings of the whole process: BLAS threads, signals, logs, and use of the working folder."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

FONT_LOG = "matplotlib.font_manager"
_COUNTING = threading.Lock()
# One for each open block, in all threads. The first knows the caller's own setting.
_limits: list[Any] = []


@cache
def _blas() -> Any:
    import_module("scipy.linalg")  # scipy has a BLAS of its own, which must be loaded to be found
    return import_module("threadpoolctl").ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, in a block or a decorated function.

    Our matrices are small. On a busy machine more threads only wait for each other, and they change
    the last digits.
    """
    with _COUNTING:
        _limits.append(None if _limits else _blas().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _COUNTING:
            if (limit := _limits.pop()) is not None:
                limit.restore_original_limits()


@contextmanager
def quiet_logs(*names: str, below: int) -> Iterator[None]:
    """Drop the messages of some libraries' loggers that are below a level."""
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(below)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def prepare_process() -> None:
    """Set up a command.

    A request to end must run its clean-up, and the working folder may be anyone's.
    """
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    quiet_fonts()
    skip_local_settings()
    tune_memory()


def tune_memory() -> None:
    """Spend less time on managing memory, in a process that is ours alone."""
    # Once glibc has freed so large a block, it keeps numpy's temporaries instead of mapping each
    # anew.
    bytes(2**24)
    gc.set_threshold(100_000)  # loading libraries makes many objects, and no garbage
    # Without this, Python spends a third of a second on collecting garbage as it ends.
    atexit.register(gc.freeze)


def quiet_fonts() -> None:
    """Keep matplotlib's remarks on fonts, such as that listing them is slow, out of the output."""
    logging.getLogger(FONT_LOG).setLevel(logging.ERROR)


def skip_local_settings() -> None:
    """Keep libraries' files of settings in the working folder from running code.

    Matplotlib evaluates parts of its file. Numba's may name classes to import, or a cache to
    unpickle.
    """
    for name in ("NUMBA_CACHE_DIR", "NUMBA_CACHE_LOCATOR_CLASSES"):
        os.environ.setdefault(name, "")  # numba's default, and the environment overrides its file
    if Path("matplotlibrc").exists():
        with chdir(Path(__file__).parent):
            import_module("matplotlib")
