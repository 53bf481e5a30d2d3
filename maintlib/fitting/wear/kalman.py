"""The likelihood of a path under the general model, and what the path says of its unit.

The model is g(wear) = r G(Λ(age)); `maintlib.models.degradation.curves` explains its parts. Neither
the unit's own rate r nor its true wear is seen, so both must be integrated out.

Symbols
-------
yⱼ, Rⱼ   reading j after straightening by g, and the variance of its error
T        the time on the clock Λ from a unit's first reading to its last
m        the path's mean rate: the true rise of g(wear) in that time, divided by T
s, σ     the scatter of the gamma process G, and the standard deviation of ln r

The method
----------
Given a gamma path's total rise, its course on the way does not depend on r. So the likelihood is
that of the course given m, times that of m.

1. The mean rate is m = r G(T) / T. The factor G(T) / T has mean 1 and variance s / T. We take it as
   lognormal, so that

       ln m ~ N(-w / 2, σ² + w),    w = ln(1 + s / T)

2. The course is taken as normal, with the gamma's mean and variance. It is then a Brownian bridge,
   whose variance for each unit of Λ is

       v = m² s / (1 + s / T)

   A rough estimate of m serves here.

3. A Kalman filter separates this random walk from the errors of reading. It runs on the readings y
   and on the clock Λ alike, and turns each into independent innovations of variance 1. Least
   squares on those gives an estimate m̂ of the mean rate, and the residuals of the course.

4. Errors of reading make m̂ differ from m, with a variance b. Laplace's method integrates over ln m.

Arrays have the shape (rows of parameters, units, readings). A unit's own quantities have length 1
on the last axis.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from maintlib.distributions import Array
from maintlib.fitting.wear.panel import Panel, arrange
from maintlib.models.degradation.curves import PathModel
from maintlib.models.degradation.paths import AutoWear, Fleet, Path

_PADDING_VARIANCE = 1e12  # so great that the filter ignores a reading that only pads a short path
_MOST_SMOOTHING = 0.8  # the greatest share of a reading's roughness that is put down to error
_LEAST_RATE = 0.05  # a smooth floor on the rough mean rate, since noise can make it 0 or less
_NEWTON_STEPS = 5  # a fixed number keeps the likelihood smooth in the parameters

# These keep a divisor or a variance above 0, as for a unit with one reading or a noiseless path.
_LEAST_ELAPSED = 1e-9
_LEAST_RATE_VARIANCE = 1e-12
_TINY = 1e-30

_LEAST_PROBABILITY = 1e-300  # the normal quantile of 0 is infinite
_SHORT_OF_LIMIT = 1 - 1e-9  # a unit in service has at most this share of the limit's wear


class Estimate(NamedTuple):
    """A normal distribution for an unknown quantity."""

    mean: Array
    deviation: Array


class Filtered(NamedTuple):
    """What the readings say under each row of parameters."""

    log_likelihood: Array  # of all units together
    residuals: Array  # of each step, standardised
    straightened: Estimate  # each unit's true g(wear) at its last reading
    log_rate: Estimate  # each unit's ln r


class _Observations(NamedTuple):
    """The readings on the straightened scale."""

    values: Array  # y
    variances: Array  # R
    slopes: Array  # g', which converts a density of y to one of the reading


class _RatePrior(NamedTuple):
    """The distribution of ln m before the readings: N(-w / 2, σ² + w)."""

    process_variance: Array  # w
    variance: Array  # σ² + w

    def offset(self, log_rate: Array) -> Array:
        """Return the excess of ln m over its mean."""
        return log_rate + self.process_variance / 2


class _Innovations(NamedTuple):
    """The output of the Kalman filter."""

    of_readings: Array  # standardised, for each step
    of_clock: Array
    variances: Array  # F, by whose root they were divided
    last_reading: Array  # the filtered y at the last reading
    last_clock: Array  # the filtered Λ there
    last_variance: Array  # P there


class _RatePosterior(NamedTuple):
    """Laplace's normal approximation to the distribution of ln m, given the readings."""

    mode: Array
    precision: Array
    linearised_at: Array  # the m at which the precision was taken


