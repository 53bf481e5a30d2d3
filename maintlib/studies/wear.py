"""Wear in a study: records to fit a process to, or a fit that was made beforehand."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field

from maintlib._errors import InputError
from maintlib._inputs import Number, validate
from maintlib._text import number
from maintlib.fitting.wear.fit import FEW_DRAWS, WearFit, fit_wear
from maintlib.fitting.wear.maximum_likelihood import NAMES
from maintlib.models.degradation.inputs import read_wear_process
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.degradation.processes import PathWear, Wear
from maintlib.studies.schema import Context, Fitted
from maintlib.studies.tables import DataKeys

FEW_UNITS = 5  # records of fewer cannot show how much units differ
_CHANCE_READINGS = 3  # on a coarse gauge, two units may agree in so many by chance
# New units differ, so a reading may lie beyond `new` by this share of the range, plus some errors.
_BEYOND_NEW = 0.1
_ERRORS_BEYOND_NEW = 4


class FittedWear(DataKeys, Fitted):
    """Wear fitted to inspection records: a unit, a time and a measurement in each row."""

    kind: Literal["best", "auto", "baranov", "gamma_process", "hyperbolic"] = Field(
        "best",
        description="`auto` allows for running-in, acceleration, each unit's own rate and the "
        "error of a reading. Otherwise a published process, or `best` for the one of those with "
        "the lowest AIC.",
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
        """Accept a fit, or a mapping with `data`.

        In a study, records wait for `Context.resolve`. In a call from Python they are fitted at
        once.
        """
        if isinstance(given, WearFit):
            given = GivenWearFit(given)
        elif isinstance(given, dict):
            kind = None if given.get("kind") is None else str(given["kind"]).lower()
            given = validate(cls, given | {"kind": kind}, context)
        if not isinstance(given, FittedWear | GivenWearFit):
            return read_wear_process(given)  # which refuses a fit of something else
        return given if context else given.resolve(Context(Path()), "wear")

    def resolve(self, context: Context, place: str) -> Wear | AutoWear:
        records = self.wear_records(context)
        prefix = f"{records.source.name}: "
        try:
            fit = fit_wear(
                records,
                new=self.new,
                worn_out=self.worn_out,
                kind=self.kind,
                exponent=self.exponent,
            )
        except InputError as error:
            raise InputError(f"{place}: {prefix}{error}") from None
        if self.kind == "best":
            _check_reaches_limit(context, fit, prefix)
        return GivenWearFit(fit, prefix).resolve(context, place)


@dataclass(frozen=True)
class GivenWearFit(Fitted):
    """A fit in place of a process, which keeps its uncertainty. `prefix` opens each message."""

    fit: WearFit
    prefix: str = ""

    def resolve(self, context: Context, place: str) -> Wear | AutoWear:
        fit = self.fit
        context.fits[place] = fit
        context.notes.extend(self.prefix + text for text in fit.notes)
        if fit.is_auto or fit.auto is None:
            check_fit(context, fit, self.prefix)
        else:
            # Each study judges a published process by how far its answer is from that of `auto`.
            context.notes.extend(self.prefix + text for text in fit.warnings)
        _check_new_level(context, fit, self.prefix)
        _check_copies(context, fit, self.prefix)
        return fit.wear

    def to_dict(self) -> dict[str, object]:
        return self.fit.wear.to_dict()


def check_fit(context: Context, fit: WearFit, prefix: str = "") -> None:
    """Judge a fit by its own signs of misfit, where what they would cost is not known."""
    found = " ".join(fit.warnings) or f"The readings agree with the fitted model: {fit.wear}."
    context.check("distribution", not fit.warnings, prefix + found)


def _check_reaches_limit(context: Context, fit: WearFit, prefix: str) -> None:
    """Fail if `best` chose a process under which no unit wears out. The user must ask for one."""
    if isinstance(fit.wear, PathWear):
        kind = fit.wear.kind
        found = f"`best` chose {NAMES[kind]}, under which wear never reaches the worn-out level."
        remedy = f"Use `kind: auto`, or `kind: {kind}` if wear really does level off."
        context.check("distribution", False, prefix + found, remedy)


def _check_new_level(context: Context, fit: WearFit, prefix: str) -> None:
    """Fail if a reading lies further beyond `new` than errors of reading explain."""
    lowest = min(wear.min() for _, wear in fit.records.paths)
    error = fit.auto.errors(FEW_DRAWS).mean() if fit.auto else 0
    if lowest < -_BEYOND_NEW - _ERRORS_BEYOND_NEW * error:
        reading = number(fit.gauge.measurement(lowest))
        found = f"A reading of {reading} lies well beyond `new`. Check that level."
        context.check("reading", False, prefix + found)


def _check_copies(context: Context, fit: WearFit, prefix: str) -> None:
    """Fail if too few units remain, when those whose readings agree exactly count as one.

    Such units are one piece of evidence, and no sign that units are alike.
    """
    paths = [
        (times.tobytes(), wear.tobytes())
        for times, wear in fit.records.paths
        if len(times) > _CHANCE_READINGS
    ]
    copies = len(paths) - len(set(paths))
    if copies and fit.units - copies < FEW_UNITS:
        found = (
            f"{copies:,} of the {fit.units:,} units only repeat another's readings, as if copied "
            "or computed. The answer trusts that real units are as alike as that."
        )
        context.check("sample_size", False, prefix + found, "Give each unit's own measurements.")
