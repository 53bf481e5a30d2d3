"""What every model of lives assumes, and the doubts about it among all the fits of a study."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple
from weakref import WeakKeyDictionary

from maintlib._inputs import as_written
from maintlib._text import counted
from maintlib.distributions import Distribution
from maintlib.fitting.lives.diagnostics.residuals import FEWEST_TESTED, Residuals
from maintlib.fitting.lives.diagnostics.trend import successive_lives
from maintlib.fitting.lives.estimate import FEW_FAILURES
from maintlib.fitting.lives.fit import LifeFit
from maintlib.records.layouts import ONLY_FOR_LIVES
from maintlib.studies.evidence.doubts import Assumption, Doubt, Tolerance
from maintlib.studies.lives import doubts
from maintlib.studies.schema import Context, Study, input_at
from maintlib.studies.tables import FailureKeys
from maintlib.studies.units import Units, units_of

# A life for each place of a study that was fitted, such as `life` or `elements.2.life`.
Lives = Mapping[str, Distribution]

_MOST_FINDINGS = 3  # that one message spells out


class LifeAssumption(NamedTuple):
    """How to look for the doubts about one assumption, and how to judge them."""

    find_doubts: Callable[[Residuals, Units], doubts.Doubts]
    word_no_doubt: Callable[[Collection[LifeFit]], str]
    tolerance: Tolerance = Tolerance()


def _word_good_fit(fits: Collection[LifeFit]) -> str:
    return "The distribution fits the records, and they support no other more strongly."


def _word_covered(fits: Collection[LifeFit]) -> str:
    return "The records cover the ages at which nearly all units fail."


def _word_no_rounding(fits: Collection[LifeFit]) -> str:
    if max(fit.failures for fit in fits) < FEW_FAILURES:
        return "The failures are too few to show whether their times were rounded."
    return "The failure times lie on no coarse grid."


def _word_no_trend(fits: Collection[LifeFit]) -> str:
    most = max(successive_lives(fit.records).sum() for fit in fits)
    if most == 0:
        return (
            "No unit has successive complete lives in a known order, "
            "so there were none to test for a trend."
        )
    if most < FEWEST_TESTED:
        return "The successive lives are too few to test for a trend."
    return "No trend shows in the successive lives of a unit."


def _word_no_groups(fits: Collection[LifeFit]) -> str:
    has_columns = any(fit.records.labels for fit in fits)
    if has_columns and max(fit.failures for fit in fits) < FEWEST_TESTED:
        return "The failures are too few to show whether an unused column splits the lives."
    return "No unused column splits the lives."


ASSUMPTIONS = {
    "distribution": LifeAssumption(doubts.doubt_distribution, _word_good_fit),
    # These two can leave the best option where it is, and still undo the saving that is claimed.
    "extrapolation": LifeAssumption(
        doubts.doubt_extrapolation, _word_covered, Tolerance(saving=0.10)
    ),
    "rounding": LifeAssumption(doubts.doubt_rounding, _word_no_rounding, Tolerance(saving=0.05)),
    # No option of a renewal model can answer a trend, so regret alone would miss it.
    "trend": LifeAssumption(doubts.doubt_trend, _word_no_trend, Tolerance(cost=0.10)),
    "groups": LifeAssumption(doubts.doubt_groups, _word_no_groups),
}


_FOUND: WeakKeyDictionary[LifeFit, dict[tuple[str, Units], list[Doubt[Distribution]]]]
_FOUND = WeakKeyDictionary()  # so that a fit which is solved again, for other costs, is quick


def assumptions_about_lives(
    study: Study, context: Context, names: Iterable[str] = ASSUMPTIONS
) -> Iterator[Assumption[Lives]]:
    """Yield the assumptions, each with the doubts that a study's fits raise against it.

    Small errors in several lives add up. So the first doubts of all fits are tried together, then
    the second, and so on.
    """
    fits = context.fits_of(LifeFit)
    residuals = {fit: Residuals(fit) for fit in fits.values()}
    units = units_of(study, context.sources)
    for name in names:
        columns = [_doubts_of(name, of_fit, units) for of_fit in residuals.values()]
        joint_doubts = []
        for row in zip_longest(*columns):
            doubted = {fit: doubt for fit, doubt in zip(residuals, row, strict=True) if doubt}
            joint_doubts.append(_join_doubts(name, doubted, fits, study))
        kind = ASSUMPTIONS[name]
        if_no_doubt = "" if joint_doubts else kind.word_no_doubt(residuals.keys())
        yield Assumption(name, joint_doubts, if_no_doubt, kind.tolerance)


def _doubts_of(name: str, residuals: Residuals, units: Units) -> list[Doubt[Distribution]]:
    found = _FOUND.setdefault(residuals.fit, {})
    if (name, units) not in found:
        found[name, units] = list(ASSUMPTIONS[name].find_doubts(residuals, units))
    return found[name, units]


def _join_doubts(
    name: str,
    doubted: Mapping[LifeFit, Doubt[Distribution]],
    fits: Mapping[str, LifeFit],
    study: Study,
) -> Doubt[Lives]:
    """Make one doubt of several, each about a fit. The first gives the remedy."""
    lives = {}
    first_places: dict[LifeFit, str] = {}
    for place, fit in fits.items():
        lives[place] = doubted[fit].truth if fit in doubted else fit.life
        first_places.setdefault(fit, place)
    findings = [_label(fit, first_places[fit]) + doubt.finding for fit, doubt in doubted.items()]
    first = next(iter(doubted))
    remedy = doubted[first].remedy
    if name == "trend":
        remedy += _word_repairable(input_at(study, first_places[first]))
    return Doubt(lives, _join(findings), remedy)


def _label(fit: LifeFit, place: str) -> str:
    """Say which life is meant, where a study may have several."""
    if place == "life":
        return ""
    return f"{fit.records.source.name if fit.records.source else place}: "


def _join(findings: list[str]) -> str:
    sentences = findings[:_MOST_FINDINGS]
    if len(findings) > _MOST_FINDINGS:
        others = counted(len(findings) - _MOST_FINDINGS, "more life", "more lives")
        sentences.append(f"So it is with {others}.")
    return " ".join(sentences)


def _word_repairable(life: object) -> str:
    """Give the keys that read a life's records as the histories of repaired units."""
    written = as_written(life) if isinstance(life, FailureKeys) else {"data": "the same file"}
    shared_keys = FailureKeys.model_fields.keys() - ONLY_FOR_LIVES
    keys = {key: value for key, value in written.items() if key in shared_keys}
    records = json.dumps(keys, default=str, ensure_ascii=False)
    return (
        f" Use `model: repairable`, with `records: {records}`, "
        "your `repair_cost` and your `overhaul_cost`."
    )
