"""Puts a problem's rows on a tape, as the core's priorities take them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ucgp._core.goals.program import SENSES, GoalProgram
from ucgp._core.goals.solver import field_slices
from ucgp.algebra.operations import Whole
from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.recorder import Coefficients
from ucgp.algebra.segments import Flags, Floats, Ints, starts_of
from ucgp.algebra.symbols import CONTENT, DECISION, RANDOM
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.program.functions import GREATEST_SHAPE, LEAST_SHAPE
from ucgp.reductions.auxiliary import Auxiliary
from ucgp.reductions.brackets import with_uncertain_rows_opened
from ucgp.reductions.certain import with_certain_values
from ucgp.reductions.context import NO_SLOT, CompileContext
from ucgp.reductions.crisp import CrispModel, make_crisp, refuse_uncertain_equalities, with_limits
from ucgp.reductions.random_parts import RandomPart, random_part

HARD = 0  # the rank of a constraint; the priorities have the ranks from 1


class LawSlots(NamedTuple):
    row: int
    family: str | None
    power: float | None
    first: int  # the slot of a single variable's location; its scale and its arguments follow
    arguments: int
    foreign: Any


class RowSlots(NamedTuple):
    """A row's parts are the weights of its random variables, and last its own sum."""

    part_starts: Ints
    parts: Ints
    shapes: Ints
    senses: Ints
    ranks: Ints
    priorities: int
    levels: Ints
    weights: Ints
    sides: Floats
    laws: list[LawSlots]


class ColumnSlots(NamedTuple):
    variables: Ints
    lower: Floats
    upper: Floats
    lower_slots: Ints
    upper_slots: Ints
    zero_allowed: Flags


class Required(Whole):
    """Numbers that must be at least 0."""

    def __init__(self, numbers: Terms, complain: Callable[[int, float], str]):
        super().__init__("a number", numbers.size, [numbers])
        self.complain = complain

    def complaint(self, index: int, arguments: list[float]) -> str:
        return self.complain(index, arguments[0])


