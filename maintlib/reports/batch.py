"""One study run for a whole fleet, into a folder of results.

The rows are planned (`planning`), solved by workers (`workers`), and entered in a journal as they
come back (`journal`). At the end the reports and the summary (`summary`) replace the batch's own
earlier files (`ownership`), all together.
"""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from maintlib._errors import InputError
from maintlib._outputs import (
    Replacement,
    check_not_inputs,
    check_writable,
    clear_stale_drafts,
    replacing,
)
from maintlib._progress import progress
from maintlib.catalogue import StudyLike, open_study, schema_of, study_files
from maintlib.reports.journal import JOURNAL, Journal
from maintlib.reports.ownership import Ownership
from maintlib.reports.planning import check_no_frames, plan_from_column, plan_from_table
from maintlib.reports.rows import Outcome, Row
from maintlib.reports.summary import SUMMARY_FILES, write_summary
from maintlib.reports.workers import solve_all
from maintlib.studies.files import paths_of

_MOST_ERRORS = 10  # in a message


def run_batch(
    study: StudyLike,
    output: Path,
    settings: Mapping[str, object] | None = None,
    *,
    table: str | None = None,
    by: str | None = None,
    reports: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: Path | None = None,
    also_write: Callable[[Replacement, Sequence[Outcome]], None] | None = None,
    **file_keys: str | None,
) -> list[Outcome]:
    """Solve every row that `output` does not hold already, and return the outcomes in order.

    The results in `output` are replaced only at the end, and all together, with any that
    `also_write` adds. `folder` is where the paths of a study start, if it is given as keys.
    `file_keys` say how to read the `table`.
    """
    if (table is None) == (by is None):
        raise InputError(
            "give either --table, a table of study keys, or --by, a column of the records"
        )
    if jobs and scheduler:
        raise InputError("give either --jobs, for local processes, or --scheduler, for a cluster")
    keys, beside_study = open_study(study, settings)
    folder = folder or beside_study
    check_no_frames(keys)
    schema = schema_of(keys.get("model"))
    if table is not None:
        rows, notes = plan_from_table(keys, table, **file_keys)
    elif any(file_keys.values()):
        raise InputError(
            "--sheet, --decimal and --encoding describe the --table; "
            "for records, put them in the study"
        )
    else:
        rows, notes = plan_from_column(keys, folder, str(by))
    print(*notes, sep="\n", file=sys.stderr)

    results = [*SUMMARY_FILES, *(row.report for row in rows if reports)]
    inputs = _list_inputs(study, table, rows, folder)
    check_not_inputs((output / name for name in results), inputs)
    with _alone_in(output):
        owned = Ownership(output)
        owned.check(results)
        journal = Journal(output, rows, folder, reports)
        waiting = [row for row in rows if row.position not in journal.outcomes]
        solved = solve_all(waiting, folder, reports, jobs, scheduler)
        with progress("Rows", len(waiting)) as advance, closing(solved):
            for row, answer in solved:
                journal.record(row, answer.outcome, answer.page)
                advance(1)

        outcomes = [journal.outcomes[row.position] for row in rows]
        if not any(outcome.values for outcome in outcomes) and owned.has_results:
            kept = f"nothing could be solved, so the earlier results in {output} are kept."
            raise InputError("\n".join([kept, *word_errors(outcomes)]))
        title = str(keys.get("title") or schema.question())
        written = [outcome.report for outcome in outcomes if outcome.report]
        with replacing() as files:
            journal.publish(files)
            write_summary(files, output, title, outcomes, notes)
            if also_write:
                also_write(files, outcomes)
            owned.take_over(files, [*SUMMARY_FILES, *written])
        journal.clear_pending()
    return outcomes


def word_errors(outcomes: Sequence[Outcome]) -> list[str]:
    """Return a line for each of the first rows that failed."""
    failed = [outcome for outcome in outcomes if outcome.error]
    lines = [f"{outcome.name}: {outcome.error}" for outcome in failed[:_MOST_ERRORS]]
    if len(failed) > _MOST_ERRORS:
        lines.append(f"and {len(failed) - _MOST_ERRORS:,} more")
    return lines


def _list_inputs(study: StudyLike, table: str | None, rows: list[Row], folder: Path) -> list[Path]:
    """Return every file that a batch reads."""
    names = {name for row in rows for name in row.files}
    inputs = [*study_files(study), *paths_of(names, folder)]
    if table:
        inputs += paths_of([table], Path())
    return inputs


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
