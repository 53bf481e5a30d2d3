"""The check `sample_size`: what may the advice lose because the records are only a sample?"""

from typing import NamedTuple

import numpy as np

from maintlib._text import counted, number, percent, rounded
from maintlib.distributions import Array
from maintlib.studies.evidence.doubts import Harm
from maintlib.studies.schema import Context
from maintlib.studies.wording import word_regret

FAR_OFF = 0.10  # the regret that sampling error may reach in 1 draw of 20
_GREATEST_REGRET = 9.0  # a greater one is cut to this, so that the quantile stays finite
_SAFETY_FACTOR = 1.5  # the sample that is asked for should pass well, and not barely
_GREATEST_GROWTH = 10  # no more than so many times the present sample is asked for
_COMFORTABLE_SIZE = 20  # and no less than would bring it to this size,
_LEAST_GROWTH = 5  # or than so many more


class Sample(NamedTuple):
    """What a fit rests on."""

    size: int
    needed: int  # a smaller sample cannot even show how wide its own error is
    noun: str = "failure"
    subject: str = "The fit"
    remedy: str = "About {more} more failures should settle it."


def harm_of_regrets(regrets: Array) -> Harm:
    """Judge the regret that is exceeded under 1 draw in 20."""
    regret = float(np.quantile(regrets.clip(max=_GREATEST_REGRET), 0.95))
    severity = regret / FAR_OFF
    if severity > 1:
        lost = percent(min(regret, 1), 2)
        words = f"there is a chance of 1 in 20 that the advice loses over {lost} against the best"
    else:
        lost = word_regret(max(regret, 1e-3))
        words = f"with 95 % confidence, sampling error costs the advice at most {lost}"
    return Harm(severity, words)


def check_sample_size(context: Context, sample: Sample, harm: Harm) -> None:
    """Enter the check. It fails if sampling error does harm, or the sample is too small to tell."""
    passed = harm.is_tolerable and sample.size >= sample.needed
    basis = counted(sample.size, sample.noun)
    if not passed:
        basis = f"only {basis}" if sample.size else f"no {sample.noun}"
    finding = f"{sample.subject} rests on {basis}"
    if passed or not harm.is_tolerable:  # otherwise the harm is small, but not to be believed
        finding += f": {harm.words}"
    remedy = sample.remedy.format(more=number(_more_needed(sample, harm)))
    context.check("sample_size", passed, f"{finding}.", remedy)


def _more_needed(sample: Sample, harm: Harm) -> float:
    """Return how much the sample should grow. Regret falls about as one over its size."""
    growth = min(_SAFETY_FACTOR * harm.severity, _GREATEST_GROWTH)
    for_less_harm = sample.size * (growth - 1)
    for_enough = max(sample.needed, _COMFORTABLE_SIZE) - sample.size
    return rounded(max(for_less_harm, for_enough, _LEAST_GROWTH), 1)
