"""Reads, differentiates, evaluates and solves SIF optimization problems.

>>> import sifopt
>>> sifopt.load("valley", N=100).solve().status
'converged'
"""

import importlib
import sys
from typing import TYPE_CHECKING

from . import _native
from ._errors import SifError, SifWarning

if TYPE_CHECKING:
    from ._campaign import campaign
    from ._problem import Problem, load
    from ._solution import Solution

__all__ = ["Problem", "SifError", "SifWarning", "Solution", "campaign", "load"]
__version__ = _native.VERSION

_native.embed(_native.__file__, sys.executable or "python")

# Imported at their first use, so that the command line starts without NumPy.
_MODULES = {"Problem": "._problem", "load": "._problem", "Solution": "._solution", "campaign": "._campaign"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(_MODULES[name], __name__), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
