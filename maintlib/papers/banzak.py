"""Banzak's simulator: formulas (1) to (13), and three flow charts.

An element was renewed at t₀ and is due to fail at t_f, the paper's tᵢ. Its T_ср is written m, and
its threshold u_то is θ.
"""

from functools import partial

import sympy as sp

from maintlib.papers.arguments import Given, Meaning, count, length, mean, share, table
from maintlib.papers.base import AS_DERIVED, Formula
from maintlib.papers.notation import indices, quantities
from maintlib.papers.sources import BANZAK

t, t0, tf, m, theta, u, a, beta, gamma = quantities("t t_0 t_f m theta u a beta gamma")
R, R0, system_life = quantities(r"R R_0 \tilde{m}")
estimate = sp.Symbol(r"\tilde{a}", positive=True)
C_s, C_r, p = quantities("C_s C_r p")
i, N, n, k, failed = indices("i N n k n_f")
estimates = sp.Function(r"\tilde{a}")

MEANINGS = (
    Meaning("life", m, mean),
    Meaning("time", t),
    Meaning("renewed_at", t0, default=0),
    Meaning("fails_at", tf),
    Meaning("threshold", theta, share),
    Meaning("units", n, count),
    Meaning("needed", k, count, default=1),
    Meaning("failed", failed, count),
    Meaning("reading", u),
    Meaning("wear_rate", a),
    Meaning("estimate", estimate),
    Meaning("estimates", estimates, table),  # of each element's wear rate
    Meaning("estimates", N, length(0)),
    Meaning("smoothing", beta, share),
    Meaning("lead", gamma),
    Meaning("service_cost", C_s),
    Meaning("replacement_cost", C_r),
    Meaning("replacement_probability", p, share),
)

series_life = 1 / sp.Sum(estimates(i), (i, 0, N - 1))


def _is_a_group(given: Given) -> bool:
    spares = given["units"] - given["needed"]
    return 0 <= spares < given["units"] and given["failed"] <= spares + 1


_KERNEL = "maintlib.models.simulation.kernel"
_SIMULATOR = "maintlib.models.simulation.runs:simulate_maintenance"
_formula = partial(Formula, BANZAK, MEANINGS)

