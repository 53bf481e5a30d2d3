import gc
import os
import subprocess
import sys

import pytest
from hypothesis import settings

# The tests run in several processes, which already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Libraries and figures make many objects and little garbage, so looking for it is mostly wasted.
gc.set_threshold(100_000)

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
