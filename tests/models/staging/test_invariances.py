"""No answer may depend on the unit of time, or on how the kinds of failure are listed."""

from dataclasses import replace

from hypothesis import given, strategies as st
from pytest import approx

import maintlib as ml

UNITS = st.floats(-9, 9).map(lambda exponent: 10**exponent)
STAGES = st.integers(1, 12)
JOBS = st.builds(
    lambda **keys: ml.StagedJob(**keys),
    work=st.sampled_from([40, ml.Gamma(4, 10), ml.Uniform(30, 50)]),
    check=st.floats(0.2, 3),
    demand_rate=st.floats(0.005, 0.1),
    readiness=st.sampled_from([0, 1.5, ml.Exponential(2)]),
    failures=st.lists(st.tuples(st.floats(0.001, 0.1), st.floats(1, 8)), min_size=2, max_size=3),
)


def in_another_unit(job, factor):
    return ml.StagedJob(
        work=job.work.scaled(factor),
        check=job.check.scaled(factor),
        demand_rate=job.demand_rate / factor,
        readiness=job.readiness.scaled(factor),
        failures=[(rate / factor, repair.scaled(factor)) for rate, repair in job.failures],
    )


def assert_same_job(job, other, stages, factor=1):
    best = ml.optimal_stages(job)
    other_best = ml.optimal_stages(other)
    assert other_best.stages == best.stages
    assert other_best.mean_time / factor == approx(best.mean_time, rel=1e-10)

    deadline = ml.mean_completion_time(job, stages)
    probability = ml.completion_probability(job, stages, deadline)
    other_probability = ml.completion_probability(other, stages, factor * deadline)
    assert other_probability == approx(probability, abs=1e-8)


@given(JOBS, STAGES, UNITS)
def test_the_unit_of_time(job, stages, factor):
    assert_same_job(job, in_another_unit(job, factor), stages, factor)


@given(JOBS, STAGES)
def test_the_order_of_the_kinds_of_failure(job, stages):
    assert_same_job(job, replace(job, failures=job.failures[::-1]), stages)


@given(JOBS, STAGES)
def test_one_kind_of_failure_is_two_with_half_its_rate(job, stages):
    halves = [(rate / 2, repair) for rate, repair in job.failures]
    assert_same_job(job, replace(job, failures=2 * halves), stages)
