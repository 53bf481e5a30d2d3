"""The policies of maintenance: Banzak's three strategies, and running to failure.

`Scheduled` is the paper's figure 3, `OnCondition` its figure 1 and `Adaptive` its figure 2. This
module declares their settings. What they do is in `kernel`.
"""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import KW_ONLY, asdict, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, TypeVar, cast

from pydantic import BeforeValidator, Field, WrapValidator

from maintlib._errors import InputError
from maintlib._inputs import Input, NonNegative, Positive, Share, input_class
from maintlib.models.simulation.elements import Charge

MOST_SERVICES = 20  # each takes one bit of a 32-bit field in the compiled loop
SMOOTHING = 0.7  # the default β

# Where a search starts a setting that was left out. With this period or lead there is no visit.
_STARTING_VALUES = {"period": math.inf, "threshold": 0.8, "lead": 1e100}
_VARIED = " It may be left out if a search varies it."


def _allow_infinity(time: object, check: Callable[[object], float]) -> float:
    return math.inf if time == math.inf else check(time)


def _allow_one_name(names: object) -> object:
    return [names] if isinstance(names, str) else names


Interval = Annotated[Positive, WrapValidator(_allow_infinity)]
Names = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_allow_one_name)]

# A setting may be left out. But `complete` fills it in, or refuses the policy, before anything
# computes with it, so the type checker is told that it is a number.
_LEFT_OUT = cast(float, None)
if TYPE_CHECKING:
    Period: TypeAlias = float
    Threshold: TypeAlias = float
    Lead: TypeAlias = float
else:
    Period = Interval | None
    Threshold = Share | None
    Lead = Positive | None


@input_class
class _Visits(Input):
    _: KW_ONLY
    diagnosis_time: Charge = Field(
        default=0.0, description="The downtime of each such visit, before any renewal."
    )
    diagnosis_cost: Charge = Field(
        default=0.0, description="The cost of each such visit, before any renewal."
    )


@input_class
class RunToFailure(_Visits):
    """Run to failure. There are no visits, so no diagnosis is charged. In Python this policy \
is None."""

    kind: Literal["none"] = "none"


@input_class
class Service(_Visits):
    """One kind of scheduled service.

    Parameters
    ----------
    period : float
        It falls due at each multiple of this operating time. Infinity is never.
    elements : sequence of str, optional
        The elements or assemblies that it renews; by default, all that are serviceable.
    diagnosis_time, diagnosis_cost : float
        Charged each time that it falls due.

    Examples
    --------
    >>> Service(period=2000, elements=["fans"]).elements
    ('fans',)
    """

    _: KW_ONLY
    period: Period = Field(
        default=_LEFT_OUT,
        description="It falls due at each multiple of this operating time." + _VARIED,
    )
    elements: Names | None = Field(
        default=None, description="The elements or assemblies renewed. By default, all that can be."
    )


Services = Annotated[tuple[Service, ...], Field(min_length=1, max_length=MOST_SERVICES)]


@input_class
class Scheduled(_Visits):
    """Block replacement: renew fixed sets of elements at fixed times, whatever their state.

    Kinds of service that fall due together make one visit, which renews an element once.

    Parameters
    ----------
    services : sequence of Service
        The kinds of service.
    diagnosis_time, diagnosis_cost : float
        Charged once a visit, on top of each kind's own.

    Examples
    --------
    >>> len(Scheduled([Service(period=2000, elements=["fans"]), Service(period=8000)]).services)
    2
    """

    services: Services = Field(description="The kinds of service.")
    _: KW_ONLY
    kind: Literal["scheduled"] = Field(default="scheduled", repr=False)


@input_class
class _Readings(_Visits):
    _: KW_ONLY
    threshold: Threshold = Field(
        default=_LEFT_OUT,
        description="The wear, from 0 to 1, at which an element is renewed." + _VARIED,
    )
    measurement_error: NonNegative = Field(
        default=0.0,
        description="The standard deviation of a reading of wear. A group's failed units are "
        "counted exactly.",
    )