FORMULAS = (
    _formula(
        1,
        "Mean remaining life falls linearly with age",
        left="R(t)",
        derived=m - t,
        as_printed=AS_DERIVED,
        status="approximation",
        finding=(
            "The paper states it as an assumption. A DN life with mean 5,000 and cv 0.5 has 2,328 "
            "left at the age 5,000, where (1) gives 0. The simulator does not use it."
        ),
        solver="",
        test="test_the_papers_mean_lives_hold_only_in_the_long_run",
        section="Where the paper approximates",
    ),
    _formula(
        2,
        "The remaining life of the unit that was drawn",
        left="R",
        derived=tf - t,
        as_printed=AS_DERIVED,
        status="reproduced",
        finding="It is used through (5).",
        solver=f"{_KERNEL}:_unit_wear",
        test="test_the_indicator_is_age_over_life",
        section="The indicator of wear",
    ),
    _formula(
        3,
        "Wear from remaining life",
        left="u",
        derived=1 - R / R0,
        where={R: tf - t, R0: tf - t0},
        status="reconstructed",
        finding="It is partly lost in our copy. Our reading gives the legible (6).",
        solver=f"{_KERNEL}:_unit_wear",
        test="test_the_indicator_is_age_over_life",
        section="The indicator of wear",
    ),
    _formula(
        4,
        "The whole life of that unit",
        left="R_0",
        derived=tf - t0,
        as_printed=AS_DERIVED,
        status="reproduced",
        finding="It is used through (5).",
        solver=f"{_KERNEL}:_unit_wear",
        test="test_the_indicator_is_age_over_life",
        section="The indicator of wear",
    ),
    _formula(
        5,
        "Wear as age over life",
        left="u",
        derived=(t - t0) / (tf - t0),
        status="reconstructed",
        finding=(
            "It is lost in our copy, and follows from (2) and (4); the text cites (1) and (4). It "
            "reveals the time of failure. With the Wiener process that gives the DN distribution "
            "(`wear: diffusion`), the notebook's drive costs 5,644 at a threshold of 0.8, where "
            "(5) gives 3,718, and the ranking of the strategies can reverse."
        ),
        solver=f"{_KERNEL}:_unit_wear",
        test="test_the_papers_wear_is_warned_of_where_it_matters",
        section="Wear that wanders",
    ),
    _formula(
        6,
        "When the threshold is reached",
        derived=t >= t0 + theta * (tf - t0),
        as_printed=AS_DERIVED,
        status="reproduced",
        finding=(
            "Sympy derives it from (5). A life of 1,000 with a threshold of 0.75 is renewed at 750."
        ),
        solver=f"{_KERNEL}:_inspect",
        test="test_the_saw_tooth_is_the_wear_of_a_fixed_life",
        section="The indicator of wear",
    ),
    _formula(
        7,
        "The wear of a redundant group",
        left="u",
        derived=failed / (n - k + 1),
        needs={"a group that can work, and no failures after it has stopped": _is_a_group},
        status="reconstructed",
        finding=(
            "Our copy keeps its two quantities, the units that work and those in the group, and "
            "shows no “1 −” before their ratio. That ratio is 1 for a new group, which is the "
            "reverse of (5), so we turn it round. We take the failed units over the number that "
            "stops the group. With k = 1, that is 1 less the ratio. The number k that are needed "
            "is our addition."
        ),
        solver=f"{_KERNEL}:_group_wear",
        test="test_a_group_is_serviced_by_its_share_of_failed_units",
        section="The indicator of wear",
    ),
    _formula(
        "figure 1",
        "Condition-based maintenance at a fixed period",
        status="reproduced",
        finding="It is built from the text, and agrees with the chart followed step by step.",
        solver=f"{_KERNEL}:_inspect",
        test="test_agrees_with_the_flow_charts",
        section="The algorithms",
    ),
    _formula(
        "operator 6",
        "A service's cost, with the probability of a replacement",
        left="C",
        derived=C_s + p * C_r,
        as_printed=AS_DERIVED,
        status="reproduced",
        finding="The expected addition is charged. The time of a service is found in the same way.",
        solver="maintlib.models.simulation.system:System",
        test="test_kinds_of_service_by_hand",
        section="Three strategies",
    ),
    _formula(
        8,
        "The mean wear rate",
        left="a",
        derived=u / (t - t0),
        status="reconstructed",
        finding=(
            "It is lost in our copy. The text defines it as the change of wear over the time since "
            "renewal, and sets the wear at a renewal to 0, which gives (10)."
        ),
        solver=f"{_KERNEL}:_smoothed_wear_rate",
        test="test_adaptive_intervals_by_hand",
        section="The adaptive period",
    ),
    _formula(
        9,
        "Exponential smoothing of the wear rate",
        left=r"\tilde{a}_\text{new}",
        derived=beta * estimate + (1 - beta) * a,
        as_printed=AS_DERIVED,
        status="reproduced",
        finding=(
            "A reading j inspections old has the weight (1 − β)βʲ. The paper gives no starting "
            "value; we take 1 / mean."
        ),
        solver=f"{_KERNEL}:_smoothed_wear_rate",
        test="test_adaptive_intervals_by_hand",
        section="The adaptive period",
    ),
    _formula(
        10,
        "The measured wear rate",
        left="a",
        derived=u / (t - t0),
        as_printed=AS_DERIVED,
        status="reproduced",
        finding="With (5) it is exactly 1 / the life of the installed unit.",
        solver=f"{_KERNEL}:_smoothed_wear_rate",
        test="test_adaptive_intervals_by_hand",
        section="The adaptive period",
    ),
    _formula(
        11,
        "The wear rate and the mean life",
        left=r"\tilde{a}",
        derived=1 / m,
        as_printed=AS_DERIVED,
        status="reproduced",
        finding="It is used through (13).",
        solver=f"{_KERNEL}:_adaptive_interval",
        test="test_adaptive_intervals_by_hand",
        section="The adaptive period",
    ),
    _formula(
        "convergence",
        "The estimate approaches the true mean life as operation goes on",
        status="approximation",
        finding=(
            "The starting value fades, but with a fixed β the scatter stays. After 1,000 lives "
            "with β = 0.7, nine in ten estimates of a mean of 5,000 lie from 2,530 to 9,318."
        ),
        solver=f"{_KERNEL}:_smoothed_wear_rate",
        test="test_the_smoothed_estimate_never_settles",
        section="Where the paper approximates",
    ),
    _formula(
        12,
        "The mean life of a series system, with (11) put in",
        left=r"\tilde{m}",
        derived=series_life,
        as_printed=AS_DERIVED,
        status="reproduced",
        finding=(
            "It is the long-run MTBF. From new, the notebook's three elements first fail after "
            "2,332 on average, where (12) gives 1,552."
        ),
        solver=f"{_KERNEL}:_adaptive_interval",
        test="test_the_papers_mean_lives_hold_only_in_the_long_run",
        section="Where the paper approximates",
    ),
    _formula(
        13,
        "The next interval",
        left=r"\tau",
        derived=gamma * system_life,
        as_printed=AS_DERIVED,
        where={system_life: series_life},
        status="reproduced",
        finding="The first four intervals agree with a calculation by hand.",
        solver=f"{_KERNEL}:_adaptive_interval",
        test="test_adaptive_intervals_by_hand",
        section="The adaptive period",
    ),
    _formula(
        "figure 2",
        "Condition-based maintenance with an adaptive period",
        status="reconstructed",
        finding=(
            "The text describes three of its operators. We update the estimate before any renewal, "
            "and read its references to (11) and “(3.40)” as (9) and (13)."
        ),
        solver=f"{_KERNEL}:_inspect",
        test="test_agrees_with_the_flow_charts",
        section="The adaptive period",
    ),
    _formula(
        "figure 3",
        "Scheduled service",
        status="reproduced",
        finding=(
            "It is built from the text, and gives Kashtanov's cost rate: 0.6814 ± 0.0012, against "
            "0.681448. Kinds that coincide make one visit, which the paper leaves open."
        ),
        solver=f"{_KERNEL}:_service_on_schedule",
        test="test_scheduled_service_gives_kashtanovs_formulas",
        section="Two more checks",
    ),
    _formula(
        "gain",
        "Condition-based maintenance may gain on a schedule (conclusion 1)",
        status="reproduced",
        finding=(
            "The paper gives no figure. For the radar station, inspection gains under both kinds "
            "of wear. For one drive it gains under the paper's wear, and loses under diffusion."
        ),
        solver="maintlib.models.simulation.comparison:Comparison",
        test="test_the_comparison_shows_each_wear_as_its_own_study_would",
        lesson="09_strategies_compared",
        section="Does the winner depend on the wear?",
    ),
    _formula(
        "verification",
        "One element's MTBF is right to 1 % (conclusion 3)",
        status="reproduced",
        finding="The failures match the DN series, with a standard error under 0.1 %.",
        solver=_SIMULATOR,
        test="test_no_maintenance_gives_the_dn_series_to_a_tenth_of_a_percent",
        section="A check by formula",
    ),
    _formula(
        "accuracy",
        "In most practical cases the results are right to 10 to 20 % (conclusion 3)",
        status="approximation",
        finding=(
            "The paper gives no case. It says that the accuracy depends above all on the elements' "
            "reliability, and then on the number of runs and the horizon. All three set the number "
            "of failures that are counted. For rare failures the 95 % margin is about "
            "2 / √(failures counted), so 20 % needs 100 of them and 10 % needs 400. That is the "
            "simulation's error alone: a drive whose mean life is 20 % shorter than assumed fails "
            "2.6 times as often under the notebook's schedule."
        ),
        solver=_SIMULATOR,
        test="test_the_papers_accuracy_depends_on_the_failures_counted",
        section="How accurate is a simulation?",
    ),
)
