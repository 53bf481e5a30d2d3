"""The models that a study may name."""

from importlib import import_module

from maintlib._errors import InputError, suggestion
from maintlib.studies.base import Study

# Model `name` is the class NameStudy in studies/name.py, which is imported only when it is asked for.
NOTEBOOKS = {
    "lifetimes": "01_lifetimes",
    "ushakov": "02_ushakov",
    "barzilovich": "03_barzilovich",
    "kashtanov": "04_kashtanov",
    "shayakhmetov": "05_shayakhmetov",
    "baranov": "06_baranov",
    "podtsykin": "07_podtsykin",
    "banzak": "08_banzak",
    "comparison": "09_strategies_compared",
}


def schema_of(model: object) -> type[Study]:
    if model is None:
        raise InputError("the study needs a `model`: one of " + ", ".join(NOTEBOOKS))
    if not isinstance(model, str) or model not in NOTEBOOKS:
        raise InputError(f"model: unknown model '{model}'; {suggestion(model, NOTEBOOKS)}")
    return getattr(import_module(f"maintlib.studies.{model}"), f"{model.capitalize()}Study")
