"""Solves the priorities in order. Each keeps what it reached while the later ones are solved."""

import sys
import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.goals.contest import Contest
from ucgp.goals.curves import Curves, Gauge, Point
from ucgp.goals.descent import Limit
from ucgp.goals.excesses import HARD, MET
from ucgp.goals.holding import Aim, Holds, Settled, Settler, deviations_at, missed_at, row_sizes
from ucgp.goals.reading import Reading
from ucgp.goals.region import Plan, Region
from ucgp.goals.search import Search
from ucgp.program import Status

_MOST_ROUNDS = 1000  # of one descent
_APART = 1e-2
_OUTWEIGHS = 1e6  # a met goal this much weightier than all the missed ones of its priority is held as met


class Level(NamedTuple):
    """How one priority ended."""

    status: Status
    x: Floats
    prices: Floats  # by row: the achievement's rate by the row's value
    pinned: bool = False  # whether it was solved under pins, which the prices know nothing of


@dataclass(frozen=True, eq=False)
class Ending:
    status: Status
    x: Floats  # NaN if no plan meets the constraints
    levels: list[Level]  # of the priorities that were reached
    gauge: Gauge  # what the prices refer to
    conflict: list[int]
    pivots: int
    rounds: int


class Sequence:
    def __init__(self, reading: Reading, method: str, options: dict[str, Any], x0: Floats | None = None):
        excesses = self.excesses = reading.excesses
        self.options = options
        self.region = Region(excesses, time.monotonic() + options.get("time_limit", np.inf))
        self.settler = Settler(self.region, options.get("max_iterations", _MOST_ROUNDS))
        self.search = Search(reading, method, options, self.region.deadline)
        self.x0 = x0
        self.priorities = reading.problem.priorities
        self.holds = Holds(np.zeros(excesses.size, bool))
        self.gauge = Gauge(excesses.levels, np.zeros(excesses.size, bool))
        self.faces: list[Limit] = []  # the linear priorities that were missed, which the region holds exactly
        self.levels: list[Level] = []
        self.conflict: list[int] = []
        self.x = np.full(excesses.n_variables, np.nan)
        self.minima: list[Floats] = []  # the local ones of the priorities that were not proved

    def run(self) -> Ending:
        status = self._constraints()
        for rank in range(1, len(self.priorities) + 1):
            if not status.solved:
                break
            # An infimum that no plan reaches leaves nothing for the later priorities to choose from.
            endless = status == Status.UNATTAINED
            level = Level(status, self.x, 0 * self.excesses.weights) if endless else self._priority(rank)
            self.levels.append(level)
            status = status if level.status == Status.OPTIMAL else level.status
            self._log(rank, level)
        if status.solved and not self._lift(~self.excesses.zero_allowed) and status == Status.OPTIMAL:
            status = Status.UNATTAINED
        return Ending(
            status, self.x, self.levels, self.gauge, self.conflict, self.region.pivots, self.settler.rounds
        )

    def _constraints(self) -> Status:
        excesses, region = self.excesses, self.region
        hard = excesses.ranks == HARD
        region.admit(hard)
        plan = region.solve(np.zeros(region.size))
        if plan.scaled.farkas is not None:
            self.conflict = region.linear[plan.scaled.farkas[0] != 0].tolist()
        if plan.status != Status.OPTIMAL:
            return plan.status
        self.x = plan.x
        if (curved := hard & excesses.curved).any():
            found, proved = self._curved(curved / row_sizes(excesses, self.gauge, self.x), HARD)
            self.x = found.point.x
            if not found.point.finite or missed_at(excesses, self.gauge, curved, self.x).any():
                self.conflict = self.conflict or (hard & (found.multipliers != 0)).nonzero()[0].tolist()
                self.x = np.full_like(self.x, np.nan)
                if proved or found.status != Status.OPTIMAL:
                    return Status.INFEASIBLE if proved else found.status
                return Status.LOCALLY_INFEASIBLE
        self.holds = Holds(hard)
        return Status.OPTIMAL

    def _priority(self, rank: int) -> Level:
        excesses = self.excesses
        weights = excesses.weights * (excesses.ranks == rank)
        self.region.admit(weights > 0)
        linear = not ((self.holds.rows() | (weights > 0)) & excesses.curved).any()
        riskless, proved = np.zeros(excesses.size, bool), False
        while True:
            if linear:
                plan = self.region.solve(self.region.cost_of(weights))
                level = Level(plan.status, plan.x, plan.prices)
            else:
                level = self._curved_level(weights, rank)
            if not level.status.solved:
                return Level(
                    Status.LIMIT if level.status == Status.LIMIT else Status.FAILED, self.x, 0 * weights
                )
            # Holding a goal proves nothing of the plans that give it up, unless it stands in nobody's way.
            proved |= level.status == Status.OPTIMAL and not (
                riskless.any() and (level.pinned or level.prices[riskless].any())
            )
            if level.status != Status.UNATTAINED:
                level = level._replace(status=Status.OPTIMAL if proved else Status.LOCALLY_OPTIMAL)
            self.x, missed = level.x, missed_at(excesses, self.gauge, weights > 0, level.x)
            if not missed.any():
                self._require(weights > 0)
                return Level(Status.OPTIMAL, self.x, 0 * weights)
            importance = weights * row_sizes(excesses, self.gauge, self.x)
            firm = importance > _OUTWEIGHS * importance[missed].max()
            if (random := (weights > 0) & ~missed & excesses.in_probability).any():
                # A goal that is met by avoiding all risk can be lost by a jump, but not traded.
                kinked = Point(Curves(excesses, random, self.gauge), self.x).kinked
                firm, riskless = firm | kinked, riskless | kinked
            if not firm.any():
                break
            self._require(firm)
            weights = weights * ~firm
        self._hold(weights, rank, plan if linear else None)
        return level

    def _require(self, rows: Flags) -> None:
        self.region.require(rows, self.x)
        self.holds = replace(self.holds, firm=self.holds.firm | rows)
        self.gauge = replace(self.gauge, in_probability=self.gauge.in_probability & ~rows)

    def _hold(self, weights: Floats, rank: int, plan: Plan | None) -> None:
        weights = weights / (weights * row_sizes(self.excesses, self.gauge, self.x)).max()
        limit = Limit(
            weights, float(weights @ deviations_at(self.excesses, self.gauge, weights > 0, self.x)), rank
        )
        if plan:
            self.region.keep_optimal(plan)
            self.faces.append(limit)
        else:
            self.holds = replace(self.holds, limits=(*self.holds.limits, limit))

    def _curved_level(self, weights: Floats, rank: int) -> Level:
        found, proved = self._curved(weights, rank)
        prices, pinned = found.multipliers, found.pinned
        for limit, price in zip(self.holds.limits, found.limit_prices, strict=True):
            # The limit moves with the achievement that it holds.
            earlier, row = self.levels[limit.rank - 1], int(limit.weights.argmax())
            prices = prices - price * limit.weights[row] / self.excesses.weights[row] * earlier.prices
            pinned |= bool(price) and earlier.pinned
        proved &= all(level.status == Status.OPTIMAL for level in self.levels)
        status = Status.LOCALLY_OPTIMAL if found.status == Status.OPTIMAL and not proved else found.status
        return Level(status, found.point.x, prices, pinned)

    def _curved(self, weights: Floats, rank: int) -> tuple[Settled, bool]:
        """The best point found, and whether no other plan does better."""
        excesses, rows = self.excesses, weights > 0
        self.gauge = replace(self.gauge, in_probability=self.gauge.in_probability & ~rows)
        if self.x0 is not None and not (self.holds.rows() & excesses.curved).any():
            self.x = self.region.near(np.where(np.isnan(self.x0), self.x, self.x0), self.x)
        contest = Contest(self.settler, self.holds, self.gauge, weights)
        if not missed_at(excesses, self.gauge, rows, self.x).any():
            return contest.standing_at(self.x), True
        if (rows & excesses.signomial).any():
            self._lift(Curves(excesses, rows & excesses.signomial, self.gauge).variables)
        starts, endless = [self.x], False
        if ((self.holds.rows() | rows) & excesses.signomial).any():
            if rank != HARD and (met := contest.met_nearby(self.x)):
                return met, True
            if rank == HARD:
                found = self.search.run(0 * weights, excesses.ranks == HARD, [], self.x0)
            else:
                found = self.search.run(weights, self.holds.firm, [*self.faces, *self.holds.limits], self.x)
            if rank == HARD and found.status == Status.INFEASIBLE:
                self.conflict = found.conflict
                return contest.standing_at(self.x), True
            endless = found.endless
            contest.geometric = found.geometric and rank != HARD
            if found.x is not None and contest.blurred(found.x, self.x):
                starts.append(self.region.near(found.x, self.x))
            elif found.x is not None:
                self.region.adopt_units(found.x)
                starts.insert(0, self.region.near(found.x, self.x))
        ties = self._ties()
        best = contest.run(starts + ties, self.options.get("starts"), self.options.get("seed", 0))
        self.minima = ties if contest.proved else contest.minima + ties
        self.gauge = best.point.curves.gauge
        endless = endless or contest.outgrown(best)
        endless &= best.status == Status.OPTIMAL and rank != HARD
        if endless and missed_at(excesses, self.gauge, rows, best.point.x).any():
            best = best._replace(status=Status.UNATTAINED)
        return best, contest.proved

    def _ties(self) -> list[Floats]:
        """Plans far from the present one that are as good so far. No descent would cross over to them."""
        excesses, plans = self.excesses, [self.x]
        for x in self.minima:
            widths = np.maximum(x, self.region.units[: len(x)])
            if any((abs(x - plan) <= _APART * widths).all() for plan in plans):
                continue
            deviations = deviations_at(excesses, self.gauge, self.holds.rows(), x)
            kept = all(limit.weights @ deviations <= limit.most + MET for limit in self.holds.limits)
            if kept and not missed_at(excesses, self.gauge, self.holds.firm, x).any():
                plans.append(x)
        return plans[1:]

    def _lift(self, wanted: Flags) -> bool:
        """Moves these variables off zero at no loss. Returns whether they all could be."""
        region, count = self.region, len(self.x)
        bounds = region.lower.copy(), region.upper.copy()
        units, nothing = region.units[:count], np.zeros(self.excesses.size)
        while (zero := wanted & (self.x == 0)).any():
            region.lower[:count] = np.maximum(bounds[0][:count], wanted * np.minimum(self.x, units) / 2)
            region.upper[:count] = np.where(zero, np.minimum(bounds[1][:count], units / 4), bounds[1][:count])
            if (self.holds.rows() & self.excesses.curved).any():
                found = self.settler.settle(Aim(nothing, self.gauge, gains=zero / units), self.holds, self.x)
                status, x = found.status, found.point.x
            else:
                status, x, *_ = region.solve(np.pad(zero / -units, (0, region.size - count)))
            if status != Status.OPTIMAL or not (x > 1e-9 * units)[zero].any():
                break
            self.x = x
        region.lower, region.upper = bounds
        return not zero.any()

    def _log(self, rank: int, level: Level) -> None:
        if stream := self.options.get("log"):
            work = f"{self.region.pivots} pivots and {self.settler.rounds} rounds so far"
            line = f"priority {self.priorities[rank - 1]}: {level.status}, {work}"
            print(line, file=sys.stderr if stream is True else stream, flush=True)
