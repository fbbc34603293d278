"""Minimises weighted deviations of curved rows over a region, from a given point.

Each round solves a linear program with the rows' tangents, in a box around the point. Where that step falls
short of its promise, Newton's method goes on from it, along the rows and bounds that it found tight.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ucgp._core.lp.face_binding import Face
from ucgp.algebra.segments import Floats, Ints, extremes
from ucgp.goals.curves import Curves, Point
from ucgp.goals.entries import Entries
from ucgp.goals.region import Plan, Region, Rows
from ucgp.program.status import Status

_STATIONARY = 1e-10  # the slope, by a relative step, at which a descent ends
_NEARLY_STATIONARY = 1e-5  # and the one that is accepted when no step helps any more
_ROUNDING = 2e-15
_WIDEST, _LEAST_AFTER_STEP, _NARROWEST = 1e4, 1e-4, 1e-9  # relative radii of the box
_MOST_CUTS = 60
_POLISHING_STEPS = 4
_DAMPING = 1e-3  # of each variable's own curvature; it keeps a step from sliding along a level valley


class Limit(NamedTuple):
    """A weighted sum of deviations that costs `penalty` for each unit by which it passes `most`."""

    weights: Floats
    most: float
    rank: int
    penalty: float = 0.0


@dataclass(frozen=True, eq=False)
class Task:
    curves: Curves
    sizes: Floats  # of each row's value
    weights: Floats  # of each row's deviation
    limits: list[Limit]
    shifts: Floats  # added to the curved rows' values
    gains: Floats  # the reward for each unit of a variable
    pins: Rows  # further linear rows
    rough: bool  # whether to stop once it is plain that the merit stays above 0

    def merit(self, x: Floats, values: Floats) -> float:
        deviations = self.curves.excesses.deviations(values + self.shifts)
        passed = (
            limit.penalty * max(float(limit.weights @ deviations) - limit.most, 0) for limit in self.limits
        )
        return float(self.weights @ deviations + sum(passed) - self.gains @ x)


class Tangents(NamedTuple):
    """Linear functions, entries @ x + constants, of which each stands for the value of its row."""

    entries: Entries
    constants: Floats
    owners: Ints

    @staticmethod
    def at(point: Point, rows: Ints) -> "Tangents":
        chosen = np.zeros(len(point.values), bool)
        chosen[rows] = True
        entries = point.jacobian.within(chosen, np.ones(len(point.x), bool))
        return Tangents(entries, point.values[rows] - entries.times(point.x, len(rows)), rows)

    def values(self, x: Floats) -> Floats:
        return self.entries.times(x, len(self.owners)) + self.constants

    def __or__(self, other: "Tangents") -> "Tangents":
        entries = Entries.joined([self.entries, other.entries.moved_down(len(self.owners))])
        return Tangents(
            entries, np.append(self.constants, other.constants), np.append(self.owners, other.owners)
        )

    def below(self, point: Point, sizes: Floats) -> "Tangents":
        """The latest of those that do not overstate their rows at this point."""
        kept = self.values(point.x) <= (point.values + 1e-12 * sizes)[self.owners]
        kept[:-_MOST_CUTS] = False
        return Tangents(
            self.entries.within(kept, np.ones(len(point.x), bool)), self.constants[kept], self.owners[kept]
        )


class Descent:
    """After `run`, `point` is the answer and `plan` holds its multipliers."""

    def __init__(self, region: Region, task: Task, x: Floats, radius: float, most_rounds: int):
        self.region, self.task, self.radius, self.most_rounds = region, task, radius, most_rounds
        self.excesses = region.excesses
        self.rounds = 0
        self._divisors = self.excesses.divisors & task.curves.variables & (x > 0)
        self._reach = 0.0  # of a Newton step
        region.set_deviation_units(task.sizes, task.curves.chosen)
        self._cost = region.cost_of(task.weights)
        self._cost[: len(x)] = -task.gains
        for limit in task.limits:
            self._cost[region.spare + limit.rank] = limit.penalty
        strength = max(
            [float((task.weights * task.sizes).max()), 1.0, *(limit.penalty for limit in task.limits)]
        )
        self._noise = _ROUNDING * strength
        self._fixed_rows = Rows.joined([*map(self._limit_row, task.limits), task.pins])
        self.point = Point(task.curves, x)
        self.merit = self._merit(self.point)
        self._no_cuts = self._cuts = Tangents(Entries.joined([]), np.empty(0), np.empty(0, np.int64))

    def run(self) -> Status:
        self.status = self._descend()
        return self.status

    def _descend(self) -> Status:
        if not self.point.finite:
            return Status.FAILED
        self._linearise()
        idle, cuts_checked_at = 0, np.inf
        for self.rounds in range(1, self.most_rounds + 1):  # noqa: B020
            if (status := self._plan()) != Status.OPTIMAL:
                return Status.LIMIT if status == Status.LIMIT else Status.FAILED
            promised = self.merit - self.task.merit(self.plan.x, self._predicted(self.plan.x))
            if self.task.rough and promised < 0.75 * self.merit:
                return Status.OPTIMAL
            if (
                idle >= 2
                or (idle and promised <= 1e3 * _STATIONARY * self.radius)
                or promised <= _STATIONARY * min(self.radius, _LEAST_AFTER_STEP) + self._noise
            ):
                if not len(self._cuts.owners) or self.merit >= cuts_checked_at - 1e-11:
                    # The last plan has its zeros and its bounds exact.
                    if (
                        promised > 0
                        and self._merit(last := Point(self.task.curves, self.plan.x)) < self.merit
                    ):
                        self.point = last
                    return Status.OPTIMAL
                # Cuts from afar may be wrong for a row that is not convex.
                idle, cuts_checked_at, self._cuts = 0, self.merit, self._no_cuts
                self.radius = min(self.radius, _LEAST_AFTER_STEP)
                self._linearise()
            elif self.radius < _NARROWEST:
                # A probability jumps where its random part vanishes, so a slope there promises too much.
                jump = (self.point.kinked & self.task.curves.gauge.in_probability).any()
                level = promised <= _NEARLY_STATIONARY * self.radius + 1e-11
                return Status.OPTIMAL if level or jump else Status.FAILED
            else:
                idle += self._step(promised)
        return Status.LIMIT

    def polish(self) -> None:
        """Takes the Newton steps whose gain is lost in the rounding error of the merit."""
        most = self.merit + self._noise + _STATIONARY
        for _ in range(_POLISHING_STEPS):
            if not (point := self._newton(_DAMPING)) or self._merit(point) > most:
                break
            length = self._length(point)
            self._move(point, self.radius)
            if (status := self._plan()) != Status.OPTIMAL:
                self.status = Status.LIMIT if status == Status.LIMIT else Status.FAILED
            if status != Status.OPTIMAL or length < _STATIONARY:
                break

    @property
    def multipliers(self) -> Floats:
        """By row: the merit's rate by its value."""
        owners = self._tangents.owners
        return self.plan.prices + np.bincount(
            owners, self.plan.added_prices[: len(owners)], self.excesses.size
        )

    @property
    def limit_prices(self) -> Floats:
        return self.plan.added_prices[len(self._tangents.owners) :][: len(self.task.limits)]

    def scaled_hessian(self, multipliers: Floats, columns: np.ndarray) -> Entries:
        """Of the Lagrangian, in the units of the region's last solve."""
        units = self.region.units
        first, second, values = self.point.hessian(multipliers, columns[: len(self.point.x)])
        values = np.where(np.isfinite(values), values, 0.0)
        return Entries(first, second, values * units[first] * units[second] / self.region.cost_unit)

    def widths(self) -> Floats:
        """What a step of each variable is measured against."""
        x = self.point.x
        widths = np.where(self._divisors, x, np.maximum(x, self.region.units[: len(x)]))
        return np.where(self.task.curves.variables, widths, np.inf)

    def _step(self, promised: float) -> bool:
        """Moves, or narrows the box. Returns whether the move was lost in rounding error."""
        trial = best = Point(self.task.curves, self.plan.x)
        gain = self.merit - self._merit(trial)
        if gain >= 0.9 * promised:
            self._move(trial, max(self.radius, 4 * self._length(trial)))
            return False
        if (curved := self._newton()) and self.merit - self._merit(curved) >= gain - self._noise:
            best, gain = curved, self.merit - self._merit(curved)
        length, cut = self._length(best), self._cut(trial)
        idle = best is curved and abs(gain) <= self._noise and length < 1e-3 and not cut
        if idle or gain > max(1e-3 * promised, self._noise):
            # The box must stay narrow enough for the linear program to pick the right face.
            self._reach = 2 * length
            self._move(best, min(self.radius * min(max(3 * gain / promised, 0.7), 3.0), length))
        elif cut:
            self._linearise()
            self.radius *= 0.9
        else:
            self.radius, self._reach = min(self.radius, self._length(trial)) / 4, self._reach / 4
        return idle

    def _move(self, point: Point, radius: float) -> None:
        self.point, self.merit = point, self._merit(point)
        self.radius = min(max(radius, min(_LEAST_AFTER_STEP, 10 * self.radius)), _WIDEST)
        self._linearise()

    def _cut(self, trial: Point) -> bool:
        """Keeps the tangents at a trial of the rows that have a kink here, if they tell something new."""
        rows = self.point.kinked & ~self.excesses.equalities
        if not trial.finite or not rows.any():
            return False
        rows &= trial.values > self._predicted(trial.x) + 1e-13 * self.task.sizes
        cuts = Tangents.at(trial, rows.nonzero()[0]).below(self.point, self.task.sizes)
        self._cuts |= cuts
        return len(cuts.owners) > 0

    def _newton(self, damping: float = 0.0) -> Point | None:
        region, found, count = self.region, self.plan.scaled, len(self.point.x)
        lower, upper = region.lower / region.units, region.upper / region.units
        free = (found.column_basis == 0) | ((found.x > lower) & (found.x < upper))
        if not free.any():
            return None
        centre, widths = found.x.copy(), np.full(region.size, np.inf)
        centre[:count], widths[:count] = (
            self.point.x / region.units[:count],
            self.widths() / region.units[:count],
        )
        if self._divisors.any():
            lower[:count] = np.maximum(
                lower[:count], self._divisors * np.minimum(centre, found.x)[:count] / 10
            )
        active = found.row_basis != 0
        face = Face(region.scaled_rows(), active, free, lower, upper, found.x)
        hessian = self.scaled_hessian(self.multipliers, free | (found.x != centre))
        if damping:
            own = hessian.where(hessian.rows == hessian.columns)
            hessian = Entries.joined([hessian, own._replace(values=damping * abs(own.values))])
        if not face.minimise(region.cost, hessian, centre, widths, max(8 * self.radius, self._reach)):
            return None
        # The rows bend away from their tangents, and are brought back to where those would be.
        rows, first = self.task.curves.rows, len(region.linear)
        best, done, changes = None, np.zeros(len(rows)), np.zeros(len(active))
        least = np.inf
        for _ in range(4):
            if (columns := face.columns()) is None:
                break
            x = region.unscaled(columns)
            if best and (abs(x - best.x) <= 1e-15 * self.widths()).all():
                break  # the deviations took up the correction
            point = Point(self.task.curves, x)
            if (merit := self._merit(point)) >= least:
                break
            best, least, won = point, merit, least - merit
            if won < self.merit - merit:  # the next correction would win much less
                break
            bent = (point.values - self._predicted(point.x))[rows] / region.added_units[: len(rows)]
            changes[first : first + len(rows)], done = done - bent, bent
            if abs(changes[active]).max(initial=0) < 1e-15:
                break
            face.correct(changes)
        return best

    def _plan(self) -> Status:
        x, reach = self.point.x, self.radius * self.widths()
        lower = np.where(self._divisors, x / (1 + self.radius), x - reach)
        self.plan: Plan = self.region.solve(self._cost, self._rows, (lower, x + reach))
        return self.plan.status

    def _linearise(self) -> None:
        region, tangents = self.region, Tangents.at(self.point, self.task.curves.rows)
        if len(self._cuts.owners):
            self._cuts = self._cuts.below(self.point, self.task.sizes)
            tangents |= self._cuts
        self._tangents, owners = tangents, tangents.owners
        places, equal = np.arange(len(owners)), self.excesses.equalities[owners]
        over = Entries(places, region.over[owners], np.full(len(owners), -1.0))
        under = Entries(places, region.under[owners], np.ones(len(owners))).where(equal)
        upper = -tangents.constants - self.task.shifts[owners]
        own = Rows(Entries.joined([tangents.entries, over, under]), np.where(equal, upper, -np.inf), upper)
        self._rows = Rows.joined([own, self._fixed_rows])

    def _limit_row(self, limit: Limit) -> Rows:
        row = self.region.cost_of(limit.weights)
        row[self.region.spare + limit.rank] = -1
        columns = row.nonzero()[0]
        return Rows(Entries(0 * columns, columns, row[columns]), np.array([-np.inf]), np.array([limit.most]))

    def _predicted(self, x: Floats) -> Floats:
        excesses = self.excesses
        curved = extremes(self._tangents.owners, self._tangents.values(x), excesses.size)[1]
        return np.where(self.task.curves.chosen, curved, excesses.linear_values(x))

    def _merit(self, point: Point) -> float:
        return self.task.merit(point.x, point.values) if point.finite else np.inf

    def _length(self, point: Point) -> float:
        x = self.point.x
        widths = np.where(self._divisors, self.widths() / np.fmax(x / point.x, 1), self.widths())
        return float((abs(point.x - x) / widths).max(initial=0))
