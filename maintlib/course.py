"""The course in a reader's folder: its copy, its exercises' checks, and a teacher's answers."""

import contextlib
import hashlib
import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

import maintlib
from maintlib._errors import InputError, shortened, suggestion
from maintlib._files import DATA, DOCS, NOTEBOOKS, ROOT
from maintlib._outputs import write_file
from maintlib._text import rounded
from maintlib.reports.running import bundled_notebook, tags

_SOLUTION = b"<details>"

# Students' copies of earlier notebooks know these exercises by other names, which stay reserved.
_MOVED = {"06.4": "11.1", "06.5": "11.2", "07.5": "11.3"}


class Exercise:
    """An exercise of the course, which can check an answer without showing the right one.

    Parameters
    ----------
    name : str
        The notebook's number and the exercise's, such as ``"02.3"``.
    student : int or str
        A student's number. It picks one value for each of `figures`, the same on every machine.
        Leading zeros do not count.
    tolerance : float
        The relative error that still counts as right. A whole number or a word must be exact.
    **figures : sequence
        The values that a figure of the task may take. The one picked becomes an attribute.

    Examples
    --------
    >>> Exercise("02.3", 17, failure_cost=range(4, 12)).failure_cost in range(4, 12)
    True
    """

    def __init__(
        self,
        name: str,
        student: int | str = 0,
        *,
        tolerance: float = 0.01,
        **figures: Sequence[Any],
    ) -> None:
        self.name, self.tolerance = name, tolerance
        self.figures = {}
        for key, values in figures.items():
            digest = hashlib.sha256(f"{name} {key} {_name_student(student)}".encode()).hexdigest()
            self.figures[key] = values[int(digest, 16) % len(values)]
        vars(self).update(self.figures)

    def check(self, answer: Any) -> Any:
        """Say whether `answer` is right. With None, only show this student's figures."""
        from maintlib.display.blocks import say, say_if_live

        # A bare name, such as failure_cost, may hold another value from the lesson.
        listed = ", ".join(f"task.{key} = {value}" for key, value in self.figures.items())
        figures = say(f"Your figures: {listed}." if listed else "")
        if answer is None:
            use = "Use them by these names. " if listed else ""
            return figures + say_if_live(f"{use}Put in your answer, and run the cell again.")
        return figures + say(self._judge(answer))

    def _judge(self, answer: Any) -> str:
        given, wanted = _parts(answer), _parts(_run_solution(self))
        if len(given) != len(wanted):
            return (
                f"Not yet: the answer has {len(wanted)} part{'s' if len(wanted) > 1 else ''}, "
                f"not {len(given)}."
            )
        for mine, right in zip(given, wanted, strict=True):
            if isinstance(right, Real) and not isinstance(mine, Real):
                return f"Not yet: {shortened(mine)} should be a plain number."
        wrong = [
            str(n)
            for n, pair in enumerate(zip(given, wanted, strict=True), 1)
            if not self._agrees(*pair)
        ]
        if not wrong:
            return "Right."
        return (
            "Not yet."
            if len(wanted) == 1
            else f"Not yet: look again at part {' and '.join(wrong)}."
        )

    def _agrees(self, mine: Any, right: Any) -> bool:
        if isinstance(right, str):
            return str(mine).strip().casefold() == right.casefold()
        if isinstance(right, Integral):
            return mine == right
        return math.isclose(mine, right, rel_tol=self.tolerance, abs_tol=0 if right else 1e-9)


def _name_student(student: object) -> str:
    """Give one name to all the ways of writing a number, such as 17, 17.0 and "017"."""
    text = str(student).strip()
    whole = re.fullmatch(r"(\d+)(\.0*)?", text)
    return str(int(whole[1])) if whole else text


def _parts(answer: Any) -> list[Any]:
    """Return an answer as a list of plain values, whether they came from Python, numpy or sympy."""
    if hasattr(answer, "standard_error") and hasattr(answer, "mean"):  # a simulated figure
        answer = answer.mean
    if isinstance(answer, np.ndarray | np.generic):
        answer = answer.tolist()
    if isinstance(answer, list | tuple):
        return [part for item in answer for part in _parts(item)]
    return [
        float(answer) if getattr(answer, "is_number", False) and answer.is_extended_real else answer
    ]


