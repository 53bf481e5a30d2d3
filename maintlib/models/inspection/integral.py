"""Podtsykin's integral: where one period of running ends, and what it earns (section 2).

A period of length τ starts at the wear z, just after an action. A random speed θ, with the
density f(θ), picks the path of the wear:

    x(t) = z + (1 − z) u(θ, t),    where u = θt / (1 + θt) in the paper.

So u is the share of the remaining wear that is gone. Along that path the subsystem works until t
with the probability S(t | z, θ) of `failures.py`. It earns a + (b − a) x per unit of time, where
a is the income when new and b the income when worn out. Averaging over the speed gives

    working in cell j at the end    P(j | z) = ∫ f(θ) S(τ | z, θ) 1{x(τ) in cell j} dθ
    failed in cell j on the way     F(j | z) = ∫ f(θ) ∫₀^τ −S′(t | z, θ) 1{x(t) in cell j} dt dθ
    running time                    T(z) = ∫ f(θ) ∫₀^τ S(t | z, θ) dt dθ
    integral of the wear            X(z) = ∫ f(θ) ∫₀^τ S(t | z, θ) x(t) dt dθ
    income                          I(z) = a T(z) + (b − a) X(z)

P is the paper's integral. From z = k/N, the speeds that reach cell j begin at
θ = (j − k) / (τ (N − j)). The paper's formulas for F and for the income are lost in our copy, and
these are our reconstruction. The paper numbers none of them.

P is a single integral, so it can afford some 550 narrow slices of θ. The double integrals take
about 40 speeds, and Gauss's rule on panels of time.
"""

from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array
from maintlib.models.degradation.processes import PathWear, Wear
from maintlib.models.inspection.failures import Failure
from maintlib.models.inspection.grid import TINY, Grid

_NODES = 4  # in each panel of time
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(_NODES)
_LOG_PANEL = 0.7  # an early panel ends at most exp(0.7), or twice, as late as it starts
_MOST_RESCALING = 2  # a greater factor would only magnify rounding noise
_OUTER_SHARES = (-2, 3)  # well outside the range of u, which is 0 to 1


class Outcomes(NamedTuple):
    """The integrals over one period. Each has a row for each level z at its start."""

    working: Array  # P(j | z)
    failed: Array  # F(j | z)
    running_time: Array  # T(z)
    wear_integral: Array  # X(z)

    def followed_by(self, later: "Outcomes") -> "Outcomes":
        """Return the outcomes of two periods in a row, with nothing done between them."""
        return Outcomes(
            working=self.working @ later.working,
            failed=self.failed + self.working @ later.failed,
            running_time=self.running_time + self.working @ later.running_time,
            wear_integral=self.wear_integral + self.working @ later.wear_integral,
        )

    def repeat(self, count: int) -> "Outcomes":
        """Return the outcomes of `count` such periods in a row."""
        total = self
        for _ in range(count - 1):
            total = self.followed_by(total)
        return total


def earnings(income: tuple[float, ...], running_time: Array, wear_integral: Array) -> Array:
    """Return I = a T + (b − a) X, where `income` is the pair (a, b)."""
    when_new, when_worn_out = income
    return when_new * running_time + (when_worn_out - when_new) * wear_integral


class TimeSums(NamedTuple):
    """The double integrals, summed over the first panels of a period."""

    times: Array  # the nodes of those panels
    failed: Array  # F(j | z)
    running_time: Array  # T(z)
    share_integral: Array  # X(z), with the share u in place of the wear x


PanelCache = dict[tuple[Wear, Failure], TimeSums]


def path_outcomes(
    wear: PathWear, failure: Failure, period: float, grid: Grid, cache: PanelCache
) -> Outcomes:
    """Return P, F, T and X for wear that follows one smooth path through each period.

    Calls for the same grid may share a `cache`, which saves time and changes no result.
    """
    rule = time_rule(wear, failure, period, grid)
    working = _working_probabilities(wear, failure, period, rule, grid)
    sums = _integrate_over_time(wear, failure, rule, grid, cache)
    # P comes from the finer rule, so it settles how much fails. F only says where.
    failed = rescale_rows(sums.failed, 1 - working.sum(axis=1))
    wear_integral = grid.levels * sums.running_time + grid.remaining * sums.share_integral
    return Outcomes(working, failed, sums.running_time, wear_integral)


