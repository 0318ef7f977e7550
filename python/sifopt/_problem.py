"""A problem, with its values and derivatives."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _copies, _native
from ._errors import SifWarning
from ._solution import Solution
from ._sparse import Layout
from ._types import AnyPath, Json, Vector

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    Matrix = csr_array[np.float64]


def load(
    problem: AnyPath,
    parameters: Mapping[str, float | str] | None = None,
    /,
    *,
    dialect: Literal["sif", "mps"] | None = None,
    derivatives: Literal["auto", "file"] = "auto",
    literals: Literal["fortran", "double"] = "fortran",
    elements: Literal["groups", "split"] = "groups",
    threads: int | None = None,
    cache: bool = True,
    limits: Mapping[str, float] | None = None,
    **named_parameters: float | str,
) -> Problem:
    """Read a SIF, MPS or `.sifb` file, or find a name as the command line does.

    A name is looked for in the current folder, `$MASTSIF`, the fetched collections and the examples.

    The file's parameters are keywords, as in `load("GENROSE", N=1000)`, or a mapping where their names
    are not Python's, as in `load("SROSENBR", {"N/2": 50})`. The options are those of the command line.

    Raises `SifError` if the problem is not found or not valid.
    """
    given = {**(parameters or {}), **named_parameters}
    reading = {
        "parameters": [
            (name, str(value if isinstance(value, str) else parameter_value(value)))
            for name, value in given.items()
        ],
        "dialect": dialect,
        "literals": literals,
        "limits": [(name, int(value)) for name, value in (limits or {}).items()],
        "no_cache": not cache,
    }
    evaluating = {"derivatives": derivatives, "elements": elements, "threads": threads}
    native, messages = _native.load(problem, reading, evaluating)
    _warn(messages)
    return Problem(native, given)


def parameter_value(value: float | str) -> float:
    """Any number, or Fortran's spelling of one, as a `float`; or as an `int` if it is whole, as 1e6 is."""
    number = float(str(value).upper().replace("D", "E"))
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, SifWarning, stacklevel=3)


def _restore(encoded: bytes, evaluating: Json, given: Json) -> Problem:
    return Problem(_native.from_bytes(encoded, evaluating), given)


