"""One study run for a whole fleet: its rows, and the journal that lets a stopped run resume."""

import hashlib
import json
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from maintlib import __version__
from maintlib._errors import InputError, suggestion
from maintlib._files import check_writable, located, write_file
from maintlib._inputs import checked_by
from maintlib._progress import progress
from maintlib._text import clipped
from maintlib.catalogue import StudyLike, open_study, schema_of
from maintlib.records.cells import reading
from maintlib.records.source import Source
from maintlib.records.tables import FileKeys, RecordKeys, read_table
from maintlib.records.vocabulary import is_failure_header, is_wear_header
from maintlib.reports.summary import SUMMARY_FILES, Outcome, write_summary
from maintlib.reports.workers import MOST_LETTERS, Row, list_files, map_files, solve_all
from maintlib.study.files import with_settings
from maintlib.study.tables import distinct_keys, key_of, read_settings

MOST_ROWS = 200_000
JOURNAL = ".finished.jsonl"


def run_batch(
    study: StudyLike,
    output: Path,
    settings: Mapping[str, Any] | None = None,
    *,
    table: str | None = None,
    by: str | None = None,
    reports: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    **file_keys: Any,
) -> list[Outcome]:
    """Solve every row that `output` does not hold already, write the summary, and return the outcomes in order."""
    if (table is None) == (by is None):
        raise InputError("give either --table, a table of study keys, or --by, a column of the records")
    if jobs and scheduler:
        raise InputError("give either --jobs, for local processes, or --scheduler, for a cluster")
    keys, folder = open_study(study, settings)
    schema = schema_of(keys.get("model"))
    if table is not None:
        planned, source = _rows_from_table(keys, table, **file_keys)
        notes = [f"Read {source}", *source.warnings]
    elif any(file_keys.values()):
        raise InputError("--sheet, --decimal and --encoding describe the --table; for records, put them in the study")
    else:
        planned, notes = _rows_from_column(keys, folder, str(by)), [f"One row for each value of '{by}' in the records."]
    print(*notes, sep="\n", file=sys.stderr)
    inputs = [folder / name for row in planned for name in row.files] + ([Path(table)] if table else [])
    if clash := {path.resolve() for path in set(inputs)} & {(output / name).resolve() for name in SUMMARY_FILES}:
        raise InputError(f"the batch would overwrite its own input {clash.pop()}; choose another folder")

    planned = [_check_name(row) for row in planned]
    with _alone_in(output):
        journal = Journal(output, planned, folder, reports)
        waiting = [row for row in planned if row.position not in journal.outcomes]
        solved = solve_all(waiting, folder, reports, jobs, scheduler)
        with progress("Rows", len(waiting)) as advance, closing(solved):
            for row, outcome, page in solved:
                journal.record(row, outcome, page)
                advance(1)
        outcomes = [journal.outcomes[row.position] for row in planned]
        write_summary(output, str(keys.get("title") or schema.question()), outcomes, notes)
    return outcomes


@contextmanager
def _alone_in(output: Path) -> Iterator[None]:
    """Keep other batches out of a folder. The system frees the lock however this process ends."""
    check_writable(output / JOURNAL)
    try:
        held = FileLock(output / ".lock").acquire(blocking=False)
    except Timeout:
        raise InputError(f"another batch is writing to {output}; wait for it, or choose another folder") from None
    with held:
        yield


def _check_name(row: Row) -> Row:
    if len(row.name) <= MOST_LETTERS:
        return row
    return replace(row, name=clipped(row.name)).refused(f"the name is past the limit of {MOST_LETTERS} characters")


def _rows_from_table(keys: dict[str, Any], name: str, **file_keys: Any) -> tuple[list[Row], Source]:
    known = ["name", *schema_of(keys["model"]).model_fields]

    def is_key(title: str) -> bool:
        return key_of(title).partition(".")[0] in known

    table = read_table(name, recognise=is_key, **file_keys)
    _check_row_count(len(table.rows), name)
    for column in table.columns:
        hint = suggestion(key_of(column.title).partition(".")[0], known)
        # Remarks and row numbers do no harm. Other numbers that were passed over would leave every answer wrong.
        numbers = any(map(reading, column.sample)) and not column.is_index
        if not is_key(column.title) and (numbers or hint.startswith("did")):
            raise InputError(f"{name}: column {column} is not a key of this {keys['model']} study; {hint}")
    columns = distinct_keys(column for column in table.columns if is_key(column.title))
    if not columns:
        raise InputError(f"{name}: no column is a key of this {keys['model']} study; choose from {', '.join(known)}")
    rows = []
    for position, row in enumerate(read_settings(table, columns), start=1):
        label, place = row.values.pop("name", f"row {row.number}"), f"{name}, row {row.number}: "
        try:
            rows.append(Row(position, label, _apply_row(keys, row.values), place, row.fault))
        except InputError as error:
            rows.append(Row(position, label, {}, place, row.fault or f"{place}{error}"))
    return rows, table.source(columns)


