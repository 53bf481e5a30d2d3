"""The checks of the exercises, the student edition and the teacher's list."""

import csv
import io
import re

import nbformat
import numpy as np
import pytest
import sympy
from commands import in_process, maintlib, refusal

from maintlib import InputError, course
from maintlib.catalogue import NOTEBOOKS
from maintlib.reports import running
from tools.refresh_notebooks import ANSWER

RUN_SOLUTION = course._run_solution
LESSONS = [*NOTEBOOKS.values(), "11_remaining_life"]


@pytest.fixture(scope="module", autouse=True)
def each_solution_runs_once():
    """Every check runs its exercise's solution, which may be a search or a simulation."""
    answers = {}

    def remembered(task):
        key = task.name, str(task.figures)
        if key not in answers:
            answers[key] = RUN_SOLUTION(task)
        return answers[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(course, "_run_solution", remembered)
        yield


def verdict(task, answer):
    return task.check(answer).text.splitlines()[-1]


def read_answer(written, parts):
    typed = zip(written.split("; "), parts, strict=True)
    return [text == "True" if isinstance(part, bool) else type(part)(text) for text, part in typed]


def spoilt(part, tolerance):
    if isinstance(part, str):
        return "something else"
    if isinstance(part, bool):
        return not part
    if isinstance(part, int):
        return part + 1
    return part * (1 + 3 * tolerance) if 0 < abs(part) < np.inf else 1.0


@pytest.mark.slow
@pytest.mark.parametrize("name", LESSONS)
def test_each_check_accepts_the_solution_and_rejects_a_wrong_answer(name):
    listed = list(course.list_answers([0], name[:2]))
    assert len(listed) >= 3
    stated = ANSWER.findall("".join(cell.source for cell in running.bundled_notebook(name).cells))
    for (_, task, parts), text in zip(listed, stated, strict=True):
        assert task.tolerance <= 0.1
        assert verdict(task, read_answer(text, parts)) == "Right.", "run `make notebooks`"
        assert verdict(task, parts) == "Right.", task.name
        assert verdict(task, [*parts[:-1], spoilt(parts[-1], task.tolerance)]).startswith(
            "Not yet"
        ), task.name


@pytest.mark.slow
@pytest.mark.parametrize("name", LESSONS)
def test_a_student_number_varies_some_answer(name):
    answers = {
        (task.name, str(parts)) for _, task, parts in course.list_answers(range(1, 5), name[:2])
    }
    assert len(answers) > len({exercise for exercise, _ in answers})


def test_an_exercise_that_moved_is_still_checked_under_its_old_name():
    task = course.Exercise("06.4", 0, length=[1.18])
    assert verdict(task, (43.89, 90)) == "Right."
    assert not course._MOVED.keys() & course._exercises().keys()
    assert set(course._MOVED.values()) <= course._exercises().keys()


@pytest.fixture
def task(monkeypatch):
    solution = 'print("hidden"); answer = (2.5 * task.cost, 3, "never")'
    monkeypatch.setattr(course, "_run_solution", RUN_SOLUTION)
    monkeypatch.setattr(course, "_exercises", lambda: {"00.1": ("", solution)})
    return course.Exercise("00.1", 7, cost=[4])


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ((10.05, 3, " Never"), "Right."),
        ((sympy.Integer(20) / 2, np.int64(3), "never"), "Right."),
        ((10.2, 3.01, "never"), "Not yet: look again at part 1 and 2."),
        ((np.nan, 3, "never"), "Not yet: look again at part 1."),
        (("ten", 3, "never"), "Not yet: 'ten' should be a plain number."),
        (9, "Not yet: the answer has 3 parts, not 1."),
        (None, "Use them by these names. Put in your answer, and run the cell again."),
    ],
)
def test_what_a_check_says(task, answer, said, capsys):
    assert task.check(answer).text == f"Your figures: task.cost = 4.\n{said}"
    assert capsys.readouterr().out == ""


