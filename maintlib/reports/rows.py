"""One row of a batch, and what solving it comes to."""

import hashlib
import re
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from maintlib._errors import ConvergenceError, InputError
from maintlib._process import one_blas_thread
from maintlib.catalogue import solve_in
from maintlib.reports.writing import render_report
from maintlib.studies.files import list_files
from maintlib.studies.result import Result, finite_or_word, scalars

MOST_LETTERS = 300  # of a name


@dataclass(frozen=True)
class Row:
    """One study of a batch, or the fault that keeps it from being one."""

    position: int
    name: str
    keys: dict[str, Any]
    place: str = ""
    fault: str | None = None

    @property
    def report(self) -> str:
        """Where its report goes. The number keeps names apart, and keeps them from being special to Windows."""
        words = re.sub(r"[\W_]+", "-", self.name).strip("-")[:40]
        return f"reports/{self.position:04}-{words}.html"

    def refused(self, cause: str) -> "Row":
        return replace(self, fault=f"{self.place}{cause}")

    @cached_property
    def files(self) -> set[str]:
        return {keys["data"] for keys, _ in list_files(self.keys)}


@dataclass(frozen=True)
class Outcome:
    """What a row came to."""

    name: str
    values: dict[str, Any] = field(default_factory=dict)
    verdict: str = ""
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    report: str = ""
    report_hash: str = ""
    saving_rate: float | None = None  # the result's own, which takes no account of today's practice
    rate_unit: str = ""
    baseline: str = ""  # this and the next two are the result's `improvement`
    share_saved: float | None = None
    money_saved: float | None = None
    typed: list[str] = field(
        default_factory=list
    )  # the user's text that could be taken for code in a warning


class Solved(NamedTuple):
    """Some rows' outcomes, each with its report, and the time that they took."""

    seconds: float
    answers: list[tuple[Outcome, bytes]]


class Workers(NamedTuple):
    """Processes that solve rows. `slots` says how many can work at once, and raises if none ever will."""

    submit: Callable[[list[Row]], Future[Solved]]
    slots: Callable[[], int]


def interrupted(cause: str) -> ChildProcessError:
    return ChildProcessError(
        f"{cause}. The rows solved so far are kept: run the same command again to resume"
    )


@one_blas_thread()
def solve_rows(rows: list[Row], folder: Path, reports: bool) -> Solved:
    start = time.monotonic()
    answers = [_solve_row(row, folder, reports) for row in rows]
    return Solved(time.monotonic() - start, answers)


def _solve_row(row: Row, folder: Path, reports: bool) -> tuple[Outcome, bytes]:
    if row.fault:
        return Outcome(row.name, error=row.fault), b""
    try:
        if not reports:
            return _summarise(row, solve_in(row.keys, folder)), b""
        title = ": ".join(map(str, filter(None, [row.keys.get("title"), row.name])))[-MOST_LETTERS:]
        result, page = render_report(row.keys | {"title": title}, folder)
        return replace(
            _summarise(row, result), report=row.report, report_hash=hashlib.sha256(page).hexdigest()
        ), page
    except Exception as error:
        # Whatever goes wrong with one row, the others must not be lost; nor its own figures, if only its report failed.
        refused = isinstance(error, InputError | ConvergenceError)
        outcome = _solve_row(row, folder, False)[0] if reports else Outcome(row.name)
        cause = "; ".join(
            (str(error) if refused else f"{type(error).__name__}: {error}").splitlines()
        )
        return replace(outcome, error=f"{row.place}{cause[:1000]}"), b""


def _summarise(row: Row, result: Result) -> Outcome:
    messages = {f"checks.{name}.message" for name in result.checks}
    figures = (
        (key, value) for key, value in scalars(result) if value is not None and key not in messages
    )
    outcome = Outcome(
        name=row.name,
        values={key: finite_or_word(key, value) for key, value in figures},
        verdict=result.verdict(),
        warnings=list(result.warnings),
        saving_rate=result.saving_rate,
        rate_unit=result.labels.rate_unit,
        typed=result.typed if result.warnings else [],
    )
    if (gain := result.improvement) is None:
        return outcome
    return replace(outcome, baseline=gain.baseline, share_saved=gain.share, money_saved=gain.rate)
