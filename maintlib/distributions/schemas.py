"""Distributions as a study writes them: a bare number, or a kind with its parameters."""

from dataclasses import MISSING, Field as DeclaredField
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, TypeAdapter, create_model

from maintlib._inputs import (
    Fittable,
    NonNegative,
    Number,
    Positive,
    Schema,
    Share,
    choose_kind,
    read_by,
)
from maintlib.distributions import KINDS, Distribution, Fixed, Mixture, as_distribution
from maintlib.distributions.families import FAMILIES, Family

_BOUNDS = {"above": "gt", "at_least": "ge", "at_most": "le"}


class DistributionSchema(Schema):
    """A distribution in a study."""

    def build(self) -> Distribution:
        parameters = dict(self)
        return KINDS[parameters.pop("kind")](**parameters)


def number_type(declared: DeclaredField[object]) -> Any:
    """Return the type, with its limits, of a declared parameter. It exists only at run time."""
    bounds = {_BOUNDS[word]: bound for word, bound in declared.metadata["limits"].items()}
    return Annotated[float, Field(allow_inf_nan=False, **bounds), *get_args(Number)[2:]]


def _write_schema(family: type[Family]) -> type[DistributionSchema]:
    keys: dict[str, Any] = {"kind": (Literal[family.kind], ...)}
    for key, declared in family.declared().items():
        default = ... if declared.default is MISSING else declared.default
        described = Field(default, description=declared.metadata["meaning"])
        keys[key] = (number_type(declared), described)
    first_paragraph = (family.__doc__ or "").partition("\n\n")[0]
    summary = " ".join(first_paragraph.split())
    return create_model(
        f"{family.__name__}Schema", __base__=DistributionSchema, __doc__=summary, **keys
    )


class MixturePart(Schema):
    """One kind of unit in a mixture."""

    weight: Share = Field(description="This part's share of the units. The weights add up to 1.")
    life: "Duration" = Field(description="This part's distribution.")


class MixtureSchema(DistributionSchema):
    """A population of several kinds of unit."""

    kind: Literal["mixture"]
    parts: list[MixturePart] = Field(min_length=1, max_length=100, description="The kinds of unit.")

    def build(self) -> Distribution:
        return Mixture([(part.weight, part.life) for part in self.parts])


class CompetingSchema(DistributionSchema):
    """Competing risks: the first of several independent lives."""

    kind: Literal["competing"]
    parts: list["Duration"] = Field(
        min_length=1, max_length=100, description="The life under each mode alone."
    )


SCHEMAS: dict[str, type[DistributionSchema]] = {
    kind: _write_schema(family) for kind, family in FAMILIES.items()
}
SCHEMAS |= {"mixture": MixtureSchema, "competing": CompetingSchema}
_FIXED: TypeAdapter[float] = TypeAdapter(NonNegative)


def read_duration(given: object, context: object = None) -> Distribution:
    """Accept a number, a mapping with a `kind`, one of our distributions or one of scipy's."""
    if isinstance(given, str | int | float):
        return Fixed(_FIXED.validate_python(given))
    if isinstance(given, dict):
        if given.get("data") is not None:
            raise ValueError(
                "only a life can be fitted from `data`; give this distribution's parameters"
            )
        given = choose_kind(SCHEMAS, given).build()
    return as_distribution(given, "it")


def read_life(given: object, context: object = None) -> Distribution:
    """Accept a duration that is not always 0."""
    life = read_duration(given)
    if life.mean == 0:
        raise ValueError("a life must be greater than 0")
    return life


LIFE_FORMS = (Positive, *SCHEMAS.values())
Duration = Annotated[Distribution, read_by(read_duration, NonNegative, *SCHEMAS.values())]
Life = Annotated[Distribution, Fittable("life", read_life, LIFE_FORMS)]
