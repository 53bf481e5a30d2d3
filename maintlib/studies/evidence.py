"""Can the records carry the advice? The checks of every model that is fitted to lives.

A doubt is first looked for in the records alone, and stated as the lives that could then be the true ones. The model
prices its advice under each, and the check fails only if that would be costly. docs/methods/evidence.md has the method.
"""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import zip_longest
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import chdtrc, digamma, ndtr

from maintlib._errors import ConvergenceError, InputError
from maintlib._inputs import as_written
from maintlib._shell import quoted
from maintlib._text import counted, interval_ends, number, percent, rounded, significant
from maintlib.distributions import Array, Competing, Distribution
from maintlib.fitting.lives.fit import FEW_FAILURES, LifeFit
from maintlib.numerics.confidence import central_interval
from maintlib.records.layouts import ONLY_FOR_LIVES
from maintlib.records.lifetimes import Lifetimes
from maintlib.studies.schema import Context, Study
from maintlib.studies.tables import FailureKeys
from maintlib.studies.uncertainty import Lives, Losses
from maintlib.studies.units import Units, units_of

TOLERATED = 0.05  # the regret from one doubt at which its check fails
FAR_OFF = 0.10  # the regret that sampling error may rarely reach, and the error that a stated figure may have
_SIGNIFICANT = 0.01
_FEWEST_TESTED = 5  # failures, for a test of a trend or of groups
_UNSEEN = 0.05  # the share of lives that may end outside the ages of the records
_FARTHEST = 20  # times the age that the records reach: no one can plan on watching for longer


class Doubt(NamedTuple):
    """A life that could be the true one, why, and what would settle it."""

    life: Distribution
    finding: str
    remedy: str


def check_decision(
    context: Context,
    study: Study,
    found: Losses,
    losses: Callable[[Lives], Any],
    *,
    stated: bool = False,
) -> None:
    """Enter all six checks of a decision. `found` is its bootstrap, and `losses` gives one such row.

    If `stated`, the study only prices a given policy, so a doubt is also judged by how far it moves that price.
    """
    _check_sample_size(context, found, stated)
    nominal = replace(found, table=np.array([losses(Lives())]))

    def price(name: str, lives: Lives) -> tuple[float, str]:
        other = replace(found, table=np.array([losses(lives)]))
        regret = other.regrets[0]
        harms = [
            (regret / TOLERATED, f"the advice would lose {word_regret(regret)} against the best")
        ]
        claimed, true = max(nominal.savings[0], -1), max(other.savings[0], -1)
        if name in ("extrapolation", "rounding") and max(claimed, true) > 0:
            points = counted(rounded(100 * abs(true - claimed)), "percentage point")
            moved = f"the saving would be {points} {'smaller' if true < claimed else 'larger'}"
            limit = FAR_OFF if name == "extrapolation" else TOLERATED
            harms.append(
                (
                    abs(true - claimed) / limit,
                    moved if true > 0 else "the advice would save nothing",
                )
            )
        # No option of a renewal model can answer a trend, so regret alone would miss it.
        if (stated or name == "trend") and nominal.of_chosen[0] > 0:
            error, limit = (
                abs(other.of_chosen[0] / nominal.of_chosen[0] - 1),
                FAR_OFF if name == "trend" else 0.25,
            )
            harms.append(
                (error / limit, f"the stated figures would be off by {word_regret(error)}")
            )
        return harms[0] if harms[0][0] > 1 else max(harms)

    _check_doubts(context, study, _PASSED, price)


def check_records(context: Context, study: Study) -> None:
    """Enter the checks that need no decision. A doubt is judged by how far it would move the B10 or median life."""

    def price(_: str, lives: Lives) -> tuple[float, str]:
        pairs = [(lives(fit.life), fit.life) for fit in context.fits.values()]
        ages = np.array([[life.quantile([0.1, 0.5]) for life in pair] for pair in pairs]).clip(
            max=1e300
        )
        error = float(np.abs(ages[:, 0] / ages[:, 1] - 1).max())
        return error / FAR_OFF, f"the B10 or the median life would be off by {word_regret(error)}"

    _check_doubts(context, study, ("rounding", "trend", "groups"), price)