@cache
def _exercises() -> dict[str, tuple[str, str]]:
    """Return each installed exercise's own cell, and the code of its solution."""
    found = {}
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        cells = bundled_notebook(path.stem).cells
        tasks, solutions = (
            [cell.source for cell in cells if tag in tags(cell)] for tag in ("exercise", "solution")
        )
        for task, solution in zip(tasks, solutions, strict=True):
            name = re.findall(r'Exercise\(\s*"([^"]+)"', task)[0]
            found[name] = task, "\n".join(re.findall(r"(?s)```python\n(.*?)```", solution))
    return found


def _run_solution(task: Exercise) -> Any:
    name = _MOVED.get(task.name, task.name)
    if name not in _exercises():
        raise InputError(
            f"there is no exercise '{task.name}'; {suggestion(task.name, _exercises())}"
        )
    names: dict[str, Any] = {"task": task, "ml": maintlib, "np": np}
    with contextlib.redirect_stdout(io.StringIO()):
        exec(_exercises()[name][1], names)
    return names["answer"]


def list_answers(
    students: Iterable[int | str], notebook: str = ""
) -> Iterator[tuple[int | str, Exercise, list[Any]]]:
    """Yield each student's exercises and answers, for one notebook's number or for them all."""
    names = [
        name for name in _exercises() if not notebook or name.partition(".")[0] == notebook.zfill(2)
    ]
    if not names:
        raise InputError(f"notebook '{notebook}' has no exercises; give its number, such as 2")
    known: dict[str, list[Any]] = {}
    for student in students:
        for name in names:
            call = re.findall(
                r"(?ms)^task = (Exercise\(.*?\))\s*(?:#[^\n]*)?$", _exercises()[name][0]
            )[0]
            task = eval(call, {"Exercise": Exercise, "student": student, "np": np})
            if (key := f"{name} {task.figures}") not in known:
                known[key] = _parts(_run_solution(task))
            yield student, task, known[key]


def word_answer(parts: Sequence[Any], digits: int = 6) -> str:
    """Write the parts of an answer as a student would type them."""
    return "; ".join(
        f"{rounded(part, digits):g}" if isinstance(part, float) else str(part) for part in parts
    )


def find_course(folder: Path) -> list[Path]:
    """Return the notebooks with exercises in a folder or just below it, whatever their names."""
    paths = sorted([*folder.glob("*.ipynb"), *folder.glob("[!.]*/*.ipynb")])
    return [path for path in paths if _holds(path, b"maintlib.course")]


def _holds(path: Path, text: bytes) -> bool:
    try:
        return text in path.read_bytes()
    except OSError:
        return False


def is_student_edition(folder: Path) -> bool:
    course = find_course(folder)
    return bool(course) and not any(_holds(path, _SOLUTION) for path in course)


def copy_course(folder: Path, *, solutions: bool = True) -> int:
    """Copy the notebooks, data and manual into a folder.

    Return how many files were there already and are kept.
    """
    sources = sorted([*NOTEBOOKS.glob("*.ipynb"), *DATA.rglob("*.*"), *DOCS.rglob("*.*")])
    targets = {source: folder / source.relative_to(ROOT) for source in sources}
    kept = [target for target in targets.values() if target.exists()]
    for target in () if solutions else kept:
        if target.suffix == ".ipynb" and _holds(target, _SOLUTION):
            raise InputError(
                f"{target} holds solutions, and is never overwritten; choose a new folder"
            )
    for source, target in targets.items():
        if target not in kept:
            content = source.read_bytes()
            if source.suffix == ".ipynb" and not solutions:
                notebook = json.loads(content)
                notebook["cells"] = [
                    cell for cell in notebook["cells"] if "solution" not in tags(cell)
                ]
                content = json.dumps(notebook, indent=1, ensure_ascii=False).encode()
            write_file(target, content)
    return len(kept)
