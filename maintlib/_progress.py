"""A progress bar on standard error, for work that turns out to be long."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Set for kernels whose output is read without them: it turns off progress bars, and sliders become pictures.
STILL = "MAINTLIB_STILL"
_QUIET_SECONDS = 2.0
_LINE_SECONDS = 5.0


@contextmanager
def progress(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that records work done. A terminal gets a bar, and a log gets a line now and then."""
    next_line = time.monotonic() + _QUIET_SECONDS
    done = 0.0
    bar: Any = None

    def advance(amount: float) -> None:
        nonlocal done, next_line, bar
        done += amount
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)
        elif time.monotonic() >= next_line and not os.environ.get(STILL):
            if "ipykernel" in sys.modules or sys.stderr.isatty():
                bar = _started(description, total, done)
            else:
                print(f"{description}: {done / max(total, 1):.0%}", file=sys.stderr, flush=True)
            next_line = time.monotonic() + _LINE_SECONDS

    try:
        yield advance
    finally:
        if bar is not None:
            bar.stop()


def _started(description: str, total: float, done: float) -> Any:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True)
    bar.add_task(description, total=total, completed=int(done))
    bar.start()
    return bar
