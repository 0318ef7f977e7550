"""sifopt as a library of problems for OptiProfiler, which finds it by itself: `plibs=["sifopt"]`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native
from ._errors import SifError, SifWarning
from ._problem import Problem, load
from ._sparse import dense
from ._types import Vector

__all__ = ["convert", "plugin"]


class _Rows:
    """Some constraints in OptiProfiler's form, `sign * (c(x) - bound)`. A range gives two rows."""

    def __init__(self, problem: Problem, *, is_linear: bool, is_equation: bool) -> None:
        lower, upper = np.asarray(problem.constraint_lower), np.asarray(problem.constraint_upper)
        is_chosen = (problem._native.linear_constraints() == is_linear) & ((lower == upper) == is_equation)
        above = np.flatnonzero(is_chosen & np.isfinite(upper))
        below = np.flatnonzero(is_chosen & np.isfinite(lower) & (not is_equation))
        self.problem = problem
        self.rows = np.concatenate([above, below])
        self.bounds: Vector = np.concatenate([upper[above], lower[below]])
        self.signs: Vector = np.repeat([1.0, -1.0], [len(above), len(below)])

    def values(self, x: Vector) -> Vector:
        values: Vector = self.signs * (self.problem.constraints(x)[self.rows] - self.bounds)
        return values

    def jacobian(self, x: Vector) -> Vector:
        return self.signs[:, np.newaxis] * dense(self.problem.jacobian(x)[self.rows, :])

    def hessians(self, x: Vector) -> list[Vector]:
        count, n, m = len(self.rows), self.problem.n, self.problem.m
        _native.check_memory(f"a list of {count} dense Hessians of order {n}", 8 * count * n * n)
        multipliers = (sign * (np.arange(m) == row) for row, sign in zip(self.rows, self.signs, strict=True))
        return [dense(self.problem.hessian(x, y, weight=0.0)) for y in multipliers]


def convert(problem: Problem) -> Any:
    """The problem as an `optiprofiler.Problem`, with dense derivatives, as that wants them."""
    import optiprofiler

    given: dict[str, Any] = {}
    for suffix, is_equation in ("ub", False), ("eq", True):
        linear, nonlinear = (
            _Rows(problem, is_linear=flag, is_equation=is_equation) for flag in (True, False)
        )
        if len(linear.rows):
            origin = np.zeros(problem.n)
            given |= {f"a{suffix}": linear.jacobian(origin), f"b{suffix}": -linear.values(origin)}
        if len(nonlinear.rows):
            given |= {f"c{suffix}": nonlinear.values, f"jc{suffix}": nonlinear.jacobian}
            given[f"hc{suffix}"] = nonlinear.hessians
    x0, lower, upper = map(np.asarray, (problem.x0, problem.lower, problem.upper))
    given |= {"grad": problem.gradient, "hess": lambda x: dense(problem.hessian(x))}
    return optiprofiler.Problem(problem.objective, x0, problem.name, lower, upper, **given)


def _fits(problem: Problem, options: Mapping[str, Any]) -> bool:
    """Counts as OptiProfiler does, without forming a matrix."""
    linear, nonlinear = (
        sum(len(_Rows(problem, is_linear=is_linear, is_equation=flag).rows) for flag in (True, False))
        for is_linear in (True, False)
    )
    bounds = int(np.isfinite([problem.lower, problem.upper]).sum())
    counts = {"dim": problem.n, "b": bounds, "lcon": linear, "nlcon": nonlinear, "con": linear + nonlinear}
    kind = "n" if nonlinear else "l" if linear else "b" if bounds else "u"
    return kind in options.get("ptype", "ubln") and all(
        options.get(f"min{key}", 0) <= count <= options.get(f"max{key}", math.inf)
        for key, count in counts.items()
    )


def _select(options: Mapping[str, Any], own: Mapping[str, Any]) -> list[str]:
    selected = []
    for name, file in _native.problems_in(None):
        if name in options.get("excludelist", ()):
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", SifWarning)
                problem = load(file, cache=False)
        except SifError as error:
            warnings.warn(f"{name} is left out: {error}", SifWarning, stacklevel=2)
            continue
        if (own["equations"] or problem.kind != "equations") and _fits(problem, options):
            selected.append(name)
    return selected


def _load(name: str, _: Mapping[str, Any]) -> Any:
    return convert(load(dict(_native.problems_in(None)).get(name, name)))


def _validate(own: Mapping[str, Any]) -> dict[str, Any]:
    if own.keys() != {"equations"} or not isinstance(own["equations"], bool):
        raise ValueError(f"sifopt's only option is `equations`, True or False, but it was given {dict(own)}")
    return dict(own)


def plugin() -> Any:
    """What the entry point `optiprofiler.problem_libraries` gives: the problems that `sifopt list` shows.

    Systems of equations have no objective to compare, so they come only with the option `equations`.
    """
    from optiprofiler.problem_libraries import ProblemLibraryPlugin

    return ProblemLibraryPlugin(
        name="sifopt",
        api_version=1,
        select=_select,
        load=_load,
        get_default_options=lambda: {"equations": False},
        validate_options=_validate,
    )
