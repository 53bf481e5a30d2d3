"""Paths cut into steps, and the likelihood of each step under a published process.

These processes have the Markov property. So the likelihood of a path is the product, over its
steps, of the density f(y | z, t) of the later wear y, a time t after the earlier wear z.

No published process lets wear stand still or fall, and two of them never reach 1. Such steps would
have no likelihood, so they are censored. With r the least rise in the records:

    the step       is taken to end      and its likelihood is
    rises          at y                 f(y | z, t)
    is flat        at most at z + r     P(wear ≤ z + r)
    reaches 1      at least at 1 - r    P(wear > 1 - r)

Close to the limit, r is cut to half of the remaining wear 1 - z.
"""

import numpy as np

from maintlib._errors import InputError
from maintlib._text import counted, number
from maintlib.distributions import Array, Indices
from maintlib.fitting.wear.readings import Readings
from maintlib.models.degradation.processes import PublishedWear

_FEWEST_RISES = 3  # one more than a process has parameters


class Steps:
    """The steps of all paths, in each of which a `unit` went from `start` to `end` in a `time`.

    Where `flat`, wear ended at most at `end`, and where `worn`, at least there. `notes` tell the
    user of each reading that was censored or left out.
    """

    def __init__(self, readings: Readings) -> None:
        times, wear = np.hstack(readings.paths)
        same_unit = np.diff(readings.unit) == 0
        in_service = readings.highest[:-1] < 1
        first = np.flatnonzero(same_unit & in_service)  # the reading at which each step begins

        self.unit = readings.unit[first]
        self.time = np.diff(times)[first]
        self.start = readings.highest[first]
        reading = wear[first + 1]
        self.flat = reading <= self.start
        self.worn = reading >= 1

        rises = (reading - self.start)[~self.flat & ~self.worn]
        if len(rises) < _FEWEST_RISES:
            raise InputError(
                f"wear rises in only {counted(len(rises), 'step')} between new and worn_out, and a "
                f"fit needs {_FEWEST_RISES}. Check those two levels, and that each unit has two "
                "readings or more"
            )
        margin = np.minimum(rises.min(), (1 - self.start) / 2)
        self.end = np.select([self.flat, self.worn], [self.start + margin, 1 - margin], reading)
        self.notes = [
            *self._note_censored(readings.rows[first + 1], rises.min()),
            *self._note_left_out(readings),
        ]

    def log_likelihoods(self, wear: PublishedWear) -> Array:
        """Return the logarithm of each step's likelihood."""
        terms = wear.log_density(self.start, self.end, self.time)
        censored = self.flat | self.worn
        below, above = wear.tails(self.start[censored], self.end[censored], self.time[censored])
        with np.errstate(divide="ignore"):
            log_tails = np.log(np.where(self.flat[censored], below, above))
        # Where a tail underflows, the density at its edge has the same leading term.
        terms[censored] = np.where(np.isfinite(log_tails), log_tails, terms[censored])
        return terms

    def ranks(self, wear: PublishedWear) -> Array:
        """Return the probability of a smaller rise than each step's.

        This is the probability integral transform: under the right process the ranks are uniform.
        A censored step takes the middle of the ranks that it may have.
        """
        below, _ = wear.tails(self.start, self.end, self.time)
        return np.select([self.flat, self.worn], [below / 2, (1 + below) / 2], below)

    def _note_censored(self, rows: Indices, least_rise: float) -> list[str]:
        least = number(least_rise, 2)
        notes = []
        if self.flat.any():
            notes.append(
                f"Wear did not rise in {counted(self.flat.sum(), 'step')} (the first at row "
                f"{rows[self.flat.argmax()]}). Each counts as a rise of at most {least}, the least "
                "seen, and the next starts from the highest reading so far."
            )
        if self.worn.any():
            notes.append(
                f"{counted(self.worn.sum(), 'unit')} reached the worn-out level. For the last step "
                f"of each, the fit uses only that wear came within {least} of that level, or "
                "passed it."
            )
        return notes

    def _note_left_out(self, readings: Readings) -> list[str]:
        all_steps = len(readings.unit) - len(readings.paths)
        late = all_steps - len(self.unit)
        lone = sum(len(times) == 1 for times, _ in readings.paths)
        notes = []
        if late:
            notes.append(
                f"The fit leaves out {counted(late, 'reading')} taken after the unit had worn out."
            )
        if lone:
            notes.append(f"The fit leaves out {counted(lone, 'unit')} with only one reading.")
        return notes


def plotting_positions(count: int) -> Array:
    """Return where `count` sorted ranks should lie, if they are uniform: (i - 1/2) / n."""
    return (np.arange(count) + 0.5) / count


def kolmogorov_distance(ranks: Array) -> float:
    """Return the greatest gap between the ranks' empirical distribution and the uniform one.

    D = max |u₍ᵢ₎ - (i - 1/2) / n| + 1 / (2n)
    """
    gaps = np.sort(ranks) - plotting_positions(len(ranks))
    return float(np.abs(gaps).max() + 0.5 / len(ranks))
