import numpy as np
import pytest
from pytest import approx
from scipy import stats

import maintlib as ml

SCALE = {"new": 0, "worn_out": 1}


def simulated(processes, times, seed):
    """One unit for each process, read at the same times."""
    generator, rows = np.random.default_rng(seed), []
    for unit, process in enumerate(processes):
        wear = np.zeros(1)
        for time, step in zip(times, np.diff(times, prepend=times[0]), strict=True):
            wear = process.sample(wear, np.array([0, step]), generator)[:, 1] if step else wear
            rows.append((unit, time, wear[0]))
    return tuple(zip(*rows, strict=True))


def test_equal_steps_give_the_closed_forms():
    readings = np.array([0, 0.1, 0.15, 0.4, 0.45, 0.62])
    fit = ml.fit_wear((["A"] * 6, 2 * np.arange(6), readings), **SCALE)
    processes, rises = {one.kind: one for one in fit.candidates}, np.diff(readings)
    alpha = -5 / np.log(rises / (1 - readings[:-1])).sum()
    assert processes["baranov"].wear.rate == approx(np.log1p(alpha) / 2, rel=1e-5)
    shape, _, scale = stats.gamma.fit(rises, floc=0)
    assert (processes["gamma_process"].wear.rate, processes["gamma_process"].wear.scale) == approx(
        (0.062, scale), rel=1e-5
    )
    assert processes["gamma_process"].log_likelihood == approx(
        stats.gamma.logpdf(rises, shape, scale=scale).sum()
    )
    shape, _, scale = stats.gamma.fit(rises / (2 * (1 - readings[1:])), floc=0)
    assert (
        processes["hyperbolic"].wear.speed.shape,
        processes["hyperbolic"].wear.speed.scale,
    ) == approx((shape, scale), rel=1e-5)


PROCESSES = [
    ml.BaranovWear(0.1),
    ml.GammaWear(0.03, scale=0.02),
    ml.HyperbolicWear(ml.Gamma(shape=3, scale=0.04)),
]


@pytest.mark.parametrize("process", PROCESSES, ids=lambda process: process.kind)
def test_the_true_process_wins_with_uneven_spacing(process):
    fit = ml.fit_wear(simulated([process] * 150, [0, 4, 6, 15, 18], seed=1), **SCALE)
    assert fit.wear.kind == process.kind
    assert fit.rate_interval[0] < process.rate < fit.rate_interval[1]
    assert fit.rate == approx(process.rate, rel=0.08)
    assert not fit.warnings


@pytest.mark.parametrize("process", PROCESSES, ids=lambda process: process.kind)
def test_densities_are_of_the_same_quantity(process):
    # Otherwise the processes' AICs could not be compared.
    slope = (
        process.tails(0.3, 0.45 + 1e-6, 4.0)[0] - process.tails(0.3, 0.45 - 1e-6, 4.0)[0]
    ) / 2e-6
    assert np.exp(process.log_density(0.3, 0.45, 4.0)) == approx(slope, rel=1e-6)


@pytest.mark.slow
def test_the_interval_covers_even_when_units_differ():
    covered = 0
    for seed in range(60):
        rates = np.random.default_rng(1000 + seed).uniform(0.01, 0.03, 12)
        records = simulated(
            [ml.GammaWear(rate, scale=0.003) for rate in rates], np.arange(0, 25, 3), seed
        )
        low, high = ml.fit_wear(records, **SCALE, kind="gamma_process").rate_interval
        covered += low < 0.02 < high
    assert covered >= 53


def test_units_of_time_and_measurement_and_the_order_of_rows_do_not_matter():
    unit, time, wear = map(np.array, simulated([PROCESSES[1]] * 8, [0, 4, 6, 15], seed=2))
    order = np.random.default_rng(0).permutation(len(unit))
    plain = ml.fit_wear((unit, time, wear), **SCALE)
    thinning = ml.fit_wear(
        (unit[order], 3600 * time[order] + 7, 12 - 4 * wear[order]), new=12, worn_out=8
    )
    assert (3600 * thinning.rate, thinning.aic) == approx((plain.rate, plain.aic), rel=1e-6)
    for exponent, readings in [(0, 2 * 4**wear), (-1, 1 / (0.5 - 0.375 * wear))]:
        bent = ml.fit_wear((unit, time, readings), new=2, worn_out=8, exponent=exponent)
        assert bent.rate == approx(plain.rate, rel=1e-6)
        assert bent.gauge.measurement(wear) == approx(readings)


