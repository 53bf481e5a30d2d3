"""The general model, `kind: auto`, fitted as draws from its posterior distribution.

    posterior(form, θ) ∝ prior(form) × prior(θ | form) × likelihood(θ)

`priors` has the six forms of path and the priors of their parameters θ. `kalman` has the
likelihood. The draws take three stages:

1. Newton's method finds each form's peak, and a normal approximation there.
2. Importance sampling proposes points from each approximation, and resamples them all together with
   the weights posterior / proposal. So each form is drawn as often as the records support it.
3. Resampling repeats points. A few Metropolis steps spread them out.

The seed is fixed, so the same records always give the same draws.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from maintlib._errors import InputError
from maintlib.distributions import Array, Indices
from maintlib.fitting.wear.kalman import filter_paths
from maintlib.fitting.wear.panel import MOST_STEPS, Panel, arrange, find_idle
from maintlib.fitting.wear.peaks import LogDensity, Peak, find_peak
from maintlib.fitting.wear.priors import FEATURES, FORMS, Form, has_feature, log_prior
from maintlib.models.degradation.curves import Parameter, path_model
from maintlib.models.degradation.paths import DRAWS, AutoWear, Path

_FEWEST_STEPS = 3
# Longer records are thinned out, which bounds the time of a fit.
_MOST_UNITS = 200
_MOST_STEPS_IN_ALL = 1500

_BATCH = 30_000  # rows × readings in one run of the filter, so that its arrays stay small
_IMPOSSIBLE = -1e30  # in place of a log-likelihood that is not finite, so that differences exist

_PROPOSALS = 400  # for each form
_WIDENING = 1.2  # a proposal must be wider than the posterior, to reach its tails
_CAPPED = 5  # so many of the greatest weights are made equal, so that no stray point takes over
_METROPOLIS_STEPS = 3
_METROPOLIS_SCALE = 0.7  # the length of such a step, in standard deviations

_NOTABLE_SPREAD = 0.05  # units whose rates differ by less are as good as alike
_NOTABLE_ERROR = 3  # an error matters if so many times it exceeds the scatter of a step


class _Scales(NamedTuple):
    """The age and the wear that are typical of the records, in which the model measures both."""

    span: float
    reach: float


def fit_paths(paths: Sequence[Path]) -> tuple[AutoWear, Panel]:
    """Fit the general model. Return it, and the readings that it rests on."""
    paths = _informative(paths)
    mean_rate = _mean_rate(paths)
    highest = float(max(wear.max() for _, wear in paths))
    if highest <= 0:
        raise InputError("no reading shows more wear than `new`. Check new and worn_out")

    stride = 1 + (len(paths) - 1) // _MOST_UNITS
    paths = paths[::stride]
    most_steps = min(_MOST_STEPS_IN_ALL // len(paths), MOST_STEPS)
    panel = arrange(paths, mean_rate, most_steps)
    scales = _typical_scales(panel, mean_rate)

    draws = _draw(partial(_log_posterior, panel, scales))
    support = _support(draws, panel, scales)
    return AutoWear(draws, scales.span, scales.reach, highest, mean_rate, support), panel


def _informative(paths: Sequence[Path]) -> list[Path]:
    """Leave out the units that are idle, were read only once, or were worn out from the first."""
    return [
        (times, wear)
        for (times, wear), idle in zip(paths, find_idle(paths), strict=True)
        if not idle and len(times) > 1 and wear[0] < 1
    ]


def _mean_rate(paths: Sequence[Path]) -> float:
    """Return the total rise of wear over the total time, or refuse records that show no wear."""
    steps = sum(len(times) - 1 for times, _ in paths)
    rise = sum(wear[-1] - wear[0] for _, wear in paths)
    duration = sum(times[-1] - times[0] for times, _ in paths)
    if steps < _FEWEST_STEPS or rise <= 0:
        raise InputError(
            f"a fit needs {_FEWEST_STEPS} steps between readings, and wear that rises on the "
            "whole. Check new and worn_out"
        )
    return float(rise / duration)


def _typical_scales(panel: Panel, mean_rate: float) -> _Scales:
    """Return the median age at the last reading, and the median of the units' highest readings."""
    span = float(np.median(panel.ages[:, -1]))
    reach = float(np.median(panel.wear.max(axis=1)))
    # Most units may have hardly worn, but a scale must stay well above 0.
    least_reach = mean_rate * span / 4
    return _Scales(span, min(max(reach, least_reach), 1))


