"""The `uncertainty` of a result: its intervals and probabilities, under each model's own names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from maintlib.distributions import Array
from maintlib.numerics.confidence import CONFIDENCE


@dataclass(frozen=True, init=False)
class Uncertainty:
    """How far the records pin a result down.

    Each model adds its own figures as attributes, which its result's `uncertainty` key describes.
    A pair is the two ends of a confidence interval.

    Attributes
    ----------
    confidence : float
        The level of every interval.
    method : str
        For a bootstrap: how its samples were drawn.
    replicates : int
        For a bootstrap: how many there were.
    """

    _figures: Mapping[str, Any]

    def __init__(self, *, samples: Mapping[str, Array] | None = None, **figures: Any) -> None:
        """`samples` are attributes too, for drawing, but stay out of the JSON."""
        figures = {"confidence": CONFIDENCE} | figures
        vars(self).update(figures, **(samples or {}), _figures=figures)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this model's uncertainty has no '{name}'")

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={value!r}" for name, value in self._figures.items())
        return f"Uncertainty({figures})"

    def to_dict(self) -> dict[str, Any]:
        """Return the figures by name."""
        return dict(self._figures)
