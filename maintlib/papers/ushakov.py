"""Ushakov's age replacement: formulas (12) to (18) of the review.

P is the reliability function of the life, which the notebook calls S, and F = 1 - P.
"""

from functools import partial

import sympy as sp

from maintlib.papers.arguments import Meaning, fixed, reliability_function
from maintlib.papers.base import AS_DERIVED, Formula
from maintlib.papers.notation import quantities
from maintlib.papers.sources import USHAKOV

t, tau, c1, c2, N1, N2 = quantities("t tau c_1 c_2 N_1 N_2")
P = sp.Function("P")
C = sp.Function("C")

MEANINGS = (
    Meaning("life", P, reliability_function),
    Meaning("age", tau, fixed),
    Meaning("failure_cost", c1),
    Meaning("preventive_cost", c2),
    Meaning("failures", N1),  # the mean numbers of replacements of each kind, up to the time t
    Meaning("planned", N2),
)

cycle_cost = c1 * (1 - P(tau)) + c2 * P(tau)
cycle_length = sp.Integral(P(t), (t, 0, tau))
cost_rate = cycle_cost / cycle_length

_SOLVER = "maintlib.models.age_replacement.ushakov"
_formula = partial(Formula, USHAKOV, MEANINGS, status="reproduced", as_printed=AS_DERIVED)

FORMULAS = (
    _formula(
        12,
        "The mean cost up to a time",
        left=r"C(t, \tau)",
        derived=c1 * N1 + c2 * N2,
        finding=(
            "N₁ and N₂ are the mean numbers of failures and of planned replacements. A simulation "
            "counts them directly."
        ),
        solver=f"{_SOLVER}:total_cost",
        test="test_cost_rate_agrees_with_a_simulated_calendar",
        section="From a calendar to one cycle",
    ),
    _formula(
        13,
        "The long-run cost rate",
        left=r"c(\tau)",
        derived=sp.Limit(C(t, tau) / t, t, sp.oo),
        finding="The simulated rate agrees with (16) within 0.3 %.",
        solver=f"{_SOLVER}:average_cost",
        test="test_cost_rate_agrees_with_a_simulated_calendar",
        section="A second method: run the calendar",
    ),
    _formula(
        14,
        "The mean cost of a cycle",
        left=r"C(\tau)",
        derived=cycle_cost,
        finding="It is checked through (16).",
        solver=f"{_SOLVER}:cycle_cost",
        test="test_cost_rate_is_cycle_cost_over_cycle_length",
        section="From a calendar to one cycle",
    ),
    _formula(
        15,
        "The mean length of a cycle",
        left=r"T(\tau)",
        derived=cycle_length,
        finding="Sympy shows that it is the mean of the life or τ, whichever is less.",
        solver=f"{_SOLVER}:cycle_length",
        test="test_cost_rate_is_cycle_cost_over_cycle_length",
        section="From a calendar to one cycle",
    ),
    _formula(
        16,
        "The cost rate",
        left=r"c(\tau)",
        derived=cost_rate,
        finding="It agrees with direct integration to 1e-12.",
        solver="maintlib.models.age_replacement.optimum:replacement_cost_rate",
        test="test_cost_rate_is_cycle_cost_over_cycle_length",
        section="From a calendar to one cycle",
    ),
    _formula(
        17,
        "A zero slope",
        derived=sp.Eq(sp.Derivative(cost_rate, tau), 0),
        finding=(
            "It is necessary, and not sufficient. For the notebook's lognormal life, a local "
            "minimum costs 11 % more than running to failure."
        ),
        solver=f"{_SOLVER}:cost_rate_derivative",
        test="test_a_root_of_18_can_lose_to_running_to_failure",
        section="Where equation (18) is not enough",
    ),
    _formula(
        18,
        "The hazard rate at the best age",
        left=r"\lambda(\tau)",
        derived=cycle_cost / ((c1 - c2) * cycle_length),
        finding="Sympy derives it. It has at most one root if the hazard rate always rises.",
        solver=f"{_SOLVER}:break_even_hazard",
        test="test_hazard_at_the_best_age_meets_condition_18",
        section="The condition for the best age",
    ),
)