@input_class
class OnCondition(_Readings):
    """Condition-based maintenance: inspect at a fixed period, and renew each element whose wear \
is at a threshold.

    Wear runs from 0 when new to 1 at failure. A group's wear is its number of failed units divided
    by the number that would stop it.

    Parameters
    ----------
    period : float
        The operating time between inspections.
    threshold : float
        From 0 to 1.
    measurement_error : float
        The standard deviation of a normal error added to each reading of a single unit's wear.
        Readings are kept between 0 and 1. A group's failed units are counted without error.
    diagnosis_time, diagnosis_cost : float
        Charged at each inspection.

    Examples
    --------
    >>> OnCondition(period=450, threshold=0.75).measurement_error
    0.0
    """

    _: KW_ONLY
    period: Period = Field(
        default=_LEFT_OUT,
        description="The operating time between inspections." + _VARIED,
    )
    kind: Literal["condition"] = Field(default="condition", repr=False)


@input_class
class Adaptive(_Readings):
    """Condition-based maintenance that inspects sooner when wear is seen to be fast.

    It renews as `OnCondition` does. Each element's wear rate starts at a = 1 / (the mean of its
    `life`). An inspection changes it to smoothing × a + (1 - smoothing) × wear / age. The next
    comes after lead / Σ a.

    Parameters
    ----------
    lead : float
        The interval as a share of the system's estimated mean life.
    smoothing : float
        The weight of the old estimate, from 0 to 1.
    shortest_interval, longest_interval : float, optional
        A floor and a cap. By default the floor is a hundredth of the first interval, and there is
        no cap.
    threshold, measurement_error, diagnosis_time, diagnosis_cost : float
        As for `OnCondition`.

    Examples
    --------
    >>> Adaptive(lead=0.3, smoothing=0.7, threshold=0.75).longest_interval
    inf
    """

    _: KW_ONLY
    lead: Lead = Field(
        default=_LEFT_OUT,
        description="The interval, as a share of the estimated mean life." + _VARIED,
    )
    smoothing: Share = Field(
        default=SMOOTHING, description="The weight of the old estimate of a speed of wear."
    )
    shortest_interval: Positive | None = Field(
        default=None, description="A floor. By default, 1 % of the first interval."
    )
    longest_interval: Interval = Field(
        default=math.inf, description="A cap on the interval. By default there is none."
    )
    kind: Literal["adaptive"] = Field(default="adaptive", repr=False)

    def __post_init__(self) -> None:
        if (self.shortest_interval or 0) > self.longest_interval:
            raise ValueError("shortest_interval must not exceed longest_interval")


Measuring: TypeAlias = OnCondition | Adaptive
Maintained: TypeAlias = Scheduled | Measuring
Policy: TypeAlias = Maintained | None
POLICIES = {
    "none": RunToFailure,
    "scheduled": Scheduled,
    "condition": OnCondition,
    "adaptive": Adaptive,
}


# A policy as a study writes it. The values are numbers, names and lists of services, as in JSON.
WrittenPolicy: TypeAlias = dict[str, Any]
_Settings = TypeVar("_Settings", bound=_Visits | None)


def complete(policy: _Settings, varied: Collection[str] = (), place: str = "policy") -> _Settings:
    """Return a policy that can be simulated.

    A setting may have been left out only if it is `varied` by a search. It gets a starting value.
    """
    if isinstance(policy, Scheduled):
        services = tuple(
            complete(service, varied, f"{place}.services.{n}")
            for n, service in enumerate(policy.services)
        )
        return policy if services == policy.services else change(policy, services=services)

    missing = {}
    for name, start in _STARTING_VALUES.items():
        if hasattr(policy, name) and getattr(policy, name) is None:
            if name not in varied:
                raise InputError(f"{place}.{name} is missing; give it, or let `optimise` find it")
            missing[name] = start
    return change(policy, **missing) if missing else policy


def change(policy: _Settings, **keys: object) -> _Settings:
    """Return a policy, or a kind of service, with some keys replaced. The names may be computed."""
    return replace(policy, **keys)  # type: ignore[type-var]


def write_policy(policy: Policy) -> WrittenPolicy:
    """Return a policy as a study would write it. A service that is never done is left out."""
    if policy is None:
        return {"kind": "none"}
    keys = asdict(policy, dict_factory=_without_blanks)
    if isinstance(policy, Scheduled):
        keys["services"] = [service for service in keys["services"] if "period" in service]
    return dict(reversed(keys.items()))  # so that `kind` comes first


def _without_blanks(pairs: Iterable[tuple[str, object]]) -> WrittenPolicy:
    return {key: value for key, value in pairs if value not in (None, math.inf)}
