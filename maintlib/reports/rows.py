"""One row of a batch, and what solving it comes to."""

import hashlib
import re
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from maintlib._errors import ConvergenceError, InputError
from maintlib._process import one_blas_thread
from maintlib.catalogue import solve_in
from maintlib.reports.writing import StudyKeys, render_report
from maintlib.studies.export import finite_or_word, scalars
from maintlib.studies.files import list_files
from maintlib.studies.result import Result

MOST_LETTERS = 300  # of a row's name
_FILE_NAME_LETTERS = 40  # of that name, in the name of its report
_CAUSE_LETTERS = 1000  # of an error, which must fit a cell of the summary


@dataclass(frozen=True)
class Row:
    """One study of a batch, or the fault that keeps it from being one.

    `position` counts from 1. `place` starts a message about the row, such as "rows.csv, row 3: ".
    """

    position: int
    name: str
    keys: StudyKeys
    place: str = ""
    fault: str | None = None

    @property
    def report(self) -> str:
        """The path of its report, from the batch's folder.

        The number keeps names apart, and keeps them from being special to Windows.
        """
        words = re.sub(r"[\W_]+", "-", self.name).strip("-")[:_FILE_NAME_LETTERS]
        return f"reports/{self.position:04}-{words}.html"

    def refused(self, cause: str) -> "Row":
        """Return the row with a fault, so that it is not solved."""
        return replace(self, fault=f"{self.place}{cause}")

    @cached_property
    def files(self) -> set[str]:
        """The names of the files that its study reads."""
        return {keys["data"] for keys, _ in list_files(self.keys)}


@dataclass(frozen=True)
class Outcome:
    """The figures of a row's result, under dotted keys, or the error that stopped it."""

    name: str
    values: dict[str, object] = field(default_factory=dict)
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
    # The user's text that could be taken for code in a warning.
    typed: list[str] = field(default_factory=list)


class Answer(NamedTuple):
    """A row's outcome, and the content of its report if it has one."""

    outcome: Outcome
    page: bytes = b""


class Solved(NamedTuple):
    """The answers to some rows, and the time that they took."""

    seconds: float
    answers: list[Answer]


class Workers(NamedTuple):
    """Processes that solve rows.

    `slots` says how many can work at once, and raises if none ever will.
    """

    submit: Callable[[list[Row]], Future[Solved]]
    slots: Callable[[], int]


def interrupted(cause: str) -> ChildProcessError:
    """Return the error for a batch that lost its workers, and can resume."""
    return ChildProcessError(
        f"{cause}. The rows solved so far are kept: run the same command again to resume"
    )


@one_blas_thread()
def solve_rows(rows: list[Row], folder: Path, reports: bool) -> Solved:
    """Solve rows in this process. Their paths start from `folder`."""
    start = time.monotonic()
    answers = [_solve_row(row, folder, reports) for row in rows]
    return Solved(time.monotonic() - start, answers)


def _solve_row(row: Row, folder: Path, reports: bool) -> Answer:
    if row.fault:
        return Answer(Outcome(row.name, error=row.fault))
    try:
        if reports:
            return _solve_with_report(row, folder)
        return Answer(_summarise(row, solve_in(row.keys, folder)))
    except Exception as error:
        # Whatever goes wrong with one row, the others must not be lost.
        outcome = Outcome(row.name)
        if reports:
            # Nor must the row's own figures, if only its report failed.
            outcome = _solve_row(row, folder, reports=False).outcome
        return Answer(replace(outcome, error=row.place + _word_cause(error)))


def _solve_with_report(row: Row, folder: Path) -> Answer:
    titles = [str(title) for title in (row.keys.get("title"), row.name) if title]
    title = ": ".join(titles)[-MOST_LETTERS:]
    result, page = render_report(row.keys | {"title": title}, folder)
    page_hash = hashlib.sha256(page).hexdigest()
    outcome = replace(_summarise(row, result), report=row.report, report_hash=page_hash)
    return Answer(outcome, page)


def _word_cause(error: Exception) -> str:
    """Word an error in one line. One that is not ours is named by its type."""
    cause = str(error)
    if not isinstance(error, InputError | ConvergenceError):
        cause = f"{type(error).__name__}: {cause}"
    return "; ".join(cause.splitlines())[:_CAUSE_LETTERS]


def _summarise(row: Row, result: Result) -> Outcome:
    messages = {f"checks.{name}.message" for name in result.checks}
    values: dict[str, object] = {
        key: finite_or_word(key, value)
        for key, value in scalars(result)
        if value is not None and key not in messages
    }
    outcome = Outcome(
        name=row.name,
        values=values,
        verdict=result.verdict(),
        warnings=list(result.warnings),
        saving_rate=result.saving_rate,
        rate_unit=result.labels.rate_unit,
        typed=result.typed if result.warnings else [],
    )
    gain = result.improvement
    if gain is None:
        return outcome
    return replace(outcome, baseline=gain.baseline, share_saved=gain.share, money_saved=gain.rate)
