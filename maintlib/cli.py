"""The commands. Each imports what it needs when it runs, so that `--help` waits for nothing."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import typer

import maintlib
from maintlib._process import prepare_process

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyFile = Annotated[
    str, typer.Argument(metavar="STUDY", help="A YAML study file, or example:NAME.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace one value, as in life.shape=3."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")]


def _version(wanted: bool) -> None:
    if wanted:
        print(maintlib.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    """When to maintain, inspect or replace equipment."""


def _settings(given: list[str] | None) -> dict[str, Any]:
    from maintlib.studies.settings import parsed_settings

    return parsed_settings(given)


def _show(result: Any, as_json: bool) -> None:
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result)


def _figure(words: str) -> Any:
    return typer.Option(help=words, metavar="NUMBER")


@app.command()
def advise(
    records: Annotated[
        str, typer.Argument(help="A file of failures or of wear measurements, or example:NAME.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The report: .html or .pdf. Default: advice.html."),
    ] = None,
    failure_cost: Annotated[float | None, _figure("The whole cost of a failure.")] = None,
    preventive_cost: Annotated[
        float | None, _figure("The whole cost of a preventive replacement.")
    ] = None,
    overhaul_cost: Annotated[
        float | None, _figure("For a machine that is repaired: the cost of an overhaul.")
    ] = None,
    inspection_cost: Annotated[
        float | None, _figure("For wear: the cost of one inspection.")
    ] = None,
    new: Annotated[float | None, _figure("For wear: the measurement of a new unit.")] = None,
    worn_out: Annotated[
        float | None, _figure("For wear: the measurement at which a unit has failed.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Advise each group, and rank the groups.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(help="age_replacement, repairable or inspection.")
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(help="The unit of the file's times. A label only.")
    ] = None,
    currency: Annotated[
        str | None, typer.Option(help="The unit of the costs. A label only.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="How to read the file, as in layout=log or as_of=2025-06-30.",
        ),
    ] = None,
) -> None:
    """Turn records into a decision. It writes a report and, beside it, a study that repeats it."""
    from maintlib.advice.enquiry import Enquiry
    from maintlib.advice.terminal import advise_at_terminal, default_report
    from maintlib.studies.settings import with_settings

    figures = {
        "failure_cost": failure_cost,
        "preventive_cost": preventive_cost,
        "overhaul_cost": overhaul_cost,
    }
    figures |= {"inspection_cost": inspection_cost, "new": new, "worn_out": worn_out}
    enquiry = Enquiry(
        with_settings({"data": records}, _settings(settings)),
        {key: value for key, value in figures.items() if value is not None},
        model,
        {key: label for key, label in (("time_unit", time_unit), ("currency", currency)) if label},
    )
    advise_at_terminal(enquiry, output or default_report(), by)


@app.command(
    "app",
    help="Open a page that turns records into a decision. "
    "It serves this computer only, and needs no network.",
)
def serve_page(
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="If it is taken, another is used.")
    ] = 8866,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    from maintlib.advice.server import serve

    serve(port, open_browser=not no_browser)


@app.command()
def solve(study: StudyFile, as_json: AsJson = False, settings: Settings = None) -> None:
    """Solve a study and print its result."""
    _show(maintlib.solve(study, _settings(settings)), as_json)


@app.command()
def report(
    study: StudyFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A name ending in .html, .pdf or .ipynb.")
    ],
    full: Annotated[
        bool, typer.Option("--full", help="Keep the lesson: story, derivation, exercises.")
    ] = False,
    settings: Settings = None,
) -> None:
    """Write a study's report."""
    print(maintlib.report(study, output, full=full, settings=_settings(settings)))


@app.command()
def fit(
    records: Annotated[str, typer.Argument(help="A file of failure records, or example:NAME.")],
    kind: Annotated[
        str, typer.Option(help="A distribution; best for the lowest AIC; or auto.")
    ] = "weibull",
    as_json: AsJson = False,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A key of a fitted life, as in as_of=2025-06-30 or shape=2.",
        ),
    ] = None,
) -> None:
    """Fit a life to failure records."""
    keys = {
        f"life.{key.removeprefix('life.')}": value for key, value in _settings(settings).items()
    }
    _show(
        maintlib.solve({"model": "lifetimes", "life": {"kind": kind, "data": records}}, keys),
        as_json,
    )