def rivals(
    fit: LifeFit, *, slack: float = 2.0, suspect: bool = True
) -> list[tuple[str, Distribution]]:
    """Return the name and the life of each other family that fits better, or is within `slack` of a named kind's AIC.

    The candidates with more parameters are slow to fit. They are left out unless the named kind is `suspect`.
    """
    if fit.modes:
        parts = [mode.life for mode in fit.modes.values()]
        return [
            (f"{kind} for '{name}'", Competing([*parts[:n], life, *parts[n + 1 :]]))
            for n, (name, mode) in enumerate(fit.modes.items())
            for kind, life in rivals(mode, slack=slack, suspect=suspect)
        ]
    is_weighed, is_large = (
        fit.kind == "auto" or bool(fit.prior) or not fit.failures,
        len(fit.records.lower) > 2000,
    )
    simple: Any = [] if is_weighed or is_large else [row for row in fit.candidates if row.life]
    # With a thousand failures, the test of fit has found any rival that differs within the records.
    suspect = (
        suspect or is_weighed or (simple[0].aic < fit.aic - 4 if simple else fit.failures < 1000)
    )
    rows: Any = fit.weighed if suspect else []
    rows = [row for row in rows if row.weight >= rows[0].weight / 4 and row.life != fit.life]
    if not is_weighed:
        # A held parameter is the user's knowledge, which only a clearly better fit can call into doubt.
        rows += [row for row in simple if row.aic <= simple[0].aic + 4]
        rows = [row for row in rows if row.aic <= fit.aic + (-4 if fit.fixed else slack)]
    own = fit.life.kind if fit.kind == "best" else None if fit.fixed else fit.kind
    return list({row.kind: row.life for row in rows if row.kind != own}.items())


def corrected_life(fit: LifeFit) -> Distribution | None:
    """If the failures do not come when the fit predicts, return its life with the hazard rate put right."""
    p_value, corrected = _Search(fit, Units()).test_fit()
    return corrected if p_value < _SIGNIFICANT else None


def word_regret(share: float) -> str:
    """Word a share of a loss, with the few digits that such an estimate has."""
    return "over 100 %" if share > 1 else "under 0.1 %" if share < 1e-3 else percent(share, 2)


def word_fitted(life: Distribution) -> str:
    """Name a fitted life, so that it can be typed in again: with three digits, and more if its spread is small."""
    early, late = life.quantile([0.25, 0.75])
    sharpness = late / (late - early) if early < late < math.inf else 1
    digits = 3 + min(math.floor(math.log10(sharpness)), 6)
    return life.described(lambda value: significant(value, digits))


def word_sample(fit: LifeFit) -> str:
    """Say what a fit rests on. A unit that was renewed has several lives, and is still one unit."""
    failures, unit = counted(fit.failures, "failure"), fit.records.unit
    if unit is None or (units := len(np.unique(unit))) >= fit.units:
        return f"{failures} among {counted(fit.units, 'unit')}"
    return f"{failures} in {fit.units:,} lives of {counted(units, 'unit')}"


def word_watching(needed: float, reach: float, units: Units) -> str:
    """Advise for how long to watch. `needed` comes from the tail that is in doubt, so it is not trusted far."""
    if needed <= _FARTHEST * reach:
        return f"Watching some units until they fail, to an age of {units.about(needed)}, would settle it."
    return (
        f"Keep watching the oldest units, and solve again when they reach {units.about(2 * reach)}."
    )


def word_prices_reversed(corrective: str, preventive: str, prices: str) -> str:
    """Warn that a failure is no worse than the work that would prevent it, in `prices`: costs or times."""
    return (
        f"The {prices} alone rule out preventive work, however the units age: {corrective} is not above {preventive}. "
        "Check that they are not swapped, and that the figure for a failure includes all that the failure causes."
    )


