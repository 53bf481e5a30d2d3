import pytest
from pytest import approx

from maintlib.reports import running

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("parameters", "age", "cost_rate"),
    [
        ({"life": {"kind": "uniform", "low": 0, "high": 1}}, 0.5, 8000),
        ({"life": {"kind": "exponential", "mean": 100}}, None, 50),
        (
            {
                "life": {"kind": "uniform", "low": 0, "high": 3},
                "failure_cost": 13,
                "preventive_cost": 1,
            },
            1,
            6,
        ),
    ],
)
def test_the_tour_follows_its_parameters(parameters, age, cost_rate):
    notebook = running.run(running.bundled_notebook("00_start_here"), parameters)
    (headline,) = [cell for cell in notebook.cells if "headline" in running.tags(cell)]
    result = headline.outputs[0].metadata["maintlib"]
    assert (result["age"], result["cost_rate"]) == approx((age, cost_rate))
