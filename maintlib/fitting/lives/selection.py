"""The choice among the simple families, by Akaike's criterion."""

import math
from dataclasses import replace

from maintlib._errors import InputError
from maintlib.fitting.lives.estimate import Candidate, Estimate
from maintlib.fitting.lives.kinds import PARAMETERS
from maintlib.fitting.lives.maximum_likelihood import MaximumLikelihood, fit_family
from maintlib.records.lifetimes import Lifetimes

_Outcomes = dict[str, MaximumLikelihood | InputError]


def fit_best_family(records: Lifetimes) -> MaximumLikelihood:
    """Return the fit of the family with the lowest AIC, with all that were `compared`."""
    outcomes = _fit_each_family(records)
    candidates = _ranked(outcomes)
    best = outcomes[candidates[0].kind]
    if isinstance(best, InputError):
        raise best
    return replace(best, compared=candidates)


def compare_families(estimate: Estimate) -> tuple[Candidate, ...]:
    """Fit each simple family to an estimate's records, and list them with the lowest AIC first.

    If the estimate is itself a maximum of the likelihood, it stands for its own family, with any
    parameters that it holds.
    """
    if estimate.compared:
        return estimate.compared
    known = estimate if isinstance(estimate, MaximumLikelihood) else None
    return _ranked(_fit_each_family(estimate.records, known))


def _fit_each_family(records: Lifetimes, known: MaximumLikelihood | None = None) -> _Outcomes:
    outcomes: _Outcomes = {}
    for kind in PARAMETERS:
        if known is not None and known.life.kind == kind:
            outcomes[kind] = known
            continue
        try:
            outcomes[kind] = fit_family(kind, records, {})
        except InputError as error:
            outcomes[kind] = error
    return outcomes


def _ranked(outcomes: _Outcomes) -> tuple[Candidate, ...]:
    rows = []
    for kind, outcome in outcomes.items():
        if isinstance(outcome, InputError):
            rows.append(Candidate(kind, error=str(outcome)))
        else:
            rows.append(Candidate(kind, outcome.life, outcome.log_likelihood, outcome.aic))
    return tuple(sorted(rows, key=lambda row: math.inf if row.aic is None else row.aic))
