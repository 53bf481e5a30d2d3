"""The prior distribution of the general model, over its forms and their parameters.

A path may accelerate with wear or not. Its clock may be steady, have running-in, or be a power of
age. That makes six forms. Every form has the rate, the scatter, the units' spread and the error.

Each parameter of a form has a normal prior. A parameter that the form lacks is held at a value that
switches its feature off, so one row of nine numbers describes a path of any form.

Ages and wear are scaled by values typical of the records, so these priors hold in any units.
"""

from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array, Mask
from maintlib.models.degradation.curves import LOG_ACCELERATION_SD, Parameter


class _Prior(NamedTuple):
    """A parameter's normal prior, and its value in a form that lacks it."""

    mean: float
    deviation: float
    absent: float = 0.0


_PRIORS = {
    Parameter.LOG_RATE: _Prior(0.0, 2.0),
    Parameter.LOG_SCATTER: _Prior(-4.0, 2.5),
    Parameter.LOG_UNIT_SPREAD: _Prior(-2.3, 1.5),
    Parameter.LOG_ERROR: _Prior(-4.6, 2.0),
    # At exactly A = 0 the wear map would divide 0 by 0.
    Parameter.LOG_ACCELERATION: _Prior(1.0, LOG_ACCELERATION_SD, absent=1e-9),
    Parameter.PARIS_ROOT: _Prior(0.6, 0.5, absent=0.6),
    Parameter.LOG_RUNNING_IN: _Prior(-1.6, 1.2, absent=-np.inf),
    Parameter.LOG_RUNNING_IN_TIME: _Prior(-1.9, 1.0, absent=0.0),
    Parameter.LOG_POWER: _Prior(0.0, 0.5, absent=0.0),
}
_MEANS = np.array([_PRIORS[parameter].mean for parameter in Parameter])
_DEVIATIONS = np.array([_PRIORS[parameter].deviation for parameter in Parameter])
_ABSENT = np.array([_PRIORS[parameter].absent for parameter in Parameter])

_ALWAYS = [
    Parameter.LOG_RATE,
    Parameter.LOG_SCATTER,
    Parameter.LOG_UNIT_SPREAD,
    Parameter.LOG_ERROR,
]
FEATURES = {
    "acceleration": [Parameter.LOG_ACCELERATION, Parameter.PARIS_ROOT],
    "running_in": [Parameter.LOG_RUNNING_IN, Parameter.LOG_RUNNING_IN_TIME],
    "power": [Parameter.LOG_POWER],
}


class Form(NamedTuple):
    """A form of path: its features, and its prior probability, up to a common factor."""

    features: list[str]
    weight: float

    @property
    def parameters(self) -> list[Parameter]:
        """The parameters that are free in this form."""
        return _ALWAYS + [parameter for name in self.features for parameter in FEATURES[name]]

    @property
    def prior_mean(self) -> Array:
        """A whole row, with each free parameter at its prior mean."""
        row = _ABSENT.copy()
        row[self.parameters] = _MEANS[self.parameters]
        return row


FORMS = [
    Form([], 0.6),
    Form(["running_in"], 0.25),
    Form(["power"], 0.15),
    Form(["acceleration"], 0.6),
    Form(["acceleration", "running_in"], 0.25),
    Form(["acceleration", "power"], 0.15),
]


def log_prior(rows: Array) -> Array:
    """Return the logarithm of each row's prior density, within its form.

    A parameter counts as absent if it has exactly its absent value. So do ln k, q and ln b at their
    prior means, where the density therefore has a false spike. With few readings, a climb that
    starts there may stay there.
    """
    squares = ((rows - _MEANS) / _DEVIATIONS) ** 2
    deviances = squares + np.log(2 * np.pi * _DEVIATIONS**2)
    return -np.where(rows == _ABSENT, 0, deviances).sum(axis=1) / 2


def has_feature(rows: Array, name: str) -> Mask:
    """Mark the rows whose form has one of the `FEATURES`."""
    parameter = FEATURES[name][0]
    return rows[:, parameter] != _ABSENT[parameter]
