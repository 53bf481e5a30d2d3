import os
import subprocess
import sys

import pytest
from hypothesis import settings

# The tests run in several processes, which already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Property tests draw the same few examples in every run, and none is timed.
settings.register_profile("seeded", derandomize=True, max_examples=15, deadline=None, database=None)
settings.load_profile("seeded")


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
