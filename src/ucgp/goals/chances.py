"""A priority with shortfalls in probability.

A probability is flat at 0 over whole regions, and a sum of them has several minima. Quantiles are not flat,
so they lead the way, and a few other starts are tried after them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.goals.curves import Curves, Gauge, Point
from ucgp.goals.excesses import Chance
from ucgp.goals.holding import Aim, Holds, Settled, Settler, missed_at, row_sizes
from ucgp.goals.spreads import Scenario
from ucgp.program.status import Status

FLAT = 1e-8  # a probability too small to follow
_LOWER_LEVELS = (1e-2, 1e-5, 1e-8)
_UNEVEN = 0.7  # below this level, a quantile of gamma variables favours a few of them over a mixture
_MOST_FAVOURED = 8
_DRAWN_STARTS, _FEW_VARIABLES = 4, 24  # unless asked for, a larger search would cost more than it finds
_BETTER = 1e-9


class Chances:
    """`gauge` measures this priority's random goals by their quantiles."""

    def __init__(self, settler: Settler, holds: Holds, gauge: Gauge):
        self.settler, self.holds, self.gauge = settler, holds, gauge
        self.excesses = settler.excesses

    def by_quantiles(
        self, weights: Floats, x: Floats, gauge: Gauge | None = None, rough: bool = False
    ) -> Settled:
        gauge = gauge or self.gauge
        return self.settler.settle(
            Aim(self._for_quantiles(weights, gauge, x), gauge, rough=rough), self.holds, x
        )

    def by_probabilities(self, weights: Floats, x: Floats, radius: float = 1.0) -> Settled:
        rows = (weights > 0) & self.excesses.in_probability
        for level in _LOWER_LEVELS:
            reached = self.reached(rows, x)
            if not (flat := rows & (reached < FLAT)).any():
                break
            # The other goals are only asked to keep what they have.
            levels = np.minimum(self.gauge.levels, np.where(flat, level, np.where(rows, reached, 1.0)))
            found = self.by_quantiles(weights, x, replace(self.gauge, levels=levels))
            x = found.point.x if found.status == Status.OPTIMAL else x
        return self.downhill(weights, x, radius)

    def downhill(self, weights: Floats, x: Floats, radius: float) -> Settled:
        """From x as it is, so that a goal that is flat there is given up."""
        rows = (weights > 0) & self.excesses.in_probability
        return self.settler.settle(Aim(weights, self.shortfalls(rows)), self.holds, x, radius)

    def shortfalls(self, rows: Flags) -> Gauge:
        return replace(self.gauge, in_probability=self.gauge.in_probability | rows)

    def reached(self, rows: Flags, x: Floats) -> Floats:
        point, reached = Point(Curves(self.excesses, rows, self.gauge), x), np.zeros(len(rows))
        reached[rows] = [
            point.probability(row) if point.finite else 0.0 for row in rows.nonzero()[0].tolist()
        ]
        return reached

    def hopeless(self, row: int, x: Floats) -> bool:
        """Whether a goal is proved to fail at every plan, even with its random variables at their kindest."""
        spread, _, signs = self.excesses.chances[row]
        if (values := spread.kindest(signs)) is None:
            return False
        gauge = replace(self.gauge, scenarios={row: Scenario(values)})
        found = self.by_quantiles(1.0 * (np.arange(self.excesses.size) == row), x, gauge)
        point = found.point
        proved = found.status == Status.OPTIMAL and not found.pinned and not found.limit_prices.any()
        return (
            proved
            and point.values[row] > 1e-9 * point.bulks[row]
            and point.curves.convex(found.multipliers, gauge.levels)
        )

    def rival_starts(self, weights: Floats, best: Settled) -> Iterator[Floats]:
        """For each goal that would do better alone: the point that favours it, and one that gives it up."""
        shortfalls = weights * best.point.values * self.excesses.in_probability
        if np.count_nonzero(weights) == 1:
            return
        for row in np.argsort(-shortfalls, kind="stable")[
            : min(int((shortfalls > _BETTER).sum()), _MOST_FAVOURED)
        ]:
            alone = np.arange(len(weights)) == row
            found = self.by_probabilities(weights * alone, best.point.x, 1e-4)
            if found.status == Status.OPTIMAL and found.point.values[row] < best.point.values[row] - _BETTER:
                yield found.point.x
                yield self.by_quantiles(weights * ~alone, best.point.x, rough=True).point.x

    def yielding_starts(self, weights: Floats, best: Settled) -> Iterator[Floats]:
        """Points that give up random goals for missed ones in units: that costs each at most its level."""
        x, random = best.point.x, (weights > 0) & self.excesses.in_probability
        if not random.any() or not missed_at(self.excesses, self.gauge, (weights > 0) & ~random, x).any():
            return
        yield self.by_quantiles(weights * ~random, x).point.x
        rows = random.nonzero()[0]
        for row in rows[np.argsort(weights[rows], kind="stable")][: _MOST_FAVOURED * (len(rows) > 1)]:
            yield self.by_quantiles(weights * (np.arange(len(weights)) != row), x, rough=True).point.x

    def drawn_starts(self, weights: Floats, best: Settled, count: int | None, seed: int) -> Iterator[Floats]:
        """The best points for some draws of the random variables, where a quantile is far from convex."""
        generator, (chances, _, uneven) = np.random.default_rng(seed), self._bearing(weights, best)
        if count is None:
            count = _DRAWN_STARTS if uneven <= _FEW_VARIABLES else 0
        for _ in range(count if uneven else 0):
            values = {row: each.spread.draw(generator) for row, each in chances.items()}
            yield self._best_for(values, weights, best.point)

    def staked_start(self, weights: Floats, best: Settled) -> Floats | None:
        """The best point if each variable is as lucky as its row is now.

        A low probability is often best with all staked on one variable, and this finds the one.
        """
        chances, reached, uneven = self._bearing(weights, best)
        if not uneven or (uneven > _FEW_VARIABLES and reached[list(chances)].min() >= FLAT):
            return None
        values = {
            row: each.spread.own_quantiles(each.signs, max(reached[row], FLAT))
            for row, each in chances.items()
        }
        return self._best_for(values, weights, best.point)

    def _bearing(self, weights: Floats, best: Settled) -> tuple[dict[int, Chance], Floats, int]:
        """The random rows that bear on a point, their levels, and how many variables the uneven ones have."""
        point = best.point
        chances = {
            row: each for row, each in point.curves.chances.items() if best.multipliers[row] or weights[row]
        }
        rows = np.isin(np.arange(len(weights)), list(chances))
        reached = np.minimum(self.reached(rows, point.x), self.gauge.levels)
        uneven = sum(
            len(each.parts)
            for row, each in chances.items()
            if reached[row] < _UNEVEN and not each.spread.convex(reached[row], each.signs)
        )
        return chances, reached, uneven

    def _best_for(self, values: dict[int, Floats], weights: Floats, point: Point) -> Floats:
        """With the random variables of some rows at these values."""
        rows = np.isin(np.arange(len(weights)), list(values))
        # A goal that the values happen to meet must still steer.
        shifts = point.bulks * (rows & (weights > 0))
        loose = Holds(
            self.holds.firm, tuple(each for each in self.holds.limits if not each.weights[rows].any())
        )
        scenarios = {row: Scenario(each) for row, each in values.items()}
        gauge = Gauge(self.gauge.levels, self.gauge.in_probability & ~rows, scenarios)
        aim = Aim(self._for_quantiles(weights, gauge, point.x), gauge, shifts)
        return self.settler.settle(aim, loose, point.x).point.x

    def _for_quantiles(self, weights: Floats, gauge: Gauge, x: Floats) -> Floats:
        """A quantile that misses by a tenth of its terms counts as much as a shortfall of 1."""
        return np.where(
            self.excesses.in_probability, 10 * weights / row_sizes(self.excesses, gauge, x), weights
        )
