"""What every result can do: state its verdict, show itself, and become strict JSON."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from maintlib._errors import InputError, suggestion
from maintlib._inputs import UNSTORED, as_written
from maintlib._text import (
    FEW_DIGITS,
    computed_share,
    earned_digits,
    escaped,
    number,
    percent,
    significant,
    with_code,
)
from maintlib.studies.export import (
    FieldByField,
    as_json,
    finite_or_word,
    scalars,
    stored_fields,
    tables,
)
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.units import Units, units_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from maintlib.records.source import Source

FORMAT_VERSION = 1
RUN_TO_FAILURE = "running to failure"
_EXACT_DIGITS = 4
_SHARED_KEYS = ("evidence", "checks", "warnings", "notes", "sources")  # last in the JSON


def unstored(default: Any = None) -> Any:
    """Declare a field that figures need, and that stays out of the JSON."""
    return field(default=default, repr=False, compare=False, metadata=UNSTORED)


@dataclass(frozen=True)
class Check:
    """One test of whether the records can carry the advice.

    Attributes
    ----------
    passed : bool
        Whether they can.
    message : str
        What was found and, if the check failed, what would settle the doubt.
    """

    passed: bool
    message: str


class Improvement(NamedTuple):
    """What following the advice would change."""

    baseline: str  # in words
    share: float | None  # of the baseline's loss that is saved
    rate: float | None = None  # the money saved per unit of time


@dataclass(frozen=True, kw_only=True)
class Result(FieldByField):
    """The answer to a study. Each model adds its own keys as attributes.

    Attributes
    ----------
    model : str
        The model that was solved.
    evidence : str
        `firm` if every check passed, `tentative` if one failed, and null for a result that rests on
        no records.
    checks : mapping
        For each check of the evidence, by name: whether it `passed`, and its `message`.
    warnings : list of str
        What the reader should know before relying on the answer. They include the message of each
        failed check.
    notes : list of str
        Remarks that cast no doubt on the answer.
    sources : list
        For each file read: its name and hash, its number of rows, and which column was read as
        what.
    """

    model: str = ""
    warnings: tuple[str, ...] = ()
    sources: tuple["Source", ...] = ()
    study: Any = unstored()  # of the model's own subclass of `Study`
    evidence: str | None = None
    checks: Mapping[str, Check] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    sensitivity_cache: list[dict[str, Any]] = field(
        default_factory=list, init=False, repr=False, compare=False, metadata=UNSTORED
    )

    @property
    def labels(self) -> Units:
        """The study's units of time and money, for wording quantities."""
        return units_of(self.study, self.sources)

    @property
    def saving_rate(self) -> float | None:
        """The money that the advice saves on one unit or system, per unit of time.

        None if the model has no costs.
        """
        return None

    @property
    def improvement(self) -> Improvement | None:
        """What the advice saves against today's practice, or else against the model's baseline.

        It has the `baseline` in words, the `share` saved, and the money saved per unit of time
        (`rate`).
        """
        return None

    @property
    def digits(self) -> int:
        """Internal: the significant digits that a figure has earned. Given inputs count as exact.

        Records earn as many as the advice's own confidence interval does. So a sharp life, for
        which an age that is 1 % late is ruinous, keeps its digits.
        """
        if not self.evidence:
            return _EXACT_DIGITS
        interval = self._advice_interval()
        if interval is None:
            return FEW_DIGITS
        low, high = interval
        return min(earned_digits(low, low, high), _EXACT_DIGITS)

    def _advice_interval(self) -> tuple[float, float] | None:
        """Return the confidence interval of the best age or period, in a model that has one."""
        return None

    def word_figure(self, value: float, digits: int | None = None) -> str:
        """Internal: write a computed figure with the digits that it has earned."""
        write = significant if self.evidence else number
        return write(value, digits or self.digits)

    def word_share(self, share: float) -> str:
        """Internal: write a computed share likewise."""
        return computed_share(share, min(self.digits, 3))

    def word_shares(self, low: float, high: float) -> str:
        """Internal: write the interval of a share, to follow the word "is"."""
        start = self.word_share(low)
        end = self.word_share(high)
        return f"close to {start}" if start == end else f"between {start} and {end}"

    def word_probability(self, probability: float) -> str:
        """Internal: write an availability. Near 100 %, the digits of what it lacks count."""
        if not self.evidence or not 0 < probability < 1:
            return percent(probability, 4)
        nines = math.floor(-math.log10((1 - probability) / 2))  # 98.96 % has as many as 99.06 %
        return percent(probability, min(min(self.digits, 3) + nines, 9))

    @cached_property
    def typed(self) -> list[str]:
        """Internal: the study's texts with backticks, which in a message must not mark code."""
        written = as_written(self.study) if self.study else None
        return [text for text in _texts(written) if "`" in text]

    def verdict(self) -> str:
        """Return the decision, in a sentence or two of plain text."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON values. "Never" is None here, and not infinity."""
        keys = {name: as_json(value, name) for name, value in stored_fields(self).items()}
        shared = {name: keys.pop(name) for name in _SHARED_KEYS}
        return {"format_version": FORMAT_VERSION, **keys, **shared}

    def to_frame(self, key: str | None = None) -> "DataFrame":
        """Return a pandas DataFrame: one row of the single figures, or the table under `key`.

        Columns are dotted keys, so the rows of several results can be concatenated. "Never" is
        infinity.
        """
        import pandas

        if key is None:
            return pandas.DataFrame([dict(scalars(self))])
        found: dict[str, list[object]] = {}
        for name, value in stored_fields(self).items():
            found.update(tables(value, name))
        if key not in found:
            choices = suggestion(key, found) if found else "it has only single figures"
            raise InputError(f"this result has no table '{key}'; {choices}")
        return pandas.DataFrame([dict(scalars(row)) for row in found[key]])

    def sensitivity(self) -> "DataFrame":
        """Change one input at a time, and return a pandas DataFrame of the answers."""
        import pandas

        return pandas.DataFrame([dict(scalars(row)) for row in sensitivity_rows(self)])

    def plot(self, ax: Any = None) -> Any:
        """Draw the main figure on matplotlib axes, by default a new figure's, and return them."""
        # The one way up through the layers, taken only when a user asks for it.
        with import_module("maintlib.display.figures").drawing_on(ax) as axes:
            import_module(f"maintlib.display.{self.study.display}").main_figure(self)
        return axes

    def _rows(self) -> list[tuple[str, str]]:
        """List the figures that fit a short table, under their dotted keys."""
        return [
            (key, _word_value(key, value))
            for key, value in scalars(self)
            if value is not None and key.partition(".")[0] not in ("model", "checks")
        ]

    def _cautions(self) -> list[str]:
        return [
            *(f"Warning: {text}" for text in self.warnings),
            *(f"Note: {text}" for text in self.notes),
        ]

    def __str__(self) -> str:
        rows = self._rows()
        width = max((len(key) for key, _ in rows), default=0)
        figures = [f"{key:<{width}}  {text}" for key, text in rows]
        sources = [f"Read {source}" for source in self.sources]
        return "\n".join([self.verdict(), *self._cautions(), "", *figures, "", *sources]).rstrip()

    def _repr_html_(self) -> str:
        verdict = f"<p><strong>{escaped(self.verdict())}</strong></p>"
        cautions = "".join(f"<p>{with_code(text, self.typed)}</p>" for text in self._cautions())
        rows = "".join(
            f"<tr><th>{escaped(key)}</th><td>{escaped(text)}</td></tr>"
            for key, text in self._rows()
        )
        sources = "".join(f"<p>Read {escaped(source)}</p>" for source in self.sources)
        return f"{verdict}{cautions}<table>{rows}</table>{sources}"


def _texts(value: object) -> Iterator[str]:
    """Yield the texts in nested mappings and lists."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)


def _word_value(key: str, value: object) -> str:
    value = finite_or_word(key, value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value, 6) if isinstance(value, float) else str(value)