def word_more_needed(count: int, excess: float) -> str:
    """Word how many more failures or units would bring a regret of `excess` times its limit well inside it."""
    # Regret falls as one over the size of the sample.
    return number(rounded(max(count * (min(1.5 * excess, 10) - 1), 2 * FEW_FAILURES - count, 5), 1))


def _check_sample_size(context: Context, found: Losses, stated: bool) -> None:
    fits = set(context.fits.values())
    failures, regret = (
        sum(fit.failures for fit in fits),
        float(np.quantile(found.regrets.clip(max=9), 0.95)),
    )
    excess = regret / FAR_OFF
    risk = f"with 95 % confidence, sampling error costs the advice at most {word_regret(max(regret, 1e-3))}"
    if excess > 1:
        risk = f"there is a chance of 1 in 20 that the advice loses over {percent(min(regret, 1), 2)} against the best"
    low, high = central_interval(found.of_chosen)
    if stated and high > 0 and (width := math.log2(high / max(low, high / 100)) ** 2) > excess:
        ends = " to ".join(interval_ends(low, high))
        excess, risk = width, f"the stated loss has a 95 % confidence interval of {ends}"
    # So few failures cannot even show how wide their own error is, unless no life at all would change the advice.
    few = failures < FEW_FAILURES and excess > 0.01 and not all(fit.prior for fit in fits)
    passed, basis = excess <= 1 and not few, counted(failures, "failure")
    if not passed:
        basis = f"only {basis}" if failures else "no failure"
    finding = (
        f"The fit rests on {basis}: {risk}."
        if passed or excess > 1
        else f"The fit rests on {basis}."
    )
    prior = "" if any(fit.prior for fit in fits) else ", or a `prior` from experience may"
    remedy = f"About {word_more_needed(failures, excess)} more failures should settle it{prior}."
    context.check("sample_size", passed, finding, remedy)


_PASSED = {
    "distribution": "The distribution fits the records, and they support no other more strongly.",
    "extrapolation": "The records cover the ages at which nearly all units fail.",
    "rounding": "The failure times lie on no coarse grid.",
    "trend": "No trend shows in the successive lives of a unit.",
    "groups": "No unused column splits the lives.",
}
_DOUBTS: WeakKeyDictionary[LifeFit, dict[Any, list[Doubt]]] = WeakKeyDictionary()


def _check_doubts(
    context: Context, study: Study, names: Any, price: Callable[[str, Lives], tuple[float, str]]
) -> None:
    """`price` returns the harm of a set of lives, as a multiple of what is tolerated, and its wording."""
    units = units_of(study, context.sources)
    places = {fit: place for place, fit in reversed(context.fits.items())}
    searches = {fit: _Search(fit, units) for fit in reversed(places)}
    for name in names:
        priced = []
        # Several fits are doubted together, since small errors in each add up.
        for row in zip_longest(*(search.doubts(name) for search in searches.values())):
            doubts = {fit: doubt for fit, doubt in zip(searches, row, strict=True) if doubt}
            try:
                harm, words = price(
                    name, Lives({id(fit.life): doubt.life for fit, doubt in doubts.items()})
                )
            except (InputError, ConvergenceError):
                harm, words = math.inf, "the advice could not be priced"
            priced.append((harm, words, doubts))
        if not priced:
            context.check(name, True, _word_no_doubt(name, list(searches)))
            continue
        harm, words, doubts = max(priced, key=lambda case: case[0])
        findings = [_label(fit, places[fit]) + doubt.finding for fit, doubt in doubts.items()]
        more = (
            [f"So it is with {counted(len(findings) - 3, 'more life', 'more lives')}."]
            if findings[3:]
            else []
        )
        fit, doubt = next(iter(doubts.items()))
        remedy = doubt.remedy + (_write_repairable(study, places[fit]) if name == "trend" else "")
        ending = f"Then {words}. {remedy}" if harm > 1 else f"That would do little harm: {words}."
        context.check(name, harm <= 1, " ".join([*findings[:3], *more, ending]))


