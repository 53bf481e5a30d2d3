"""The system that is simulated, a tree of elements, and the policies under which it is maintained."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import KW_ONLY, asdict, replace
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field, ValidationInfo, WrapValidator, model_validator

from maintlib._errors import InputError, shortened
from maintlib._inputs import (
    Count,
    Input,
    Label,
    NonNegative,
    Positive,
    Share,
    input_class,
    refusing,
)
from maintlib.distributions.schemas import Life

MOST_ELEMENTS, MOST_UNITS, LARGEST_GROUP, MOST_SERVICES = 2_000, 100_000, 1_000, 20
SEPARATOR = " / "
SMOOTHING = 0.7
_CHARGES = (
    "repair_time",
    "repair_cost",
    "service_time",
    "service_cost",
    "replacement_time",
    "replacement_cost",
)
_STARTS = {
    "period": math.inf,
    "threshold": 0.8,
    "lead": 1e100,
}  # where a search starts a setting that was left out
_VARIED = " It may be left out if a search varies it."

Wear = Literal["paper", "diffusion"]
Charge = Annotated[NonNegative, Field(le=1e100)]
Interval = Annotated[
    Positive, WrapValidator(lambda time, check: math.inf if time == math.inf else check(time))
]
Names = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(lambda names: [names] if isinstance(names, str) else names),
]
if TYPE_CHECKING:  # A policy is completed, or refused, before anything computes with its settings.
    Period: TypeAlias = Any
    Threshold: TypeAlias = Any
    Lead: TypeAlias = Any
else:
    Period, Threshold, Lead = Interval | None, Share | None, Positive | None


@input_class
class Component(Input):
    """An element of a simulated system: one unit, a k-out-of-n group of units, or an assembly of parts.

    Elements are in series, so the failure of any one is a failure of the system.

    Parameters
    ----------
    name : str
        In results, a part is called "assembly / part".
    life : Distribution, optional
        The life of one unit. An assembly needs none.
    repair_time, repair_cost : float
        Charged at each failure, which renews the element.
    service_time, service_cost : float
        Charged at each preventive renewal.
    count : int
        Copies in series. Each fails, is measured and is renewed on its own.
    units, needed : int
        A group works while `needed` of its `units` do (by default, all), and is always renewed whole.
    threshold : float, optional
        The wear at which an inspection renews this element, in place of the policy's. Parts inherit it.
    serviceable : bool, optional
        If false, the element is neither measured nor serviced. Parts inherit it; at the top it is true.
    parts : sequence of Component
        The elements of an assembly, in series.
    replacement_probability, replacement_time, replacement_cost : float
        The share of services that need a replacement, and what one adds. The expected addition is charged.

    Examples
    --------
    >>> from maintlib import DN
    >>> Component("fans", DN(4000, 0.8), repair_cost=300, service_cost=90, units=4, needed=3).spares
    1
    """

    name: Label = Field(description="In results, a part is called `assembly / part`.")
    life: Life | None = Field(
        default=None,
        description="One unit's life: a distribution, or records. An assembly needs none.",
    )
    _: KW_ONLY
    repair_time: Charge = Field(
        default=0.0, description="The downtime of a failure. Required with a life."
    )
    repair_cost: Charge = Field(
        default=0.0, description="The whole cost of a failure. Required with a life."
    )
    service_time: Charge = Field(
        default=0.0,
        description="The downtime of a preventive renewal. Required if there can be one.",
    )
    service_cost: Charge = Field(
        default=0.0, description="The cost of a preventive renewal. Required if there can be one."
    )
    count: Count = Field(
        default=1,
        le=MOST_UNITS,
        description="Copies in series. Each fails and is renewed on its own.",
    )
    units: Count = Field(
        default=1,
        le=LARGEST_GROUP,
        description="The units of a group, which is renewed and priced whole.",
    )
    needed: Count | None = Field(
        default=None, description="How many of the group's units must work. By default, all."
    )
    threshold: Share | None = Field(
        default=None, description="Its own, in place of the policy's. Parts inherit it."
    )
    serviceable: bool | None = Field(
        default=None,
        description="If false, the element is neither measured nor serviced. Parts inherit it. By default, true.",
    )
    parts: tuple["Component", ...] = Field(
        default=(), max_length=MOST_ELEMENTS, description="An assembly's series elements."
    )
    replacement_probability: Share = Field(
        default=0.0, description="The share of services that need a replacement."
    )
    replacement_time: Charge = Field(
        default=0.0, description="What such a replacement adds to the service's time."
    )
    replacement_cost: Charge = Field(
        default=0.0, description="What such a replacement adds to the service's cost."
    )

    @model_validator(mode="wrap")
    @classmethod
    def _check_omissions(cls, given: Any, build: Any, info: ValidationInfo) -> Any:
        """Refuse a key whose absence would silently become a zero."""
        keys: Any
        if isinstance(given, dict):
            keys, element = given, build(given)
        elif keys := getattr(
            given, "kwargs", None
        ):  # a call from Python, where only the name tells the place
            with refusing(f"element '{keys.get('name')}': "):
                element = build(given)
        else:
            return build(given)
        for key in (
            ("repair_time", "repair_cost") if info.context and element.life is not None else ()
        ):
            if keys.get(key) is None:
                raise ValueError(f"{key} of '{element.name}' is missing; write 0 if there is none")
        if keys.get("replacement_probability") is None and (
            element.replacement_time or element.replacement_cost
        ):
            raise ValueError(
                f"'{element.name}' prices a replacement, so it needs a `replacement_probability`"
            )
        return element

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise ValueError("an element needs a name")
        if self.spares < 0:
            raise ValueError(
                f"needed is {self.needed}, which is more than its `units`, {self.units}"
            )
        if self.parts and self.units > 1:
            raise ValueError(
                "a redundant group cannot have parts; give one life for a whole unit of the group"
            )
        if self.life is None and not self.parts:
            raise ValueError(f"'{self.name}' needs a `life`, or `parts`")
        if self.life is None and any(getattr(self, name) for name in _CHARGES):
            raise ValueError(
                "an assembly with no life of its own has no times or costs; give them to its parts"
            )

    @property
    def spares(self) -> int:
        """The number of units that may fail before the element does."""
        return self.units - (self.needed or self.units)


def alter(element: Component, **keys: Any) -> Any:
    """Copy an element with some keys replaced, and no new check: a part's full name may pass the limit of one name."""
    altered = copy(element)
    vars(altered).update(keys)
    return altered


