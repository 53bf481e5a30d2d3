"""The study of where a unit's wear will be."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, TypeAdapter, field_validator

from maintlib._errors import InputError
from maintlib._inputs import (
    Label,
    NonNegative,
    Positive,
    Schema,
    Share,
    read_by,
    validate,
)
from maintlib._text import chance, counted, number, percent
from maintlib.distributions import Array
from maintlib.fitting.wear.fit import WearFit
from maintlib.fitting.wear.remaining_life import UnitLife, remaining_lives
from maintlib.models.degradation.kernel import WearForecast, probabilities, wear_forecast
from maintlib.models.degradation.paths import AutoWear
from maintlib.numerics.confidence import central_interval
from maintlib.studies.result import Result, unstored
from maintlib.studies.schema import Context, Study
from maintlib.studies.sensitivity import halved_and_doubled
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.wear import FEW_UNITS, FittedWear, GivenWearFit

_FIGURES = ("survival", "probability", "mean_state")
_MATERIAL = 0.05  # a difference between two probabilities that could change a decision
_STRETCH = 1.25  # how far beyond the wear of two recorded units a forecast may reach
_RATE: TypeAdapter[float] = TypeAdapter(NonNegative)


class FittedRate(FittedWear):
    """A wear rate fitted to inspection records: a unit, a time and a measurement in each row."""

    kind: Literal["baranov", "auto"] = Field(
        "baranov",
        description="Baranov's kernel, or `auto` for paths of the shape that the records show.",
    )


def _read_rate(given: Any, context: Any) -> Any:
    if isinstance(given, WearFit) and given.wear.kind in ("baranov", "auto"):
        return GivenWearFit(given)
    return (
        validate(FittedRate, given)
        if isinstance(given, dict | FittedRate)
        else _RATE.validate_python(given)
    )


@dataclass(frozen=True)
class ModeForecast(WearForecast):
    """The forecast under another mode of use."""

    name: str


@dataclass(frozen=True, kw_only=True)
class BaranovResult(WearForecast, Result):
    """Where the wear will be.

    Attributes
    ----------
    probability : float
        Of still working, with wear in the interval. This is the corrected kernel, and the figure to use.
    survival : float
        The probability of still working, at any wear.
    mean_state : float
        The mean wear, failures aside.
    conditional_probability : float
        Of wear in the interval, failures aside: the paper's (8).
    endpoint_probability : float
        The paper's (15), read consistently. It takes the hazard at the interval's upper end, so it is too low.
    start : float
        The wear after the restoration.
    wear_rate : float
        The rate used, given or fitted. Under `auto` it is one over the median life, as is a mode's.
    modes : list
        For each mode of use: its `name`, and the first six keys above.
    fit : mapping
        For a fitted rate: `rate`, `rate_interval`, `interval_method`, `log_likelihood`, `aic`, `units`, `steps`,
        the checks `trend` and `persistence`, and `candidates`, which sets two other processes beside Baranov's.
        Under `auto`, `wear` has the `acceleration`, `unit_spread` and `error` found, and the `support` for each shape.
    uncertainty : mapping
        For a fitted rate: the range of `probability`, `survival` and `mean_state` over its interval, at `confidence`.
    units : list
        For records: each `unit` in service, the most urgent first, with the `time` and `reading` last recorded,
        its estimated `wear`, its median remaining `life` with a 95 % `interval`, and its `chance` of wearing out within
        `time` of that reading. These come from `auto` whatever the kind, since Baranov's wear never reaches 1.
    """

    wear_rate: float
    modes: tuple[ModeForecast, ...]
    fit: WearFit | None
    uncertainty: Uncertainty | None
    units: tuple[UnitLife, ...]
    auto: AutoWear | None = (
        unstored()
    )  # the fit of that kind, whose paths then replace the kernel's wear

    def verdict(self) -> str:
        low, high = self.study.interval
        return (
            f"After {self.labels.time(self.study.time)} the chance that the unit still works is "
            f"{self.chance(self.survival)}. The chance that it works with wear between {number(low)} and "
            f"{number(high)} is {self.chance(self.probability)}."
        )

    def chance(self, *probabilities: float) -> str:
        """Word a probability or a range, without digits that do not matter or that draws cannot give."""
        if self.auto:
            words = [
                "over 99.9 %" if p > 0.999 else "under 0.1 %" if p < 0.001 else percent(p, 2)
                for p in probabilities
            ]
        else:
            digits = 2 if self.fit else 3
            words = [
                percent(p, digits) if p > 1e-9 or p == 0 else "under 1e-7 %" for p in probabilities
            ]
        return " to ".join(dict.fromkeys(words))

    def histogram(self, cuts: Array) -> list[Array]:
        """Return the probability of wear between each two cuts: with failures aside, and of still working there."""
        hazard, time = self.study.failure_rate, self.study.time
        if self.auto is None:
            return [
                probabilities(self.wear_rate, rate, self.start, time, cuts) for rate in (0, hazard)
            ]
        wear, alive = _draw_ends(self.auto, hazard, self.start, time)
        return [
            np.histogram(wear, cuts, weights=weights)[0] / wear.size for weights in (None, alive)
        ]

    def forecast(self, **changes: Any) -> WearForecast:
        """Return the forecast with some keys changed, such as `time`."""
        return self.study.forecast(self.auto, **{"wear_rate": self.wear_rate} | changes)


def _draw_ends(
    auto: AutoWear, failure_rate: float, start: float, time: float
) -> tuple[Array, Array]:
    """Draw the wear after a time, a row for each draw of the fit, and the chance of working at that wear."""
    generator = np.random.default_rng(0)
    wear = auto.fleet(200, 1000, generator, start).paths(np.array([time]), generator)[..., 0]
    wear = wear.clip(np.nextafter(start, 1), 1)
    return wear, np.where(
        wear < 1, np.exp(-failure_rate * time / np.maximum(1 - wear, 1e-200)), 0.0
    )


def _draw_figures(auto: AutoWear, start: float, keys: dict[str, Any]) -> dict[str, Array]:
    """Return the figures of a forecast under each draw of the fit."""
    wear, alive = _draw_ends(auto, keys["failure_rate"], start, keys["time"])
    (low, high), exposure = keys["interval"], keys["failure_rate"] * keys["time"]
    inside = (low < wear) & (wear <= high)
    endpoint = inside * (wear < 1) * np.exp(-exposure / max(1 - high, 1e-200))
    figures = {
        "conditional_probability": inside,
        "endpoint_probability": endpoint,
        "probability": inside * alive,
    }
    return {
        key: values.mean(axis=1)
        for key, values in (figures | {"survival": alive, "mean_state": wear}).items()
    }


class Mode(Schema):
    """Another way to use the unit. A key left out keeps the study's own value."""

    name: Label = Field(description="The name of the mode.")
    wear_rate: NonNegative | None = Field(None, description="Its wear rate.")
    failure_rate: NonNegative | None = Field(None, description="Its hazard for a new unit.")
    restores: Share | None = Field(None, description="The share of the wear that it removes first.")


