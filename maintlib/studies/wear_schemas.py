"""Laws of wear and of failure as a study writes them."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, SerializeAsAny

from maintlib._errors import InputError, shortened, suggestion
from maintlib.models.degradation.fitting import WearFit, fit_wear
from maintlib.models.degradation.wear_laws import BaranovWear, GammaWear, HyperbolicWear, Wear
from maintlib.models.inspection.subsystems import Failure, RisingFailure, WeibullFailure
from maintlib.studies.base import Context, NonNegative, Number, Positive, Schema
from maintlib.studies.data_keys import DataKeys
from maintlib.studies.law_schemas import Duration


class WearRecordKeys(DataKeys):
    """Inspection records to fit: a unit, a time and a measurement in each row."""

    new: Number = Field(description="The measurement of a new unit, which is wear 0.")
    worn_out: Number = Field(description="The measurement of a worn-out unit, which is wear 1.")
    exponent: Number = Field(
        1.0, ge=-10, le=10, description="Wear is linear in the measurement to this power, or in its logarithm for 0."
    )

    def fit(self, kind: str, context: Context, place: str) -> WearFit:
        records = self.wear_records(context)
        try:
            fit = fit_wear(records, new=self.new, worn_out=self.worn_out, kind=kind, exponent=self.exponent)
        except InputError as error:
            raise InputError(f"{place}: {self.data}: {error}") from None
        context.fits[place] = fit
        context.warnings.extend(f"{self.data}: {text}" for text in fit.warnings)
        return fit


class WearSchema(Schema):
    """A law of wear in a study."""

    def wear(self, context: Context, place: str) -> Wear:
        raise NotImplementedError


class HyperbolicSchema(WearSchema):
    """Podtsykin's wear: from z it follows 1 - (1 - z) / (1 + speed × t)."""

    kind: Literal["hyperbolic"]
    speed: Duration = Field(description="The law of the speed, per unit of time. It is drawn afresh each period.")

    def wear(self, context: Context, place: str) -> Wear:
        return HyperbolicWear(self.speed.law(context, f"{place}.speed"))


class BaranovSchema(WearSchema):
    """Baranov's wear: from z its mean is 1 - (1 - z) exp(-rate × t)."""

    kind: Literal["baranov"]
    rate: NonNegative = Field(description="The wear rate μ.")

    def wear(self, context: Context, place: str) -> Wear:
        return BaranovWear(self.rate)


class GammaProcessSchema(WearSchema):
    """Wear rises by independent gamma amounts. The subsystem fails on reaching 1."""

    kind: Literal["gamma_process"]
    rate: Positive = Field(description="The mean rise of wear per unit of time.")
    scale: Positive = Field(description="The variance of a rise divided by its mean.")

    def wear(self, context: Context, place: str) -> Wear:
        return GammaWear(self.rate, self.scale)


class FittedWear(WearRecordKeys, WearSchema):
    """With `data`, the law is fitted to inspection records: a unit, a time and a measurement in each row."""

    kind: Literal["best", "baranov", "gamma_process", "hyperbolic"] = Field(
        "best", description="The law to fit, or `best` for the one with the lowest AIC."
    )

    def wear(self, context: Context, place: str) -> Wear:
        return self.fit(self.kind, context, place).wear


class FailureSchema(Schema):
    """A law of failure in a study."""

    def failure(self) -> Failure:
        raise NotImplementedError


class RisingSchema(FailureSchema):
    """The hazard is rate / (1 - wear), at each moment's wear."""

    kind: Literal["rising"]
    rate: NonNegative = Field(description="The hazard of a new subsystem.")

    def failure(self) -> Failure:
        return RisingFailure(self.rate)


class WeibullFailureSchema(FailureSchema):
    """The time to failure from the start of each period is Weibull, with scale × (1 - the wear then)."""

    kind: Literal["weibull"]
    shape: Number = Field(ge=0.1, le=50, description="Above 1 the hazard rises through the period.")
    scale: Positive = Field(description="The scale for a new subsystem.")

    def failure(self) -> Failure:
        return WeibullFailure(self.shape, self.scale)


def _by_kind(kinds: Mapping[str, type[Schema]], fitted: type[Schema] | None = None) -> Callable[[Any], Schema]:
    def validate(given: Any) -> Schema:
        if isinstance(given, Schema):
            return given
        if not isinstance(given, dict):
            raise ValueError(f"must be a mapping with a `kind` ({', '.join(kinds)}), not {shortened(given)}")
        if given.get("kind") is not None:
            given = given | {"kind": str(given["kind"]).lower()}
        if fitted and given.get("data") is not None:
            return fitted.model_validate(given)
        kind = given.get("kind")
        if kind is None:
            raise ValueError("needs a `kind`: one of " + ", ".join(kinds))
        if fitted and kind == "best":
            raise ValueError("kind 'best' needs `data`, the records to fit")
        if kind not in kinds:
            raise ValueError(f"unknown kind '{kind}'; {suggestion(kind, kinds)}")
        return kinds[kind].model_validate(given)

    return validate


_WEAR = {"hyperbolic": HyperbolicSchema, "baranov": BaranovSchema, "gamma_process": GammaProcessSchema}
WearLaw = Annotated[SerializeAsAny[WearSchema], PlainValidator(_by_kind(_WEAR, FittedWear))]
FailureLaw = Annotated[
    SerializeAsAny[FailureSchema], PlainValidator(_by_kind({"rising": RisingSchema, "weibull": WeibullFailureSchema}))
]
