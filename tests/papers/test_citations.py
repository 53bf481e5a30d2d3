"""A report names the paper, the equations and the version behind its figures."""

import re
from dataclasses import replace

import pytest
from inspected_pump import PUMP

import maintlib as ml
from maintlib import display

LIFE = {"kind": "weibull", "shape": 3, "scale": 100}
AGE = {"model": "ushakov", "life": LIFE, "failure_cost": 5, "preventive_cost": 1}
READY = {"model": "mission_readiness", "life": LIFE, "emergency_time": 5, "preventive_time": 1}
ELEMENT = {"name": "a", "life": LIFE, "repair_time": 5, "repair_cost_rate": 5}
BLOCK = {"model": "kashtanov", "preventive_time": 1, "preventive_cost_rate": 1}
JOB = {"model": "shayakhmetov", "work": 40, "check": 1, "demand_rate": 0.05, "readiness": 0}
JOB["failures"] = []
WEAR = {"model": "baranov", "wear_rate": 0.1, "failure_rate": 0.01, "state": 0, "time": 5}
PLAN = {"model": "podtsykin", "period": 20, "levels": 10}
PART = {"name": "a", "life": LIFE, "repair_time": 1, "repair_cost": 5}
PART |= {"service_time": 1, "service_cost": 1}
SYSTEM = {"model": "banzak", "elements": [PART], "horizon": 100, "policy": "none"}


@pytest.mark.parametrize(
    ("study", "named", "not_named"),
    [
        (AGE, ["Ushakov", "Zhyrov", "(16)"], "extension"),
        (AGE | {"discount_rate": 0.001}, ["Discounting is maintlib's extension"], "failure mode"),
        (READY | {"mission": 1}, ["Barzilovich", "(5)"], "extension"),
        (BLOCK | {"elements": [ELEMENT]}, ["Kashtanov", "(10)", "reconstructed"], "Minimal"),
        (BLOCK | {"elements": [ELEMENT | {"repair": "minimal"}]}, ["Minimal repair"], "Ushakov"),
        (JOB, ["Shayakhmetov", "(3)"], "deadline"),
        (JOB | {"deadline": 60}, ["inverting (2)"], "extension"),
        (WEAR | {"interval": [0, 1]}, ["Matrosov", "(15)", "additive"], "general model"),
        (PLAN | {"subsystems": [PUMP]}, ["Podtsykin", "section 2"], "Only hyperbolic"),
        (
            PLAN | {"subsystems": [replace(PUMP, wear=ml.BaranovWear(0.01))]},
            ["Only hyperbolic"],
            "(4.1)",
        ),
        (SYSTEM, ["Banzak", "equation (5)"], "diffusion"),
        (SYSTEM | {"wear": "diffusion"}, ["diffusion"], "(7)"),
    ],
)
def test_the_provenance_fits_the_study(study, named, not_named):
    result = ml.solve(study)
    text = display.provenance(result).text
    assert [words for words in named if words not in text] == []
    assert not_named not in text and f"maintlib {ml.__version__}" in text
    labels = {one.label for one in ml.formulas(result.model)}
    assert set(re.findall(r"\(\d\d?\)|\(4\.\d\)", text)) <= labels


def test_a_model_without_a_paper_says_so():
    result = ml.solve({"model": "lifetimes", "life": LIFE})
    assert "none of the seven papers" in display.provenance(result).text
