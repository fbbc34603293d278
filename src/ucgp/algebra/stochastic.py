"""What a model says of its draws, its stages and its robust set, beyond its rows."""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.intervals import Ranged
from ucgp.algebra.segments import Array, Floats, Ints
from ucgp.algebra.symbols import Decision, Input, Symbol
from ucgp.algebra.uncertainty import ASYMMETRY, Definite


class Correlated(NamedTuple):
    """Random variables that a Gaussian copula joins."""

    atoms: Ints
    matrix: Symbol  # the correlations of their normal scores; only its symmetric part counts


class RiskCuts(NamedTuple):
    """Tangents to the risks of the groups of a joint level. The last three arrays are cuts x sides."""

    shares: Decision
    margins: Decision
    first: int  # the constraint that the first cut fills
    risk: float  # -log(level), of which the shares are
    groups: Ints
    tails: Floats
    points: Floats
    slopes: Floats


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
    intervals: tuple[Ranged, ...] = ()
    # Only in the problems of single rounds: the cuts of the joint level, or that it needs none.
    risk_cuts: RiskCuts | None = None
    per_row: bool = False

    @property
    def needs_cuts(self) -> bool:
        """Whether the problem is solved in rounds, since its own rows do not say all."""
        return bool(self.intervals) or (self.joint and self.risk_cuts is None and not self.per_row)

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
