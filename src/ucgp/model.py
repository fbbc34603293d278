"""`Model`: an objective, constraints and levels, with every way to solve them."""

import copy
import os
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from ucgp.algebra.intervals import Ranged
from ucgp.algebra.problem import Problem
from ucgp.algebra.scenarios import Tabulated
from ucgp.algebra.symbols import Input, Values
from ucgp.errors import ModelError, NoExactForm
from ucgp.expressions.arguments import (
    declared_items,
    input_names,
    merged_options,
    name_of,
    named_objectives,
    scalar_level,
    start_design,
    start_values,
)
from ucgp.expressions.assembly import add_rows, assemble, named_constraints
from ucgp.expressions.checks import FIX_PREFIX
from ucgp.expressions.distributed import Distributed
from ucgp.expressions.expression import Constraint, Operand, as_expression
from ucgp.expressions.goal import Goal, assemble_goals, named_goals
from ucgp.expressions.leaves import Parameter, Variable, expression_of, plain, variable_of
from ucgp.expressions.random import Correlation
from ucgp.expressions.settings import ModelInputs, is_certain
from ucgp.expressions.stochastic import named_keys, with_stochastic
from ucgp.goals.outcome import GoalOutcome
from ucgp.goals.solver import GoalSolver
from ucgp.program import Program
from ucgp.program.threads import thread_count
from ucgp.reductions.compiled import Compiled
from ucgp.results.goal_solution import GoalSolution
from ucgp.results.solution import Solution
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.patterns import Patterns
from ucgp.solving.programs import crisp_program
from ucgp.solving.request import OPTIONS, TREE_OPTIONS, USUAL_REQUEST, Call, Request
from ucgp.solving.run import run

# Sweeps, fronts and the like are imported by the methods that use them, which keeps `import ucgp` quick.
if TYPE_CHECKING:
    from ucgp.expressions.parts import Part
    from ucgp.expressions.what_if import Held
    from ucgp.fronts.priorities import RankedSolution
    from ucgp.fronts.tables import Front, Payoff
    from ucgp.fronts.tradeoffs import Tradeoffs
    from ucgp.results.evaluation import Evaluation
    from ucgp.stages.plan import Stages
    from ucgp.sweeps.point_solver import PointSolver
    from ucgp.sweeps.table import Sweep

_BESIDE_KEYS = frozenset((Tabulated, Ranged))  # symbols that make a model stochastic, as its keys do
_YIELDING = frozenset(("options", "threads", *TREE_OPTIONS))  # keywords that a parameter of that name takes
_WHAT_IF = frozenset(("fix", "free", "options"))  # the keywords that may ask for another model
_VARIANTS_KEPT = 8  # each takes about the memory of the model


