"""A problem's functions in the caller's ordering, counted as CUTEst counts them."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._problem import Problem
from .._types import Indices, Vector

if TYPE_CHECKING:
    from .._problem import Matrix


class Selection:
    """Some entries of a vector, in some order."""

    def __init__(self, name: str, indices: Indices, size: int) -> None:
        self.name = name
        self.indices = indices
        self.size = size
        self.is_whole = np.array_equal(indices, np.arange(size))

    def pick(self, whole: Vector) -> Vector:
        return whole if self.is_whole else whole[self.indices]

    def spread(self, part: ArrayLike | None, background: Vector | None = None) -> Vector:
        """A new, whole vector, with `background` or zeros where `part` has no entry."""
        values = np.array(part, dtype=float)
        if values.shape != self.indices.shape:
            raise RuntimeError(
                f"{self.name} has shape {values.shape}, but must have shape {self.indices.shape}"
            )
        if self.is_whole:
            return values
        whole = np.zeros(self.size) if background is None else background.copy()
        whole[self.indices] = values
        return whole


def _submatrix(matrix: Matrix, rows: Selection, columns: Selection) -> Matrix:
    matrix = matrix if rows.is_whole else matrix[rows.indices, :]
    return matrix if columns.is_whole else matrix[:, columns.indices]


class View:
    def __init__(self, problem: Problem, variables: Indices, constraints: Indices) -> None:
        self.problem = problem
        self.variables = Selection("x", variables, problem.n)
        self.constraints = Selection("v", constraints, problem.m)
        self.fixed_values = np.asarray(problem.lower)
        #: By the keys of `report`. Each constraint counts as one.
        self.calls: Counter[str] = Counter()
        self.last_jacobian: Matrix | None = None
        self.last_hessian_point: tuple[Vector, Vector] | None = None

    def count(self, *keys: str, index: int | None = None) -> None:
        for key in keys:
            self.calls[key] += self.problem.m if key.startswith("c") and index is None else 1

    def point(self, x: ArrayLike) -> Vector:
        return self.variables.spread(x, self.fixed_values)

    def multipliers(self, v: ArrayLike | None) -> Vector:
        if (v is None) != (self.problem.m == 0):
            raise RuntimeError("v must be given for a problem with constraints, and only for one")
        return np.zeros(0) if v is None else self.constraints.spread(v)

    def objective(self, x: ArrayLike) -> tuple[float, Vector]:
        """With its gradient."""
        f, g = self.problem.objective_and_gradient(self.point(x))
        return f, self.variables.pick(g)

    def values(self, x: ArrayLike) -> Vector:
        return self.constraints.pick(self.problem.constraints(self.point(x)))

    def jacobian(self, x: ArrayLike) -> Matrix:
        jacobian = _submatrix(self.problem.jacobian(self.point(x)), self.constraints, self.variables)
        self.last_jacobian = jacobian
        return jacobian

    def constraint_gradient(self, x: ArrayLike, index: int) -> Matrix:
        """As a matrix of one row."""
        row = Selection("index", self.constraints.indices[[self.checked(index)]], self.problem.m)
        return _submatrix(self.problem.jacobian(self.point(x)), row, self.variables)

    def hessian(self, x: ArrayLike, v: ArrayLike | None) -> Matrix:
        self.count("H", "cH")
        self.last_hessian_point = point = self.point(x), self.multipliers(v)
        return _submatrix(self.problem.hessian(*point), self.variables, self.variables)

    def single_hessian(self, x: ArrayLike, index: int | None) -> Matrix:
        """Of the objective, or of one constraint."""
        self.count("H" if index is None else "cH", index=index)
        point, y = self.point(x), np.zeros(self.problem.m)
        if index is not None:
            y[self.constraints.indices[self.checked(index)]] = 1.0
        if self.problem.m == 0:
            self.last_hessian_point = point, y
        hessian = self.problem.hessian(point, y, weight=float(index is None))
        hessian.eliminate_zeros()
        return _submatrix(hessian, self.variables, self.variables)

    def checked(self, index: int) -> int:
        # Scripts expect PyCUTEst's `assert`, which must also hold under `python -O`.
        if not 0 <= index < self.problem.m:
            raise AssertionError(f"there is no constraint {index}: the problem has {self.problem.m}")
        return index
