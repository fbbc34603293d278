"""Seeded two-stage programs, each written twice: over scenarios, and in full as an ordinary model."""

from itertools import product
from typing import NamedTuple

import numpy as np

import ucgp
from ucgp import random


class Case(NamedTuple):
    """Two variables come first and three after the draw. `inputs` is scenarios x 4."""

    inputs: np.ndarray
    probability: np.ndarray
    powers: np.ndarray
    has_equality: bool

    def rows(self, x, y, u, v, w, a, b, c, d):
        p = self.powers
        rows = {
            "output": x ** p[0] * u ** p[1] >= a,
            "share": u * v ** -p[2] / y + 0.2 * b * v / x <= 1,
            "supply": w == c * u ** p[3] * v if self.has_equality else w >= c * u ** p[3] * v,
            "limit": u + 0.3 * v <= 4,
            "room": y ** p[4] * x ** p[5] >= 0.5 * d + 0.1 * b * y**0.2,
        }
        return x + 2 * y + d * w + b / (u * v ** p[6]), rows

    def staged(self, **keys):
        x, y, u, v, w = ucgp.variables("x y u v w")
        table = random.Scenarios(dict(zip("abcd", self.inputs.T, strict=True)), self.probability)
        cost, rows = self.rows(x, y, u, v, w, *table.values())
        return ucgp.Model(cost, rows, recourse=[u, v, w], **keys)

    def in_full(self, kept=None, x=None):
        """The costs and rows of the kept scenarios, with a copy of the recourse for each."""
        inputs = self.inputs if kept is None else self.inputs[kept]
        first = ucgp.variables("x y") if x is None else (x["x"], x["y"])
        later = [ucgp.Variable(name, shape=len(inputs)) for name in "uvw"]
        return self.rows(*first, *later, *inputs.T)

    def least_mean(self, kept=None):
        costs, rows = self.in_full(kept)
        weights = self.probability if kept is None else self.probability[kept]
        return ucgp.Model((costs * weights).sum() / weights.sum(), rows).solve()

    def least_maximum(self, kept, served):
        """Of the kept scenarios' costs, for a design that also serves those of `served`."""
        (costs, rows), ceiling = self.in_full(kept | served), ucgp.Variable("ceiling")
        return ucgp.Model(ceiling, {**rows, "ceiling": costs[kept[kept | served]] <= ceiling}).solve()

    def costs_at(self, x):
        """NaN where a scenario cannot be served. The design is loosened by the solver's tolerance."""
        found, x = [], {name: value * (1 + 1e-7) for name, value in x.items()}
        for scenario in range(len(self.inputs)):
            costs, rows = self.in_full([scenario], x)
            rows["room"] = bool(np.all(rows["room"]))
            solution = ucgp.Model(costs.sum(), rows).solve()
            found.append(solution.objective if solution.status.solved else np.nan)
        return np.array(found)

    def likely_sets(self, level):
        for kept in map(np.array, product([True, False], repeat=len(self.inputs))):
            if self.probability[kept].sum() >= level - 1e-12:
                yield kept


def case(seed, scenarios, spread=0.3):
    rng = np.random.default_rng(seed)
    probability = rng.uniform(0.5, 2, scenarios) if seed % 2 else np.ones(scenarios)
    inputs = np.exp(spread * rng.normal(size=(scenarios, 4))) * [4, 1, 0.3, 2]
    return Case(inputs, probability / probability.sum(), rng.uniform(0.4, 1.4, 7), seed % 3 == 0)
