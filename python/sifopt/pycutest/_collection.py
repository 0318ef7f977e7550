"""Finding, describing and importing problems. The arguments have PyCUTEst's names."""

from __future__ import annotations

import re
import warnings
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from .. import _native
from .._errors import SifError, SifWarning
from .._problem import load, parameter_value
from .._types import Json
from ._problem import CUTEstProblem

_OBJECTIVES = {
    "N": "none",
    "C": "constant",
    "L": "linear",
    "Q": "quadratic",
    "S": "sum of squares",
    "O": "other",
}
_CONSTRAINTS = {
    "U": "unconstrained",
    "X": "fixed",
    "B": "bound",
    "N": "adjacency",
    "L": "linear",
    "Q": "quadratic",
    "O": "other",
}
_ORIGINS = {"A": "academic", "M": "modelling", "R": "real-world"}

_CLASSIFICATION = re.compile(
    r"^\s*\*\s*classification\W*\w*?([NCLQSO])([UXBNLQO])([RI])(\d)-([AMR])([YN])-(V|\d+)(?:-(V|\d+))?",
    re.IGNORECASE | re.MULTILINE,
)
_PARAMETER_CARD = re.compile(
    r"^([ *])([IR])E (.*\S)[ \t]+([-+.\dED]+)[ \t]+\$-PARAMETER(.*)", re.IGNORECASE | re.MULTILINE
)


class _Card(NamedTuple):
    name: str
    value: float
    is_integer: bool
    is_default: bool
    comment: str


@contextmanager
def _as_runtime_error() -> Iterator[None]:
    try:
        yield
    except SifError as error:
        raise RuntimeError(str(error)) from error


def _parameter_cards(problem: str) -> list[_Card]:
    return [
        _Card(name.strip(), parameter_value(value), kind.upper() == "I", mark == " ", comment.strip())
        for mark, kind, name, value, comment in _PARAMETER_CARD.findall(_native.source_text(problem))
    ]


def import_problem(
    problemName: str,
    destination: str | None = None,
    sifParams: Mapping[str, float] | None = None,
    sifOptions: Sequence[str] | None = None,
    efirst: bool = False,
    lfirst: bool = False,
    nvfirst: bool = False,
    quiet: bool = True,
    drop_fixed_variables: bool = True,
) -> CUTEstProblem:
    """Load a problem. Raises `RuntimeError` if it cannot be found or read.

    A parameter must have a value that the file lists, unless `sifOptions` holds `"-force"`.
    Other `sifOptions`, and `destination`, concern only a compiler, and have no effect.
    """
    with _as_runtime_error(), warnings.catch_warnings():
        if quiet:
            warnings.simplefilter("ignore", SifWarning)
        if sifParams and "-force" not in (sifOptions or ()):
            _require_listed_values(problemName, sifParams)
        problem = load(problemName, sifParams)
    return CUTEstProblem(problem, sifParams, sifOptions, efirst, lfirst, nvfirst, drop_fixed_variables)


def _require_listed_values(problem: str, parameters: Mapping[str, float]) -> None:
    cards = _parameter_cards(problem)
    for name, value in parameters.items():
        listed = [card.value for card in cards if card.name == name]
        if listed and parameter_value(value) not in listed:
            raise RuntimeError(f"{problem} lists {name} in {listed}; for {value}, give sifOptions=['-force']")


def print_available_sif_params(problemName: str) -> None:
    """Print each value that the file lists for its parameters."""
    with _as_runtime_error():
        cards = _parameter_cards(problemName)
    print(f"Parameters available for problem {problemName}:")
    for card in cards:
        notes = ", ".join(filter(None, ["int" if card.is_integer else "float", card.comment]))
        print(f"{card.name} = {card.value:g} ({notes}) {'[default]' if card.is_default else ''}")
    print(f"End of parameters for problem {problemName}")


def _cache_entries() -> Iterator[tuple[tuple[str, dict[str, float] | None], str]]:
    for entry in _native.cached():
        parameters = {name: parameter_value(value) for name, value in entry["parameters"].items()}
        yield (entry["problem"], parameters or None), entry["file"]


def all_cached_problems() -> list[tuple[str, dict[str, float] | None]]:
    """The name and the parameters of each problem in sifopt's cache."""
    return list({repr(case): case for case, _ in _cache_entries()}.values())


def clear_cache(problemName: str, sifParams: Mapping[str, float] | None = None) -> None:
    """Delete a problem from sifopt's cache, if it is there."""
    wanted = (problemName.upper(), dict(sifParams) if sifParams else None)
    _native.uncache(
        [file for (name, parameters), file in _cache_entries() if (name.upper(), parameters) == wanted]
    )


def problem_properties(problemName: str) -> Json:
    """The problem's classification, spelled out. Raises `KeyError` where there is none."""
    try:
        found = _CLASSIFICATION.search(_native.source_text(problemName))
    except SifError as error:
        raise KeyError(problemName) from error
    if found is None:
        raise KeyError(f"{problemName} has no classification")
    objective, constraints, regularity, degree, origin, internal, n, m = (
        part.upper() for part in found.groups("")
    )
    sizes = [int(size) if size.isdigit() else "variable" if size else None for size in (n, m)]
    return {
        "objective": _OBJECTIVES[objective],
        "constraints": _CONSTRAINTS[constraints],
        "regular": regularity == "R",
        "degree": int(degree),
        "origin": _ORIGINS[origin],
        "internal": internal == "Y",
        "n": sizes[0],
        "m": sizes[1],
    }


def find_problems(
    objective: Container[str] | None = None,
    constraints: Container[str] | None = None,
    regular: bool | None = None,
    degree: Sequence[int] | None = None,
    origin: Container[str] | None = None,
    internal: bool | None = None,
    n: Sequence[float] | None = None,
    userN: bool | None = None,
    m: Sequence[float] | None = None,
    userM: bool | None = None,
) -> list[str]:
    """The names of the problems that `sifopt list` shows, whose classifications fit.

    `objective`, `constraints` and `origin` hold the words that are allowed. `degree`, `n` and `m` are
    ranges, `[least, most]`, which a size that the user sets always fits. `userN` and `userM` say whether
    the size must be, or must not be, one that the user sets.
    """
    words = {"objective": objective, "constraints": constraints, "origin": origin}
    flags = {"regular": regular, "internal": internal}
    ranges = {"degree": degree, "n": n, "m": m}
    settable = {"n": userN, "m": userM}

    def fits(file: str) -> bool:
        try:
            found = problem_properties(file)
        except KeyError:
            return False
        numbers = {key: found[key] for key in ranges if isinstance(found[key], int)}
        return (
            all(allowed is None or found[key] in allowed for key, allowed in words.items())
            and all(flag in (None, found[key]) for key, flag in flags.items())
            and all(
                span[0] <= numbers[key] <= span[1] for key, span in ranges.items() if span and key in numbers
            )
            and all(flag in (None, found[key] == "variable") for key, flag in settable.items())
        )

    with _as_runtime_error():
        return [name for name, file in _native.problems_in(None) if fits(file)]
