"""Finds a minimum on a curved kink or on the edge of a domain, where a plain descent has no slope to trust.

The descent keeps a margin from each such border, and the margin shrinks. It then goes on beyond any kink that
stood in its way.
"""

import time
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import Values
from ucgp.program import Status
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.crisp import compile_at
from ucgp.reductions.pieces import NO_KINK, CompiledPiece, Piece
from ucgp.solving.choices import discrete_columns
from ucgp.solving.descent import minimise_once
from ucgp.solving.request import Request

ALLOWANCE = 10  # tolerances, by which a row may be missed, or two objectives be the same; as in the check

# A step along a curved border can be about the root of the margin long, so each is near enough to the next.
_MARGINS = (1e-3, 1e-5, 1e-7, 1e-9)
_WIDEST_LAST_MARGIN = 1e-7  # rounding may defeat the descent at a narrower one
_ON_BORDER = 1e-14  # of a border's terms
_MOST_PIECES = 24
_ROUNDS = 200  # of each descent, which starts beside its answer
_DIFFERENCE = 1e-7  # relative: the step that gives a border's slopes
_MOST_DIFFERENCES = 3000  # variables; the designs that give the slopes take their square in memory
# In Newton steps to the border. Each grid is 32 times as fine as the one before, down to rounding error.
_REACH, _GRID, _GRIDS = 2.0, 65, 7


class Ending(NamedTuple):
    status: Status
    x: Floats
    cost: float  # the objective as minimised
    multipliers: Floats