class Problem:
    """Minimize f(x) subject to `lower <= x <= upper` and `constraint_lower <= c(x) <= constraint_upper`.

    `load` makes one. Variables and constraints are in the order of the file, and the Lagrangian is
    f + y'c. A problem never changes: threads may share it, and it pickles without its file.
    """

    __module__ = "sifopt"

    def __init__(self, native: _native.Problem, given: Json) -> None:
        self._native = native
        self._given_parameters = given
        #: What `sifopt info --json` gives.
        self.info: Json = native.information()
        self.name: str = self.info["name"]
        self.kind: str = self.info["kind"]
        self.classification: str | None = self.info["classification"]
        #: `"maximize"` where the file asks for a maximum. f is then the negative of the file's objective.
        self.sense: str = self.info.get("sense", "minimize")
        self.n: int = self.info["n"]
        self.m: int = self.info["m"]
        #: The value of each of the file's parameters.
        self.parameters: dict[str, float] = {name: p["value"] for name, p in self.info["parameters"].items()}
        #: The optimal values that the file's comments claim, each with its `value`, `label` and `applies`.
        self.known_objectives: list[Json] = self.info["known_objectives"]
        #: The one that clearly belongs to this size, if there is one.
        self.known_objective: float | None = next(
            (known["value"] for known in self.known_objectives if known["applies"]), None
        )
        self._variables = native.variable_arrays()
        self._constraints = native.constraint_arrays()
        self._no_multipliers = np.zeros(self.m)

    def __repr__(self) -> str:
        return f"<sifopt.Problem {self.name}: {self.kind}, n={self.n}, m={self.m}>"

    def __reduce__(self) -> tuple[Callable[..., Problem], tuple[bytes, Json, Json]]:
        return _restore, (*self._native.state(), self._given_parameters)

    @property
    def x0(self) -> Vector:
        """The file's start, even where it lies outside the bounds. Like every array here, it is a copy."""
        return _copies.of_start("x0", self._variables[0])

    @property
    def lower(self) -> Vector:
        """The variables' lower bounds, `-inf` where there is none."""
        return _copies.of_bounds("lower", self._variables[1])

    @property
    def upper(self) -> Vector:
        """The variables' upper bounds, `inf` where there is none."""
        return _copies.of_bounds("upper", self._variables[2])

    @property
    def y0(self) -> Vector:
        """The file's start for the multipliers."""
        return _copies.of_start("y0", self._constraints[0])

    @property
    def constraint_lower(self) -> Vector:
        """The constraints' lower bounds."""
        return _copies.of_bounds("constraint_lower", self._constraints[1])

    @property
    def constraint_upper(self) -> Vector:
        """The constraints' upper bounds."""
        return _copies.of_bounds("constraint_upper", self._constraints[2])

    @cached_property
    def variable_names(self) -> tuple[str, ...]:
        """The name of each variable."""
        return tuple(self._native.variable_names())

    @cached_property
    def constraint_names(self) -> tuple[str, ...]:
        """The name of each constraint."""
        return tuple(self._native.constraint_names())

    def objective(self, x: ArrayLike) -> float:
        """f(x), which is 0 where the problem has no objective."""
        return self._native.value(x)

    def gradient(self, x: ArrayLike) -> Vector:
        """The objective's gradient."""
        return self._native.gradient(x)[1]

    def objective_and_gradient(self, x: ArrayLike) -> tuple[float, Vector]:
        """Both, for the price of the gradient."""
        return self._native.gradient(x)

    def constraints(self, x: ArrayLike) -> Vector:
        """c(x)."""
        return self._native.constraints(x)

    def jacobian(self, x: ArrayLike) -> Matrix:
        """The constraints' m by n Jacobian. Its pattern does not depend on x."""
        return self._jacobian_layout.fill(self._native.jacobian(x)[1])

    def hessian(self, x: ArrayLike, y: ArrayLike | None = None, *, weight: float = 1.0) -> Matrix:
        """Both triangles of the Hessian of `weight * f + y'c`; without y, of the objective."""
        return self._hessian_layout.fill(
            self._native.hessian(x, weight, self._no_multipliers if y is None else y)
        )

    def hessian_product(
        self, x: ArrayLike, v: ArrayLike, y: ArrayLike | None = None, *, weight: float = 1.0
    ) -> Vector:
        """`hessian(x, y) @ v`, without forming the matrix. Further products at one point are cheaper."""
        return self._native.product(x, weight, self._no_multipliers if y is None else y, v)

    def residuals(self, x: ArrayLike) -> Vector:
        """For a system of equations, their errors. Else r(x), where the objective is the sum of the r_i^2.

        Raises `SifError` unless the file writes the objective as a sum of squares.
        """
        return self._least_squares.constraints(x) - self._residual_targets

    def residual_jacobian(self, x: ArrayLike) -> Matrix:
        """The Jacobian of `residuals`. Its pattern does not depend on x."""
        return self._residual_layout.fill(self._least_squares.jacobian(x)[1])

    def nusetup(self) -> Matrix:
        """The p by n element-variable matrix: 1 where an element of the objective uses a variable."""
        return self._element_layout.fill(np.ones(len(self._element_layout.columns)))

    def nufn(self, x: ArrayLike) -> Vector:
        """The p elemental values, whose sum is the objective."""
        return self._native.nufn(x)

    def nugr(self, x: ArrayLike) -> Matrix:
        """The elemental gradients, a row each."""
        return self._element_layout.fill(self._native.nugr(x))

    def nuprd(self, x: ArrayLike, v: ArrayLike) -> Matrix:
        """Each elemental Hessian times v, a row each."""
        return self._element_layout.fill(self._native.nuprd(x, v))

    def solve(
        self,
        x0: ArrayLike | None = None,
        y0: ArrayLike | None = None,
        *,
        callback: Callable[[SimpleNamespace], object] | None = None,
        **settings: float | str | bool | None,
    ) -> Solution:
        """Minimize, from the file's start or from `x0` and `y0`.

        The settings are the options of `sifopt solve`, with underscores: `method`, `tolerance`,
        `max_iterations`, `time_limit` and so on. `callback` gets each iteration, with the fields of
        `--trace` and `x`; if it returns a true value, the run stops with the status `interrupted`.
        """
        plain = {
            name: value.item() if isinstance(value, np.generic) else value for name, value in settings.items()
        }
        if isinstance(count := plain.get("max_iterations"), float):
            plain["max_iterations"] = parameter_value(count)
        fields, messages = self._native.solve(
            self._variables[0] if x0 is None else x0,
            self._constraints[0] if y0 is None else y0,
            {name: value for name, value in plain.items() if value is not None},
            None if callback is None else lambda iteration: callback(SimpleNamespace(**iteration)),
        )
        _warn(messages)
        fields["sense"] = self.sense
        fields["known_objective"] = self.known_objective
        fields["maximum"] = 0.0 - fields["objective"] if self.sense == "maximize" else None
        return Solution(**{field.name: fields[field.name] for field in dataclasses.fields(Solution)})

    def to_scipy(self, method: str = "trust-constr") -> dict[str, Any]:
        """The arguments for `scipy.optimize.minimize(**problem.to_scipy())`, with bounds and constraints.

        They hold the derivatives that `method` uses. Raises `ValueError` if it cannot take the problem.
        """
        from ._scipy import arguments  # Importing scipy.optimize takes longer than most solves.

        return arguments(self, method)

    def to_least_squares(self, method: str = "trf") -> dict[str, Any]:
        """The arguments for `scipy.optimize.least_squares(**problem.to_least_squares())`, with the bounds.

        SciPy's `cost` is half the sum of squares. Each fixed variable adds a residual that stays 0.
        """
        from ._least_squares import arguments

        return arguments(self, method)

    def to_cyipopt(self) -> dict[str, Any]:
        """The arguments for `cyipopt.Problem(**problem.to_cyipopt())`, with sparse exact derivatives."""
        from ._cyipopt import arguments

        return arguments(self)

    @cached_property
    def _least_squares(self) -> _native.Problem:
        return self._native.least_squares()

    @cached_property
    def _residual_targets(self) -> Vector:
        return self._least_squares.constraint_arrays()[1]

    @cached_property
    def _residual_layout(self) -> Layout:
        return Layout.of_rows(self.n, *self._least_squares.jacobian_pattern())

    @cached_property
    def _jacobian_layout(self) -> Layout:
        return Layout.of_rows(self.n, *self._native.jacobian_pattern())

    @cached_property
    def _element_layout(self) -> Layout:
        return Layout.of_rows(self.n, *self._native.nusetup())

    @cached_property
    def _hessian_layout(self) -> Layout:
        rows, columns = self._native.hessian_pattern()
        return Layout.of_triangle(self.n, rows, columns)
