"""`Model`: an objective, constraints and levels, with every way to solve them."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, Literal

import numpy as np

from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Input
from ucgp.errors import ModelError
from ucgp.expressions.assembly import assemble, named_constraints
from ucgp.expressions.checks import checked_name, fitted, level_values, numbers, unknown_name
from ucgp.expressions.distributed import Distributed
from ucgp.expressions.expression import Constraint, Expression, Operand, as_expression
from ucgp.expressions.goal import Goal, assemble_goals, named_goals
from ucgp.expressions.leaves import Parameter, Variable, expression_of, plain, variable_of
from ucgp.expressions.settings import Settings
from ucgp.fronts.methods import Trading
from ucgp.program import Program
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.formula import Values
from ucgp.results.goal_solution import GoalSolution, GoalSolver
from ucgp.results.solution import Solution
from ucgp.solving.run import Patterns, Request, solve_point
from ucgp.sweeps.goals import GoalSweep
from ucgp.sweeps.point_solver import PointSolver


class Model(Trading):
    """A geometric or signomial program, with crisp, uncertain or random coefficients. It is never changed.

    Give one of `minimize`, `maximize` and `objectives` (by name, all minimised, with `weights`), or none
    to find any feasible point. `level` is the belief, or probability, with which each chance constraint
    must hold, unless `chance` gave it its own. The objective is an expected value, or with `objective_level`
    the best value reached at that level; "level" ties that to `level`. `variables` and `parameters` fix an
    order, and may list some that no expression holds.

    `goals`, a list of `Goal` or a dictionary by name, take the place of an objective.
    """

    def __init__(
        self,
        minimize: Operand | None = None,
        constraints: Mapping[str, Any] | Iterable[Any] | Constraint | None = None,
        *,
        maximize: Operand | None = None,
        objectives: Mapping[str, Operand] | None = None,
        weights: Mapping[str, float] | None = None,
        goals: Mapping[str, Any] | Iterable[Any] | Goal | None = None,
        level: float | None = None,
        objective_level: float | Literal["level"] | None = None,
        name: str | None = None,
        variables: Iterable[Variable] | None = None,
        parameters: Iterable[Parameter | Distributed] | None = None,
        x0: Mapping[Any, Any] | None = None,
    ):
        self.name = name
        self._level = None if level is None else _scalar_level(level, "the level")
        self._objectives = _named_objectives(minimize, maximize, objectives)
        self._constraints = named_constraints(constraints)
        settings = self._settings = Settings(self._level)
        if objectives is not None:
            settings.objectives = list(self._objectives)
            settings.weights = Input("weights", np.ones(len(self._objectives))).numbered()
        shared = expression_of(settings.level)
        if objective_level is None or (isinstance(objective_level, str) and objective_level == "level"):
            own = None if objective_level is None else shared
        else:
            own = as_expression(_scalar_level(objective_level, 'objective_level (a number, or "level")'))
        declared = [
            *_declared(variables, "variables", (Variable,)),
            *_declared(parameters, "parameters", (Parameter, Distributed)),
        ]
        sense = 1.0 if maximize is None else -1.0
        self._goals = named_goals(goals)
        self._goal_solver: GoalSolver | None = None
        problem: Problem
        if self._goals:
            if any(each is not None for each in (minimize, maximize, objectives, objective_level)):
                raise ModelError("a model takes goals or an objective, not both")
            problem = assemble_goals(self._goals, self._constraints, declared, shared, settings)
            self._goal_solver = GoalSolver(problem)
        else:
            problem = assemble(self._objectives, sense, own, self._constraints, declared, shared, settings)
        self._patterns = Patterns(problem)
        settings.adopt_weights(weights)
        self._x0: dict[str, Floats] = {}
        self._x0 = self._starts(x0)

    @property
    def level(self) -> float | None:
        return self._level

    @property
    def variables(self) -> dict[str, Variable]:
        return {symbol.name: variable_of(symbol) for symbol in self._patterns.problem.decisions}

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter, the distributions' arguments among them."""
        return {name: plain(symbol.value, symbol.shape) for name, symbol in self._settings.parameters.items()}

    @property
    def constraints(self) -> Mapping[str, Constraint]:
        return MappingProxyType(self._constraints)

    @property
    def goals(self) -> Mapping[str, Goal]:
        return MappingProxyType(self._goals)

    def solve(
        self,
        level: float | None = None,
        weights: Mapping[str, float] | None = None,
        method: str = "auto",
        *,
        tolerance: float | None = None,
        time_limit: float | None = None,
        max_iterations: int | None = None,
        log: Any = False,
        x0: Mapping[Any, Any] | None = None,
        starts: int | None = None,
        seed: int | None = None,
        levels: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        **by_name: Any,
    ) -> Solution:
        """Solves with these values in the place of the model's own. `levels` is by constraint."""
        self._settings.check_keywords(by_name, self.solve)
        given = self._given(level, weights, levels, parameters, by_name)
        options = {
            "tolerance": tolerance,
            "time_limit": time_limit,
            "max_iterations": max_iterations,
            "log": log,
            "starts": starts,
            "seed": seed,
        }
        request = Request(method, {key: v for key, v in options.items() if v is not None}, self._design(x0))
        if solver := self._goal_solver:
            return GoalSolution(solver.solve(solver.reading(given), request), self._settings, self.name)
        return Solution(solve_point(self._patterns, given, request), self._settings, request, self.name)

    def crisp(
        self,
        level: float | None = None,
        weights: Mapping[str, float] | None = None,
        *,
        levels: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        **by_name: Any,
    ) -> Program:
        """The program that these values give, with its variables and rows named."""
        if self._goals:
            raise ModelError("a goal program is a sequence of programs, so it has no one crisp program")
        return Compiled(
            self._patterns.problem, self._given(level, weights, levels, parameters, by_name)
        ).program

    def __repr__(self) -> str:
        problem = self._patterns.problem
        title = f" {self.name!r}" if self.name else ""
        count = sum(block.size for block in problem.decisions)
        return f"<Model{title}: {count} variables, {problem.constraints.size} constraints>"

    def _point_solver(
        self, request: Request, sensitivities: bool | list[str], derivatives: list[str]
    ) -> PointSolver:
        if solver := self._goal_solver:
            return GoalSweep(solver, self._settings, request, self.name, sensitivities, derivatives)
        return super()._point_solver(request, sensitivities, derivatives)

    def _given(
        self, level: Any, weights: Any, levels: Any, parameters: Any, by_name: dict[str, Any]
    ) -> Values:
        if isinstance(parameters, Mapping):
            parameters = {_name_of(key): value for key, value in parameters.items()}
            if twice := parameters.keys() & by_name.keys():
                raise ModelError(f"parameter {twice.pop()} is given twice")
            parameters |= by_name
        return self._settings.at_point(level, weights, by_name if parameters is None else parameters, levels)

    def _starts(self, x0: Mapping[Any, Any] | None) -> dict[str, Floats]:
        if x0 is None:
            return self._x0
        if not isinstance(x0, Mapping):
            raise ModelError(f"x0 must be a dictionary by variable, not this {type(x0).__name__}")
        blocks = {block.name: block for block in self._patterns.problem.decisions}
        starts = dict(self._x0)
        for key, value in x0.items():
            if (name := _name_of(key)) not in blocks:
                raise ModelError(f"x0 names an {unknown_name(name, 'variable', blocks)}")
            start = starts[name] = fitted(
                numbers(value, f"x0 of {name}"), blocks[name].shape, f"x0 of {name}"
            )
            if ((start < 0) | ((start == 0) & ~blocks[name].zero_allowed)).any():
                raise ModelError(f"x0 of {name} must be positive, not {start.min():g}")
        return starts

    def _design(self, x0: Mapping[Any, Any] | None) -> Floats | None:
        """A start within the bounds, with NaN for the variables that have none."""
        if not (starts := self._starts(x0)):
            return None
        blocks = self._patterns.problem.decisions
        return np.concatenate([np.clip(starts.get(b.name, np.nan), b.lower, b.upper) for b in blocks])