@app.command()
def batch(
    study: StudyFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder for the summary and the reports.")
    ],
    table: Annotated[
        str | None, typer.Option(help="A table whose columns are dotted study keys, and name.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(help="A column of the records: one run for each of its values.")
    ] = None,
    reports: Annotated[
        bool, typer.Option("--reports", help="Also write a report for each row.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="The number of local processes. Default: all cores.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to work on.")
    ] = None,
    settings: Settings = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of the table's workbook.")] = None,
    decimal: Annotated[
        str | None, typer.Option(help="The table's decimal mark, where 1,234 could be either.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The table's encoding, if it is not recognised.")
    ] = None,
) -> None:
    """Run one study for a whole fleet. A run that was stopped resumes."""
    from maintlib.reports.batch import run_batch, word_errors

    table_keys: dict[str, Any] = {
        "table": table,
        "sheet": sheet,
        "decimal": decimal,
        "encoding": encoding,
    }
    rows = run_batch(
        study,
        output,
        _settings(settings),
        by=by,
        reports=reports,
        jobs=jobs,
        scheduler=scheduler,
        **table_keys,
    )
    failed = [row for row in rows if row.error]
    print(f"{len(rows) - len(failed):,} of {len(rows):,} rows solved: {output / 'index.html'}")
    if failed:
        raise maintlib.InputError("\n".join(word_errors(failed)))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    no_solutions: Annotated[
        bool, typer.Option("--no-solutions", help="Write the student edition.")
    ] = False,
) -> None:
    """Copy the notebooks, data, studies and manual into a folder. Files already there are kept."""
    from maintlib.course import copy_course, is_student_edition

    if not no_solutions and is_student_edition(folder):
        print(
            f"{folder} holds the student edition, so it gets no solutions. "
            "For those, choose another folder."
        )
        no_solutions = True
    kept = copy_course(folder, solutions=not no_solutions)
    print(
        f"The notebooks and data are in {folder}"
        + (f"; {kept} files that were there are unchanged" if kept else "")
    )


@app.command()
def answers(
    students: Annotated[
        list[str], typer.Argument(help="Student numbers, or ranges of them such as 1..30.")
    ],
    notebook: Annotated[str, typer.Option(help="The number of one notebook. Default: all.")] = "",
) -> None:
    """List the answers to the exercises for a class, as CSV."""
    from maintlib.course import list_answers, word_answer

    numbers: list[int | str] = []
    for given in students:
        first, dots, last = given.partition("..")
        if dots and not (
            first.isdecimal() and last.isdecimal() and 0 <= int(last) - int(first) < 10_000
        ):
            raise maintlib.InputError(
                f"'{given}' is no range of up to 10,000 students; write it as 1..30"
            )
        numbers += range(int(first), int(last) + 1) if dots else [given]
    rows = [["student", "exercise", "figures", "answer"]]
    for student, task, parts in list_answers(numbers, notebook):
        figures = "; ".join(f"{key} = {value}" for key, value in task.figures.items())
        rows.append([str(student), task.name, figures, word_answer(parts)])
    csv.writer(sys.stdout, lineterminator="\n").writerows(rows)


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def lab(
    context: typer.Context, folder: Annotated[str, typer.Argument(metavar="[DIR]")] = "."
) -> None:
    """Open JupyterLab on the first notebook. A folder without the notebooks is given them first.

    Further options, such as --no-browser, go to JupyterLab.
    """
    from maintlib.course import find_course

    root, options = (
        (Path(), [folder, *context.args])
        if folder.startswith("-")
        else (Path(folder), context.args)
    )
    start = Path("notebooks/00_start_here.ipynb")
    if not (root / start).exists():
        # The owner of a course who has renamed or removed the tour wants nothing added.
        if course := find_course(root):
            start = course[0].relative_to(root)
        else:
            init(root)
    command = [sys.executable, "-P", "-m", "jupyterlab", f"--ServerApp.root_dir={root.resolve()}"]
    command += [f"--LabApp.default_url=/lab/tree/{quote(start.as_posix())}", *options]
    if os.name == "posix":
        sys.stdout.flush()
        os.execv(sys.executable, command)  # so that Ctrl-C and other signals reach JupyterLab alone
    raise typer.Exit(subprocess.call(command))


def main() -> None:
    prepare_process()
    for stream in (sys.stdout, sys.stderr):
        # A console with a narrow code page must not turn a Cyrillic name into a crash.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="maintlib")
    except (maintlib.InputError, maintlib.ConvergenceError, OSError) as error:
        print(f"maintlib: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, maintlib.InputError) else 1)
