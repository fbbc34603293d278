"""The gradient of a weighted sum of the design, at every point of a sweep."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.results.gradients import by_input, seed_of
from ucgp.sweeps.grid import Grid
from ucgp.sweeps.inputs import values_of
from ucgp.sweeps.objective_sweep import ObjectiveSweep


class SweepCall(NamedTuple):
    """The call that made a table. A table keeps no duals, so its gradient solves the points again."""

    solver: ObjectiveSweep
    grid: Grid
    chunk_size: int
    threads: int | None

    def gradient(self, weights: Mapping[Any, Any], solved: Flags, x: Mapping[str, Floats]) -> dict[str, Any]:
        solver, count = self.solver, self.grid.count
        seed, inputs = seed_of(solver.patterns.problem, weights, count), solver.settings.inputs()
        designs = np.hstack([np.empty((count, 0)), *(each.reshape(count, -1) for each in x.values())])
        slopes = np.full((sum(symbol.size for symbol in inputs.values()), count), np.nan)
        points = solved.nonzero()[0]
        for first in range(0, len(points) if inputs else 0, self.chunk_size):
            own = points[first : first + self.chunk_size]
            chunk = self.grid.chunk(own)
            given = values_of(solver.settings, chunk.targets, chunk.arrays)
            slopes[:, own] = solver.gradient(given, designs[own], seed[:, own], self.threads)
        return by_input(inputs, slopes)
