"""A progress bar on standard error, for work that turns out to be long."""

import os
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

# Set for kernels whose output is read without them: it turns off progress bars, and sliders become
# pictures.
STILL = "MAINTLIB_STILL"
_QUIET_SECONDS = 2.0
_LINE_SECONDS = 5.0
_IS_PART = ContextVar("part", default=False)
_Done = TypeVar("_Done")


@contextmanager
def progress(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that records work done: on a bar in a terminal, or by lines in a log.

    Work that is one of several steps of other work shows nothing of its own.
    """
    is_silent = _IS_PART.get() or bool(os.environ.get(STILL))
    next_line = time.monotonic() + _QUIET_SECONDS
    done = 0.0
    bar: Any = None

    def advance(amount: float) -> None:
        nonlocal done, next_line, bar
        done += amount
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)
        elif time.monotonic() >= next_line and not is_silent:
            if "ipykernel" in sys.modules or sys.stderr.isatty():
                bar = _started(description, total, done)
            elif done >= total / 100:
                print(f"{description}: {done / max(total, 1):.0%}", file=sys.stderr, flush=True)
            next_line = time.monotonic() + _LINE_SECONDS

    token = _IS_PART.set(is_silent or total > 1)
    try:
        yield advance
    finally:
        _IS_PART.reset(token)
        if bar is not None:
            bar.stop()


def map_with_progress(
    description: str, work: Callable[[Any], _Done], items: Collection[Any]
) -> list[_Done]:
    """Do some work on each item, and show the progress."""
    done = []
    with progress(description, len(items)) as advance:
        for item in items:
            done.append(work(item))
            advance(1)
    return done


def _started(description: str, total: float, done: float) -> Any:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True)
    bar.add_task(description, total=total, completed=int(done))
    bar.start()
    return bar
