"""When to maintain, inspect or replace equipment."""

import lazy_loader

from maintlib._fittable import provide as _provide

__version__ = "0.1.0"

# A name is loaded when it is first used, so that a command pays only for the model that it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.append("__version__")

# The workbench brings the way from records to a model's inputs.
_provide("life", "maintlib.studies.lives.inputs:FittedLife")
_provide("wear", "maintlib.studies.wear:FittedWear")
