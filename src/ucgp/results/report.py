"""Tables as text and as HTML, and values as plain data."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.symbols import element_name

_ELEMENTS_SHOWN = 12  # of one array
_ROWS_SHOWN = 60  # of one table
_TEXT_COLUMNS = ("units", "label")  # set flush left, as the first is
_WHOLE = ContextVar("whole", default=False)


class Section(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]  # one with a single cell heads those below it


Outline = tuple[
    list[str], list[Section], list[str]
]  # the lines above the tables, the tables, the lines below


class Report(NamedTuple):
    """Tables that show as text when printed, and as HTML in a notebook."""

    head: list[str]
    sections: list[Section]
    foot: list[str]

    def __repr__(self) -> str:
        return as_text(*self)

    def _repr_html_(self) -> str:
        return as_html(*self)


@contextmanager
def showing(whole: bool) -> Iterator[None]:
    """Whether an outline that is made within leaves nothing out."""
    token = _WHOLE.set(whole)
    try:
        yield
    finally:
        _WHOLE.reset(token)


def most_shown(usual: int) -> int:
    return sys.maxsize if _WHOLE.get() else usual


def some(items: Sequence[str]) -> str:
    rest = len(items) - (most := most_shown(_ROWS_SHOWN))
    return ", ".join(items[:most]) + f" and {rest:,} more" * (rest > 0)


def listed(values: Mapping[str, Any], style: str) -> Iterator[tuple[str, str]]:
    """Arrays give up elements before any name loses its row to the table's limit."""
    sizes = np.array([np.size(value) for value in values.values()])
    fitting = (n for n in range(_ELEMENTS_SHOWN, 1, -1) if np.minimum(sizes, n + 1).sum() <= _ROWS_SHOWN)
    most = most_shown(next(fitting, 1))
    for name, value in values.items():
        array = np.asarray(value)
        for index in range(min(array.size, most)):
            yield element_name(name, array.shape, index), format(array.flat[index], style)
        if array.size > most:
            yield f"{name}[...]", f"{array.size - most:,} more"


def shortened(section: Section) -> Section:
    if (rest := len(section.rows) - most_shown(_ROWS_SHOWN)) <= 0:
        return section
    last = ("...", f"{rest:,} more", *[""] * (len(section.header) - 2))
    return Section(section.header, [*section.rows[:_ROWS_SHOWN], last])


def printable(text: str) -> str:
    """A name cannot move a terminal's cursor or start a line of its own."""
    return text if text.isprintable() else repr(text)[1:-1]


def _flush_left(header: Sequence[str]) -> list[bool]:
    return [place == 0 or heading in _TEXT_COLUMNS for place, heading in enumerate(header)]


def _text_table(section: Section) -> str:
    table = [list(map(printable, row)) for row in (section.header, *section.rows)]
    count, left = len(section.header), _flush_left(section.header)
    widths = [
        max(map(len, column)) for column in zip(*(row for row in table if len(row) == count), strict=True)
    ]
    table.insert(1, ["-" * width for width in widths])

    def line(row: list[str]) -> str:
        if len(row) < count:
            return f"[{row[0]}]"
        cells = zip(row, widths, left, strict=True)
        return "  ".join(cell.ljust(n) if is_left else cell.rjust(n) for cell, n, is_left in cells).rstrip()

    return "\n".join(map(line, table))


def as_text(head: Sequence[str], sections: Sequence[Section], foot: Sequence[str]) -> str:
    above, below = ("\n".join(map(printable, lines)) for lines in (head, foot))
    return "\n\n".join(filter(None, [above, *map(_text_table, sections), below]))


def html_table(section: Section) -> str:
    from html import escape  # only now, since it loads every entity's name

    count, left = len(section.header), ' style="text-align: left"'
    styles = [left * is_left for is_left in _flush_left(section.header)]

    def row(cells: Sequence[str], tag: str) -> str:
        if len(cells) < count:
            return f'<tr><th colspan="{count}"{left}>{escape(printable(cells[0]))}</th></tr>'
        pairs = zip(cells, styles, strict=True)
        return (
            "<tr>"
            + "".join(f"<{tag}{style}>{escape(printable(cell))}</{tag}>" for cell, style in pairs)
            + "</tr>"
        )

    body = "".join(row(cells, "td") for cells in section.rows)
    return f"<table><thead>{row(section.header, 'th')}</thead><tbody>{body}</tbody></table>"


def as_html(head: Sequence[str], sections: Sequence[Section], foot: Sequence[str]) -> str:
    from html import escape

    def paragraph(lines: Sequence[str]) -> str:
        return f"<p>{'<br>'.join(map(escape, lines))}</p>" if lines else ""

    return f"<div>{paragraph(head)}{''.join(map(html_table, sections))}{paragraph(foot)}</div>"


def as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
