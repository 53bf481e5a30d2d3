"""What every result can do: state its verdict, show itself, and become strict JSON."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np

from maintlib._errors import ConvergenceError
from maintlib._fields import UNSTORED
from maintlib._text import escaped, number
from maintlib.studies.units import Units

FORMAT_VERSION = 1


def unstored(default: Any = None) -> Any:
    """Declare a field that figures need, and that stays out of the JSON."""
    return field(default=default, repr=False, compare=False, metadata=UNSTORED)


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer to a study. Each model adds its own keys as attributes.

    Attributes
    ----------
    model : str
        The model that was solved.
    warnings : list of str
        What the reader should know before relying on the answer.
    sources : list
        For each file read: its name and hash, its number of rows, and which column was read as what.
    """

    model: str = ""
    warnings: tuple[str, ...] = ()
    sources: tuple[Any, ...] = ()
    study: Any = unstored()

    @property
    def labels(self) -> Units:
        """The study's units of time and money, for wording quantities."""
        in_files = next((source.time_unit for source in self.sources if source.time_unit), None)
        return Units(self.study.time_unit or in_files or Units.time_unit, self.study.currency or Units.currency)

    def verdict(self) -> str:
        """Return the decision, in a sentence or two of plain text."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON values. "Never", which is infinity on the object, is None here."""
        keys = _stored_fields(self, "")
        shared = {key: keys.pop(key) for key in ("warnings", "sources")}
        return {"format_version": FORMAT_VERSION} | keys | shared

    def _rows(self) -> list[tuple[str, str]]:
        """List the figures that fit a short table, under their dotted keys."""
        return [(key, _cell(key, value)) for key, value in scalars(self) if value is not None and key != "model"]

    def _cautions(self) -> list[str]:
        return [f"Warning: {text}" for text in self.warnings]

    def __str__(self) -> str:
        rows = self._rows()
        width = max((len(key) for key, _ in rows), default=0)
        lines = [self.verdict(), *self._cautions(), "", *(f"{key:<{width}}  {text}" for key, text in rows)]
        return "\n".join([*lines, "", *(f"Read {source}" for source in self.sources)]).rstrip()

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{escaped(key)}</th><td>{escaped(text)}</td></tr>" for key, text in self._rows())
        before = "".join(f"<p>{escaped(text)}</p>" for text in self._cautions())
        after = "".join(f"<p>Read {escaped(source)}</p>" for source in self.sources)
        return f"<p><strong>{escaped(self.verdict())}</strong></p>{before}<table>{rows}</table>{after}"


def scalars(value: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    """Yield a result's single values under dotted keys. Of lists, only a pair of numbers counts."""
    if hasattr(value, "to_dict") and not isinstance(value, Result):
        value = value.to_dict()
    if is_dataclass(value):
        value = _stored(value)
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from scalars(item, f"{place}.{key}" if place else str(key))
    elif isinstance(value, list | tuple | np.ndarray):
        if len(value) == 2 and all(isinstance(end, float) for end in value):
            yield from ((f"{place}.low", value[0]), (f"{place}.high", value[1]))
    else:
        yield place, value.item() if isinstance(value, np.generic) else value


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


def _stored_fields(value: Any, place: str) -> dict[str, Any]:
    return {name: _plain(item, f"{place}{name}") for name, item in _stored(value).items()}


def _plain(value: Any, place: str) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        if math.isnan(value):
            raise ConvergenceError(f"{place} could not be computed for these inputs")
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "to_dict"):
        return _plain(value.to_dict(), place)
    if is_dataclass(value):
        return _stored_fields(value, f"{place}.")
    if isinstance(value, Mapping):
        return {str(key): _plain(item, f"{place}.{key}") for key, item in value.items()}
    return [_plain(item, place) for item in value]
