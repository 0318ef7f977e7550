"""A problem as the arguments of `cyipopt.Problem`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import SifError
from ._types import Indices, Vector

if TYPE_CHECKING:
    from ._problem import Problem


class _Callbacks:
    """Ipopt takes a matrix as a pattern and an array of entries, which is how the evaluator gives it."""

    def __init__(self, problem: Problem) -> None:
        self._native = problem._native
        self._m = problem.m

    def objective(self, x: Vector) -> float:
        try:
            return self._native.value(x)
        except SifError:
            # Appended Fortran failed at a trial point. Given NaN, Ipopt shortens its step.
            return np.nan

    def constraints(self, x: Vector) -> Vector:
        try:
            return self._native.constraints(x)
        except SifError:
            return np.full(self._m, np.nan)

    def gradient(self, x: Vector) -> Vector:
        return self._native.gradient(x)[1]

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        starts, columns = self._native.jacobian_pattern()
        return np.repeat(np.arange(self._m), np.diff(starts).astype(np.intp)), columns

    def jacobian(self, x: Vector) -> Vector:
        return self._native.jacobian(x)[1]

    def hessianstructure(self) -> list[Indices]:
        return self._native.hessian_pattern()

    def hessian(self, x: Vector, y: Vector, weight: float) -> Vector:
        return self._native.hessian(x, weight, y)


def arguments(problem: Problem) -> dict[str, Any]:
    bounds = {
        "lb": problem.lower,
        "ub": problem.upper,
        "cl": problem.constraint_lower,
        "cu": problem.constraint_upper,
    }
    return {"n": problem.n, "m": problem.m, "problem_obj": _Callbacks(problem), **bounds}
