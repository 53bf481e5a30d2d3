"""The models that a study may name, and the way from a study to its result.

This module is not called `solve`, since it would then hide the function `maintlib.solve`.
"""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from maintlib._errors import InputError, shortened, suggestion
from maintlib._files import located
from maintlib._inputs import checked_by
from maintlib._process import one_blas_thread
from maintlib.studies.files import read_study
from maintlib.studies.schema import Context, Study
from maintlib.studies.settings import with_settings
from maintlib.studies.unit_check import check_units

StudyLike = str | PathLike[str] | Mapping[str, Any]


class Model(NamedTuple):
    topic: str  # a second name for `model`
    subject: str  # in the field's words, for the heading of a report
    study: str  # its class under `maintlib.studies`, which is imported only when it is asked for
    notebook: str


MODELS = {
    "lifetimes": Model(
        "lifetimes", "life data analysis", "lifetimes.study:LifetimesStudy", "01_lifetimes"
    ),
    "ushakov": Model(
        "age_replacement", "age replacement", "age_replacement.ushakov:UshakovStudy", "02_ushakov"
    ),
    "barzilovich": Model(
        "mission_readiness",
        "replacement for readiness",
        "age_replacement.barzilovich:BarzilovichStudy",
        "03_barzilovich",
    ),
    "kashtanov": Model(
        "block_replacement",
        "block replacement",
        "block_replacement.study:KashtanovStudy",
        "04_kashtanov",
    ),
    "shayakhmetov": Model(
        "staged_maintenance",
        "maintenance in stages",
        "staging:ShayakhmetovStudy",
        "05_shayakhmetov",
    ),
    "baranov": Model(
        "wear_forecast", "degradation", "degradation.study:BaranovStudy", "06_baranov"
    ),
    "podtsykin": Model(
        "inspection",
        "condition-based maintenance",
        "inspection.study:PodtsykinStudy",
        "07_podtsykin",
    ),
    "banzak": Model(
        "simulation", "a simulated policy", "simulation.banzak:BanzakStudy", "08_banzak"
    ),
    "comparison": Model(
        "comparison",
        "simulated strategies",
        "simulation.comparison:ComparisonStudy",
        "09_strategies_compared",
    ),
    "repairable": Model(
        "repairable", "repairable systems", "repairable.study:RepairableStudy", "10_repairable"
    ),
}
NOTEBOOKS = {name: model.notebook for name, model in MODELS.items()}


def model_name(given: object) -> str:
    """Return the name under which a model is listed, given that or its topic."""
    names = {model.topic: name for name, model in MODELS.items()} | {name: name for name in MODELS}
    if given is None:
        raise InputError("the study needs a `model`: one of " + ", ".join(names))
    if not isinstance(given, str) or given not in names:
        raise InputError(f"model: unknown model '{given}'; {suggestion(given, names)}")
    return names[given]


def schema_of(model: object) -> type[Study]:
    return resolve_name(f"maintlib.studies.{MODELS[model_name(model)].study}")


def solve(study: StudyLike, settings: Mapping[str, Any] | None = None) -> Any:
    """Solve a study.

    Parameters
    ----------
    study : path or mapping
        A YAML file, or its keys. Paths inside a file start from its folder, and paths in a mapping
        from the working directory.
    settings : mapping, optional
        Values that replace the study's own, under dotted keys such as ``"life.shape"``.

    Returns
    -------
    Result
        Frozen, with the model's result keys as attributes.

    Raises
    ------
    InputError
        If the study or one of its files is refused.

    Examples
    --------
    >>> life = {"kind": "weibull", "shape": 2.5, "scale": 1000}
    >>> result = solve({"model": "ushakov", "life": life, "failure_cost": 5, "preventive_cost": 1})
    >>> round(result.age)
    493
    """
    return solve_in(*open_study(study, settings))


def open_study(
    study: StudyLike, settings: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], Path]:
    """Return a study's keys, and the folder from which its paths start."""
    if isinstance(study, Mapping):
        keys, folder = dict(study), Path()
    elif isinstance(study, str | PathLike):
        path = located(Path(study), Path())
        keys, folder = read_study(path), path.parent
    else:
        raise InputError(f"a study is a file name or a mapping, not {shortened(study)}")
    return with_settings(keys, settings or {}), folder


def study_files(study: StudyLike) -> list[Path]:
    """Return the file that holds a study, unless it was given as keys."""
    return [] if isinstance(study, Mapping) else [located(Path(study), Path())]


@one_blas_thread()
def solve_in(keys: dict[str, Any], folder: Path) -> Any:
    context = Context(folder)
    study = validated(keys, context)
    result = study.solve(context)
    check_units(study, context)
    doubts = [check.message for check in context.checks.values() if not check.passed]
    result = replace(
        result,
        model=study.model,
        study=study,
        evidence=("tentative" if doubts else "firm") if context.checks else None,
        checks=context.checks,
        warnings=tuple(dict.fromkeys([*doubts, *context.warnings, *result.warnings])),
        notes=tuple(dict.fromkeys([*context.notes, *result.notes])),
        sources=tuple(context.sources),
    )
    result.to_dict()  # raises rather than let a NaN out
    return result


def validated(keys: dict[str, Any], context: Context) -> Study:
    schema = schema_of(keys.get("model"))
    keys = keys | {"model": model_name(keys["model"])}
    if "elements" in schema.model_fields and not isinstance(
        keys.get("elements"), list | tuple | None
    ):
        from maintlib.studies.rows import read_elements

        keys = keys | {"elements": read_elements(keys["elements"], schema, context)}
    return checked_by(schema, keys)
