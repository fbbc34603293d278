"""Decides which rows of a model are solved over scenarios, and which of them must hold together.

A row stays exact unless it holds recourse or listed scenarios, or the reductions have no form for it.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.recorder import Recorder
from ucgp.algebra.scenarios import Tabulated
from ucgp.algebra.segments import Flags, Ints, reduce_segments, starts_of
from ucgp.algebra.symbols import CONTENT, UNCERTAIN, Decision, Function, Symbol, SymbolTable, Values
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Random
from ucgp.errors import ModelError, NoExactForm
from ucgp.expressions.settings import Levels, ModelInputs
from ucgp.solving.patterns import Patterns
from ucgp.stages.parts import Part, drawn_part

RECOURSE, LISTED, CONTINUOUS, NOT_DRAWN = (
    1,
    2,
    4,
    8,
)  # what a row may hold; the last are beliefs and intervals
DRAWN = LISTED | CONTINUOUS
TOGETHER = "all rows"  # the name of the rows that hold jointly
_ANY_LEVEL = 0.5  # stands in for that of a row which the exact part leaves out


class Requirement(NamedTuple):
    """Rows that must hold together with some probability."""

    name: str
    part: Part
    row: int | None  # whose level it has, or None for the model's


class Plan(NamedTuple):
    """A quantile is one more variable of the first stage, its last, which the last requirement bounds."""

    exact: Part | None
    left_out: Ints  # the rows that it lacks
    requirements: list[Requirement]
    cost: Part | None  # for an objective that is drawn; it may be the part of the first requirement
    aim: str  # "exact", "mean", "quantile" or "tail"
    continuous: list[Random]  # that the drawn rows hold

    @property
    def parts(self) -> list[Part]:
        return list(dict.fromkeys([*(own.part for own in self.requirements), *filter(None, [self.cost])]))


class Stages:
    """A model's plans, each compiled once."""

    def __init__(self, patterns: Patterns[Any], settings: ModelInputs, objective_level: Any):
        problem: Problem = patterns.problem
        assert problem.stochastic is not None
        self.patterns, self.problem, self.keys = patterns, problem, problem.stochastic
        self.settings, self.objective_level = settings, objective_level
        self.recourse = [block for block in problem.decisions if block in self.keys.recourse]
        self.first = [block for block in problem.decisions if block not in self.recourse]
        self.tables = [symbol for symbol in problem.symbols if isinstance(symbol, Tabulated)]
        self._quantile = Decision("the quantile", ()).numbered()
        self._plans: dict[Hashable, Plan] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Stages, (self.patterns, self.settings, self.objective_level)

    def count(self, plan: Plan) -> int:
        """Of the scenarios."""
        return (
            int(self.keys.samples or 0)
            if plan.continuous
            else self.tables[0].values.shape[1]
            if self.tables
            else 1
        )

    def is_exact(self) -> bool:
        """Whether the whole model has an exact form at its own values."""
        try:
            return self.plan({}) is None
        except ModelError:  # the caller's values may be right
            return True

    def drawn_plan(self, given: Values, quantile_sign: float = 1.0) -> Plan:
        """Also where the whole model has an exact form, as at some points of a sweep it may."""
        return self.plan(given, quantile_sign) or self._plan(
            self._closed(self.contents & DRAWN != 0), quantile_sign
        )

    def plan(self, given: Values, quantile_sign: float = 1.0) -> Plan | None:
        """None if the whole model has an exact form. The sign says whether a quantile has that of a cost."""
        drawn = self._always_drawn()
        while True:
            try:
                if not drawn.any() and not self.keys.is_staged:
                    self.patterns.at(given)
                    return None
                key = drawn.tobytes(), quantile_sign
                plan = self._plans.get(key) or self._plans.setdefault(key, self._plan(drawn, quantile_sign))
                if plan.exact is not None:
                    plan.exact.compile(self.for_exact_part(plan, given), 1)
                return plan
            except NoExactForm as error:
                new = [row for row in error.rows if not drawn[row]]
                if self.keys.samples is None or not new:
                    raise
                drawn[new] = True
                drawn = self._closed(drawn)

    def for_exact_part(self, plan: Plan, given: Values) -> Values:
        """With a harmless level for each row that it lacks, whose own may be 1."""
        overrides, places = self.settings.overrides, self.problem.row_levels[plan.left_out]
        if overrides is None:
            return given
        levels = given.get(overrides.first, overrides.value).copy()
        levels[places[places != NO_LEVEL]] = _ANY_LEVEL
        return given | {overrides.first: levels}

    def recorder(self, given: Values) -> Recorder:
        """With the model's numbers at this point."""
        recorder = Recorder([symbol for symbol in self.problem.symbols if symbol is not self.problem.levels])
        recorder.load(given)
        return recorder

    def levels(self, plan: Plan, given: Values) -> list[float]:
        """Of each requirement."""
        settings, levels = self.settings, self.problem.levels
        shared = given.get(settings.level.first, settings.level.value).item()
        if not settings.has_level and settings.level.first not in given:
            shared = np.nan
        overrides = given.get(settings.overrides.first) if settings.overrides else None
        declared = None
        found = []
        for name, part, row in plan.requirements:
            places = self.problem.row_levels[part.rows[1:] if row is None else [row]]
            places = places[places != NO_LEVEL]
            if overrides is not None and (own := overrides[places, 0]).max(initial=0) > 0:
                if row is None:
                    raise ModelError(
                        "rows that hold together share the model's level; give `level`, not `levels`"
                    )
                level = own.item()
            elif row is None:
                level = shared if part.varies[part.problem.objectives.size :].any() else 1.0
            elif row == 0:
                level = shared if self.objective_level == "level" else self.objective_level
            else:
                assert isinstance(levels, Levels)
                if declared is None:
                    declared = self.recorder(given).value_of(levels.arguments[0])
                level = declared[places].item()
            if np.isnan(level):
                raise ModelError("the model has no level; give it or the solve one, such as level=0.9")
            if not 0 < level <= 1:
                raise ModelError(f"the level of {name} must be above 0 and at most 1, not {level:g}")
            found.append(float(level))
        return found

    @cached_property
    def table(self) -> SymbolTable:
        return SymbolTable([*self.problem.symbols, self._quantile])

    @cached_property
    def contents(self) -> Ints:
        """By row, what it holds, inside functions too."""
        table, symbols = self.table, self.table.symbols
        starts = starts_of(np.array([symbol.size for symbol in symbols]))
        shifts = starts[:-1] - np.array([symbol.first for symbol in symbols])
        marks = np.repeat([self._mark(symbol) for symbol in symbols], np.diff(starts))

        def of(sums: Terms) -> Ints:
            found = marks[sums.atoms + shifts[table.places(sums.atoms)]]
            return reduce_segments(np.bitwise_or, found, sums.offsets[sums.starts])

        for symbol in self.problem.symbols:
            if isinstance(symbol, Function) and symbol.traits & CONTENT:
                own = symbol.atoms() + shifts[table.places([symbol.first])]
                marks[own] = np.bitwise_or.reduce(
                    [of(each) for each in symbol.arguments if isinstance(each, Terms)]
                )
        return of(Terms.joined([self.problem.objectives, self.problem.constraints]))

    def _mark(self, symbol: Symbol) -> int:
        if isinstance(symbol, Function) or not symbol.traits & UNCERTAIN:
            return RECOURSE * (symbol in self.recourse)
        return (
            LISTED
            if isinstance(symbol, Tabulated)
            else CONTINUOUS
            if isinstance(symbol, Random)
            else NOT_DRAWN
        )

    @cached_property
    def _together(self) -> Flags:
        """The constraints that a draw must meet all at once."""
        problem, contents = self.problem, self.contents
        rows = contents & RECOURSE != 0
        rows[: problem.objectives.size] = False
        own_level = rows & (problem.row_levels != NO_LEVEL)
        own_level[self.keys.followers] = False
        if own_level.any():
            raise ModelError(
                f"{problem.row_titles()[int(own_level.argmax())]} holds recourse, so it cannot have a "
                "level of its own: all such rows hold together, at the model's level"
            )
        rows[self.keys.followers] = self.keys.joint or bool(self.recourse)
        return np.asarray(rows)

    def _always_drawn(self) -> Flags:
        count = self.problem.objectives.size
        drawn = self.contents & (RECOURSE | LISTED) != 0
        if self.recourse:
            drawn |= self._together
        if self.keys.objective_tail is not None or (self.recourse and self.objective_level is not None):
            drawn[:count] |= self.contents[:count] & (CONTINUOUS | NOT_DRAWN) != 0
        return self._closed(drawn)

    def _closed(self, drawn: Flags) -> Flags:
        """Joint rows are drawn as soon as any row is, since their exact form is no one program."""
        count = self.problem.objectives.size
        drawn[:count] = drawn[:count].any()
        return drawn | (self._together & drawn.any() & (self.contents[self._together] & DRAWN).any())

    def _plan(self, drawn: Flags, quantile_sign: float) -> Plan:
        problem, contents, count = self.problem, self.contents, self.problem.objectives.size
        self._refuse_what_cannot_be_drawn(drawn)
        aim = "exact" if not drawn[0] else "mean" if self.objective_level is None else "quantile"
        aim = "tail" if drawn[0] and self.keys.objective_tail is not None else aim
        if aim in ("quantile", "tail") and count > 1:
            raise ModelError(f"the {aim} over scenarios or samples is of one objective, not of several")
        first = [*self.first, *[self._quantile] * (aim == "quantile")]
        varies = contents & DRAWN != 0
        varies[:count] = True

        def part(rows: Ints, objectives: Terms | None = None, limit: Terms | None = None) -> Part:
            constraints = problem.constraints.take(rows - count)
            recourse = self.recourse if rows is together else []
            if limit is not None:
                rows, constraints = np.append(rows, 0), Terms.joined([constraints, limit])
            return drawn_part(problem, self.table, (first, recourse), objectives, rows, constraints, varies)

        together, names = (drawn & self._together).nonzero()[0], problem.row_names()
        # The objective counts in served draws only, unless it is a plain mean.
        if_served = (
            bool(self.recourse) and drawn[0] and (aim != "mean" or (contents[:count] & RECOURSE).any())
        )
        beside = together if if_served else together[:0]
        cost = part(beside, problem.objectives) if drawn[0] else None
        requirements = []
        if len(together) or self.recourse:
            requirements.append(Requirement(TOGETHER, cost if cost and if_served else part(together), None))
        for row in (drawn & ~self._together)[count:].nonzero()[0] + count:
            requirements.append(Requirement(names[int(row)], part(np.array([row])), int(row)))
        objective = problem.objectives if aim == "exact" else None
        if aim == "quantile":
            objective = self._quantile.terms().scaled(np.array([quantile_sign * problem.sense]))
            requirements.append(Requirement(names[0], part(beside, None, problem.objectives - objective), 0))
        plan = Plan(
            self._exact_part(drawn, first, objective), drawn.nonzero()[0], requirements, cost, aim, []
        )
        inputs = {first for each in plan.parts for first, _ in each.views.values()}
        if (contents[drawn] & CONTINUOUS).any():
            plan.continuous.extend(s for s in problem.symbols if isinstance(s, Random) and s.first in inputs)
        if plan.continuous and self.keys.samples is None:
            rows = (drawn & (contents & CONTINUOUS != 0)).nonzero()[0]
            why = "recourse" if self.recourse else "listed scenarios" if self.tables else "objective_tail"
            raise NoExactForm(f"{plan.continuous[0].name} has a distribution, and the model has {why}", rows)
        return plan

    def _refuse_what_cannot_be_drawn(self, drawn: Flags) -> None:
        problem, contents, titles = self.problem, self.contents, self.problem.row_titles()
        if self.keys.intervals:
            raise ModelError(
                f"{self.keys.intervals[0].name} is a robust interval, which a model that is solved over "
                "scenarios or samples does not take"
            )
        if problem.limited:
            raise ModelError("limits on objectives cannot be solved over scenarios or samples")
        if (mixed := drawn & (contents & NOT_DRAWN != 0)).any():
            raise ModelError(
                f"{titles[int(mixed.argmax())]} is solved over scenarios or samples, so it can hold only "
                "random variables, not uncertain ones or intervals"
            )
        fixed = problem.equalities & (contents & RECOURSE == 0)[problem.objectives.size :]
        if (hopeless := fixed & (drawn & (contents & DRAWN != 0))[problem.objectives.size :]).any():
            raise ModelError(
                f"{titles[problem.objectives.size + int(hopeless.argmax())]} is an equality with a random "
                "variable in it and no recourse, which no design can meet at any level; use <= or >="
            )

    def _exact_part(self, drawn: Flags, first: list[Decision], objective: Terms | None) -> Part | None:
        """The model with the drawn rows left empty, so that the others keep their numbers."""
        problem, count = self.problem, self.problem.objectives.size
        if objective is None and drawn.all():
            return None
        constraints = problem.constraints
        row_levels = np.where(drawn, NO_LEVEL, problem.row_levels)
        levels = problem.levels if (row_levels != NO_LEVEL).any() else None
        symbols = [symbol for symbol in problem.symbols if symbol is not problem.levels or levels is not None]
        symbols += [self._quantile] * (self._quantile in first)
        followers = self.keys.followers[~drawn[self.keys.followers]]
        exact = replace(
            problem,
            symbols=tuple(symbols),
            decisions=tuple(first),
            objectives=Terms.constant(np.zeros(count)) if objective is None else objective,
            constraints=constraints.keep_terms(~drawn[count:][constraints.term_elements()]),
            levels=levels,
            row_levels=row_levels,
            stochastic=self.keys._replace(
                followers=followers,
                joint=self.keys.joint and bool(len(followers)),
                recourse=(),
                objective_tail=None,
                is_listed=False,
            ),
        )
        rows = np.arange(len(drawn))
        return Part(exact, rows, sum(block.size for block in first), np.zeros(len(drawn), bool))
