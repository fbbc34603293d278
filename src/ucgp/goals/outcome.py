"""What a plan does for each goal, and how the achievements move with the model's numbers."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ucgp._core.goals.solver import RowsAtPoint
from ucgp._core.tape.frame import Points
from ucgp.algebra.problem import NO_LEVEL
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import CONTENT, UNCERTAIN, Input, Values
from ucgp.errors import ModelError
from ucgp.goals.compiled import CompiledGoals
from ucgp.goals.solver import GoalSolver
from ucgp.program import Status
from ucgp.program.status import STATUSES
from ucgp.reductions.context import CompileContext
from ucgp.reductions.crisp import make_crisp
from ucgp.reductions.reached import beliefs_reached
from ucgp.solving.request import Request

_SMALL_STEP = 1e-6  # relative, for a difference of the rows at one plan
_LARGE_STEP = 1e-4  # for a difference of two solves


def levels_reached(compiled: CompiledGoals, given: Values, answers: Floats) -> Floats:
    """Points x rows: the probability or the belief with which each chance row holds; NaN for a crisp row."""
    reached, x = (answers[:, compiled.fields[name]].copy() for name in ("probability", "x"))
    rows = ((compiled.problem.row_levels[1:] != NO_LEVEL) & ~compiled.multiplied).nonzero()[0]
    if len(rows) and (planned := ~np.isnan(answers[:, 0])).any():
        with np.errstate(all="ignore"):
            design = compiled.at_design(given, x)
            found = beliefs_reached(compiled, design, 1 + rows, np.zeros(1))
        reached[:, rows] = np.where(planned, found, np.nan).T
    return reached


def rows_at(compiled: CompiledGoals, given: Values) -> RowsAtPoint:
    return RowsAtPoint(compiled.program, Points(compiled.context.tape, given, 1))


class GoalOutcome:
    """One solved point. Arrays of rows have a place for each constraint and each goal."""

    def __init__(
        self,
        solver: GoalSolver,
        given: Values,
        request: Request,
        solved: tuple[CompiledGoals, int, Floats] | None = None,
    ):
        self.solver, self.given, self.request = solver, given, request
        self.compiled, code, self._answer = solved or solver.solve(given, request)
        self.status: Status = STATUSES[code]

    def __getitem__(self, field: str) -> Floats:
        """A field of _core/goals/answer.pxd."""
        return self._answer[self.compiled.fields[field]]

    @property
    def has_plan(self) -> bool:
        return bool(np.isfinite(self["x"]).all() and not np.isnan(self["achievement"]).all())

    @cached_property
    def statuses(self) -> list[Status]:
        """Of the priorities that were reached."""
        return [STATUSES[int(code)] for code in self["stage_status"].tolist() if code == code]

    @property
    def prices(self) -> Floats:
        """Priorities x rows: each achievement's rate by each row's residual."""
        return self["stage_prices"].reshape(len(self.solver.problem.priorities), -1)

    @cached_property
    def design(self) -> Values:
        return self.compiled.at_design(self.given, self["x"][None])

    @cached_property
    def reached(self) -> Floats:
        return np.asarray(levels_reached(self.compiled, self.given, self._answer[None])[0])

    @cached_property
    def targets(self) -> Floats:
        """Each right-hand side at the plan, with its quantile at the goal's level if it is not crisp."""
        problem, context = self.solver.problem, self.compiled.context
        if not context.table.having(problem.targets.atoms, CONTENT).any():
            return context.evaluate(problem.targets, self.given)[:, 0]
        context = CompileContext(problem.symbols)
        context.load(self.given)
        with np.errstate(all="ignore"):
            crisp = make_crisp(context, replace(problem, constraints=problem.targets.scaled(-problem.sides)))
            return -problem.sides * context.evaluate(crisp.constraints, self.design)[:, 0] + 0.0

    @cached_property
    def values(self) -> Floats:
        """Each left-hand side at the plan; NaN for one that is not crisp and has an infinite target."""
        problem = self.solver.problem
        values: Floats = self.targets + problem.sides * self["margin"]
        if len(rows := np.isinf(self.targets).nonzero()[0]):
            left = (problem.constraints.scaled(problem.sides) + problem.targets).take(rows).simplified()
            crisp = ~left.elements_with(self.compiled.context.table.having(left.atoms, UNCERTAIN))
            values[rows] = np.where(crisp, self.compiled.evaluate(left, self.design)[:, 0], np.nan)
        return values

    def slopes(self, symbol: Input) -> Floats:
        """Priorities x elements: each achievement's derivative by an input."""
        problem = self.solver.problem
        rows, _ = problem.goal_rows.get(symbol.name.removesuffix(".target"), (slice(0), ()))
        is_target = symbol.name.endswith(".target") and np.array_equal(
            problem.targets.take(np.arange(problem.targets.size)[rows]).atoms, symbol.atoms()
        )
        if is_target and not self._pinned and not self.compiled.multiplied[rows].any():
            return -(problem.sides * self.prices)[:, rows] + 0.0
        current = self.compiled.evaluate(symbol.terms(), self.given)
        steps = np.where((current == 0) | np.isinf(current), 1.0, abs(current))
        return self._differences(symbol.first, current, range(symbol.size), steps)

    def level_slopes(self, overrides: Input, places: range) -> Floats:
        """The same by some of the rows' levels, which `overrides` sets."""
        assert self.solver.problem.levels is not None
        levels = self.compiled.evaluate(self.solver.problem.levels.terms(), self.given)
        return self._differences(overrides.first, levels, places, np.minimum(levels, 1 - levels))

    @property
    def _pinned(self) -> bool:
        return bool((self["stage_pinned"] == 1).any())

    def _differences(self, source: int, current: Floats, elements: range, steps: Floats) -> Floats:
        slopes = np.empty((len(self.solver.problem.priorities), len(elements)))
        for place, element in enumerate(elements):
            step = np.zeros_like(current)
            step[element] = steps[element]
            slopes[:, place] = self._along(source, current, step) / step[element]
        return slopes + 0.0

    def _along(self, source: int, current: Floats, step: Floats) -> Floats:
        # The prices know nothing of pins or of bounds.
        solves = self._pinned or source in self.compiled.behind_bounds
        size, measure = (_LARGE_STEP, self._achievement_at) if solves else (_SMALL_STEP, self._lagrangians_at)
        found, ways = [], []
        for way in (1.0, -1.0, 0.0):  # at the edge of what is allowed, the difference is one-sided
            try:
                found.append(measure(self.given | {source: current + way * size * step}))
            except ModelError:
                continue
            ways.append(way)
            if len(ways) == 2:
                return np.asarray((found[0] - found[1]) / (size * (ways[0] - ways[1])))
        return np.full(len(self.solver.problem.priorities), np.nan)

    def _achievement_at(self, given: Values) -> Floats:
        return GoalOutcome(self.solver, given, self.request.quiet().held_at(self["x"]))["achievement"]

    def _lagrangians_at(self, given: Values) -> Floats:
        """For each priority, what changes with the numbers as its achievement does, to first order."""
        beside, shortfalls = rows_at(self.solver.patterns.at(given), given), self["shortfall"] == 1
        found = self._deviations @ beside.weights
        for stage, (x, prices) in enumerate(zip(self._plans, self.prices, strict=True)):
            found[stage] += prices @ beside.residuals(x, prices != 0, shortfalls)
        return np.asarray(found)

    @property
    def _plans(self) -> Floats:
        return self["stage_x"].reshape(len(self.solver.problem.priorities), -1)

    @cached_property
    def _deviations(self) -> Floats:
        """Priorities x rows: those of each priority's own goals, at its own plan."""
        problem, rows, shortfalls = (
            self.solver.problem,
            rows_at(self.compiled, self.given),
            self["shortfall"] == 1,
        )
        own = [rows.residuals(x, problem.ranks == rank, shortfalls) for rank, x in enumerate(self._plans, 1)]
        return np.where(problem.equalities, np.abs(own), np.maximum(own, 0.0))
