"""Minimises an aim while the finished priorities keep what they reached, with no slack.

A held row is priced by a penalty, which is exact wherever the held rows leave room. Where they leave none,
as when a line touches a curve, a slip of e would buy a gain of about sqrt(e) at any penalty. The
directions in which the held optimum curves are then found and pinned by linear equalities.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.goals.curves import Curves, Gauge, Point
from ucgp.goals.descent import Descent, Limit, Task
from ucgp.goals.entries import Entries
from ucgp.goals.excesses import MET, Excesses
from ucgp.goals.region import Region, Rows
from ucgp.program.status import Status

_PENALTIES = (1e2, 1e5, 1e8)  # beside an aim whose weightiest goal counts 1
_SLIP = 1e-12  # beside the size of a held row's terms
_STRAYED = 1e-7
_STRAINED = 1e3  # a hold with such a multiplier may have no room either
_MARGIN = 1e-2  # by which a row is tightened to see whether it has room
_CURVED = 1e-7

Run = tuple[Descent, Status, float]  # with the factor by which its aim was divided


@dataclass(frozen=True, eq=False)
class Holds:
    """What the finished priorities ask of the curved rows; the region has the rest."""

    firm: Flags  # the rows that must stay met
    limits: tuple[Limit, ...] = ()
    pins: Rows = field(default_factory=lambda: Rows.joined([]))

    def rows(self) -> Flags:
        return np.asarray(np.any([self.firm, *(limit.weights > 0 for limit in self.limits)], axis=0))


class Aim(NamedTuple):
    weights: Floats  # of each row's deviation
    gauge: Gauge
    shifts: Floats | None = None
    gains: Floats | None = None
    rough: bool = False  # as in `Task`
    probing_for: Flags | None = None  # the rows of another aim, which wants this one's `normals`

    def rows(self) -> Flags:
        return self.weights > 0 if self.probing_for is None else self.probing_for | (self.weights > 0)


class Settled(NamedTuple):
    status: Status  # optimal stands for a point that no small step improves
    point: Point
    multipliers: Floats  # by row: the aim's rate by its value
    limit_prices: Floats
    pinned: bool = False
    normals: Entries = Entries.joined([])  # of the planes that hold all equally good points nearby


def row_sizes(excesses: Excesses, gauge: Gauge, x: Floats) -> Floats:
    """What each row's value is small or large beside."""
    sizes = excesses.bulks(np.where(x > 0, x, np.minimum(excesses.units, excesses.upper) * 1e-3))
    return np.where(gauge.in_probability | ~(np.isfinite(sizes) & (sizes > 0)), 1.0, sizes)


def deviations_at(excesses: Excesses, gauge: Gauge, rows: Flags, x: Floats) -> Floats:
    """Of these rows; infinite where one has no value."""
    curved = (rows & excesses.curved).any()
    values = Point(Curves(excesses, rows, gauge), x).values if curved else excesses.linear_values(x)
    return np.where(rows, np.where(np.isnan(values), np.inf, excesses.deviations(values)), 0.0)


def missed_at(excesses: Excesses, gauge: Gauge, rows: Flags, x: Floats) -> Flags:
    return deviations_at(excesses, gauge, rows, x) > MET * row_sizes(excesses, gauge, x)


