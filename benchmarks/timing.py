"""Measuring tools shared by the benchmarks."""

import os
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def one_thread() -> None:
    """Restart the script with the numerical libraries held to one thread, if they are not yet."""
    if any(os.environ.get(name) != "1" for name in _THREADS):
        os.execve(sys.executable, sys.orig_argv, os.environ | dict.fromkeys(_THREADS, "1"))


def best_time(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """Return the shortest time of several runs, in seconds, and the last run's answer."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


def peak_megabytes() -> float:
    """Return the most memory that this process has held so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak / 1e3