def rescale_rows(masses: Array, totals: Array) -> Array:
    """Scale each row to a total that is known more exactly than its own sum."""
    factors = totals / (masses.sum(axis=1) + TINY)
    return masses * factors.clip(0, _MOST_RESCALING)[:, None]


class TimeRule(NamedTuple):
    """A quadrature rule over one period: ∫₀^τ g(t) dt ≈ Σ weights × g(times)."""

    times: Array
    weights: Array
    ends: Array  # node n stands for the time from ends[n] to ends[n + 1]


def time_rule(wear: Wear, failure: Failure, period: float, grid: Grid) -> TimeRule:
    """Return Gauss's rule on panels within which the wear and S(t) are smooth."""
    edges = _panel_edges(wear, failure, period, grid)
    half_widths = np.diff(edges)[:, None] / 2
    times = edges[:-1, None] + half_widths * (1 + _ROOTS)
    weights = (half_widths * _WEIGHTS).ravel()
    ends = np.concatenate([[0], weights.cumsum()])
    return TimeRule(times.ravel(), weights, ends)


def _panel_edges(wear: Wear, failure: Failure, period: float, grid: Grid) -> Array:
    wear_marks = wear.time_marks().tolist()
    failure_marks = failure.time_marks(grid.widths[-1]).tolist()
    # Nothing survives the failure's last mark, so one panel covers all the time after it.
    last = min([period, *failure_marks[-1:]])

    # Until the failure's marks take over, the panels grow geometrically.
    start = min([last, *wear_marks[:1], *failure_marks[:1]]) / 2
    stop = min([last, *failure_marks[:1]])
    count = int(np.log(stop / start) / _LOG_PANEL) + 1
    early_marks = [start * (stop / start) ** (n / count) for n in range(count)]

    marks = early_marks + wear_marks + failure_marks
    inner = [mark for mark in marks if mark < last]
    return np.array(sorted({0, *inner, last, period}))


def _exposure(wear: PathWear, failure: Failure, speeds: Array, times: Array) -> Array:
    """Return the argument of `failure.log_survival`, by speed and time.

    Where the hazard is free of the path this is the time itself. One row then serves all speeds.
    """
    if failure.follows_path:
        return wear.exposure(speeds, times)
    return times[None]


class _Integrand:
    """The integrands of F, T and X. Their arrays go by speed, node of time and level z."""

    def __init__(self, wear: PathWear, failure: Failure, rule: TimeRule, grid: Grid) -> None:
        self.failure = failure
        self.times = rule.times
        self.grid = grid

        speeds, probabilities = wear.nodes
        shares = wear.share(speeds[:, None], rule.times)
        self.probabilities = probabilities[:, None, None]
        self.shares = shares[..., None]
        self.exposure_at_nodes = _exposure(wear, failure, speeds, rule.times)[..., None]
        self.exposure_at_ends = _exposure(wear, failure, speeds, rule.ends)[..., None]

        self.weights = probabilities[:, None] * rule.weights  # f(θ) dθ dt
        self.share_weights = self.weights * shares  # u f(θ) dθ dt
        if not failure.follows_path:
            # S is the same at all speeds, so the sum over them can come first.
            self.weights = self.weights.sum(axis=0, keepdims=True)
            self.share_weights = self.share_weights.sum(axis=0, keepdims=True)

    def add_panel(self, sums: TimeSums) -> TimeSums:
        """Return the sums with the next panel of time added."""
        grid = self.grid
        start = len(sums.times)
        stop = start + _NODES
        nodes = slice(start, stop)
        ends = slice(start, stop + 1)

        log_survival = self.failure.log_survival(grid.remaining, self.exposure_at_nodes[:, nodes])
        survival = np.exp(log_survival).reshape(-1, len(grid.levels))
        running_time = sums.running_time + self.weights[:, nodes].ravel() @ survival
        share_integral = sums.share_integral + self.share_weights[:, nodes].ravel() @ survival

        # −S′ dt is the fall of S across the time that a node stands for. Taken from S − 1, it
        # keeps its digits where failures are rare.
        log_survival = self.failure.log_survival(grid.remaining, self.exposure_at_ends[:, ends])
        survival_less_one = np.expm1(log_survival)
        falls = survival_less_one[:, :-1] - survival_less_one[:, 1:]
        positions = grid.position_after(self.shares[:, nodes])
        failed = sums.failed.copy()
        grid.add_masses(failed, self.probabilities * falls, positions)

        return TimeSums(self.times[:stop], failed, running_time, share_integral)


