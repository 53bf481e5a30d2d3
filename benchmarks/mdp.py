"""A dense, slowly mixing decision process, beside pymdptoolbox's relative value iteration."""

import sys

import numpy as np
from mdptoolbox.mdp import RelativeValueIteration
from timing import best_time, one_thread, peak_megabytes

import maintlib as ml
from maintlib.distributions import Array

STATES = 2000
ACTIONS = 4
TOLERANCE = 1e-8
ESCAPE = 0.005  # the chance of a jump to anywhere, which makes every entry positive


def process() -> tuple[Array, Array]:
    """Each action drifts a little way round a ring, whose rewards rise and fall slowly."""
    generator = np.random.default_rng(0)
    states = np.arange(STATES)
    transitions = np.empty((ACTIONS, STATES, STATES))
    for action, drift in enumerate((1, 2, 4, 8)):
        offsets = (states - states[:, None] - drift + STATES // 2) % STATES - STATES // 2
        near = np.exp(-np.minimum((offsets / 6) ** 2, 60))
        anywhere = generator.uniform(0.5, 1.5, (STATES, STATES))
        transitions[action] = (1 - ESCAPE) * normalised(near) + ESCAPE * normalised(anywhere)
    wave = np.sin(2 * np.pi * states / STATES)
    rewards = wave[:, None] + 0.1 * generator.random((STATES, ACTIONS))
    return normalised(transitions), rewards


def normalised(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)


def main() -> int:
    transitions, rewards = process()

    def peer() -> RelativeValueIteration:
        solver = RelativeValueIteration(transitions, rewards, epsilon=TOLERANCE, max_iter=100_000)
        solver.run()
        return solver

    ours, found = best_time(lambda: ml.solve_mdp(transitions, rewards))
    theirs, solver = best_time(peer, repeats=1)
    gap = found.bounds[1] - found.bounds[0]
    difference = abs(found.gain - solver.average_reward)
    print(f"{STATES:,} states, {ACTIONS} actions, dense; gain {found.gain:.9f}")
    print(f"maintlib      {ours:7.2f} s  {len(found.history)} rounds, bounds {gap:.0e} apart")
    print(
        f"pymdptoolbox  {theirs:7.2f} s  {solver.iter:,} sweeps, gain differs by {difference:.0e}"
    )
    print(f"{theirs / ours:.1f} times as fast; peak memory {peak_megabytes():.0f} MB")
    return int(gap > TOLERANCE or difference > TOLERANCE)


if __name__ == "__main__":
    one_thread()
    sys.exit(main())
