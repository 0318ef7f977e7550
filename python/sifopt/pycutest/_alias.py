"""Makes `import pycutest` give this package, where the user asks for that."""

from __future__ import annotations

import importlib.metadata
import sys
import warnings
from importlib.machinery import PathFinder
from pathlib import Path

from .._errors import SifWarning

#: The module that `python -m sifopt.pycutest install` writes. Its first line tells it from any other.
STAND_IN = '''\
"""Stands in for PyCUTEst. `python -m sifopt.pycutest uninstall` removes this file."""

import sifopt.pycutest

sifopt.pycutest.activate()
'''

#: PyCUTEst's modules from which scripts import its public names.
_MODULES = ("pycutest", "pycutest.build_interface", "pycutest.problem_class", "pycutest.sifdecode_extras")


def is_stand_in(file: str | Path | None) -> bool:
    try:
        return file is not None and Path(file).read_bytes().startswith(STAND_IN.splitlines()[0].encode())
    except OSError:
        return False


def find_real() -> str | None:
    """Where a real PyCUTEst is installed. It is not imported, since that fails without CUTEst."""
    specifications = (PathFinder.find_spec("pycutest", [folder]) for folder in sys.path)
    for file in (found.origin for found in specifications if found is not None):
        if file is not None and not is_stand_in(file):
            return file
    installed = next(iter(importlib.metadata.distributions(name="pycutest")), None)
    return None if installed is None else str(installed.locate_file(""))


def activate() -> None:
    """Make `import pycutest` give `sifopt.pycutest` for the rest of this process.

    Warns if that hides a real PyCUTEst, and raises `ImportError` if one has been imported already.
    """
    package, present = sys.modules["sifopt.pycutest"], sys.modules.get("pycutest")
    if present is package:
        return
    if present is not None and not is_stand_in(getattr(present, "__file__", None)):
        raise ImportError("PyCUTEst has been imported already: call activate() before `import pycutest`")
    if (real := find_real()) is not None:
        warnings.warn(
            f"`import pycutest` gives sifopt's, not the PyCUTEst in {real}", SifWarning, stacklevel=2
        )
    for name in _MODULES:
        sys.modules[name] = package
    for name in _MODULES[1:]:
        setattr(package, name.removeprefix("pycutest."), package)
