"""The keys that every study has, and the context in which one is solved."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from pydantic import Field

from maintlib._fittable import FromRecords
from maintlib._inputs import Input, Label, Schema, fields_of
from maintlib.studies.result import Check, Result

if TYPE_CHECKING:
    from maintlib.records.source import Source

_Holder = TypeVar("_Holder")
_Fit = TypeVar("_Fit", bound=FromRecords)


class Fitted(FromRecords):
    """An input that stands for a fit to records, until `Context.resolve` reads and fits them."""

    def resolve(self, context: "Context", place: str) -> object:
        raise NotImplementedError


@dataclass
class Context:
    """Where a study's files are, and what its solution has gathered for the result."""

    folder: Path
    warnings: list[str] = field(default_factory=list)  # real doubts that are no check's
    notes: list[str] = field(default_factory=list)  # harmless remarks
    checks: dict[str, Check] = field(default_factory=dict)
    sources: list["Source"] = field(default_factory=list)  # one record of each file read
    fits: dict[str, FromRecords] = field(default_factory=dict)  # by their places in the study

    def fits_of(self, kind: type[_Fit]) -> dict[str, _Fit]:
        """Return the fits of one class, by their places in the study."""
        return {place: fit for place, fit in self.fits.items() if isinstance(fit, kind)}

    def register(self, source: "Source") -> None:
        """Enter a file in the result, with the check of how it was read."""
        if source not in self.sources:
            self.sources.append(source)
        doubts = [question.message for question in source.questions]
        for message in doubts:
            self.check("reading", False, message)
        if source.summary and not doubts:
            self.check("reading", True, source.summary)
        self.warnings.extend(text for text in source.warnings if text not in doubts)
        self.notes.extend(source.remarks)

    def check(self, name: str, passed: bool, finding: str, remedy: str = "") -> None:
        """Enter a check of the evidence, with its remedy if it fails.

        A check that is made several times must pass every time. Its messages are joined, but those
        of a pass give way to those of a failure.
        """
        earlier = self.checks.get(name)
        message = f"{finding} {remedy}" if remedy and not passed else finding
        if earlier is None or (earlier.passed and not passed):
            self.checks[name] = Check(bool(passed), message)
        elif earlier.passed == passed and message not in earlier.message:
            self.checks[name] = Check(earlier.passed, f"{earlier.message} {message}")

    def resolve(self, value: object, place: str) -> Any:
        """Return an input with its records, at any depth, replaced by what is fitted to them."""
        if isinstance(value, Fitted):
            return value.resolve(self, place)
        if isinstance(value, list | tuple):
            items = [self.resolve(item, f"{place}.{n}") for n, item in enumerate(value)]
            is_unchanged = all(new is old for new, old in zip(items, value, strict=True))
            return value if is_unchanged else type(value)(items)
        if isinstance(value, Input):
            keys = {}
            for name in fields_of(type(value)):
                given = getattr(value, name)
                resolved = self.resolve(given, f"{place}.{name}")
                if resolved is not given:
                    keys[name] = resolved
            return changed(value, **keys)
        return value


def input_at(study: object, place: str) -> object:
    """Return what a study gives at a place such as `elements.2.life`."""
    value = study
    for step in place.split("."):
        value = value[int(step)] if isinstance(value, list | tuple) else getattr(value, step)
    return value


def changed(holder: _Holder, **keys: object) -> _Holder:
    """Return a copy of a schema or a dataclass with some keys replaced."""
    if not keys:
        return holder
    if isinstance(holder, Schema):
        return holder.model_copy(update=keys)
    return replace(holder, **keys)  # type: ignore[type-var]


class Study(Schema):
    """The keys that every study has."""

    display: ClassVar[str]  # the module of `maintlib.display` whose `main_figure` draws the result

    model: str = Field(description="The model to solve.")
    title: Label | None = Field(None, description="The heading of the report.")
    time_unit: Label | None = Field(
        None, description="The unit of every time, such as `hours`. A label only."
    )
    currency: Label | None = Field(None, description="The unit of every cost. A label only.")

    @classmethod
    def question(cls) -> str:
        """Return what the model answers: the first line of its schema's docstring."""
        return (cls.__doc__ or "").strip().partition("\n")[0]

    def solve(self, context: Context) -> Result:
        raise NotImplementedError

    def variations(self, result: Any) -> Iterable[tuple[str, Any]]:
        """Yield the rows of the sensitivity table: a change in words, and the inputs after it."""
        raise NotImplementedError

    def judge(self, result: Any, inputs: Any) -> dict[str, Any]:
        """Return the figures of one such row. `regret` is the share lost by keeping the advice."""
        raise NotImplementedError
