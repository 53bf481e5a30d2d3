"""The checks of what a caller gives to `fit_life`."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from maintlib._errors import InputError, checked, one_number, shortened, suggestion
from maintlib.distributions import FAMILIES
from maintlib.fitting.lives.kinds import PARAMETERS, THREE_PARAMETERS
from maintlib.fitting.lives.priors import Range, Ranges
from maintlib.records.lifetimes import Lifetimes, lifetimes_from

_NARROWEST_RANGE = 1.001  # a prior's high end over its low end; a narrower range is a held value


def as_records(times: ArrayLike | Lifetimes, *beside: ArrayLike | None) -> Lifetimes:
    """Accept records from a file, or times with `failed`, `entry`, `count` and `upper` beside."""
    if not isinstance(times, Lifetimes):
        return lifetimes_from(times, *beside)
    if any(extra is not None for extra in beside):
        raise InputError(
            "records from a file already say what failed, entry, count and upper would"
        )
    return times


def checked_kind(kind: str) -> str:
    """Return the kind in lower case, or refuse one that cannot be fitted."""
    kinds = [*PARAMETERS, *THREE_PARAMETERS, "best", "auto"]
    if str(kind).lower() not in kinds:
        raise InputError(f"kind '{kind}' cannot be fitted; {suggestion(kind, kinds)}")
    return kind.lower()


def checked_fixed(kind: str, fixed: Mapping[str, float]) -> dict[str, float]:
    """Return the parameters to hold, or refuse one that the kind lacks or that is out of range."""
    if not fixed:
        return {}
    if kind in ("best", "auto"):
        raise InputError(
            f"`{next(iter(fixed))}` cannot be held fixed with kind: {kind}; "
            "name the kind, or give a `prior`"
        )
    family = "weibull" if kind in THREE_PARAMETERS else kind
    names = ["shape"] if kind in THREE_PARAMETERS else list(FAMILIES[kind].declared())
    for name in fixed:
        if name not in names:
            raise InputError(
                f"a {kind} fit has no parameter '{name}' to hold fixed; {suggestion(name, names)}"
            )
    held = {name: one_number(name, value) for name, value in fixed.items()}
    # The family's constructor refuses a value out of range.
    placeholders = dict.fromkeys(PARAMETERS[family], 1.0)
    FAMILIES[family](**placeholders | held)
    return held


def checked_prior(kind: str, prior: Mapping[str, ArrayLike], fixed: Mapping[str, float]) -> Ranges:
    """Return a prior's ranges, or refuse those that do not suit the kind and what is held."""
    if not isinstance(prior, Mapping):
        raise InputError(
            f"prior must be a mapping such as {{'mean': [800, 3000]}}, not {shortened(prior)}"
        )
    if not prior:
        return {}
    if kind not in (*PARAMETERS, "auto"):
        raise InputError(f"a `prior` cannot be used with kind: {kind}; use auto or weibull")

    names = _names_of_ranges(kind)
    ranges = {}
    for name, given in prior.items():
        if name not in names:
            raise InputError(
                f"prior: kind {kind} takes no range for '{name}'; {suggestion(name, names)}"
            )
        ranges[name] = _checked_range(name, given)

    if "mean" in ranges and "scale" in ranges:
        raise InputError("prior: give a range for `mean` or for `scale`, not both")
    holds_only_weibull_shape = kind == "weibull" and set(fixed) == {"shape"}
    if fixed and (not holds_only_weibull_shape or "shape" in ranges):
        raise InputError(
            "beside a `prior` only a Weibull `shape` can be held, and it then takes no range"
        )
    return ranges


def _names_of_ranges(kind: str) -> list[str]:
    """List the quantities for which a prior may give a range.

    The shape and the scale are those of a Weibull life. So a family with its own parameter of
    either name takes no range for it, which would be misread.
    """
    names = ["shape", "mean", "scale"]
    if kind in ("weibull", "auto"):
        return names
    own = PARAMETERS[kind]
    if len(own) == 1:
        return ["mean"]
    return [name for name in names if name == "mean" or name not in own]


def _checked_range(name: str, given: ArrayLike) -> Range:
    ends = checked(f"prior.{name}", given, at_least=1e-100, at_most=1e100)
    if ends.shape != (2,) or ends[1] < _NARROWEST_RANGE * ends[0]:
        raise InputError(
            f"prior.{name} must be a range [low, high] with low below high, not {shortened(given)}"
        )
    return float(ends[0]), float(ends[1])
