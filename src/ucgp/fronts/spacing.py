"""The geometry of a set of points in the space of the objectives."""

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints

_PLASTIC = 1.324717957244746  # its powers are to the square what the golden ratio is to the line
_PAIRS_AT_ONCE = 4_000_000  # bounds the memory of a comparison


def undominated(points: Floats) -> Ints:
    """The points that no other beats or equals in every column, in rising order of the first."""
    order = np.lexsort(points.T[::-1])
    points = points[order]
    kept = np.ones(len(points), bool)
    if points.shape[1] == 2:
        kept[1:] = points[1:, 1] < np.minimum.accumulate(points[:-1, 1])
        return order[kept]
    step = max(1, _PAIRS_AT_ONCE // max(1, len(points)))
    for start in range(0, len(points), step):
        rows = np.arange(start, min(start + step, len(points)))
        beaten: Flags = np.arange(rows[-1]) < rows[:, None]  # only an earlier point can beat one
        for column in points.T[1:]:
            beaten &= column[: rows[-1]] <= column[rows, None]
        kept[rows] = ~beaten.any(axis=1)
    return order[kept]


def farthest_apart(points: Floats, count: int, first: int, closest: float) -> Ints:
    """The first few, and then always the one farthest from those chosen, while it is `closest` away."""
    columns, squares = np.ascontiguousarray(points.T), np.full(len(points), np.inf)
    chosen: list[int] = []
    for turn in range(count + first):
        place = turn if turn < first else int(squares.argmax())
        if squares[place] > closest**2 and len(chosen) < count:
            chosen.append(place)
            np.minimum(squares, sum((column - column[place]) ** 2 for column in columns), out=squares)
        elif turn >= first:
            break
    return np.array(chosen, np.int64)


def spanning_tree(points: Floats) -> Ints:
    """The pairs of points that join them all by the least length, by Prim's method."""
    columns, squares = np.ascontiguousarray(points.T), np.full(len(points), np.inf)
    neighbours, outside = np.zeros(len(points), np.int64), np.ones(len(points), bool)
    place = 0
    for _ in range(len(points) - 1):
        outside[place], squares[place] = False, np.inf
        own = sum((column - column[place]) ** 2 for column in columns)
        nearer = outside & (own < squares)
        np.copyto(squares, own, where=nearer)
        neighbours[nearer] = place
        place = int(squares.argmin())
    return np.column_stack((neighbours, np.arange(len(points))))[1:]


def nearest(rising: Floats, wanted: Floats) -> Ints:
    """The place in `rising` of the value nearest to each wanted one."""
    return np.asarray(((rising[1:] + rising[:-1]) / 2).searchsorted(wanted))


def scattered_square(count: int, skip: int = 0) -> Floats:
    """Points that cover the unit square evenly and share no coordinate, in an order that winds through it."""
    points = (0.5 + np.arange(skip, skip + count)[:, None] / [_PLASTIC, _PLASTIC**2]) % 1
    strips = (points[:, 0] * np.sqrt(count / 2)).astype(int)
    return np.asarray(points[np.argsort(strips + np.where(strips & 1, 1 - points[:, 1], points[:, 1]))])
