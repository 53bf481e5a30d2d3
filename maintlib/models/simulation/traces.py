"""The history of one run, read from the log that the compiled loop keeps when it is asked to."""

from dataclasses import dataclass

import numpy as np

from maintlib._errors import InputError
from maintlib.distributions import Array
from maintlib.models.simulation.layout import LogEntry, Records, records
from maintlib.models.simulation.plans import Plan

MOST_EVENTS = 1_000_000
_LOG_SIZE = 2 * MOST_EVENTS  # a renewal takes two entries, and so does the loss of a group's unit


@dataclass(frozen=True, eq=False)
class History:
    """What happened to one copy of an element."""

    name: str
    times: Array
    wear: Array
    failures: Array
    services: Array


@dataclass(frozen=True, eq=False)
class Trace:
    """One run.

    Attributes
    ----------
    visits : array
        The times of the inspections or scheduled visits.
    histories : tuple
        For each copy of each element: its `name`, the times of its `failures` and `services`, and
        the corners (`times`, `wear`) of the graph of its true wear. Under diffusion, straight lines
        join the values at the inspections.
    """

    visits: Array
    histories: tuple[History, ...]


def trace_run(plan: Plan, seed: int, run: int) -> Trace:
    """Replay the run that has this number."""
    log = plan.run(seed, range(run, run + 1), log_size=_LOG_SIZE).log
    if len(log) == _LOG_SIZE:
        raise InputError(
            f"the run has more events than the limit of {MOST_EVENTS:,} for a trace; "
            "shorten the horizon"
        )
    names = [element.name for element in plan.system.elements for _ in range(element.count)]

    # The visits belong to no copy, and sort before the first.
    log = log[np.argsort(log["copy_index"], kind="stable")]
    starts = np.searchsorted(log["copy_index"], np.arange(len(names)))
    visits, *logs = np.split(log, starts)
    histories = [_history(name, entries) for name, entries in zip(names, logs, strict=True)]
    return Trace(visits["time"].copy(), tuple(histories))


def _history(name: str, entries: Records) -> History:
    """Return the history of one copy from its entries in the log."""
    from maintlib.models.simulation import kernel

    # The graph starts at the origin, and does not fall at the horizon.
    origin = records(LogEntry, 1)
    origin["event"] = kernel.CORNER
    entries = np.concatenate([origin, entries[:-1]])
    events = entries["event"]
    times = entries["time"]

    known = np.ones(len(entries), bool)
    if kernel.READING in events:
        # Wear that diffuses is known only at a reading or a failure.
        known = ~np.isin(events, (kernel.SERVICE, kernel.HORIZON))
    return History(
        name=name,
        times=times[known],
        wear=entries["wear"][known],
        failures=times[events == kernel.FAILURE],
        services=times[events == kernel.SERVICE],
    )
