"""What a solve returns."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.result_fields import ResultFields
from ucgp.errors import ModelError
from ucgp.program.derivatives import Gradient, Point, pull_back, push_forward, weigh_shapes
from ucgp.program.diagnosis import Conflict, crossed_bounds, find_conflict, find_farthest, find_runaway
from ucgp.program.program import Floats, Program
from ucgp.program.settings import METHOD_NAMES
from ucgp.program.status import SOLVED_CODES, STATUSES, Status, statuses_of


class Work(NamedTuple):
    """What a solve did, its auxiliary programs included."""

    iterations: int  # of the interior-point method
    rounds: int  # of cuts
    cuts: int
    pivots: int
    newton_steps: int


class Result(ResultFields):
    """One solve's status, point and duals. It shares no memory with its solver."""

    objective: float
    x: Floats
    term_weights: Floats  # d objective / d log|coefficient|, over |objective| unless that is 0
    multipliers: Floats  # each plain row's sum of weights
    gap: float  # between the objective and the dual bound, relative
    violation: float  # of the worst row, relative
    bound: float  # proved to be at most the minimum

    @property
    def status(self) -> Status:
        return STATUSES[self._code]

    @property
    def method(self) -> str:
        """The method that gave the answer; "newton" is a warm start that needed no other."""
        return METHOD_NAMES[self._method]

    @property
    def work(self) -> Work:
        return Work(*self._work)

    @property
    def nodes(self) -> int:
        """Of the tree search, if there was one."""
        return self._tree[0] if self._tree else 0

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the tree search."""
        return bool(self._tree and self._tree[1])

    @property
    def needs_bounds(self) -> tuple[int, ...]:
        """The variables for want of whose bounds nothing was proved."""
        return tuple(np.flatnonzero(self._tree[2]).tolist()) if self._tree else ()

    @cached_property
    def program(self) -> Program:
        """The program with the coefficients and bounds that were solved for. Crossed bounds make none."""
        return self._program._with(coefficients=self._coefficients, lower=self._lower, upper=self._upper)

    @property
    def _lower_and_upper_multipliers(self) -> tuple[Floats, Floats]:
        return self._bound_multipliers or (np.zeros(len(self.x)), np.zeros(len(self.x)))

    @property
    def bound_multipliers(self) -> Floats:
        """For each variable: positive at its upper bound, negative at its lower one."""
        lower, upper = self._lower_and_upper_multipliers
        return upper - lower

    @cached_property
    def conflict(self) -> Conflict | None:
        """For an infeasible program, a small set of constraints that cannot hold together."""
        if self.status != Status.INFEASIBLE:
            return None
        lower = self._program.lower if self._lower is None else self._lower
        upper = self._program.upper if self._upper is None else self._upper
        if (lower > upper).any():
            return crossed_bounds(lower, upper)
        if np.isnan(self.multipliers).any():  # a tree's proof has a different set in each leaf
            return None
        multipliers = (self.multipliers, *self._lower_and_upper_multipliers)
        return find_conflict(self.program, multipliers, 1 + self.violation)

    @cached_property
    def runaway(self) -> dict[int, float]:
        """For an unbounded or unattained program, the variables that tend to 0 or inf, and which."""
        if self.status not in (Status.UNBOUNDED, Status.UNATTAINED):
            return {}
        if self._essential_terms is None or not self.program.is_geometric:
            return find_farthest(self.x)
        return find_runaway(self.program, self._essential_terms)

    def derivatives(
        self,
        changes: ArrayLike | None = None,
        *,
        shapes: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> Floats:
        """d log x for each row of changes in the logs of the coefficients, while the tight rows stay so.

        `shapes` are changes in the shapes, and `lower` and `upper` in the logs of the bounds.
        """
        given = {"changes": changes, "shapes": shapes, "lower": lower, "upper": upper}
        return push_forward(self._program, self._optimum(), given)

    def gradient(self, seed: ArrayLike) -> Gradient:
        """The slopes of `seed @ log(x)` by all that `derivatives` can change, for the cost of one change."""
        return pull_back(self._program, self._optimum(), seed)

    @cached_property
    def shape_weights(self) -> Floats:
        """For each term, d objective / d shape, in the units of `term_weights`."""
        return weigh_shapes(self._program, self._optimum())

    def _optimum(self) -> Point:
        if not self.status.solved:
            raise ModelError(f"a result with the status {self.status} has no derivatives")
        return (
            self._coefficients,
            None,
            self._lower,
            self._upper,
            self.x,
            self.term_weights,
            self.bound_multipliers,
        )

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective:.10g}>"


class Batch:
    """The results of many points as arrays, a row for each point, in the order given."""

    def __init__(
        self,
        codes: NDArray[np.uint8],
        objective: Floats,
        gap: Floats,
        x: Floats,
        term_weights: Floats | None = None,
        multipliers: Floats | None = None,
        bound_multipliers: Floats | None = None,
        *,
        bound: Floats | None = None,
    ) -> None:
        self.codes = codes  # each status's place in Status
        self.objective = objective
        self.gap = gap
        self.bound = np.full(len(codes), -np.inf) if bound is None else bound
        self.x = x
        self.term_weights = term_weights
        self.multipliers = multipliers
        self.bound_multipliers = bound_multipliers

    @cached_property
    def status(self) -> NDArray[np.object_]:
        return statuses_of(self.codes)

    @property
    def solved(self) -> NDArray[np.bool_]:
        return self.codes < SOLVED_CODES

    def __len__(self) -> int:
        return len(self.codes)

    def __repr__(self) -> str:
        return f"<Batch: {np.count_nonzero(self.solved)} of {len(self)} points solved>"
