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

    @property
    def success(self) -> bool:
        """Whether the status is `converged`."""
        return self.status == "converged"
