"""The first and last rows of a table, for a terminal or a notebook."""

import math
from itertools import islice

from ucgp.program.status import STATUSES
from ucgp.results.report import Section, most_shown
from ucgp.sweeps.arrow import flattened
from ucgp.sweeps.columns import STATUS, Column
from ucgp.sweeps.layout import RowSource, TableLayout

ROWS_SHOWN = 24
ROWS_AT_EACH_END = 6
COLUMNS_SHOWN = 12
GAP = "..."


def outline(
    layout: TableLayout, rows: RowSource, summary: str, notes: list[str]
) -> tuple[list[str], list[Section], list[str]]:
    """As `report.outline` gives it for a solution."""
    columns, count = layout.with_status(), len(rows)
    width, height = most_shown(COLUMNS_SHOWN), most_shown(ROWS_SHOWN)
    hidden = max(0, sum(column.size for column in columns) - width)
    columns = columns[:width]
    titles = (layout.title(column, element, False) for column in columns for element in range(column.size))
    headings = list(islice(titles, width))

    def lines(start: int, stop: int) -> list[list[str]]:
        shown = islice(flattened(columns, rows.read(columns, start, stop)), width)
        cells = [
            [name, *(_cell(column, value) for value in values)]
            for name, (column, _, values) in zip(headings, shown, strict=True)
        ]
        return [[*line, *[GAP] * bool(hidden)] for line in zip(*cells, strict=True)]

    header, *body = lines(0, count if count <= height else ROWS_AT_EACH_END)
    if count > height:
        body += [[GAP] * len(header), *lines(count - ROWS_AT_EACH_END, count)[1:]]
    foot = [f"{hidden:,} more column{'s' * (hidden > 1)}"] * bool(hidden)
    foot += [f"note: {note}" for note in notes]
    return [*filter(None, [layout.name]), summary], [Section(header, body)], foot


def _cell(column: Column, value: object) -> str:
    if column == STATUS:
        return str(STATUSES[int(value)])  # type: ignore[call-overload]
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.7g}"
    return str(value)
