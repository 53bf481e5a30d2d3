"""The keys of a forecast of wear, and how it is solved."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, TypeAdapter, field_validator

from maintlib._errors import InputError
from maintlib._inputs import Label, NonNegative, Positive, Schema, Share, read_by, validate
from maintlib._text import number
from maintlib.fitting.wear.fit import WearFit
from maintlib.fitting.wear.remaining_life import remaining_lives
from maintlib.models.degradation.kernel import WearForecast, wear_forecast
from maintlib.models.degradation.monte_carlo import forecast_by_draw
from maintlib.models.degradation.paths import AutoWear
from maintlib.numerics.confidence import central_interval
from maintlib.studies.degradation.checks import check_extrapolation, check_kernel, check_sample_size
from maintlib.studies.degradation.result import BaranovResult, ModeForecast
from maintlib.studies.schema import Context, Study
from maintlib.studies.sensitivity import halved_and_doubled
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.wear import FittedWear, GivenWearFit

_KEYS = ("failure_rate", "state", "time", "interval", "restores")  # that `wear_forecast` takes
_FIGURES = ("survival", "probability", "mean_state")  # that have intervals and sensitivities
# A probability can peak between the ends of the rate's interval, so rates inside it are tried too.
_RATES_TRIED = 21
_GIVEN_RATE: TypeAdapter[float] = TypeAdapter(NonNegative)


class FittedRate(FittedWear):
    """A wear rate fitted to inspection records: a unit, a time and a measurement in each row."""

    kind: Literal["baranov", "auto"] = Field(
        "baranov",
        description="Baranov's kernel, or `auto` for paths of the shape that the records show.",
    )


def _read_rate(given: object, context: object) -> float | FittedRate | GivenWearFit:
    if isinstance(given, WearFit) and given.wear.kind in ("baranov", "auto"):
        return GivenWearFit(given)
    if isinstance(given, dict | FittedRate):
        return validate(FittedRate, given)
    return _GIVEN_RATE.validate_python(given)


class Mode(Schema):
    """Another way to use the unit. A key left out keeps the study's own value."""

    name: Label = Field(description="The name of the mode.")
    wear_rate: NonNegative | None = Field(None, description="Its wear rate.")
    failure_rate: NonNegative | None = Field(None, description="Its hazard for a new unit.")
    restores: Share | None = Field(None, description="The share of the wear that it removes first.")


class BaranovStudy(Study):
    """How worn will a unit be after a given time, and will it still work?"""

    display = "degradation"

    wear_rate: Annotated[object, read_by(_read_rate, NonNegative, FittedRate)] = Field(
        description="The rate μ at which what remains wears away, "
        "or inspection records to fit it to."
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

    def forecast(self, auto: AutoWear | None, changes: Mapping[str, object]) -> WearForecast:
        """Forecast by Baranov's kernel, or with his chance of survival on the paths of `auto`.

        `changes` gives the `wear_rate`, and may replace any other key of `wear_forecast`.
        """
        keys = {name: getattr(self, name) for name in _KEYS}
        keys.update(changes)
        by_kernel = wear_forecast(**keys)  # which also checks the keys
        if auto is None or keys["wear_rate"] == 0:
            return by_kernel

        wear = auto.faster(keys["wear_rate"] / auto.rate)
        draws = forecast_by_draw(
            wear, keys["failure_rate"], by_kernel.start, keys["time"], keys["interval"]
        )
        means = {name: float(values.mean()) for name, values in draws.items()}
        return replace(by_kernel, **means)

    def solve(self, context: Context) -> BaranovResult:
        given = context.resolve(self.wear_rate, "wear_rate")
        fit = context.fits_of(WearFit).get("wear_rate")
        wear_rate = fit.rate if fit else given
        auto = given if isinstance(given, AutoWear) else None

        forecast = self.forecast(auto, {"wear_rate": wear_rate})
        modes = tuple(self._forecast_modes(auto, wear_rate))
        if self.interval[1] <= forecast.start:
            start = number(forecast.start)
            context.warnings.append(
                f"Wear starts at {start} and never falls, so it cannot end in the interval."
            )
        result = BaranovResult(
            **vars(forecast),
            wear_rate=wear_rate,
            modes=modes,
            fit=fit,
            uncertainty=self._uncertainty(fit, forecast.start) if fit else None,
            units=remaining_lives(fit, self.time) if fit else (),
            auto=auto,
        )
        if fit:
            self._check(context, fit, result)
        return result

    def _forecast_modes(self, auto: AutoWear | None, wear_rate: float) -> Iterator[ModeForecast]:
        for position, mode in enumerate(self.modes or ()):
            changes = mode.model_dump(exclude={"name"}, exclude_none=True)
            try:
                forecast = self.forecast(auto, {"wear_rate": wear_rate} | changes)
            except InputError as error:
                raise InputError(f"modes.{position}: {error}") from None
            yield ModeForecast(**vars(forecast), name=mode.name)

    def _uncertainty(self, fit: WearFit, start: float) -> Uncertainty:
        """Return each figure's interval: over the draws of `auto`, or over the rate's interval."""
        intervals = {}
        if isinstance(fit.wear, AutoWear):
            draws = forecast_by_draw(fit.wear, self.failure_rate, start, self.time, self.interval)
            for name in _FIGURES:
                intervals[name] = central_interval(draws[name])
        else:
            rates = np.geomspace(*fit.rate_interval, _RATES_TRIED)
            forecasts = [self.forecast(None, {"wear_rate": rate}) for rate in rates]
            for name in _FIGURES:
                values = [getattr(forecast, name) for forecast in forecasts]
                intervals[name] = (min(values), max(values))
        return Uncertainty(samples=None, **intervals)

    def _check(self, context: Context, fit: WearFit, result: BaranovResult) -> None:
        general: WearForecast = result
        if fit.auto and not fit.is_auto:
            general = self.forecast(fit.auto, {"wear_rate": fit.auto.rate})
            check_kernel(context, fit, result, general)
        check_sample_size(context, fit, result)
        check_extrapolation(context, fit, general.mean_state, ranks_units=bool(result.units))

    def variations(self, result: BaranovResult) -> Iterator[tuple[str, dict[str, float]]]:
        if result.wear_rate:
            yield "Wear were 20 % slower", {"wear_rate": 0.8 * result.wear_rate}
            yield "Wear were 20 % faster", {"wear_rate": 1.2 * result.wear_rate}
        yield from halved_and_doubled(self, {"failure_rate": "The hazard were {} as great"})
        if result.start:
            restored = {"state": result.start, "restores": 0.5}
            yield "Half of the wear at the start were removed", restored

    def judge(self, result: BaranovResult, inputs: dict[str, float]) -> dict[str, float]:
        forecast = result.forecast(**inputs)
        return {name: getattr(forecast, name) for name in _FIGURES}
