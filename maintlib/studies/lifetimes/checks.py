"""Can the records carry the figures of a `lifetimes` study?

Other models judge a doubt by what it would cost their advice. This one gives no advice, so it
judges a doubt by how far it would move the B10 life, the median and the like.
"""

import math
from typing import NamedTuple

import numpy as np

from maintlib._text import counted, number, percent
from maintlib.distributions import Distribution
from maintlib.fitting.lives.diagnostics.goodness_of_fit import corrected_life
from maintlib.fitting.lives.estimate import FEW_FAILURES
from maintlib.fitting.lives.fit import LifeFit
from maintlib.studies.evidence.doubts import Harm, check_assumptions
from maintlib.studies.evidence.sample_size import FAR_OFF
from maintlib.studies.lives.assumptions import assumptions_about_lives
from maintlib.studies.lives.wording import word_fitted, word_watching
from maintlib.studies.schema import Context, Study
from maintlib.studies.units import Units, units_of
from maintlib.studies.wording import word_regret

_MATERIAL_ERROR = 0.1  # in the B10, median or B90 life, from which a better distribution matters
_MOST_UNSEEN_LIFE = 0.25  # the share of the MTTF that may lie beyond the records
_MOST_UNSEEN_FAILURES = 0.1  # where some units never fail: the share of failures still to come


class _Finding(NamedTuple):
    passed: bool
    text: str


def check_fit(study: Study, context: Context, fit: LifeFit) -> None:
    """Enter every check of a fitted life in the context."""
    _check_sample_size(context, fit)
    for name, mode in fit.modes.items():
        _check_distribution(context, mode, f" for the mode '{name}'" if name else "")
    if not fit.modes:
        _check_distribution(context, fit, "")
    _check_extrapolation(context, fit, units_of(study, context.sources))
    assumptions = assumptions_about_lives(study, context, ("rounding", "trend", "groups"))
    check_assumptions(context, assumptions, lambda lives, _: _harm(fit.life, lives["life"]))


def _harm(fitted: Distribution, true: Distribution) -> Harm:
    """Judge a doubt by how far it would move the B10 or the median life."""
    stated_ages = fitted.quantile([0.1, 0.5]).clip(max=1e300)
    true_ages = true.quantile([0.1, 0.5]).clip(max=1e300)
    error = float(np.abs(true_ages / stated_ages - 1).max())
    return Harm(error / FAR_OFF, f"the B10 or the median life would be off by {word_regret(error)}")


def _check_sample_size(context: Context, fit: LifeFit) -> None:
    failures = counted(fit.failures, "failure")
    missing = FEW_FAILURES - fit.failures
    if fit.prior:
        context.check("sample_size", True, f"The fit rests on {failures} and the prior.")
    elif missing <= 0:
        context.check("sample_size", True, f"The fit rests on {failures}.")
    else:
        finding = f"The records hold {failures}, too few to rely on."
        remedy = f"A fit needs at least {missing} more, or a `prior` from experience."
        context.check("sample_size", False, finding, remedy)
        return

    for name, mode in fit.modes.items():
        if mode.failures < FEW_FAILURES:
            few = counted(mode.failures, "failure")
            context.notes.append(f"The mode '{name}' has only {few}, so its fit is rough.")


def _check_distribution(context: Context, fit: LifeFit, of_mode: str) -> None:
    """Fail if a life that fits better, or the fit corrected by its residuals, has other ages."""
    rival = fit.auto.life if fit.is_outdone else corrected_life(fit)
    if rival is None:
        finding = f"The distribution fits{of_mode}, and no other fits clearly better."
        context.check("distribution", True, finding)
        return

    if fit.is_outdone:
        gap = number(fit.aic - fit.auto.aic, 3)
        finding = f"{word_fitted(rival)} fits far better{of_mode}: its AIC is lower by {gap}."
    else:
        finding = f"The failures do not come at the ages that the fit predicts{of_mode}."

    # Only ages that the records reach can show the fit to be wrong.
    fitted_ages = fit.life.quantile([0.1, 0.5, 0.9]).clip(max=fit.oldest)
    rival_ages = rival.quantile([0.1, 0.5, 0.9]).clip(max=fit.oldest)
    error = float(np.abs(fitted_ages / rival_ages - 1).max())
    finding += f" The B10, median or B90 life could be off by {percent(error, 2)}."

    if fit.kind == "auto":
        remedy = "Fit unlike units apart, with `where` or `modes`."
    else:
        remedy = "Use `kind: auto`."
    context.check("distribution", error <= _MATERIAL_ERROR, finding, remedy)


def _check_extrapolation(context: Context, fit: LifeFit, units: Units) -> None:
    """Fail if much of what is stated concerns ages that no unit has reached."""
    if fit.kind == "limited_weibull":
        passed, finding = _unseen_failures(fit, units)
    else:
        passed, finding = _unseen_life(fit, units)
    finding += "." if passed else ", so it rests on the distribution and not on anything observed."

    ever_failing = fit.life.distribution(math.inf)
    age_needed = max(fit.life.quantile(0.95 * ever_failing), 1.5 * fit.oldest)
    context.check("extrapolation", passed, finding, word_watching(age_needed, fit.oldest, units))


def _unseen_life(fit: LifeFit, units: Units) -> _Finding:
    """Judge the share of the MTTF, the integral of S, that lies past the oldest age on record."""
    unseen = float(fit.life.tail_integral(fit.oldest) / fit.life.mean)
    passed = unseen <= _MOST_UNSEEN_LIFE and fit.life.mean <= fit.oldest
    return _Finding(
        passed,
        f"{percent(round(unseen, 2), 2)} of the mean life lies beyond the oldest unit in the "
        f"records ({units.time(fit.oldest)})",
    )


def _unseen_failures(fit: LifeFit, units: Units) -> _Finding:
    """Judge the failures still to come, where a share of the units never fails."""
    failed = fit.life.distribution(fit.oldest)
    still_to_come = float(1 - failed / fit.life.distribution(math.inf))
    low, high = fit.intervals["never_fails"]
    cannot_double = low > 1 - 2 * failed
    return _Finding(
        still_to_come <= _MOST_UNSEEN_FAILURES and cannot_double,
        f"The share that never fails, {percent(low, 2)} to {percent(high, 2)}, is judged from ages "
        f"up to {units.time(fit.oldest)}",
    )
