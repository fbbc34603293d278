"""Solves one curved priority from several starts, until one is proved the best or they run out."""

from itertools import chain

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.goals.chances import FLAT, Chances
from ucgp.goals.curves import Curves, Gauge, Point
from ucgp.goals.holding import Holds, Settled, Settler, missed_at, row_sizes
from ucgp.program.status import Status

_BETTER = 1e-10
_BOUGHT = 1e-7  # where a hold has no room, rounding error alone can buy about this much
_DWARFS = 1e7
_BLURS = 1e4
_MOST_STAKES = 5


class Contest:
    def __init__(self, settler: Settler, holds: Holds, gauge: Gauge, weights: Floats):
        self.excesses, self.holds, self.gauge, self.weights = settler.excesses, holds, gauge, weights
        self.chances = Chances(settler, holds, gauge)
        self.random = (weights > 0) & self.excesses.in_probability
        self.geometric = False  # whether the priority is a geometric program
        self.proved = False
        self.minima: list[Floats] = []  # every local one that was found

    def standing_at(self, x: Floats) -> Settled:
        point = Point(Curves(self.excesses, self.weights > 0, self.gauge), x)
        return Settled(Status.OPTIMAL, point, 0 * self.weights, np.zeros(len(self.holds.limits)), False)

    def met_nearby(self, x: Floats) -> Settled | None:
        """A point that meets every goal, if a descent from x heads straight for one."""
        found = self.chances.by_quantiles(self.weights, x, rough=True)
        if not self._all_met(found):
            return None
        found = self.chances.by_quantiles(
            self.weights, found.point.x
        )  # a rough descent does not check the holds
        return found if self._all_met(found) else None

    def run(self, starts: list[Floats], count: int | None, seed: int) -> Settled:
        """A `count` of 1 allows only the first start."""
        chances, weights, best = self.chances, self.weights, None
        for x in starts[:count]:
            found = chances.by_quantiles(weights, x, rough=bool(self.random.any()))
            if self.random.any():
                found = chances.by_probabilities(weights, found.point.x)
            best = self._better(best, found)
            if self.proved or found.status == Status.LIMIT:
                return best
        assert best is not None
        if best.status == Status.FAILED and self.random.any():
            best = self._better(best, chances.downhill(weights, starts[-1], 1e-3))
        if count != 1 and best.status == Status.OPTIMAL:
            drawn = chances.drawn_starts(weights, best, None if count is None else count - 1, seed)
            others = chain(chances.rival_starts(weights, best), chances.yielding_starts(weights, best))
            rivals = (chances.downhill(weights, x, 0.1) for x in others)
            for found in chain(rivals, (chances.by_probabilities(weights, x) for x in drawn)):
                best = self._better(best, found)
                if self.proved:
                    return best
            for _ in range(_MOST_STAKES):
                if (staked := chances.staked_start(weights, best)) is None:
                    break
                before, best = best, self._better(best, chances.by_probabilities(weights, staked))
                if self.proved or best is before:
                    break
        return best

    def outgrown(self, found: Settled) -> bool:
        """Whether a shortfall has gone on falling until the plan dwarfs the goal's target."""
        point, targets = found.point, abs(self.excesses.constants)
        missed = self.random & (point.values > 0) & (point.values < self.excesses.levels - FLAT)
        return bool((missed & (targets > 0) & (point.bulks > _DWARFS * targets)).any())

    def blurred(self, x: Floats, before: Floats) -> bool:
        """Whether terms that cancel have grown so far that a row's constant is lost in its tolerance."""
        excesses, constants = self.excesses, abs(self.excesses.constants)
        rows = (self.holds.rows() | (self.weights > 0)) & excesses.signomial & (constants > 0)
        new, old = (row_sizes(excesses, self.gauge, each) for each in (x, before))
        return not self.geometric and bool((rows & (new > _BLURS * np.maximum(constants, old))).any())

    def _all_met(self, found: Settled) -> bool:
        point = found.point
        missed = missed_at(self.excesses, point.curves.gauge, self.weights > 0, point.x)
        return found.status == Status.OPTIMAL and not missed.any()

    def _better(self, best: Settled | None, found: Settled) -> Settled:
        if found.status == Status.OPTIMAL:
            self.minima.append(found.point.x)
        if best is not None and best.status == Status.OPTIMAL:
            old, new = (self.weights @ self.excesses.deviations(each.point.values) for each in (best, found))
            margin = (_BOUGHT if best.pinned else _BETTER) * max(self._scale(best), self._scale(found))
            if found.status != Status.OPTIMAL or not (
                new < old - margin or (new <= old / 2 and self._all_met(found))
            ):
                return best
        self.proved = found.status == Status.OPTIMAL and (self._all_met(found) or self._convex_at(found))
        return found

    def _scale(self, found: Settled) -> float:
        return float((self.weights * row_sizes(self.excesses, found.point.curves.gauge, found.point.x)).max())

    def _convex_at(self, found: Settled) -> bool:
        """Whether a local minimum is a global one, because the rows that bear on it are convex."""
        excesses, curves, x = self.excesses, found.point.curves, found.point.x
        shortfalls = curves.gauge.in_probability & curves.chosen
        if self.geometric and not shortfalls.any():
            return True
        if found.pinned:
            sides = (
                np.where(curves.chosen, 1.0, 0.0),
                np.where(curves.chosen & excesses.equalities, -1.0, 0.0),
            )
            return not shortfalls.any() and all(curves.convex(side, excesses.levels) for side in sides)
        reached = np.where(shortfalls, self.chances.reached(shortfalls, x), excesses.levels)
        multipliers, weights = found.multipliers.copy(), self.weights.copy()
        for row in (self.random & (reached < FLAT)).nonzero()[0].tolist():
            if not self.chances.hopeless(row, x):
                return False
            multipliers[row] = weights[row] = 0
        # A probability is not convex, but one that stands alone has the level sets of its quantile.
        priced = shortfalls & (multipliers != 0)
        sums = [weights > 0, *(limit.weights > 0 for limit in self.holds.limits)]
        if (
            any((rows & priced).any() and rows.sum() > 1 for rows in sums)
            or (priced & (reached < FLAT)).any()
        ):
            return False
        return curves.convex(multipliers, np.minimum(reached, excesses.levels))
