"""Which other families fit the records about as well as the one that was chosen?"""

import math
from typing import NamedTuple

from maintlib.distributions import Competing, Distribution
from maintlib.fitting.lives.estimate import Candidate
from maintlib.fitting.lives.fit import LifeFit

_CLEARLY_BETTER = 4  # a difference in AIC
_LEAST_WEIGHT = 1 / 4  # of a rival, as a share of the heaviest candidate's
_MANY_ROWS = 2000  # with more, fitting every simple family is slow
_MANY_FAILURES = 1000  # with so many, the test of fit finds any rival that differs in the records


class Rival(NamedTuple):
    name: str
    life: Distribution


def rivals(fit: LifeFit, *, slack: float = 2.0, suspect: bool = True) -> list[Rival]:
    """Return each other family that fits better, or has an AIC within `slack` of a named kind's.

    The candidates with more parameters are slow to fit. They are left out unless the named kind
    is `suspect`, or a simple family is clearly better.
    """
    if fit.modes:
        return _rivals_of_modes(fit, slack, suspect)
    if fit.kind == "auto" or fit.prior or not fit.failures:
        candidates = _heavy_candidates(fit)
    else:
        candidates = _candidates_by_aic(fit, slack, suspect)
    lives = {row.kind: row.life for row in candidates if row.life}
    if fit.kind == "best":
        lives.pop(fit.life.kind, None)
    elif not fit.fixed:  # with a parameter held, the same family set free is a rival
        lives.pop(fit.kind, None)
    return [Rival(kind, life) for kind, life in lives.items()]


def _rivals_of_modes(fit: LifeFit, slack: float, suspect: bool) -> list[Rival]:
    """Change one failure mode at a time."""
    found = []
    for position, (name, mode) in enumerate(fit.modes.items()):
        for rival in rivals(mode, slack=slack, suspect=suspect):
            parts = [other.life for other in fit.modes.values()]
            parts[position] = rival.life
            found.append(Rival(f"{rival.name} for '{name}'", Competing(parts)))
    return found


def _heavy_candidates(fit: LifeFit) -> list[Candidate]:
    heaviest = max((row.weight or 0 for row in fit.weighed), default=0)
    heavy = [row for row in fit.weighed if (row.weight or 0) >= _LEAST_WEIGHT * heaviest]
    return [row for row in heavy if row.life != fit.life]


def _candidates_by_aic(fit: LifeFit, slack: float, suspect: bool) -> list[Candidate]:
    simple = []
    if len(fit.records.lower) <= _MANY_ROWS:
        simple = [row for row in fit.candidates if row.life]
    least_aic = min(map(_aic, simple), default=math.inf)
    if simple:
        suspect = suspect or least_aic < fit.aic - _CLEARLY_BETTER
    else:
        suspect = suspect or fit.failures < _MANY_FAILURES
    candidates = _heavy_candidates(fit) if suspect else []
    candidates += [row for row in simple if _aic(row) <= least_aic + _CLEARLY_BETTER]
    # A held parameter is the user's knowledge, which only a clearly better fit can call into doubt.
    greatest_aic = fit.aic - _CLEARLY_BETTER if fit.fixed else fit.aic + slack
    return [row for row in candidates if _aic(row) <= greatest_aic]


def _aic(candidate: Candidate) -> float:
    return math.inf if candidate.aic is None else candidate.aic
