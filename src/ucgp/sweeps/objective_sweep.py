"""An ordinary model as the subject of a sweep: its optimum, its design and their slopes at each point."""

from collections.abc import Sequence

import numpy as np

from ucgp.errors import ModelError
from ucgp.expressions.settings import Settings
from ucgp.program.status import STATUSES
from ucgp.reductions.formula import Values
from ucgp.results.solution import Solution
from ucgp.solving.run import Patterns, Request, solve_point
from ucgp.sweeps.batches import Group, solved_groups
from ucgp.sweeps.columns import OBJECTIVE, Array, Block, Column, variable_columns
from ucgp.sweeps.point_solver import at
from ucgp.sweeps.slopes import Slopes


class ObjectiveSweep:
    """A `PointSolver`."""

    def __init__(
        self,
        patterns: Patterns,
        settings: Settings,
        request: Request,
        name: str | None = None,
        sensitivities: bool | Sequence[str] = False,
        derivatives: Sequence[str] = (),
    ):
        problem = patterns.problem
        self.patterns = patterns
        self.settings = settings
        self.request = request
        self.name = name
        self._slopes = Slopes(patterns, settings, request, sensitivities, derivatives)
        self.columns = [
            OBJECTIVE,
            *(Column("objectives", name) for name in settings.objectives),
            *variable_columns(problem.decisions),
            *self._slopes.columns,
        ]
        numbers = sum(symbol.size for symbol in problem.symbols)
        self.terms = problem.objectives.n_terms + problem.constraints.n_terms + numbers

    def identity(self) -> object:
        return self.patterns.problem, self.request

    def check(self, probes: list[Values]) -> None:
        """A model that compiles at no probe, nor with its own values, is wrong wherever it is solved."""
        errors = []
        for given in [*probes, {}]:
            try:
                compiled, program = self.patterns.at(given)
            except ModelError as error:
                errors.append(error)
            else:
                self.request.solver(compiled, program, compiled.values(given))  # refuses wrong options
                return
        raise errors[0]

    def solve(self, given: Values, block: Block, threads: int | None) -> None:
        duals = bool(self._slopes.columns)
        for group, kept in solved_groups(self.patterns, given, block, self.request, threads, duals):
            unsettled = kept & group.unsettled()
            kept &= ~unsettled
            for row in group.rows[unsettled].tolist():
                self._solve_alone(at(given, row), block, row)
            found = Block(group.codes, [*self._answers(group), *self._slopes.of(group, kept)])
            if not kept.all():
                block.put(group.rows[kept], found.take(kept))
            else:
                block.put(slice(None) if len(found) == len(block) else group.rows, found)

    def _solve_alone(self, given: Values, block: Block, row: int) -> None:
        try:
            outcome = solve_point(self.patterns, given, self.request)
        except ModelError as error:
            block.note(str(error))
            return
        solution = Solution(outcome, self.settings, self.request, None)
        block.codes[row] = STATUSES.index(solution.status)
        answers = (solution.objective, *solution.objectives.values(), *solution.x.values())
        for array, value in zip(block.arrays, (*answers, *self._slopes.of_solution(solution)), strict=False):
            array[row] = value

    def _answers(self, group: Group) -> list[Array]:
        compiled, count = group.compiled, len(group.rows)
        arrays = [group.objective]
        if self.settings.objectives:
            each = compiled.evaluate(compiled.crisp.objectives, group.design)
            arrays.extend(np.broadcast_to(each, (len(each), count)))
        for block, start in zip(compiled.problem.decisions, compiled.starts, strict=False):
            arrays.append(group.batch.x[:, start : start + block.size].reshape(count, *block.shape))
        return arrays
