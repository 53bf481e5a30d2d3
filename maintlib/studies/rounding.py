"""Advice in round figures: as few digits as its cost allows."""

import math
from collections.abc import Callable, Iterator

from maintlib._text import rounded

NEAR = 0.01  # the extra loss, as a share, that still counts as near the best
_FARTHEST = 0.15  # the share by which rounding may move a value, however flat the loss is
_MOST_DIGITS = 5


def round_advice(value: float, extra_loss: Callable[[float], float]) -> float:
    """Return the roundest number near a value whose extra loss, as a share, is under 0.5 %."""
    if not 0 < value < math.inf:
        return value
    for step in _steps(value):
        below = rounded(math.floor(value / step) * step, 12)
        above = rounded(math.ceil(value / step) * step, 12)
        near = [one for one in (below, above) if abs(one / value - 1) < _FARTHEST]
        if near:
            loss, best = min((extra_loss(one), one) for one in near)
            if loss < NEAR / 2:
                return best
    return value


def _steps(value: float) -> Iterator[float]:
    """Yield ever finer steps: for 493, they are 100, 50, 10, 5, 1, 0.5 and so on."""
    power = math.floor(math.log10(value))
    for digit in range(_MOST_DIGITS):
        step = 10.0 ** (power - digit)
        yield step
        yield step / 2
