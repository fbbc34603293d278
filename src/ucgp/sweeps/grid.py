"""The points of a sweep. They are numbered with the last axis fastest, and made a chunk at a time."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.segments import Ints
from ucgp.errors import ModelError
from ucgp.expressions.checks import unknown_name
from ucgp.sweeps.columns import LABELS, Array
from ucgp.sweeps.inputs import Setting, Target

MOST_POINTS = 10**12


class Chunk(NamedTuple):
    """Some points, with all that a worker needs to know of the grid."""

    size: int
    targets: list[Target]
    arrays: list[Array]  # a row for each point, or one for all
    path: Ints | None  # an order in which neighbours follow each other, unless they do already


class Grid:
    """Every combination of its axes. The inputs along one axis move together."""

    def __init__(self, settings: Sequence[Setting], paired: bool | Iterable[str]):
        self.fixed = [setting for setting in settings if setting.fixed]
        self.varied = [setting for setting in settings if not setting.fixed]
        keys = _axis_keys(self.varied, paired)
        self.axis_of = [list(dict.fromkeys(keys)).index(key) for key in keys]
        self.axes = [
            [setting for setting, own in zip(self.varied, keys, strict=True) if own == key]
            for key in dict.fromkeys(keys)
        ]
        self.shape = tuple(map(_length, self.axes))
        self.count = math.prod(self.shape)
        if self.count > MOST_POINTS:
            raise ModelError(
                f"the grid has {self.count:,} points, and the limit is {MOST_POINTS:,}; "
                "values that belong together need paired=True"
            )

    def rows(self, points: slice | Ints) -> list[Array]:
        """The value of each varied input at these points."""
        return self._rows(self._places(points))

    def chunk(self, points: slice | Ints) -> Chunk:
        count = points.stop - points.start if isinstance(points, slice) else len(points)
        places = self._places(points)
        pairs = [(setting.target, setting.values) for setting in self.fixed]
        pairs += zip((setting.target for setting in self.varied), self._rows(places), strict=True)
        pairs = [pair for pair in pairs if pair[0].kind != LABELS]
        path = self._path(places, count) if count > 2 else None
        return Chunk(count, [target for target, _ in pairs], [rows for _, rows in pairs], path)

    def _rows(self, places: list[Any]) -> list[Array]:
        return [setting.values[places[axis]] for setting, axis in zip(self.varied, self.axis_of, strict=True)]

    def _places(self, points: slice | Ints) -> list[Any]:
        """Where the points stand along each axis."""
        if len(self.shape) <= 1:
            return [points]
        rest, places = np.arange(points.start, points.stop) if isinstance(points, slice) else points, []
        for length in reversed(self.shape):
            rest, place = np.divmod(rest, length)
            places.append(place)
        return places[::-1]

    def _path(self, places: list[Any], count: int) -> Ints | None:
        """Back and forth like a plough, along the longest axis, with each axis in order of its values."""
        if len(self.shape) == 1:
            return _sorting(self.axes[0], places[0])
        key = np.zeros(count, np.int64)
        for axis in np.argsort(self.shape, kind="stable").tolist():
            ranks, length = self._ranks[axis], self.shape[axis]
            rank = places[axis] if ranks is None else ranks[places[axis]]
            key = key * length + np.where(key & 1, length - 1 - rank, rank)
        return key.argsort(kind="stable")

    @cached_property
    def _ranks(self) -> list[Ints | None]:
        orders = (_sorting(axis, slice(None)) for axis in self.axes)
        return [None if order is None else order.argsort() for order in orders]


def _sorting(axis: Sequence[Setting], rows: slice | Ints) -> Ints | None:
    """Sorts an axis of one number. Several have no one order, and stay as they were given."""
    numbers = [setting for setting in axis if setting.target.kind != LABELS]
    if sum(setting.column.size for setting in numbers) != 1:
        return None
    values = numbers[0].values[rows].ravel()
    in_order = np.less_equal if values[0] <= values[-1] else np.greater_equal
    if in_order(values[:-1], values[1:]).all():
        return None
    return values.argsort()


def _axis_keys(varied: Sequence[Setting], paired: bool | Iterable[str]) -> list[object]:
    """Equal for the inputs that share an axis: those of one table always do, and labels go with the pairs."""
    names = [setting.column.name for setting in varied]
    if isinstance(paired, bool | np.bool_):
        together = names if paired else []
    elif isinstance(paired, str) or not isinstance(paired, Iterable):
        raise ModelError(f"paired must be True, False or a list of names, not {paired!r:.60}")
    else:
        together = list(paired)
    for name in together:
        if name not in names:
            raise ModelError(f"paired names an {unknown_name(name, 'swept input', names)}")
    kinds = [setting.target.kind for setting in varied]
    keys: list[object] = [setting.table or place for place, setting in enumerate(varied)]
    inputs = {key for key, kind in zip(keys, kinds, strict=True) if kind != LABELS}
    merged = {key for key, name in zip(keys, names, strict=True) if name in together} & inputs
    if LABELS in kinds and not merged:
        if len(inputs) != 1:
            raise ModelError("labels go with the paired values, or with a sweep along one axis")
        merged = inputs
    return [None if key in merged or key not in inputs else key for key in keys]


def _length(axis: Sequence[Setting]) -> int:
    first = axis[0]
    for other in axis:
        if len(other.values) != len(first.values):
            raise ModelError(
                f"{first.column.name} and {other.column.name} vary together, but have "
                f"{len(first.values):,} and {len(other.values):,} values"
            )
    return len(first.values)
