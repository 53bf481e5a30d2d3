"""Laws as a study writes them: a bare number, a kind with its parameters, or a kind with records to fit."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, SerializeAsAny, TypeAdapter, model_serializer, model_validator

from maintlib._errors import InputError, suggestion
from maintlib.laws import KINDS, Fixed, Law, Mixture, as_law
from maintlib.studies.base import Context, NonNegative, Number, Positive, Schema, Share


class LawSchema(Schema):
    """A law in a study."""

    def law(self, context: Context, place: str) -> Law:
        """Build the law. A fitted life also enters `context.fits` under its `place`, such as 'life'."""
        try:
            return as_law(self._build(context, place), "the law")
        except InputError as error:
            raise InputError(str(error) if str(error).startswith(place) else f"{place}: {error}") from None

    def _build(self, context: Context, place: str) -> Law:
        parameters = dict(self)
        return KINDS[parameters.pop("kind")](**parameters)


class GivenLaw(LawSchema):
    """A bare number, or a law object in a study that is written in Python."""

    given: Any

    def _build(self, context: Context, place: str) -> Law:
        return self.given

    @model_serializer
    def _as_written(self) -> Any:
        return self.given.to_dict()


class WeibullSchema(LawSchema):
    """S(t) = exp(-((t - location) / scale)^shape)."""

    kind: Literal["weibull"]
    shape: Positive = Field(description="Above 1 the unit wears out; below 1 it fails young.")
    scale: Positive = Field(description="The age past `location` by which 63 % have failed.")
    location: NonNegative = Field(0.0, description="No unit fails before this age.")


class GammaSchema(LawSchema):
    """The mean is shape × scale."""

    kind: Literal["gamma"]
    shape: Positive = Field(description="Above 1 the unit wears out.")
    scale: Positive = Field(description="A time.")


class LognormalSchema(LawSchema):
    """The natural logarithm of the duration is normal."""

    kind: Literal["lognormal"]
    mu: Number = Field(description="The mean of the logarithm.")
    sigma: Positive = Field(description="The standard deviation of the logarithm.")


class DNSchema(LawSchema):
    """The inverse Gaussian law."""

    kind: Literal["dn"]
    mean: Positive = Field(description="The mean duration.")
    cv: Positive = Field(description="The standard deviation divided by the mean.")


class ExponentialSchema(LawSchema):
    """A life that does not age."""

    kind: Literal["exponential"]
    mean: Positive = Field(description="The mean duration.")


class NormalSchema(LawSchema):
    """A normal law cut off at zero."""

    kind: Literal["normal"]
    mean: Number = Field(description="The mean before the cut.")
    sd: Positive = Field(description="The standard deviation before the cut.")


class GompertzSchema(LawSchema):
    """The cumulative hazard is shape × (exp(rate × t) - 1)."""

    kind: Literal["gompertz"]
    shape: Positive = Field(description="The hazard of a new unit divided by `rate`.")
    rate: Positive = Field(description="The hazard's growth rate.")


class UniformSchema(LawSchema):
    """Every duration in a range is equally likely."""

    kind: Literal["uniform"]
    low: NonNegative = Field(description="The shortest duration.")
    high: Positive = Field(description="The longest duration.")

    @model_validator(mode="after")
    def _ordered(self) -> "UniformSchema":
        if self.high <= self.low:
            raise ValueError("high must be greater than low")
        return self


def _given_law(given: Any) -> LawSchema:
    if isinstance(given, LawSchema):
        return given
    if isinstance(given, str | int | float):
        return GivenLaw(given=Fixed(_DURATION.validate_python(given)))
    if not isinstance(given, dict):
        return GivenLaw(given=as_law(given, "it"))
    if given.get("data") is not None:
        raise ValueError("only a life can be fitted from `data`; give this law's parameters")
    kind = given.get("kind")
    if kind == "best":
        raise ValueError("kind 'best' needs `data`, the records to fit")
    if kind is None:
        raise ValueError("a law needs a `kind`: one of " + ", ".join(SCHEMAS))
    if str(kind).lower() not in SCHEMAS:
        raise ValueError(f"unknown kind '{kind}'; {suggestion(kind, SCHEMAS)}")
    return SCHEMAS[str(kind).lower()].model_validate(given | {"kind": str(kind).lower()})


def _given_life(given: Any) -> LawSchema:
    if isinstance(given, dict) and given.get("data") is not None:
        # Imported here because fitting builds on this module, and most studies never need it.
        from maintlib.studies.fitted_life import FittedLife

        return FittedLife.model_validate(given)
    schema = _given_law(given)
    if isinstance(schema, GivenLaw) and schema.given.mean == 0:
        raise ValueError("a life must be greater than 0")
    return schema


_DURATION: TypeAdapter[float] = TypeAdapter(NonNegative)
Duration = Annotated[SerializeAsAny[LawSchema], PlainValidator(_given_law)]
Life = Annotated[SerializeAsAny[LawSchema], PlainValidator(_given_life)]


class MixturePart(Schema):
    """One kind of unit in a mixture."""

    weight: Share = Field(description="This part's share of the units. The weights add up to 1.")
    life: Duration = Field(description="This part's law.")


class MixtureSchema(LawSchema):
    """A population of several kinds of unit."""

    kind: Literal["mixture"]
    parts: list[MixturePart] = Field(min_length=1, max_length=100, description="The kinds of unit.")

    def _build(self, context: Context, place: str) -> Law:
        return Mixture(
            [(part.weight, part.life.law(context, f"{place}.parts.{n}")) for n, part in enumerate(self.parts)]
        )


SCHEMAS: dict[str, type[LawSchema]] = {
    "weibull": WeibullSchema,
    "gamma": GammaSchema,
    "lognormal": LognormalSchema,
    "dn": DNSchema,
    "exponential": ExponentialSchema,
    "normal": NormalSchema,
    "gompertz": GompertzSchema,
    "uniform": UniformSchema,
    "mixture": MixtureSchema,
}
