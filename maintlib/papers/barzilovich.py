"""Barzilovich's replacement for readiness: formulas (1) to (6) of the review.

F is the distribution function of the life, and G that of the planned age. The paper's dG(t) is
written G′(t) dt, which counts any jump of G.
"""

import math
from functools import partial

import sympy as sp

from maintlib.papers.arguments import Given, Meaning, distribution_function, fixed, hazard_rate
from maintlib.papers.base import AS_DERIVED, Formula
from maintlib.papers.notation import quantities
from maintlib.papers.sources import BARZILOVICH

t, tau, x, T1, T2, mu, moment = quantities("t tau x T_1 T_2 mu t_0")
F = sp.Function("F")
G = sp.Function("G")
hazard = sp.Function("lambda")

MEANINGS = (
    Meaning("life", F, distribution_function),
    Meaning("life", hazard, hazard_rate),
    Meaning("age", tau, fixed),
    Meaning("age", G, distribution_function),
    Meaning("emergency_time", T1),
    Meaning("preventive_time", T2),
    Meaning("mission", x, default=0),
    Meaning("time", moment),
)

all_ages = (t, 0, sp.oo)
is_ready = (1 - G(t)) * (1 - F(t + x))
ready_time = sp.Integral(is_ready, all_ages)
cycle_length = (
    sp.Integral((1 - G(t)) * (1 - F(t)), all_ages)
    + T1 * sp.Integral(F(t) * G(t).diff(t), all_ages)
    + T2 * sp.Integral(G(t) * F(t).diff(t), all_ages)
)
working_time = sp.Integral(1 - F(t), (t, 0, tau))
readiness = sp.Integral(1 - F(t + x), (t, 0, tau)) / (working_time + T2 + (T1 - T2) * F(tau))


def _never_tie(given: Given) -> bool:
    life, age = given.distribution("life"), given.distribution("age")
    return life.atoms.keys().isdisjoint(age.atoms)


# (2) would charge a tie with both kinds of replacement.
_NO_TIES = {"a life and a planned age that cannot be exactly equal": _never_tie}

_SOLVER = "maintlib.models.age_replacement.barzilovich"
_formula = partial(Formula, BARZILOVICH, MEANINGS, status="reproduced", as_printed=AS_DERIVED)

FORMULAS = (
    _formula(
        1,
        "Readiness, for a random planned age",
        left="k(x)",
        derived=ready_time / mu,
        as_printed=sp.Integral(is_ready, (x, 0, sp.oo)) / mu,
        where={mu: cycle_length},
        needs=_NO_TIES,
        finding="Our copy ends the integral in dx, where dt is meant.",
        solver=f"{_SOLVER}:mean_ready_time",
        test="test_readiness_agrees_with_a_simulated_calendar",
        section="Readiness over one cycle",
    ),
    _formula(
        2,
        "The mean length of a cycle",
        left=r"\mu",
        derived=cycle_length,
        needs=_NO_TIES,
        finding="It gives the closed form for two exponential distributions, to 1e-9.",
        solver=f"{_SOLVER}:mean_cycle_length",
        test="test_random_age_for_two_exponential_distributions",
        section="Readiness over one cycle",
    ),
    _formula(
        3,
        "(1) with (2) put in",
        left="k(x)",
        derived=ready_time / cycle_length,
        needs=_NO_TIES,
        finding=(
            "It agrees with a simulated calendar within 5e-4, for fixed, uniform and exponential "
            "planned ages."
        ),
        solver=f"{_SOLVER}:readiness_at_random_age",
        test="test_readiness_agrees_with_a_simulated_calendar",
        section="A fixed age",
    ),
    _formula(
        4,
        "A fixed planned age",
        left="G(t_0)",
        derived=sp.Piecewise((0, moment < tau), (1, True)),
        finding=(
            "No random age beats the best fixed one. Our copy lacks the signs of the inequalities, "
            "so the value at τ itself is our choice."
        ),
        solver=f"{_SOLVER}:fixed_age",
        test="test_no_random_age_beats_the_best_fixed_one",
        section="A fixed age",
    ),
    _formula(
        5,
        "Readiness, for a fixed age",
        left=r"k(x, \tau)",
        derived=readiness,
        finding=(
            "Sympy reaches it from (1) and (2). The text derives it from “(2)”, where (3) is meant."
        ),
        solver="maintlib.models.age_replacement.optimum:readiness",
        test="test_readiest_age_agrees_with_brute_force",
        section="A fixed age",
    ),
    _formula(
        6,
        "The condition for the best age",
        derived=sp.Eq(T2 / (T1 + x), 1 - 1 / (1 - F(tau) + hazard(tau) * working_time)),
        needs={"a finite age": lambda given: given.fixed("age") < math.inf},
        status="approximation",
        finding=(
            "The review calls it approximate. It is Ushakov's (18) with c₁ = T₁ + x and c₂ = T₂, "
            "and is exact at x = 0. For the notebook's tube it gives 404.5 for 403.1 at x = 10, "
            "and 132.7 for 100.7 at x = 400."
        ),
        solver=f"{_SOLVER}:approximate_condition",
        test="test_approximation_6_is_exact_without_a_mission_and_late_with_one",
        section="How good is the shortcut?",
    ),
)