def test_the_student_edition_holds_no_solution(tmp_path):
    course.copy_course(tmp_path, solutions=False)
    for name in LESSONS:
        full, bare = (
            running.bundled_notebook(name),
            nbformat.read(tmp_path / f"notebooks/{name}.ipynb", as_version=4),
        )
        nbformat.validate(bare)
        solutions = [cell for cell in full.cells if "solution" in running.tags(cell)]
        assert solutions and all("assert" in cell.source for cell in solutions)
        assert bare.cells == [cell for cell in full.cells if cell not in solutions]
        assert not any("<details>" in cell.source for cell in bare.cells)
        for cell in bare.cells:
            if "exercise" in running.tags(cell):
                assert re.search(
                    r"(?m)^answer = None", cell.source
                ) and "Put in your answer" in str(cell.outputs)


def test_a_folder_with_solutions_is_not_passed_off_as_a_student_edition(tmp_path):
    course.copy_course(tmp_path)
    with pytest.raises(InputError, match="holds solutions"):
        course.copy_course(tmp_path, solutions=False)


@pytest.mark.slow
def test_a_teacher_lists_the_answers_that_the_checks_accept():
    done = in_process("answers", "1..2", "2024-117", "--notebook", 2)
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    listed = list(course.list_answers([1, 2, "2024-117"], "02"))
    assert [(row["student"], row["exercise"]) for row in rows] == [
        (str(n), task.name) for n, task, _ in listed
    ]
    for row, (_, task, parts) in zip(rows, listed, strict=True):
        assert verdict(task, read_answer(row["answer"], parts)) == "Right."
    assert "1..30" in refusal(in_process("answers", "9..2"))


@pytest.mark.parametrize("name", LESSONS)
def test_an_exercise_names_its_figures_as_the_student_must_type_them(name):
    cells = running.bundled_notebook(name).cells
    for text, cell in zip(cells, cells[1:], strict=False):
        if "exercise" in running.tags(cell):
            variables = {"Exercise": course.Exercise, "student": 5}
            exec(cell.source, variables)
            printed = re.findall(r"(\S+) = ([\d.]*\d)", variables["task"].check(None).text)
            assert [float(value) for _, value in printed] == [
                eval(typed, variables) for typed, _ in printed
            ]
            assert len(printed) == len(variables["task"].figures)
            assert [key for key in variables["task"].figures if f"`{key}`" in text.source] == []


def test_a_number_is_one_student_however_it_is_written():
    def figure(student):
        return course.Exercise("02.1", student, cost=range(10**9)).cost

    assert (
        len({figure(student) for student in (17, "17", "017", " 0017 ", 17.0, np.int64(17))}) == 1
    )
    assert len({figure(student) for student in (17, 170, "17a", "1.7", "017-2")}) == 5


@pytest.mark.slow
@pytest.mark.parametrize("opened", [".", "notebooks"])
def test_lab_adds_nothing_to_a_student_edition_whose_tour_was_renamed(
    opened, tmp_path, monkeypatch
):
    course.copy_course(tmp_path, solutions=False)
    (tmp_path / "notebooks/00_start_here.ipynb").rename(tmp_path / "notebooks/tour.ipynb")
    (tmp_path / "notebooks/02_ushakov.ipynb").rename(tmp_path / "notebooks/week 2.ipynb")
    before = sorted(tmp_path.rglob("*"))
    # JupyterLab takes seconds to start, so only one case starts it.
    if opened == ".":
        assert maintlib("lab", tmp_path, "--version").returncode == 0
    else:
        monkeypatch.setattr("os.execv", lambda *_: None)
        monkeypatch.setattr("subprocess.call", lambda _: 0)
        assert in_process("lab", tmp_path / opened).returncode == 0
    assert sorted(tmp_path.rglob("*")) == before

    assert "student edition" in in_process("init", tmp_path).stdout
    assert (tmp_path / "notebooks/02_ushakov.ipynb").exists() and course.is_student_edition(
        tmp_path
    )
