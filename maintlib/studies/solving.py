"""From a study, as a file or a mapping, to its result."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from maintlib._bundle import located
from maintlib._errors import InputError, shortened
from maintlib.studies.base import Context, Study, checked_by
from maintlib.studies.catalogue import schema_of
from maintlib.studies.files import read_study, with_settings

StudyLike = str | PathLike[str] | Mapping[str, Any]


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
    return solve_in(*opened(study, settings))


def opened(study: StudyLike, settings: Mapping[str, Any] | None = None) -> tuple[dict[str, Any], Path]:
    """Return a study's keys, and the folder from which its paths start."""
    if isinstance(study, Mapping):
        keys, folder = dict(study), Path()
    elif isinstance(study, str | PathLike):
        path = located(Path(study), Path())
        keys, folder = read_study(path), path.parent
    else:
        raise InputError(f"a study is a file name or a mapping, not {shortened(study)}")
    return with_settings(keys, settings or {}), folder


def solve_in(keys: dict[str, Any], folder: Path) -> Any:
    context = Context(folder)
    study = validated(keys, context)
    result = study.solve(context)
    warnings = tuple(dict.fromkeys([*_unit_warnings(study, context), *context.warnings, *result.warnings]))
    result = replace(result, model=study.model, study=study, warnings=warnings, sources=tuple(context.sources))
    result.to_dict()  # raises rather than let a NaN out
    return result


def validated(keys: dict[str, Any], context: Context) -> Study:
    schema = schema_of(keys.get("model"))
    if "elements" in schema.model_fields and isinstance(keys.get("elements"), str | PathLike | dict):
        from maintlib.studies.element_lists import read_elements

        keys = keys | {"elements": read_elements(keys["elements"], schema, context)}
    return checked_by(schema, keys)


def _unit_warnings(study: Study, context: Context) -> list[str]:
    """Units are labels and nothing is converted, so a file in other units than the study's must not pass unremarked."""
    if not context.sources:
        return []
    from maintlib.records.vocabulary import time_unit

    units = {source.time_unit: source.name for source in context.sources if source.time_unit}
    if stated := time_unit(study.time_unit or ""):
        units[stated] = "the study"
    listed = ", but ".join(f"{place} is in {unit}" for unit, place in units.items())
    return [f"The units of time differ, and nothing is converted: {listed}."] if len(units) > 1 else []
