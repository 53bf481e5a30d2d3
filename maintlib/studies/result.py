"""What every result can do: state its verdict, show itself, and become strict JSON."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from maintlib._errors import ConvergenceError, InputError, suggestion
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
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.units import Units, units_of

FORMAT_VERSION = 1
RUN_TO_FAILURE = "running to failure"
_EXACT_DIGITS = 4
_SINGLE = str | int | float | None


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
    """What following the advice would change: the `share` of the `baseline`'s loss saved, and the `rate` in money."""

    baseline: str
    share: float | None
    rate: float | None = None


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer to a study. Each model adds its own keys as attributes.

    Attributes
    ----------
    model : str
        The model that was solved.
    evidence : str
        `firm` if every check passed, `tentative` if one failed, and null for a result that rests on no records.
    checks : mapping
        For each check of the evidence, by name: whether it `passed`, and its `message`.
    warnings : list of str
        What the reader should know before relying on the answer. They include the message of each failed check.
    notes : list of str
        Remarks that cast no doubt on the answer.
    sources : list
        For each file read: its name and hash, its number of rows, and which column was read as what.
    """

    model: str = ""
    warnings: tuple[str, ...] = ()
    sources: tuple[Any, ...] = ()
    study: Any = unstored()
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
        """The money that the advice saves on one unit or system, per unit of time. None if the model has no costs."""
        return None

    @property
    def improvement(self) -> Improvement | None:
        """What the advice saves against today's practice, if the study gives it, and else against the model's baseline.

        It has the `baseline` in words, the `share` saved, and the money saved per unit of time (`rate`).
        """
        return None

    @property
    def digits(self) -> int:
        """Internal: the significant digits that a figure has earned. Given inputs count as exact.

        Records earn as many as the advice's own confidence interval does. So a sharp life, for which an age that is
        1 % late is ruinous, keeps its digits.
        """
        if not self.evidence:
            return _EXACT_DIGITS
        interval = self._advice_interval()
        return min(earned_digits(interval[0], *interval), _EXACT_DIGITS) if interval else FEW_DIGITS

    def _advice_interval(self) -> tuple[float, float] | None:
        """Return the confidence interval of the best age or period, in a model that has one."""
        return None

    def word_figure(self, value: float, digits: int | None = None) -> str:
        """Internal: write a computed figure with the digits that it has earned."""
        return (significant if self.evidence else number)(value, digits or self.digits)

    def word_share(self, share: float) -> str:
        """Internal: write a computed share likewise."""
        return computed_share(share, min(self.digits, 3))

    def word_shares(self, low: float, high: float) -> str:
        """Internal: write the interval of a share, to follow the word "is"."""
        start, end = self.word_share(low), self.word_share(high)
        return f"close to {start}" if start == end else f"between {start} and {end}"

    def word_probability(self, probability: float) -> str:
        """Internal: write an availability. Near 100 %, the digits that count are those of what it lacks."""
        if not self.evidence or not 0 < probability < 1:
            return percent(probability, 4)
        nines = math.floor(-math.log10((1 - probability) / 2))  # 98.96 % has as many as 99.06 %
        return percent(probability, min(min(self.digits, 3) + nines, 9))

    @cached_property
    def typed(self) -> list[str]:
        """Internal: the texts in the study that hold backticks, which in a message would otherwise mark code."""
        return [
            text for text in _texts(as_written(self.study) if self.study else None) if "`" in text
        ]

    def verdict(self) -> str:
        """Return the decision, in a sentence or two of plain text."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON values. "Never", which is infinity on the object, is None here."""
        keys = _plain(self)
        shared = {
            key: keys.pop(key) for key in ("evidence", "checks", "warnings", "notes", "sources")
        }
        return {"format_version": FORMAT_VERSION} | keys | shared

    def to_frame(self, key: str | None = None) -> Any:
        """Return a pandas DataFrame: one row of the result's single figures, or the table under `key`.

        Columns are dotted keys, so the rows of several results can be concatenated. "Never" is infinity.
        """
        import pandas

        if key is None:
            return pandas.DataFrame([dict(scalars(self))])
        tables = {
            name: rows
            for name, value in _stored(self).items()
            for name, rows in _tables(value, name)
        }
        if key not in tables:
            choices = suggestion(key, tables) if tables else "it has only single figures"
            raise InputError(f"this result has no table '{key}'; {choices}")
        return pandas.DataFrame([dict(scalars(row)) for row in tables[key]])

    def sensitivity(self) -> Any:
        """Change one input at a time, and return a pandas DataFrame of what the answer would then be."""
        import pandas

        return pandas.DataFrame([dict(scalars(row)) for row in sensitivity_rows(self)])

    def plot(self, ax: Any = None) -> Any:
        """Draw the main figure on matplotlib axes, by default those of a new pyplot figure, and return them."""
        # The one way up through the layers, taken only when a user asks for it.
        with import_module("maintlib.display.figures").drawing_on(ax) as axes:
            import_module(f"maintlib.display.{self.study.display}").main_figure(self)
        return axes

    def _rows(self) -> list[tuple[str, str]]:
        """List the figures that fit a short table, under their dotted keys."""
        shown = (
            (key, value)
            for key, value in scalars(self)
            if key.partition(".")[0] not in ("model", "checks")
        )
        return [(key, _cell(key, value)) for key, value in shown if value is not None]

    def _cautions(self) -> list[str]:
        return [
            *(f"Warning: {text}" for text in self.warnings),
            *(f"Note: {text}" for text in self.notes),
        ]

    def __str__(self) -> str:
        rows = self._rows()
        width = max((len(key) for key, _ in rows), default=0)
        lines = [
            self.verdict(),
            *self._cautions(),
            "",
            *(f"{key:<{width}}  {text}" for key, text in rows),
        ]
        return "\n".join([*lines, "", *(f"Read {source}" for source in self.sources)]).rstrip()

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{escaped(key)}</th><td>{escaped(text)}</td></tr>"
            for key, text in self._rows()
        )
        before = "".join(f"<p>{with_code(text, self.typed)}</p>" for text in self._cautions())
        after = "".join(f"<p>Read {escaped(source)}</p>" for source in self.sources)
        return (
            f"<p><strong>{escaped(self.verdict())}</strong></p>{before}<table>{rows}</table>{after}"
        )


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def _open(value: Any) -> Any:
    """Return one level of a result's part in plain terms: an object as a mapping of what is stored of it."""
    if hasattr(value, "to_dict") and not isinstance(value, Result):
        value = value.to_dict()
    return (
        _stored(value)
        if is_dataclass(value)
        else value.item()
        if isinstance(value, np.generic)
        else value
    )