class Settler:
    def __init__(self, region: Region, most_rounds: int):
        self.region, self.most_rounds = region, most_rounds
        self.excesses = region.excesses
        self.rounds = 0

    def settle(self, aim: Aim, holds: Holds, x: Floats, radius: float = 1.0) -> Settled:
        descent, status, scale = self._descend(aim, holds, x, radius, _PENALTIES[aim.rough])
        suspects = [] if aim.rough or status == Status.LIMIT else self._slipped(descent, holds, _SLIP)
        if suspects:
            descent, status, scale = self._descend(aim, holds, descent.point.x, 0.1, _PENALTIES[1])
            if self._slipped(descent, holds, _STRAYED):
                # The weak penalty may have let the point wander off to where the held rows have no slope.
                descent, status, scale = self._descend(aim, holds, x, 1e-3, _PENALTIES[1])
        # Before any pin hides it, the strong penalty shows how the held optima themselves curve.
        normals = (
            self._normals(descent)
            if aim.probing_for is not None and status == Status.OPTIMAL
            else Entries.joined([])
        )
        unpinned = holds
        holds, (descent, status, scale) = self._pinned(aim, holds, suspects, (descent, status, scale))
        if suspects and self._slipped(descent, holds, _SLIP):
            descent, status, scale = self._descend(aim, holds, descent.point.x, 1e-3, _PENALTIES[2])
        if suspects and self._slipped(descent, holds, MET):
            holds = unpinned
            descent, status, scale = self._descend(aim, holds, x, 1e-4, _PENALTIES[2])
        if suspects and self._slipped(descent, holds, MET):
            status = Status.FAILED
        if status != Status.OPTIMAL:
            return Settled(status, descent.point, 0 * aim.weights, np.zeros(len(holds.limits)))
        prices = scale * descent.multipliers, scale * descent.limit_prices
        return Settled(status, descent.point, *prices, len(holds.pins.lower) > 0, normals)

    def _pinned(self, aim: Aim, holds: Holds, suspects: list[Limit], run: Run) -> tuple[Holds, Run]:
        """Pins those of the suspects that leave no room, and descends again under the pins."""
        unpinned, waiting = holds, suspects
        while waiting:
            # The lowest priority comes first, since it decides where those above it are to be pinned.
            holds, start = unpinned, run[0].point.x
            for suspect in sorted(suspects, key=lambda limit: -limit.rank):
                holds, start = self._without_room(suspect, aim, holds, start) or (holds, start)
            if holds is unpinned:
                break
            run = self._descend(aim, holds, start, 1e-3, _PENALTIES[1])
            # If a pinned hold still slips, any hold that bears on the point may have led it astray.
            price = 0.0 if self._slipped(run[0], holds, _SLIP) else _STRAINED
            known = {suspect.rank for suspect in suspects}
            waiting = [
                limit for limit in self._slipped(run[0], holds, _SLIP, price) if limit.rank not in known
            ]
            suspects = [*suspects, *waiting]
        return holds, run

    def _descend(
        self, aim: Aim, holds: Holds, x: Floats, radius: float, penalty: float, again: int = 2
    ) -> Run:
        excesses = self.excesses
        sizes = row_sizes(excesses, aim.gauge, x)
        scale = float((aim.weights * sizes).max()) or 1.0
        task = Task(
            Curves(excesses, holds.rows() | aim.rows(), aim.gauge),
            sizes,
            aim.weights / scale + penalty * (holds.firm & excesses.curved) / sizes,
            [limit._replace(penalty=penalty) for limit in holds.limits],
            np.zeros(excesses.size) if aim.shifts is None else aim.shifts,
            np.zeros(len(x)) if aim.gains is None else aim.gains,
            holds.pins,
            aim.rough,
        )
        descent = Descent(self.region, task, x, radius, self.most_rounds)
        # Pins are placed by a probe, and must be exact. Along one, a bent valley is too flat for Newton.
        if descent.run() == Status.OPTIMAL and aim.probing_for is not None and not len(holds.pins.lower):
            descent.polish()
        status = descent.status
        self.rounds += descent.rounds
        # The tolerances were taken from the start. Go on with new ones if the rows have shrunk since.
        shrunk = row_sizes(excesses, aim.gauge, descent.point.x) < sizes / 100
        if again and status != Status.LIMIT and (shrunk & task.curves.chosen).any():
            return self._descend(aim, holds, descent.point.x, 1e-2, penalty, again - 1)
        return descent, status, scale

    def _slipped(
        self, descent: Descent, holds: Holds, tolerance: float, price: float = np.inf
    ) -> list[Limit]:
        """The holds that were passed, or cost more than `price`. Firm rows come as a limit of -1."""
        excesses, sizes = self.excesses, descent.task.sizes
        deviations = excesses.deviations(descent.point.values)
        prices, multipliers = np.zeros(len(holds.limits)), np.zeros(excesses.size)
        if price < np.inf and descent.status == Status.OPTIMAL:
            prices, multipliers = descent.limit_prices, descent.multipliers
        found = [
            limit
            for limit, own in zip(holds.limits, prices, strict=True)
            if not limit.weights @ deviations <= limit.most + tolerance or own > price
        ]
        broken = ~(deviations <= tolerance * sizes) | (abs(multipliers) * sizes > price)
        broken &= holds.firm & excesses.curved
        sides = np.sign(np.where(multipliers != 0, multipliers, descent.point.values)) / sizes
        ranks = np.unique(excesses.ranks[broken]).tolist()
        found += [
            Limit(np.where(broken & (excesses.ranks == rank), sides, 0.0), -1.0, rank) for rank in ranks
        ]
        return found

    def _without_room(
        self, suspect: Limit, outer: Aim, holds: Holds, x: Floats
    ) -> tuple[Holds, Floats] | None:
        """If a hold leaves no room: the holds with its pins, and a point on them."""
        # The lower priorities are let go at first: what they bought with a slip would keep the slip in place.
        higher = Holds(
            holds.firm & (self.excesses.ranks <= suspect.rank),
            tuple(limit for limit in holds.limits if limit.rank <= suspect.rank),
            holds.pins,
        )
        outer = outer._replace(probing_for=outer.rows() | holds.rows())
        found = self._probe(suspect, outer, higher, x)
        if not found and (holds.rows() & ~higher.rows()).any():  # they may be what takes up the room
            found = self._probe(suspect, outer, holds, x)
        return found and (replace(holds, pins=Rows.joined([holds.pins, found[0]])), found[1])

    def _probe(self, suspect: Limit, outer: Aim, holds: Holds, x: Floats) -> tuple[Rows, Floats] | None:
        """Minimises a held sum under the other holds. If there is no room: its pins, and a point on them."""
        rows, gauge = suspect.weights != 0, outer.gauge
        if suspect.most < 0:
            shifts = np.where(rows, _MARGIN / np.where(rows, suspect.weights, 1.0), 0.0)
            aim, others = Aim(abs(suspect.weights), gauge, shifts), replace(holds, firm=holds.firm & ~rows)
        else:
            aim, others = Aim(suspect.weights, gauge), holds
        others = replace(others, limits=tuple(each for each in holds.limits if each.rank != suspect.rank))
        found = self.settle(aim._replace(probing_for=outer.rows()), others, x, 1e-4)
        x, values, normals = found.point.x, found.point.values, found.normals
        if suspect.most < 0:
            room = -suspect.weights @ values
        else:
            room = suspect.most - suspect.weights @ self.excesses.deviations(values)
        if found.status != Status.OPTIMAL or abs(room) > 10 * MET or not len(normals.rows):
            return None
        places = normals.times(x, normals.rows[-1] + 1)
        return Rows(normals, places, places), x

    def _normals(self, descent: Descent) -> Entries:
        """The directions in which the Lagrangian curves up along the priced rows."""
        region, found, x = self.region, descent.plan.scaled, descent.point.x
        least = _CURVED / region.cost_unit
        free = (region.lower < region.upper) & (abs(found.reduced_costs) <= least)
        rows = region.scaled_rows()
        priced = (abs(found.row_duals) > least) | (rows.lower == rows.upper)
        count = int(free.sum())
        tight = rows.entries.within(priced, free).dense((int(priced.sum()), count))
        _, singular, axes = np.linalg.svd(tight) if tight.size else (None, np.empty(0), np.eye(count))
        along = axes[(singular > 1e-9).sum() :].T
        hessian = descent.scaled_hessian(descent.multipliers, free).within(free, free).dense((count, count))
        bends, ways = np.linalg.eigh(along.T @ hessian @ along)
        normals = np.linalg.qr(hessian @ along @ ways[:, bends > least * max(1.0, bends.max(initial=0))])[0].T
        places, columns = (abs(normals) > 1e-14).nonzero()
        values, columns = normals[places, columns], free.nonzero()[0][columns]
        return Entries(places, columns, values / region.units[columns]).where(columns < len(x))