def test_flat_falling_and_worn_out_steps_are_censored_with_a_note():
    readings = [0, 0.1, 0.1, 0.08, 0.3, 0.35, 0.8, 1.2, 1.3]
    fit = ml.fit_wear((["A"] * 9, range(9), readings), **SCALE, kind="gamma_process")
    rise = stats.gamma(fit.rate / fit.wear.scale, scale=fit.wear.scale)
    by_hand = rise.logpdf([0.1, 0.2, 0.05, 0.45]).sum() + 2 * rise.logcdf(0.05) + rise.logsf(0.15)
    assert fit.log_likelihood == approx(by_hand, rel=1e-10)
    assert fit.steps == 7
    said = " ".join(fit.notes)
    assert "did not rise in 2 steps (the first at row 3)" in said
    assert "1 reading taken after" in said


def test_a_process_that_cannot_be_fitted_is_named():
    fit = ml.fit_wear((["A"] * 5, range(5), [0, 0.125, 0.25, 0.375, 0.5]), **SCALE)
    assert fit.candidates[-1].wear is None
    assert "leaves out the gamma process" in " ".join(fit.notes)


def test_alloy_a_rejects_baranovs_kernel_and_needs_an_exponent():
    cracks, levels = ml.read_wear("example:alloy_a_cracks.csv"), {"new": 0.9, "worn_out": 1.6}
    assert "far better than Baranov's" in " ".join(
        ml.fit_wear(cracks, **levels, kind="baranov").warnings
    )
    assert "Worn units wear faster" in " ".join(ml.fit_wear(cracks, **levels).warnings)
    straight = ml.fit_wear(cracks, **levels, exponent=-1.5)
    # Twelve of the 21 specimens failed by 120 kilocycles, so the typical life is near that.
    assert abs(straight.trend) < 0.15
    assert 1 / straight.rate == approx(120, rel=0.05)


def test_a_unit_with_one_reading_is_left_out_with_a_note():
    fit = ml.fit_wear(([*"AAAAB"], [0, 1, 2, 3, 0], [0, 0.1, 0.3, 0.35, 0.2]), **SCALE)
    assert fit.units == 1
    assert fit.notes == ("The fit leaves out 1 unit with only one reading.",)


@pytest.mark.parametrize("process", PROCESSES, ids=lambda process: process.kind)
def test_an_imitation_goes_step_by_step(process):
    times = np.array([0, 4, 6, 15])
    fit = ml.fit_wear((["A"] * 4, times, [0, 0.1, 0.3, 0.35]), **SCALE)
    _, _, expected = simulated([process], times, seed=3)
    assert fit.imitate(process, times, 0, np.random.default_rng(3)) == approx(expected)


@pytest.mark.parametrize("records", [5, ([1], [2]), "a file"])
def test_what_is_no_record_is_refused(records):
    with pytest.raises(ml.InputError, match="three lists"):
        ml.fit_wear(records, **SCALE)


@pytest.mark.parametrize(
    ("times", "readings", "keys", "message"),
    [
        ([0, 1, 1, 2, 3], [0, 0.1, 0.2, 0.3, 0.5], {}, "rows 2 and 3"),
        ([0, 1, 2, 3, 4], [0, 0.3, 0.6, 0.1, 0.2], {}, "row 4.*restored"),
        ([0, 1, 2, 3, 4], [0, 0, 0, 0.1, 0.2], {}, "only 2 steps"),
        ([0, 1, 2, 3, 4], [0, 0.125, 0.25, 0.375, 0.5], {"kind": "gamma_process"}, "no maximum"),
        ([0, 1, 2, 3, 4], [0, 0.1, 0.2, 0.3, 0.5], {"worn_out": 0}, "must differ"),
        ([0, 1, 2, 3, 4], [0, 0.1, 0.2, 0.3, 0.5], {"exponent": -1}, "greater than 0"),
        ([0, 1, 2, 3, 4], [0, 0.1, 0.2, 0.3, 0.5], {"kind": "gamma"}, "gamma_process"),
        ([0, 1, 2, 3, 4], [0, -0.1, 0.2, 0.3, 0.5], {"exponent": 2}, "row 2: with exponent 2"),
        ([0, 1, 2, 3], [0, 0.1, 0.2, 0.3, 0.5], {}, "one length"),
    ],
)
def test_refusals(times, readings, keys, message):
    with pytest.raises(ml.InputError, match=message):
        ml.fit_wear((["A"] * 5, times, readings), **SCALE | keys)
