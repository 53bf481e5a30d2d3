"""Baranov and Matrosov's transition kernel: formulas (1) to (15).

Wear starts at z, and is y after the time t. As printed, a and b are partly rises in wear. As
derived, they are levels of wear throughout.
"""

from functools import partial

import sympy as sp

from maintlib._errors import InputError
from maintlib.papers.arguments import Given, Meaning, Reader, end_of, share
from maintlib.papers.base import AS_DERIVED, Formula
from maintlib.papers.literal import Curve, Value, mp
from maintlib.papers.notation import quantities
from maintlib.papers.sources import BARANOV

t, z, a, b, x, y, s, mu, lam, alpha, epsilon, tau = quantities(
    "t z a b x y s mu lambda alpha epsilon tau"
)
alpha_of = sp.Function("alpha")


def _start(given: Given, name: str) -> Value:
    """Return the wear after any restoration."""
    return (1 - share(given, "restores")) * share(given, name)


def _level(position: int) -> Reader:
    """Read an end of the interval. Wear never falls, so an end below the start counts as it."""

    def read(given: Given, name: str) -> Value:
        low, high = (end_of(n, at_least=0, at_most=1)(given, name) for n in (0, 1))
        if low > high:
            raise InputError(f"{name} must have its lower end first")
        start = _start(given, "state") if "state" in given else 0
        return max((low, high)[position], start)

    return read


def _exponent(given: Given, name: str) -> Curve:
    return Curve(lambda time: mp.expm1(given.number(name) * time))


MEANINGS = (
    Meaning("wear_rate", mu),
    Meaning("wear_rate", alpha_of, _exponent),
    Meaning("failure_rate", lam),
    Meaning("state", z, _start),
    Meaning("state", s, share),
    Meaning("time", t),
    Meaning("interval", a, _level(0)),
    Meaning("interval", b, _level(1)),
    Meaning("restores", epsilon, share, default=0),
    Meaning("rise", x, share),
    Meaning("first_step", tau),
)

exponent = {alpha: sp.exp(mu * t) - 1}
conditional = ((b - z) / (1 - z)) ** alpha - ((a - z) / (1 - z)) ** alpha
printed_conditional = (b / (1 - z)) ** alpha - (a / (1 - z)) ** alpha
survival_at_end = sp.exp(-lam * t / (1 - b))
density = alpha * (y - z) ** (alpha - 1) / (1 - z) ** alpha
additive = sp.Integral(density * sp.exp(-lam * t / (1 - y)), (y, a, b))

first, second = alpha_of(tau), alpha_of(t - tau)
means_agree = sp.Eq(
    alpha_of(t) / (alpha_of(t) + 1), first / (first + 1) + second / ((first + 1) * (second + 1))
)

# With no wear the paper's α is 0, and (5) has no density.
_WEARS = {
    "a wear rate and a time above 0": lambda given: given.number("wear_rate") * given.number("time")
}

_KERNEL = "maintlib.models.degradation.kernel"
_formula = partial(Formula, BARANOV, MEANINGS)

