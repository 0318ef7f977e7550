"""One solver on one problem, and the row that records it."""

from __future__ import annotations

import json
import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, TypeAlias, cast

import numpy as np

from . import _native
from ._errors import SifError
from ._multipliers import best_multipliers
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
    """Stands in for a native problem: counts its evaluations, and refuses them past the time limit."""

    def __init__(self, native: _native.Problem, history: _native.History | None, time_limit: float) -> None:
        self.native = native
        self.history = history
        self.time_limit = time_limit
        self.calls: Counter[str] = Counter()
        self.began = time.perf_counter()

    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def visit(self, x: Any, values: int) -> None:
        """Adds to the history, and does not charge the solver for the time."""
        if self.history is not None:
            paused = time.perf_counter()
            self.history.visit(self.native, x, values)
            self.began += time.perf_counter() - paused

    def __getattr__(self, name: str) -> Any:
        method = getattr(self.native, name)
        if name in _COUNTERS:
            method = self._metered(name, method)
            setattr(self, name, method)
        return method

    def least_squares(self) -> SimpleNamespace:
        """Residuals count as constraints do."""
        residuals = self.native.least_squares()
        return SimpleNamespace(
            constraints=self._metered("constraints", residuals.constraints),
            jacobian=self._metered("jacobian", residuals.jacobian),
            jacobian_pattern=residuals.jacobian_pattern,
            constraint_arrays=residuals.constraint_arrays,
        )

    def _metered(self, name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def metered(*arguments: object) -> Any:
            if self.seconds() > self.time_limit:
                raise _OutOfTime
            self.calls[_COUNTERS[name]] += 1
            result = method(*arguments)
            if self.history is not None and _COUNTERS[name] not in ("hessians", "products"):
                self.visit(arguments[0], self.evaluations()["values"])
            return result

        return metered

    def solve(self, x0: Vector, y0: Vector, settings: Json, callback: Any) -> tuple[Json, list[str]]:
        def watch(iteration: Json) -> object:
            self.visit(iteration["x"], self.evaluations()["values"] + iteration["values"])
            return callback and callback(iteration)

        left = max(self.time_limit - self.seconds(), 0.0)
        limited = {**settings, "time_limit": min(left, settings.get("time_limit", math.inf))}
        return self.native.solve(x0, y0, limited, callback if self.history is None else watch)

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
    has_history: bool

    def heading(self) -> Json:
        """The part of the row that is known beforehand."""
        time_limit = None if self.time_limit in (None, math.inf) else float(self.time_limit)
        return {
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
        history = _native.History(self.tolerance) if self.has_history else None
        meter = _Meter(problem._native, history, math.inf if self.time_limit is None else self.time_limit)
        metered = Problem(cast(_native.Problem, meter), self.parameters)
        meter.began = time.perf_counter()
        try:
            result = self.solver(metered)
            seconds = meter.seconds()
            verdict = _judge(problem, result, self.tolerance)
        except _OutOfTime:
            seconds = meter.seconds()
            verdict = {"status": "time_limit"}
        verdict["start_objective"], known = _native.reference_objectives(problem._native)
        if known is not None:
            verdict["known_objective"] = known
        if problem.sense == "maximize":
            verdict["sense"] = problem.sense
            if "objective" in verdict:
                verdict["maximum"] = 0.0 - verdict["objective"]
        if history is not None:
            verdict["history"] = history.entries()
        return {
            "evaluations": meter.evaluations(),
            **verdict,
            "seconds": {"load": load_seconds, "solve": seconds},
        }


def _judge(problem: Problem, result: object, tolerance: float) -> Json:
    """Applies the test of `sifopt solve`. The solver's own claim is recorded, and decides nothing."""

    def member(name: str, default: object = None) -> Any:
        return result.get(name, default) if isinstance(result, Mapping) else getattr(result, name, default)

    x, y = np.asarray(member("x", result), dtype=float), member("y") if problem.m else np.zeros(0)
    passes, verdict = _native.measure(problem._native, x, np.zeros(problem.m) if y is None else y, tolerance)
    if y is None and not passes:
        # At an infeasible point no multipliers can help, and the measure of optimality would mislead.
        del verdict["optimality"]
        if (
            verdict["infeasibility"] <= tolerance
            and (y := best_multipliers(problem, x, tolerance)) is not None
        ):
            passes, verdict = _native.measure(problem._native, x, y, tolerance)
    counts = {"iterations": member("iterations", member("nit")), "factorizations": member("factorizations")}
    verdict |= {name: int(count) for name, count in counts.items() if count is not None}
    if (claim := member("success")) is not None:
        verdict["claims_success"] = bool(claim)
    if isinstance(notes := member("notes"), Mapping):
        # What JSON cannot hold must fail here, where it costs one row.
        verdict["notes"] = json.loads(json.dumps(dict(notes), default=lambda value: value.tolist()))
    otherwise = "not_converged"
    if isinstance(result, Solution):
        verdict |= {"method": result.method, "evaluations": result.evaluations}
        otherwise = otherwise if result.success else result.status
    return {"status": "converged" if passes else otherwise, **verdict}
