"""The two ways in which a calculation ends without an answer."""

import difflib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class _Explained(Exception):
    """An error whose message says all that a user needs."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of the traceback. `%debug` still reaches the place."""
        return f"{type(self).__name__}: {self}".splitlines()


class InputError(_Explained, ValueError):
    """A study, file or argument was refused. The message names the cause and the place."""


class ConvergenceError(_Explained, ArithmeticError):
    """A solver could not reach its stated accuracy, so it gives no answer."""


def checked(
    name: str,
    value: ArrayLike,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    infinite: bool = False,
) -> NDArray[np.float64]:
    """Return an argument as floats, or refuse it by name. Infinity passes only if `infinite`."""
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {shortened(value)}") from None
    rules = [
        (~np.isnan(numbers), "a number") if infinite else (np.isfinite(numbers), "a finite number")
    ]
    if above is not None:
        rules.append((numbers > above, f"greater than {above:g}"))
    if at_least is not None:
        rules.append((numbers >= at_least, f"at least {at_least:g}"))
    if at_most is not None:
        rules.append((numbers <= at_most, f"at most {at_most:g}"))
    for holds, rule in rules:
        if not holds.all():
            first = int(np.argmin(holds))
            place = f" (at index {first})" if numbers.ndim else ""
            raise InputError(f"{name} must be {rule}, not {numbers.flat[first]:g}{place}")
    return numbers


def one_number(name: str, value: Any, **limits: Any) -> float:
    number = checked(name, value, **limits)
    if number.ndim:
        raise InputError(f"{name} must be one number, not {shortened(value)}")
    return float(number)


def whole_number(name: str, value: Any, *, at_least: int, at_most: float = math.inf) -> int:
    # The value itself is compared and returned, since a float would round a large seed.
    if one_number(name, value) % 1 or isinstance(value, str) or not at_least <= value <= at_most:
        upper = f"to the limit of {int(at_most):,}" if at_most < math.inf else "up"
        raise InputError(f"{name} must be a whole number from {at_least} {upper}, not {value}")
    return int(value)


def shortened(value: object) -> str:
    """Quote a user's value at a length that suits a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def close_match(word: object, choices: Iterable[str]) -> str | None:
    """Return the choice that a word may be a mistyping of, if there is one."""
    matches = difflib.get_close_matches(str(word).lower()[:100], list(choices), n=1)
    return matches[0] if matches else None


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Name the nearest valid choice, or list them all when none is near."""
    choices = list(choices)
    nearest = close_match(word, choices)
    return (
        f"did you mean '{nearest}'?" if nearest is not None else "choose from " + ", ".join(choices)
    )