def _integrate_over_time(
    wear: PathWear, failure: Failure, rule: TimeRule, grid: Grid, cache: PanelCache
) -> TimeSums:
    """Sum the double integrals over all panels of the period.

    A longer period has the panels of a shorter one, but for the last, and then some more. So the
    sums before the last panel are cached, and most periods of a search cost a single panel.
    """
    integrand = _Integrand(wear, failure, rule, grid)
    before_last = rule.times[:-_NODES]
    sums = cache.get((wear, failure))
    if sums is None or not np.array_equal(sums.times, before_last[: len(sums.times)]):
        sums = _empty_sums(len(grid.levels))
    while len(sums.times) < len(before_last):
        sums = integrand.add_panel(sums)
    cache[wear, failure] = sums
    return integrand.add_panel(sums)


def _empty_sums(levels: int) -> TimeSums:
    return TimeSums(
        times=np.zeros(0),
        failed=np.zeros((levels, levels)),
        running_time=np.zeros(levels),
        share_integral=np.zeros(levels),
    )


def _working_probabilities(
    wear: PathWear, failure: Failure, period: float, rule: TimeRule, grid: Grid
) -> Array:
    """Return the paper's P(j | z) = ∫ f(θ) S(τ | z, θ) 1{x(τ) in cell j} dθ.

    Each slice of θ has the mass f(θ) S(τ | z, θ) dθ, with S taken at its middle. That mass is
    spread evenly over the shares u(θ, τ) that the slice reaches.
    """
    speeds, probabilities = wear.slices
    shares = np.maximum.accumulate(wear.share(speeds, period))  # rounding must not reorder them
    middle_speeds = (speeds[:-1] + speeds[1:]) / 2
    exposure = _exposure(wear, failure, middle_speeds, rule.ends)[:, -1]
    survival = np.exp(failure.log_survival(grid.remaining[:, None], exposure))
    if failure.follows_path:
        return _spread_slices(survival * probabilities, shares, grid)
    # S is the same at all speeds, so it comes out of the integral.
    return survival * _spread_slices(probabilities[None], shares, grid)


def _spread_slices(masses: Array, shares: Array, grid: Grid) -> Array:
    """Return the probabilities of the levels, if slice n is uniform on shares[n] to shares[n + 1].

    `masses` has a row for each level z, or one row for all. An edge at the share s lies a depth d
    inside some slice, and the part m of that slice's mass lies below it. Summing over the whole
    slices before that one,

        P(u < s) = Σ mass + m,    E max(s − u, 0) = s Σ mass − Σ mass × middle + m d / 2.
    """
    # An empty slice at each end gives every edge a slice to lie in. Shares are counted from the
    # least, to keep the digits of a narrow distribution.
    lowest, highest = _OUTER_SHARES
    knots = np.concatenate([[lowest], shares, [highest]]) - shares[0]
    edges = grid.shares_to_edges - shares[0]
    mass_to_knot = _sums_to_knots(masses)
    moment_to_knot = _sums_to_knots(masses * ((knots[1:-2] + knots[2:-1]) / 2))

    slices = np.searchsorted(knots[1:], edges)
    depth = edges - knots.take(slices)
    width = (knots[1:] - knots[:-1]).take(slices)
    entries = slices + len(knots) * np.arange(len(masses))[:, None]  # of the flattened sums
    mass_before = mass_to_knot.take(entries)
    moment_before = moment_to_knot.take(entries)
    mass_inside = (mass_to_knot.take(entries + 1) - mass_before) * (depth / width)

    below = mass_before + mass_inside
    share_shortfall = edges * mass_before - moment_before + mass_inside * depth / 2
    shortfall = grid.remaining[:, None] * share_shortfall
    return grid.discretise(below, shortfall, total=mass_to_knot[:, -1:])


def _sums_to_knots(values: Array) -> Array:
    """Sum each row over the slices below each knot, with an empty slice at each end."""
    rows, slices = values.shape
    sums = np.empty((rows, slices + 3))
    sums[:, :2] = 0
    np.cumsum(values, axis=1, out=sums[:, 2:-1])
    sums[:, -1] = sums[:, -2]
    return sums
