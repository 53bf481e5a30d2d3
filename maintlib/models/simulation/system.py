"""A system's elements over a horizon: what all policies share."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar, get_args

import numpy as np
from scipy.special import betainc

from maintlib._errors import InputError, one_number, shortened, suggestion
from maintlib.distributions import Array, Distribution, Mask
from maintlib.models.simulation.diffusion import WearPaths, wear_paths
from maintlib.models.simulation.elements import SEPARATOR, Component, alter, flatten
from maintlib.models.simulation.layout import Copy, Records, records
from maintlib.models.simulation.policies import Measuring, Service
from maintlib.models.simulation.sampling import LifeTables, tabulate

Wear = Literal["paper", "diffusion"]
_Value = TypeVar("_Value")

# A loss is what a policy should make least. The keys that add to each end in this word, as in
# `repair_cost` and `repair_time`.
CHARGES = {"cost": "cost", "downtime": "time"}


class Prices(NamedTuple):
    """What one failure and one service of each element add to a loss."""

    failure: Array
    service: Array


class System:
    """A series system over a horizon. Each array has an entry for each element.

    Attributes
    ----------
    elements, lives
        The elements that have a life, under their full names, and the life of one unit of each.
    counts
        The number of copies.
    wear_rates, wear_rate
        1 / the mean life, as in Banzak's (11), and its sum over all the copies.
    typical_lives
        A lower bound on the mean life, cut off at the horizon. It sets scales, and no result.
    is_group
        The element has several units.
    can_fail_at_random
        The element can fail before the horizon, and at no fixed time.
    can_diffuse
        An inspection sees another wear under diffusion. That is not so for a fixed life, nor for
        a group, whose wear is a count of failed units.
    """

    def __init__(self, elements: Sequence[Component], horizon: float, wear: str = "paper") -> None:
        kinds_of_wear = get_args(Wear)
        if wear not in kinds_of_wear:
            hint = suggestion(wear, kinds_of_wear)
            raise InputError(f"there is no wear {shortened(wear)}; {hint}")
        self.wear = wear
        self.elements = flatten(elements)
        self.horizon = one_number("horizon", horizon, at_least=1e-100, at_most=1e100)

        self.lives: list[Distribution] = [
            element.life for element in self.elements if element.life is not None
        ]
        self.counts = self.column("count").astype(int)
        self.units = self.column("units")
        self.spares = self.column("spares")
        self.serviceable = self.column("serviceable").astype(bool)
        self.is_group = self.units > 1

        self.wear_rates = np.array([1 / life.mean for life in self.lives])
        self.wear_rate = float(np.sum(self.counts * self.wear_rates))
        self.typical_lives = np.array(
            [
                _typical_life(element, life, self.horizon)
                for element, life in zip(self.elements, self.lives, strict=True)
            ]
        )

        shortest, longest = np.array([life.support for life in self.lives]).T
        self.can_fail_at_random = shortest < np.minimum(longest, self.horizon)
        self.can_diffuse = self.serviceable & (shortest < longest) & ~self.is_group

        # A search asks for the same sets of elements for each of its candidates.
        self._covered: dict[tuple[str, ...], Mask] = {}

    def column(self, key: str) -> Array:
        """Return one key of every element. None becomes NaN."""
        return np.array([getattr(element, key) for element in self.elements], dtype=float)

    def prices(self, loss: str) -> Prices:
        """Return what each element's failure and service add to the cost, or to the downtime.

        As in operator 6 of the paper's figure 1, a service is charged its expected replacement:

        service + replacement probability × replacement
        """
        charge = CHARGES[loss]
        service = self.column(f"service_{charge}")
        replacement = self.column(f"replacement_{charge}")
        probability = self.column("replacement_probability")
        return Prices(
            failure=self.column(f"repair_{charge}"),
            service=service + probability * replacement,
        )

    def thresholds(self, policy: Measuring) -> Array:
        """Return the wear at which a policy renews each element: its own, or else the policy's."""
        return np.nan_to_num(self.column("threshold"), nan=policy.threshold)

    def changed(self, key: str, change: Callable[[_Value], _Value]) -> "System":
        """Return the system with one key of every element passed through `change`."""
        elements = []
        for element in self.elements:
            value = change(getattr(element, key))
            elements.append(alter(element, **{key: value}))
        return System(elements, self.horizon, self.wear)

    def covered(self, service: Service) -> Mask:
        """Tell which elements a kind of service renews."""
        names = service.elements
        if names is None:
            return self.serviceable
        if names not in self._covered:
            self._covered[names] = np.any([self._named(name) for name in names], axis=0)
        return self._covered[names]

    def _named(self, name: str) -> Mask:
        """Find the elements at or below a full name, or else below any level that has this name."""
        paths = [SEPARATOR + element.name + SEPARATOR for element in self.elements]
        wanted = SEPARATOR + name + SEPARATOR
        found = np.array([path.startswith(wanted) for path in paths])
        if not found.any():
            found = np.array([wanted in path for path in paths])
        if not found.any():
            known = dict.fromkeys(
                level for element in self.elements for level in element.name.split(SEPARATOR)
            )
            raise InputError(f"services: there is no element '{name}'; {suggestion(name, known)}")
        found &= self.serviceable
        if not found.any():
            raise InputError(f"services: '{name}' is not serviceable")
        return found

    @cached_property
    def life_tables(self) -> LifeTables:
        """The tables from which the loop draws the lives."""
        return tabulate(self.lives)

    @cached_property
    def copies(self) -> Records:
        """A `Copy` for each copy of each element, with the fields that no policy changes."""
        costs = self.prices("cost")
        times = self.prices("downtime")

        elements = records(Copy, len(self.elements))
        elements["element"] = np.arange(len(elements))
        elements["life_row"] = self.life_tables.first_rows
        elements["first_wear_rate"] = self.wear_rates
        elements["units"] = self.units
        elements["spares"] = self.spares
        elements["repair_cost"] = costs.failure
        elements["repair_time"] = times.failure
        elements["service_cost"] = costs.service
        elements["service_time"] = times.service

        copies = np.repeat(elements, self.counts)
        places = copies["spares"] + 1
        copies["slot"] = np.cumsum(places) - places
        return copies

    @cached_property
    def wear_paths(self) -> WearPaths:
        """A Wiener process for each copy of each element."""
        lives = [
            life if diffuses else None
            for life, diffuses in zip(self.lives, self.can_diffuse, strict=True)
        ]
        paths, clocks = wear_paths(lives)
        return WearPaths(np.repeat(paths, self.counts), clocks)


def _typical_life(element: Component, life: Distribution, horizon: float) -> float:
    """Return a lower bound on E[min(T, horizon)] = ∫ S(t) dt, for the element's life T.

    S falls, so a sum over the right ends of the steps is below the integral. The steps grow
    geometrically, since the life may be of any scale.
    """
    times = horizon * 2.0 ** np.arange(-60, 0.1, 0.25)
    needed = element.units - element.spares
    survival = betainc(needed, element.spares + 1, life.survival(times))  # see `exact.GroupLife`
    widths = np.diff(times, prepend=0)
    return max(float(np.sum(survival * widths)), times[0])
