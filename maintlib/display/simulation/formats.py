"""The units and the order in which a simulation's figures are shown."""

import numpy as np

from maintlib.models.simulation.estimates import Estimate
from maintlib.models.simulation.runs import Simulation
from maintlib.studies.simulation.result import SystemResult

MOST_ROWS = 40  # of a table, and names in a list


def rate_factor(result: SystemResult) -> float:
    """Return what turns a run's cost into a rate, or its downtime into a percentage."""
    scale = 1 if result.goal.loss == "cost" else 100
    return scale / result.system.horizon


def loss_rate(result: SystemResult, simulation: Simulation) -> Estimate:
    """Return a simulation's cost rate, or its downtime as a percentage of the operating time."""
    return result.goal.loss_of(simulation).scaled(rate_factor(result))


def rate_label(result: SystemResult, name: str | None = None) -> str:
    """Return the label, with its unit, of an axis or a column of such rates."""
    name = name or result.goal.loss.capitalize()
    if result.goal.loss == "cost":
        return result.labels.rate_axis(name)
    return f"{name} (% of operating time)"


def loss_amount(result: SystemResult, figure: str) -> str:
    """Give a written cost or downtime its unit."""
    if result.goal.loss == "cost":
        return result.labels.in_money(figure)
    return f"{figure} {result.labels.time_unit}"


def shown_figure(simulation: Simulation, name: str) -> Estimate:
    """Return a figure in the unit in which it is shown: availability is a percentage."""
    return getattr(simulation, name).scaled(100 if name == "utilisation" else 1)


def unbroken(estimate: Estimate) -> str:
    """Write an estimate so that a narrow column does not part it from its margin."""
    return str(estimate).replace(" ± ", "\xa0±\xa0")


def in_percent(share: Estimate | None) -> str | None:
    """Write an estimated share, if there is one."""
    if share is None:
        return None
    return f"{unbroken(share.scaled(100))} %"


def rank_elements(result: SystemResult) -> list[int]:
    """Return the positions of the elements, beginning with the one whose loss is largest."""
    losses = np.array([result.goal.loss_of(each).mean for each in result.simulation.elements])
    return np.argsort(-losses, kind="stable").tolist()
