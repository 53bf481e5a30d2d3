"""When to maintain, inspect or replace equipment."""

import importlib
import pkgutil
from typing import Any

from maintlib import _exports
from maintlib._bundle import example
from maintlib._errors import ConvergenceError, InputError
from maintlib._version import __version__
from maintlib.laws import DN, Exponential, Fixed, Gamma, Gompertz, Law, Lognormal, Mixture, Normal, Uniform, Weibull
from maintlib.studies.result import Result
from maintlib.studies.solving import solve

__all__ = [
    "DN",
    "ConvergenceError",
    "Exponential",
    "Fixed",
    "Gamma",
    "Gompertz",
    "InputError",
    "Law",
    "Lognormal",
    "Mixture",
    "Normal",
    "Result",
    "Uniform",
    "Weibull",
    "__version__",
    "example",
    "solve",
]


def __getattr__(name: str) -> Any:
    for topic in pkgutil.iter_modules(_exports.__path__):
        with open(f"{_exports.__path__[0]}/{topic.name}.py", encoding="utf-8") as source:
            if f'"{name}"' in source.read():
                return getattr(importlib.import_module(f"maintlib._exports.{topic.name}"), name)
    raise AttributeError(f"module 'maintlib' has no attribute '{name}'")
