"""Banzak's three flow charts followed step by step, as a second method for the compiled simulator.

It shares nothing with it: one clock for all elements, numpy's random numbers, and a coin for each replacement.
"""

import math

import numpy as np

from maintlib import Adaptive, Scheduled


class Copy:
    def __init__(self, element, generator):
        self.element, self.generator, self.lives = element, generator, []
        self.speed = 1 / element.life.mean
        self.allowed = element.units - (element.needed or element.units)
        self.renew(0.0)

    def renew(self, now):
        if len(self.lives) < self.element.units:
            self.lives = self.element.life.sample(16 * self.element.units, self.generator).tolist()
        self.start = now
        self.ends = sorted(now + self.lives.pop() for _ in range(self.element.units))
        self.due = self.ends[self.allowed]

    def reading(self, now, error):
        if self.element.units > 1:
            return sum(end <= now for end in self.ends) / (self.allowed + 1)
        return min(
            max((now - self.start) / (self.due - self.start) + error * self.generator.normal(), 0),
            1,
        )


def next_visit(policy, now, copies):
    if policy is None:
        return math.inf
    if isinstance(policy, Adaptive):
        interval = policy.lead / sum(copy.speed for copy in copies)
        return now + min(max(interval, policy.shortest_interval), policy.longest_interval)
    periods = (
        [kind.period for kind in policy.services]
        if isinstance(policy, Scheduled)
        else [policy.period]
    )
    return min((now // period + 1) * period for period in periods)


def chosen(policy, now, copy):
    element = copy.element
    if element.serviceable is False:
        return False
    if isinstance(policy, Scheduled):
        due = [kind for kind in policy.services if now % kind.period == 0]
        return any(kind.elements is None or element.name in kind.elements for kind in due)
    wear = copy.reading(now, policy.measurement_error)
    if isinstance(policy, Adaptive):
        copy.speed = policy.smoothing * copy.speed + (1 - policy.smoothing) * wear / (
            now - copy.start
        )
    return wear >= (policy.threshold if element.threshold is None else element.threshold)


def one_run(elements, policy, horizon, generator):
    """Return the failures, services, inspections, cost and downtime. Periods must be whole numbers."""
    copies = [Copy(element, generator) for element in elements for _ in range(element.count)]
    failures = services = inspections = cost = downtime = 0
    visit = next_visit(policy, 0, copies)
    while True:
        first = min(copies, key=lambda copy: copy.due)
        now = min(first.due, visit)
        if now >= horizon:
            return failures, services, inspections, cost, downtime
        if first.due <= visit:
            failures += 1
            cost, downtime = cost + first.element.repair_cost, downtime + first.element.repair_time
            first.renew(now)
            continue
        inspections += 1
        for part in [
            policy,
            *(kind for kind in getattr(policy, "services", ()) if now % kind.period == 0),
        ]:
            cost, downtime = cost + part.diagnosis_cost, downtime + part.diagnosis_time
        for copy in [copy for copy in copies if chosen(policy, now, copy)]:
            element = copy.element
            replaced = generator.random() < element.replacement_probability
            services += 1
            cost += element.service_cost + replaced * element.replacement_cost
            downtime += element.service_time + replaced * element.replacement_time
            copy.renew(now)
        visit = next_visit(policy, now, copies)


def totals(elements, policy, horizon, runs, seed=0):
    """Return each total's mean and standard error."""
    generator = np.random.default_rng(seed)
    rows = np.array([one_run(elements, policy, horizon, generator) for _ in range(runs)])
    names = ("failures", "services", "inspections", "cost", "downtime")
    return {
        name: (column.mean(), column.std() / runs**0.5)
        for name, column in zip(names, rows.T, strict=True)
    }
