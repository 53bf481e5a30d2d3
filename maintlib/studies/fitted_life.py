"""A life that a study fits to failure records."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from maintlib._errors import InputError
from maintlib.laws import Law
from maintlib.studies.base import Context, NonNegative, Number, Positive
from maintlib.studies.data_keys import DataKeys, Text
from maintlib.studies.law_schemas import LawSchema

if TYPE_CHECKING:
    from maintlib.records.lifetimes import Lifetimes


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _written(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value


class FailureKeys(DataKeys):
    """Failure records in a file."""

    as_of: Annotated[str, BeforeValidator(_written)] | None = Field(
        None, description="The date, as `2025-06-30`, up to which units without an end date have run."
    )
    failure_codes: Annotated[list[Text], BeforeValidator(_listed), Field(min_length=1)] | None = Field(
        None, description="The status values that mean a failure. Every other value then means still running."
    )

    def records(self, context: Context, all_running: bool = False) -> "Lifetimes":
        from maintlib.records.failure_records import failure_records
        from maintlib.records.vocabulary import is_failure_header

        table = self.table(context, recognise=is_failure_header, columns=self.columns)
        options = {key: getattr(self, key) for key in ("columns", "as_of", "date_order", "failure_codes")}
        records = failure_records(table, all_running=all_running, **options)
        context.register(records.source)
        return records


_HELD = "Held fixed in the fit."


class FittedLife(FailureKeys, LawSchema):
    """A life fitted by maximum likelihood. A parameter given beside `data` is held fixed."""

    kind: str = Field("weibull", description="The law to fit, or `best` for the one with the lowest AIC.")
    shape: Positive | None = Field(None, description=_HELD)
    scale: Positive | None = Field(None, description=_HELD)
    location: NonNegative | None = Field(None, description="A Weibull location. It is never fitted.")
    mu: Number | None = Field(None, description=_HELD)
    sigma: Positive | None = Field(None, description=_HELD)
    mean: Number | None = Field(None, description=_HELD)
    cv: Positive | None = Field(None, description=_HELD)
    sd: Positive | None = Field(None, description=_HELD)
    rate: Positive | None = Field(None, description=_HELD)

    @field_validator("kind")
    @classmethod
    def _can_be_fitted(cls, kind: str) -> str:
        from maintlib.records.families import checked_kind

        return checked_kind(kind)

    def _build(self, context: Context, place: str) -> Law:
        from maintlib.records.fitting import fit_life

        others = {"kind", *FailureKeys.model_fields}
        fixed = {name: value for name, value in self if name not in others and value is not None}
        records = self.records(context)
        try:
            fit = context.fits[place] = fit_life(records, kind=self.kind, fixed=fixed)
        except InputError as error:
            raise InputError(f"{self.data}: {error}") from None
        context.warnings.extend(text if place == "life" else f"{self.data}: {text}" for text in fit.warnings)
        return fit.life
