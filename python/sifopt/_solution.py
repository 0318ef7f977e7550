"""What a solve returns."""

from dataclasses import dataclass

from ._types import Vector


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """The best point of a run, and what it cost. The fields are those of `sifopt solve --json`."""

    status: str
    method: str
    objective: float
    optimality: float
    infeasibility: float
    x: Vector
    y: Vector
    iterations: int
    successful_iterations: int
    evaluations: dict[str, int]
    factorizations: int
    seconds: float
    sense: str = "minimize"
    #: For a maximization, the negative of `objective`.
    maximum: float | None = None
    #: The constraints' violations, each times its multiplier, summed and divided by 1 + |f|.
    weighted_infeasibility: float = 0.0
    #: Of the constraints' violations: for equations with no solution, the error of the best fit found.
    sum_of_squares: float = 0.0
    #: The optimal value that the file claims, where one clearly belongs to this size.
    known_objective: float | None = None

    @property
    def success(self) -> bool:
        """Whether the status is `converged`."""
        return self.status == "converged"
