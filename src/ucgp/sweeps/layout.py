"""What a table of results holds, and where its rows are."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ucgp.sweeps.columns import POINT, STATUS, Array, Block, Column


class Layout(NamedTuple):
    name: str | None
    shape: tuple[int, ...]  # of the grid
    axes: tuple[tuple[str, ...], ...]  # the labels of the columns that vary along each
    columns: tuple[Column, ...]  # the inputs, then the results

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @property
    def inputs(self) -> int:
        return sum(map(len, self.axes))

    def with_status(self) -> list[Column]:
        return [*self.columns[: self.inputs], STATUS, *self.columns[self.inputs :]]


class Rows(Protocol):
    """The rows, in memory or in a folder. STATUS reads as codes, and POINT as each row's number."""

    def __len__(self) -> int: ...

    def read(self, columns: Sequence[Column], start: int = 0, stop: int | None = None) -> list[Array]: ...

    def pieces(self, columns: Sequence[Column]) -> Iterator[list[Array]]:
        """Every row, a bounded number at a time."""

    def notes(self) -> list[str]: ...


class RowsInMemory:
    _NUMBERS_A_PIECE = 1_000_000

    def __init__(self, layout: Layout, block: Block):
        self._arrays = dict(zip(layout.columns, block.arrays, strict=True)) | {STATUS: block.codes}
        self._notes = block.notes

    def __len__(self) -> int:
        return len(self._arrays[STATUS])

    def read(self, columns: Sequence[Column], start: int = 0, stop: int | None = None) -> list[Array]:
        rows = slice(start, stop)
        return [
            np.arange(*rows.indices(len(self))) if column == POINT else self._arrays[column][rows]
            for column in columns
        ]

    def pieces(self, columns: Sequence[Column]) -> Iterator[list[Array]]:
        step = max(1, self._NUMBERS_A_PIECE // sum(column.size for column in columns))
        return (self.read(columns, start, start + step) for start in range(0, len(self), step))

    def notes(self) -> list[str]:
        return self._notes
