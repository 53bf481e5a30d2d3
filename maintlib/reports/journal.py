"""The work of a batch so far, kept aside so that a stopped run can resume and changes none of the earlier results."""

import hashlib
import json
import shutil
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from maintlib import __version__
from maintlib._files import hash_of
from maintlib._outputs import Replacement, write_file
from maintlib.reports.rows import Outcome, Row
from maintlib.studies.files import paths_of

JOURNAL = ".finished.jsonl"
_PENDING = ".pending"  # the folder in which new reports wait, each under its hash, until the batch is complete
_FORMAT = 2  # of a line. A row that was entered in another is solved again

Entries = dict[
    tuple[str, str], Outcome
]  # by a row's mark, and the name of its report if it has one


class Journal:
    """One line for each solved row, under its mark: a hash of its keys, its files and maintlib's version."""

    def __init__(self, output: Path, rows: Sequence[Row], folder: Path, reports: bool) -> None:
        self._output = output
        self._marks = _mark(rows, folder)
        self.outcomes: dict[int, Outcome] = {}  # by position
        earlier = read_journal(output)
        for row in rows:
            mark = self._marks[row.position]
            with_report = earlier.get((mark, row.report))
            if with_report and self._has_report(with_report):
                self.outcomes[row.position] = with_report
            elif (mark, "") in earlier and not reports:
                self.outcomes[row.position] = earlier[mark, ""]
        # Written again without a line that was cut short, which would spoil the next one.
        write_file(
            output / JOURNAL,
            "".join(_line(mark, outcome) for (mark, _), outcome in earlier.items()),
        )

    def record(self, row: Row, outcome: Outcome, page: bytes) -> None:
        self.outcomes[row.position] = outcome
        if page:
            (self._output / _PENDING).mkdir(exist_ok=True)
            self._pending(outcome).unlink(
                missing_ok=True
            )  # it may be a link to a report that is in place
            self._pending(outcome).write_bytes(page)
        if not outcome.error:  # a failed row is tried again, since its cause may have passed
            with (self._output / JOURNAL).open("a", encoding="utf-8") as file:
                file.write(_line(self._marks[row.position], outcome))

    def publish(self, files: Replacement) -> None:
        """Put the new reports in their places, and forget the rows that are no longer in the batch."""
        solved = {
            position: outcome for position, outcome in self.outcomes.items() if not outcome.error
        }
        for outcome in solved.values():
            if outcome.report and hash_of(self._output / outcome.report) != outcome.report_hash:
                files.copy(self._pending(outcome), self._output / outcome.report)
        files.write(
            self._output / JOURNAL,
            "".join(_line(self._marks[at], one) for at, one in solved.items()),
        )

    def clear_pending(self) -> None:
        shutil.rmtree(self._output / _PENDING, ignore_errors=True)

    def _pending(self, outcome: Outcome) -> Path:
        return self._output / _PENDING / outcome.report_hash

    def _has_report(self, outcome: Outcome) -> bool:
        places = self._output / outcome.report, self._pending(outcome)
        return outcome.report_hash.isalnum() and outcome.report_hash in map(hash_of, places)


def _mark(rows: Sequence[Row], folder: Path) -> dict[int, str]:
    @cache
    def content(name: str) -> str:
        return "".join(map(hash_of, paths_of([name], folder)))

    marks = {}
    for row in rows:
        facts = [
            _FORMAT,
            __version__,
            row.name,
            row.keys,
            row.fault,
            [content(name) for name in sorted(row.files)],
        ]
        marks[row.position] = hashlib.sha256(repr(facts).encode()).hexdigest()
    return marks


def _line(mark: str, outcome: Outcome) -> str:
    return json.dumps([mark, vars(outcome)]) + "\n"


def read_journal(output: Path) -> Entries:
    path = output / JOURNAL
    entries = {}
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        try:
            mark, outcome = json.loads(line)
            entries[mark, outcome["report"]] = Outcome(**outcome)
        except (ValueError, TypeError, KeyError):
            continue  # cut short when a run was killed; that row is solved again
    return entries
