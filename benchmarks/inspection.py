"""The search for one period of inspection, for 10 and for 100 different made-up subsystems."""

import sys
from functools import partial

import numpy as np
from timing import best_time, one_thread, peak_megabytes

import maintlib as ml
from maintlib.models.inspection.inputs import Subsystem


def subsystem(n: int) -> Subsystem:
    """Take the three laws of wear and the two of failure in turn, with rates and costs that all differ."""
    pace, risk, price = np.random.default_rng(n).uniform(0.6, 1.5, 3)
    wears = (
        ml.HyperbolicWear(ml.Gamma(shape=4, scale=0.0025)),
        ml.BaranovWear(0.01),
        ml.GammaWear(0.008, scale=0.05),
    )
    failures = ml.RisingFailure(0.002 * risk), ml.WeibullFailure(shape=2, scale=120 / risk)
    actions = [
        ml.Action("leave", when="working", restores=0, cost=0),
        ml.Action("service", when="working", restores=ml.Uniform(0.4, 0.8), cost=35 * price),
        ml.Action("overhaul", when="working", restores=1, cost=80 * price),
        ml.Action("repair", when="failed", restores=0.2, cost=100 * price),
        ml.Action("replace", when="failed", restores=1, cost=160 * price),
    ]
    wear, failure = wears[n % 3].faster(pace), failures[n % 2]
    return Subsystem(
        f"part {n}", wear=wear, failure=failure, income=(10, 2), inspection_cost=5, actions=actions
    )


def main() -> int:
    wrong, times = False, []
    for count in (10, 100):
        parts = [subsystem(n) for n in range(count)]
        seconds, plan = best_time(partial(ml.optimal_inspection, parts, (2, 80)), repeats=1)
        times.append(seconds)
        print(
            f"{count:3} subsystems  {seconds:6.1f} s  period {plan.period:.2f}, {len(plan.curve[0])} periods tried, "
            f"grid error {plan.grid_error / plan.income_rate:.0e} of the income, peak memory {peak_megabytes():.0f} MB"
        )
        run = ml.simulate_inspection(parts[-1], plan.period, plan.subsystems[-1].policy)
        wrong |= abs(run.income_rate - plan.subsystems[-1].income_rate) > 4.5 * run.standard_error
        wrong |= plan.grid_error > 1e-3 * plan.income_rate
    print(f"10 times the subsystems take {times[1] / times[0]:.1f} times as long")
    return int(wrong)


if __name__ == "__main__":
    one_thread()
    sys.exit(main())
