"""Hands a goal program's points to the core. A single solve is a batch of one, without a neighbour."""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ucgp._core.goals.solver import MISFIT, GoalWorker
from ucgp._core.tape.frame import Points
from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.segments import Array, Flags, Floats, Ints
from ucgp.algebra.symbols import Values, at
from ucgp.errors import ModelError
from ucgp.goals.compiled import CompiledGoals
from ucgp.goals.search import Question, Suggestion, search_widely
from ucgp.program import Status
from ucgp.program.status import STATUSES
from ucgp.solving.choices import tree_of
from ucgp.solving.descent import core_settings, solve_batch
from ucgp.solving.patterns import Patterns
from ucgp.solving.request import Request

WHOLE_BOX = 1.0  # the first step may double a variable
_INVALID = STATUSES.index(Status.INVALID)


class GoalHost:
    """What the core asks of Python in the course of a solve."""

    __slots__ = ("compiled", "given", "request", "settings", "tree")

    def __init__(self, compiled: CompiledGoals, given: Values, request: Request):
        self.compiled, self.given, self.request = compiled, given, request
        self.settings = core_settings(request, WHOLE_BOX, True)
        self.tree = tree_of(compiled.problem, request, holds=False)

    def search(self, point: int, seconds: float, **question: Any) -> Suggestion:
        request = replace(self.request, options=self.request.options | {"log": False, "time_limit": seconds})
        with np.errstate(all="ignore"):
            return search_widely(self.compiled, at(self.given, point), request, Question(**question))

    def log(self, rank: int, code: int, pivots: int, rounds: int) -> None:
        priority = self.compiled.problem.priorities[rank - 1]
        self._write(f"priority {priority}: {STATUSES[code]}, {pivots} pivots and {rounds} rounds so far")

    def progress(self, nodes: int, achievement: Floats, bounds: Floats) -> None:
        best, bound = (", ".join(f"{each:.7g}" for each in own) for own in (achievement, bounds))
        self._write(f"{nodes} nodes: incumbent [{best}], bound [{bound}]")

    def _write(self, line: str) -> None:
        stream = self.request.options["log"]
        print(line, file=sys.stderr if stream is True else stream, flush=True)


class GoalSolver:
    def __init__(self, problem: GoalProblem):
        self.problem = problem
        self.patterns = Patterns(problem, CompiledGoals)

    def solve(self, given: Values, request: Request) -> tuple[CompiledGoals, int, Floats]:
        """One point's pattern, status and answer, with the details."""
        code, compiled = MISFIT, self.patterns.latest()
        if compiled is not None:
            code, answer = _solve_one(compiled, given, request)
        if compiled is None or code == MISFIT:
            compiled = self.patterns.at(given)
            code, answer = _solve_one(compiled, given, request)
        if code in (MISFIT, _INVALID):
            raise ModelError(
                "a coefficient inside a function is not finite: look for a division by zero or an overflow"
            )
        return compiled, code, compiled.with_endless_room(answer)

    def solve_many(
        self,
        given: Values,
        count: int,
        request: Request,
        threads: int | None,
        details: bool,
        take: Callable[[CompiledGoals, Ints, Array, Floats], None],
        note: Callable[[ModelError], None],
    ) -> None:
        """Calls `take(compiled, points, codes, answers)` for the valid points of each pattern."""

        def attempt(compiled: CompiledGoals, rows: Ints | slice) -> Flags | None:
            points, own = np.arange(count)[rows], at(given, rows)
            codes, answers = solve_batch(
                compiled, own, len(points), GoalHost(compiled, own, request), threads, details
            )
            fitted, answers = codes != MISFIT, compiled.with_endless_room(answers)
            if fitted.all():
                take(compiled, points, codes, answers)
                return None
            take(compiled, points[fitted], codes[fitted], answers[fitted])
            return np.asarray(~fitted)

        self.patterns.cover(given, count, attempt, note)


def _solve_one(compiled: CompiledGoals, given: Values, request: Request) -> tuple[int, Floats]:
    points = Points(compiled.context.tape, given, 1)
    return GoalWorker(compiled.program, points, GoalHost(compiled, given, request)).solve_one()
