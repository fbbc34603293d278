"""A goal program on its tape."""

from functools import cached_property
from typing import Any

import numpy as np

from ucgp._core.tape.queries import slots_behind
from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.segments import Floats
from ucgp.algebra.terms import Terms
from ucgp.reductions.context import NO_SLOT, CompileContext
from ucgp.reductions.descent_rows import HARD, CompiledRows
from ucgp.reductions.infinite_limits import endless_targets


class CompiledGoals(CompiledRows):
    problem: GoalProblem

    def __init__(self, problem: GoalProblem, context: CompileContext, variant: Any = None):
        super().__init__(problem, context, problem.ranks)
        self.searches: dict[Any, Any] = {}  # the priorities that the signomial engine has compiled
        self.in_probability = self.multiplied & (problem.ranks != HARD)
        none = Terms.constant(np.empty(0))
        self._link(none, problem.ranks, len(problem.priorities), problem.goal_weights, problem.sides)

    def with_endless_room(self, answers: Floats) -> Floats:
        """A goal with an infinite target has an empty row, so the core gives it no distance from that."""
        if self.context.infinite:
            endless = endless_targets(self.context, self.problem)
            for field, side in (("under", 1), ("over", -1)):
                answers[..., self.fields[field]][..., endless & (self.problem.sides == side)] += np.inf
        return answers

    @cached_property
    def behind_bounds(self) -> set[int]:
        """The first atoms of the inputs that some bound depends on."""
        slots = np.append(self.columns.lower_slots, self.columns.upper_slots)
        behind = slots_behind(self.context.tape, slots[slots != NO_SLOT])
        return {symbol.first for symbol in self.problem.inputs if behind[self._slots(symbol)].any()}
