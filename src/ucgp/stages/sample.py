"""The scenarios that a model is solved or checked on: those that it lists, or draws."""

from __future__ import annotations  # so that np.random loads only when it is used

from typing import NamedTuple

import numpy as np

from ucgp.algebra.draws import Draws, sobol_points
from ucgp.algebra.scenarios import probabilities_of
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Values
from ucgp.stages.plan import Plan, Stages


class Sample(NamedTuple):
    values: Values  # of the random variables: elements x scenarios
    probability: Floats

    @property
    def size(self) -> int:
        return len(self.probability)


class Source:
    """The random variables of a plan at one point. Beside distributions, a listed scenario is drawn too."""

    def __init__(self, stages: Stages, plan: Plan, given: Values):
        self.tables = stages.tables
        self._probability = probabilities_of(self.tables) if self.tables else np.ones(1)
        self.draws: Draws | None = None
        if plan.continuous:
            recorder = stages.recorder(given)
            self.draws, self._all = (
                Draws(stages.problem, recorder, plan.continuous),
                Draws(stages.problem, recorder),
            )

    def listed(self) -> Sample:
        return Sample({table.first: table.values for table in self.tables}, self._probability)

    def sobol_points(self, count: int, seed: int) -> Floats:
        assert self.draws is not None
        return sobol_points(self.draws.dimension + bool(self.tables), count, seed)

    def at(self, points: Floats) -> Sample:
        assert self.draws is not None
        return self._with_listed(self.draws.at(points[: self.draws.dimension]), points[-1])

    def fresh(self, count: int, generator: np.random.Generator) -> Sample:
        """Of every random variable, also those of the exact rows."""
        return self._with_listed(self._all.fresh(count, generator), generator.random(count))

    def _with_listed(self, values: Values, uniform: Floats) -> Sample:
        if self.tables:
            chosen = np.cumsum(self._probability)[:-1].searchsorted(uniform, "right")
            values = values | {table.first: table.values[:, chosen] for table in self.tables}
        return Sample(values, np.full(len(uniform), 1 / len(uniform)))
