"""Kashtanov's block replacement of a series system: formulas (7) to (11) of the review.

Element i, of N, has the distribution function Fᵢ and the renewal function Hᵢ. The review's
subscripts пп and ар i are written p and i.
"""

from collections.abc import Callable
from functools import cache, partial

import sympy as sp

from maintlib._errors import InputError
from maintlib.models.block_replacement.inputs import SeriesElement
from maintlib.papers.arguments import (
    Given,
    Meaning,
    Reader,
    distribution_curve,
    distribution_function,
)
from maintlib.papers.base import AS_DERIVED, Formula
from maintlib.papers.literal import Curve, Value, mp
from maintlib.papers.notation import indices, quantities
from maintlib.papers.plain_renewal import renewal_curve
from maintlib.papers.sources import KASHTANOV

t, x, y, z, tau, T_p, c_p, D = quantities("t x y z tau T_p c_p D")
i, j, N = indices("i j N")
F, H, T, c = (sp.Function(name) for name in "FHTc")
# In (9) there is only one element. These differ from the two above by that assumption alone.
one_F, one_H = (sp.Function(name, real=True) for name in "FH")


def _elements(given: Given, name: str) -> list[SeriesElement]:
    """Return an entry for each copy of each element."""
    elements = given.checked(name, list[SeriesElement])
    if any(element.repair == "minimal" for element in elements):
        raise InputError(f"{name}: the paper renews a failed element, and has no minimal repair")
    return [element for element in elements for _ in range(element.count)]


def _each(curve_of: Callable[[SeriesElement, Given], Curve]) -> Reader:
    """Read a function whose first argument is an element's number, from 1."""

    def read(given: Given, name: str) -> Curve:
        once_for_each = cache(lambda element: curve_of(element, given))
        curves = dict(enumerate(map(once_for_each, _elements(given, name)), start=1))
        return Curve(
            value=lambda n, *at: curves[int(n)].value(*at),
            slope=lambda n, *at: curves[int(n)].slope(*at),  # type: ignore[misc]
        )

    return read


def _renewals(element: SeriesElement, given: Given) -> Curve:
    return renewal_curve(element.life, float(given.number("period", above=0)))


def _one_renewal_function(given: Given, name: str) -> Curve:
    return renewal_curve(given.distribution(name), float(given.number("time")))


def _count(given: Given, name: str) -> Value:
    return mp.mpf(len(_elements(given, name)))


MEANINGS = (
    Meaning("elements", H, _each(_renewals)),
    Meaning("elements", F, _each(lambda element, given: distribution_curve(element.life))),
    Meaning("elements", T, _each(lambda element, given: Curve(lambda: element.repair_time))),
    Meaning("elements", c, _each(lambda element, given: Curve(lambda: element.repair_cost_rate))),
    Meaning("elements", N, _count),
    Meaning("period", tau),
    Meaning("preventive_time", T_p),
    Meaning("preventive_cost_rate", c_p),
    Meaning("mission", z),
    Meaning("life", one_F, distribution_function),
    Meaning("life", one_H, _one_renewal_function),
    Meaning("time", t),
)

cycle_length = tau + T_p + sp.Sum(T(i) * H(i, tau), (i, 1, N))
cycle_cost = c_p * T_p + sp.Sum(c(i) * T(i) * H(i, tau), (i, 1, N))
renewed_and_lasts = sp.Integral((1 - F(j, x + z - y)) * H(j, y).diff(y), (y, 0, x))
lasts_the_mission = 1 - F(j, x + z) + renewed_and_lasts

_SOLVER = "maintlib.models.block_replacement"
_formula = partial(Formula, KASHTANOV, MEANINGS)

FORMULAS = (
    _formula(
        7,
        "The best distribution of a random period",
        status="reproduced",
        finding=(
            "A fixed period is optimal, since a ratio of averages lies between the single ratios. "
            "None of 200 random distributions of the period beats it."
        ),
        solver=f"{_SOLVER}.optimum:optimal_block_periods",
        test="test_no_lottery_of_periods_beats_the_best_fixed_one",
        section="Availability and cost",
    ),
    _formula(
        8,
        "Availability (technical utilisation)",
        left=r"K(\tau)",
        derived=tau / cycle_length,
        as_printed=AS_DERIVED,
        status="reproduced",
        finding=(
            "For the notebook's station at 1,000 hours it gives 0.98471, and a simulation "
            "0.98469 ± 0.00003."
        ),
        solver=f"{_SOLVER}.system:availability",
        test="test_all_three_criteria_agree_with_a_simulation",
        section="Availability and cost",
    ),
    _formula(
        9,
        "The renewal equation",
        left="H(t)",
        derived=one_F(t) + sp.Integral(one_F(t - x) * one_H(x).diff(x), (x, 0, t)),
        as_printed=AS_DERIVED,
        status="reproduced",
        finding=(
            "Its solution is within 1e-3 of Tijms's table, which is that table's own accuracy. The "
            "review's closing remark cites it as (10)."
        ),
        solver="maintlib.numerics.renewal.function:renewal_function",
        test="test_tijms_table",
        section="Counting failures: the renewal equation",
    ),
    _formula(
        10,
        "The cost rate",
        left=r"c(\tau)",
        derived=cycle_cost / tau,
        status="reconstructed",
        finding=(
            "The denominator is lost. A Latin letter in it would have survived, so we take τ: the "
            "cost is per unit of operating time, not of calendar time. For an Erlang life and a "
            "stop at a tenth of a repair, the optimum solves (1 + 2τ)exp(−2τ) = 0.6, at 0.688211."
        ),
        solver=f"{_SOLVER}.system:cost_rate",
        test="test_erlang_optimum_is_the_root_of_the_optimality_condition",
        section="The condition for the best period",
    ),
    _formula(
        11,
        "Mission success",
        left=r"R_z(\tau)",
        derived=sp.Integral(sp.Product(lasts_the_mission, (j, 1, N)), (x, 0, tau)) / D,
        where={D: cycle_length},
        status="reconstructed",
        finding=(
            "The product sign, the bars and the outer limit are lost. The formula gives 0.96478, "
            "and a simulation 0.96459 ± 0.00046. It lets a mission that has begun run past the "
            "planned stop."
        ),
        solver=f"{_SOLVER}.system:block_criteria",
        test="test_all_three_criteria_agree_with_a_simulation",
        section="Mission success",
    ),
    _formula(
        "algorithm",
        "Solve (9), then find the extrema",
        status="reproduced",
        finding=(
            "The review names the repeated solution of (9) as an obstacle, but one solution serves "
            "every period. The search must be global: in the notebook's example the first local "
            "minimum costs 2.6 times as much as the deepest."
        ),
        solver=f"{_SOLVER}.optimum:optimal_block_periods",
        test="test_the_deepest_tooth_is_found_when_means_differ_a_thousandfold",
        section="Where the paper needs care",
    ),
    _formula(
        "structure",
        "The review's verdict: such models fail on a system with structure",
        status="reproduced",
        finding=(
            "For redundant groups, a formula for units in series promises a saving of over 30 %, "
            "and following it loses over 20 %. For single units its promise is kept."
        ),
        solver="maintlib.models.simulation.runs:simulate_maintenance",
        test="test_a_formula_for_units_in_series_misleads_on_a_redundant_group",
        lesson="09_strategies_compared",
        section="Where structure defeats a formula",
    ),
)
