"""Newton's step on the face that a linear program has picked, in that program's own columns and units."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ucgp.goals.entries import Entries
from ucgp.goals.region import Rows
from ucgp.transforms.segments import Flags, Floats

_MOST_CHANGES = 80  # of the limits that block a step
_LEAST_PULL = 1e-12
_LEAST_DAMPING = 1e-8
_NO_MOVE = 1e-13


class Face:
    """The `free` columns move, and the `active` rows keep their values. A limit met on the way joins them."""

    def __init__(self, rows: Rows, active: Flags, free: Flags, lower: Floats, upper: Floats, start: Floats):
        self.free, self.active, self.start = free, active, start
        self._count = int(free.sum())
        self._held = rows.entries.within(active, free)
        # What may block a step: the free columns' bounds, and then the other rows.
        own = Entries(np.arange(self._count), np.arange(self._count), np.ones(self._count))
        self._limits = Entries.joined([own, rows.entries.within(~active, free).moved_down(self._count)])
        values = np.concatenate((start[free], rows.entries.times(start, len(active))[~active]))
        self._below = np.minimum(np.concatenate((lower[free], rows.lower[~active])) - values, 0)
        self._above = np.maximum(np.concatenate((upper[free], rows.upper[~active])) - values, 0)
        self._limit_matrix = self._limits.matrix((len(values), self._count))
        self._move = np.zeros(self._count)
        self._blocks: list[int] = []
        self._sides = np.empty(0)  # 1 for an upper limit
        self._normals, self._responses = np.empty((2, 0, self._count))

    def minimise(self, cost: Floats, hessian: Entries, centre: Floats, widths: Floats, reach: float) -> bool:
        """Lowers cost @ z + (z - centre) @ hessian @ (z - centre) / 2, within `reach` times the widths.

        Returns whether there was a step to take. A column of infinite width is not damped.
        """
        offset, widths = self.start - centre, widths[self.free]
        slope = (cost + hessian.times(offset, len(cost)))[self.free]
        hessian, offset = hessian.within(self.free, self.free), offset[self.free]
        damping = _LEAST_DAMPING * max(float(abs(slope * np.where(np.isinf(widths), 0, widths)).max()), 1e-3)
        for _ in range(8):
            if not self._factor(hessian, damping / widths**2):
                return False
            wanted = self._solve(-slope - damping * offset / widths**2, 0.0)
            length = float(np.sum((wanted / widths) ** 2))
            bend = float(wanted @ hessian.times(wanted, self._count))
            if bend + damping * length >= 0:
                break
            damping = max(10 * damping, -2 * bend / length)
        else:
            return False
        for _ in range(_MOST_CHANGES):
            forces = self._forces(wanted, self._normals @ self._move)
            way = wanted - forces @ self._responses - self._move
            room = (reach * widths - np.sign(way) * (offset + self._move)) / np.maximum(abs(way), 1e-300)
            share = min(1.0, max(float(room.min()), 0.0))
            if (block := self._advance(way, share)) is not None:
                self._block(block, way)
            elif share == 1 and (pulls := forces * self._sides).min(initial=0) < -_LEAST_PULL:
                self._release(int(pulls.argmin()))
            else:
                break
        return True

    def correct(self, changes: Floats) -> None:
        """Moves the active rows by these amounts, as far as the limits allow."""
        way = self._solve(0.0, changes[self.active])
        self._advance(way - self._forces(way, 0.0) @ self._responses, 1.0)

    def columns(self) -> Floats:
        move = self._move.copy()
        for block, side in zip(self._blocks, self._sides, strict=True):
            if block < self._count:
                move[block] = (self._above if side > 0 else self._below)[block]
        columns = self.start.copy()
        columns[self.free] += move
        return columns

    def _advance(self, way: Floats, most: float) -> int | None:
        """Goes along `way`, and returns the limit that stopped it."""
        rates, values = self._limit_matrix @ way, self._limit_matrix @ self._move
        rates[self._blocks] = 0
        gaps = np.where(rates > 0, self._above, self._below) - values
        shares = np.where(abs(rates) > _NO_MOVE, gaps / np.where(rates == 0, 1.0, rates), np.inf)
        block = int(shares.argmin())
        self._move = self._move + max(min(float(shares[block]), most), 0.0) * way
        return block if shares[block] < most else None

    def _block(self, block: int, way: Floats) -> None:
        own = self._limits.where(self._limits.rows == block)
        normal = own._replace(rows=0 * own.rows).dense((1, self._count))
        self._blocks.append(block)
        self._sides = np.append(self._sides, np.sign(normal[0] @ way))
        self._normals = np.vstack((self._normals, normal))
        self._responses = np.vstack((self._responses, self._solve(normal[0], 0.0)))

    def _release(self, place: int) -> None:
        del self._blocks[place]
        kept = np.arange(len(self._sides)) != place
        self._sides, self._normals, self._responses = (
            self._sides[kept],
            self._normals[kept],
            self._responses[kept],
        )

    def _forces(self, move: Floats, values: Floats | float) -> Floats:
        """With which the blocking limits must push a move back to these values."""
        try:
            return np.asarray(
                np.linalg.solve(self._normals @ self._responses.T, self._normals @ move - values), float
            )
        except np.linalg.LinAlgError:
            return np.full(len(self._blocks), np.nan)

    def _factor(self, hessian: Entries, diagonal: Floats) -> bool:
        rows, columns, values = self._held.moved_down(self._count)
        places, size = np.arange(self._count), self._count + int(self.active.sum())
        parts = [
            hessian,
            Entries(places, places, diagonal),
            Entries(rows, columns, values),
            Entries(columns, rows, values),
        ]
        system, self._size = Entries.joined(parts), size
        self._system = system.matrix((size, size))
        if not np.isfinite(system.values).all():
            return False
        try:
            self._inverse = _factored(self._system)
        except (RuntimeError, np.linalg.LinAlgError):
            return False
        return True

    def _solve(self, forces: Floats | float, changes: Floats | float) -> Floats:
        right = np.empty(self._size)
        right[: self._count], right[self._count :] = forces, changes
        found = self._inverse(right)
        found += self._inverse(right - self._system @ found)
        return found[: self._count]


def _factored(system: Any) -> Callable[[Floats], Floats]:
    if isinstance(system, np.ndarray):
        return np.linalg.inv(system).dot
    from scipy.sparse.linalg import splu

    # The matrix is symmetric, so its transpose is the same one by columns.
    solve: Callable[[Floats], Floats] = splu(system.T, relax=1, panel_size=1).solve
    return solve
