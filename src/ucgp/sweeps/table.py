"""The results of a sweep."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from ucgp.atomic import replacing
from ucgp.errors import ModelError
from ucgp.expressions.checks import ByParameter
from ucgp.expressions.leaves import Parameter, Variable
from ucgp.extras import optional
from ucgp.program.status import SOLVED_CODES, STATUSES, Status, statuses_of
from ucgp.results import report
from ucgp.results.solution import Solution
from ucgp.spreadsheet import Table, check_sheet_size, write_table, write_workbook
from ucgp.sweeps import arrow
from ucgp.sweeps.columns import POINT, STATUS, Array, Column
from ucgp.sweeps.display import outline
from ucgp.sweeps.folder import Folder
from ucgp.sweeps.gradients import SweepCall
from ucgp.sweeps.grid import Grid
from ucgp.sweeps.inputs import values_of
from ucgp.sweeps.layout import RowSource, TableLayout
from ucgp.sweeps.manifest import read_manifest
from ucgp.sweeps.point_solver import PointSolver

_ALWAYS_THERE = ("inputs", "labels", "x", "objectives")  # groups that may be empty
_BY_PARAMETER = ("inputs", "sensitivities")
_ROWS_AS_OBJECTS = 4096


class Sweep:
    """A row for each point, in the order given, with the last axis fastest.

    `table["x"]` is a column by its heading. The attributes of a solution are here too, with the points
    as their first axis: `objective`, `x`, `objectives`, and if asked for `sensitivities`, `level_prices`
    and `derivatives`. `inputs` holds the swept values. A table in a folder reads only what is asked for.
    """

    def __init__(
        self,
        layout: TableLayout,
        rows: RowSource,
        origin: SweepCall | None = None,
        asked: tuple[PointSolver, Grid] | None = None,
    ):
        self._asked = asked
        self._origin = origin
        self._layout = layout
        self._rows = rows
        self._read: dict[Column, Array] = {}

    @property
    def name(self) -> str | None:
        return self._layout.name

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis, so that `table.objective.reshape(table.shape)` is the grid."""
        return self._layout.shape

    @property
    def columns(self) -> list[str]:
        return [column.label for column in self._layout.with_status()]

    @property
    def units(self) -> dict[str, str]:
        """By column, for each that has any."""
        return {own.label: units for own in self._layout.columns if (units := self._layout.units_of(own))}

    @cached_property
    def status(self) -> NDArray[np.object_]:
        return statuses_of(self._array(STATUS))

    @property
    def solved(self) -> NDArray[np.bool_]:
        return self._array(STATUS) < SOLVED_CODES

    @cached_property
    def counts(self) -> dict[Status, int]:
        """How many points ended with each status."""
        totals = np.zeros(len(STATUSES), np.int64)
        for (codes,) in self._rows.pieces([STATUS]):
            totals += np.bincount(codes, minlength=len(STATUSES))
        return {status: total for status, total in zip(STATUSES, totals.tolist(), strict=True) if total}

    @property
    def notes(self) -> list[str]:
        """The first few reasons for which points are invalid, and where a design leaves the data of a fit."""
        return [*self._rows.notes(), *self._range_notes]

    @cached_property
    def _range_notes(self) -> list[str]:
        if self._origin is None or not self._origin.solver.settings.data_ranges:
            return []
        return list(dict.fromkeys(self._origin.range_notes(self.solved, self.x)))

    @property
    def complete(self) -> bool:
        """False for a folder whose sweep was cut short. Its table has only the finished points."""
        return len(self) == self._layout.points

    @property
    def points(self) -> NDArray[np.int64]:
        """Each row's number in the whole sweep."""
        return self._array(POINT)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, key: str | Variable | Parameter) -> Array:
        """A column, or one element's such as "w[0]"."""
        if isinstance(key, str) and key == STATUS.label:
            return self.status
        column, element = self._layout.find(key)
        array = self._array(column)
        return array if element is None else array.reshape(len(array), column.size)[:, element]

    def __getattr__(self, group: str) -> Any:
        if group.startswith("_"):
            raise AttributeError(group)
        columns = [column for column in self._layout.columns if column.group == group]
        if not columns and group not in _ALWAYS_THERE:
            known = dict.fromkeys(column.group for column in self._layout.columns)
            raise AttributeError(f"this table has no {group}; it has status, {', '.join(known)}")
        self._load(columns)
        if columns and not columns[0].name:
            return self._read[columns[0]]
        arrays = {column.name: self._read[column] for column in columns}
        return ByParameter(arrays) if group in _BY_PARAMETER else arrays

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *(column.group for column in self._layout.columns)})

    def gradient(self, weights: Mapping[Any, Any]) -> dict[str, Any]:
        """`Solution.gradient` at each point. The weights are for all points, or have them as a first axis."""
        if self._origin is None:
            raise ModelError(
                "gradient needs the table that Model.sweep returned for a model with an objective, "
                "not one that was read back"
            )
        return self._origin.gradient(weights, self.solved, self.x)

    def solution(self, row: int) -> Solution:
        """Solves one row's point again, for its whole report, or its remedies if it is infeasible."""
        if self._asked is None:
            raise ModelError(
                "solution needs the table that Model.sweep returned, not a front or one that was read back"
            )
        if not isinstance(row, Integral) or not -len(self) <= row < len(self):
            raise ModelError(f"the table has the rows 0 to {len(self) - 1}, not {row!r:.60}")
        solver, grid = self._asked
        chunk = grid.chunk(np.array([row % len(self) if self.complete else self.points[row]]))
        return solver.solution(values_of(solver.settings, chunk.targets, chunk.arrays))

    def to_pandas(self) -> Any:
        """A data frame with a column for each element, indexed by the points' numbers."""
        pandas = optional("pandas", "to_pandas")
        columns = self._layout.with_status()
        data = {
            heading: pandas.Categorical.from_codes(values, arrow.STATUS_NAMES) if column == STATUS else values
            for column, heading, values in arrow.flattened(columns, self._rows.read(columns))
        }
        frame = pandas.DataFrame(data, index=None if self.complete else self.points)
        if units := self.units:
            frame.attrs["units"] = units
        return frame

    def to_csv(self, target: str | os.PathLike[str] | TextIO) -> None:
        """Every digit is kept, NaN is an empty cell, and text stays text in a spreadsheet."""
        write_table(target, *self._cells())

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """An .xlsx workbook with the columns of `to_pandas`, whose headings add the units."""
        layout = self._layout
        check_sheet_size(len(self), sum(column.size for column in layout.with_status()))
        header = [
            layout.title(own, element, False) for own in layout.with_status() for element in range(own.size)
        ]
        write_workbook(path, {"Results": (header, self._cells()[1])})

    def _cells(self) -> Table:
        columns = self._layout.with_status()

        def rows() -> Iterator[tuple[object, ...]]:
            for arrays in self._rows.pieces(columns):
                cells = [statuses_of(v) if c == STATUS else v for c, _, v in arrow.flattened(columns, arrays)]
                for start in range(0, len(cells[0]), _ROWS_AS_OBJECTS):
                    yield from zip(
                        *(v[start : start + _ROWS_AS_OBJECTS].tolist() for v in cells), strict=True
                    )

        return [heading for column in columns for heading in column.headings()], rows()

    def to_parquet(self, path: str | os.PathLike[str]) -> None:
        """One file with the columns of `to_pandas`."""
        columns = self._layout.with_status()
        schema = arrow.to_arrow(columns, self._rows.read(columns, 0, 0)).schema
        options = arrow.writing_options(columns)
        with replacing(path) as file, arrow.parquet().ParquetWriter(file, schema, **options) as writer:
            for arrays in self._rows.pieces(columns):
                writer.write_table(arrow.to_arrow(columns, arrays))

    def report(self, whole: bool = True) -> report.Report:
        """What `print(table)` shows, with no row or column left out."""
        with report.showing(whole):
            return report.Report(*outline(self._layout, self._rows, self._summary(), self.notes))

    def plot(
        self,
        column: str | Variable | None = None,
        *,
        ax: Any = None,
        lines: str | Parameter | None = None,
        against: str | Variable | None = None,
    ) -> Any:
        """Draws a column, by default the objective: a curve for one axis, a map for two. Returns the axes.

        `lines` names the input on one of two axes, and draws a curve for each of its values. `against`
        names another column, such as "reliability", to draw along in the place of the inputs.
        """
        from ucgp.sweeps.plots import draw_sweep
        from ucgp.sweeps.tradeoff_plot import draw_against

        if against is not None:
            if lines is not None:
                raise ModelError("a plot takes lines or against, not both")
            return draw_against(self, column, against, ax)
        return draw_sweep(self, column, ax, lines)

    def __str__(self) -> str:
        return str(self.report(whole=False))

    def _repr_html_(self) -> str:
        return self.report(whole=False)._repr_html_()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}>"

    def __getstate__(self) -> dict[str, Any]:
        """Without what was read or derived; a table in a folder pickles as its path."""
        kept = {key: value for key, value in vars(self).items() if key not in ("status", "counts")}
        return kept | {"_read": {}, "_origin": None, "_asked": None}

    def _summary(self) -> str:
        total = self._layout.points
        size = (
            f"{total:,} point{'s' * (total != 1)}" if self.complete else f"{len(self):,} of {total:,} points"
        )
        return ", ".join([size, *(f"{count:,} {status}" for status, count in self.counts.items())])

    def _load(self, columns: list[Column]) -> None:
        if missing := [column for column in columns if column not in self._read]:
            self._read.update(zip(missing, self._rows.read(missing), strict=True))

    def _array(self, column: Column) -> Array:
        self._load([column])
        return self._read[column]


def open_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """The table that `Model.sweep(folder=...)` wrote, or as much of it as is finished."""
    path = Path(folder)
    manifest = read_manifest(path)
    return Sweep(manifest.layout, Folder(path, manifest))
