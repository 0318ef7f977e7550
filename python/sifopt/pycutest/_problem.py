"""PyCUTEst's problem class. What a method returns depends on its flags, as it does there."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_matrix

from .._problem import Problem
from .._sparse import dense
from .._types import Indices, Vector
from ._view import View

if TYPE_CHECKING:
    from .._problem import Matrix

_INFINITY = 1e20
#: Bounds this close fix a variable.
_FIXED_WIDTH = 1e-15


def _first(*flags: Any) -> Indices:
    """The order that puts first the items with the first flag, then those with the next, and so on."""
    return np.lexsort([np.logical_not(flag) for flag in reversed(flags)])


def _finite(bounds: Vector) -> Vector:
    return np.clip(np.asarray(bounds), -_INFINITY, _INFINITY)


def _row(vector: Vector) -> Any:
    return coo_matrix(vector.reshape(1, -1))


class CUTEstProblem:
    """A problem as `import_problem` gives it. The Lagrangian is f + v'c, and 1e20 stands for infinity."""

    def __init__(
        self,
        problem: Problem,
        sifParams: Mapping[str, float] | None,
        sifOptions: Sequence[str] | None,
        efirst: bool,
        lfirst: bool,
        nvfirst: bool,
        drop_fixed_variables: bool,
    ) -> None:
        began = time.process_time()
        self._problem = problem
        self.name = problem.name
        self.m = problem.m
        self.sifParams = sifParams
        self.sifOptions = sifOptions
        self.drop_fixed_vars = drop_fixed_variables
        self.nonlinear_vars_first = nvfirst
        self.eq_cons_first = efirst if self.m else None
        self.linear_cons_first = lfirst if self.m else None
        self._view = View(problem, self._arrange_variables(), self._arrange_constraints(efirst, lfirst))
        self._ready = time.process_time()
        self._setup_seconds = self._ready - began

    def _arrange_variables(self) -> Indices:
        """Sets their attributes, and returns the file's index of each that the caller sees."""
        problem = self._problem
        is_first = np.zeros(problem.n, dtype=bool)
        if self.nonlinear_vars_first:
            is_first[np.concatenate(problem._native.hessian_pattern())] = True
        self._order = _first(is_first)
        lower, upper = _finite(problem.lower), _finite(problem.upper)
        is_dropped = (upper - lower <= _FIXED_WIDTH)[self._order] & bool(self.drop_fixed_vars)
        self.idx_eq, self.idx_free = np.flatnonzero(is_dropped), np.flatnonzero(~is_dropped)
        self.n_full, self.n_fixed, self.n_free = problem.n, len(self.idx_eq), len(self.idx_free)
        self.n = self.n_free
        self.bl_full = lower[self._order]
        seen = self._order[self.idx_free]
        types = np.zeros(problem.n, dtype=np.int32)
        for code, marked in enumerate(problem._native.marked_variables(), start=1):
            types[marked] = code
        self.x0 = np.asarray(problem.x0)[seen]
        self.bl, self.bu, self.vartype = lower[seen], upper[seen], types[seen]
        return seen

    def _arrange_constraints(self, efirst: bool, lfirst: bool) -> Indices:
        """Sets their attributes, which are None where there are none, and returns their order."""
        problem = self._problem
        lower, upper = _finite(problem.constraint_lower), _finite(problem.constraint_upper)
        is_linear = problem._native.linear_constraints() if self.m else np.zeros(0, dtype=bool)
        order = _first(is_linear & bool(lfirst), (lower == upper) & bool(efirst))
        columns = np.asarray(problem.y0), lower, upper, lower == upper, is_linear
        arranged: list[Any] = [column[order] if self.m else None for column in columns]
        self.v0, self.cl, self.cu, self.is_eq_cons, self.is_linear_cons = arranged
        return order

    @cached_property
    def nnzh(self) -> int:
        """The entries in one triangle of the Lagrangian's Hessian, fixed variables included."""
        return len(self._problem._native.hessian_pattern()[0])

    @cached_property
    def nnzj(self) -> int | None:
        """The entries in the Jacobian, fixed variables included."""
        return len(self._problem._native.jacobian_pattern()[1]) if self.m else None

    def __str__(self) -> str:
        parameters = "default params" if self.sifParams is None else f"params {self.sifParams}"
        return f"CUTEst problem {self.name} ({parameters}) with {self.n} variables and {self.m} constraints"

    def all_to_free(self, x: Vector) -> Vector:
        """A vector over all variables, without the fixed ones."""
        return x[self.idx_free]

    def free_to_all(self, x: Vector, use_zeros: bool = False) -> Vector:
        """A vector over the free variables, with the fixed ones' values, or zeros, put in."""
        return (self._view.variables.spread(x) if use_zeros else self._view.point(x))[self._order]

    def check_input_x(self, x: ArrayLike) -> None:
        """Raise `RuntimeError` unless x has the shape `(n,)`."""
        self._view.point(x)

    def check_input_v(self, v: ArrayLike | None) -> None:
        """Raise `RuntimeError` unless v has the shape `(m,)`, or is None where m is 0."""
        self._view.multipliers(v)

    def varnames(self) -> list[str]:
        """The names of the variables, fixed ones included."""
        return [self._problem.variable_names[index] for index in self._order]

    def connames(self) -> list[str]:
        """The names of the constraints."""
        return [self._problem.constraint_names[index] for index in self._view.constraints.indices]

    def obj(self, x: ArrayLike, gradient: bool = False) -> Any:
        """f, or `(f, g)`."""
        calls = self._view.calls
        calls["f"] += 1
        if not gradient:
            return self._problem.objective(self._view.point(x))
        calls["g"] += 1
        return self._view.objective(x)

    def sobj(self, x: ArrayLike, gradient: bool = False) -> Any:
        """As `obj`, with a sparse gradient."""
        result = self.obj(x, gradient)
        return (result[0], _row(result[1])) if gradient else result

    def objcons(self, x: ArrayLike) -> tuple[float, Vector | None]:
        """`(f, c)`."""
        return self.obj(x), self.cons(x)

    def grad(self, x: ArrayLike, index: int | None = None) -> Vector:
        """The gradient of the objective, or of one constraint."""
        self._view.count("g" if index is None else "cg", index=index)
        if index is None:
            return self._view.objective(x)[1]
        return self._view.constraint_gradient(x, index).toarray().ravel()

    def sgrad(self, x: ArrayLike, index: int | None = None) -> Any:
        """As `grad`, sparse."""
        return _row(self.grad(x, index))

    def scons(self, x: ArrayLike, index: int | None = None, gradient: bool = False) -> Any:
        """c or one entry of it; with `gradient`, also its sparse Jacobian. None without constraints."""
        if not self.m:
            return None
        view = self._view
        view.count(*(("c", "cg") if gradient else ("c",)), index=index)
        values = view.values(x) if index is None else view.values(x)[view.checked(index)]
        if not gradient:
            return values
        return values, coo_matrix(
            view.jacobian(x) if index is None else view.constraint_gradient(x, index), copy=True
        )

    def cons(self, x: ArrayLike, index: int | None = None, gradient: bool = False) -> Any:
        """As `scons`, dense."""
        result = self.scons(x, index, gradient)
        if result is None or not gradient:
            return result
        jacobian = dense(result[1])
        return result[0], jacobian if index is None else jacobian.ravel()

    def lag(self, x: ArrayLike, v: ArrayLike, gradient: bool = False) -> Any:
        """The Lagrangian, and with `gradient` also its gradient. None without constraints."""
        if not self.m:
            return None
        self.check_input_v(v)
        value = self.obj(x) + float(np.dot(np.asarray(v), self._view.values(x)))
        return (value, self._gradient_and_jacobian(x, v)[0]) if gradient else value

    def _gradient_and_jacobian(self, x: ArrayLike, v: ArrayLike | None) -> tuple[Vector, Matrix | None]:
        self._view.count("g", "cg")
        gradient = self._view.objective(x)[1]
        jacobian = self._view.jacobian(x) if self.m else None
        if v is not None:
            self.check_input_v(v)
        if v is not None and jacobian is not None:
            gradient += jacobian.T @ np.asarray(v, dtype=float)
        return gradient, jacobian

    def lagjac(self, x: ArrayLike, v: ArrayLike | None = None) -> Any:
        """`(g, J)`, where g is the objective's gradient, or with v the Lagrangian's."""
        gradient, jacobian = self._gradient_and_jacobian(x, v)
        return gradient, None if jacobian is None else dense(jacobian)

    def slagjac(self, x: ArrayLike, v: ArrayLike | None = None) -> Any:
        """As `lagjac`, sparse."""
        gradient, jacobian = self._gradient_and_jacobian(x, v)
        return _row(gradient), None if jacobian is None else coo_matrix(jacobian, copy=True)

    def jprod(self, p: ArrayLike, transpose: bool = False, x: ArrayLike | None = None) -> Vector | None:
        """Jp or J'p, with the Jacobian at x or else the last one. None without constraints."""
        if not self.m:
            return None
        (self.check_input_v if transpose else self.check_input_x)(p)
        if x is not None:
            self._view.count("cg")
            self._view.jacobian(x)
        if (jacobian := self._view.last_jacobian) is None:
            raise RuntimeError("no Jacobian has been evaluated yet: give x")
        product: Vector = (jacobian.T if transpose else jacobian) @ np.asarray(p, dtype=float)
        return product

    def sphess(self, x: ArrayLike, v: ArrayLike | None = None) -> Any:
        """The sparse Hessian of the Lagrangian. v is needed exactly where there are constraints."""
        if (v is None) != (self.m == 0):
            raise AssertionError("v must be given exactly where there are constraints; see also ihess")
        return coo_matrix(self._view.hessian(x, v))

    def hess(self, x: ArrayLike, v: ArrayLike | None = None) -> Any:
        """As `sphess`, dense."""
        return dense(self.sphess(x, v))

    def isphess(self, x: ArrayLike, cons_index: int | None = None) -> Any:
        """The sparse Hessian of the objective, or of one constraint."""
        return coo_matrix(self._view.single_hessian(x, cons_index))

    def ihess(self, x: ArrayLike, cons_index: int | None = None) -> Any:
        """As `isphess`, dense."""
        return dense(self._view.single_hessian(x, cons_index))

    def hprod(self, p: ArrayLike, x: ArrayLike | None = None, v: ArrayLike | None = None) -> Vector:
        """The Lagrangian's Hessian times p, at x and v or else where the last Hessian was."""
        view = self._view
        view.count("Hprod")
        if x is not None:
            view.count("H", "cH")
            view.last_hessian_point = view.point(x), view.multipliers(v)
        if view.last_hessian_point is None:
            raise RuntimeError("no Hessian has been evaluated yet: give x")
        point, y = view.last_hessian_point
        return view.variables.pick(self._problem.hessian_product(point, view.variables.spread(p), y))

    def gradhess(self, x: ArrayLike, v: ArrayLike | None = None, gradient_of_lagrangian: bool = True) -> Any:
        """`(g, H)`, or with constraints `(g, J, H)`."""
        self.check_input_v(v)
        g, jacobian = self.lagjac(x, v if gradient_of_lagrangian else None)
        return (g, jacobian, self.hess(x, v)) if self.m else (g, self.hess(x))

    def gradsphess(
        self, x: ArrayLike, v: ArrayLike | None = None, gradient_of_lagrangian: bool = True
    ) -> Any:
        """As `gradhess`, sparse."""
        self.check_input_v(v)
        g, jacobian = self.slagjac(x, v if gradient_of_lagrangian else None)
        return (g, jacobian, self.sphess(x, v)) if self.m else (g, self.sphess(x))

    def report(self) -> dict[str, float | None]:
        """How often each thing was evaluated, for constraints on average, rounded down; and the CPU times."""
        calls = self._view.calls
        return {
            **{key: calls[key] for key in ("f", "g", "H", "Hprod")},
            **{key: calls[key] // self.m if self.m else None for key in ("c", "cg", "cH")},
            "tsetup": self._setup_seconds,
            "trun": time.process_time() - self._ready,
        }
