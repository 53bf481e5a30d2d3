"""Running the command line as a user would."""

import io
import os
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout

import pytest

from maintlib import cli
from maintlib.reports import workers


def command(*arguments):
    return [sys.executable, "-m", "maintlib", *map(str, arguments)]


def maintlib(*arguments, cwd=None, env=None, timeout=300, **options):
    """Run a command in a new Python, as it must be for a test of signals, limits or start-up."""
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


def in_process(*arguments, cwd="."):
    """Run a command in this process, with no keyboard and by default one core.

    A new Python, and each of its workers, would spend a second or two on imports.
    """
    arguments = ["maintlib", *map(str, arguments)]
    with (
        pytest.MonkeyPatch.context() as patch,
        chdir(cwd),
        redirect_stdout(io.StringIO()) as stdout,
        redirect_stderr(io.StringIO()) as stderr,
        pytest.raises(SystemExit) as ending,
    ):
        patch.setattr(sys, "argv", arguments)
        patch.setattr(sys, "stdin", io.StringIO())
        patch.setattr(cli, "prepare_process", lambda: None)
        patch.setattr(workers, "_count_cores", lambda: 1)
        cli.main()
    code = ending.value.code or 0
    return subprocess.CompletedProcess(arguments, code, stdout.getvalue(), stderr.getvalue())


def refusal(done):
    """Return the message of a command that refused its input properly."""
    assert done.returncode == 2, done.stderr
    assert "Traceback" not in done.stderr and len(done.stderr) < 1000
    return done.stderr