def filter_paths(model: PathModel, panel: Panel) -> Filtered:
    """Return the likelihood of all paths, and each unit's present wear and own rate."""
    observed = _straighten_readings(model, panel)
    clock = model.clock(panel.ages)
    elapsed = _rise(clock) + _LEAST_ELAPSED  # T

    # 1. The distribution of the mean rate.
    process_variance = np.log1p(model.scatter / elapsed)
    prior = _RatePrior(process_variance, model.unit_spread**2 + process_variance)

    # 2. The variance of the course.
    rough_rate = _rough_rate(model, observed, elapsed, prior)
    diffusion = rough_rate**2 * model.scatter / (1 + model.scatter / elapsed)  # v

    # 3. Generalised least squares for the mean rate.
    innovations = _kalman_filter(observed, clock, diffusion)
    information = _sum_steps(innovations.of_clock**2) + _TINY
    estimate = _sum_steps(innovations.of_readings * innovations.of_clock) / information  # m̂
    residuals = innovations.of_readings - estimate * innovations.of_clock
    # Of the variance of m̂, the part v / T is the random walk's own, which belongs to m.
    error_variance = np.maximum(1 / information - diffusion / elapsed, _LEAST_RATE_VARIANCE)  # b

    # 4. Laplace's method. A deviance is -2 times a log-likelihood.
    posterior = _rate_posterior(estimate, error_variance, prior, rough_rate)
    rate_deviance = (estimate - np.exp(posterior.mode)) ** 2 / error_variance
    rate_deviance += prior.offset(posterior.mode) ** 2 / prior.variance
    rate_deviance += np.log(error_variance * prior.variance * posterior.precision * information)

    log_normaliser = np.log(2 * np.pi * innovations.variances / observed.slopes[..., 1:] ** 2)
    course_deviance = (residuals**2 + log_normaliser) * panel.stepped
    deviance = course_deviance.sum(axis=(1, 2)) + rate_deviance.sum(axis=(1, 2))
    return Filtered(
        log_likelihood=-deviance / 2,
        residuals=residuals,
        straightened=_present_wear(innovations, clock, posterior),
        log_rate=_own_rate(model, prior, posterior),
    )


def _rise(values: Array) -> Array:
    return values[..., -1:] - values[..., :1]


def _sum_steps(values: Array) -> Array:
    return values.sum(axis=-1, keepdims=True)


def _straighten_readings(model: PathModel, panel: Panel) -> _Observations:
    """Linearise g at an estimate x̂ of the true wear: its slope at a noisy reading would be noisy.

    y = g(x̂) + g'(x̂) (reading - x̂),    R = (e g'(x̂))²

    The error, reading - x̂, is estimated by its regression on the reading's roughness.
    """
    mean_square = (panel.roughness**2).sum() / panel.read.sum()
    share = np.minimum(model.error**2 / (mean_square + _TINY), _MOST_SMOOTHING)
    errors = panel.roughness * share
    straightened, slopes = model.wear_map.straighten(panel.wear - errors)

    variances = np.where(panel.read, (model.error * slopes) ** 2, _PADDING_VARIANCE)
    starts_new = panel.wear[:, 0] == 0  # which is known, and not measured
    variances[:, starts_new, 0] = 0
    return _Observations(straightened + slopes * errors, variances, slopes)


def _rough_rate(
    model: PathModel, observed: _Observations, elapsed: Array, prior: _RatePrior
) -> Array:
    """Estimate m from the first and last readings, shrunk towards 1 as far as they may err."""
    rate = _rise(observed.values) / elapsed
    first_variance = observed.variances[..., :1]
    last_variance = (model.error * observed.slopes[..., -1:]) ** 2  # never that of padding
    variance = (first_variance + last_variance) / elapsed**2
    shrunk = (rate * prior.variance + variance) / (prior.variance + variance)
    return np.hypot(shrunk, _LEAST_RATE)


