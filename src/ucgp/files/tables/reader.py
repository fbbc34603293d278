"""A table from a CSV file or a workbook, with its columns as numbers or as text."""

import os
import re
from collections.abc import Collection
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ucgp.errors import ModelError
from ucgp.files import limits
from ucgp.files.messages import inside, quoted, suggestion
from ucgp.files.tables import workbooks
from ucgp.files.tables.layout import (
    SAMPLE_ROWS,
    CsvLayout,
    TableRow,
    find_layout,
    heading_key,
    rows_of,
    sheet_header,
)
from ucgp.files.tables.numerals import evident_marks, is_number, read_number
from ucgp.files.text import read_text
from ucgp.spreadsheet import unguarded

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe:?|gesamt:?", re.IGNORECASE)
# The headings under which whole numbers name the rows, and are not data.
_NAMING = re.compile(
    r"(.*_)?(id|no\.?|nr\.?|number|code|sku|item|article|product|part|year|month|week|period)"
)


def read_table(
    path: str | os.PathLike[str],
    expected: Collection[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
) -> "CsvTable":
    """Reads a table separated by commas, semicolons or tabs, or a sheet of a workbook.

    `expected` holds headings that the table may have, which tell its header from a title above it.
    `decimal` is "." or ","; without it the mark is taken from the numbers themselves.
    """
    with inside(path):
        if decimal not in (None, ".", ","):
            raise ModelError(f'the decimal mark is "." or ",", not {quoted(decimal)}')
        source, ending = os.fspath(path), Path(path).suffix.lower()
        if ending in workbooks.ENDINGS:
            sheet, rows = workbooks.read_sheet(Path(path), sheet, expected)
            source, layout = f"{source}: sheet {quoted(sheet)}", CsvLayout("", sheet_header(rows, expected))
        elif ending in workbooks.OTHER_ENDINGS:
            raise ModelError(f"a workbook must be .xlsx, not {ending}; save it as that, or as CSV")
        elif sheet is not None:
            raise ModelError("only an .xlsx workbook has sheets")
        else:
            text = read_text(Path(path), limits.TABLE_BYTES)
            layout = find_layout(text, expected)
            rows = list(rows_of(text, layout.separator))
    rows = [row for row in rows if row.line > layout.header.line]
    with inside(source):
        _check_rows(rows, layout)
    return CsvTable(source, layout, rows, decimal)


def _check_rows(rows: list[TableRow], layout: CsvLayout) -> None:
    word = "line" if layout.separator else "row"
    if not rows:
        raise ModelError(f"there are no rows under the header on {word} {layout.header.line}")
    width = len(layout.header.cells)
    for line, cells in rows:
        if len(cells) > width:
            hint = "; a decimal comma needs semicolons between the cells" if layout.separator == "," else ""
            raise ModelError(
                f"{word} {line} has {len(cells)} cells, "
                f"but the header on {word} {layout.header.line} has {width}{hint}"
            )
    if len(rows) > 1 and any(map(_TOTAL.fullmatch, rows[-1].cells)):
        raise ModelError(f"{word} {rows[-1].line} looks like a row of totals; remove it, or rename the row")


class CsvTable:
    """Columns are found by heading, whatever its letter case and spacing. Errors name the file and line."""

    def __init__(self, source: str, layout: CsvLayout, rows: list[TableRow], decimal: str | None) -> None:
        self.source = source
        self._headings = [unguarded(cell) for cell in layout.header.cells]
        self._separator = layout.separator
        self._rows = rows
        self._decimal = decimal

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return bool(_positions(column, self._headings))

    @property
    def columns(self) -> list[str]:
        """The headings, as written."""
        return [heading for heading in self._headings if heading]

    @property
    def lines(self) -> list[int]:
        """The line of the file on which each row starts."""
        return [row.line for row in self._rows]

    def texts(self, column: str) -> list[str]:
        """A column's cells."""
        return [unguarded(cell) for cell in self._cells(column, self._rows)]

    def numbers(self, column: str, empty: float | None = None) -> NDArray[np.float64]:
        """A column's values. An empty cell is refused, unless `empty` gives its value."""
        return self._numbers(column, self._rows, empty)

    def number(self, column: str, label: str) -> float:
        """The value in the row whose first cell is `label`."""
        labels = [unguarded(cell) for cell in self._at(self._first, self._rows)]
        return float(self._numbers(column, [self._rows[self._only(label, labels, "row")]], None)[0])

    @cached_property
    def row_labels(self) -> tuple[str, list[str]] | None:
        """The heading and cells of the first column that names each row, or else of the first of text."""
        found = None
        for index, heading in enumerate(self._headings):
            cells = [row[index] if index < len(row) else "" for _, row in self._rows]
            sample = [cell for cell in cells[:SAMPLE_ROWS] if cell]
            are_codes = _NAMING.fullmatch(heading_key(heading)) and all(map(str.isdecimal, cells))
            are_texts = 2 * sum(map(is_number, sample)) < len(sample)
            if (are_codes or are_texts) and workbooks.Uncomputed not in map(type, cells):
                column = heading, list(map(unguarded, cells))
                if all(cells) and len(set(cells)) == len(cells):
                    return column
                found = found or column
        return found

    def place(self, column: str, row: int) -> str:
        """Of a cell, for a message. `row` counts from 0 under the header."""
        return self._place(column, self._rows[row])

    def _place(self, column: str, row: TableRow) -> str:
        if self._separator:
            return f"{self.source}: line {row.line}, column {quoted(column)}"
        cell = workbooks.cell_name(row.line, self._only(column, self._headings, "column"))
        return f"{self.source}: cell {cell}, column {quoted(column)}"

    @cached_property
    def _first(self) -> int:
        return next(index for index in range(len(self._headings)) if any(self._at(index, self._rows)))

    def _numbers(self, column: str, rows: list[TableRow], empty: float | None) -> NDArray[np.float64]:
        cells = self._cells(column, rows)
        if self._has_plain_points and (plain := _plain_numbers(cells)) is not None:
            return plain
        marks = {self._decimal} if self._decimal else evident_marks(cells) or self._marks
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = empty if not cell and empty is not None else self._value(cell, marks)
            except ModelError:
                with inside(self._place(column, rows[index])):
                    raise
        return values

    def _value(self, cell: str, marks: set[str]) -> float:
        readings = {read_number(cell, mark) for mark in marks or ".,"}
        values = [value for value in readings if value is not None]
        if not values:
            raise ModelError(f"{quoted(cell)} is not a number" if cell else "the cell is empty")
        if len(values) == 1:
            return values[0]
        # Three digits follow the mark, and no other cell settles it. Go by the separator's custom.
        customary = "," if self._separator == ";" else "."
        if customary in cell and not marks:
            return min(values, key=abs)
        raise ModelError(
            f"{quoted(cell)} may be {min(values, key=abs):g} or {max(values, key=abs):g}; "
            'remove the separators of thousands, or state the decimal mark (decimal = "." or ",")'
        )

    @cached_property
    def _has_plain_points(self) -> bool:
        """Between commas a point is the decimal mark, unless a quoted cell shows that a comma is."""
        if self._separator != "," or self._decimal:
            return self._separator == "," and self._decimal == "."
        return "," not in evident_marks(cell for row in self._rows for cell in row.cells if "," in cell)

    @cached_property
    def _marks(self) -> set[str]:
        return evident_marks(cell for row in self._rows for cell in row.cells)

    def _cells(self, column: str, rows: list[TableRow]) -> list[str]:
        return self._at(self._only(column, self._headings, "column"), rows)

    def _at(self, index: int, rows: list[TableRow]) -> list[str]:
        found = [cells[index] if index < len(cells) else "" for _, cells in rows]
        for cell, row in () if self._separator else zip(found, rows, strict=True):
            if isinstance(cell, workbooks.Uncomputed):
                with inside(f"{self.source}: cell {workbooks.cell_name(row.line, index)}"):
                    raise ModelError(
                        f"the formula {quoted(str(cell))} has no stored value; "
                        "open the workbook in a spreadsheet and save it, so that it is calculated"
                    )
        return found

    def _only(self, name: str, among: list[str], kind: str) -> int:
        found = _positions(name, among)
        with inside(self.source):
            if not found:
                raise ModelError(
                    f"no {kind} {quoted(name)}{suggestion(name, filter(None, among), kind + 's')}"
                )
            if len(found) > 1:
                raise ModelError(f"{len(found)} {kind}s are called {quoted(name)}")
        return found[0]


def _positions(name: str, among: list[str]) -> list[int]:
    """An exact match comes first, so that `T` and `t` can both be columns."""
    key = heading_key(name)
    exact = [index for index, each in enumerate(among) if each == name]
    return exact or [index for index, each in enumerate(among) if heading_key(each) == key]


def _plain_numbers(cells: list[str]) -> NDArray[np.float64] | None:
    try:
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None
