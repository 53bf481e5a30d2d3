"""Podtsykin's inspection model: sections 2 to 5.

A period of length τ starts at the wear z, or in cell k of N. Φ is the distribution function of the
speed θ, and S(z, θ, t) the probability of working for the time t along that path. R(x, s) is the
probability that an action removes at most s of the wear x. The arrays are laid out as for
`solve_mdp`: `transitions[y, i, j]` and `rewards[i, y]`.
"""

from functools import partial

import sympy as sp

from maintlib._errors import InputError
from maintlib.models.degradation.inputs import WearInput
from maintlib.models.degradation.processes import HyperbolicWear
from maintlib.models.inspection.failures import FailureInput, RisingFailure
from maintlib.papers import arguments
from maintlib.papers.arguments import Given, Meaning, count, end_of, length, share, table
from maintlib.papers.base import AS_DERIVED, Formula
from maintlib.papers.literal import Curve, Value, mp
from maintlib.papers.notation import Greatest, Least, indices, quantities
from maintlib.papers.sources import PODTSYKIN

t, z, tau, theta, a, b, time, speed = quantities("t z tau theta a b t_0 theta_0")
C_0, C_y, T_y, c = quantities("C_0 C_y T_y c")
upper, leader_lower, change = sp.symbols(r"\overline{\rho}_j \underline{\rho}_l \Delta_i")
i, j, k, y, N, n, states, actions = indices("i j k y N n M Y")
Phi, S, R, v, W, Q = (sp.Function(name) for name in ("Phi", "S", "R", "v", "W", "Q"))
theta_j, theta_next, t_j, t_next, x_t = sp.symbols(r"theta_j \theta_{j+1} t_j t_{j+1} x_t")
P_y, P_kj = sp.symbols("P_{ik}^y P_{kj}")

_ROUNDING = 1e-12  # keeps wear that an action leaves exactly on an edge in the cell above it


def _speed(given: Given, name: str) -> Curve:
    wear = given.checked(name, WearInput)
    if not isinstance(wear, HyperbolicWear):
        raise InputError(f"{name}: the paper's wear is hyperbolic, not {wear}")
    return arguments.distribution_curve(wear.speed)


def _survival(given: Given, name: str) -> Curve:
    """The paper leaves the time to failure open. These are the library's two forms of it."""
    failure = given.checked(name, FailureInput)

    def value(z: Value, theta: Value, t: Value) -> Value:
        if isinstance(failure, RisingFailure):
            return mp.exp(-failure.rate * (t + theta * t**2 / 2) / (1 - z))
        return mp.exp(-((t / (failure.scale * (1 - z))) ** failure.shape))

    return Curve(value)


def _removed(given: Given, name: str) -> Curve:
    restores = given.distribution(name)
    if restores.support[1] > 1:
        raise InputError(f"{name} is a share of the wear, and cannot exceed 1")

    def value(wear: Value, most: Value) -> Value:
        return restores.distribution(float(most / wear) + _ROUNDING) if wear else most >= 0

    return Curve(value)


def _transitions(given: Given, name: str) -> Curve:
    """Read Q(i, y, j) from an array by action, state and next state, as `solve_mdp` does."""
    entry = table(given, name).value
    return Curve(lambda i, y, j: entry(y, i, j))


def _cell(given: Given, name: str) -> Value:
    cell = count(given, name)
    if "levels" in given and cell >= count(given, "levels"):
        raise InputError(f"{name} counts from 0, and must be less than levels")
    return cell


def _arrays_agree(given: Given) -> bool:
    size = len(given.array("values"))
    choices = given.array("rewards").shape[-1]
    shapes = given.array("transitions").shape, given.array("rewards").shape
    return shapes == ((choices, size, size), (size, choices))


_ONE_PROCESS = {"arrays for the same states and actions": _arrays_agree}