class CompiledRows(CrispModel):
    """Never changed once made, so threads may share it.

    Uncertain variables, and random ones that multiply no decision variable, give way to their quantiles as
    in any model. The other random rows keep their laws, and are empty in `crisp`.
    """

    program: GoalProgram
    added: Sequence[Auxiliary] = ()  # columns after the model's own

    def __init__(self, problem: Problem, context: CompileContext, ranks: Ints):
        self.problem, self.context = problem, context
        refuse_uncertain_equalities(context, problem)
        rows = with_uncertain_rows_opened(context, context.with_exponents_fixed(problem.constraints))
        rows = with_certain_values(context, rows)
        self._random = self._random_parts(rows, ranks)
        self.multiplied = np.isin(np.arange(rows.size), list(self._random))
        crisp = replace(problem, constraints=rows.keep_terms(~self.multiplied[rows.term_elements()]))
        self.crisp = with_limits(make_crisp(context, crisp), problem)

    @cached_property
    def fields(self) -> dict[str, slice]:
        return field_slices(self.program)

    def _random_parts(self, rows: Terms, ranks: Ints) -> dict[int, RandomPart]:
        context, problem, parts = self.context, self.problem, {}
        traits = context.table.traits(rows.atoms)
        both = rows.terms_with(traits & RANDOM != 0) & rows.terms_with(traits & DECISION != 0)
        if problem.stochastic and problem.stochastic.joint:  # those rows have no level each
            both &= ~np.isin(rows.term_elements() + problem.objectives.size, problem.stochastic.followers)
        for row in np.unique(rows.term_elements()[both]).tolist():
            if part := random_part(context, rows.take(np.array([row]))):
                parts[row] = part
            elif ranks[row] != HARD:
                alone = rows.keep_terms(rows.term_elements() == row)
                make_crisp(context, replace(problem, constraints=alone))  # its refusals come first
                raise ModelError(
                    f"{self._title(row)} has no exact probability: a random variable beside decision "
                    "variables must stand outside functions and in one power only, which is 1 if it can be "
                    "negative"
                )
        return parts

    def _title(self, row: int) -> str:
        return self.problem.row_titles()[self.problem.objectives.size + row]

    def _link(self, further: Terms, ranks: Ints, priorities: int, weights: Terms, sides: Floats) -> None:
        """Makes the program of the constraints and then these rows: objectives, or if hard, at most 0."""
        problem, context, random = self.problem, self.context, self._random
        own = Terms.joined([self.crisp.constraints, further])
        counts = np.ones(own.size, np.int64)
        if random:
            own = own.patched(np.array(list(random)), Terms.joined([part.own for part in random.values()]))
            counts[list(random)] += [part.weights.size for part in random.values()]
        starts = starts_of(counts)
        first = self._add_collected(Terms.joined([own, *(part.weights for part in random.values())]))
        parts, is_own = np.empty(starts[-1], np.int64), np.zeros(starts[-1], bool)
        is_own[starts[1:] - 1] = True
        parts[is_own], parts[~is_own] = np.split(first + np.arange(starts[-1]), [own.size])
        shapes = np.full(starts[-1], NO_SLOT)
        laws = [self._law_slots(row, part, shapes[starts[row] :]) for row, part in random.items()]

        senses = np.where(ranks == HARD, SENSES["<="], SENSES["minimised"])
        senses[: problem.constraints.size] = np.where(problem.equalities, SENSES["=="], SENSES["<="])
        places, levels = problem.row_levels[problem.objectives.size :], np.full(own.size, NO_SLOT)
        if problem.levels is not None:
            levels[: len(places)] = np.where(
                places == NO_LEVEL, NO_SLOT, self._slots(problem.levels)[0] + places
            )
        weighed = self._slots(context.add(Required(weights, self._wrong_weight)))
        rows = RowSlots(starts, parts, shapes, senses, ranks, priorities, levels, weighed, sides, laws)
        self.columns = self._columns()
        self.program = GoalProgram(context.tape, rows, self.columns)

    def _slots(self, symbol: Any) -> Ints:
        return np.asarray(self.context.tape.slot(symbol) + np.arange(symbol.size))

    def _wrong_weight(self, row: int, weight: float) -> str:
        return f"the weight of {self._title(row)} is {weight:g}, and must be at least 0"

    def _add_collected(self, sums: Terms) -> int:
        """With like terms added, so that the sign of each is known at every point. Returns the first slot."""
        context, sums = self.context, sums.with_atoms_combined()
        pattern, numbers = sums.collected(context.table.having(sums.atoms, CONTENT))
        multipliers = context.add(Coefficients(numbers))
        return context.tape.add_sums((pattern.apart() * multipliers.terms()).with_starts(pattern.starts))

    def _law_slots(self, row: int, part: RandomPart, shapes: Ints) -> LawSlots:
        """Also fills the start of `shapes`."""
        tape = self.context.tape
        if part.shapes is not None:
            size = part.shapes.size
            shapes[:size] = tape.add_sums(part.shapes) + np.arange(size)
            least, greatest = (Terms.constant(np.full(size, end)) for end in (LEAST_SHAPE, GREATEST_SHAPE))
            complaint = f"{self._title(row)} needs gamma shapes from {LEAST_SHAPE:g} to {GREATEST_SHAPE:g}"
            room = Terms.joined([part.shapes - least, greatest - part.shapes])
            self.context.add(Required(room, lambda *_: complaint))
        if part.arguments is None:
            return LawSlots(row, part.family, None, NO_SLOT, 0, None)
        first = tape.add_sums(part.arguments)
        return LawSlots(row, part.family, part.power, first, part.arguments.size - 2, part.foreign)

    def _columns(self) -> ColumnSlots:
        context, decisions = self.context, [*self.problem.decisions, *self.added]
        blocks = [context.bounded(block) for block in decisions]
        variables = np.concatenate([np.empty(0, np.int64), *map(self._slots, decisions)])
        lower, upper, zero_allowed = (
            np.concatenate([np.empty(0, kind), *(getattr(block, name) for block in blocks)])
            for name, kind in (("lower", float), ("upper", float), ("zero_allowed", bool))
        )
        slots = context.bound_slots(decisions) or (np.full(len(variables), NO_SLOT),) * 2
        return ColumnSlots(variables, lower, upper, *slots, zero_allowed)
