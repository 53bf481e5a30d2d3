"""A degradation process fitted to inspection records: the function that users call, and its result.

The published processes are fitted in `maximum_likelihood`, and the general model in `posterior`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from maintlib._errors import InputError, suggestion
from maintlib._fittable import FromRecords
from maintlib._inputs import UNSTORED
from maintlib._process import one_blas_thread
from maintlib._text import clipped
from maintlib.distributions import Array
from maintlib.fitting.wear.diagnostics import (
    drift_misfits,
    find_patterns,
    jump_misfits,
    process_misfits,
)
from maintlib.fitting.wear.kalman import filter_paths
from maintlib.fitting.wear.maximum_likelihood import NAMES, WearCandidate, fit_processes
from maintlib.fitting.wear.panel import Panel, find_idle
from maintlib.fitting.wear.posterior import fit_paths
from maintlib.fitting.wear.readings import Gauge, Readings
from maintlib.fitting.wear.steps import Steps
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.degradation.processes import PublishedWear
from maintlib.numerics.confidence import central_interval

FEW_DRAWS = 32  # enough for a mean or a median over the posterior distribution


@dataclass(frozen=True, kw_only=True)
class WearFit(FromRecords):
    """A degradation process fitted to records.

    Attributes
    ----------
    wear : Wear or AutoWear
        The fitted process.
    rate, rate_interval : float, pair of float
        Its rate, and a 95 % interval found by `interval_method`. Under `auto` it is one over the
        median life.
    log_likelihood, aic : float
        On the scale of wear, so they compare processes at one `exponent` only. They are None under
        `auto`.
    units, steps : int
        How many units and steps between readings the fit rests on.
    trend : float
        The correlation of a step's rank under the process with the wear it started from. The
        process assumes 0.
    persistence : float
        The correlation of a step's rank with that of the unit's next step. The process assumes 0.
    candidates : list
        Every process's `kind`, `wear`, `rate_interval`, `log_likelihood`, `aic` and `distance`, the
        best first. It is empty under `auto`.
    gauge : object
        Converts with ``gauge.wear(measurement)`` and ``gauge.measurement(wear)``.
    warnings : list of str
        Where the process disagrees with the records.
    notes : list of str
        How odd readings were treated.
    """

    wear: PublishedWear | AutoWear
    rate: float
    rate_interval: tuple[float, float]
    interval_method: str
    log_likelihood: float | None = None
    aic: float | None = None
    units: int
    steps: int
    trend: float
    persistence: float
    candidates: tuple[WearCandidate, ...] = ()
    gauge: Gauge
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...]
    records: Readings = field(repr=False, compare=False, metadata=UNSTORED)

    @property
    def is_auto(self) -> bool:
        return isinstance(self.wear, AutoWear)

    @cached_property
    def auto(self) -> AutoWear | None:
        """The same records under `kind: auto`, or None if their wear does not rise on the whole."""
        if isinstance(self.wear, AutoWear):
            return self.wear
        try:
            wear, _ = fit_paths(self.records.paths)
        except InputError:
            return None
        return wear

    def imitate(
        self,
        wear: PublishedWear | AutoWear,
        times: Array,
        start: float,
        generator: np.random.Generator,
    ) -> Array:
        """Draw readings at a recorded unit's times.

        A published process goes step by step, as it was fitted.
        """
        if isinstance(wear, AutoWear):
            fleet = wear.fleet(FEW_DRAWS, 1, generator, max(start, 0))
            paths = fleet.paths(times, generator)[:, 0]
            readings = generator.normal(paths, wear.errors(FEW_DRAWS)[:, None])
            return generator.choice(readings)
        path = [start]
        for time in np.diff(times):
            step = wear.sample(np.array([path[-1]]), np.array([0, time]), generator)
            path.append(step[0, -1])
        return np.array(path)


@one_blas_thread()
def fit_wear(
    records: object, *, new: float, worn_out: float, kind: str = "best", exponent: float = 1.0
) -> WearFit:
    """Fit a degradation process to inspection records.

    "auto" allows for running-in, acceleration, each unit's own rate and the error of a reading, as
    far as the records support them, and keeps draws from the posterior distribution.

    The other kinds are Baranov's kernel, a plain gamma process, and Podtsykin's hyperbolic wear
    with a gamma speed. Their likelihood is the product, over the steps from one reading of a unit
    to its next, of the density of the later wear given the earlier. A step in which wear did not
    rise counts as a rise of at most the least one seen, and one that reached `worn_out` as a rise
    to within that much of it, or further.

    Parameters
    ----------
    records
        From `read_wear`, or three lists: units, times and measurements.
    new, worn_out : float
        The measurements that mean wear 0 and wear 1. Either may be the greater.
    kind : {"best", "auto", "baranov", "gamma_process", "hyperbolic"}
        The process to return; "best" is that of the last three with the lowest AIC.
    exponent : float
        Wear is linear in the measurement to this power, or in its logarithm for 0. A power below 1
        straightens growth that speeds up, such as a crack's.

    Returns
    -------
    WearFit

    References
    ----------
    J. M. van Noortwijk (2009). A survey of the application of gamma processes in maintenance.
    Reliability Engineering & System Safety 94, 2-21.

    Examples
    --------
    >>> from maintlib import read_wear
    >>> fit = fit_wear(read_wear("example:alloy_a_cracks.csv"), new=0.9, worn_out=1.6)
    >>> fit.wear.kind, fit.units, fit.steps
    ('gamma_process', 21, 241)
    """
    kinds = ["best", "auto", *NAMES]
    if kind not in kinds:
        raise InputError(f"unknown kind '{kind}'; {suggestion(kind, kinds)}")
    gauge = Gauge(new, worn_out, exponent)
    readings = Readings(records, gauge, noisy=kind == "auto")
    if kind == "auto":
        return _fit_auto(readings, gauge)
    return _fit_published(kind, readings, gauge)


def _fit_published(kind: str, readings: Readings, gauge: Gauge) -> WearFit:
    steps = Steps(readings)
    candidates = fit_processes(steps)
    best = candidates[0]
    by_kind = {candidate.kind: candidate for candidate in candidates}
    chosen = best if kind == "best" else by_kind[kind]
    if chosen.wear is None or chosen.rate_interval is None:
        raise InputError(f"{NAMES[chosen.kind]} cannot be fitted: {chosen.failure}")

    patterns = find_patterns(steps.unit, steps.start, steps.ranks(chosen.wear))
    interval_method = "Wald, on the logarithm"
    if patterns.units > 1:
        interval_method += ", widened by the scatter between units"
    left_out = [
        f"The comparison leaves out {NAMES[candidate.kind]}: {candidate.failure}."
        for candidate in candidates
        if candidate.failure
    ]
    return WearFit(
        wear=chosen.wear,
        rate=chosen.wear.rate,
        rate_interval=chosen.rate_interval,
        interval_method=interval_method,
        log_likelihood=chosen.log_likelihood,
        aic=chosen.aic,
        **patterns._asdict(),
        candidates=tuple(candidates),
        gauge=gauge,
        warnings=tuple(process_misfits(chosen, best, patterns)),
        notes=(*steps.notes, *left_out),
        records=readings,
    )


def _fit_auto(readings: Readings, gauge: Gauge) -> WearFit:
    wear, panel = fit_paths(readings.paths)
    model = wear.model(FEW_DRAWS)
    residuals = filter_paths(model, panel).residuals.mean(axis=0)

    unit, step = panel.stepped.nonzero()
    patterns = find_patterns(unit, panel.wear[unit, step], residuals[unit, step])
    return WearFit(
        wear=wear,
        rate=wear.rate,
        rate_interval=central_interval(wear.rates),
        interval_method="posterior draws, over the shapes of path that the records allow",
        **patterns._asdict(),
        gauge=gauge,
        warnings=(*drift_misfits(wear, panel), *jump_misfits(model, panel, residuals, gauge)),
        notes=tuple(_note_left_out(readings, panel)),
        records=readings,
    )


def _note_left_out(readings: Readings, panel: Panel) -> Iterator[str]:
    """Say which units and steps the general model was not fitted to."""
    is_idle = find_idle(readings.paths)
    idle = [name for name, marked in zip(readings.units, is_idle, strict=True) if marked]
    if idle:
        names = clipped(", ".join(idle), 80)
        yield f"The fit leaves out {names}, with almost no wear: idle, or a stuck gauge?"

    given = sum(len(times) - 1 for times, _ in readings.paths)
    used = int(panel.stepped.sum())
    if used < given:
        yield (
            f"The fit uses {used:,} of the {given:,} steps: it thins out long records, and follows "
            "no unit beyond its first reading past the worn-out level."
        )
