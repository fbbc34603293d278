"""A model over scenarios or samples at many points, all on the same scenarios."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ucgp.algebra.symbols import Values, at
from ucgp.errors import ModelError
from ucgp.program.status import STATUSES
from ucgp.results.staged_solution import StagedSolution, solve_in_stages
from ucgp.solving.request import Request
from ucgp.stages.parts import check_size
from ucgp.stages.plan import Stages
from ucgp.sweeps.columns import OBJECTIVE, Block, Column, variable_columns

RELIABILITY = "reliability"
_NUMBERS_FOR_A_POINT = 1_000_000  # a point is a whole search, so chunks are kept short


class StagedSweep:
    """A `PointSolver`. Each point is solved afresh, so none depends on its neighbours."""

    def __init__(
        self,
        stages: Stages,
        request: Request,
        name: str | None,
        sensitivities: bool | Sequence[str],
        derivatives: Sequence[str],
    ):
        if derivatives:
            raise ModelError("a design over scenarios or samples has no derivatives; ask for sensitivities")
        self.stages, self.settings, self.request, self.name = stages, stages.settings, request, name
        names = (
            (self.settings.parameters if sensitivities else ())
            if isinstance(sensitivities, bool)
            else sensitivities
        )
        self._sensitive = {name: self.settings.parameter(name) for name in names}
        self.columns = [
            OBJECTIVE,
            *(Column("objectives", name) for name in self.settings.objectives),
            *variable_columns(stages.first),
            *(Column(name, "", (), name) for name in (RELIABILITY, "reliability_low", "reliability_high")),
            *(Column("sensitivities", n, s.shape, f"sensitivity.{n}") for n, s in self._sensitive.items()),
        ]
        self.terms = _NUMBERS_FOR_A_POINT

    def identity(self) -> object:
        return "stages", self.stages.problem, self.request, self.stages.objective_level, list(self._sensitive)

    def check(self, probes: Iterable[Values]) -> None:
        errors = []
        for given in chain(probes, [{}]):
            try:
                if plan := self.stages.plan(given):
                    check_size(self.stages.count(plan), sum(part.size for part in plan.parts))
            except ModelError as error:
                errors.append(error)
            else:
                self.request.settings  # noqa: B018  (refuses wrong options)
                return
        raise errors[0]

    def solution(self, given: Values) -> StagedSolution:
        return solve_in_stages(self.stages, given, self.request, self.name)

    def solve(self, given: Values, block: Block, threads: int | None) -> None:
        for point in range(len(block)):
            try:
                solution = solve_in_stages(self.stages, at(given, point), self.request, self.name, threads)
            except ModelError as error:
                block.note(str(error))
                continue
            block.codes[point] = STATUSES.index(solution.status)
            for array, value in zip(block.arrays, self._values(solution), strict=False):
                array[point] = value

    def _values(self, solution: StagedSolution) -> Iterator[Any]:
        yield solution.objective
        yield from solution.objectives.values()
        yield from solution.x.values()
        yield from solution.reliability or [np.nan] * 3
        if solution._is_priced:
            scale = solution._found.objective or np.nan
            yield from (
                solution._prices.by_input(own).reshape(own.shape) / scale for own in self._sensitive.values()
            )
