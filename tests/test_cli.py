import json
import subprocess
import sys

import pytest
from commands import in_process, maintlib, refusal
from pytest import approx

pytestmark = pytest.mark.slow

SEALS = "example:ushakov_seals.yaml"


def test_solve_prints_words_or_json():
    assert in_process("solve", SEALS).stdout.startswith("Replace at an age of 493 hours.")
    done = in_process("solve", SEALS, "--json", "--set", "life.scale=2e3", "--set", "title=no")
    assert json.loads(done.stdout)["age"] == approx(2 * 493.04696)


def test_fit_says_what_it_read():
    assert (
        "70 rows; 'hours' as time, 'status' as status"
        in in_process("fit", "example:generator_fans.csv").stdout
    )
    done = in_process("fit", "example:generator_fans.csv", "--kind", "exponential", "--json")
    assert json.loads(done.stdout)["life"] == {"kind": "exponential", "mean": approx(344_440 / 12)}


def test_refused_input_exits_with_2():
    assert "absent.yaml" in refusal(maintlib("solve", "absent.yaml"))
    assert "KEY=VALUE" in refusal(in_process("solve", SEALS, "--set", "life.shape"))


def test_a_narrow_console_does_not_crash():
    done = maintlib("solve", SEALS, "--set", "time_unit=часов", env={"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and "493" in done.stdout


def test_init_keeps_what_is_there(tmp_path):
    assert in_process("init", tmp_path).returncode == 0
    (tmp_path / "notebooks/02_ushakov.ipynb").write_text("mine")
    (tmp_path / "data/ball_bearings.csv").unlink()
    assert "unchanged" in in_process("init", tmp_path).stdout
    assert (tmp_path / "notebooks/02_ushakov.ipynb").read_text() == "mine"
    assert (tmp_path / "data/ball_bearings.csv").is_file()


def test_solving_loads_no_heavy_library():
    code = (
        "import sys, maintlib.cli, maintlib as ml\n"
        "for path in ml.example('ushakov_seals.yaml').parent.glob('*.yaml'):\n"
        "    if path.name.startswith(('life', 'ushakov', 'barzilovich', 'kashtanov', "
        "'shayakhmetov', 'baranov')):\n"
        "        ml.solve(path)\n"
        "print(sorted({'matplotlib', 'sympy', 'numba', 'IPython', 'ipywidgets', "
        "'papermill'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
        == "[]\n"
    )
