"""Banzak's three flow charts followed step by step, as a second method for the compiled simulator.

It shares nothing with that simulator. It has one clock for all the elements, it uses numpy's random
numbers, and it draws each replacement instead of charging the expected one.
"""

import math
from collections import Counter

import numpy as np

from maintlib import Adaptive, Scheduled

TOTALS = ("failures", "services", "inspections", "cost", "downtime")
LIVES_AT_ONCE = 20_000  # drawing lives a few at a time would take most of the time


def endless_lives(life, generator):
    while True:
        yield from life.sample(LIVES_AT_ONCE, generator).tolist()


class Copy:
    """One copy of an element: a single unit, or a redundant group."""

    def __init__(self, element, lives, generator):
        self.element = element
        self.lives = lives
        self.generator = generator
        self.wear_rate = 1 / element.life.mean
        self.spares = element.units - (element.needed or element.units)
        self.renew(0.0)

    def renew(self, now):
        self.renewed_at = now
        self.unit_failures = sorted(now + next(self.lives) for _ in range(self.element.units))
        self.fails_at = self.unit_failures[self.spares]

    def measure(self, now, error):
        """Return the wear: (7) for a group, and (5) with an error for a single unit."""
        if self.element.units > 1:
            failed = sum(time <= now for time in self.unit_failures)
            return failed / (self.spares + 1)
        wear = (now - self.renewed_at) / (self.fails_at - self.renewed_at)
        if error:
            wear += error * self.generator.normal()
        return min(max(wear, 0), 1)


def next_visit(policy, now, copies):
    if policy is None:
        return math.inf
    if isinstance(policy, Adaptive):
        interval = policy.lead / sum(copy.wear_rate for copy in copies)  # (11) to (13)
        return now + min(max(interval, policy.shortest_interval), policy.longest_interval)
    if isinstance(policy, Scheduled):
        periods = [service.period for service in policy.services]
    else:
        periods = [policy.period]
    return min((now // period + 1) * period for period in periods)


def services_due(policy, now):
    if not isinstance(policy, Scheduled):
        return []
    return [service for service in policy.services if now % service.period == 0]


def needs_service(policy, now, copy):
    """Tell whether a visit renews a copy. Under the adaptive policy, update its wear rate too."""
    element = copy.element
    if element.serviceable is False:
        return False
    if isinstance(policy, Scheduled):
        return any(
            service.elements is None or element.name in service.elements
            for service in services_due(policy, now)
        )

    wear = copy.measure(now, policy.measurement_error)
    if isinstance(policy, Adaptive):
        measured_rate = wear / (now - copy.renewed_at)  # (10)
        copy.wear_rate *= policy.smoothing  # (9)
        copy.wear_rate += (1 - policy.smoothing) * measured_rate
    threshold = policy.threshold if element.threshold is None else element.threshold
    return wear >= threshold


def visit(policy, now, copies, totals, generator):
    totals["inspections"] += 1
    for diagnosis in [policy, *services_due(policy, now)]:
        totals["cost"] += diagnosis.diagnosis_cost
        totals["downtime"] += diagnosis.diagnosis_time
    for copy in copies:
        if needs_service(policy, now, copy):
            element = copy.element
            replaced = generator.random() < element.replacement_probability
            totals["services"] += 1
            totals["cost"] += element.service_cost + replaced * element.replacement_cost
            totals["downtime"] += element.service_time + replaced * element.replacement_time
            copy.renew(now)


def one_run(copies, policy, horizon, generator):
    """Return the five totals of a run. Periods must be whole numbers."""
    totals = Counter()
    visit_time = next_visit(policy, 0, copies)
    while True:
        first = min(copies, key=lambda copy: copy.fails_at)
        now = min(first.fails_at, visit_time)
        if now >= horizon:
            return [totals[name] for name in TOTALS]
        if first.fails_at <= visit_time:
            totals["failures"] += 1
            totals["cost"] += first.element.repair_cost
            totals["downtime"] += first.element.repair_time
            first.renew(now)
        else:
            visit(policy, now, copies, totals, generator)
            visit_time = next_visit(policy, now, copies)


def totals(elements, policy, horizon, runs, seed=0):
    """Return each total's mean and standard error."""
    generator = np.random.default_rng(seed)
    lives = {element.name: endless_lives(element.life, generator) for element in elements}
    rows = []
    for _ in range(runs):
        copies = [
            Copy(element, lives[element.name], generator)
            for element in elements
            for _ in range(element.count)
        ]
        rows.append(one_run(copies, policy, horizon, generator))
    means = np.mean(rows, axis=0)
    errors = np.std(rows, axis=0) / math.sqrt(runs)
    return {name: (means[n], errors[n]) for n, name in enumerate(TOTALS)}
