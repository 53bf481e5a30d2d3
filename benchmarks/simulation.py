"""Renewals per second of the simulator, beside a plain SimPy model and RePyability's numba engine."""

import math
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import simpy
from timing import best_time, one_thread, peak_megabytes

import maintlib as ml

HORIZON, PERIOD = 40_000, 1_900
SCHEDULED = ml.Scheduled([ml.Service(period=PERIOD)])


def dn_lives(count: int) -> list[ml.DN]:
    return [ml.DN(mean, 0.5 + n % 6 / 10) for n, mean in enumerate(np.linspace(3000, 9000, count))]


def check(name: str, failures: float, lives: list[Any], runs: int) -> None:
    """Stop unless the failures under scheduled service are those that the renewal function gives."""
    visits, rest = divmod(HORIZON, PERIOD)
    exact = sum(ml.renewal_function(life, [PERIOD, rest]) @ [visits, 1] for life in lives)
    # The count is less spread than a Poisson count, whose standard error this is.
    if abs(failures - exact) > 5 * math.sqrt(exact / runs):
        sys.exit(
            f"{name} gives {failures:.2f} failures a run, and the renewal function {exact:.2f}"
        )


def ours(
    lives: list[Any], policy: Any, runs: int, threads: int = 1, **keys: Any
) -> tuple[float, float]:
    """Return the renewals per second, and the failures in a run."""
    elements = [
        ml.Component(str(n), life, repair_cost=900, service_cost=300)
        for n, life in enumerate(lives)
    ]
    keys = {"horizon": HORIZON, "replications": runs, "threads": threads} | keys
    work = partial(ml.simulate_maintenance, elements, policy, **keys)
    seconds, found = best_time(work)
    return runs * (found.failures.mean + found.services.mean) / seconds, found.failures.mean


def with_simpy(lives: list[ml.DN], runs: int) -> tuple[float, float]:
    """Each element is a process with one timeout a renewal. A model that uses interrupts is slower."""

    def work() -> dict[str, int]:
        generator, tally = np.random.default_rng(1), {"failures": 0, "services": 0}

        def element(clock: simpy.Environment, mean: float, shape: float) -> Iterator[Any]:
            service = PERIOD
            while True:
                life = generator.wald(mean, shape)
                if clock.now + life < service:
                    yield clock.timeout(life)
                    tally["failures"] += 1
                else:
                    yield clock.timeout(service - clock.now)
                    tally["services"] += 1
                    service += PERIOD

        for _ in range(runs):
            clock = simpy.Environment()
            for life in lives:
                clock.process(element(clock, life.mean, life.mean / life.cv**2))
            clock.run(until=HORIZON)
        return tally

    seconds, tally = best_time(work)
    return sum(tally.values()) / seconds, tally["failures"] / runs


def repyability_seconds(lives: list[ml.Weibull], runs: int) -> float:
    import surpyval
    from repyability import RepairableRBD

    components = {
        n: {
            "reliability": surpyval.Weibull.from_params([life.scale, life.shape]),
            "repairability": "instant",
            "preventive": {"interval": PERIOD, "policy": "block"},
        }
        for n, life in enumerate(lives)
    }
    chain = ["in", *components, "out"]
    system = RepairableRBD(list(zip(chain, chain[1:], strict=False)), components)
    return best_time(
        partial(system.availability, HORIZON, mc_samples=runs, seed=1, engine="numba"), 2
    )[0]


def main() -> None:
    lives = dn_lives(50)
    rate, failures = ours(lives, SCHEDULED, 20_000)
    peer_rate, peer_failures = with_simpy(lives, 200)
    check("maintlib", failures, lives, 20_000)
    check("SimPy", peer_failures, lives, 200)
    print("50 DN elements, millions of renewals per second")
    print(f"  scheduled, one thread       {rate / 1e6:6.2f}  ({failures:.1f} failures a run)")
    print(
        f"  the same in SimPy           {peer_rate / 1e6:6.2f}  ({peer_failures:.1f} failures a run)"
    )
    print(f"  ratio                       {rate / peer_rate:6.1f}")
    print(
        f"  scheduled, two threads      {ours(lives, SCHEDULED, 20_000, threads=2)[0] / 1e6:6.2f}"
    )
    for name, policy in {
        "no maintenance": None,
        "on condition": ml.OnCondition(period=450, threshold=0.75),
        "the same with error": ml.OnCondition(period=450, threshold=0.75, measurement_error=0.1),
        "adaptive": ml.Adaptive(lead=4, smoothing=0.7, threshold=0.75),
    }.items():
        one, two = (ours(lives, policy, 10_000, threads)[0] / 1e6 for threads in (1, 2))
        print(f"  {name:<27} {one:6.2f}  ({two:.2f} on two threads)")
    watched = ml.OnCondition(period=450, threshold=0.75)
    one, two = (
        ours(lives, watched, 4_000, threads, wear="diffusion")[0] / 1e6 for threads in (1, 2)
    )
    print(f"  on condition, diffusion     {one:6.2f}  ({two:.2f} on two threads)")

    print("Time for each renewal, relative to 50 elements")
    for count in (100, 200, 500):
        print(
            f"  {count} elements                {rate / ours(dn_lives(count), SCHEDULED, 1_000_000 // count)[0]:6.2f}"
        )

    before = peak_megabytes()
    ours(lives, SCHEDULED, 2, horizon=10_000 * HORIZON)
    print(f"Runs 10,000 times as long add {peak_megabytes() - before:.0f} MB to the peak memory")

    print("Whole studies on one thread, seconds")
    for name in ("banzak_inspection.yaml", "comparison_radar.yaml"):
        print(
            f"  {name:<27} {best_time(partial(ml.solve, ml.example(name), {'threads': 1}), 1)[0]:6.2f}"
        )

    weibulls = [ml.Weibull(1.5 + n % 6 / 4, life.mean) for n, life in enumerate(lives)]
    rate, failures = ours(weibulls, SCHEDULED, 20_000)
    check("maintlib", failures, weibulls, 20_000)
    peer_rate = (
        2_000
        * (failures + len(weibulls) * (HORIZON // PERIOD))
        / repyability_seconds(weibulls, 2_000)
    )
    print(
        "50 Weibull elements under scheduled service, one thread, millions of renewals per second"
    )
    print(f"  maintlib                    {rate / 1e6:6.2f}")
    print(
        f"  RePyability, numba engine   {peer_rate / 1e6:6.2f}  (it also computes availability and criticalities)"
    )
    print(f"  ratio                       {rate / peer_rate:6.1f}")


if __name__ == "__main__":
    one_thread()
    main()
