"""A goal program at many points."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Values, at
from ucgp.errors import ModelError
from ucgp.expressions.checks import unknown_name
from ucgp.expressions.settings import Settings
from ucgp.program.status import STATUSES
from ucgp.results.goal_solution import GoalSolver
from ucgp.solving.request import Request
from ucgp.sweeps.columns import Block, Column, variable_columns

if TYPE_CHECKING:
    from ucgp.goals.outcome import GoalOutcome


class GoalSweep:
    """Each point is solved on its own, so its answer does not depend on its neighbours."""

    def __init__(
        self,
        solver: GoalSolver,
        settings: Settings,
        request: Request,
        name: str | None,
        sensitivities: bool | list[str],
        derivatives: list[str],
    ):
        if derivatives:
            raise ModelError("a goal program's plan has no derivatives; ask for sensitivities")
        self.solver, self.settings, self.request, self.name = solver, settings, request, name
        problem = solver.problem
        inputs = ({"level": settings.level} if settings.followers else {}) | settings.parameters
        wanted = list(inputs) * sensitivities if isinstance(sensitivities, bool) else sensitivities
        for each in wanted:
            if each not in inputs:
                raise ModelError(unknown_name(each, "parameter", inputs))
        self._inputs = {each: inputs[each] for each in wanted}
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
        # A point takes far longer than its terms suggest, so chunks are kept short.
        self.terms = 1000 * (problem.constraints.n_terms + 10)

    def identity(self) -> object:
        return "goals", self.solver.problem, self.request, list(self._inputs)

    def check(self, probes: list[Values]) -> None:
        errors = []
        for given in probes:
            try:
                self.solver.reading(given)
            except ModelError as error:
                errors.append(error)
        if errors and len(errors) == len(probes):
            raise errors[0]

    def solve(self, given: Values, block: Block, threads: int | None) -> None:
        for point in range(len(block)):
            try:
                reading = self.solver.reading(at(given, point))
            except ModelError as error:
                block.note(str(error))
                continue
            found = self.solver.solve(reading, self.request)
            block.codes[point] = STATUSES.index(found.ending.status)
            for array, values in zip(block.arrays, self._values(found), strict=False):
                array[point] = values.reshape(array.shape[1:])

    def _values(self, found: "GoalOutcome") -> Iterator[Floats]:
        rows = found.problem.goal_rows
        yield found.achievement
        yield from np.split(found.x, found.reading.starts[1:])[:-1]
        yield from (side[place] for side in found.under_and_over for place, _ in rows.values())
        yield from (found.reached[rows[name][0]] for name in self._chances)
        if found.ending.status.solved:
            yield from map(found.slopes, self._inputs.values())
