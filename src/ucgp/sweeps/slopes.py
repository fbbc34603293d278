"""The sensitivities of a sweep's points, from their duals."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import Symbol
from ucgp.errors import ModelError
from ucgp.expressions.checks import unknown_name
from ucgp.expressions.settings import Settings
from ucgp.program.status import SOLVED_CODES
from ucgp.reductions.slopes import behind_vanished_terms, in_exponents, objective_slopes, zero_coefficients
from ucgp.reductions.steps import Call
from ucgp.results.solution import Solution
from ucgp.solving.run import Patterns, Request, solve_point
from ucgp.sweeps.batches import Group
from ucgp.sweeps.columns import Array, Column
from ucgp.sweeps.point_solver import at


class Slopes:
    """The columns that stand for `Solution.sensitivities`, `level_prices` and `derivatives`."""

    def __init__(
        self,
        patterns: Patterns,
        settings: Settings,
        request: Request,
        sensitivities: bool | Sequence[str],
        derivatives: Sequence[str],
    ):
        self.patterns, self.settings, self.request = patterns, settings, request
        inputs = ({"level": settings.level} if settings.followers else {}) | settings.parameters
        wanted = (inputs if sensitivities else ()) if isinstance(sensitivities, bool) else sensitivities
        for name in (*wanted, *derivatives):
            if name not in inputs:
                raise ModelError(unknown_name(name, "parameter", inputs))
        self.inputs = {name: inputs[name] for name in wanted}
        self.priced = settings.chance_rows if sensitivities is True else {}
        self.derivatives = list(dict.fromkeys(derivatives))
        self.columns = [
            *(Column("sensitivities", n, s.shape, f"sensitivity.{n}") for n, s in self.inputs.items()),
            *(Column("level_prices", n, shape, f"level_price.{n}") for n, (_, shape) in self.priced.items()),
            *(
                Column("derivatives", f"d({block.name})/d({name})", block.shape + inputs[name].shape)
                for name in self.derivatives
                for block in patterns.problem.decisions
            ),
        ]

    def of(self, group: Group, kept: Flags) -> list[Array]:
        """An array for each column, with NaN where a point has no solution."""
        arrays = [np.full((len(group.rows), *column.shape), np.nan) for column in self.columns]
        if not arrays or not len(points := (kept & (group.codes < SOLVED_CODES)).nonzero()[0]):
            return arrays
        exponents = in_exponents(group.compiled)
        in_powers = any(symbol.first in exponents for symbol in self.inputs.values())
        if self.derivatives or in_powers or len(group.compiled.arrangement.gamma_rows):
            alone = np.ones(len(points), bool)
        else:
            alone = _lack_weights(group, points)
        for point in points[alone].tolist():
            for array, value in zip(arrays, self._alone(group, point), strict=False):
                array[point] = value
        if len(points := points[~alone]):
            at_once = all(isinstance(step, Call) for step in group.compiled.context.steps)
            for some in [points] if at_once else points[:, None]:
                for array, rows in zip(arrays, self._from_duals(group, some), strict=True):
                    array[some] = rows.T.reshape(len(some), *array.shape[1:])
        return arrays

    def _from_duals(self, group: Group, points: Ints) -> list[Floats]:
        """Elements x points, from one pass backward through the model's numbers."""
        batch, count = group.batch, len(points)
        assert batch.term_weights is not None
        values = {key: np.broadcast_to(v, (len(v), count)) for key, v in at(group.values, points).items()}
        slopes = objective_slopes(group.compiled, values, batch.objective[points], batch.term_weights[points])

        def by(symbol: Symbol) -> Floats:
            return slopes.get(symbol.first, np.zeros((symbol.size, count)))

        with np.errstate(all="ignore"):
            found = [by(s) * values[s.first] / group.objective[points] + 0.0 for s in self.inputs.values()]
        if levels := self.patterns.problem.levels:
            found += [
                by(levels)[start : start + int(np.prod(shape))] for start, shape in self.priced.values()
            ]
        return found

    def _alone(self, group: Group, point: int) -> Iterable[Floats]:
        """What the duals do not tell needs the point's own solution."""
        request, compiled = self.request, group.compiled
        if not compiled.program.is_geometric:  # stay at the same local optimum
            design = group.batch.x[point, : compiled.starts[len(compiled.problem.decisions)]].clip(1e-30)
            request = replace(request, options=request.options | {"starts": 1}, design=design)
        try:
            outcome = solve_point(self.patterns, at(group.given, point), request)
        except ModelError:
            return ()
        return self.of_solution(Solution(outcome, self.settings, request, None))

    def of_solution(self, solution: Solution) -> Iterable[Floats]:
        """A value for each column, or for as many as have one."""
        try:
            if solution.status.solved:
                yield from map(solution.sensitivities.__getitem__, self.inputs) if self.inputs else ()
                yield from map(solution.level_prices.__getitem__, self.priced) if self.priced else ()
                for name in self.derivatives:
                    yield from solution.derivatives(name).values()
        except ModelError:  # a step to one side has left the model's domain, so there is no slope
            return


def _lack_weights(group: Group, points: Ints) -> Flags:
    """Where an input moves a term that is zero, and so has no dual weight."""
    zeros = zero_coefficients(group.compiled, group.values).values()
    if not zeros:
        return np.zeros(len(points), bool)
    rows = [np.broadcast_to(row, len(group.rows))[points] for zero in zeros for row in zero[zero.any(axis=1)]]
    _, firsts, kinds = np.unique(np.packbits(rows, axis=0), axis=1, return_index=True, return_inverse=True)
    behind = (behind_vanished_terms(group.compiled, at(group.values, int(points[first]))) for first in firsts)
    return np.array([bool(inputs) for inputs in behind])[kinds.ravel()]