def _log_posterior(panel: Panel, scales: _Scales, rows: Array) -> Array:
    """Return ln likelihood(θ) + ln prior(θ | form) for each row θ."""
    batches = np.array_split(rows, 1 + len(rows) * panel.wear.size // _BATCH)
    values = []
    with np.errstate(all="ignore"):
        for batch in batches:
            model = path_model(batch, scales.span, scales.reach)
            values.append(filter_paths(model, panel).log_likelihood)
    log_likelihood = np.concatenate(values)
    log_likelihood[~np.isfinite(log_likelihood)] = _IMPOSSIBLE
    return log_likelihood + log_prior(rows)


def _draw(log_posterior: LogDensity) -> Array:
    """Return rows of parameters, drawn in the three stages."""
    generator = np.random.default_rng(0)
    peaks = [find_peak(log_posterior, form.prior_mean, form.parameters) for form in FORMS]

    proposals = []
    log_weights = []
    for form, peak in zip(FORMS, peaks, strict=True):
        rows, log_proposal = _propose(form, peak, generator)
        proposals.append(rows)
        log_weights.append(log_posterior(rows) + np.log(form.weight) - log_proposal)
    chosen = _resample(np.concatenate(log_weights), generator)
    draws = np.concatenate(proposals)[chosen]

    form_of_draw = chosen // _PROPOSALS
    axes = np.array([_square(peak.axes) for peak in peaks])
    return _metropolis(log_posterior, draws, axes[form_of_draw], generator)


def _propose(form: Form, peak: Peak, generator: np.random.Generator) -> tuple[Array, Array]:
    """Draw rows from the widened normal approximation. Return them, and their log-density."""
    offsets = _WIDENING * generator.standard_normal((_PROPOSALS, len(form.parameters)))
    rows = peak.point + offsets @ peak.axes.T

    exponent = -(offsets**2).sum(axis=1) / (2 * _WIDENING**2)
    _, log_volume = np.linalg.slogdet(_WIDENING * np.sqrt(2 * np.pi) * peak.axes[form.parameters])
    return rows, exponent - log_volume


def _resample(log_weights: Array, generator: np.random.Generator) -> Indices:
    """Choose proposals at random, in proportion to their capped weights."""
    weights = softmax(log_weights)
    cap = np.sort(weights)[-_CAPPED]
    weights = np.minimum(weights, cap)
    return generator.choice(len(weights), DRAWS, p=weights / weights.sum())


def _square(axes: Array) -> Array:
    """Add axes of length 0 for the parameters that a form lacks, so that all forms stack."""
    parameters, free = axes.shape
    return np.pad(axes, ((0, 0), (0, parameters - free)))


def _metropolis(
    log_posterior: LogDensity, draws: Array, axes: Array, generator: np.random.Generator
) -> Array:
    """Move each draw by a random walk along the `axes` of its own form.

    A step is accepted with the probability min(1, posterior after / posterior before).
    """
    current = log_posterior(draws)
    for _ in range(_METROPOLIS_STEPS):
        normal = generator.standard_normal((DRAWS, len(Parameter), 1))
        trials = draws + _METROPOLIS_SCALE * (axes @ normal)[..., 0]
        proposed = log_posterior(trials)
        log_uniform = -generator.standard_exponential(DRAWS)
        accepted = proposed - current > log_uniform
        draws = np.where(accepted[:, None], trials, draws)
        current = np.where(accepted, proposed, current)
    return draws


def _support(draws: Array, panel: Panel, scales: _Scales) -> dict[str, float]:
    """Return the posterior probability of each feature: the share of the draws that have it."""
    model = path_model(draws, scales.span, scales.reach)
    steps_per_unit = panel.stepped.sum() / len(panel.wear)
    step_scatter = scales.reach * np.sqrt(model.scatter / steps_per_unit)

    present = {name: has_feature(draws, name) for name in FEATURES}
    present["unit_spread"] = model.unit_spread > _NOTABLE_SPREAD
    present["error"] = _NOTABLE_ERROR * model.error > step_scatter
    return {name: float(mask.mean()) for name, mask in present.items()}