def _plain(value: Any, place: str = "") -> Any:
    """Return a result's part as strict JSON values."""
    if not isinstance(value, _SINGLE):
        value = value.tolist() if isinstance(value, np.ndarray) else _open(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item, f"{place}.{key}") for key, item in value.items()}
    if isinstance(value, float) and math.isnan(value):
        raise ConvergenceError(f"{place[1:]} could not be computed for these inputs")
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value if isinstance(value, _SINGLE) else [_plain(item, place) for item in value]


def scalars(value: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    """Yield a result's single values under dotted keys. Of lists, only a pair of numbers counts."""
    value = _open(value)
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from scalars(item, f"{place}.{key}" if place else str(key))
    elif not isinstance(value, list | tuple | np.ndarray):
        yield place, value
    elif len(value) == 2 and all(isinstance(end, float) for end in value):
        yield from ((f"{place}.low", value[0]), (f"{place}.high", value[1]))


def _tables(value: Any, place: str) -> Iterator[tuple[str, list[Any]]]:
    """Yield, under dotted keys, the parts of a result that are lists of records, named records, or columns."""
    if isinstance(value, list | tuple) and _are_records(value):
        yield place, list(value)
    elif isinstance(parts := _open(value), Mapping):
        if isinstance(value, Mapping) and _are_records(parts.values()):
            yield place, [{"name": name} | dict(scalars(item)) for name, item in parts.items()]
        columns = dict(_columns(parts))
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            yield (
                place,
                [
                    dict(zip(columns, row, strict=True))
                    for row in zip(*columns.values(), strict=True)
                ],
            )
        for key, item in parts.items():
            yield from _tables(item, f"{place}.{key}")


def _columns(parts: Mapping[str, Any], place: str = "") -> Iterator[tuple[str, Any]]:
    for key, item in parts.items():
        if isinstance(item, np.ndarray) and item.ndim == 1:
            yield f"{place}{key}", item
        elif is_dataclass(item):
            yield from _columns(_stored(item), f"{place}{key}.")


def _are_records(items: Collection[Any]) -> bool:
    return bool(items) and all(is_dataclass(item) or isinstance(item, Mapping) for item in items)


def finite_or_word(key: str, value: Any) -> Any:
    """Put a word for an infinite value: an interval's end is open, and an age or a period is never."""
    if isinstance(value, float) and math.isinf(value):
        return "open" if "intervals." in key else "never"
    return value


def _cell(key: str, value: Any) -> str:
    value = finite_or_word(key, value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value, 6) if isinstance(value, float) else str(value)


def _stored(value: Any) -> dict[str, Any]:
    stored = (item.name for item in fields(value) if item.metadata.get("stored", True))
    return {name: getattr(value, name) for name in stored if not name.startswith("_")}
