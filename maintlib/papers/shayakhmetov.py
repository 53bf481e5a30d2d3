"""Shayakhmetov's work in stages: formulas (1) to (7).

w, k, A and B are the Laplace transforms of one stage's work, the check, making ready and a repair.
The paper calls them F_э, F_КР, A_ПГ and F_В. Its sum Σ λᵢ F_Вi over the kinds of failure is λ B.
One stage has the work `work` / `stages`, so w needs both.
"""

from collections.abc import Callable
from functools import cache, partial

import sympy as sp

from maintlib._errors import one_number
from maintlib.distributions import Distribution, Fixed, Mixture
from maintlib.models.staging.inputs import CheckFailure, Failures
from maintlib.papers.arguments import Given, Meaning, fixed, marks_of, mean
from maintlib.papers.base import AS_DERIVED, Formula
from maintlib.papers.literal import Curve, Value, mp, quadrature
from maintlib.papers.notation import indices, quantities
from maintlib.papers.sources import SHAYAKHMETOV

s, t, m, T, c, alpha, lam, t_A, t_B = quantities("s t m T c alpha lambda t_A t_B")
a, b, u, rho, d, z, kappa, U, V = quantities("a b u rho d z kappa U V")
J1, demand, failure = sp.symbols("J_1 D_0 D_1")
n, j, i = indices("n j i")
w, k, A, B = (sp.Function(name) for name in "wkAB")

_ROUNDING = 1e-13  # keeps a job that ends exactly at the deadline on time
_NO_RATE = mp.mpf("1e-35")  # the formulas divide by both rates, so a rate of 0 is taken as a limit


def _transform(duration: Distribution) -> Curve:
    """Return E exp(-s X) by quadrature, in whichever of two forms keeps its digits."""
    marks = list(marks_of(duration))

    @cache
    def value(s: Value) -> Value:
        def damped(function: Callable[[float], float]) -> float:
            cuts = [*marks, *(float(step / s) for step in (1, 40))]
            return quadrature(lambda x: float(mp.exp(-s * x)) * function(x), 0, mp.inf, cuts)

        if s * duration.mean < 1:
            return 1 - s * damped(duration.survival) if s else 1
        atoms = mp.fsum(mass * mp.exp(-s * x) for x, mass in duration.atoms.items())
        return atoms + damped(duration.density)

    return Curve(value)


def _stages(given: Given, name: str) -> Value:
    return mp.mpf(one_number(name, given[name], above=0))


def _stage_work(given: Given, name: str) -> Curve:
    return _transform(given.distribution(name).scaled(1 / float(_stages(given, "stages"))))


def _duration(given: Given, name: str) -> Curve:
    return _transform(given.distribution(name))


def _failures(given: Given, name: str) -> list[CheckFailure]:
    return [one for one in given.checked(name, Failures) if one.rate]


def _failure_rate(given: Given, name: str) -> Value:
    return mp.fsum(one.rate for one in _failures(given, name)) or _NO_RATE


def _repair(given: Given, name: str) -> Distribution:
    """Return the length of a repair, in which kind i has the weight λᵢ / λ."""
    total = float(_failure_rate(given, name))
    parts = [(one.rate / total, one.repair) for one in _failures(given, name)]
    return Mixture(parts) if parts else Fixed(0)


def _deadline(given: Given, name: str) -> Value:
    return given.number(name) * (1 + _ROUNDING)


def _has_no_delays(given: Given) -> bool:
    return given.distribution("readiness").mean == _repair(given, "failures").mean == 0


_NO_DELAYS = {"a `readiness` and repairs that take no time": _has_no_delays}

MEANINGS = (
    Meaning("work", T, fixed),
    Meaning("work", w, _stage_work),
    Meaning("check", c, fixed),
    Meaning("check", k, _duration),
    Meaning("demand_rate", alpha, lambda given, name: given.number(name) or _NO_RATE),
    Meaning("readiness", t_A, mean, default=0),
    Meaning("readiness", A, _duration, default=0),
    Meaning("failures", lam, _failure_rate, default=()),
    Meaning("failures", t_B, lambda given, name: mp.mpf(_repair(given, name).mean), default=()),
    Meaning("failures", B, lambda given, name: _transform(_repair(given, name)), default=()),
    Meaning("stages", m, _stages),
    Meaning("deadline", t, _deadline),
    Meaning("s", s),
)

worked = w(alpha + s)
passed = k(lam + s)
attempts = {
    demand: alpha * A(s) * (1 - worked) / (alpha + s),
    failure: lam * B(s) * (1 - passed) / (lam + s),
}
stage = worked * passed / (1 - demand - worked * failure)

delays = {a: 1 / alpha + t_A, b: 1 / lam + t_B}
mean_time = m / k(lam) * (a * (1 / w(alpha) - 1) + b * (1 - k(lam)))
fixed_mean_time = (
    m * sp.exp(lam * c) * (a * (sp.exp(alpha * T / m) - 1) + b * (1 - sp.exp(-lam * c)))
)
overhead = {rho: b / a * (1 - sp.exp(-lam * c)), **delays}

instant_stage = (alpha + s) * (lam + s) * U * V
instant_stage /= s * (lam + s) + (alpha - lam) * s * U + lam * (alpha + s) * U * V

series_weight = (-1) ** n * sp.binomial(m + n - 1, n) * sp.binomial(n, j) * sp.binomial(m + j, i)
series_weight *= (alpha - lam) ** (n - j) * lam**j * alpha**i
series_term = kappa * sp.exp(-alpha * d * (m + n) - lam * c * (m + j)) * z ** (i + n)
series_term *= sp.hyper([n], [i + n + 1], -lam * z) / sp.factorial(i + n)
series = sp.Sum(
    series_term,
    (i, 0, m + j),
    (j, 0, sp.Min(n, sp.floor((t - d * (m + n)) / c) - m)),
    (n, 0, sp.floor((t - m * c) / d) - m),
)