def costs_as_written(compiled: Compiled, given: Values, x: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """For each design: the objective as minimised, infinite where a row is missed; and its terms' size."""
    value, size = compiled.context.measure(compiled.written.terms, compiled.at_design(given, x))
    misses = np.where(compiled.problem.equalities[:, None], abs(value[1:]), value[1:])
    holds = ((misses <= ALLOWANCE * tolerance * size[1:]) & (misses < np.inf)).all(axis=0)
    return np.where(holds & ~np.isnan(value[0]), value[0], np.inf), size[0]


class PieceSearch:
    """At one point of a model."""

    def __init__(self, compiled: Compiled, given: Values, request: Request):
        self.compiled, self.given, self.request = compiled, given, request
        seconds = request.options.get("time_limit")
        self.deadline = None if seconds is None else time.monotonic() + seconds

    def minimum_from(self, start: Floats) -> Ending:
        """Its status is unattained wherever the descent has run far away, and is never optimal."""
        best, kinks = self._minimum_of_piece(start, (NO_KINK, 0))
        for _ in range(_MOST_PIECES):
            if best.status != Status.LOCALLY_OPTIMAL or not len(kinks):
                return best
            beyond, further = self._minimum_of_piece(best.x, tuple(kinks[0]))
            noise = ALLOWANCE * self.request.tolerance * self._costs(best.x[None])[1][0]
            best, kinks = (beyond, further) if beyond.cost < best.cost - noise else (best, kinks[1:])
        return best._replace(status=Status.LIMIT)

    def _costs(self, designs: Floats) -> tuple[Floats, Floats]:
        return costs_as_written(self.compiled, self.given, designs, self.request.tolerance)

    def _minimum_of_piece(self, x: Floats, crossed: tuple[int, int]) -> tuple[Ending, Ints]:
        """Also the kinks that hold it back."""
        count, no_kinks = self.compiled.problem.constraints.size, np.empty((0, 2), np.int64)
        ending, margin = Ending(Status.FAILED, x, np.inf, np.full(count, np.nan)), 1.0
        for share in _MARGINS:
            own = compile_at(
                CompiledPiece, self.compiled.problem, self.given, Piece(ending.x, share, crossed)
            )
            found = minimise_once(own, self.given, ending.x, self._request())
            cost = float(self._costs(found.x[None])[0][0])
            if cost == np.inf or found.status == Status.FAILED:  # the rows may leave no room for this margin
                continue
            if found.status == Status.LIMIT and ending.status.solved and margin <= _WIDEST_LAST_MARGIN:
                break
            piece, margin, prices = own, share, found.multipliers[0, count:-1]
            status = Status.LOCALLY_OPTIMAL if found.status == Status.OPTIMAL else found.status
            cost = -np.inf if status == Status.UNBOUNDED else cost
            ending = Ending(status, found.x, cost, found.multipliers[0, :count])
            if status != Status.LIMIT and not (status == Status.LOCALLY_OPTIMAL and prices.any()):
                return ending, no_kinks
        if ending.status == Status.FAILED:
            return ending, no_kinks
        if ending.status == Status.LIMIT or margin > _WIDEST_LAST_MARGIN:
            return self._unfinished(piece, ending), no_kinks
        kinks = piece.borders.kinks[prices != 0]
        return self._without_margins(piece, ending, prices), kinks[kinks[:, 0] != NO_KINK]

    def _request(self) -> Request:
        options = self.request.options | {"starts": 1}
        options["max_iterations"] = min(options.get("max_iterations") or _ROUNDS, _ROUNDS)
        if self.deadline is not None:
            options["time_limit"] = max(self.deadline - time.monotonic(), 0.0)
        return Request(self.request.method, options)

    def _room(self, piece: CompiledPiece, designs: Floats) -> tuple[Floats, Floats]:
        """Borders x designs, and the sizes of their terms."""
        return piece.context.measure(piece.borders.terms, piece.at_design(self.given, designs))

    def _unfinished(self, piece: CompiledPiece, last: Ending) -> Ending:
        """It takes no minimum to show that the objective is infinite on the nearest border."""
        room, size = self._room(piece, last.x[None])
        near = (room <= _WIDEST_LAST_MARGIN * size)[:, 0]
        if near.any() and self._onto_borders(piece, last.x, near)[1] == -np.inf:
            return last._replace(status=Status.UNBOUNDED, cost=-np.inf)
        return last if last.status == Status.LIMIT else last._replace(status=Status.FAILED)

    def _without_margins(self, piece: CompiledPiece, last: Ending, prices: Floats) -> Ending:
        """Under a root or a logarithm even the last margin costs much, so this steps onto the border."""
        tight = prices != 0
        room, size = (own[tight, 0] for own in self._room(piece, last.x[None]))
        if abs(prices[tight]) @ room <= self.request.tolerance * self._costs(last.x[None])[1][0]:
            return last
        x, cost = self._onto_borders(piece, last.x, tight)
        if cost == -np.inf:
            return last._replace(status=Status.UNBOUNDED, cost=cost)
        if not (abs(self._room(piece, x[None])[0][tight, 0]) <= _ON_BORDER * size).any():
            return last._replace(status=Status.FAILED)
        return last._replace(x=x, cost=cost)

    def _onto_borders(self, piece: CompiledPiece, x: Floats, chosen: Flags) -> tuple[Floats, float]:
        """The best design along the shortest Newton step to these borders, and its cost."""
        lower, upper = piece.columns.lower, piece.columns.upper
        free, step = (lower < x) & (x < upper) & ~discrete_columns(piece.problem), np.zeros(len(x))
        if len(x) <= _MOST_DIFFERENCES:
            room, size = (own[chosen] for own in self._room(piece, x[None]))
            beside = self._room(piece, x * (1 + _DIFFERENCE * np.diag(free)))[0][chosen]
            with np.errstate(all="ignore"):
                slopes, misses = (
                    np.nan_to_num((beside - room) / size / _DIFFERENCE),
                    np.nan_to_num(room / size),
                )
            step = -x * free * np.linalg.lstsq(slopes, misses[:, 0], rcond=None)[0]
        return self._least_on_line(x, step, lower, upper)

    def _least_on_line(self, x: Floats, step: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float]:
        low, high = 0.0, _REACH
        for _ in range(_GRIDS):
            lengths = np.linspace(low, high, _GRID)
            designs = np.clip(x + lengths[:, None] * step, lower, upper)
            costs = self._costs(designs)[0]
            best = int(costs.argmin())
            low, high = lengths[max(best - 1, 0)], lengths[min(best + 1, _GRID - 1)]
        return designs[best], float(costs[best])
