import atexit
import gc
import os
import subprocess
import sys

import pytest
from hypothesis import settings

# The tests run in several processes, which already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Dozens of tests start a Python, and each would compile the package again if it kept no bytecode.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# With these, glibc reuses the memory of numpy's large temporaries instead of mapping each anew.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**26))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**29))

# Libraries and figures make many objects and little garbage, so looking for it is mostly wasted.
gc.set_threshold(100_000)
atexit.register(gc.freeze)

# Jsonschema, which nbformat imports, would spend over a second on this optional checker of links.
sys.modules.setdefault("rfc3987_syntax", None)

# Property tests draw the same few examples in every run, and none is timed.
settings.register_profile("seeded", derandomize=True, max_examples=15, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep a file's tests in one process under `--dist loadgroup`, so that they share its fixtures.

    A test that names a group goes with that instead. The group "formulas" shares their drawings.
    """
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            file = item.nodeid.partition("::")[0]
            item.add_marker(pytest.mark.xdist_group(file))


def pytest_collection_finish():
    """Keep the garbage collector from searching the libraries and the tests again and again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def simulator_on_one_thread():
    """The cores are full, so more threads would only wait. A test of threads names its number."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("maintlib.models.simulation.runner._count_cores", lambda: 1)
        yield


@pytest.fixture
def blank_pictures(monkeypatch):
    """Build figures but do not render them, for a test of a report's files and not of its looks."""
    monkeypatch.setattr("maintlib.display.figures.Picture.png", b"")


@pytest.fixture(autouse=True)
def only_slow_tests_start_python(request, monkeypatch):
    """Keep `make test-quick` quick: a test that starts a kernel or a command must be `slow`."""
    if request.node.get_closest_marker("slow"):
        return
    start = subprocess.Popen.__init__

    def guarded(self, args, *others, **options):
        if sys.executable in args:
            pytest.fail("this test starts another Python, so mark it with pytest.mark.slow")
        start(self, args, *others, **options)

    monkeypatch.setattr(subprocess.Popen, "__init__", guarded)
