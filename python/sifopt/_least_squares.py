"""A problem as the arguments of `scipy.optimize.least_squares`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array, vstack

from ._sparse import dense
from ._types import Vector

if TYPE_CHECKING:
    from ._problem import Problem

#: Up to this many entries the Jacobian is dense, since SciPy then takes exact steps and not LSMR's.
_LARGEST_DENSE = 100_000


def arguments(problem: Problem, method: str) -> dict[str, Any]:
    if problem.m and problem.kind != "equations":
        raise ValueError(f"least_squares cannot take constraints, which {problem.name} has")
    start, lower, upper = np.clip(problem.x0, problem.lower, problem.upper), problem.lower, problem.upper
    count = len(problem._residual_layout.starts) - 1
    is_dense = method == "lm" or count * problem.n <= _LARGEST_DENSE

    # SciPy refuses equal bounds. So the problem does not see where SciPy puts a fixed variable, and
    # a residual of its own, which stays 0, keeps it at its value.
    is_fixed = np.equal(lower, upper)
    fixed = np.flatnonzero(is_fixed)
    anchors = csr_array((np.ones(len(fixed)), (np.arange(len(fixed)), fixed)), shape=(len(fixed), problem.n))

    def residuals(x: Vector) -> Vector:
        return np.concatenate([problem.residuals(np.where(is_fixed, start, x)), x[fixed] - start[fixed]])

    def jacobian(x: Vector) -> Any:
        matrix: Any = problem.residual_jacobian(np.where(is_fixed, start, x))
        if len(fixed):
            matrix.data[is_fixed[matrix.indices]] = 0.0
            matrix = vstack([matrix, anchors], format="csr")
        return dense(matrix) if is_dense else matrix

    bounds = np.where(is_fixed, -np.inf, lower), np.where(is_fixed, np.inf, upper)
    return {"fun": residuals, "x0": start.copy(), "jac": jacobian, "bounds": bounds, "method": method}
