"""Sensitivity tables: one input is changed at a time, and the model judges its advice again."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from maintlib._process import one_blas_thread
from maintlib._progress import progress
from maintlib.distributions import Distribution

HALF_AND_TWICE = ((0.5, "half"), (2, "twice"))
SHORTER_AND_LONGER = ((0.8, "20 % shorter"), (1.2, "20 % longer"))


@one_blas_thread()
def sensitivity_rows(result: Any) -> list[dict[str, Any]]:
    """Return each variation's `change` and figures. They are computed once for a result."""
    if not result.sensitivity_cache:
        variations = list(result.study.variations(result))
        rows = []
        with progress("Changing the inputs", len(variations)) as advance:
            for change, inputs in variations:
                rows.append({"change": change} | result.study.judge(result, inputs))
                advance(1)
        result.sensitivity_cache.extend(rows)
    return result.sensitivity_cache


def halved_and_doubled(
    holder: object, phrases: Mapping[str, str]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each phrase, filled in, with its key changed. A key that is absent or 0 is left out."""
    for key, phrase in phrases.items():
        value = getattr(holder, key, 0)
        size = value.mean if isinstance(value, Distribution) else value
        if not size:
            continue
        for factor, word in HALF_AND_TWICE:
            varied = value.scaled(factor) if isinstance(value, Distribution) else value * factor
            yield phrase.format(word), {key: varied}


def regret(kept: float, least: float) -> float | None:
    """Return the share by which a loss exceeds the least, or None where that has no meaning."""
    if not 0 < least < math.inf:
        return None
    return max(float(kept / least) - 1, 0.0)
