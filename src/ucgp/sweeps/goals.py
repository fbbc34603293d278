"""A goal program at many points."""

from collections.abc import Iterable

import numpy as np

from ucgp.algebra.segments import Array, Floats, Ints
from ucgp.algebra.symbols import Values, at
from ucgp.errors import ModelError
from ucgp.expressions.settings import ModelInputs
from ucgp.goals.compiled import CompiledGoals
from ucgp.goals.outcome import GoalOutcome, levels_reached
from ucgp.goals.solver import GoalSolver
from ucgp.program.status import SOLVED_CODES
from ucgp.results.goal_solution import GoalSolution
from ucgp.solving.request import Request
from ucgp.sweeps.columns import Block, Column, variable_columns

_NUMBERS_FOR_A_TERM = 100  # a point takes far longer than its terms suggest, so chunks are kept short


class GoalSweep:
    """A `PointSolver`. A point starts from its neighbour only where that cannot change its achievement."""

    def __init__(
        self,
        solver: GoalSolver,
        settings: ModelInputs,
        request: Request,
        name: str | None,
        sensitivities: bool | list[str],
        derivatives: list[str],
    ):
        if derivatives:
            raise ModelError("a goal program's plan has no derivatives; ask for sensitivities")
        self.solver, self.settings, self.request, self.name = solver, settings, request, name
        problem = solver.problem
        names = (
            (settings.inputs() if sensitivities else ()) if isinstance(sensitivities, bool) else sensitivities
        )
        self._inputs = {name: settings.input(name) for name in names}
        self._chances = [name for name in problem.goal_rows if name in settings.chance_rows]
        count, rows = len(problem.priorities), problem.goal_rows
        self.columns = [
            Column("achievement", "", (count,), "achievement"),
            *variable_columns(problem.decisions),
            *(
                Column(group, name, shape, f"{group}.{name}")
                for group in ("under", "over")
                for name, (_, shape) in rows.items()
            ),
            *(Column("probability", name, rows[name][1], f"probability.{name}") for name in self._chances),
            *(
                Column("sensitivities", name, (count, *symbol.shape), f"sensitivity.{name}")
                for name, symbol in self._inputs.items()
            ),
        ]
        self.terms = _NUMBERS_FOR_A_TERM * problem.constraints.n_terms

    def identity(self) -> object:
        return "goals", self.solver.problem, self.request, list(self._inputs)

    def check(self, probes: Iterable[Values]) -> None:
        errors, points = [], list(probes)
        for given in points:
            try:
                self.solver.patterns.at(given)
            except ModelError as error:
                errors.append(error)
        if errors and len(errors) == len(points):
            raise errors[0]
        self.request.settings  # noqa: B018  (refuses wrong options)

    def solution(self, given: Values) -> GoalSolution:
        return GoalSolution(GoalOutcome(self.solver, given, self.request), self.settings, self.name)

    def solve(self, given: Values, block: Block, threads: int | None) -> None:
        def take(compiled: CompiledGoals, points: Ints, codes: Array, answers: Floats) -> None:
            block.codes[points] = codes
            own = self._values(compiled, at(given, points), answers)
            for array, values in zip(block.arrays, own, strict=False):
                array[points] = values.reshape(len(points), *array.shape[1:])
            for place in (codes < SOLVED_CODES).nonzero()[0].tolist() if self._inputs else ():
                point, solved = int(points[place]), (compiled, int(codes[place]), answers[place])
                found = GoalOutcome(self.solver, at(given, point), self.request, solved)
                for array, symbol in zip(block.arrays[len(own) :], self._inputs.values(), strict=True):
                    array[point] = found.slopes(symbol).reshape(array.shape[1:])

        self.solver.solve_many(
            given, len(block), self.request, threads, bool(self._inputs), take, lambda e: block.note(str(e))
        )

    def _values(self, compiled: CompiledGoals, given: Values, answers: Floats) -> list[Floats]:
        """Points x elements, for each column but the sensitivities."""
        problem, rows = compiled.problem, compiled.problem.goal_rows
        achievement, x, *sides = (
            answers[:, compiled.fields[name]] for name in ("achievement", "x", "under", "over")
        )
        reached = levels_reached(compiled, given, answers) if self._chances else answers
        return [
            achievement,
            *np.split(x, np.cumsum([block.size for block in problem.decisions], dtype=int), axis=1)[:-1],
            *(side[:, place] for side in sides for place, _ in rows.values()),
            *(reached[:, rows[name][0]] for name in self._chances),
        ]
