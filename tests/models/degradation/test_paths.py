"""`kind: auto`, and the remaining life of units in service. All records here are made up."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import solve_ivp, trapezoid

import maintlib as ml
from maintlib.display import degradation as draw
from maintlib.fitting.wear.kalman import filter_paths
from maintlib.fitting.wear.panel import arrange, date_readings
from maintlib.models.degradation.curves import ExtrapolatedMap, Parameter, path_model
from maintlib.studies.units import Units

DAYS = np.arange(0.0, 401)
AUTO = {"new": 0, "worn_out": 1, "kind": "auto"}
STUDY = {"model": "baranov", "failure_rate": 0, "state": 0.3, "time": 40, "interval": [0, 0.7]}
ROW = np.array([[0.1, -4, -1.5, -4.5, 2, 0.6, -1.5, -2, 0.2]])


def paris(straight):
    """A crack that grows from 1 to 4 at a speed of its length to the power 1.75."""
    return ((1 - np.minimum(straight, 1.3) * (1 - 4**-0.75)) ** (-1 / 0.75) - 1) / 3


def true_paths(units, seed, *, spread=0.0, clock=DAYS / 100, bend=lambda wear: wear):
    generator = np.random.default_rng(seed)
    rises = generator.gamma(np.diff(clock, prepend=0) / 0.005, 0.005, (units, len(DAYS)))
    return bend(rises.cumsum(axis=1) * generator.lognormal(0, spread, (units, 1)))


def read(paths, *, error=0.0, until=400):
    generator, rows = np.random.default_rng(1), []
    for unit, (path, last) in enumerate(
        zip(paths, np.broadcast_to(until, len(paths)), strict=True)
    ):
        for day in range(0, int(min(last, np.argmax(path >= 1) + 9)) + 1, 10):
            rows.append((f"{unit}", day, path[day] + (generator.normal(0, error) if day else 0)))
    return tuple(map(np.array, zip(*rows, strict=True)))


def table(records):
    import pandas

    return {
        "data": pandas.DataFrame(dict(zip(("unit", "days", "wear"), records, strict=True)))
    } | AUTO


@cache
def steady():
    return ml.fit_wear(read(true_paths(20, 0), until=[400] * 16 + [20, 50, 70, 0]), **AUTO)


def test_the_map_of_wear_solves_paris_equation():
    wear_map = path_model(ROW, 100, 0.7).wear_map
    root = ROW[0, Parameter.PARIS_ROOT]
    growth = np.expm1(ROW[0, Parameter.LOG_ACCELERATION] * root)
    first_speed = 1 / wear_map.straighten(0.0).slope.item()

    def speed(_, wear):
        return first_speed * (1 + growth * wear) ** (1 / root)

    straightened = np.linspace(0, wear_map.limit.item(), 6)
    (solved,) = solve_ivp(speed, straightened[[0, -1]], [0], t_eval=straightened, rtol=1e-10).y
    assert wear_map.wear(straightened).ravel() == approx(solved, abs=1e-5)
    assert solved[-1] == approx(1, abs=1e-5)


def test_random_maps_and_clocks_rise_and_are_inverted():
    generator = np.random.default_rng(0)
    wear = np.linspace(0, 1, 21)
    model = path_model(ROW + generator.normal(0, 0.7, (200, 9)) * ([1] * 8 + [0.3]), 100, 0.4)
    extrapolated = ExtrapolatedMap(model.wear_map, 0.5, generator.normal(0, 1, (200, 1, 1)))
    for wear_map in (model.wear_map, extrapolated):
        straightened, slope = wear_map.straighten(wear)
        assert (slope > 0).all()
        assert np.allclose(wear_map.wear(straightened), wear)
        rise = straightened - wear_map.straighten(wear - 1e-8).value
        assert np.allclose(rise / 1e-8, slope, rtol=1e-3)
    ages = 300 * wear
    assert np.allclose(model.clock.age_at(model.clock(ages)), ages, rtol=1e-3)


def test_the_likelihood_is_close_to_the_exact_one_of_a_gamma_process_with_a_random_rate():
    times, paths, rates = (
        DAYS[:101:10],
        0.7 * true_paths(100, 3)[:, :101:10],
        np.linspace(0.3, 1.3, 300),
    )
    for scatter, spread in [(0.005, 0.3), (0.007, 0.1), (0.004, 0.6)]:
        rises = stats.gamma.logpdf(
            np.diff(paths)[..., None], 0.1 / scatter, scale=rates * scatter
        ).sum(axis=1)
        exact = np.log(trapezoid(np.exp(rises) * stats.lognorm.pdf(rates, spread), rates)).mean()
        row = np.array([[0, np.log(scatter), np.log(spread), -20, 1e-9, 0.6, -np.inf, 0, 0]])
        found = filter_paths(
            path_model(row, 100, 1), arrange([(times, wear) for wear in paths], 0.01)
        ).log_likelihood
        # Taking ten gamma steps of shape 20 as normal loses about 10 / (3 × 20) for each path.
        assert found / 100 == approx(exact - 0.17, abs=0.2)


@pytest.mark.parametrize(
    ("times", "wear", "ages", "dated"),
    [
        ([10, 20], [0.1, 0.2], [0, 10, 20], [0, 0.1, 0.2]),
        ([10, 20], [0.5, 0.6], [10, 20], [0.5, 0.6]),
        ([5000, 5010], [0.02, 0.1], [0, 10], [0.02, 0.1]),
        ([5000, 5010], [0.5, 0.6], [50, 60], [0.5, 0.6]),
    ],
    ids=["ages", "ages, but worn early", "a meter, from new", "a meter, half worn"],
)
def test_times_become_ages(times, wear, ages, dated):
    found = date_readings(np.array(times), np.array(wear), mean_rate=0.01)
    assert np.array(found) == approx(np.array([ages, dated]))


def test_steady_wear_is_given_no_feature():
    fit = steady()
    assert max(fit.wear.support[name] for name in ("acceleration", "running_in", "power")) < 0.3
    assert fit.rate_interval[0] < 0.01 < fit.rate_interval[1]
    assert not fit.warnings
    assert fit.auto is fit.wear


@pytest.mark.slow
@pytest.mark.parametrize(
    ("world", "error", "feature"),
    [
        ({"bend": paris}, 0, "acceleration"),
        ({"clock": 0.3 * -np.expm1(-DAYS / 8) + 0.007 * DAYS}, 0, "running_in"),
        ({"clock": (DAYS / 100) ** 2, "spread": 0.5}, 0, "power"),
        ({"spread": 0.3}, 0, "unit_spread"),
        ({}, 0.04, "error"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_feature_is_found_and_new_paths_live_as_long_as_true_ones(world, error, feature):
    wear = ml.fit_wear(read(true_paths(40, 2, **world), error=error), **AUTO).wear
    drawn = wear.sample_paths(DAYS, 100, 10, np.random.default_rng(0)).reshape(1000, -1)
    found, true = (
        np.quantile((x < 1).sum(axis=1), [0.1, 0.5, 0.9])
        for x in (drawn, true_paths(1000, 9, **world))
    )
    assert wear.support[feature] > 0.8
    assert found == approx(true, rel=0.15)
    assert np.median(wear.errors(100)) == approx(error, abs=0.008)


def test_the_words_for_a_fit_say_what_its_life_is_measured_in():
    life, unit = (
        str(steady().wear).removeprefix("a gamma process with a median life of ").split(" ", 1)
    )
    assert float(life) == approx(100, rel=0.05)
    assert unit.startswith("in the records' unit of time")


def test_measured_paths_are_the_true_ones_with_the_fitted_error():
    wear = steady().wear
    true, measured = (
        wear.sample_paths(DAYS[:50], 4, 200, np.random.default_rng(0), measured=m)
        for m in (False, True)
    )
    assert (np.diff(true) >= 0).all()
    assert (measured - true).std(axis=(1, 2)) == approx(wear.errors(4), rel=0.03)


def test_remaining_life_is_that_of_a_gamma_process():
    known = np.tile([0, np.log(0.005), -20, -20, 1e-9, 0.6, -np.inf, 0, 0], (512, 1))
    fit = replace(steady(), wear=replace(steady().wear, draws=known, span=100, reach=1))
    rows = ml.remaining_lives(fit, within=30)
    assert [row.unit for row in rows] == ["18", "17", "16", "19"]
    for row in rows:
        passed = [
            stats.gamma.sf(1 - row.reading, 2 * days, scale=0.005)
            for days in (30, row.life, *row.interval)
        ]
        assert passed == approx([row.chance, 0.5, 0.025, 0.975], abs=0.012)


def test_units_of_time_and_measurement_do_not_matter():
    unit, time, wear = read(true_paths(20, 0), until=[400] * 16 + [20, 50, 70, 0])
    thinning = ml.fit_wear(
        (unit, 24 * time + 50_000, 12 - 4 * wear), new=12, worn_out=8, kind="auto"
    )
    for other, row in zip(
        ml.remaining_lives(thinning, 720), ml.remaining_lives(steady(), 30), strict=True
    ):
        assert (other.life / 24, other.chance, other.reading) == approx(
            (row.life, row.chance, 12 - 4 * row.reading), 0.02
        )


@pytest.mark.slow
@pytest.mark.parametrize("watched", [400, 40], ids=["some worn out", "all young"])
def test_the_intervals_of_remaining_life_hold_on_noisy_cracks(watched):
    paths = true_paths(150, 5, spread=0.25, bend=paris)
    until = np.where(
        np.arange(150) < 30, watched, np.minimum(np.arange(150) % 7 * 10 + 10, watched)
    )
    rows = ml.remaining_lives(ml.fit_wear(read(paths, error=0.02, until=until), **AUTO), within=10)
    left = [(row, (paths[int(row.unit)] < 1).sum() - 0.5 - row.time) for row in rows]
    held = np.mean([row.interval[0] < life < row.interval[1] for row, life in left if life > 0])
    assert 0.89 < held <= (0.995 if watched == 400 else 1)


@pytest.mark.slow
def test_a_jump_and_a_change_of_load_are_noticed():
    paths = true_paths(30, 4)
    paths[3, 40:] += 0.35
    assert "jumped from" in " ".join(ml.fit_wear(read(paths), **AUTO).warnings)
    paths = true_paths(60, 4) / 2
    paths[:, 50:] = paths[:, [50]] + (paths[:, 50:] - paths[:, [50]]) * np.tile(
        [[0.6], [1.6]], (30, 1)
    )
    paths[:, -1] = 1
    assert "change of load" in " ".join(ml.fit_wear(read(paths, until=100), **AUTO).warnings)


@pytest.mark.slow
def test_a_forecast_under_auto_is_firm_and_is_that_of_a_gamma_process():
    result = ml.solve(
        STUDY
        | {"wear_rate": steady(), "modes": [{"name": "gently", "wear_rate": steady().rate / 2}]}
    )
    assert result.evidence == "firm"
    assert not result.warnings
    low, high = result.uncertainty.probability
    assert low < stats.gamma.cdf(0.4, 80, scale=0.005) < high
    assert result.mean_state == approx(0.7, abs=0.02)
    assert result.modes[0].mean_state == approx(0.5, abs=0.01)
    assert result.histogram(np.array([0, 0.7, 1]))[1][0] == approx(result.probability)
    assert json.dumps(result.to_dict())
    assert list(result.to_frame("units")["unit"]) == [
        "18",
        "17",
        "16",
        "19",
    ]


@pytest.mark.slow
def test_young_units_and_few_units_are_tentative():
    young = ml.solve(STUDY | {"wear_rate": table(read(true_paths(20, 0), until=30))})
    assert not young.checks["extrapolation"].passed
    assert young.checks["distribution"].passed
    few = ml.solve(STUDY | {"wear_rate": table(read(true_paths(3, 0)))})
    assert not few.checks["sample_size"].passed
    assert few.checks["extrapolation"].passed
    assert few.units == ()


@pytest.mark.slow
def test_best_never_chooses_wear_that_cannot_reach_the_limit_without_a_failed_check():
    from maintlib.studies.schema import Context
    from maintlib.studies.wear import FittedWear

    records = read(
        true_paths(20, 0, bend=lambda wear: np.where(DAYS < 400, 2 * wear / (1 + 2 * wear), 1)),
        until=100,
    )
    context = Context(None)
    assert (
        FittedWear(**table(records) | {"kind": "best"}).resolve(context, "wear").kind
        == "hyperbolic"
    )
    assert not context.checks["distribution"].passed
    assert "never reaches" in context.checks["distribution"].message


@pytest.mark.slow
def test_the_table_and_the_fans_show_the_rows():
    rows = ml.remaining_lives(steady(), 30)
    _, listed, fans = draw.units(steady(), rows, 30, Units("days")).parts
    assert [line.split(" | ")[0] for line in listed.text.splitlines()[1:5]] == [
        row.unit for row in rows
    ]
    ahead, median = fans.figure.axes[0].lines[1].get_data()
    assert (ahead[-1], median[0]) == approx((rows[0].time + rows[0].life, rows[0].wear), rel=0.03)


@pytest.mark.parametrize("readings", [[0, 0.1, 0.2], [0.2, 0.2, 0.1, 0.2], [1, 1.1, 1.2, 1.3]])
def test_records_that_show_no_wear_are_refused(readings):
    with pytest.raises(ml.InputError, match="needs 3 steps"):
        ml.fit_wear((["A"] * len(readings), range(len(readings)), readings), **AUTO)


def test_readings_that_never_reach_new_are_refused():
    with pytest.raises(ml.InputError, match="more wear than `new`"):
        ml.fit_wear((["A"] * 4, range(4), [-2, -1.9, -1.7, -1.6]), **AUTO)


@pytest.mark.slow
def test_an_idle_unit_does_not_slow_the_fleet():
    paths = true_paths(15, 0)
    paths[7] = 0
    fit = ml.fit_wear(read(np.where(DAYS < 400, paths, 1), until=100), **AUTO)
    assert fit.rate == approx(0.01, rel=0.05)
    assert "leaves out 7," in fit.notes[0]
    assert ml.remaining_lives(fit, 10)[-1].unit == "7"


def test_a_perfectly_straight_path_is_continued():
    (row,) = ml.remaining_lives(ml.fit_wear((["A"] * 10, range(10), np.arange(10) / 10), **AUTO), 5)
    assert row.life == approx(1, rel=0.02)
    assert row.chance == approx(1)
