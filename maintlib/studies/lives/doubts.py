"""The doubts that the records of one fit raise, whatever is decided from it.

`fitting.lives.diagnostics` makes the tests. Here each finding is worded, and becomes another life
that could be the true one.
"""

from collections.abc import Iterator

from maintlib._shell import quoted
from maintlib._text import number, percent
from maintlib.distributions import Distribution
from maintlib.fitting.lives.diagnostics import coverage, groups, rounding, trend
from maintlib.fitting.lives.diagnostics.goodness_of_fit import goodness_of_fit
from maintlib.fitting.lives.diagnostics.residuals import SIGNIFICANT, Residuals
from maintlib.fitting.lives.diagnostics.rivals import rivals
from maintlib.studies.evidence.doubts import Doubt
from maintlib.studies.lives.wording import word_watching
from maintlib.studies.units import Units
from maintlib.studies.wording import word_p_value

Doubts = Iterator[Doubt[Distribution]]

_SUSPECT = 0.1  # the p-value of fit below which the rivals that are slow to fit are tried too
_WORTH_WAITING = 1.3  # a watch that is asked for goes at least so many times as far as the records


def doubt_distribution(residuals: Residuals, units: Units) -> Doubts:
    """Another family may be the true one, or none."""
    fit = residuals.fit
    test = goodness_of_fit(residuals)
    if fit.kind == "auto":
        how_well = "nearly as well"
        if_rival = "Only more failures can tell them apart: solve again as they come in."
        if_misfit = (
            "Look for different kinds of unit or of failure, "
            "and fit them apart with `--by` or `modes`."
        )
    else:
        how_well = "at least as well"
        if_rival = if_misfit = "Use `kind: auto`, which weighs all the families."
    for kind, life in rivals(fit, slack=0, suspect=test.p_value < _SUSPECT):
        finding = f"Another distribution ({kind}) fits {how_well}, and could be the true one."
        yield Doubt(life, finding, if_rival)
    if test.p_value < SIGNIFICANT:
        p_value = word_p_value(test.p_value)
        finding = f"The failures do not come at the ages that the fit predicts ({p_value})."
        yield Doubt(test.corrected_life, finding, if_misfit)


def doubt_extrapolation(residuals: Residuals, units: Units) -> Doubts:
    """Units may do otherwise than the fit says, at the ages at which none was watched."""
    tail = coverage.unseen_tail(residuals)
    if tail:
        seen = (
            f"The records show little past {units.time(tail.reach, 3)}, "
            f"which an estimated {percent(tail.surviving, 2)} of units outlive."
        )
        age_of_nearly_all = residuals.fit.life.inverse_survival(coverage.UNSEEN)
        needed = max(age_of_nearly_all, _WORTH_WAITING * tail.reach)
        remedy = word_watching(needed, tail.reach, units)
        yield Doubt(tail.shorter_life, f"{seen} They could wear out soon after.", remedy)
        yield Doubt(tail.longer_life, f"{seen} They could last longer than the fit says.", remedy)
    start = coverage.unseen_start(residuals)
    if start:
        seen = f"No unit was watched before an age of {units.time(start.first_age, 3)}."
        remedy = "Records of units that are watched from new would settle it."
        yield Doubt(start.with_fewer_failures, f"{seen} Fewer could fail that young.", remedy)
        yield Doubt(start.with_more_failures, f"{seen} More could fail that young.", remedy)


def doubt_rounding(residuals: Residuals, units: Units) -> Doubts:
    """Failures may have come before the regular checks at which they were found."""
    found = rounding.find_rounding(residuals.fit)
    if found:
        yield Doubt(
            found.life,
            f"The failure times are multiples of {units.time(found.step)}, "
            "as if found at regular checks.",
            "If each failure happened in the time since the last check, "
            f"say `found_every: {found.step:g}`.",
        )


def doubt_trend(residuals: Residuals, units: Units) -> Doubts:
    """A repair may not make the unit new."""
    found = trend.find_trend(residuals)
    if found:
        yield Doubt(
            residuals.fit.life.scaled(found.ratio),
            f"A unit's later lives are {'shorter' if found.is_shortening else 'longer'} than its "
            f"earlier ones ({number(found.ratio, 2)} times as long, "
            f"{word_p_value(found.p_value)}), and that may go on.",
            "A repair does not seem to make the unit new.",
        )


def doubt_groups(residuals: Residuals, units: Units) -> Doubts:
    """The units may be of several kinds, which a column of the records tells apart."""
    for group in groups.find_groups(residuals):
        yield Doubt(
            group.life,
            f"The column '{group.column}' splits the lives (log-rank test, "
            f"{word_p_value(group.p_value)}): take the units with '{group.label}' alone.",
            f"Solve each group with `maintlib batch --by {quoted(group.column)}`, or choose one "
            "with `where`. If the column is the failure mode, name it in `modes`.",
        )
