"""What a plan does for each goal, and how the achievements move with the model's numbers."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.problem import NO_LEVEL
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import CONTENT, UNCERTAIN, Input
from ucgp.errors import ModelError
from ucgp.goals.curves import Curves, Gauge, Point
from ucgp.goals.entries import totals
from ucgp.goals.excesses import HARD, MET
from ucgp.goals.holding import deviations_at, row_sizes
from ucgp.goals.reading import Reading
from ucgp.goals.sequence import Sequence
from ucgp.program.settings import TOLERANCE, checked_search, checked_settings
from ucgp.reductions.context import CompileContext
from ucgp.reductions.crisp import make_crisp
from ucgp.reductions.formula import Formula, Values
from ucgp.reductions.reached import beliefs_reached
from ucgp.reductions.steps import Call, run_forward

_SMALL_STEP = 1e-6  # relative, for a difference of the rows at one plan
_LARGE_STEP = 1e-4  # for a difference of two solves


class GoalOutcome:
    """One solve. Arrays of rows have a place for each constraint and each goal."""

    def __init__(self, reading: Reading, method: str, options: dict[str, Any], x0: Floats | None):
        checked_settings(
            method,
            options.get("tolerance", TOLERANCE),
            options.get("time_limit"),
            options.get("max_iterations"),
        )
        checked_search(None, None, options.get("starts"), options.get("seed", 0))  # type: ignore[arg-type]
        self.reading, self.method, self.options = reading, method, options | {"log": False}
        self.problem: GoalProblem = reading.problem
        self.excesses = reading.excesses
        with np.errstate(all="ignore"):
            self.ending = Sequence(reading, method, options, x0).run()
        self.x = self.ending.x
        self.has_plan = bool(np.isfinite(self.x).all())

    @cached_property
    def design(self) -> Values:
        return self.reading.at_design(self.reading.context.values, self.x[None])

    @cached_property
    def margins(self) -> Floats:
        """Each row's excess in its own units, at its level; 0 where that is within the tolerance."""
        with np.errstate(all="ignore"):
            values, sizes = self._point.values, row_sizes(self.excesses, self._point.curves.gauge, self.x)
        return np.where(abs(values) <= MET * sizes, 0.0, values) if self.has_plan else values + np.nan

    @cached_property
    def probabilities(self) -> Floats:
        """That each row with a random variable beside a decision variable holds; NaN for the others."""
        found = np.full(self.excesses.size, np.nan)
        for row in self.excesses.chances if self._point.finite else ():
            found[row] = self._point.probability(row)
        return found

    @cached_property
    def reached(self) -> Floats:
        """The probability or the belief with which each chance row holds; NaN for a crisp row."""
        reached = self.probabilities.copy()
        rows = ((self.problem.row_levels[1:] != NO_LEVEL) & ~self.excesses.multiplied).nonzero()[0]
        if len(rows) and self.has_plan:
            with np.errstate(all="ignore"):
                reached[rows] = beliefs_reached(self.reading, self.design, 1 + rows, np.zeros(1))
        return reached

    @cached_property
    def under_and_over(self) -> tuple[Floats, Floats]:
        """By how much each value is below its target and above it, or each probability its level."""
        gaps = (self.probabilities - self.excesses.levels) * (self.margins != 0)
        gaps = np.where((self.margins == 0) & (self.probabilities == 1), 1 - self.excesses.levels, gaps)
        gaps = np.where(self.excesses.in_probability, gaps, self.problem.sides * self.margins)
        return np.maximum(-gaps, 0.0) + 0.0, np.maximum(gaps, 0.0) + 0.0

    @cached_property
    def deviations(self) -> Floats:
        excesses = self.excesses
        return np.where(excesses.in_probability, self.under_and_over[0], excesses.deviations(self.margins))

    @cached_property
    def achievement(self) -> Floats:
        weights = self.excesses.weights
        weighted = np.where(weights > 0, weights * self.deviations, 0.0 if self.has_plan else np.nan)
        return totals(self.excesses.ranks, weighted, len(self.problem.priorities) + 1)[1:]

    @cached_property
    def targets(self) -> Floats:
        """Each right-hand side at the plan, with its quantile at the goal's level if it is not crisp."""
        problem, table = self.problem, self.reading.context.table
        if not table.having(problem.targets.atoms, CONTENT).any():
            return self.reading.context.value_of(problem.targets)
        with np.errstate(all="ignore"):
            context = CompileContext(problem.symbols, self.reading.given)
            sums = make_crisp(
                context, replace(problem, constraints=problem.targets.scaled(-problem.sides))
            ).constraints
            values = context.values | {block.first: self.design[block.first] for block in problem.decisions}
            run_forward(
                [Call(each, context.table) for each in context.late if not each.traits & UNCERTAIN], values
            )
            return -problem.sides * Formula(sums, context.table)(values)[:, 0] + 0.0

    def slopes(self, symbol: Input) -> Floats:
        """Priorities x elements: each achievement's derivative by an input."""
        rows, _ = self.problem.goal_rows.get(symbol.name.removesuffix(".target"), (slice(0), ()))
        is_target = symbol.name.endswith(".target") and np.array_equal(
            self.problem.targets.take(np.arange(self.excesses.size)[rows]).atoms, symbol.atoms()
        )
        if is_target and not self._pinned and not self.excesses.multiplied[rows].any():
            return (
                np.array([-(self.problem.sides * level.prices)[rows] for level in self.ending.levels]) + 0.0
            )
        current = self.reading.context.values[symbol.first]
        return self._differences(
            symbol.first, current, range(symbol.size), np.where(current == 0, 1.0, abs(current))
        )

    def level_slopes(self, overrides: Input, places: range) -> Floats:
        """The same by some of the rows' levels, which `overrides` sets."""
        assert self.problem.levels is not None
        levels = self.reading.context.values[self.problem.levels.first]
        return self._differences(overrides.first, levels, places, np.minimum(levels, 1 - levels))

    @property
    def _pinned(self) -> bool:
        return any(level.pinned for level in self.ending.levels)

    def _differences(self, source: int, current: Floats, elements: range, steps: Floats) -> Floats:
        slopes = np.empty((len(self.problem.priorities), len(elements)))
        for place, element in enumerate(elements):
            step = np.zeros_like(current)
            step[element] = steps[element]
            slopes[:, place] = self._along(source, current, step) / step[element]
        return slopes + 0.0

    def _along(self, source: int, current: Floats, step: Floats) -> Floats:
        pinned = self._pinned
        size, found, ways = _LARGE_STEP if pinned else _SMALL_STEP, [], []
        for way in (1.0, -1.0, 0.0):  # at the edge of what is allowed, the difference is one-sided
            try:
                beside = Reading(self.problem, self.reading.given | {source: current + way * size * step})
            except ModelError:
                continue
            with np.errstate(all="ignore"):
                found.append(
                    GoalOutcome(beside, self.method, self.options, self.x).achievement
                    if pinned
                    else self._lagrangians(beside)
                )
            ways.append(way)
            if len(ways) == 2:
                return np.asarray((found[0] - found[1]) / (size * (ways[0] - ways[1])))
        return np.full(len(self.problem.priorities), np.nan)

    def _lagrangians(self, beside: Reading) -> Floats:
        """For each priority, what changes with the numbers as its achievement does, to first order."""
        excesses, gauge = beside.excesses, replace(self.ending.gauge, levels=beside.excesses.levels)
        found = []
        for rank, level in enumerate(self.ending.levels, HARD + 1):
            rows, priced = excesses.ranks == rank, level.prices != 0
            values = Point(Curves(excesses, priced, gauge), level.x).values
            deviations = deviations_at(self.excesses, self.ending.gauge, rows, level.x)
            found.append(level.prices[priced] @ values[priced] + excesses.weights[rows] @ deviations[rows])
        return np.array(found)

    @cached_property
    def _point(self) -> Point:
        excesses = self.excesses
        with np.errstate(all="ignore"):
            return Point(
                Curves(excesses, excesses.curved, Gauge(excesses.levels, excesses.curved & False)), self.x
            )
