"""Warnings about a series system's optima that no record could settle."""

import math
from collections.abc import Iterator

import numpy as np

from maintlib._text import number, percent
from maintlib.models.block_replacement.optimum import Objective, unsearched_saving
from maintlib.models.block_replacement.system import SeriesSystem
from maintlib.studies.block_replacement.optima import CRITERION_NAMES, Optimum
from maintlib.studies.units import Units
from maintlib.studies.wording import word_prices_reversed

# A period lies just before a jump if, lengthened by this share, it has this many more failures.
_SLIGHTLY_LATE = 1e-9
_JUMP = 1e-4
_NEGLIGIBLE_SAVING = 1e-6


def warnings_about(
    system: SeriesSystem, optima: dict[str, Optimum], labels: Units
) -> Iterator[str]:
    """Yield every warning about the optima, which are given by criterion."""
    cheapest = optima["cost_rate"]
    if cheapest.period == math.inf:
        yield from _warn_of_prices(system)
    yield from _warn_of_elements(system, optima)
    yield from _warn_of_local_optima(system, optima, labels)

    saving = unsearched_saving(system, cheapest.value)
    if saving > _NEGLIGIBLE_SAVING:
        yield (
            "Some lives are so nearly fixed that the search could not follow every local minimum "
            f"of the curves. Another period might cost up to {percent(saving, 2)} less."
        )


def _warn_of_prices(system: SeriesSystem) -> Iterator[str]:
    """Warn if the prices alone rule out a planned renewal.

    It spares each renewed element less than one failure, so it must cost less than one of each.
    """
    repairs = sum(one.count * one.repair_cost for one in system.elements)
    all_are_renewed = all(one.repair == "renew" for one in system.elements)
    if all_are_renewed and repairs <= system.preventive_cost:
        corrective = f"the cost of repairing every element once ({number(repairs)})"
        preventive = f"that of a planned renewal ({number(system.preventive_cost)})"
        yield word_prices_reversed(corrective, preventive, "costs")


def _warn_of_elements(system: SeriesSystem, optima: dict[str, Optimum]) -> Iterator[str]:
    periods = np.array([best.period for best in optima.values() if best.period < math.inf])
    some_run_to_failure = len(periods) < len(optima)
    for element, process in zip(system.elements, system.series.processes, strict=True):
        if element.life.atoms:
            if_late = process.estimated(periods * (1 + _SLIGHTLY_LATE))
            on_time = process.estimated(periods)
            if (if_late - on_time > _JUMP).any():
                yield (
                    f"A best period falls just before a failure of '{element.name}' at a fixed "
                    "time. Never be late."
                )
        if process.final_rate == 0 and some_run_to_failure:
            yield (
                f"The hazard of '{element.name}' falls to zero with age, so under minimal repair "
                "it ends by never failing. Running to failure counts on that distant future; "
                "compare the curves over the system's real life."
            )


def _warn_of_local_optima(
    system: SeriesSystem, optima: dict[str, Optimum], labels: Units
) -> Iterator[str]:
    for criterion, best in optima.items():
        if best.pays_until is not None:
            yield (
                f"The period of {labels.time(best.period)} is a local optimum of the "
                f"{CRITERION_NAMES[criterion].lower()}. {_word_falling_hazard(system)} Running to "
                "failure does better only over a service of more than "
                f"{labels.about(best.pays_until)}."
            )
            break  # one such warning explains them all

    if optima["cost_rate"].period == math.inf:
        local = Objective(system, "cost_rate").local_period()
        if local < math.inf:
            yield (
                f"The cost has a local optimum at a period of {labels.time(local)}, but it is too "
                f"shallow to beat running to failure. {_word_falling_hazard(system)}"
            )


def _word_falling_hazard(system: SeriesSystem) -> str:
    name = next(
        element.name
        for element, process in zip(system.elements, system.series.processes, strict=True)
        if process.peak_age < math.inf
    )
    return (
        f"The hazard of '{name}' rises and then falls, "
        "so under minimal repair a very old system fails less often."
    )
