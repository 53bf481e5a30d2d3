"""One study run for a whole fleet: its rows, and the way from them to a folder of results."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from maintlib._errors import InputError, suggestion
from maintlib._inputs import checked_by
from maintlib._outputs import (
    Replacement,
    check_not_inputs,
    check_writable,
    clear_stale_drafts,
    replacing,
)
from maintlib._progress import progress
from maintlib._text import clipped
from maintlib.catalogue import StudyLike, open_study, schema_of, study_files
from maintlib.records.cells import reading
from maintlib.records.grids import is_frame
from maintlib.records.source import Source
from maintlib.records.tables import FileKeys, RecordKeys, read_table
from maintlib.records.vocabulary import is_failure_header, is_wear_header
from maintlib.reports.journal import JOURNAL, Journal
from maintlib.reports.ownership import Ownership
from maintlib.reports.rows import MOST_LETTERS, Outcome, Row
from maintlib.reports.summary import SUMMARY_FILES, write_summary
from maintlib.reports.workers import solve_all
from maintlib.studies.files import list_files, map_files, paths_of, with_settings
from maintlib.studies.tables import distinct_keys, key_of, read_settings

MOST_ROWS = 200_000
_MOST_ERRORS = 10  # in a message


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
    folder: Path | None = None,
    also_write: Callable[[Replacement, Sequence[Outcome]], None] | None = None,
    **file_keys: Any,
) -> list[Outcome]:
    """Solve every row that `output` does not hold already, and return the outcomes in order.

    The results in `output` are replaced only at the end, and all together, with any that `also_write` adds.
    `folder` is where the paths of a study start, if it is given as keys.
    """
    if (table is None) == (by is None):
        raise InputError(
            "give either --table, a table of study keys, or --by, a column of the records"
        )
    if jobs and scheduler:
        raise InputError("give either --jobs, for local processes, or --scheduler, for a cluster")
    keys, beside_study = open_study(study, settings)
    folder = folder or beside_study
    _check_no_frames(keys)
    schema = schema_of(keys.get("model"))
    if table is not None:
        planned, source = _rows_from_table(keys, table, **file_keys)
        notes = [f"Read {source}", *source.warnings]
    elif any(file_keys.values()):
        raise InputError(
            "--sheet, --decimal and --encoding describe the --table; for records, put them in the study"
        )
    else:
        planned, notes = (
            _rows_from_column(keys, folder, str(by)),
            [f"One row for each value of '{by}' in the records."],
        )
    print(*notes, sep="\n", file=sys.stderr)
    planned = [_check_name(row) for row in planned]
    results = [*SUMMARY_FILES, *(row.report for row in planned if reports)]
    inputs = [
        *study_files(study),
        *paths_of({name for row in planned for name in row.files}, folder),
    ]
    inputs += paths_of([table] if table else [], Path())
    check_not_inputs((output / name for name in results), inputs)

    with _alone_in(output):
        owned = Ownership(output)
        owned.check(results)
        journal = Journal(output, planned, folder, reports)
        waiting = [row for row in planned if row.position not in journal.outcomes]
        solved = solve_all(waiting, folder, reports, jobs, scheduler)
        with progress("Rows", len(waiting)) as advance, closing(solved):
            for row, outcome, page in solved:
                journal.record(row, outcome, page)
                advance(1)
        outcomes = [journal.outcomes[row.position] for row in planned]
        if not any(outcome.values for outcome in outcomes) and owned.has_results:
            kept = f"nothing could be solved, so the earlier results in {output} are kept."
            raise InputError("\n".join([kept, *word_errors(outcomes)]))
        with replacing() as files:
            journal.publish(files)
            write_summary(
                files, output, str(keys.get("title") or schema.question()), outcomes, notes
            )
            if also_write:
                also_write(files, outcomes)
            owned.take_over(
                files, [*SUMMARY_FILES, *(outcome.report for outcome in outcomes if outcome.report)]
            )
        journal.clear_pending()
    return outcomes


def word_errors(outcomes: Sequence[Outcome]) -> list[str]:
    """Return a line for each of the first rows that failed."""
    failed = [outcome for outcome in outcomes if outcome.error]
    more = [f"and {len(failed) - _MOST_ERRORS:,} more"] if failed[_MOST_ERRORS:] else []
    return [f"{outcome.name}: {outcome.error}" for outcome in failed[:_MOST_ERRORS]] + more


def _check_no_frames(value: Any, key: str = "") -> None:
    if is_frame(value):
        raise InputError(
            f"{key}: a batch reads files, so that it can resume and share them; save the data frame first"
        )
    if isinstance(value, dict):
        for inner, item in value.items():
            _check_no_frames(item, inner)
    elif isinstance(value, list | tuple):
        for item in value:
            _check_no_frames(item, key)


@contextmanager
def _alone_in(output: Path) -> Iterator[None]:
    """Keep other batches out of a folder. The system frees the lock however this process ends."""
    check_writable(output / JOURNAL)
    try:
        held = FileLock(output / ".lock").acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another batch is writing to {output}; wait for it, or choose another folder"
        ) from None
    with held:
        clear_stale_drafts(output / "reports")
        yield


def _check_name(row: Row) -> Row:
    if len(row.name) <= MOST_LETTERS:
        return row
    return replace(row, name=clipped(row.name)).refused(
        f"the name is past the limit of {MOST_LETTERS} characters"
    )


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
            raise InputError(
                f"{name}: column {column} is not a key of this {keys['model']} study; {hint}"
            )
    columns = distinct_keys(column for column in table.columns if is_key(column.title))
    if not columns:
        raise InputError(
            f"{name}: no column is a key of this {keys['model']} study; choose from {', '.join(known)}"
        )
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
        file = checked_by(
            FileKeys, {name: given.get(name) for name in FileKeys.model_fields}, f"{key}: "
        )
        recognise = is_wear_header if key.startswith("wear") else is_failure_header
        table = RecordKeys(**dict(file), columns={"by": title}).table(folder, recognise)
        values.update(dict.fromkeys(table.column(title, "--by").texts))
    if not values:
        raise InputError(
            "--by needs a study that reads records, as `life: {kind: weibull, data: failures.csv}` does"
        )
    _check_row_count(len(values), f"column '{title}'")

    def only(value: str) -> dict[str, Any]:
        return map_files(
            keys, lambda given, _: given | {"where": (given.get("where") or {}) | {title: value}}
        )

    return [
        Row(position, value or "(empty)", only(value))
        for position, value in enumerate(values, start=1)
    ]


def _check_row_count(count: int, source: str) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"{source} gives {count:,} studies, more than the limit of {MOST_ROWS:,} in one batch"
        )
