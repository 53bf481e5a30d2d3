"""When to maintain, inspect or replace equipment."""

import lazy_loader

__version__ = "0.1.0"

# A name is loaded when it is first used, so that a command pays only for the model that it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.append("__version__")
