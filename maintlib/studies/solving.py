"""From a study, as a file or a mapping, to its result."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from maintlib._bundle import located
from maintlib._errors import InputError, shortened
from maintlib.studies.base import Context, Study
from maintlib.studies.catalogue import schema_of
from maintlib.studies.files import read_study, with_settings

StudyLike = str | PathLike[str] | Mapping[str, Any]
_MOST_FAULTS = 5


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
    warnings = tuple(dict.fromkeys([*context.warnings, *result.warnings]))
    result = replace(result, model=study.model, study=study, warnings=warnings, sources=tuple(context.sources))
    result.to_dict()  # raises rather than let a NaN out
    return result


def validated(keys: dict[str, Any], context: Context) -> Study:
    schema = schema_of(keys.get("model"))
    if "elements" in schema.model_fields and isinstance(keys.get("elements"), str | PathLike | dict):
        from maintlib.studies.element_lists import read_elements

        keys = keys | {"elements": read_elements(keys["elements"], schema, context)}
    try:
        return schema.model_validate(keys)
    except ValidationError as error:
        faults = list(dict.fromkeys(_worded(fault) for fault in error.errors()))
        more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
        raise InputError("\n".join(faults[:_MOST_FAULTS] + more)) from None


def _worded(fault: Any) -> str:
    place = ".".join(str(step) for step in fault["loc"])
    if fault["type"] == "missing":
        return f"{place} is missing"
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"must be a mapping of keys to values, not {shortened(fault['input'])}"
    elif fault["type"] in ("float_parsing", "float_type"):
        cause = f"must be a number, not {shortened(fault['input'])}"
    elif fault["type"] in ("too_long", "too_short"):
        cause = fault["msg"].replace(" after validation", "").replace("List should", "must")
    else:
        cause = f"{fault['msg'].replace('Input should', 'must')}, not {shortened(fault['input'])}"
    return f"{place}: {cause}" if place else cause
