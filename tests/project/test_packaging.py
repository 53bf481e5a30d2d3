import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile

import pytest
import yaml
from commands import maintlib
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from maintlib._files import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def versions(requirements):
    parsed = map(Requirement, requirements)
    return {canonicalize_name(one.name).removesuffix("-base"): one.specifier for one in parsed}


def test_the_conda_environment_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert pip["pip"].pop() == "-e ."
    declared = [*PROJECT["dependencies"], "pip", f"python{PROJECT['requires-python']}"]
    assert versions(conda + pip["pip"]) == versions(declared)


def test_every_dependency_has_a_pin_that_it_allows():
    pins = dict(re.findall(r"(?m)^([\w.-]+)==(\S+)", (ROOT / "constraints.txt").read_text()))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    declared = versions(sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"]))
    del declared["maintlib"]
    assert [
        name
        for name, allowed in declared.items()
        if not allowed.contains(pins[name], prereleases=True)
    ] == []


# The commands share one Python, since each would spend seconds on loading the libraries.
USE_OF_WHEEL = """
import contextlib, sys
from maintlib import cli

for line in (
    "fit work/data/only_in_wheel.csv --kind exponential --json",
    "report work/data/studies/ushakov_bearings.yaml -o r.html",
    "advise work/data/ball_bearings.csv --failure-cost 5 --preventive-cost 1",
):
    sys.argv[1:] = line.split()
    with open(f"{sys.argv[1]}.txt", "w") as output, contextlib.redirect_stdout(output):
        try:
            cli.main()
        except SystemExit as ending:
            assert not ending.code, line

from maintlib.advice.page import Page

Page().open_example("ball_bearings.csv")
"""


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    outside = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path / "site")}}
    # Shows that the commands below use the wheel's files, and not the checkout's.
    (tmp_path / "site/maintlib/_bundled/data/only_in_wheel.csv").write_text(
        "hours,status\n10,F\n30,S\n"
    )

    assert maintlib("init", "work", **outside).returncode == 0
    for folder, pattern in (("notebooks", "*.ipynb"), ("data", "**/*.*"), ("docs", "**/*.*")):
        assert all(
            (tmp_path / "work" / path.relative_to(ROOT)).is_file()
            for path in (ROOT / folder).glob(pattern)
        )
    environment = os.environ | outside["env"] | {"PYTHONUTF8": "1"}
    subprocess.run([sys.executable, "-c", USE_OF_WHEEL], cwd=tmp_path, env=environment, check=True)
    assert round(json.loads((tmp_path / "fit.txt").read_text(encoding="utf-8"))["mean"]) == 40
    assert "about 35 million revolutions" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "about 35" in (tmp_path / "advise.txt").read_text(encoding="utf-8")
