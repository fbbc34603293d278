"""What a sweep needs of the thing that it solves. Ordinary models and goal programs both offer it."""

from collections.abc import Iterable
from typing import Protocol

from ucgp.algebra.symbols import Values
from ucgp.expressions.settings import ModelInputs
from ucgp.results.solution import Solution
from ucgp.sweeps.columns import Block, Column


class PointSolver(Protocol):
    """It must pickle, to reach the workers of an executor."""

    name: str | None
    settings: ModelInputs  # names the inputs that may vary
    columns: list[Column]  # the first is the one to plot
    terms: int  # about how many numbers a point takes while it is solved

    def identity(self) -> object:
        """All that defines the answers, for `fingerprint`."""

    def check(self, probes: Iterable[Values]) -> None:
        """Raises ModelError if the model itself is wrong, judging by a few of the points."""

    def solution(self, given: Values) -> Solution:
        """Of one point, as `Model.solve` gives it."""

    def solve(self, given: Values, block: Block, threads: int | None) -> None:
        """Fills in the points that are valid. Neighbours follow each other, and every input is finite."""
