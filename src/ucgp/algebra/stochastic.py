"""What a model says of its draws, its stages and its robust set, beyond its rows."""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Array, Ints
from ucgp.algebra.symbols import Decision, Input, Symbol
from ucgp.algebra.uncertainty import ASYMMETRY, Definite


class Correlated(NamedTuple):
    """Random variables that a Gaussian copula joins."""

    atoms: Ints
    matrix: Symbol  # the correlations of their normal scores; only its symmetric part counts


class Stochastic(NamedTuple):
    level: Input  # the model's own
    followers: Ints  # the rows that take that level, numbered as in `Problem`
    joint: bool = False
    recourse: tuple[Decision, ...] = ()
    samples: int | None = None
    seed: int = 0  # unless a solve gives another
    objective_tail: float | None = None
    budget: Symbol | None = None
    radius: Symbol | None = None
    copula: tuple[Correlated, ...] = ()  # groups that are independent of each other
    is_listed: bool = False  # whether the model has listed scenarios

    @property
    def is_staged(self) -> bool:
        """Whether the model is solved over scenarios, whatever exact forms its rows have."""
        return bool(self.recourse) or self.is_listed or self.objective_tail is not None


class ValidCorrelation(Definite):
    """Has a value where a square matrix is a correlation matrix. Reductions find the copula by it."""

    def __init__(self, name: str, group: Correlated):
        super().__init__(name, group.matrix)
        self.group = group

    def compute(self, *arguments: Array) -> Array:
        unit = (abs(np.real(arguments).diagonal() - 1) <= ASYMMETRY).all(axis=1)
        return np.where(unit, super().compute(*arguments), np.nan)

    def complaint(self, index: int, arguments: list[float]) -> str:
        return f"{self.name} must be symmetric and positive semidefinite, with 1 on its diagonal"