MEANINGS = (
    Meaning("wear", Phi, _speed),
    Meaning("failure", S, _survival),
    Meaning("period", tau),
    Meaning("state", z, share),
    Meaning("speed", speed),
    Meaning("time", time),
    Meaning("income", a, end_of(0)),
    Meaning("income", b, end_of(1)),
    Meaning("inspection_cost", C_0, default=0),
    Meaning("cost", C_y, default=0),
    Meaning("downtime", T_y, default=0),
    Meaning("downtime_cost", c, default=0),
    Meaning("restores", R, _removed),
    Meaning("levels", N, count),
    Meaning("found", i, _cell),  # the cell or state before an action,
    Meaning("start", k, _cell),  # the cell after it,
    Meaning("end", j, _cell),  # and the cell at the end of the period
    Meaning("values", v, table),
    Meaning("values", states, length(0)),
    Meaning("rewards", W, table),
    Meaning("rewards", actions, length(-1)),
    Meaning("transitions", Q, _transitions),
    Meaning("upper", upper, arguments.signed_number),
    Meaning("leader_lower", leader_lower, arguments.signed_number),
)

all_speeds = (theta, 0, sp.oo)
density = Phi(theta).diff(theta)
cell_speeds = {
    theta_j: (j - k) / (tau * (N - j)),
    theta_next: (j + 1 - k) / (tau * (N - j - 1)),
}
cell_times = {
    t_j: sp.Min(tau, (j - k) / (theta * (N - j))),
    t_next: sp.Min(tau, (j + 1 - k) / (theta * (N - j - 1))),
}
working = sp.Integral(density * S(k / N, theta, tau), (theta, theta_j, theta_next))
failing = sp.Integral(density * (S(k / N, theta, t_j) - S(k / N, theta, t_next)), all_speeds)
restoring = R(i / N, (i - k) / N) - R(i / N, (i - k - 1) / N)

earned = sp.Integral(S(z, theta, t) * (a + (b - a) * x_t), (t, 0, tau))
running_time = sp.Integral(S(z, theta, t), (t, 0, tau))

bellman = Greatest(W(i, y) + sp.Sum(Q(i, y, j) * v(j), (j, 0, states - 1)), y, actions)
powers_of_Q, rewards = sp.symbols("Q_g W_g", commutative=False)
per_period = sp.Limit(sp.Sum(powers_of_Q**k * rewards, (k, 0, n - 1)) / n, n, sp.oo)

_SOLVER = "maintlib.models.inspection"
_SEARCH = f"{_SOLVER}.paper_search"
_MATRIX_TEST = "test_the_matrix_is_the_papers_integral_after_its_restoration"
_CLOSED_FORM_TEST = "test_renewal_at_every_inspection_has_a_closed_form"
_SEARCH_TEST = "test_the_papers_search_keeps_true_bounds_and_finds_a_single_peak"
_formula = partial(Formula, PODTSYKIN, MEANINGS)