class Model:
    """A geometric or signomial program, with crisp, uncertain or random coefficients. It is never changed.

    Give one of `minimize`, `maximize` and `objectives` (by name, all minimised, with `weights`), or none
    to find any feasible point. `level` is the belief, or probability, with which each chance constraint
    must hold, unless `chance` gave it its own. The objective is an expected value, or with `objective_level`
    the best value reached at that level; "level" ties that to `level`. `variables` and `parameters` fix an
    order, and may list some that no expression holds.

    `goals`, a list of `Goal` or a dictionary by name, take the place of an objective. `parts` add their
    constraints, as they also do from among `constraints`.

    With `joint`, the constraints that take the model's level hold at it all together. `correlation` makes
    random variables depend on each other. Where no exact form exists, the model is solved on `samples` draws,
    from `seed`. The `recourse` variables are chosen after the draw, and `objective_tail` asks for the mean of
    the draws beyond that level. `budget` or `radius` bounds how far robust intervals stray together.
    """

    _limits: tuple[tuple[str, Mapping[str, float]], ...] = ()  # the calls of `limited` that made it
    _keys: Mapping[str, Any] = {}  # `joint` and those after it, if any was given
    _variants: Mapping[Any, "Model"] = {}  # by what is held and freed; only ever replaced, for threads
    _plans: "Stages | None" = None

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
        parts: "Iterable[Part] | Part | None" = None,
        joint: bool = False,
        recourse: Iterable[Variable | str] | Variable | str | None = None,
        samples: int | None = None,
        seed: int | None = None,
        objective_tail: float | None = None,
        budget: Operand | None = None,
        radius: Operand | None = None,
        correlation: Correlation | Iterable[Correlation] | None = None,
    ):
        self.name = name
        self._level = None if level is None else _level_of(level, "the level")
        self._objectives = named_objectives(minimize, maximize, objectives)
        self._constraints = named_constraints(constraints)
        if parts is not None:
            from ucgp.expressions.parts import Part

            for part in declared_items(parts, "parts", (Part,)):
                add_rows(self._constraints, part)
        settings = self._settings = ModelInputs(self._level)
        if objectives is not None:
            settings.objectives = list(self._objectives)
            settings.weights = Input("weights", np.ones(len(self._objectives))).numbered()
        shared = expression_of(settings.level)
        if objective_level is None or (isinstance(objective_level, str) and objective_level == "level"):
            own = None if objective_level is None else shared
        else:
            own = as_expression(_level_of(objective_level, 'objective_level (a number, or "level")'))
        declared = [] if variables is None else declared_items(variables, "variables", (Variable,))
        if parameters is not None:
            declared += declared_items(parameters, "parameters", (Parameter, Distributed))
        sense = 1.0 if maximize is None else -1.0
        self._goals = {} if goals is None else named_goals(goals)
        self._goal_solver: GoalSolver | None = None
        problem: Problem
        if self._goals:
            if any(each is not None for each in (minimize, maximize, objectives, objective_level)):
                raise ModelError("a model takes goals or an objective, not both")
            problem = assemble_goals(self._goals, self._constraints, declared, shared, settings)
            self._goal_solver = GoalSolver(problem)
        else:
            problem = assemble(self._objectives, sense, own, self._constraints, declared, shared, settings)
        if (
            joint is not False
            or not (
                samples is seed is objective_tail is budget is radius is None
                and recourse is None is correlation
            )
            or not _BESIDE_KEYS.isdisjoint(map(type, problem.symbols))
        ):
            self._keys = named_keys(
                joint, recourse, samples, seed, objective_tail, budget, radius, correlation
            )
            problem = with_stochastic(problem, settings, objective_level is not None, self._keys)
            if (keys := problem.stochastic) and keys.intervals and keys.recourse:
                problem, objective_level = self._on_vertices(problem, declared, objective_level), 1.0
                settings = self._settings
            settings.may_be_certain = problem.stochastic is not None and problem.stochastic.is_staged
        if (self._level == 1 or (own is not None and objective_level == 1)) and not settings.may_be_certain:
            scalar_level(1, "the level" if self._level == 1 else 'objective_level (a number, or "level")')
        self._patterns = Patterns(problem, Compiled)
        settings.adopt_weights(weights)
        self._x0 = start_values(problem, x0)
        self._declared, self._objective_level = declared, objective_level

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
    def units(self) -> dict[str, str]:
        """By name, for each variable, parameter, distribution, objective and goal that has any."""
        return dict(self._settings.legend.units)

    @property
    def labels(self) -> dict[str, str]:
        return dict(self._settings.legend.labels)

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
        fix: Any = None,
        free: Any = None,
        **by_name: Any,
    ) -> Solution:
        """Solves with these values in the place of the model's own. `levels` is by constraint.

        `fix` holds variables at values, and `free` optimises parameters, as in `what_if`. `prove=True`
        searches until a signomial optimum is proved within the relative `gap`, or for `node_limit` nodes.
        """
        if fix is not None or free is not None or "options" in by_name:
            given_here = {key: own for key, own in (("fix", fix), ("free", free)) if own is not None}
            self, by_name = self._varied(by_name | given_here)
        options = {"log": log} if log else {}
        if not (tolerance is time_limit is max_iterations is starts is seed is None):
            own = zip(OPTIONS, (tolerance, time_limit, max_iterations, starts, seed), strict=True)
            options |= {key: value for key, value in own if value is not None}
        if options or x0 is not None or method != "auto" or self._x0 or not _YIELDING.isdisjoint(by_name):
            request = self._request(by_name, method, x0, options, ("log", "threads"))
        else:
            request = USUAL_REQUEST
        if by_name:
            self._settings.check_keywords(by_name, self.solve, *_YIELDING)
        given = self._given(level, weights, levels, parameters, by_name)
        if solver := self._goal_solver:
            return GoalSolution(GoalOutcome(solver, given, request), self._settings, self.name)
        call = Call(self._patterns, given, 1, request, threads=request.options.get("threads"))
        if (keys := self._patterns.problem.stochastic) is None or not keys.is_staged:
            try:
                return Solution(SolvedPoint(call, run(call)), self._settings, self.name)
            except NoExactForm:
                if keys is None or keys.samples is None:
                    raise
        from ucgp.results.staged_solution import solve_in_stages

        return solve_in_stages(self._stages(), given, request, self.name)

    def sweep(
        self,
        level: Any = None,
        /,
        *,
        paired: bool | Iterable[str] = False,
        sensitivities: bool | Iterable[str | Parameter] = False,
        derivatives: str | Parameter | Iterable[str | Parameter] = (),
        threads: int | None = None,
        executor: Any = None,
        folder: str | os.PathLike[str] | None = None,
        chunk_size: int | None = None,
        progress: bool | Callable[[int, int], object] = False,
        **values: Any,
    ) -> "Sweep":
        """Solves at many points, each warm from its neighbour. A point's trouble is only its status.

        It takes the keywords of `solve` but `log`, with an array for each input that varies: `level`,
        `levels`, `weights`, `parameters`, `fix`, or a parameter by name. The points are every combination,
        the last input fastest, but the weights move together, as do the columns of a data frame, and all the
        inputs, or those named, in `paired`. `labels` adds columns of text beside the paired values.

        `sensitivities` and `derivatives` (of the variables, by these parameters) add columns. `executor` is
        a Dask client or a `concurrent.futures.Executor`. With a `folder` the results stream to Parquet
        files, and the same call resumes there. `progress` shows a bar, or is called with (done, total).
        """
        from ucgp.sweeps import running
        from ucgp.sweeps.grid import Grid
        from ucgp.sweeps.inputs import LEVEL, TABLES, entries, settings_of

        if level is not None:
            if LEVEL in values:
                raise ModelError("level is given twice")
            values = {LEVEL: level} | values
        self, values = self._varied(values)
        execution = running.Execution(threads, executor, folder, chunk_size, progress)
        request = self._take_request(values)
        self._settings.check_keywords(
            values, self.sweep, *TABLES, *OPTIONS, LEVEL, "method", "x0", *_YIELDING
        )
        if not isinstance(sensitivities, bool):
            sensitivities = input_names(sensitivities, "sensitivities")
        solver = self._point_solver(request, sensitivities, input_names(derivatives, "derivatives"))
        return running.run(solver, Grid(settings_of(self._settings, entries(values)), paired), execution)

    def crisp(
        self,
        level: float | None = None,
        weights: Mapping[str, float] | None = None,
        *,
        levels: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        **by_name: Any,
    ) -> Program:
        """The program that these values give, with its variables and rows named.

        It keeps the terms that a value makes zero, so that its coefficients fit a `Solver` of this model.
        """
        if self._goals:
            raise ModelError("a goal program is a sequence of programs, so it has no one crisp program")
        self, by_name = self._varied(by_name)
        return crisp_program(self._patterns, self._given(level, weights, levels, parameters, by_name))

    def evaluate(
        self,
        design: Any,
        level: float | None = None,
        weights: Mapping[str, float] | None = None,
        *,
        tolerance: float | None = None,
        levels: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        **by_name: Any,
    ) -> "Evaluation":
        """Judges a design without solving: a value for every variable, or a solution.

        A constraint is violated if it misses by more than `tolerance`, by default 1e-6 of its larger side.
        """
        from ucgp.results.evaluation import Evaluation

        self._settings.check_keywords(by_name, self.evaluate)
        given = self._given(level, weights, levels, parameters, by_name)
        if self._draws_rows():
            from ucgp.results.staged_evaluation import StagedEvaluation

            return StagedEvaluation(self._stages(), given, design, tolerance, self.name)
        return Evaluation(
            self._patterns, self._goal_solver, self._settings, given, design, tolerance, self.name
        )

    def what_if(self, fix: Mapping[Any, Any] | None = None, free: Any = None) -> "Model":
        """A model in which these variables are held at these values, and these parameters are variables.

        `fix` takes whole variables and single elements; the value of `x` is then the parameter `fix.x`.
        `free` lists parameters, or gives each its `(lower, upper)` bounds.
        """
        from ucgp.expressions.what_if import freed_bounds, held_values
        from ucgp.sweeps.inputs import columns_by_name

        model = self._rewritten({}, freed_bounds(self._settings, free))
        held = held_values(model._settings, columns_by_name({} if fix is None else fix, "fix"), "fix")
        return model._rewritten({own: own.numbers(value) for own, value in held.items()}, {})

    def limited(self, minimize: str, limits: Mapping[str, float]) -> Self:
        """The ε-constraint method: a model that minimises one objective, with others held below limits.

        The limit on `mass` is the parameter, and the constraint, "limit.mass".
        """
        from ucgp.fronts.limits import checked_limits, minimising, places_of, with_limits

        (place,) = places_of(self._settings, [minimize])
        held = with_limits(self._patterns.problem, self._settings, checked_limits(self._settings, limits))
        twin = copy.copy(self)
        problem, twin._settings = minimising(*held, place)
        twin._patterns = Patterns(problem, Compiled)
        twin._limits, twin._variants = (*self._limits, (minimize, dict(limits))), {}
        return twin

    def lexicographic(
        self,
        priorities: Iterable[str] | None = None,
        *,
        limits: Mapping[str, float] | None = None,
        **values: Any,
    ) -> "RankedSolution":
        """Minimises the objectives in strict order, by default that of the model.

        Here and in `payoff` and `pareto`, `limits` holds objectives, by name, at or below these values, and
        `values` are the keywords of `solve`, but `weights` and `log`.
        """
        from ucgp.fronts.limits import checked_limits, places_of
        from ucgp.fronts.priorities import RankedSolution, ranked

        if isinstance(priorities, str | set) or not isinstance(priorities, Iterable | None):
            raise ModelError(f"priorities must be a list of objectives in order, not {priorities!r:.60}")
        order = places_of(self._settings, self._settings.objectives if priorities is None else priorities)
        if not order:
            raise ModelError("priorities must name at least one objective")
        self, values = self._varied(values)
        caps, model = checked_limits(self._settings, limits), self._tradeoffs(values)
        return RankedSolution(model, order, ranked(model, order, caps), self.name)

    def payoff(self, *, limits: Mapping[str, float] | None = None, **values: Any) -> "Payoff":
        """The best design for each objective, and so the ideal point."""
        from ucgp.fronts.limits import checked_limits
        from ucgp.fronts.pareto import payoff

        self, values = self._varied(values)
        caps = checked_limits(self._settings, limits)
        return payoff(self._tradeoffs(values), caps, self.name)

    def pareto(
        self,
        points: int = 50,
        *,
        limits: Mapping[str, float] | None = None,
        threads: int | None = None,
        **values: Any,
    ) -> "Front":
        """This many well-spread designs, of which none beats another, for two or three objectives."""
        from ucgp.fronts.limits import checked_limits
        from ucgp.fronts.pareto import pareto

        self, values = self._varied(values)
        caps = checked_limits(self._settings, limits)
        thread_count(threads, 1, 1)
        return pareto(self._tradeoffs(values, threads), points, caps, self.name)

    def __getstate__(self) -> dict[str, Any]:
        """The problem goes first. It lists each function after its arguments, so nesting takes no stack."""
        return {"_patterns": self._patterns, **self.__dict__}

    def __repr__(self) -> str:
        problem, title = self._patterns.problem, f" {self.name!r}" if self.name else ""
        return f"<Model{title}: {problem.n_variables} variables, {problem.constraints.size} constraints>"

    def _varied(self, values: dict[str, Any]) -> tuple["Model", dict[str, Any]]:
        """The model that `fix` and `free` among the keywords ask for, and the keywords for that one."""
        from ucgp.sweeps.inputs import columns_by_name

        if _WHAT_IF.isdisjoint(values):
            return self, values
        from ucgp.expressions.what_if import Question, freed_bounds, held_values

        asked = Question(values, self._settings)
        model = self._variant({}, freed_bounds(self._settings, asked.free))
        held = held_values(model._settings, columns_by_name(asked.fix, "fix"), "fix")
        new = [own for own in held if FIX_PREFIX + own.name not in model.constraints]
        return model._variant(dict.fromkeys(new), {}), asked.keywords_with(held)

    def _variant(self, held: Mapping["Held", None], freed: Mapping[str, tuple[Any, Any]]) -> "Model":
        """As `_rewritten`, but kept, so that the same question with other values compiles nothing."""
        has_plain_bounds = all(isinstance(end, int | float | None) for ends in freed.values() for end in ends)
        if not ((held or freed) and has_plain_bounds):
            return self._rewritten(held, freed)
        key = (*(own.name for own in held), *freed.items())
        if (model := self._variants.get(key)) is None:
            model = self._rewritten(held, freed)
            self._variants = dict([*self._variants.items(), (key, model)][-_VARIANTS_KEPT:])
        return model

    def _rewritten(self, held: Mapping["Held", Any], freed: Mapping[str, tuple[Any, Any]]) -> "Model":
        """A new model with these variables held, or else with these parameters freed."""
        if not (held or freed):
            return self
        from ucgp.expressions.what_if import Written, with_freed, with_held

        variables, others = self.variables, [own for own in self._declared if not isinstance(own, Variable)]
        x0 = {name: start.reshape(variables[name].shape) for name, start in self._x0.items()}
        old = Written(self._objectives, self._constraints, self._goals, [*variables.values()], others, x0)
        new = with_held(old, held) if held else with_freed(old, self._settings, freed)
        arguments = new.arguments(self._settings, self._patterns.problem.sense) | dict(self._keys)
        model = Model(**arguments, level=self._level, objective_level=self._objective_level, name=self.name)
        for minimize, limits in self._limits:
            model = model.limited(minimize, limits)
        return model

    def _point_solver(
        self, request: Request, sensitivities: bool | list[str], derivatives: list[str]
    ) -> "PointSolver":
        from ucgp.sweeps.goals import GoalSweep
        from ucgp.sweeps.objective_sweep import ObjectiveSweep

        if solver := self._goal_solver:
            return GoalSweep(solver, self._settings, request, self.name, sensitivities, derivatives)
        if self._draws_rows():
            from ucgp.sweeps.stages import StagedSweep

            return StagedSweep(self._stages(), request, self.name, sensitivities, derivatives)
        return ObjectiveSweep(self._patterns, self._settings, request, self.name, sensitivities, derivatives)

    def _draws_rows(self) -> bool:
        """Whether it is solved over scenarios or samples, at its own values."""
        keys = self._patterns.problem.stochastic
        return keys is not None and (keys.is_staged or (bool(keys.samples) and not self._stages().is_exact()))

    def _on_vertices(self, robust: Problem, declared: list[Any], objective_level: Any) -> Problem:
        """For intervals with recourse: every scenario is served, and the objective is the worst."""
        from ucgp.stages.vertices import on_vertices

        if self._level not in (None, 1) or objective_level not in (None, 1):
            raise ModelError("a robust model with recourse holds in every case, so it takes no level")
        objectives, constraints = on_vertices(robust, self._objectives, self._constraints)
        settings = self._settings = ModelInputs(1.0)
        level = expression_of(settings.level)
        problem = assemble(
            objectives, robust.sense, as_expression(1.0), constraints, declared, level, settings
        )
        return with_stochastic(problem, settings, True, {**self._keys, "budget": None})

    def _stages(self) -> "Stages":
        """Only a model over scenarios or samples imports what solves those."""
        from ucgp.stages.plan import Stages

        if self._plans is None or self._plans.patterns is not self._patterns:
            self._plans = Stages(self._patterns, self._settings, self._objective_level)
        return self._plans

    def _tradeoffs(self, values: dict[str, Any], threads: int | None = None) -> "Tradeoffs":
        from ucgp.fronts.tradeoffs import Tradeoffs

        if values.pop("weights", None) is not None:
            raise ModelError("weights belong to solve and sweep; here each objective stands for itself")
        request = self._take_request(values)
        level, levels, parameters = (values.pop(key, None) for key in ("level", "levels", "parameters"))
        given = self._given(level, dict.fromkeys(self._settings.objectives, 1.0), levels, parameters, values)
        return Tradeoffs(self._patterns, self._settings, given, request, threads)

    def _given(
        self, level: Any, weights: Any, levels: Any, parameters: Any, by_name: dict[str, Any]
    ) -> Values:
        if parameters is not None and isinstance(parameters, Mapping):
            parameters = {name_of(key): value for key, value in parameters.items()}
            if twice := parameters.keys() & by_name.keys():
                raise ModelError(f"parameter {twice.pop()} is given twice")
            parameters |= by_name
        return self._settings.at_point(level, weights, by_name if parameters is None else parameters, levels)

    def _take_request(self, values: dict[str, Any]) -> Request:
        """Takes the solver's keywords out of `values`."""
        options = {key: value for key in OPTIONS if (value := values.pop(key, None)) is not None}
        return self._request(values, values.pop("method", "auto"), values.pop("x0", None), options)

    def _request(
        self,
        values: dict[str, Any],
        method: str,
        x0: Any,
        options: dict[str, Any],
        more: tuple[str, ...] = (),
    ) -> Request:
        """Takes `options` and a tree's keywords out of `values`, unless parameters have those names."""
        for key in (*TREE_OPTIONS, *more):
            if key not in self._settings.parameters and (value := values.pop(key, None)) is not None:
                options[key] = value
        if isinstance(values.get("options"), Mapping) or "options" not in self._settings.parameters:
            known = ("method", "x0", *OPTIONS, *TREE_OPTIONS, *more)
            options = merged_options(options, values.pop("options", None), known)
        if options.get("prove") is False:  # a folder's fingerprint is then as it is without it
            del options["prove"]
        method, x0 = options.pop("method", method), options.pop("x0", x0)
        problem = self._patterns.problem
        return Request(method, options, start_design(problem, self._x0 | start_values(problem, x0)))


def _level_of(level: Any, what: str) -> float:
    """Whether it may be 1 is known only once the model is assembled."""
    if type(level) is float and 0 < level < 1:
        return level
    return 1.0 if is_certain(level) else scalar_level(level, what)
