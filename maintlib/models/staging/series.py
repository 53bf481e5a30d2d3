"""The probability of finishing by a deadline, as an exact finite sum.

The work and the check are fixed, at d for a stage and c, and readiness and repair take no time.
With W = exp(-(α + s) d) and K = exp(-(λ + s) c), formula (2) becomes the paper's (5). Divided by s,
it is the transform of the probability. Expanding it in powers of W and K gives

    Σ (-1)ⁿ C(m + n - 1, n) C(n, j) (α - λ)ⁿ⁻ʲ λʲ Wᵐ⁺ⁿ Kᵐ⁺ʲ (α + s)ᵐ⁺ʲ / (sᵐ⁺ʲ⁺¹ (λ + s)ⁿ)

over n ≥ j ≥ 0, where C is the binomial coefficient. The powers of W and K delay a term by
(m + n) d + (m + j) c, so only finitely many terms begin before the deadline. The binomial theorem
turns the rest of a term into

    Σᵢ C(m + j, i) αⁱ / (sⁱ⁺¹ (λ + s)ⁿ),    i = 0, ..., m + j

With t the time left after the delay, and M Kummer's confluent hypergeometric function,

    αⁱ / (sⁱ⁺¹ (λ + s)ⁿ)  is the transform of  (α t)ⁱ tⁿ M(n, i + n + 1, -λ t) / (i + n)!

No numerical inversion is needed, so this sum is an independent check on `completion`.
"""

import math

import numpy as np
from scipy import special

from maintlib._errors import ConvergenceError, InputError, one_number
from maintlib.distributions import Fixed
from maintlib.models.staging.job import StagedJob, read_stage_count
from maintlib.numerics.atoms import SAME_TIME

MOST_TERMS = 150  # of m and of n; the work grows as the cube of this
_LARGEST_TERMS = 1e5  # terms whose sizes add up to more could spoil the eighth decimal


def completion_series(job: StagedJob, stages: int, deadline: float) -> float:
    r"""Return the probability of finishing by a deadline, by an exact series.

    Readiness and repair must be instant. The work and the check must be fixed, at :math:`d` for a
    stage and :math:`c`. Expanding (5) in powers of :math:`W = e^{-(\alpha + s) d}` and
    :math:`K = e^{-(\lambda + s) c}` gives the transform of that probability as

    .. math:: \sum_{n \ge j \ge 0} (-1)^n \binom{m + n - 1}{n} \binom{n}{j}
       (\alpha - \lambda)^{n - j} \lambda^j
       W^{m + n} K^{m + j} \frac{(\alpha + s)^{m + j}}{s^{m + j + 1} (\lambda + s)^n}

    Each term is a delay times a rational function, and only those whose delay is within the
    deadline count.

    Raises
    ------
    ConvergenceError
        If the terms, which alternate in sign, are so large that their sum is not good to 1e-8.

    References
    ----------
    Shayakhmetov, formula (5) and the series after it, which is derived afresh here.

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, failures=[(0.03, 0)])
    >>> round(completion_series(job, 9, 58), 4)
    0.9406
    """
    m = read_stage_count(job, stages)
    deadline = one_number("deadline", deadline, at_least=0)
    _check_series_applies(job)
    work = job.work.mean / m
    check = job.check.mean
    spare_time = deadline * (1 + SAME_TIME) - job.shortest_time(m)
    if max(m, spare_time / work) > MOST_TERMS:
        raise InputError(
            f"the series is limited to {MOST_TERMS} stages, and to time for as many restarts"
        )

    total = 0.0
    total_size = 0.0
    for n in range(math.floor(spare_time / work) + 1):
        for j in range(n + 1):
            time_left = spare_time - n * work - j * check
            if time_left < 0:
                break
            size = _term_size(job, m, n, j, time_left)
            # This is the sign of (-1)ⁿ (α - λ)ⁿ⁻ʲ.
            sign = (-1) ** n if job.demand_rate > job.failure_rate else (-1) ** j
            total += sign * size
            total_size += size

    if not total_size < _LARGEST_TERMS:
        raise ConvergenceError(
            "the series loses too many digits at this deadline; use completion_probability"
        )
    return min(max(total, 0.0), 1.0)


def _check_series_applies(job: StagedJob) -> None:
    if not isinstance(job.work, Fixed) or not isinstance(job.check, Fixed):
        raise InputError("the series needs work and check of fixed length")
    if job.readiness.mean or any(failure.repair.mean for failure in job.failures):
        raise InputError("the series needs readiness and repair times of 0")


def _term_size(job: StagedJob, m: int, n: int, j: int, t: float) -> float:
    """Return the absolute value of the term (n, j), at the time t after its delay.

    C(m + n - 1, n) C(n, j) |(α - λ) t|ⁿ⁻ʲ (λ t)ʲ exp(-α d (m + n) - λ c (m + j))
        × Σᵢ C(m + j, i) (α t)ⁱ M(n, i + n + 1, -λ t) / (i + n)!

    The factors are multiplied as logarithms, since one alone may overflow.
    """
    alpha = job.demand_rate
    lambda_ = job.failure_rate
    work = job.work.mean / m
    check = job.check.mean
    i = np.arange(m + j + 1)

    exposure = alpha * work * (m + n) + lambda_ * check * (m + j)
    binomials = math.comb(m + n - 1, n) * math.comb(n, j)
    log_factors = special.xlogy(i, alpha * t) + special.xlogy(j, lambda_ * t)
    log_factors -= special.gammaln(i + n + 1)
    log_factors += special.xlogy(n - j, abs(alpha - lambda_) * t) - exposure
    log_factors += np.log(special.comb(m + j, i)) + math.log(binomials)

    kummer = special.hyp1f1(n, i + n + 1, -lambda_ * t)
    return float(np.exp(log_factors) @ kummer)