FORMULAS = (
    _formula(
        "path",
        "The path of wear (section 2)",
        left="x(t_0)",
        derived=1 - (1 - z) / (1 + speed * time),
        status="reconstructed",
        finding=(
            "We read a hyperbola. It gives the limits (j − k) / (τ(N − j)) of the working "
            "transition, whose Latin letters survive in our copy."
        ),
        solver="maintlib.models.degradation.processes:HyperbolicWear",
        test=_MATRIX_TEST,
        section="The path and the cell limits",
    ),
    _formula(
        "early end",
        "A period ends at τ, or at a failure if that comes first (section 2)",
        left=r"\mathrm{E}[\min(\xi, \tau)]",
        derived=sp.Integral(density * running_time, all_speeds),
        status="reproduced",
        finding=(
            "This is the author's own period for a single subsystem, and our `after_failure: act`. "
            "The mean is ours. Periods differ in length, so the process is semi-Markov. Its income "
            "agrees with a closed form to 1e-6."
        ),
        solver=f"{_SOLVER}.process:InspectionProcess",
        test=_CLOSED_FORM_TEST,
        section="Two ways to end a period",
    ),
    _formula(
        "cells",
        "2N states, with cell k at the level k/N (section 2)",
        left="z",
        derived=k / N,
        as_printed=AS_DERIVED,
        status="approximation",
        finding=(
            "Rounding down flatters short periods. At τ = 3 the example pump earns 7.30 on 20 "
            "cells, 5.27 on 100, and 4.91 in truth."
        ),
        solver=f"{_SOLVER}.grid:Grid",
        test="test_the_papers_cells_flatter_frequent_inspection",
        section="Rounding down flatters frequent inspection",
    ),
    _formula(
        "restoration",
        "The cell after an action (section 2)",
        left="P_{ik}^y",
        derived=restoring,
        status="reconstructed",
        finding=(
            "The limits have lost their signs, but their letters agree with ours. We take the cell "
            "that holds the wear that is left, as for every other wear."
        ),
        solver=f"{_SOLVER}.grid:restoration",
        test=_MATRIX_TEST,
        section="The decision process",
    ),
    _formula(
        "working transition",
        "From cell k to cell j, still working (section 2)",
        left="P_{kj}",
        derived=working,
        where=cell_speeds,
        status="reconstructed",
        finding=(
            "The inner limits are lost. The paper lets the distribution of the speed depend on the "
            "starting wear; ours depends only on the mode of use. The matrix agrees with direct "
            "integration within 5e-5."
        ),
        solver=f"{_SOLVER}.integral:path_outcomes",
        test=_MATRIX_TEST,
        section="The path and the cell limits",
    ),
    _formula(
        "failure",
        "From cell k to a failure in cell j (section 2)",
        left="F_{kj}",
        derived=failing,
        where=cell_times,
        needs={"`end` ≥ `start`": lambda given: given["end"] >= given["start"]},
        status="reconstructed",
        finding=(
            "The formula is lost. The text says that the state is that at the moment of failure. "
            "The matrix has the total within 5e-5, and each cell within 1e-3. A simulation gives "
            "the same failure rate within 4 %."
        ),
        solver=f"{_SOLVER}.integral:path_outcomes",
        test="test_a_simulation_of_the_continuous_process_agrees",
        section="The path and the cell limits",
    ),
    _formula(
        "transition",
        "An action and then a period; the four blocks (section 2)",
        left=r"Q(j \mid i, y)",
        derived=sp.Sum(P_y * P_kj, (k, 0, sp.Min(i, j))),
        as_printed=AS_DERIVED,
        where={P_y: restoring, P_kj: working, **cell_speeds},
        status="reproduced",
        finding=(
            "The sum is legible, and its two factors are the reconstructions above. It agrees with "
            "direct integration within 5e-5."
        ),
        solver=f"{_SOLVER}.planning:inspection_process",
        test=_MATRIX_TEST,
        section="The decision process",
    ),
    _formula(
        "reward",
        "The reward of a period (section 2)",
        left="W",
        derived=sp.Integral(density * earned, all_speeds) - C_0 - C_y - c * T_y,
        where={x_t: 1 - (1 - z) / (1 + theta * t)},
        status="reconstructed",
        finding=(
            "The formula is lost. The text says that it counts the profit, and the cost and "
            "downtime of the action. We take an income that runs from a when new to b when worn "
            "out, and add the cost of an inspection. It agrees with a closed form to 1e-6."
        ),
        solver=f"{_SOLVER}.integral:earnings",
        test=_CLOSED_FORM_TEST,
        section="The reward of a period",
    ),
    _formula(
        "clocks",
        "The speed and the time to failure start afresh in each period (section 2)",
        status="approximation",
        finding=(
            "Inspecting then changes the life, even when nothing is done. Left alone, the example "
            "fan lasts 127 days if inspected every 2, and 82 if every 22.4. The study warns where "
            "this moves the period."
        ),
        solver=f"{_SOLVER}.process:InspectionProcess",
        test="test_inspection_alone_lengthens_the_fans_life",
        section="Inspection restarts the clock",
    ),
    _formula(
        "average",
        "The long-run income (section 2)",
        left=r"\rho",
        derived=per_period / tau,
        as_printed=per_period,
        status="reconstructed",
        finding=(
            "The formula in our copy is a mean per period, and the text calls it a mean per unit "
            "of time. A Greek divisor may be lost. We divide by the mean length of a period."
        ),
        solver="maintlib.numerics.mdp:solve_mdp",
        test=_CLOSED_FORM_TEST,
        section="The decision process",
    ),
    _formula(
        "span",
        "The span seminorm (section 3)",
        left=r"\mathrm{sp}(v)",
        derived=Greatest(v(i), i, states) - Least(v(i), i, states),
        as_printed=AS_DERIVED,
        status="reproduced",
        finding=(
            "It is 0 for a constant vector, so it is a norm on the relative values. The library's "
            "value iteration stops by the span of Uv − v."
        ),
        solver="maintlib.numerics.mdp:solve_mdp",
        test="test_a_sweep_contracts_the_span_by_the_overlap_of_the_rows",
        section="Value iteration and its bounds",
    ),
    _formula(
        "operator",
        "The Bellman operator U (section 3)",
        left="(Uv)_i",
        derived=bellman,
        needs=_ONE_PROCESS,
        as_printed=AS_DERIVED,
        status="reproduced",
        finding="Its fixed point, up to a constant, is the one that policy iteration finds.",
        solver="maintlib.numerics.mdp:solve_mdp",
        test="test_the_bounds_of_every_sweep_hold_and_close",
        section="Value iteration and its bounds",
    ),
    _formula(
        "contraction",
        "U is a contraction in the span seminorm (section 3)",
        status="approximation",
        finding=(
            "One step shrinks the span if any two rows of Q overlap. The paper assumes regular "
            "chains, which is less: in a regular chain of three states one step leaves the span as "
            "it was, and only several steps shrink it. The algorithm is unharmed."
        ),
        solver="maintlib.numerics.mdp:solve_mdp",
        test="test_a_regular_chain_may_need_several_steps_to_contract",
        section="Value iteration and its bounds",
    ),
    _formula(
        "bounds",
        "Bounds on the best income, and an ε-optimal policy (Statement 1)",
        left=r"(\text{lower}, \text{upper})",
        derived=sp.Tuple(Least(change, i, states), Greatest(change, i, states)),
        as_printed=AS_DERIVED,
        where={change: bellman - v(i)},
        needs=_ONE_PROCESS,
        status="reproduced",
        finding=(
            "They bound the best mean reward of a period. If they differ by less than ε, the "
            "policy that attains Uv is within ε of the best. "
            "They hold at every iteration of Tijms's example, whose cost is 0.4338."
        ),
        solver="maintlib.numerics.mdp:solve_mdp",
        test="test_the_bounds_of_every_sweep_hold_and_close",
        section="Value iteration and its bounds",
    ),
    _formula(
        "value iteration",
        "Repeat U until the span of Uv − v is below ε (section 3)",
        status="reproduced",
        finding=(
            "It needs the regular chains that the paper assumes. On a cycle of three states the "
            "bounds stay at 0 and 3; damping closes them on 1."
        ),
        solver="maintlib.numerics.mdp:solve_mdp",
        test="test_a_periodic_chain_defeats_only_the_undamped_sweep",
        section="Not every chain is regular",
    ),
    _formula(
        "idling",
        "A failed subsystem idles until the next inspection (section 4)",
        status="reproduced",
        finding=(
            "This is the author's own rule for a system, and our `after_failure: wait`. He "
            "neglects ending the period when all subsystems have failed, as we do. Its income "
            "agrees with a closed form to 1e-6."
        ),
        solver=f"{_SOLVER}.process:InspectionProcess",
        test=_CLOSED_FORM_TEST,
        section="Two ways to end a period",
    ),
    _formula(
        "4.1",
        "Which of the first five periods stay",
        derived=upper >= leader_lower,
        status="reconstructed",
        finding=(
            "The signs between the two intervals are lost. We read that period j's interval meets "
            "that of the leader l, which has the highest upper bound. For two subsystems on "
            "[2, 80], all five stay."
        ),
        solver=f"{_SEARCH}:paper_search",
        test=_SEARCH_TEST,
        section="The paper's search for the period",
    ),
    _formula(
        "4.2",
        "Which periods stay at step k",
        derived=upper >= leader_lower,
        status="reconstructed",
        finding=(
            "We read it as (4.1), with the bounds of step k. The search ends within 1e-4 of the "
            "best income where there is one peak."
        ),
        solver=f"{_SEARCH}:paper_search",
        test=_SEARCH_TEST,
        section="The paper's search for the period",
    ),
    _formula(
        "neighbours",
        "The distance to new candidates (section 4)",
        status="reconstructed",
        finding="We read Δ/2 and then Δ/k, and keep candidates to multiples of 1/80 of the range.",
        solver=f"{_SEARCH}:paper_search",
        test=_SEARCH_TEST,
        section="The paper's search for the period",
    ),
    _formula(
        "stopping",
        "When the search ends (section 4)",
        status="reconstructed",
        finding=(
            "The intervals that stay must together be shorter than ε, and the distance below the "
            "least change of period. The paper leaves both to the analyst. We take 1e-4 of the "
            "income, and 1/80 of the range."
        ),
        solver=f"{_SEARCH}:paper_search",
        test=_SEARCH_TEST,
        section="The paper's search for the period",
    ),
    _formula(
        "concavity",
        "The search assumes that the income is concave in the period (section 5)",
        status="approximation",
        finding=(
            "The author states it, and says that a doubtful case needs another rule for the "
            "candidates. With expensive failures and a range of [2, 3650], the search ends at an "
            "income of −0.05, and misses a profitable peak."
        ),
        solver=f"{_SOLVER}.period_search:best_period",
        test="test_only_the_global_search_survives_a_second_rise",
        section="The search assumes one peak",
    ),
    _formula(
        "gain",
        "Maintenance by condition can be much better than by time (section 5)",
        status="reproduced",
        finding=(
            "The paper gives no figure. The gain grows with the scatter of the wear: for the "
            "example pump it runs from 1.3 % to 20 % of all that a schedule spends and loses."
        ),
        solver=f"{_SOLVER}.schedules:best_schedule",
        test="test_the_gain_from_measuring_grows_with_the_scatter",
        section="The gain is claimed, and not measured",
    ),
    _formula(
        "bayesian estimates",
        "Bayesian estimates where records are scarce (section 5)",
        status="open",
        finding=(
            "The author proposes to learn the distributions while inspecting. `kind: auto` plans "
            "on the posterior distribution of the wear, given the records so far. It does not "
            "choose actions in order to learn."
        ),
        solver=f"{_SOLVER}.control_limits:SampledModel",
        test="test_clear_records_give_a_firm_plan_in_terms_of_cost",
        section="What the paper leaves open",
    ),
    _formula(
        "dependence",
        "Subsystems in series or in parallel (section 5)",
        status="open",
        finding=(
            "The author names it as the next step, and a much harder model. Here subsystems stay "
            "independent. Banzak's simulator prices inspection of series and k-out-of-n systems, "
            "under a threshold and not a policy for each state."
        ),
        solver="maintlib.models.simulation.runs:simulate_maintenance",
        test="test_a_group_is_serviced_by_its_share_of_failed_units",
        section="What the paper leaves open",
    ),
)
