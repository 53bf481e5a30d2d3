"""The account of a reading: what was read as what, and the questions that remain."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from maintlib._errors import InputError
from maintlib._inputs import UNSTORED, as_yaml
from maintlib._text import counted

# Each possible answer as a clause, and the keys that give it.
Answers = Mapping[str, dict[str, Any]]


class Choice(NamedTuple):
    """One answer to a `Question`: a `label` for a menu, and the `keys` to set beside `data`."""

    label: str
    keys: dict[str, Any]


@dataclass(frozen=True)
class Question:
    """A doubt about what a table means, which its owner can settle.

    Attributes
    ----------
    message : str
        The doubt, and the lines of YAML that would settle it.
    key : str
        The study key that settles it.
    choices : tuple of (label, keys)
        The likely answers. Each holds the whole new value of every key that it sets.
    rows : tuple of int
        Up to 20 of the rows in question, by their numbers in the file.
    doubt : str
        The message without the YAML, to show beside the choices.
    """

    message: str
    key: str
    choices: tuple[Choice, ...] = ()
    rows: tuple[int, ...] = ()
    doubt: str = ""


def word_question(doubt: str, key: str, answers: Answers, rows: Iterable[int] = ()) -> Question:
    def lines(keys: dict[str, Any]) -> str:
        return " and ".join(f"`{as_yaml({name: keys[name]}, inline=True)[1:-1]}`" for name in keys)

    choices = tuple(Choice(label[0].upper() + label[1:], keys) for label, keys in answers.items())
    advice = "; ".join(f"{lines(keys)} if {label}" for label, keys in list(answers.items())[:4])
    message = f"{doubt}. Set {advice}." if advice else f"{doubt}."
    return Question(message, key, choices, tuple(map(int, rows)), f"{doubt}.")


class AmbiguousRecords(InputError):
    """A table could mean several things, and was refused. Its `question` would settle it."""

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self.question = question

    def __str__(self) -> str:
        return self.question.message


@dataclass(frozen=True)
class Source:
    """What was read from a file or a data frame, and how.

    Attributes
    ----------
    name, sha256, sheet : str
        The file, the hash of its content, and the sheet of a workbook.
    rows : int
        The number of records read.
    columns : mapping
        The title of the column that was read in each role.
    unused : tuple of str
        The titles of the other columns.
    notes : tuple of str
        How values were understood.
    time_unit : str or None
        The unit of time, where the table states it.
    layout : str or None
        What a row is: `lives`, `history`, `log`, `inspections` or `wear`. None for a table of a
        study's keys.
    summary : str
        One sentence on what the records came to: units, failures, suspensions and rows set aside.
    set_aside : mapping
        For each reason, the number of rows that were set aside.
    questions : tuple of Question
        The doubts about the reading. Any of them fails the check `reading`.
    warnings, remarks : tuple of str
        What a user should know, the doubts included, and what is harmless.
    """

    name: str
    sha256: str
    sheet: str | None
    rows: int
    columns: dict[str, str]
    unused: tuple[str, ...]
    notes: tuple[str, ...]
    time_unit: str | None = None
    warnings: tuple[str, ...] = field(default=(), metadata=UNSTORED)
    layout: str | None = None
    summary: str = ""
    set_aside: dict[str, int] = field(default_factory=dict)
    questions: tuple[Question, ...] = field(default=(), metadata=UNSTORED)
    remarks: tuple[str, ...] = field(default=(), metadata=UNSTORED)

    def __str__(self) -> str:
        sheet = f", sheet '{self.sheet}'" if self.sheet else ""
        read = ", ".join(f"'{title}' as {role}" for role, title in self.columns.items())
        unused = (
            ["not used: " + ", ".join(f"'{title}'" for title in self.unused)] if self.unused else []
        )
        parts = "; ".join([counted(self.rows, "row"), read, *self.notes, *unused])
        return f"{self.name}{sheet}: {parts}. {self.summary.replace(self.name, 'It', 1)}".strip()
