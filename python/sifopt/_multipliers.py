"""Multipliers for a point whose solver gave none."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ._types import Vector

if TYPE_CHECKING:
    from ._problem import Problem

# So that one large problem cannot hold up a campaign.
_SECONDS = 60.0


def best_multipliers(problem: Problem, x: Vector, tolerance: float) -> Vector | None:
    """The multipliers that bring x nearest to passing the optimality test; None if none are found.

    The test is in the infinity norm, so they solve a linear program. Least squares could fail a point
    that other multipliers pass. With y = u - v and u, v >= 0, it minimizes t subject to

        (g + J'y)_j <= t    unless x_j is within the tolerance of its lower bound
       -(g + J'y)_j <= t    unless x_j is within the tolerance of its upper bound
        u_i <= t            unless c_i is within the tolerance of its upper bound
        v_i <= t            unless c_i is within the tolerance of its lower bound
        violation'(u + v) / (1 + |f|) <= t

    SciPy's HiGHS solves it, so sifopt's own solver has no part in judging a rival.
    """
    from scipy import sparse
    from scipy.optimize import linprog  # Importing scipy.optimize takes longer than most solves.

    (f, g), c, jacobian = problem.objective_and_gradient(x), problem.constraints(x), problem.jacobian(x)
    if not all(np.isfinite(values).all() for values in (f, g, c, jacobian.data)):
        return None
    room = np.concatenate([problem.constraint_upper - c, c - problem.constraint_lower])
    violation = np.maximum(-room.reshape(2, -1).min(axis=0), 0.0)
    slopes = sparse.hstack([jacobian.T, -jacobian.T])
    signs = sparse.csr_array(sparse.identity(2 * problem.m))
    weights = sparse.csr_array([np.tile(violation, 2) / (1.0 + abs(f))])
    applies = np.concatenate([x - problem.lower, problem.upper - x, room, [np.inf]]) > tolerance
    rows = sparse.vstack([slopes, -slopes, signs, weights], format="csr")[np.flatnonzero(applies)]
    matrix: Any = sparse.hstack([rows, sparse.csr_array(-np.ones((rows.shape[0], 1)))])
    accuracy = float(np.clip(tolerance / 100, 1e-10, 1e-7))
    solution = linprog(
        np.append(np.zeros(2 * problem.m), 1.0),
        A_ub=matrix,
        b_ub=np.concatenate([-g, g, np.zeros(2 * problem.m + 1)])[applies],
        method="highs",
        options={
            "time_limit": _SECONDS,
            "primal_feasibility_tolerance": accuracy,
            "dual_feasibility_tolerance": accuracy,
        },
    )
    if solution.x is None:
        return None
    u, v = solution.x[:-1].reshape(2, -1)
    return np.asarray(u - v, dtype=float)
