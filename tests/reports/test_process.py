import os
import signal
import subprocess
import sys

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

import maintlib as ml
from maintlib import _progress
from maintlib._process import one_blas_thread
from maintlib.catalogue import schema_of


def blas_threads():
    return {
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    }


needs_blas = pytest.mark.skipif(not blas_threads(), reason="the threads of this BLAS cannot be set")


@needs_blas
def test_blocks_that_overlap_give_the_caller_their_threads_back():
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == {2}


@needs_blas
def test_a_study_is_solved_on_one_blas_thread(monkeypatch):
    seen, solve = [], schema_of("ushakov").solve
    monkeypatch.setattr(
        schema_of("ushakov"), "solve", lambda *given: seen.append(blas_threads()) or solve(*given)
    )
    with threadpool_limits(2):
        ml.solve("example:ushakov_seals.yaml")
        assert seen == [{1}] and blas_threads() == {2}


def test_only_the_outermost_work_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    with _progress.progress("Rows", 2) as row_done:
        with _progress.progress("Simulating", 4) as run_done:
            run_done(1)
        row_done(1)
    assert capsys.readouterr().err == "Rows: 50%\n"


@pytest.mark.slow
@pytest.mark.skipif(
    os.name != "posix", reason="elsewhere a process cannot catch the request to end"
)
def test_a_request_to_end_leaves_no_half_written_file(tmp_path):
    code = (
        "import os, pathlib, signal, maintlib.cli\n"
        "os.replace = lambda *_: signal.raise_signal(signal.SIGTERM)\n"
        "maintlib.cli.main()"
    )
    command = [sys.executable, "-c", code, "report", "example:ushakov_seals.yaml", "-o", "r.html"]
    assert subprocess.run(command, cwd=tmp_path).returncode == 128 + signal.SIGTERM
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_colleagues_folder_cannot_choose_the_simulators_cache(tmp_path):
    (tmp_path / ".numba_config.yaml").write_text(
        "cache_dir: theirs\ncache_locator_classes: their.Locator\n"
    )
    code = "import maintlib._process as p; {}; import numba; c = vars(numba.config)\n"
    code += "print(c['CACHE_DIR'], c.get('CACHE_LOCATOR_CLASSES', ''))"
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    unguarded, guarded = (
        subprocess.check_output(
            [sys.executable, "-c", code.format(call)], cwd=tmp_path, env=environment
        ).split()
        for call in ("pass", "p.prepare_process()")
    )
    assert unguarded[0] == b"theirs" and guarded == []


SEEDED = """
import maintlib as ml
auto = ml.solve("example:ushakov_bearings.yaml")
life = {"kind": "lognormal", "data": "example:ball_bearings.csv"}
named = ml.solve({"model": "ushakov", "life": life, "failure_cost": 5, "preventive_cost": 1})
print(auto.age, *auto.uncertainty.saving, *named.uncertainty.age)
print(ml.solve("example:baranov_remaining_life.yaml").probability)
"""


@pytest.mark.slow
@pytest.mark.skipif(
    not {pool.get("architecture") for pool in threadpool_info()} & {"Haswell", "Zen", "SkylakeX"},
    reason="OpenBLAS has no older kernels to run on this processor",
)
def test_a_seeded_answer_is_the_same_on_an_older_processor(capsys):
    older = os.environ | {"OPENBLAS_CORETYPE": "Sandybridge"}
    theirs = subprocess.check_output([sys.executable, "-c", SEEDED], env=older).split()
    exec(SEEDED, {})
    ours = capsys.readouterr().out.split()
    assert list(map(float, theirs)) == pytest.approx(list(map(float, ours)), rel=1e-4)
