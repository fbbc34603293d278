"""What a table computes from the call that made it: gradients, and the points outside a fit's data."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.recorder import recorded
from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.symbols import UNCERTAIN, with_sources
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

    def range_notes(self, solved: Flags, x: Mapping[str, Floats]) -> Iterator[str]:
        """For each input of a fit, how many designs put it outside the fit's data."""
        settings, points = self.solver.settings, solved.nonzero()[0]
        for own in settings.data_ranges:
            symbols, count = with_sources(own.subject._symbols.values()), 0
            if any(symbol.traits & UNCERTAIN for symbol in symbols):
                continue
            recorder = recorded(symbols)
            for first in range(0, len(points), self.chunk_size):
                chunk = self.grid.chunk(some := points[first : first + self.chunk_size])
                known = values_of(settings, chunk.targets, chunk.arrays)
                for block in self.solver.patterns.problem.decisions:
                    known[block.first] = np.ascontiguousarray(x[block.name][some].reshape(len(some), -1).T)
                values = recorder.evaluate(
                    own.subject._terms, {s.first: known[s.first] for s in symbols if s.first in known}
                )
                count += int(np.broadcast_to(own.excess(values).any(axis=0), len(some)).sum())
            if count:
                yield f"at {count:,} of the points, {own.name} is {own.warning}"
