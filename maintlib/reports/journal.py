"""The work of a batch so far.

It is kept aside, so that a stopped run can resume and changes none of the earlier results.
"""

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
# The folder in which new reports wait, each under its hash, until the batch is complete.
_PENDING = ".pending"
_FORMAT = 2  # of a line. A row that was entered in another is solved again

# Outcomes, by a row's fingerprint and the name of its report if it has one.
Entries = dict[tuple[str, str], Outcome]


class Journal:
    """A file with one line for each solved row: its fingerprint and its outcome."""

    def __init__(self, output: Path, rows: Sequence[Row], folder: Path, reports: bool) -> None:
        self._output = output
        self._fingerprints = _fingerprints(rows, folder)
        self.outcomes: dict[int, Outcome] = {}  # by position
        earlier = read_journal(output)
        for row in rows:
            fingerprint = self._fingerprints[row.position]
            with_report = earlier.get((fingerprint, row.report))
            if with_report and self._has_report(with_report):
                self.outcomes[row.position] = with_report
            elif (fingerprint, "") in earlier and not reports:
                self.outcomes[row.position] = earlier[fingerprint, ""]
        # Written again without a line that was cut short, which would spoil the next one.
        lines = [_line(fingerprint, outcome) for (fingerprint, _), outcome in earlier.items()]
        write_file(output / JOURNAL, "".join(lines))

    def record(self, row: Row, outcome: Outcome, page: bytes) -> None:
        """Enter a row's outcome, and put its report aside."""
        self.outcomes[row.position] = outcome
        if page:
            pending = self._pending(outcome)
            pending.parent.mkdir(exist_ok=True)
            pending.unlink(missing_ok=True)  # it may be a link to a report that is in place
            pending.write_bytes(page)
        if not outcome.error:  # a failed row is tried again, since its cause may have passed
            with (self._output / JOURNAL).open("a", encoding="utf-8") as file:
                file.write(_line(self._fingerprints[row.position], outcome))

    def publish(self, files: Replacement) -> None:
        """Put the new reports in their places, and forget the rows that have left the batch."""
        lines = []
        for position, outcome in self.outcomes.items():
            if outcome.error:
                continue
            lines.append(_line(self._fingerprints[position], outcome))
            report = self._output / outcome.report
            if outcome.report and hash_of(report) != outcome.report_hash:
                files.copy(self._pending(outcome), report)
        files.write(self._output / JOURNAL, "".join(lines))

    def clear_pending(self) -> None:
        shutil.rmtree(self._output / _PENDING, ignore_errors=True)

    def _pending(self, outcome: Outcome) -> Path:
        return self._output / _PENDING / outcome.report_hash

    def _has_report(self, outcome: Outcome) -> bool:
        """Tell whether a report is still there and unchanged, either in place or put aside."""
        places = self._output / outcome.report, self._pending(outcome)
        return outcome.report_hash.isalnum() and outcome.report_hash in map(hash_of, places)


def _fingerprints(rows: Sequence[Row], folder: Path) -> dict[int, str]:
    """Return by position a hash of all that decides a row's outcome."""

    @cache
    def content_hash(name: str) -> str:
        return "".join(map(hash_of, paths_of([name], folder)))

    fingerprints = {}
    for row in rows:
        files = [content_hash(name) for name in sorted(row.files)]
        facts = [_FORMAT, __version__, row.name, row.keys, row.fault, files]
        fingerprints[row.position] = hashlib.sha256(repr(facts).encode()).hexdigest()
    return fingerprints


def _line(fingerprint: str, outcome: Outcome) -> str:
    return json.dumps([fingerprint, vars(outcome)]) + "\n"


def read_journal(output: Path) -> Entries:
    path = output / JOURNAL
    if not path.is_file():
        return {}
    entries = {}
    for line in path.read_bytes().splitlines():
        try:
            fingerprint, outcome = json.loads(line)
            entries[fingerprint, outcome["report"]] = Outcome(**outcome)
        except (ValueError, TypeError, KeyError):
            continue  # cut short when a run was killed; that row is solved again
    return entries
