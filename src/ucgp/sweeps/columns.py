"""The columns of a table of results, and a block of its rows."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ucgp.algebra.symbols import Decision, Shape, element_name
from ucgp.program.status import STATUSES, Status

Array = NDArray[Any]

NOTES_KEPT = 5
INVALID = STATUSES.index(Status.INVALID)


class Column(NamedTuple):
    """`table.group[name]`, or `table.group` where the name is empty. It has `shape` at each point."""

    group: str
    name: str
    shape: Shape = ()
    label: str = ""  # its heading; by default its name

    def headings(self) -> list[str]:
        """One for each element."""
        return [element_name(self.label, self.shape, index) for index in range(self.size)]

    @property
    def size(self) -> int:
        return math.prod(self.shape)


POINT = Column("point", "", (), "point")
STATUS = Column("status", "", (), "status")
OBJECTIVE = Column("objective", "", (), "objective")
INPUTS, LABELS = "inputs", "labels"


def variable_columns(decisions: Iterable[Decision]) -> list[Column]:
    return [Column("x", block.name, block.shape) for block in decisions]


def labelled(columns: Sequence[Column]) -> list[Column]:
    """The columns with headings that differ: one that is taken gets its group in front."""
    taken = {POINT.label, STATUS.label}
    labels = {}
    for column in sorted(columns, key=lambda column: (bool(column.name), column.group == LABELS)):
        label = column.label or column.name
        while label in taken or not taken.isdisjoint(headings := column._replace(label=label).headings()):
            label = f"{column.group}.{label}"
        taken.update([label, *headings])
        labels[column] = label
    return [column._replace(label=labels[column]) for column in columns]


class Block:
    """Some points' statuses, and an array for each column with a row for each point."""

    def __init__(self, codes: NDArray[np.uint8], arrays: list[Array], notes: Iterable[str] = ()):
        self.codes = codes
        self.arrays = arrays
        self.notes = list(notes)

    @staticmethod
    def blank(columns: Sequence[Column], count: int) -> "Block":
        """Every point invalid, until it is solved."""
        return _Blank(columns, count)

    @staticmethod
    def joined(blocks: Sequence["Block"]) -> "Block":
        arrays = [np.concatenate(parts) for parts in zip(*(block.arrays for block in blocks), strict=True)]
        return Block(np.concatenate([block.codes for block in blocks]), arrays, first_notes(blocks))

    def __len__(self) -> int:
        return len(self.codes)

    def note(self, text: str) -> None:
        """Keeps the first few reasons for which points were invalid."""
        if len(self.notes) < NOTES_KEPT and text not in self.notes:
            self.notes.append(text)

    def take(self, rows: Array | slice) -> "Block":
        return Block(self.codes[rows], [array[rows] for array in self.arrays], self.notes)

    def put(self, rows: Array | slice, other: "Block") -> None:
        self.codes[rows] = other.codes
        for array, part in zip(self.arrays, other.arrays, strict=True):
            array[rows] = part
        for text in other.notes:
            self.note(text)


class _Blank(Block):
    """Its arrays are made when they are first read, for a solver may bring its own."""

    def __init__(self, columns: Sequence[Column], count: int):
        self.codes, self.notes, self._columns = np.full(count, INVALID, np.uint8), [], columns

    @cached_property
    def arrays(self) -> list[Array]:  # type: ignore[override]
        return [np.full((len(self), *column.shape), np.nan) for column in self._columns]


def first_notes(blocks: Iterable[Block]) -> list[str]:
    return list(dict.fromkeys(text for block in blocks for text in block.notes))[:NOTES_KEPT]
