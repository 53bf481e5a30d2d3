"""`maintlib advise`: ask what is missing, write the report and study, and print the decision."""

import os
import re
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

from maintlib._errors import InputError
from maintlib._files import EXAMPLE, located
from maintlib._inputs import as_yaml
from maintlib._outputs import Replacement, check_not_inputs, check_writable, replacing
from maintlib._shell import quoted
from maintlib._text import clipped
from maintlib.advice.enquiry import FIGURES, NEEDS, Enquiry, check_unedited
from maintlib.records.source import Question
from maintlib.reports.printing import find_browser, print_pdf
from maintlib.reports.writing import render_report
from maintlib.studies.settings import parsed_settings
from maintlib.studies.yaml_text import parsed

_MOST_ROWS, _MOST_GROUPS = 8, 10


def default_report() -> Path:
    """Return the name for a report that the user did not name.

    They have then not asked to replace a page of theirs.
    """
    path = Path("advice.html")
    if path.is_file() and not re.search(rb"maintlib (report|batch)", path.read_bytes()):
        raise InputError(
            f"{path} is not one of maintlib's reports, so it is kept. Name the report with -o"
        )
    return path


def advise_at_terminal(enquiry: Enquiry, output: Path, by: str | None = None) -> None:
    study, data = (
        output.with_suffix(".yaml") if output.name else output,
        str(enquiry.records["data"]),
    )
    if output.suffix.lower() not in (".html", ".pdf"):
        raise InputError(f"{output}: the report's name must end in .html or .pdf")
    check_not_inputs([output, study], [located(data, Path())])
    check_unedited(study)
    while question := enquiry.question():
        if not sys.stdin.isatty():
            raise InputError(_word_refusal(enquiry, question))
        enquiry = enquiry.told(**_ask(enquiry, question))
    model, why, *_ = enquiry.reading
    _say(f"Model: {model.replace('_', ' ')}, because {why}.")
    if unused := [_flag(key) for key in enquiry.figures if key not in NEEDS[model]]:
        _say(f"This model does not use {' or '.join(unused)}. Choose another with --model.")
    check_writable(output)
    # The report is made from the study as it is written, and the two are replaced together.
    text = enquiry.study_text(_path_from(study.parent, data), by)
    if by:
        _advise_groups(text, study, output, by)
    else:
        result, content = render_report(
            parsed(text, str(study)), study.parent, output.suffix.lower()
        )
        with replacing() as files:
            files.write(output, content)
            files.write(study, text)
        _print_decision(result)
    print(f"Report: {output}\nStudy:  {study}")


def _print_decision(result: Any) -> None:
    _say(
        *(source.summary for source in result.sources),
        "",
        result.verdict(),
        f"The evidence is {result.evidence}.",
    )
    _say(*(f"- {warning}" for warning in result.warnings), "")


def _advise_groups(text: str, study: Path, output: Path, by: str) -> None:
    from maintlib.reports.batch import run_batch
    from maintlib.reports.rows import Outcome
    from maintlib.reports.summary import ranked, summary_page

    browser = find_browser() if output.suffix.lower() == ".pdf" else ""
    groups = output.with_name(f"{output.stem}-groups")
    keys = parsed(text, str(study))

    def write_report_and_study(files: Replacement, outcomes: Sequence[Outcome]) -> None:
        if not ranked(outcomes):
            raise InputError(f"no group could be solved. {outcomes[0].name}: {outcomes[0].error}")
        notes = [f"One row for each value of '{by}' in the records."]
        page = summary_page(keys["title"], outcomes, notes, within=groups.name)
        files.write(output, print_pdf(page, browser) if browser else page)
        files.write(study, text)

    outcomes = run_batch(
        keys, groups, by=by, reports=True, folder=study.parent, also_write=write_report_and_study
    )
    solved = ranked(outcomes)
    _say(
        "",
        *(f"{one.name} ({one.values['evidence']}): {one.verdict}" for one in solved[:_MOST_GROUPS]),
    )
    if (more := len(outcomes) - len(solved[:_MOST_GROUPS])) > 0:
        _say(
            f"The report lists {more:,} more, of which {len(outcomes) - len(solved):,} could "
            "not be solved."
        )
    print()


def _ask(enquiry: Enquiry, question: Question) -> dict[str, Any]:
    if question.key in FIGURES:
        return {question.key: typer.prompt(FIGURES[question.key], type=float)}
    _say("", question.doubt if question.choices else question.message)
    print(*_rows_in_question(enquiry, question), sep="\n")
    if not question.choices:
        return parsed_settings([f"{question.key}={typer.prompt(question.key)}"])
    _say(*(f"{n}. {choice.label}" for n, choice in enumerate(question.choices, start=1)))
    while not 1 <= (picked := typer.prompt("Which is it", type=int)) <= len(question.choices):
        print(f"Give a number from 1 to {len(question.choices)}, or stop with Ctrl-C.")
    return question.choices[picked - 1].keys


def _word_refusal(enquiry: Enquiry, question: Question) -> str:
    if question.key in FIGURES:
        model, why, *_ = enquiry.reading
        missing = [key for key in NEEDS[model] if key not in enquiry.figures]
        own = {"failure_cost": "repair_cost"} if model == "repairable" else {}
        lines = [
            f"  {_flag(key)} NUMBER (`{own.get(key, key)}`): {FIGURES[key]}." for key in missing
        ]
        return "\n".join([f"the model is {model}, because {why}. It needs:", *lines])
    flags = [f"{_as_flags(keys)}  ({label})" for label, keys in question.choices] or [
        f"--set {question.key}=VALUE"
    ]
    settle = [f"Settle the key `{question.key}` by adding:", *(f"  {flag}" for flag in flags)]
    return "\n".join([question.message, *_rows_in_question(enquiry, question), *settle])


def _rows_in_question(enquiry: Enquiry, question: Question) -> list[str]:
    rows = enquiry.reading.seen.rows
    numbers = ([number for number in question.rows if number in rows] or list(rows))[:_MOST_ROWS]
    if not numbers:
        return []
    table = [
        ["row", *enquiry.reading.seen.header],
        *([str(number), *rows[number]] for number in numbers),
    ]
    cells = [[_printable(clipped(cell, 22)) for cell in row[:12]] for row in table]
    widths = [max(map(len, column)) for column in zip(*cells, strict=False)]
    return ["    " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _as_flags(keys: dict[str, Any]) -> str:
    return " ".join(
        f"--model {value}"
        if key == "model"
        else f"--set {quoted(f'{key}={as_yaml(value, inline=True)}')}"
        for key, value in keys.items()
    )


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _printable(text: str) -> str:
    """Keep a file's control characters from steering the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _say(*paragraphs: str) -> None:
    for paragraph in paragraphs:
        indent = "  " if paragraph.startswith("- ") else ""
        print(
            textwrap.fill(
                _printable(paragraph), 100, subsequent_indent=indent, break_on_hyphens=False
            )
        )


def _path_from(folder: Path, data: str) -> str:
    """Name the records as a study in `folder` must, so that it runs from anywhere."""
    if data.startswith(EXAMPLE):
        return data
    path = located(data, Path()).resolve()
    # If they share no folder, they will not be moved together.
    if path.parts[:2] != folder.resolve().parts[:2]:
        return path.as_posix()
    return Path(os.path.relpath(path, folder.resolve())).as_posix()
