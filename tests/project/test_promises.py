"""Programs written against a release, and files stored by one, keep working."""

import json
import pkgutil
from pathlib import Path

import pytest
from pytest import approx

import maintlib as ml
from maintlib.catalogue import NOTEBOOKS
from tools import promises
from tools.api_reference import public_names

PROMISED = json.loads(promises.PROMISES.read_text())
STORED = sorted((Path(__file__).parent / "stored").glob("*/*.yaml"))


def test_every_promised_call_still_fits():
    for name, earlier in PROMISED["python"].items():
        now = promises.arguments(pkgutil.resolve_name(name))
        positions = [one.rstrip("=") for one in earlier if one[0] != "*"]
        assert [one.rstrip("=") for one in now[: len(positions)]] == positions, name
        assert {one.strip("*=") for one in earlier} <= {one.strip("*=") for one in now}, name
        required = {one.lstrip("*") for one in earlier if one[-1] != "="}
        assert {one.lstrip("*") for one in now if one[-1] != "="} <= required, name


def test_every_promised_flag_remains():
    assert all(
        set(earlier) <= set(promises.flags()[name])
        for name, earlier in PROMISED["commands"].items()
    )


def test_what_is_public_is_promised_and_described():
    assert set(public_names()) <= set(PROMISED["python"]), "run python -m tools.promises"
    assert [name for name, thing in public_names().items() if not thing.__doc__] == []
    assert {path.stem.removesuffix("_fitted") for path in STORED} == set(NOTEBOOKS)


def assert_holds(now, earlier, place):
    """Every earlier key remains, with its value. Sentences may be reworded."""
    if isinstance(earlier, dict):
        for key in earlier.keys() - {"warnings", "notes"}:
            assert_holds(now[key], earlier[key], f"{place}.{key}")
    elif isinstance(earlier, list):
        for position, pair in enumerate(zip(now, earlier, strict=True)):
            assert_holds(*pair, f"{place}.{position}")
    elif not place.endswith(("error", "method", "message")):
        assert now == (
            approx(earlier, rel=1e-3, abs=1e-8) if isinstance(earlier, float) else earlier
        ), place


@pytest.mark.slow
@pytest.mark.parametrize("study", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_study_gives_its_stored_result(study):
    assert_holds(
        ml.solve(study).to_dict(), json.loads(study.with_suffix(".json").read_text()), study.stem
    )