def _word_no_doubt(name: str, fits: list[LifeFit]) -> str:
    """Tell a test that found nothing from one that could not be made."""
    failures = max(fit.failures for fit in fits)
    if name == "rounding" and failures < FEW_FAILURES:
        return "The failures are too few to show whether their times were rounded."
    if name == "groups" and failures < _FEWEST_TESTED and any(fit.records.labels for fit in fits):
        return "The failures are too few to show whether an unused column splits the lives."
    if (
        name == "trend"
        and (most := max(_successive(fit.records).sum() for fit in fits)) < _FEWEST_TESTED
    ):
        none = "No unit has successive complete lives in a known order, so there were none to test for a trend."
        return "The successive lives are too few to test for a trend." if most else none
    return _PASSED[name]


def _successive(records: Lifetimes) -> Any:
    """Mark the complete lives, but none unless some unit has several of them in a known order."""
    complete = records.failed & (records.entry == 0)
    return complete & (
        records.unit is not None and len(np.unique(records.unit[complete])) < complete.sum()
    )


def _label(fit: LifeFit, place: str) -> str:
    return (
        "" if place == "life" else f"{fit.records.source.name if fit.records.source else place}: "
    )


def _write_repairable(study: Any, place: str) -> str:
    """Return the keys that read the same records as the histories of repaired units."""
    life = reduce(
        lambda at, key: at[int(key)] if key.isdigit() else getattr(at, key), place.split("."), study
    )
    written = as_written(life) if isinstance(life, FailureKeys) else {"data": "the same file"}
    kept = FailureKeys.model_fields.keys() - ONLY_FOR_LIVES
    records = json.dumps(
        {key: value for key, value in written.items() if key in kept},
        default=str,
        ensure_ascii=False,
    )
    return f" Use `model: repairable`, with `records: {records}`, your `repair_cost` and your `overhaul_cost`."


