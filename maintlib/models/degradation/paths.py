"""Random degradation paths under the general model, `kind: auto`.

The model is g(wear) = r G(Λ(age)); `curves` explains its parts. Take a unit of age a, with the own
rate r. In a further time t its straightened wear rises by a gamma amount, with

    shape = (Λ(a + t) - Λ(a)) / s,    scale = r s

Since wear never falls, the unit passes a level within t if that one rise is enough. So the
distribution of its remaining useful life is a gamma tail, and needs no simulation.

The parameters are not known exactly. `AutoWear` holds draws from their posterior distribution, and
every forecast is a mean over the draws. `maintlib.fitting.wear.posterior` makes them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np
from scipy.special import gammaincc

from maintlib._text import number, percent
from maintlib.distributions import Array
from maintlib.models.degradation.curves import (
    LOG_ACCELERATION_SD,
    ExtrapolatedMap,
    Parameter,
    ParisMap,
    PathModel,
    path_model,
)
from maintlib.models.degradation.kernel import Floats

Path: TypeAlias = tuple[Array, Array]  # a unit's times, and its wear as read

DRAWS = 512  # from the posterior distribution

_LEAST_SHAPE = 1e-300  # the gamma tail needs a positive shape, even when no time passes
_NEAR_LIMIT = 0.99  # records that reach this wear leave nothing to extrapolate

# The description of a fit names a feature whose posterior probability is above its threshold. The
# last two are always in the model, and the prior alone makes them likely, so they need more.
_NAMED_ABOVE = {
    "running_in": 0.75,
    "power": 0.75,
    "acceleration": 0.75,
    "unit_spread": 0.9,
    "error": 0.9,
}


@dataclass(frozen=True, eq=False)
class Fleet:
    """The present state of some units under each draw. Arrays broadcast to (draws, units, 1)."""

    model: PathModel
    straightened: Array  # g(wear)
    rates: Array  # r
    ages: Floats  # a

    def _shapes(self, times: Floats) -> Array:
        """Return the gamma shape of the rise within each time: (Λ(a + t) - Λ(a)) / s."""
        clock = self.model.clock
        elapsed = clock(self.ages + times) - clock(self.ages)
        return elapsed / self.model.scatter

    def passage_probability(self, times: Floats, level: Array) -> Array:
        """Return the probability that each unit passes a straightened `level` within each time.

        P = Q(shape, (level - g(wear)) / (r s)),  averaged over the draws

        Q is the regularised upper incomplete gamma function.
        """
        shapes = self._shapes(times) + _LEAST_SHAPE
        scale = self.rates * self.model.scatter
        remaining = np.maximum(level - self.straightened, 0)
        return gammaincc(shapes, remaining / scale).mean(axis=0)

    def wear_out_probability(self, times: Floats) -> Array:
        """Return the probability that each unit wears out within each time."""
        return self.passage_probability(times, self.model.wear_map.limit)

    def paths(self, times: Array, generator: np.random.Generator) -> Array:
        """Draw the true wear at increasing times from now, shaped (draws, units, times)."""
        draws, units, _ = self.rates.shape
        step_shapes = np.diff(self._shapes(times), prepend=0).clip(min=0)
        steps = generator.standard_gamma(step_shapes, (draws, units, len(times)))
        scale = self.rates * self.model.scatter
        straightened = self.straightened + scale * steps.cumsum(axis=2)
        return self.model.wear_map.wear(straightened)


@dataclass(frozen=True, eq=False, repr=False)
class AutoWear:
    """Wear as `kind: auto` fits it.

    Its draws carry the uncertainty of the parameters and of the paths' shape.

    Attributes
    ----------
    rate : float
        One over the median life.
    support : mapping
        The posterior probability of `acceleration`, `running_in` and a `power` of age; that units'
        own rates differ by over 5 % (`unit_spread`); and that a reading's `error` is over a third
        of the scatter of a typical step.
    """

    kind: ClassVar[str] = "auto"
    draws: Array  # a row for each draw, and a column for each `Parameter`
    span: float  # the typical age at a unit's last reading
    reach: float  # the typical wear by then
    highest: float  # the highest reading of all
    mean_rate: float  # the mean wear rate in the records
    support: dict[str, float]

    def model(self, draws: int = DRAWS) -> PathModel:
        # Where more draws are asked for than the fit has, they repeat.
        rows = np.arange(draws) % DRAWS
        model = path_model(self.draws[rows], self.span, self.reach)
        if self.highest >= _NEAR_LIMIT:
            return model

        # The seed is fixed, so that a draw departs from its curve alike in every forecast.
        normal = np.random.default_rng(1).standard_normal((DRAWS, 1, 1))
        log_departure = LOG_ACCELERATION_SD * (1 - self.highest) * normal[rows]
        assert isinstance(model.wear_map, ParisMap)
        wear_map = ExtrapolatedMap(model.wear_map, self.highest, log_departure)
        return replace(model, wear_map=wear_map)

    def fleet(
        self, draws: int, units: int, generator: np.random.Generator, wear: float = 0.0
    ) -> Fleet:
        """Draw units of which only their present wear is known.

        Each is given the age a at which its mean path reaches that wear: r Λ(a) = g(wear).
        """
        model = self.model(draws)
        normal = generator.standard_normal((draws, units, 1))
        rates = np.exp(model.unit_spread * normal)
        straightened = model.wear_map.straighten(wear).value
        ages = model.clock.age_at(straightened / rates) if wear else 0.0
        return Fleet(model, straightened, rates, ages)

    def sample_paths(
        self,
        times: Array,
        draws: int,
        units: int,
        generator: np.random.Generator,
        *,
        measured: bool = False,
    ) -> Array:
        """Draw new units' true or `measured` wear at increasing `times`.

        The result has the shape (draws, units, times).
        """
        fleet = self.fleet(draws, units, generator)
        wear = fleet.paths(np.asarray(times, dtype=float), generator)
        if measured:
            return generator.normal(wear, self.errors(draws)[:, None, None])
        return wear

    def errors(self, draws: int) -> Array:
        """Return each draw's standard deviation of a reading's error, on the scale of wear."""
        return self.model(draws).error.ravel()

    def faster(self, factor: float) -> "AutoWear":
        """Return the model under which the same wear takes 1 / `factor` of the time."""
        return replace(self, span=self.span / factor, mean_rate=self.mean_rate * factor)

    @cached_property
    def rates(self) -> Array:
        """One over the median life in each draw.

        A gamma median is about the mean less a third of the scale. So the median life t solves
        Λ(t) - s / 3 = g(1).
        """
        model = self.model()
        lives = model.clock.age_at(model.wear_map.limit + model.scatter / 3)
        return 1 / lives.ravel()

    @property
    def rate(self) -> float:
        return float(np.median(self.rates))

    def to_dict(self) -> dict[str, Any]:
        """Return posterior medians.

        `acceleration` is the factor by which wear itself multiplies the speed of wear.
        """
        return {"kind": self.kind, "rate": self.rate, **self._medians(), "support": self.support}

    def _medians(self) -> dict[str, float]:
        model = self.model()
        acceleration = np.exp(self.draws[:, Parameter.LOG_ACCELERATION])
        return {
            "acceleration": float(np.median(acceleration)),
            "unit_spread": float(np.median(model.unit_spread)),
            "error": float(np.median(model.error)),
        }

    def __repr__(self) -> str:
        medians = self._medians()
        power = number(float(np.median(self.model().clock.power)), 2)
        acceleration = number(medians["acceleration"], 2)
        unit_spread = percent(medians["unit_spread"], 2)
        error = percent(medians["error"], 2)
        features = {
            "running_in": "running-in",
            "power": f"growth as age to the power {power}",
            "acceleration": f"a speed that wear multiplies by {acceleration} from new to worn out",
            "unit_spread": f"rates that differ between units by about {unit_spread}",
            "error": f"readings that err by about {error} of the range",
        }
        named = [text for name, text in features.items() if self.support[name] > _NAMED_ABOVE[name]]
        life = number(1 / self.rate, 3)
        process = f"a gamma process with a median life of {life} in the records' unit of time"
        return "; ".join([process, *named])
