"""Renewals per second of the simulator, beside a SimPy model and RePyability's numba engine."""

import math
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import simpy
from timing import best_time, one_thread, peak_megabytes

import maintlib as ml
from maintlib.models.simulation.policies import Policy
from maintlib.models.simulation.system import Wear

HORIZON = 40_000
PERIOD = 1_900
SCHEDULED = ml.Scheduled([ml.Service(period=PERIOD)])
ON_CONDITION = ml.OnCondition(period=450, threshold=0.75)


class Timing(NamedTuple):
    rate: float  # millions of renewals per second
    failures: float  # in a run


def dn_lives(count: int) -> list[ml.DN]:
    means = np.linspace(3000, 9000, count)
    return [ml.DN(mean, 0.5 + n % 6 / 10) for n, mean in enumerate(means)]


def check(name: str, failures: float, lives: Sequence[ml.Distribution], runs: int) -> None:
    """Stop unless the failures under scheduled service are those of the renewal function."""
    visits, rest = divmod(HORIZON, PERIOD)
    exact = sum(ml.renewal_function(life, [PERIOD, rest]) @ [visits, 1] for life in lives)
    # The count is less spread than a Poisson count, whose standard error this is.
    error = math.sqrt(exact / runs)
    if abs(failures - exact) > 5 * error:
        sys.exit(
            f"{name} gives {failures:.2f} failures a run, and the renewal function {exact:.2f}"
        )


def time_maintlib(
    lives: Sequence[ml.Distribution],
    policy: Policy,
    runs: int,
    *,
    threads: int = 1,
    horizon: float = HORIZON,
    wear: Wear = "paper",
) -> Timing:
    elements = [
        ml.Component(str(n), life, repair_cost=900, service_cost=300)
        for n, life in enumerate(lives)
    ]
    keys = {"horizon": horizon, "wear": wear, "replications": runs, "threads": threads}
    seconds, simulation = best_time(partial(ml.simulate_maintenance, elements, policy, **keys))
    renewals = runs * (simulation.failures.mean + simulation.services.mean)
    return Timing(renewals / seconds / 1e6, simulation.failures.mean)


def time_simpy(lives: Sequence[ml.DN], runs: int) -> Timing:
    """Each element is a process with one timeout a renewal. A model with interrupts is slower."""

    def work() -> dict[str, int]:
        generator = np.random.default_rng(1)
        tally = {"failures": 0, "services": 0}

        def element(clock: simpy.Environment, mean: float, shape: float) -> Iterator[simpy.Event]:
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
    renewals = tally["failures"] + tally["services"]
    return Timing(renewals / seconds / 1e6, tally["failures"] / runs)


def repyability_seconds(lives: Sequence[ml.Weibull], runs: int) -> float:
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
    edges = list(pairwise(["in", *components, "out"]))
    system = RepairableRBD(edges, components)
    work = partial(system.availability, HORIZON, mc_samples=runs, seed=1, engine="numba")
    seconds, _ = best_time(work, 2)
    return seconds


def show(label: str, figure: float, remark: str = "", *, decimals: int = 2) -> None:
    line = f"  {label:<27} {figure:6.{decimals}f}"
    print(f"{line}  ({remark})" if remark else line)


def compare_with_simpy(lives: Sequence[ml.DN], ours: Timing) -> None:
    peer = time_simpy(lives, 200)
    check("SimPy", peer.failures, lives, 200)
    show("scheduled, one thread", ours.rate, f"{ours.failures:.1f} failures a run")
    show("the same in SimPy", peer.rate, f"{peer.failures:.1f} failures a run")
    show("ratio", ours.rate / peer.rate, decimals=1)
    show("scheduled, two threads", time_maintlib(lives, SCHEDULED, 20_000, threads=2).rate)


def time_other_policies(lives: Sequence[ml.DN]) -> None:
    def on_both(label: str, policy: Policy, runs: int = 10_000, wear: Wear = "paper") -> None:
        one = time_maintlib(lives, policy, runs, wear=wear)
        two = time_maintlib(lives, policy, runs, wear=wear, threads=2)
        show(label, one.rate, f"{two.rate:.2f} on two threads")

    on_both("no maintenance", None)
    on_both("on condition", ON_CONDITION)
    noisy = ml.OnCondition(period=450, threshold=0.75, measurement_error=0.1)
    on_both("the same with error", noisy)
    on_both("adaptive", ml.Adaptive(lead=4, smoothing=0.7, threshold=0.75))
    on_both("on condition, diffusion", ON_CONDITION, runs=4_000, wear="diffusion")


def measure_scaling(lives: Sequence[ml.DN], ours: Timing) -> None:
    print("Time for each renewal, relative to 50 elements")
    for count in (100, 200, 500):
        larger = time_maintlib(dn_lives(count), SCHEDULED, 1_000_000 // count)
        show(f"{count} elements", ours.rate / larger.rate)

    before = peak_megabytes()
    time_maintlib(lives, SCHEDULED, 2, horizon=10_000 * HORIZON)
    print(f"Runs 10,000 times as long add {peak_megabytes() - before:.0f} MB to the peak memory")


def time_studies() -> None:
    print("Whole studies on one thread, seconds")
    for name in ("banzak_inspection.yaml", "comparison_radar.yaml"):
        seconds, _ = best_time(partial(ml.solve, ml.example(name), {"threads": 1}), 1)
        show(name, seconds)


def compare_with_repyability(lives: Sequence[ml.DN]) -> None:
    weibulls = [ml.Weibull(1.5 + n % 6 / 4, life.mean) for n, life in enumerate(lives)]
    ours = time_maintlib(weibulls, SCHEDULED, 20_000)
    check("maintlib", ours.failures, weibulls, 20_000)

    peer_runs = 2_000
    services = len(weibulls) * (HORIZON // PERIOD)
    renewals = peer_runs * (ours.failures + services)
    peer_rate = renewals / repyability_seconds(weibulls, peer_runs) / 1e6

    print(
        "50 Weibull elements under scheduled service, one thread, millions of renewals per second"
    )
    show("maintlib", ours.rate)
    show("RePyability, numba engine", peer_rate, "it also computes availability and criticalities")
    show("ratio", ours.rate / peer_rate, decimals=1)


def main() -> None:
    lives = dn_lives(50)
    ours = time_maintlib(lives, SCHEDULED, 20_000)
    check("maintlib", ours.failures, lives, 20_000)

    print("50 DN elements, millions of renewals per second")
    compare_with_simpy(lives, ours)
    time_other_policies(lives)
    measure_scaling(lives, ours)
    time_studies()
    compare_with_repyability(lives)


if __name__ == "__main__":
    one_thread()
    main()
