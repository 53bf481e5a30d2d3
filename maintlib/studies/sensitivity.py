"""Sensitivity tables: one input is changed at a time, and the study's model judges the advice again."""

from collections.abc import Iterator, Mapping
from typing import Any

from maintlib._process import one_blas_thread
from maintlib._progress import progress

HALF_AND_TWICE = ((0.5, "half"), (2, "twice"))
SHORTER_AND_LONGER = ((0.8, "20 % shorter"), (1.2, "20 % longer"))


@one_blas_thread()
def sensitivity_rows(result: Any) -> list[dict[str, Any]]:
    """Return each variation's `change` and figures. They are computed once for a result, when first asked for."""
    if not result.sensitivity_cache:
        variations, rows = list(result.study.variations(result)), []
        with progress("Changing the inputs", len(variations)) as advance:
            for change, inputs in variations:
                rows.append({"change": change} | result.study.judge(result, inputs))
                advance(1)
        result.sensitivity_cache.extend(rows)
    return result.sensitivity_cache


def halved_and_doubled(
    holder: Any, phrases: Mapping[str, str]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each phrase, filled in, with its key changed. A key that is absent or zero is passed over."""
    for key, phrase in phrases.items():
        value: Any = getattr(holder, key, 0)
        is_distribution = hasattr(value, "scaled")
        for factor, word in HALF_AND_TWICE if (value.mean if is_distribution else value) else ():
            yield (
                phrase.format(word),
                {key: value.scaled(factor) if is_distribution else value * factor},
            )


def regret(kept: float, least: float) -> float | None:
    """Return the share by which a loss exceeds the least possible, or None where that has no meaning."""
    return max(float(kept / least) - 1, 0.0) if 0 < least < float("inf") else None