_SOLVER = "maintlib.models.staging"
_formula = partial(Formula, SHAYAKHMETOV, MEANINGS)

FORMULAS = (
    _formula(
        1,
        "A stage's time in two parts, as a product of their transforms",
        left="J_0(s)",
        derived=stage,
        as_printed=J1 * (passed + failure * J1),
        where={J1: worked / (1 - demand), **attempts},
        status="reconstructed",
        finding=(
            "Part of (1) is lost. The prose says that maintenance continues after a repair, and "
            "the line for the second part in our copy repeats the work only, as shown here. "
            "Neither gives (2), which needs the whole stage again. For the notebook's job the "
            "three readings give 53.32, 53.96 and 54.05 hours."
        ),
        solver=f"{_SOLVER}.transform:completion_transform",
        test="test_formula_2_holds_only_for_the_full_restart",
        section="Formula (2) needs the full restart",
    ),
    _formula(
        2,
        "The transform of the time to finish",
        left="J(s, m)",
        derived=stage**m,
        as_printed=AS_DERIVED,
        where=attempts,
        status="reproduced",
        finding=(
            "Sympy derives it. It agrees with a simulation within four standard errors, for eight "
            "sets of distributions."
        ),
        solver=f"{_SOLVER}.transform:completion_transform",
        test="test_transform_mean_and_distribution_agree_with_a_simulation",
        section="The transform of one stage",
    ),
    _formula(
        3,
        "The mean time, for any distributions",
        left=r"\bar t(m)",
        derived=mean_time,
        as_printed=AS_DERIVED,
        where=delays,
        status="reproduced",
        finding="It is minus the slope of (2) at zero. Our copy has lost the derivative sign.",
        solver=f"{_SOLVER}.job:mean_completion_time",
        test="test_the_mean_is_the_slope_of_the_transform_and_the_area_above_the_distribution",
        section="The mean time",
    ),
    _formula(
        4,
        "The mean time, for fixed durations",
        left=r"\bar t(m)",
        derived=fixed_mean_time,
        where=delays,
        status="reconstructed",
        finding=(
            "It is damaged in our copy, and derived from (3). The notebook's job takes 54.05 hours "
            "in 9 stages, and 140.0 in one."
        ),
        solver=f"{_SOLVER}.job:mean_completion_time",
        test="test_fixed_durations_give_formula_4",
        section="The mean time",
    ),
    _formula(
        5,
        "The transform, if making ready and repair take no time",
        left="J(s, m)",
        derived=instant_stage**m,
        where={U: sp.exp(-T / m * (alpha + s)), V: sp.exp(-c * (lam + s))},
        needs=_NO_DELAYS,
        status="reconstructed",
        finding="It is mostly lost in our copy. We take (2), with fixed durations and no delays.",
        solver=f"{_SOLVER}.transform:completion_transform",
        test="test_inversion_agrees_with_the_exact_series_at_the_atom_and_the_kinks",
        section="An exact series",
    ),
    _formula(
        "series",
        "The probability of finishing by a deadline, from (5)",
        left="P(t)",
        derived=series,
        where={kappa: series_weight, z: t - d * (m + n) - c * (m + j), d: T / m},
        needs=_NO_DELAYS | {"a check that takes some time": lambda given: given.fixed("check")},
        status="reconstructed",
        finding=(
            "It is mostly lost in our copy, and derived afresh. It agrees with the numerical "
            "inversion within 1e-4, at the atom and the kinks too."
        ),
        solver=f"{_SOLVER}.series:completion_series",
        test="test_inversion_agrees_with_the_exact_series_at_the_atom_and_the_kinks",
        section="An exact series",
    ),
    _formula(
        6,
        "The condition for the best number of stages",
        derived=sp.Eq((1 - u) * sp.exp(u), 1 - rho),
        as_printed=AS_DERIVED,
        where={u: alpha * T / m, **overhead},
        status="reproduced",
        finding=(
            "The paper finds no explicit solution. Lambert's function gives one, "
            "m = αT/(1 + W₀((ρ − 1)/e)): 9.367 for the notebook's job."
        ),
        solver=f"{_SOLVER}.optimum:relaxed_stages",
        test="test_lambert_solves_6",
        section="The best number of stages",
    ),
    _formula(
        7,
        "Its approximate solution",
        left="m",
        derived=alpha * T / sp.sqrt(rho),
        where=overhead,
        status="approximation",
        finding=(
            "The formula is damaged in our copy, but the legible text before it fixes it: the "
            "author drops the terms of order u² from the exponential. It is exact at ρ = 1, and "
            "41 % too large as ρ → 0. With 8-hour checks and a demand every 5 hours it gives 7.16, "
            "where 7 is best. The rule αT/√(2ρ) is ours and not his."
        ),
        solver=f"{_SOLVER}.optimum:published_stages",
        test="test_formula_7_is_exact_at_an_overhead_of_1_and_too_high_for_short_checks",
        section="The best number of stages",
    ),
    _formula(
        "accuracy",
        "(7) is accurate enough for engineering",
        status="reproduced",
        finding=(
            "Rounded to a whole number, (7) loses under 6 % of the mean time for any ρ up to 1. "
            "Our αT/√(2ρ) loses less for short checks (1.0 % against 2.3 % at ρ = 0.01), and far "
            "more for long ones (44 % against 5.8 % at ρ = 1)."
        ),
        solver=f"{_SOLVER}.optimum:approximation_loss",
        test="test_where_each_approximation_is_good",
        section="How good is (7)?",
    ),
)