class BaranovStudy(Study):
    """How worn will a unit be after a given time, and will it still work?"""

    display = "degradation"

    wear_rate: Annotated[Any, read_by(_read_rate, NonNegative, FittedRate)] = Field(
        description="The rate μ at which what remains wears away, or inspection records to fit it to."
    )
    failure_rate: NonNegative = Field(
        description="The hazard λ of a new unit. At wear z it is λ / (1 - z)."
    )
    state: Share = Field(description="The wear now: 0 is new, and 1 is worn out.")
    time: Positive = Field(description="How far ahead to look.")
    interval: list[Share] = Field(
        min_length=2, max_length=2, description="The range of wear to ask about: `[a, b]`."
    )
    restores: Share = Field(
        0.0, description="The share of the wear that a restoration removes first."
    )
    modes: list[Mode] | None = Field(
        None, max_length=100, description="Other ways to use the unit, to compare."
    )

    @field_validator("interval")
    @classmethod
    def _ordered(cls, interval: list[float]) -> list[float]:
        if interval[0] > interval[1]:
            raise ValueError("the lower level of wear comes first")
        return interval

    def forecast(self, auto: AutoWear | None, wear_rate: float, **changes: Any) -> WearForecast:
        """Forecast by Baranov's kernel, or with his chance of survival on the paths of `auto`."""
        keys = {
            key: getattr(self, key)
            for key in ("failure_rate", "state", "time", "interval", "restores")
        } | changes
        ahead = wear_forecast(wear_rate=wear_rate, **keys)
        if auto is None or wear_rate == 0:
            return ahead
        figures = _draw_figures(auto.faster(wear_rate / auto.rate), ahead.start, keys)
        return WearForecast(
            start=ahead.start, **{key: float(draws.mean()) for key, draws in figures.items()}
        )

    def solve(self, context: Context) -> BaranovResult:
        given, fit = context.resolve(self.wear_rate, "wear_rate"), context.fits.get("wear_rate")
        rate, auto = fit.rate if fit else given, given if isinstance(given, AutoWear) else None
        ahead, modes = self.forecast(auto, rate), []
        for n, mode in enumerate(self.modes or ()):
            changes = {"wear_rate": rate} | mode.model_dump(exclude={"name"}, exclude_none=True)
            try:
                modes.append(ModeForecast(**vars(self.forecast(auto, **changes)), name=mode.name))
            except InputError as error:
                raise InputError(f"modes.{n}: {error}") from None
        if self.interval[1] <= ahead.start:
            start = number(ahead.start)
            context.warnings.append(
                f"Wear starts at {start} and never falls, so it cannot end in the interval."
            )
        result = BaranovResult(
            **vars(ahead),
            wear_rate=rate,
            modes=tuple(modes),
            fit=fit,
            uncertainty=self._intervals(fit, ahead.start) if fit else None,
            units=remaining_lives(fit, self.time) if fit else (),
            auto=auto,
        )
        if fit:
            self._check(result, fit, context)
        return result

    def _check(self, result: Any, fit: WearFit, context: Context) -> None:
        general = result
        if fit.auto and not fit.is_auto:
            general = self.forecast(fit.auto, fit.auto.rate)
            key = max(
                ("survival", "probability"),
                key=lambda key: abs(getattr(general, key) - getattr(result, key)),
            )
            own, other = getattr(result, key), getattr(general, key)
            what = "working" if key == "survival" else "working within the interval"
            found = f"Baranov's kernel puts the chance of {what} at {chance(own)}, and `kind: auto` at {chance(other)}."
            if abs(own - other) <= _MATERIAL:
                context.check("distribution", True, f"{found} The difference is small.")
            elif fit.warnings or (fit.records.peaks[0] >= 1 and key == "survival"):
                context.check(
                    "distribution",
                    False,
                    f"{found} The records speak against the kernel: use `auto`.",
                )
            else:
                context.check("distribution", True, f"{found} The records fit the kernel.")
        low, high = max(result.uncertainty.probability, result.uncertainty.survival, key=np.ptp)
        found = f"With {counted(fit.units, 'unit')}, the least certain chance is {result.chance(low, high)}."
        enough = fit.units >= FEW_UNITS and high - low <= 0.35
        context.check("sample_size", enough, found, "Records of more units would settle it.")
        reached = min(fit.records.peaks[:2])
        whose = "The readings of at least two units" if fit.units > 1 else "The readings"
        seen = f"{whose} go as far as about {number(fit.gauge.measurement(reached), 3)}"
        beyond = {
            "the forecast": general.mean_state,
            "each unit's remaining life": bool(result.units),
        }
        if listed := " and ".join(
            name for name, wear in beyond.items() if wear > _STRETCH * reached
        ):
            found = f"{seen}. Much greater wear decides {listed}, and it may speed up there."
            context.check(
                "extrapolation",
                False,
                found,
                f"Follow a few units to near {number(fit.gauge.worn_out)}.",
            )
        else:
            context.check("extrapolation", True, f"{seen}, which covers the forecast.")

    def variations(self, result: BaranovResult) -> Iterator[tuple[str, dict[str, float]]]:
        for factor, word in (
            ((0.8, "20 % slower"), (1.2, "20 % faster")) if result.wear_rate else ()
        ):
            yield f"Wear were {word}", {"wear_rate": factor * result.wear_rate}
        yield from halved_and_doubled(self, {"failure_rate": "The hazard were {} as great"})
        if result.start:
            yield (
                "Half of the wear at the start were removed",
                {"state": result.start, "restores": 0.5},
            )

    def judge(self, result: BaranovResult, inputs: dict[str, float]) -> dict[str, Any]:
        ahead = result.forecast(**inputs)
        return {key: getattr(ahead, key) for key in _FIGURES}

    def _intervals(self, fit: WearFit, start: float) -> Uncertainty:
        if fit.is_auto:
            draws = _draw_figures(fit.wear, start, vars(self))
            return Uncertainty(
                samples=None, **{key: central_interval(draws[key]) for key in _FIGURES}
            )
        # The probability of an interval can peak between the two ends.
        forecasts = [
            vars(self.forecast(None, rate)) for rate in np.geomspace(*fit.rate_interval, 21)
        ]
        columns = {key: [one[key] for one in forecasts] for key in _FIGURES}
        return Uncertainty(
            samples=None, **{key: (min(values), max(values)) for key, values in columns.items()}
        )
