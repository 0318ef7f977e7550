"""One solver on one problem, and the row that records it."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np

from . import _native
from ._errors import SifError
from ._problem import Problem, load
from ._solution import Solution
from ._types import Json, Vector

Solver: TypeAlias = Callable[[Problem], object]

_COUNTERS = {
    "value": "objectives",
    "nufn": "objectives",
    "constraints": "constraints",
    "gradient": "gradients",
    "nugr": "gradients",
    "jacobian": "jacobians",
    "hessian": "hessians",
    "product": "products",
    "nuprd": "products",
}


class _OutOfTime(BaseException):
    """Not an `Exception`, so that a solver's own handlers let it pass."""


class _Meter:
    """Stands in for a native problem: counts its evaluations, and refuses them past a deadline."""

    def __init__(self, native: _native.Problem, deadline: float) -> None:
        self.native = native
        self.deadline = deadline
        self.calls: Counter[str] = Counter()

    def __getattr__(self, name: str) -> Any:
        method = getattr(self.native, name)
        if name not in _COUNTERS:
            return method

        def metered(*arguments: object) -> Any:
            if time.perf_counter() > self.deadline:
                raise _OutOfTime
            self.calls[_COUNTERS[name]] += 1
            return method(*arguments)

        setattr(self, name, metered)
        return metered

    def solve(self, x0: Vector, y0: Vector, settings: Json, callback: Any) -> tuple[Json, list[str]]:
        left = max(self.deadline - time.perf_counter(), 0.0)
        limited = {**settings, "time_limit": min(left, settings.get("time_limit", math.inf))}
        return self.native.solve(x0, y0, limited, callback)

    def evaluations(self) -> dict[str, int]:
        calls = self.calls
        gradients = max(calls["gradients"], calls["jacobians"])
        # A gradient comes with its value, which is all that some solvers ask for.
        values = max(calls["objectives"], calls["constraints"], gradients)
        return {
            "values": values,
            "gradients": gradients,
            "hessians": calls["hessians"],
            "products": calls["products"],
        }


@dataclass(frozen=True, eq=False)
class Trial:
    source: str | Problem
    name: str
    parameters: dict[str, float]
    contents: Json
    label: str
    solver: Solver
    tolerance: float
    time_limit: float | None

    def heading(self) -> Json:
        """The part of the row that is known beforehand."""
        time_limit = None if self.time_limit in (None, math.inf) else float(self.time_limit)
        return {
            "schema": 1,
            "problem": self.name,
            "solver": self.label,
            "parameters": self.parameters,
            "settings": {"tolerance": float(self.tolerance), "time_limit": time_limit},
            "file": self.source if isinstance(self.source, str) else self.name,
            **self.contents,
        }

    def failed(self, code: str, error: BaseException) -> Json:
        message = f"{type(error).__name__}: {error}".splitlines()[0]
        return {**self.heading(), "status": "failed", "error": {"code": code, "message": message}}

    def run(self) -> Json:
        identity: Json = {}
        try:
            began = time.perf_counter()
            problem = load(self.source, self.parameters) if isinstance(self.source, str) else self.source
            identity = {"problem": problem.name, "kind": problem.kind, "n": problem.n, "m": problem.m}
            return {**self.heading(), **identity, **self._solve(problem, time.perf_counter() - began)}
        except (Exception, SystemExit) as error:
            return {
                **self.failed(error.code if isinstance(error, SifError) else "exception", error),
                **identity,
            }

    def _solve(self, problem: Problem, load_seconds: float) -> Json:
        meter = _Meter(problem._native, math.inf)
        metered = Problem(cast(_native.Problem, meter), self.parameters)
        began = time.perf_counter()
        meter.deadline = began + (math.inf if self.time_limit is None else self.time_limit)
        try:
            result = self.solver(metered)
            seconds = time.perf_counter() - began
            verdict = _judge(problem, result, self.tolerance)
        except _OutOfTime:
            seconds = time.perf_counter() - began
            verdict = {"status": "time_limit"}
        return {
            "evaluations": meter.evaluations(),
            **verdict,
            "seconds": {"load": load_seconds, "solve": seconds},
        }


def _judge(problem: Problem, result: object, tolerance: float) -> Json:
    """Applies the test of `sifopt solve`. With constraints but no multipliers, the solver's word must do."""

    def member(name: str, default: object = None) -> Any:
        return result.get(name, default) if isinstance(result, Mapping) else getattr(result, name, default)

    x, y = np.asarray(member("x", result), dtype=float), member("y") if problem.m else np.zeros(0)
    (objective, gradient), c = problem.objective_and_gradient(x), problem.constraints(x)
    bounds = (problem.lower, problem.upper), (problem.constraint_lower, problem.constraint_upper)

    def distance(x_move: Vector | float, c_move: Vector | float) -> float:
        parts = zip((x, c), (x_move, c_move), bounds, strict=True)
        with np.errstate(invalid="ignore"):
            moves = [np.clip(move, lower - at, upper - at) for at, move, (lower, upper) in parts]
        return float(np.max(np.abs(np.concatenate(moves)), initial=0.0))

    verdict: Json = {"objective": objective, "infeasibility": distance(0.0, 0.0)}
    if y is None:
        passes = verdict["infeasibility"] <= tolerance and bool(member("success", False))
    else:
        y = np.asarray(y, dtype=float)
        verdict["optimality"] = distance(-gradient - problem.jacobian(x).T @ y, y)
        passes = verdict["optimality"] <= tolerance
    if (iterations := member("iterations", member("nit"))) is not None:
        verdict["iterations"] = int(iterations)
    otherwise = "not_converged"
    if isinstance(result, Solution):
        verdict |= {"method": result.method, "evaluations": result.evaluations}
        otherwise = otherwise if result.success else result.status
    return {"status": "converged" if passes and math.isfinite(objective) else otherwise, **verdict}