def _name_of(key: Any) -> Any:
    return key.name if isinstance(key, Variable | Parameter) else key


def _scalar_level(level: Any, what: str) -> float:
    return float(fitted(level_values(level, what), (), what)[0])


def _named_objectives(minimize: Any, maximize: Any, objectives: Any) -> dict[str, Expression]:
    chosen = [value for value in (minimize, maximize, objectives) if value is not None]
    if len(chosen) > 1:
        raise ModelError("a model takes only one of minimize, maximize and objectives")
    if objectives is None:
        objectives = {"objective": chosen[0] if chosen else 0.0}
    elif not isinstance(objectives, Mapping) or not objectives:
        raise ModelError("objectives must be a dictionary of one or more expressions by name")
    named = {checked_name(name, "an objective"): as_expression(value) for name, value in objectives.items()}
    for name, value in named.items():
        if value.size != 1:
            title = "the objective" if name == "objective" else f"objective {name}"
            raise ModelError(f"{title} has shape {value.shape}, and must be a scalar; take its sum")
    return {name: value.reshape(()) for name, value in named.items()}


def _declared(items: Any, what: str, kinds: tuple[type, ...]) -> list[Expression]:
    if items is None:
        return []
    listed = list(items) if isinstance(items, Iterable) and not isinstance(items, Expression) else [items]
    for item in listed:
        if not isinstance(item, kinds):
            raise ModelError(f"{what} must list {kinds[0].__name__} objects, not {item!r:.60}")
    return listed
