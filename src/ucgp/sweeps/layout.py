"""What a table of results holds, and where its rows are."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ucgp.algebra.labels import Origin, element_name, named_element
from ucgp.expressions.checks import UnknownName, unknown_name
from ucgp.expressions.leaves import Parameter, Variable
from ucgp.expressions.legend import NO_LEGEND, Legend
from ucgp.results.drawing import axis_title
from ucgp.sweeps.columns import INPUTS, POINT, STATUS, Array, Block, Column

_DESCRIBED = (INPUTS, "x", "objective", "objectives")  # the groups that are in the units of their names


class TableLayout(NamedTuple):
    name: str | None
    shape: tuple[int, ...]  # of the grid
    axes: tuple[tuple[str, ...], ...]  # the labels of the columns that vary along each
    columns: tuple[Column, ...]  # the inputs, then the results
    legend: Legend = NO_LEGEND

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @property
    def inputs(self) -> int:
        return sum(map(len, self.axes))

    def with_status(self) -> list[Column]:
        return [*self.columns[: self.inputs], STATUS, *self.columns[self.inputs :]]

    def units_of(self, column: Column) -> str:
        return self.legend.units_of(column.name or column.group) if column.group in _DESCRIBED else ""

    def label_of(self, column: Column) -> str:
        return self.legend.label_of(column.name or column.group) if column.group in _DESCRIBED else ""

    def title(self, column: Column, element: int | None = None, labelled: bool = True) -> str:
        """For a reader: with the element's labels and the units, and if `labelled` the name's label."""
        name = (
            column.label
            if element is None
            else element_name(column.label, column.shape, element, Origin.SLICE)
        )
        return axis_title(name, self.label_of(column) * labelled, self.units_of(column))

    def find(self, key: str | Variable | Parameter) -> tuple[Column, int | None]:
        """A column, and its element if the key names one."""
        if isinstance(key, Variable | Parameter):
            group = "x" if isinstance(key, Variable) else INPUTS
            for column in self.columns:
                if (column.group, column.name) == (group, key.name):
                    return column, None
            raise UnknownName(f"this table has no column for {key.name}")
        if not isinstance(key, str):
            raise UnknownName(f"a column is found by its heading or its variable, not by {key!r:.60}")
        for column in self.columns:
            if column.label == key:
                return column, None
        by_label = {column.label: column for column in self.columns}
        if found := named_element(
            key, {label: column.shape for label, column in by_label.items()}, "column "
        ):
            return by_label[found[0]], found[1]
        raise UnknownName(unknown_name(key, "column", (column.label for column in self.columns)))


class RowSource(Protocol):
    """The rows, in memory or in a folder. STATUS reads as codes, and POINT as each row's number."""

    def __len__(self) -> int: ...

    def read(self, columns: Sequence[Column], start: int = 0, stop: int | None = None) -> list[Array]: ...

    def pieces(self, columns: Sequence[Column]) -> Iterator[list[Array]]:
        """Every row, a bounded number at a time."""

    def notes(self) -> list[str]: ...


class RowsInMemory:
    _NUMBERS_A_PIECE = 1_000_000  # bounds the memory of an export

    def __init__(self, layout: TableLayout, block: Block):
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
