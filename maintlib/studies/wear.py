"""Wear in a study: records to fit a process to, or a fit that was made beforehand."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from maintlib._errors import InputError
from maintlib._inputs import Number, validate
from maintlib._text import number
from maintlib.fitting.wear.fit import NAMES, WearFit, fit_wear
from maintlib.models.degradation.inputs import read_wear_process
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.degradation.processes import PathWear, Wear
from maintlib.studies.schema import Context, Fitted
from maintlib.studies.tables import DataKeys

FEW_UNITS = 5  # records of fewer cannot show how much units differ
_CHANCE_READINGS = 3  # on a coarse gauge, two units may agree in so many by chance


class FittedWear(DataKeys, Fitted):
    """Wear fitted to inspection records: a unit, a time and a measurement in each row."""

    kind: Literal["best", "auto", "baranov", "gamma_process", "hyperbolic"] = Field(
        "best",
        description="`auto` allows for running-in, acceleration, each unit's own rate and the error of a reading. "
        "Otherwise a published process, or `best` for the one of those with the lowest AIC.",
    )
    new: Number = Field(description="The measurement of a new unit, which is wear 0.")
    worn_out: Number = Field(description="The measurement of a worn-out unit, which is wear 1.")
    exponent: Number = Field(
        1.0,
        ge=-10,
        le=10,
        description="Wear is linear in the measurement to this power, or in its logarithm for 0.",
    )

    @classmethod
    def accept(cls, given: object, context: object) -> Fitted | Wear | AutoWear:
        """In a study, records wait for `Context.resolve`. In a call from Python they are fitted at once."""
        if isinstance(given, WearFit):
            given = GivenWearFit(given)
        elif isinstance(given, dict):
            kind = None if given.get("kind") is None else str(given["kind"]).lower()
            given = validate(cls, given | {"kind": kind}, context)
        if not isinstance(given, FittedWear | GivenWearFit):
            return read_wear_process(given)  # which refuses a fit of something else
        return given if context else given.resolve(Context(Path()), "wear")

    def resolve(self, context: Context, place: str) -> Wear:
        records = self.wear_records(context)
        try:
            fit = fit_wear(
                records,
                new=self.new,
                worn_out=self.worn_out,
                kind=self.kind,
                exponent=self.exponent,
            )
        except InputError as error:
            raise InputError(f"{place}: {records.source.name}: {error}") from None
        if self.kind == "best" and isinstance(fit.wear, PathWear):
            found = f"`best` chose {NAMES[fit.wear.kind]}, under which wear never reaches the worn-out level."
            remedy = f"Use `kind: auto`, or `kind: {fit.wear.kind}` if wear really does level off."
            context.check("distribution", False, f"{records.source.name}: {found}", remedy)
        return GivenWearFit(fit, f"{records.source.name}: ").resolve(context, place)


@dataclass(frozen=True)
class GivenWearFit(Fitted):
    """A fit in place of a process, which keeps its uncertainty."""

    fit: WearFit
    prefix: str = ""

    def resolve(self, context: Context, place: str) -> Wear:
        fit = context.fits[place] = self.fit
        context.notes.extend(self.prefix + text for text in fit.notes)
        if fit.is_auto or fit.auto is None:
            check_fit(context, fit, self.prefix)
        else:  # each study judges a published process by how far its answer is from that of `auto`
            context.notes.extend(self.prefix + text for text in fit.warnings)
        lowest, error = (
            min(wear.min() for _, wear in fit.records.paths),
            fit.auto.errors(32).mean() if fit.auto else 0,
        )
        if lowest < -0.1 - 4 * error:
            found = f"A reading of {number(fit.gauge.measurement(lowest))} lies well beyond `new`. Check that level."
            context.check("reading", False, self.prefix + found)
        _check_copies(context, fit, self.prefix)
        return fit.wear

    def to_dict(self) -> Any:
        return self.fit.wear.to_dict()


def _check_copies(context: Context, fit: WearFit, prefix: str) -> None:
    """Units whose readings agree to the last digit are one piece of evidence, and no sign that units are alike."""
    paths = [
        (times.tobytes(), wear.tobytes())
        for times, wear in fit.records.paths
        if len(times) > _CHANCE_READINGS
    ]
    copies = len(paths) - len(set(paths))
    if copies and fit.units - copies < FEW_UNITS:
        found = (
            f"{copies:,} of the {fit.units:,} units only repeat another's readings, as if copied or computed. "
            "The answer trusts that real units are as alike as that."
        )
        context.check("sample_size", False, prefix + found, "Give each unit's own measurements.")


def check_fit(context: Context, fit: WearFit, prefix: str = "") -> None:
    """Judge a fit by its own signs of misfit, where what they would cost is not known."""
    found = " ".join(fit.warnings) or f"The readings agree with the fitted model: {fit.wear}."
    context.check("distribution", not fit.warnings, prefix + found)