def _apply_row(keys: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    life = keys.get("life")
    kind = life.get("kind") if isinstance(life, dict) and "data" not in life else None
    # The study's parameters would mean something else in another kind of distribution, or be held fixed in a fit.
    if kind and (values.get("life.kind", kind) != kind or "life.data" in values):
        keys = keys | {"life": {"kind": kind}}
    return with_settings(keys, values)


def _rows_from_column(keys: dict[str, Any], folder: Path, title: str) -> list[Row]:
    values: dict[str, None] = {}
    for given, key in list_files(keys):
        file = checked_by(FileKeys, {name: given.get(name) for name in FileKeys.model_fields}, f"{key}: ")
        recognise = is_wear_header if key.startswith("wear") else is_failure_header
        table = RecordKeys(**dict(file), columns={"by": title}).table(folder, recognise)
        values.update(dict.fromkeys(table.column(title, "--by").texts))
    if not values:
        raise InputError("--by needs a study that reads records, as `life: {kind: weibull, data: failures.csv}` does")
    _check_row_count(len(values), f"column '{title}'")

    def only(value: str) -> dict[str, Any]:
        return map_files(keys, lambda given, _: given | {"where": (given.get("where") or {}) | {title: value}})

    return [Row(position, value or "(empty)", only(value)) for position, value in enumerate(values, start=1)]


def _check_row_count(count: int, source: str) -> None:
    if count > MOST_ROWS:
        raise InputError(f"{source} gives {count:,} studies, more than the limit of {MOST_ROWS:,} in one batch")


class Journal:
    """One line for each solved row, under a hash of all that went into it: its keys, its files and the version."""

    def __init__(self, output: Path, rows: Sequence[Row], folder: Path, reports: bool) -> None:
        digest, earlier = cache(lambda name: _digest(name, folder)), _read_journal(output / JOURNAL)
        self._output, self._marks, self.outcomes = output, dict[int, str](), dict[int, Outcome]()
        for row in rows:
            facts = repr([__version__, row.name, row.keys, row.fault, [digest(name) for name in sorted(row.files)]])
            mark = self._marks[row.position] = hashlib.sha256(facts.encode()).hexdigest()
            if (mark, row.report) in earlier and (output / row.report).is_file():
                self.outcomes[row.position] = earlier[mark, row.report]
            elif (mark, "") in earlier and not reports:
                self.outcomes[row.position] = earlier[mark, ""]
        # The report of a row that has since changed, moved or gone no longer holds.
        for stale in {report for _, report in earlier} - {outcome.report for outcome in self.outcomes.values()}:
            if re.fullmatch(r"reports/[\w-]+\.html", stale):
                (output / stale).unlink(missing_ok=True)
        write_file(output / JOURNAL, "".join(map(self._line, self.outcomes)))

    def record(self, row: Row, outcome: Outcome, page: bytes) -> None:
        self.outcomes[row.position] = outcome
        if page:
            write_file(self._output / row.report, page)
        else:
            (self._output / row.report).unlink(missing_ok=True)
        if not outcome.error:  # a failed row is tried again, since its cause may have passed
            with (self._output / JOURNAL).open("a", encoding="utf-8") as file:
                file.write(self._line(row.position))

    def _line(self, position: int) -> str:
        return json.dumps([self._marks[position], vars(self.outcomes[position])]) + "\n"


def _digest(name: str, folder: Path) -> str:
    try:
        path = located(name, folder)
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, InputError):
        return ""  # the row's own solution will say what is wrong


def _read_journal(path: Path) -> dict[tuple[str, str], Outcome]:
    entries = {}
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        try:
            mark, outcome = json.loads(line)
            entries[mark, outcome["report"]] = Outcome(**outcome)
        except (ValueError, TypeError, KeyError):
            continue  # cut short when a run was killed; that row is solved again
    return entries