@dataclass
class _Search:
    """The doubts that one fit's records raise, whatever is decided from it."""

    fit: LifeFit
    units: Units

    def doubts(self, name: str) -> list[Doubt]:
        known = _DOUBTS.setdefault(
            self.fit, {}
        )  # so that a fit which is solved again, for other costs, is quick
        if (name, self.units) not in known:
            known[name, self.units] = list(getattr(self, f"doubt_{name}")())
        return known[name, self.units]

    @cached_property
    def exits(self) -> Array:
        """The fit's cumulative hazard at the end of each life. Within an interval, it is the expected value."""
        records, exits = self.fit.records, np.interp(self.fit.records.lower, *self.table)
        between = records.failed & ~records.exact
        width = np.maximum(np.interp(records.upper[between], *self.table) - exits[between], 1e-6)
        exits[between] += 1 - width / np.expm1(width)
        return exits

    @cached_property
    def ends(self) -> Array:
        """The age at which each life ended."""
        records = self.fit.records
        if not records.has_intervals:
            return records.lower
        within = np.interp(self.exits, *self.table[::-1]).clip(records.lower, records.upper)
        return np.where(records.failed, within, records.lower)

    @cached_property
    def table(self) -> tuple[Array, Array]:
        """Ages from 0 to the far tail, and the fit's cumulative hazard at each."""
        ages = self.fit.life.landmarks
        hazards = self.fit.life.cumulative_hazard(ages)
        kept = (np.diff(hazards, prepend=0) > 0) & (hazards > 1e-12) & (hazards < 60)
        return np.append(0, ages[kept]), np.append(0, hazards[kept])

    @cached_property
    def nelson_aalen(self) -> tuple[float, Array]:
        """The cumulative hazard with no distribution assumed: in all, and while each life was watched.

        In the first, tied failures leave one by one (Fleming and Harrington): 1/n + 1/(n - 1) + ..., and not d/n.
        """
        records, (times, position) = self.fit.records, np.unique(self.ends, return_inverse=True)
        entered = np.minimum(np.searchsorted(times, records.entry, side="right"), position)
        joining, leaving = (
            np.bincount(at, records.count, len(times) + 1) for at in (entered, position + 1)
        )
        failures = np.bincount(position, records.count * records.failed)
        at_risk = np.maximum(np.cumsum(joining - leaving)[:-1], 1e-9)
        hazards = np.append(0, np.cumsum(failures / at_risk))
        total = np.sum(digamma(at_risk + 1) - digamma(np.maximum(at_risk - failures, 0) + 1))
        return float(total), hazards[position + 1] - hazards[entered]

    def doubt_distribution(self) -> Iterator[Doubt]:
        fit, (p_value, corrected) = self.fit, self.test_fit()
        fits, remedy = "at least as well", "Use `kind: auto`, which weighs all the families."
        if fit.kind == "auto":
            fits = "nearly as well"
            remedy = "Only more failures can tell them apart: solve again as they come in."
        for kind, life in rivals(fit, slack=0, suspect=p_value < 0.1):
            yield Doubt(
                life,
                f"Another distribution ({kind}) fits {fits}, and could be the true one.",
                remedy,
            )
        if p_value < _SIGNIFICANT and corrected:
            finding = (
                f"The failures do not come at the ages that the fit predicts ({_word_p(p_value)})."
            )
            apart = "Look for different kinds of unit or of failure, and fit them apart with `--by` or `modes`."
            yield Doubt(corrected, finding, apart if fit.kind == "auto" else remedy)

    def test_fit(self) -> tuple[float, Distribution | None]:
        """Compare the failures seen and expected in bands of age, and correct the hazard rate by their ratio."""
        records, (ages, hazards) = self.fit.records, self.table
        bands = min(self.fit.failures // 8, max(10, round(2 * self.fit.failures**0.3)), 20)
        if bands < 3:
            return 1.0, None
        if records.has_intervals:
            records = records.grouped
            low, high = (self.fit.life.survival(ends) for ends in (records.lower, records.upper))
            # A row of many units is shared evenly over the probability within its interval.
            parts = (np.arange(pieces := int(np.clip(20_000 // len(low), 1, 50))) + 0.5) / pieces
            high = np.where(records.failed, high, low)
            exits = -np.log((low[:, None] + (high - low)[:, None] * parts).ravel() + 1e-300)
            rows, counts = (
                np.repeat(np.arange(len(low)), pieces),
                np.repeat(records.count / pieces, pieces),
            )
            failed, entries = records.failed[rows], np.interp(records.entry[rows], ages, hazards)
        else:
            exits, entries = self.exits, np.interp(records.entry, ages, hazards)
            failed, counts = records.failed, records.count
        cuts = np.quantile(
            exits[failed],
            np.arange(1, bands) / bands,
            weights=counts[failed],
            method="inverted_cdf",
        )
        edges = np.unique([0, *cuts[cuts < exits.max()], exits.max()])
        seen = np.bincount(np.searchsorted(edges[1:-1], exits), counts * failed, len(edges) - 1)
        expected = np.diff(
            [counts @ (np.minimum(exits, edge) - np.minimum(entries, edge)) for edge in edges]
        )
        ratios = (seen + 0.5) / (expected + 0.5)
        deviance = 2 * np.sum((seen + 0.5) * np.log(ratios) - (seen - expected))
        knots = np.union1d(hazards, edges[edges < hazards[-1]])
        slopes = ratios[np.searchsorted(edges, knots[:-1], side="right").clip(max=len(ratios)) - 1]
        corrected = _Piecewise(
            np.interp(knots, hazards, ages), np.append(0, np.cumsum(slopes * np.diff(knots)))
        )
        return float(chdtrc(max(len(ratios) - 2, 1), deviance)), corrected

    def doubt_extrapolation(self) -> Iterator[Doubt]:
        records, life, (ages, hazards) = self.fit.records, self.fit.life, self.table
        # One or two old survivors say little: the records reach the last failure, or the age that a few units reached.
        order = np.argsort(-records.lower)[:100]
        few = np.searchsorted(np.cumsum(records.count[order]), min(5, self.fit.units / 10))
        reach = self.ends[records.failed & (records.count > 0)].max(
            initial=records.lower[order[: few + 1]].min()
        )
        first = records.entry[records.count > 0].min()
        alive, level = (
            math.exp(-self.nelson_aalen[0]) * life.survival(first),
            life.cumulative_hazard(reach),
        )
        if reach > 0 and alive > _UNSEEN and level < 20:
            oldest = self.units.time(reach, 3)
            seen = f"The records show little past {oldest}, which an estimated {percent(alive, 2)} of units outlive."
            remedy = word_watching(
                max(life.inverse_survival(_UNSEEN), 1.3 * reach), reach, self.units
            )
            # The more units outlive the records, the more room there is for a kind of unit that they have not shown.
            left = float(life.tail_integral(reach)) * math.exp(level)
            means = min(left / 2, reach / 4), max(2 * left, reach * min(4 * alive, 1))
            for mean, how in zip(
                means, ("wear out soon after", "last longer than the fit says"), strict=True
            ):
                tail = (
                    [*ages[ages < reach], reach, reach + mean],
                    [*hazards[ages < reach], level, level + 1],
                )
                yield Doubt(_Piecewise(*map(np.array, tail)), f"{seen} They could {how}.", remedy)
        if (unseen := float(life.distribution(first))) > _UNSEEN:
            later, level = ages > first, -math.log1p(-min(unseen, 1 - 1e-12))
            for factor, how in ((0.1, "Fewer"), (2, "More")):
                start = np.append([0, factor * level], hazards[later] + (factor - 1) * level)
                yield Doubt(
                    _Piecewise(np.append([0, first], ages[later]), start),
                    f"No unit was watched before an age of {self.units.time(first, 3)}. {how} could fail that young.",
                    "Records of units that are watched from new would settle it.",
                )

    def doubt_rounding(self) -> Iterator[Doubt]:
        records = self.fit.records
        if step := _find_grid(records.lower[records.exact], records.count[records.exact]):
            lower = np.where(
                records.exact, np.maximum(records.lower - step, records.entry), records.lower
            )
            if life := self._refit(replace(records, lower=lower)):
                yield Doubt(
                    life,
                    f"The failure times are multiples of {self.units.time(step)}, as if found at regular checks.",
                    f"If each failure happened in the time since the last check, say `found_every: {step:g}`.",
                )

    def doubt_trend(self) -> Iterator[Doubt]:
        """Without a trend, the complete lives of a unit could have come in any order, whatever their distribution."""
        records: Any = self.fit.records
        kept = _successive(records)
        if kept.sum() < _FEWEST_TESTED:
            return
        unit, ends = np.unique(records.unit[kept], return_inverse=True)[1], self.ends[kept]
        sizes, ties = np.bincount(unit), np.unique(ends, return_inverse=True, return_counts=True)
        ranks = (np.cumsum(ties[2]) - ties[2] / 2)[ties[1]]
        place, rank = (
            values - (np.bincount(unit, values) / sizes)[unit]
            for values in (records.place[kept], ranks)
        )
        variance = np.sum(
            np.bincount(unit, place**2) * np.bincount(unit, rank**2) / np.maximum(sizes - 1, 1)
        )
        if (
            variance > 0
            and (p_value := 2 * ndtr(-abs(place @ rank) / math.sqrt(variance))) < _SIGNIFICANT
        ):
            ratio = ends[place > 0].mean() / ends[place < 0].mean()
            yield Doubt(
                self.fit.life.scaled(ratio),
                f"A unit's later lives are {'shorter' if place @ rank < 0 else 'longer'} than its earlier ones "
                f"({number(ratio, 2)} times as long, {_word_p(p_value)}), and that may go on.",
                "A repair does not seem to make the unit new.",
            )

    def doubt_groups(self) -> Iterator[Doubt]:
        records = self.fit.records
        if not records.labels or self.fit.failures < _FEWEST_TESTED:
            return
        # The log-rank test: each group's failures against its share of the Nelson-Aalen cumulative hazard.
        # Intervals do not put the failures in order, so there the fit's cumulative hazard stands in for it.
        hazards = (
            self.exits - np.interp(records.entry, *self.table)
            if records.has_intervals
            else self.nelson_aalen[1]
        )
        failures, exposure = records.count * records.failed, records.count * hazards
        for column, (names, codes) in records.labels.items():
            seen, expected = np.bincount(codes, failures), np.bincount(codes, exposure)
            running = np.unique(codes[~records.failed])
            # A column that is filled in only after a failure, as its mode is, cannot sort units beforehand.
            if (present := expected > 0).sum() < 2 or (running.size and not seen[running].any()):
                continue
            statistic = np.sum((seen - expected)[present] ** 2 / expected[present])
            if (
                p_value := len(records.labels) * chdtrc(present.sum() - 1, statistic)
            ) >= _SIGNIFICANT:
                continue
            for code in np.flatnonzero(np.maximum(seen, expected) >= 5):
                life = self._refit(records.subset(codes == code)) if seen[code] >= 5 else None
                yield Doubt(
                    life
                    or _Piecewise(
                        self.table[0], self.table[1] * (seen[code] + 1) / (expected[code] + 1)
                    ),
                    f"The column '{column}' splits the lives (log-rank test, {_word_p(p_value)}): "
                    f"take the units with '{names[code]}' alone.",
                    f"Solve each group with `maintlib batch --by {quoted(column)}`, or choose one with `where`. "
                    "If the column is the failure mode, name it in `modes`.",
                )

    def _refit(self, records: Lifetimes) -> Distribution | None:
        try:
            return self.fit.refitted(records).life
        except InputError:
            return None


def _word_p(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.1g}"


def _find_grid(times: Array, counts: Array) -> float | None:
    """Return the longest step, above a twentieth of the median, of which the times are nearly multiples."""
    if counts.sum() < FEW_FAILURES:
        return None
    size = int(min(counts.sum(), 200))
    times = np.quantile(
        times, (np.arange(size) + 0.5) / size, weights=counts, method="inverted_cdf"
    )
    median, longest = np.quantile(times, [0.5, 0.9])
    frequencies = np.arange(0.9 / median, 20 / median, max(0.05 / longest, 0.005 / median))
    agreement = np.cos(2 * np.pi * frequencies[:, None] * times).mean(axis=1)
    # Calendar months differ in length, so the agreement need not be perfect, but it must be beyond chance.
    peaks = (agreement > np.clip(4 / math.sqrt(size), 0.7, 0.95)) & (
        np.diff(agreement, append=-1) < 0
    )
    for frequency in frequencies[peaks]:
        multiples = np.round(times * frequency)
        step = multiples @ times / (multiples @ multiples)
        shares = np.unique(multiples, return_counts=True)[1] / size
        exact = np.allclose(times, multiples * step, rtol=1e-5)
        # Lives that merely cluster about one or two ages are no grid.
        if (exact and len(shares) > 1) or (len(shares) > 3 and np.sort(shares)[-2:].sum() < 0.85):
            return rounded(step, 4 if exact else 3)
    return None


@dataclass(frozen=True, eq=False)
class _Piecewise(Distribution):
    """A life whose hazard rate is constant between `ages`, and beyond the last. `hazards` are cumulative."""

    kind = "piecewise exponential"
    ages: Array
    hazards: Array

    def scaled(self, factor: float) -> "_Piecewise":
        return _Piecewise(self.ages * factor, self.hazards)

    def described(self, write: Callable[[float], str]) -> str:
        return f"a {self.kind} life"

    def _log_survival(self, t: Array) -> Array:
        return -_extend(t, self.ages, self.hazards)

    def _log_density(self, t: Array) -> Array:
        piece = np.searchsorted(self.ages[1:-1], t, side="right")
        return np.log(np.diff(self.hazards) / np.diff(self.ages))[piece] + self._log_survival(t)

    def _time_at(self, log_survival: Array) -> Array:
        return _extend(-log_survival, self.hazards, self.ages)

    def _spread(self) -> Array:
        return np.append(self.ages, super()._spread())


def _extend(x: Array, xs: Array, ys: Array) -> Array:
    """Interpolate, and continue the last piece."""
    return np.asarray(
        np.interp(x, xs, ys) + np.maximum(x - xs[-1], 0) * (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])
    )
