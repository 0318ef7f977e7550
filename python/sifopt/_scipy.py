"""A problem as the arguments of `scipy.optimize.minimize`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint

from ._sparse import dense
from ._types import Vector

if TYPE_CHECKING:
    from ._problem import Problem

# What each method takes. SciPy only warns of the rest, and then solves another problem.
_METHODS = {
    "nelder-mead": {"bounds"},
    "powell": {"bounds"},
    "cg": {"gradient"},
    "bfgs": {"gradient"},
    "newton-cg": {"gradient", "product"},
    "l-bfgs-b": {"gradient", "bounds"},
    "tnc": {"gradient", "bounds"},
    "cobyla": {"bounds", "constraints"},
    "cobyqa": {"bounds", "constraints"},
    "slsqp": {"gradient", "bounds", "constraints"},
    "trust-constr": {"gradient", "product", "bounds", "constraints"},
    "dogleg": {"gradient", "dense Hessian"},
    "trust-exact": {"gradient", "dense Hessian"},
    "trust-ncg": {"gradient", "product"},
    "trust-krylov": {"gradient", "product"},
}


def arguments(problem: Problem, method: str) -> dict[str, Any]:
    takes = _METHODS.get(method.lower())
    if takes is None:
        raise ValueError(f"{method!r} is not one of SciPy's methods: {', '.join(_METHODS)}")
    has = {"bounds": np.isfinite([problem.lower, problem.upper]).any(), "constraints": problem.m > 0}
    for feature, is_present in has.items():
        if is_present and feature not in takes:
            raise ValueError(f"{method} cannot take {feature}, which {problem.name} has; use trust-constr")
    # SciPy 1.17 and 1.18 corrupt the heap on such a problem, which ends the whole interpreter.
    if method.lower() == "slsqp" and np.sum(problem.constraint_lower == problem.constraint_upper) > problem.n:
        raise ValueError(f"{method} cannot take more equations than variables, which {problem.name} has")

    start = np.clip(problem.x0, problem.lower, problem.upper)
    given: dict[str, Any] = {"fun": problem.objective, "x0": start, "method": method}
    if "gradient" in takes:
        given["jac"] = problem.gradient
    if "product" in takes:
        given["hessp"] = problem.hessian_product
    if "dense Hessian" in takes:
        given["hess"] = lambda x: dense(problem.hessian(x))
    if has["bounds"]:
        given["bounds"] = Bounds(problem.lower, problem.upper)
    if has["constraints"]:
        given["constraints"] = _whole(problem) if "product" in takes else _by_kind(problem)
    return given


def _whole(problem: Problem) -> list[NonlinearConstraint]:
    hessian = partial(problem.hessian, weight=0.0)
    lower, upper = problem.constraint_lower, problem.constraint_upper
    return [NonlinearConstraint(problem.constraints, lower, upper, jac=problem.jacobian, hess=hessian)]


def _by_kind(problem: Problem) -> list[NonlinearConstraint]:
    """Equalities and inequalities apart, with dense Jacobians, as the older methods want them."""
    lower, upper = problem.constraint_lower, problem.constraint_upper

    def part(rows: Any) -> NonlinearConstraint:
        return NonlinearConstraint(
            lambda x: problem.constraints(_with_fixed_variables(problem, x))[rows],
            lower[rows],
            upper[rows],
            jac=lambda x: dense(problem.jacobian(x))[rows],
        )

    return [part(rows) for rows in (lower == upper, lower != upper) if rows.any()]


def _with_fixed_variables(problem: Problem, x: Vector) -> Vector:
    """COBYLA and COBYQA drop the variables whose bounds nearly meet, and restore them only in f."""
    if len(x) == problem.n:
        return x
    lower, upper = problem.lower, problem.upper
    fixed = np.sort(np.argsort(upper - lower, kind="stable")[: problem.n - len(x)])
    return np.insert(x, fixed - np.arange(len(fixed)), 0.5 * (lower[fixed] + upper[fixed]))
