"""An installed Ipopt, through cyipopt, as a solver for `sifopt.campaign`."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import sifopt

# Ipopt's `Solve_Succeeded`, and its `Not_Enough_Degrees_Of_Freedom`.
SUCCEEDED, REFUSED = 0, -10


def module() -> Any:
    try:
        return importlib.import_module("cyipopt")
    except ImportError as error:
        raise SystemExit(f"this benchmark needs Ipopt and cyipopt: {error}") from None


def version() -> str:
    return ".".join(map(str, module().IPOPT_VERSION))


def solve(problem: sifopt.Problem, tolerance: float, time_limit: float) -> dict[str, Any]:
    """With exact second derivatives, and no exit at a point that is only "acceptable"."""
    cyipopt = module()
    jacobian, hessian = problem.jacobian(problem.x0).tocoo(), problem.hessian(problem.x0).tocoo()
    triangle = hessian.row >= hessian.col
    calling_back, iterations = 0.0, 0

    def timed(function: Callable[..., object]) -> Callable[..., object]:
        def call(*arguments: object) -> object:
            nonlocal calling_back
            began = time.perf_counter()
            try:
                return function(*arguments)
            except sifopt.SifError as error:
                raise cyipopt.CyIpoptEvaluationError from error
            finally:
                calling_back += time.perf_counter() - began

        return call

    def count(mode: int, iteration: int, *measures: float) -> bool:
        nonlocal iterations
        iterations = iteration
        return True

    callbacks = SimpleNamespace(
        objective=timed(problem.objective),
        gradient=timed(problem.gradient),
        constraints=timed(problem.constraints),
        jacobian=timed(lambda x: problem.jacobian(x).data),
        hessian=timed(lambda x, y, weight: problem.hessian(x, y, weight=weight).data[triangle]),
        jacobianstructure=timed(lambda: (jacobian.row, jacobian.col)),
        hessianstructure=timed(lambda: (hessian.row[triangle], hessian.col[triangle])),
        intermediate=count,
    )
    bounds = problem.lower, problem.upper, problem.constraint_lower, problem.constraint_upper
    solver = cyipopt.Problem(problem.n, problem.m, callbacks, *bounds)
    options = {"tol": tolerance, "max_wall_time": time_limit, "max_iter": 10**6, "acceptable_iter": 0}
    for name, value in {**options, "print_level": 0, "sb": "yes"}.items():
        solver.add_option(name, value)
    began = time.perf_counter()
    x, info = solver.solve(problem.x0)
    return {
        "x": x,
        "y": info["mult_g"],
        "success": info["status"] == SUCCEEDED,
        "iterations": iterations,
        "notes": {"status": info["status"], "own_seconds": time.perf_counter() - began - calling_back},
    }