def _kalman_filter(observed: _Observations, clock: Array, diffusion: Array) -> _Innovations:
    """Filter a random walk that is read with error. At each reading:

    predict   P⁻ = P + v ΔΛ
    compare   innovation = y - level,    with the variance F = P⁻ + R
    update    K = P⁻ / F,    level = level + K × innovation,    P = K R

    The gain K does not depend on the values, so the readings and the clock are filtered together.
    """
    series = np.array([observed.values, clock])
    step_variances = diffusion * np.diff(clock)

    level = series[..., 0]
    level_variance = observed.variances[..., 0]
    innovations = []
    innovation_variances = []
    for reading in range(1, clock.shape[-1]):
        error_variance = observed.variances[..., reading]
        predicted_variance = level_variance + step_variances[..., reading - 1]
        innovation = series[..., reading] - level
        innovation_variance = predicted_variance + error_variance
        gain = predicted_variance / innovation_variance
        level = level + gain * innovation
        level_variance = gain * error_variance
        innovations.append(innovation)
        innovation_variances.append(innovation_variance)

    variances = np.stack(innovation_variances, axis=-1)
    of_readings, of_clock = np.stack(innovations, axis=-1) / np.sqrt(variances)
    last_reading, last_clock = level[..., None]
    last_variance = level_variance[..., None]
    return _Innovations(of_readings, of_clock, variances, last_reading, last_clock, last_variance)


def _rate_posterior(
    estimate: Array, error_variance: Array, prior: _RatePrior, rough_rate: Array
) -> _RatePosterior:
    """Find the ln m that minimises the following, by Gauss-Newton steps of at most 1.

    (m̂ - m)² / b + (ln m + w / 2)² / (σ² + w)
    """
    mode = np.log(rough_rate)
    for _ in range(_NEWTON_STEPS):
        rate = np.exp(mode)
        precision = rate**2 / error_variance + 1 / prior.variance
        towards_estimate = rate * (estimate - rate) / error_variance
        gradient = towards_estimate - prior.offset(mode) / prior.variance
        mode = mode + (gradient / precision).clip(-1, 1)
    return _RatePosterior(mode, precision, rate)


def _present_wear(innovations: _Innovations, clock: Array, posterior: _RatePosterior) -> Estimate:
    """Return the true g(wear) at the last reading.

    The filter knows of no drift, so it lags behind a rising path. Its lag on the clock tells by how
    much: g(wear) = filtered y + m (Λ - filtered Λ).
    """
    lag = clock[..., -1:] - innovations.last_clock
    mean = innovations.last_reading + np.exp(posterior.mode) * lag
    drift_variance = (posterior.linearised_at * lag) ** 2 / posterior.precision
    variance = innovations.last_variance + drift_variance + _TINY
    return Estimate(mean, np.sqrt(variance))


def _own_rate(model: PathModel, prior: _RatePrior, posterior: _RatePosterior) -> Estimate:
    """Return ln r, by its regression on ln m. The rest of ln m was chance, and will not last.

    ln r ~ N(ρ (ln m + w / 2), ρ w + ρ² Var ln m),    ρ = σ² / (σ² + w)
    """
    share = model.unit_spread**2 / prior.variance
    mean = share * prior.offset(posterior.mode)
    variance = share * prior.process_variance + share**2 / posterior.precision
    return Estimate(mean, np.sqrt(variance))


def present_state(
    wear: AutoWear, paths: Sequence[Path], draws: int, generator: np.random.Generator
) -> Fleet:
    """Draw the state of recorded units, given their readings and that they have not worn out."""
    model = wear.model(draws)
    panel = arrange(paths, wear.mean_rate)
    filtered = filter_paths(model, panel)

    uniform = _stratified_uniform(draws, generator)
    straightened = _quantile_below(filtered.straightened, model.wear_map.limit, uniform)

    uniform = _stratified_uniform(draws, generator)
    log_rates = filtered.log_rate.mean + filtered.log_rate.deviation * ndtri(uniform)
    return Fleet(model, straightened, np.exp(log_rates), panel.ages[:, -1:])


def _stratified_uniform(draws: int, generator: np.random.Generator) -> Array:
    """Return the middles of equal parts of (0, 1) in random order, as in a Latin hypercube."""
    return (generator.permutation(draws)[:, None, None] + 0.5) / draws


def _quantile_below(normal: Estimate, limit: Array, probability: Array) -> Array:
    """Return quantiles of a normal distribution that is truncated at `limit`, raised to 0."""
    below_limit = ndtr((limit - normal.mean) / normal.deviation)
    probability = np.maximum(probability * below_limit, _LEAST_PROBABILITY)
    quantile = normal.mean + normal.deviation * ndtri(probability)
    return np.clip(quantile, 0, limit * _SHORT_OF_LIMIT)
