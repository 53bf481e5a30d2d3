"""The system that is simulated: a tree of elements in series, and the list of its leaves."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY
from typing import Annotated

from pydantic import Field, ValidationInfo, model_validator

from maintlib._errors import InputError, shortened
from maintlib._inputs import Count, Input, Label, NonNegative, Share, input_class, refusing
from maintlib.distributions.schemas import Life

MOST_ELEMENTS = 2_000
MOST_UNITS = 100_000
LARGEST_GROUP = 1_000
LARGEST_CHARGE = 1e100  # so that the square of a run's total is still a float
SEPARATOR = " / "  # in a part's full name

Charge = Annotated[NonNegative, Field(le=LARGEST_CHARGE)]

_CHARGE_KEYS = (
    "repair_time",
    "repair_cost",
    "service_time",
    "service_cost",
    "replacement_time",
    "replacement_cost",
)
_INHERITED_KEYS = ("threshold", "serviceable")


@input_class
class Component(Input):
    """An element of a simulated system: one unit, a k-out-of-n group of units, or an assembly \
of parts.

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
        A group works while `needed` of its `units` do (by default, all), and is always renewed
        whole.
    threshold : float, optional
        The wear at which an inspection renews this element, in place of the policy's. Parts inherit
        it.
    serviceable : bool, optional
        If false, the element is neither measured nor serviced. Parts inherit it; at the top it is
        true.
    parts : sequence of Component
        The elements of an assembly, in series.
    replacement_probability, replacement_time, replacement_cost : float
        The share of services that need a replacement, and what one adds. The expected addition is
        charged.

    Examples
    --------
    >>> from maintlib import DN
    >>> fans = Component("fans", DN(4000, 0.8), repair_cost=300, service_cost=90, units=4, needed=3)
    >>> fans.spares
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
        description="If false, the element is neither measured nor serviced. Parts inherit it. By "
        "default, true.",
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
    def _check_omissions(
        cls, given: object, build: Callable[[object], "Component"], info: ValidationInfo
    ) -> "Component":
        """Refuse a key whose absence would silently become a zero."""
        arguments = getattr(given, "kwargs", None)
        if isinstance(given, dict):
            keys = given
            element = build(given)
        elif arguments:
            # In a call from Python, only the name tells which element is at fault.
            keys = arguments
            with refusing(f"element '{keys.get('name')}': "):
                element = build(given)
        else:
            return build(given)

        is_in_study = bool(info.context)
        if is_in_study and element.life is not None:
            _require_repair_prices(element, keys)
        prices_replacement = element.replacement_time or element.replacement_cost
        if prices_replacement and keys.get("replacement_probability") is None:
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
        if self.life is None and any(getattr(self, name) for name in _CHARGE_KEYS):
            raise ValueError(
                "an assembly with no life of its own has no times or costs; give them to its parts"
            )

    @property
    def spares(self) -> int:
        """The number of units that may fail before the element does."""
        return self.units - (self.needed or self.units)


def _require_repair_prices(element: Component, keys: Mapping[str, object]) -> None:
    for key in ("repair_time", "repair_cost"):
        if keys.get(key) is None:
            raise ValueError(f"{key} of '{element.name}' is missing; write 0 if there is none")


def alter(element: Component, **keys: object) -> Component:
    """Copy an element with some keys replaced.

    It is not validated again, since a part's full name may pass the limit on a single name.
    """
    altered = copy(element)
    vars(altered).update(keys)
    return altered


def flatten(elements: Sequence[Component]) -> tuple[Component, ...]:
    """List the elements that have a life, under their full names and with what they inherit."""
    is_list = isinstance(elements, Sequence)
    if not is_list or not all(isinstance(element, Component) for element in elements):
        raise InputError(f"elements must be a list of Component, not {shortened(elements)}")

    leaves: dict[str, Component] = {}
    for element in elements:
        for leaf in _leaves(element):
            if leaf.name in leaves:
                raise InputError(
                    f"elements: two are named '{leaf.name}'; rename one, or use count for copies"
                )
            leaves[leaf.name] = leaf
            if len(leaves) > MOST_ELEMENTS:
                raise InputError(f"elements: the limit is {MOST_ELEMENTS:,}; use count for copies")
    if not leaves:
        raise InputError("elements: give at least one")

    units = sum(leaf.count * leaf.units for leaf in leaves.values())
    if units > MOST_UNITS:
        raise InputError(
            f"elements: there are {units:,} units in all, and the limit is {MOST_UNITS:,}"
        )
    return tuple(leaves.values())


def _leaves(element: Component) -> Iterator[Component]:
    """Yield the element itself, if it has a life, and then the leaves of its parts."""
    if element.life is not None:
        serviceable = element.serviceable is not False
        yield alter(element, serviceable=serviceable, parts=())
    for part in element.parts:
        inherited = {
            key: getattr(element, key) for key in _INHERITED_KEYS if getattr(part, key) is None
        }
        name = element.name + SEPARATOR + part.name
        count = element.count * part.count
        yield from _leaves(alter(part, name=name, count=count, **inherited))