FORMULAS = (
    _formula(
        1,
        "Reaching an interval implies no failure: A = A ∩ B",
        status="reproduced",
        finding="The kernel never exceeds the survival, in 100 random cases.",
        solver=f"{_KERNEL}:wear_forecast",
        test="test_random_forecasts_are_ordered_and_free_of_the_time_unit",
        section="Wear without failures",
    ),
    _formula(
        2,
        "The split into wear and survival: P(A) = P(A given B) P(B)",
        status="reproduced",
        finding="A count of 400,000 sampled units agrees with the kernel within 0.003.",
        solver=f"{_KERNEL}:wear_forecast",
        test="test_the_matrix_and_the_paths_agree_under_control",
        section="Wear without failures",
    ),
    _formula(
        3,
        "An interval's probability is a difference of the distribution function",
        status="reproduced",
        finding="It holds with a and b as rises in wear. We write it for levels of wear, in (8).",
        solver=f"{_KERNEL}:conditional_probability",
        test="test_formulas_8_and_15_and_the_additive_kernel",
        section="Wear without failures",
    ),
    _formula(
        "continuity",
        "Paths are continuous until failure",
        status="error",
        finding=(
            "The kernel's paths jump. Over a short time t, a rise beyond the share u has a "
            "probability of about −μt ln u, where continuity needs less than any multiple of t."
        ),
        solver=f"{_KERNEL}:sample_wear_paths",
        test="test_short_steps_jump_at_a_finite_rate",
        section="The paper assumes continuous paths, but its kernel jumps",
    ),
    _formula(
        4,
        "Complete wear after a long time",
        status="reproduced",
        finding="At μt = 100,000 all the probability lies above 0.999.",
        solver=f"{_KERNEL}:conditional_probability",
        test="test_limits_of_time_and_wear",
        section="Wear without failures",
    ),
    _formula(
        5,
        "The beta distribution of the rise, with β = 1",
        left="F(x)",
        derived=sp.Min(x / (1 - z), 1) ** alpha,
        as_printed=AS_DERIVED,
        where=exponent,
        needs=_WEARS,
        status="reproduced",
        finding=(
            "It agrees with the library to 1e-13. The authors choose the beta distribution as the "
            "only one on [0, 1] known to have an explicit density (there are others), and fix β "
            "“for definiteness”."
        ),
        solver=f"{_KERNEL}:conditional_probability",
        test="test_formulas_8_and_15_and_the_additive_kernel",
        section="Wear without failures",
    ),
    _formula(
        6,
        "The Chapman–Kolmogorov equation for the mean",
        derived=means_agree,
        as_printed=AS_DERIVED,
        status="approximation",
        finding=(
            "The authors impose the first moment only, and say so. At μt = 1, E(1 − U)² is 0.1979 "
            "in one step, 0.2097 in two, and tends to 0.2231."
        ),
        solver=f"{_KERNEL}:exponent",
        test="test_two_steps_keep_the_mean_and_not_the_second_moment",
        section="Two steps are not one step",
    ),
    _formula(
        7,
        "The exponent (Statement 1)",
        left=r"\alpha(t)",
        derived=exponent[alpha],
        as_printed=AS_DERIVED,
        status="reproduced",
        finding="It is the only smooth solution of (6).",
        solver=f"{_KERNEL}:exponent",
        test="test_two_steps_keep_the_mean_and_not_the_second_moment",
        section="How the exponent must grow",
    ),
    _formula(
        "mean wear",
        "μ is the mean wear rate",
        left=r"\mathrm{E}[Y]",
        derived=1 - (1 - z) * sp.exp(-mu * t),
        status="reproduced",
        finding=(
            "The authors remark on it, with no formula. It is the rate at which the remaining wear "
            "shrinks, for any number of steps. They leave its estimation aside; `fit_wear` does it."
        ),
        solver=f"{_KERNEL}:mean_wear",
        test="test_two_steps_keep_the_mean_and_not_the_second_moment",
        section="How the exponent must grow",
    ),
    _formula(
        8,
        "The kernel without failures",
        left=r"P(A \mid B)",
        derived=conditional,
        as_printed=printed_conditional,
        where=exponent,
        needs=_WEARS,
        status="reproduced",
        finding=(
            "The paper's a and b are rises in wear, and ours are levels, so the two agree. It "
            "gives 0.3303 for (0.4, 0.7] from 0.2, at μt = 0.5."
        ),
        solver=f"{_KERNEL}:conditional_probability",
        test="test_formulas_8_and_15_and_the_additive_kernel",
        section="How the exponent must grow",
    ),
    _formula(
        9,
        "Survival is taken at the interval's upper end (Statement 2)",
        status="approximation",
        finding=(
            "The authors define survival as survival at every wear in the interval. That gives a "
            "lower bound on the additive kernel: 0.2796 against 0.2950 in the same example."
        ),
        solver=f"{_KERNEL}:endpoint_probability",
        test="test_formulas_8_and_15_and_the_additive_kernel",
        section="Adding failures",
    ),
    _formula(
        10,
        "A worn-out unit fails at once",
        status="reconstructed",
        finding="Our copy shows t → ∞. The text means z → 1, where survival is 0.",
        solver=f"{_KERNEL}:survival_at",
        test="test_limits_of_time_and_wear",
        section="Small things",
    ),
    _formula(
        11,
        "A new unit can fail",
        status="reconstructed",
        finding=(
            "Our copy shows t → ∞. The text means z → 0, where survival at fixed wear is exp(−λt)."
        ),
        solver=f"{_KERNEL}:survival_at",
        test="test_limits_of_time_and_wear",
        section="Small things",
    ),
    _formula(
        12,
        "An exponential life at fixed wear, with the hazard rate λ/(1 − z)",
        left=r"F_\xi(t \mid z)",
        derived=1 - sp.exp(-lam * t / (1 - z)),
        as_printed=AS_DERIVED,
        status="reproduced",
        finding=(
            "With no wear, the library's survival agrees to 1e-13. The definition of the hazard "
            "rate before it has a stray minus in our copy."
        ),
        solver=f"{_KERNEL}:cumulative_hazard",
        test="test_limits_of_time_and_wear",
        section="Adding failures",
    ),
    _formula(
        13,
        "(9) again",
        status="approximation",
        finding="As (9).",
        solver=f"{_KERNEL}:endpoint_probability",
        test="test_only_the_integral_is_additive",
        section="Adding failures",
    ),
    _formula(
        14,
        "Survival at the upper end",
        left="P(B)",
        derived=survival_at_end,
        as_printed=AS_DERIVED,
        status="reconstructed",
        finding="The right side is legible. Before it our copy shows Λ(z), where Λ(b) is needed.",
        solver=f"{_KERNEL}:survival_at",
        test="test_formulas_8_and_15_and_the_additive_kernel",
        section="Small things",
    ),
    _formula(
        15,
        "The transition function",
        left="P(A)",
        derived=conditional * survival_at_end,
        as_printed=printed_conditional * survival_at_end,
        where=exponent,
        needs=_WEARS,
        status="error",
        finding=(
            "As printed, it reads a and b as rises in one factor and as levels in the other. From "
            "0.5 into (0.5, 0.9], with μt = 1 and λt = 0.01, it gives 1.58. That case meets the "
            "conditions of (15), though not those of (8)."
        ),
        solver=f"{_KERNEL}:endpoint_probability",
        test="test_formula_15_read_literally_exceeds_one",
        section="Rises and states are mixed",
    ),
    _formula(
        "additivity",
        "(15) is a probability measure",
        left="P(A)",
        derived=additive,
        as_printed=printed_conditional * survival_at_end,
        where=exponent,
        needs=_WEARS,
        status="error",
        finding=(
            "Even read consistently it is not additive. From 0.2, with μt = 0.5 and λt = 0.05, "
            "(0.2, 0.9] gets 0.556, and its parts cut at 0.5 get 0.479 + 0.235. Our integral, the "
            "additive kernel, mends that and nothing more. It still charges a whole step with the "
            "hazard rate at its end, so the survival of that unit is 0.839 in one step and 0.868 "
            "in twenty."
        ),
        solver=f"{_KERNEL}:interval_probabilities",
        test="test_the_additive_kernel_still_depends_on_the_number_of_steps",
        section="What the integral mends, and what it does not",
    ),
    _formula(
        "restoration",
        "Restorations and modes of use (section 2)",
        left="z",
        derived=(1 - epsilon) * s,
        as_printed=AS_DERIVED,
        status="reproduced",
        finding="Removing 75 % of a wear of 0.8 gives the forecast from 0.2, to 1e-10.",
        solver=f"{_KERNEL}:wear_transition_matrix",
        test="test_a_restoration_and_a_mode_lead_to_the_same_forecast",
        section="Restorations and modes of use",
    ),
    _formula(
        "utility",
        "The utility function",
        status="open",
        finding=(
            "The conclusion says that a decision needs a utility function besides the kernel, and "
            "leaves it to a later article, which we have not seen. So this model forecasts, and "
            "advises nothing. Podtsykin's model takes `BaranovWear`, with income less costs as the "
            "utility."
        ),
        solver="maintlib.models.inspection.planning:optimal_inspection",
        test="test_a_simulation_of_the_continuous_process_agrees",
        section="What the paper leaves open",
    ),
)
