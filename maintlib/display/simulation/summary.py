"""The answer in words: the headline, the details of a policy, and the records behind the lives."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from maintlib._text import counted, interval_ends, number
from maintlib.display import record
from maintlib.display.blocks import Block, Section, say, section, table
from maintlib.display.lifetimes import fit_table
from maintlib.display.simulation.formats import MOST_ROWS, in_percent, loss_amount
from maintlib.distributions import Mask
from maintlib.models.simulation.estimates import Estimate
from maintlib.models.simulation.policies import Adaptive, Measuring, Policy, Scheduled
from maintlib.studies.simulation.banzak_result import BanzakResult
from maintlib.studies.simulation.result import SystemResult
from maintlib.studies.simulation.wording import STRATEGIES, join_names


def headline(result: BanzakResult) -> Block:
    """Show the policy, what it saves, and how sure that is."""
    loss = result.goal.loss
    if result.saved:
        found = f"the saving at {in_percent(result.saved)}"
    else:
        found = f"the {loss} over the horizon at {getattr(result, loss)}"
    fresh = ", on random numbers that the search did not use," if result.search else ""
    sampling = f"With 95 % confidence, {result.replications:,} simulated runs{fresh} put {found}."
    against_given = result.search.saving if result.search else None
    return show_headline(result, sampling, against_given)


def show_headline(
    result: SystemResult, sampling: str, against_given: Estimate | None = None
) -> Block:
    """Show a policy's figures, the sentences on `sampling` error, and what is taken on trust."""
    simulation = result.simulation
    policy = simulation.policy
    units = result.labels

    mtbf = simulation.mtbf.mean
    mtbf_words = "no failure" if mtbf == math.inf else result.word_rough(mtbf)
    tiles = [
        (units.rate_axis("Cost"), result.word_rough(simulation.cost_rate.mean)),
        (units.time_axis("Mean time between failures"), mtbf_words),
        ("Availability", result.word_probability(simulation.utilisation.mean)),
    ]
    savings = {"running to failure": result.saved, "the policy given": against_given}
    for rival, share in savings.items():
        if share:
            verb = "saved" if share.mean >= 0 else "added"
            label = f"{result.goal.loss.capitalize()} {verb} against {rival}"
            tiles.append((label, result.word_share(abs(share.mean))))

    sentences = [sampling]
    if result.advised != policy:
        sentences.append(
            "The figures are for the policy as it was found. Rounding it gives up under 0.5 %."
        )
    sentences.append(_word_basis(result))
    if isinstance(policy, Measuring) and not policy.measurement_error:
        sentences.append(
            "Wear is taken to be read without error, which tends to flatter inspection."
        )
    return record.headline(result, tiles, " ".join(sentences))


def _word_basis(result: SystemResult) -> str:
    """Say how sure the lives make the answer."""
    uncertainty = result.uncertainty
    if not uncertainty:
        return "The lives were given, not fitted, so the answer is only as sure as they are."
    opening = "Allowing for the records behind the fitted lives"
    if result.simulation.policy and uncertainty.saving:
        return (
            f"{opening}, the saving is {result.word_shares(*uncertainty.saving)}, "
            "and the chance that it beats running to failure is "
            f"{_word_chance(uncertainty.probability_pays)}."
        )
    return f"{opening}, {_word_loss_range(result, *uncertainty.loss)}."


def _word_chance(share: float) -> str:
    """Word a share of as few as 40 bootstrap samples, which cannot resolve less than 3 %."""
    if share > 0.97:
        return "over 97 %"
    if share < 0.03:
        return "under 3 %"
    return f"{100 * share:.0f} %"


def _word_loss_range(result: SystemResult, low: float, high: float) -> str:
    ends = " and ".join(interval_ends(low, high))
    return f"the {result.goal.loss} over the horizon is between {loss_amount(result, ends)}"


def instructions(result: SystemResult, policy: Policy) -> Block:
    """Give the details of a policy that its one sentence leaves out."""
    if policy == result.simulation.policy:
        policy = result.advised
    if isinstance(policy, Scheduled):
        return _schedule(result, policy)
    if isinstance(policy, Measuring):
        return _rules_of_inspection(result, policy)
    return say()


def _schedule(result: SystemResult, policy: Scheduled) -> Block:
    """Show which elements are renewed at each period."""
    system = result.system
    names = [element.name for element in system.elements]
    services = [service for service in policy.services if service.period < system.horizon]
    services.sort(key=lambda service: service.period)

    rows = []
    never = np.ones(len(names), bool)
    for service in services:
        covered = system.covered(service)
        rows.append([number(service.period, 6), _list_chosen(names, covered)])
        never &= ~covered
    if never.any():
        rows.append(["never", _list_chosen(names, never)])
    return table([result.labels.time_axis("Every"), "Renew"], rows)


def _rules_of_inspection(result: SystemResult, policy: Measuring) -> Block:
    system = result.system
    sentences = []
    if isinstance(policy, Adaptive):
        sentences.append(_word_lead(result, policy))

    has_own_threshold = ~np.isnan(system.column("threshold")) & system.serviceable
    if has_own_threshold.any():
        labels = [f"{each.name} ({number(each.threshold or 0)})" for each in system.elements]
        sentences.append(
            f"With a threshold of their own: {_list_chosen(labels, has_own_threshold)}."
        )
    if system.is_group.any():
        sentences.append(
            "A group's wear is its number of failed units over the number that would stop it."
        )
    if not system.serviceable.all():
        names = [element.name for element in system.elements]
        sentences.append(
            f"Not measured, and run to failure: {_list_chosen(names, ~system.serviceable)}."
        )
    return say(*sentences)


def _word_lead(result: SystemResult, policy: Adaptive) -> str:
    units = result.labels
    first_interval = policy.lead / result.system.wear_rate
    words = (
        "The lead is the interval between inspections, in estimated mean lives of the system. "
        f"With the starting estimates, a lead of {number(policy.lead)} is "
        f"{units.about(first_interval)}."
    )
    if policy.shortest_interval is not None:
        words += f" No interval may be shorter than {units.time(policy.shortest_interval)}."
    if policy.longest_interval < math.inf:
        words += f" No interval may be longer than {units.time(policy.longest_interval)}."
    return words


def _list_chosen(labels: Sequence[str], chosen: Mask) -> str:
    found = list(compress(labels, chosen))
    shown = found[:MOST_ROWS]
    if len(found) > MOST_ROWS:
        shown.append(f"and {len(found) - MOST_ROWS:,} more")
    return "; ".join(shown)


def records(result: SystemResult) -> Section:
    """Show the fitted lives, and how far their records pin the result down.

    With none fitted, show nothing.
    """
    uncertainty = result.uncertainty
    if uncertainty is None or result.fit is None:
        return section()

    sentences = [
        "The system was simulated again, with the settings unchanged, for "
        f"{counted(uncertainty.replicates, 'sample')} of the lives ({uncertainty.method}).",
        f"With 95 % confidence, {_word_loss_range(result, *uncertainty.loss)}.",
    ]
    if uncertainty.probability_best:
        chances = [
            f"{_word_chance(share)} for {STRATEGIES[name]}"
            for name, share in uncertainty.probability_best.items()
        ]
        floor = ", whatever the floor on MTBF," if result.goal.least_mtbf else ""
        sentences.append(
            f"The chance of having the least {result.goal.loss}{floor} is {join_names(chances)}."
        )
    sentences.append(
        "This measures the sampling error of the records. It does not cover wrong costs or times."
    )
    return section(
        fit_table(result.fit),
        say(" ".join(sentences)),
        record.checks(result),
        heading="The records behind the lives",
    )
