"""Each shortcut gives what its plain formula gives. `benchmarks/inspection.py` times them."""

from dataclasses import replace

import numpy as np
import pytest
from inspected_pump import FAILURES, PUMP, WEARS
from pytest import approx

import maintlib as ml
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.process import GridModel, outcomes
from maintlib.models.inspection.schedules import cycle_income
from maintlib.models.inspection.stages import DURATION, ENDS, REWARD
from maintlib.numerics.markov import occupancy


@pytest.mark.parametrize("wear", [ml.HyperbolicWear(ml.Gamma(4, 0.0025)), ml.BaranovWear(0.01)])
@pytest.mark.parametrize("failure", [ml.RisingFailure(0.002), ml.WeibullFailure(2, 90)])
def test_panels_cached_from_other_periods_change_nothing(wear, failure):
    grid, cache = Grid(20), {}
    for period in (1, 30, 31, 200, 28, 28, 0.5):
        cached, afresh = (
            outcomes(wear, failure, period, grid, cache),
            outcomes(wear, failure, period, grid),
        )
        assert all(
            one == approx(other, abs=1e-13) for one, other in zip(cached, afresh, strict=True)
        )


@pytest.mark.parametrize("seed", range(6))
def test_the_searchs_quick_solver_agrees_with_the_general_one(seed):
    generator = np.random.default_rng(seed)
    subsystem = replace(
        PUMP, wear=WEARS[seed % 3].faster(generator.uniform(0.3, 3)), failure=FAILURES[seed % 2]
    )
    model = GridModel(subsystem, Grid(30), "act" if seed > 3 else "wait")
    for process in map(model.at, generator.uniform(1, 80, 3)):
        assert process.best.income_rate == approx(ml.solve_mdp(*process.arrays()).gain, rel=1e-9)
    assert model.last_solution is not None


def test_positions_on_equal_cells_are_those_of_the_general_formula():
    grid = Grid(30)
    shares = np.linspace(0, 1, 17)[:, None]
    wear = grid.levels + (1 - grid.levels) * shares
    assert grid.position_after(shares) == approx(grid.position(wear), abs=1e-12)


def test_a_cycles_income_is_weighted_by_the_long_run_shares():
    cycle = np.random.default_rng(0).random((6, 9))
    cycle[:, ENDS] /= cycle[:, ENDS].sum(axis=1, keepdims=True)
    totals = occupancy(cycle[:, ENDS]) @ cycle
    assert cycle_income(cycle) == approx(totals[REWARD] / totals[DURATION], rel=1e-9)
