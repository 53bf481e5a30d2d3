"""Made-up fleets, simulated failure by failure with none of the library's mathematics."""

import numpy as np
import pandas

from maintlib.fitting.repairs.cycles import Cycles
from maintlib.fitting.repairs.likelihood import RepairLikelihood
from maintlib.fitting.repairs.posterior import RepairPosterior
from maintlib.records.lifetimes import Histories


def simulate(shape, scale, age_kept, ends, seed):
    """Return the unit and the age of each failure, sorted. `scale` may differ from unit to unit."""
    generator, ends = np.random.default_rng(seed), np.asarray(ends, dtype=float)
    scale = np.broadcast_to(scale, ends.shape)
    unit, age, found = np.arange(len(ends)), np.zeros(len(ends)), []
    while unit.size:
        virtual = age_kept * age
        reached = (virtual / scale[unit]) ** shape + generator.standard_exponential(unit.size)
        age = age + scale[unit] * reached ** (1 / shape) - virtual
        unit, age = unit[age <= ends[unit]], age[age <= ends[unit]]
        found.append((unit, age))
    unit, age = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(unit, kind="stable")
    return unit[order], age[order]


def cycles_of(unit, age, ends, **keys):
    ends = np.asarray(ends, dtype=float)
    keys = {"start": 0 * ends, "ends_at_failure": ends < 0} | {
        name: np.array(value) for name, value in keys.items()
    }
    names = [str(n) for n in range(len(ends))]
    return Cycles.of(
        Histories(
            names=names, end=ends, unit=np.array(unit), age=np.array(age, dtype=float), **keys
        )
    )


def posterior_of(unit, age, ends):
    return RepairPosterior(RepairLikelihood(cycles_of(unit, age, ends)))


def study_of(unit, age, ends, **keys):
    """Write failures as a history, with a last row for each unit that is still running."""
    frame = pandas.DataFrame(
        {
            "Unit": [f"U{n}" for n in [*unit, *range(len(ends))]],
            "Hours": [*age, *ends],
            "Status": ["failed"] * len(age) + ["running"] * len(ends),
        }
    )
    records = {"data": frame, "layout": "history"}
    return {"model": "repairable", "records": records, "repair_cost": 1, "overhaul_cost": 6} | keys