def flatten(elements: Sequence[Component]) -> tuple[Any, ...]:
    """List the elements that have a life, under their full names and with what they inherit."""
    if not isinstance(elements, Sequence) or not all(
        isinstance(item, Component) for item in elements
    ):
        raise InputError(f"elements must be a list of Component, not {shortened(elements)}")
    found: dict[str, Component] = {}
    for leaf in chain.from_iterable(map(_leaves, elements)):
        if leaf.name in found:
            raise InputError(
                f"elements: two are named '{leaf.name}'; rename one, or use count for copies"
            )
        found[leaf.name] = leaf
        if len(found) > MOST_ELEMENTS:
            raise InputError(f"elements: the limit is {MOST_ELEMENTS:,}; use count for copies")
    if not found:
        raise InputError("elements: give at least one")
    units = sum(leaf.count * leaf.units for leaf in found.values())
    if units > MOST_UNITS:
        raise InputError(
            f"elements: there are {units:,} units in all, and the limit is {MOST_UNITS:,}"
        )
    return tuple(found.values())


def _leaves(element: Component) -> Iterator[Component]:
    if element.life is not None:
        yield alter(element, serviceable=element.serviceable is not False, parts=())
    for part in element.parts:
        inherited = {
            key: getattr(element, key)
            for key in ("threshold", "serviceable")
            if getattr(part, key) is None
        }
        name = element.name + SEPARATOR + part.name
        yield from _leaves(alter(part, name=name, count=element.count * part.count, **inherited))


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
    """Run to failure. There are no visits, so no diagnosis is charged. In Python this policy is None."""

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
        default=None, description="It falls due at each multiple of this operating time." + _VARIED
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
        default=None, description="The wear, from 0 to 1, at which an element is renewed." + _VARIED
    )
    measurement_error: NonNegative = Field(
        default=0.0,
        description="The standard deviation of a reading of wear. A group's failed units are counted exactly.",
    )


@input_class
class OnCondition(_Readings):
    """Condition-based maintenance: inspect at a fixed period, and renew each element whose wear is at a threshold.

    Wear runs from 0 when new to 1 at failure. A group's wear is its number of failed units divided by the number
    that would stop it.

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
        default=None, description="The operating time between inspections." + _VARIED
    )
    kind: Literal["condition"] = Field(default="condition", repr=False)


@input_class
class Adaptive(_Readings):
    """Condition-based maintenance that inspects sooner when wear is seen to be fast.

    It renews as `OnCondition` does. Each element's speed of wear starts at a = 1 / (the mean of its `life`). An
    inspection changes it to smoothing × a + (1 - smoothing) × wear / age. The next comes after lead / Σ a.

    Parameters
    ----------
    lead : float
        The interval as a share of the system's estimated mean life.
    smoothing : float
        The weight of the old estimate, from 0 to 1.
    shortest_interval, longest_interval : float, optional
        A floor and a cap. By default the floor is a hundredth of the first interval, and there is no cap.
    threshold, measurement_error, diagnosis_time, diagnosis_cost : float
        As for `OnCondition`.

    Examples
    --------
    >>> Adaptive(lead=0.3, smoothing=0.7, threshold=0.75).longest_interval
    inf
    """

    _: KW_ONLY
    lead: Lead = Field(
        default=None, description="The interval, as a share of the estimated mean life." + _VARIED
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


def complete(policy: Any, varied: Any = (), place: str = "policy") -> Any:
    """Return a policy that can be simulated. Only the settings that a search has `varied` may have been left out."""
    if isinstance(policy, Scheduled):
        kinds = tuple(
            complete(kind, varied, f"{place}.services.{n}")
            for n, kind in enumerate(policy.services)
        )
        return policy if kinds == policy.services else replace(policy, services=kinds)
    missing = {
        name: start for name, start in _STARTS.items() if getattr(policy, name, start) is None
    }
    for name in missing:
        if name not in varied:
            raise InputError(f"{place}.{name} is missing; give it, or let `optimise` find it")
    return replace(policy, **missing) if missing else policy


def write_policy(policy: Policy) -> dict[str, Any]:
    """Return a policy as a study would write it. A kind of service that is never done is left out."""
    if policy is None:
        return {"kind": "none"}
    keys = asdict(
        policy,
        dict_factory=lambda pairs: dict(pair for pair in pairs if pair[1] not in (None, math.inf)),
    )
    if isinstance(policy, Scheduled):
        keys["services"] = [kind for kind in keys["services"] if "period" in kind]
    return dict(reversed(keys.items()))
