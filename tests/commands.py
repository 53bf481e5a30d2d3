"""Running the command line as a user would."""

import os
import subprocess
import sys


def command(*arguments):
    return [sys.executable, "-m", "maintlib", *map(str, arguments)]


def maintlib(*arguments, cwd=None, env=None, timeout=300, **options):
    environment = os.environ | {"PYTHONUTF8": "1"} | (env or {})
    return subprocess.run(
        command(*arguments),
        cwd=cwd,
        env=environment,
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
        **options,
    )


def refusal(done):
    """Return the message of a command that refused its input properly."""
    assert done.returncode == 2, done.stderr
    assert "Traceback" not in done.stderr and len(done.stderr) < 1000
    return done.stderr
