"""Tables as text and as HTML, and values as plain data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.symbols import element_name

_ELEMENTS_SHOWN = 12  # of one array
_ROWS_SHOWN = 60  # of one table


class Section(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def some(items: Sequence[str]) -> str:
    rest = len(items) - _ROWS_SHOWN
    return ", ".join(items[:_ROWS_SHOWN]) + f" and {rest:,} more" * (rest > 0)


def listed(values: Mapping[str, Any], style: str) -> Iterator[tuple[str, str]]:
    for name, value in values.items():
        array = np.asarray(value)
        for index in range(min(array.size, _ELEMENTS_SHOWN)):
            yield element_name(name, array.shape, index), format(array.flat[index], style)
        if array.size > _ELEMENTS_SHOWN:
            yield f"{name}[...]", f"{array.size - _ELEMENTS_SHOWN:,} more"


def shortened(section: Section) -> Section:
    if (rest := len(section.rows) - _ROWS_SHOWN) <= 0:
        return section
    last = ("...", f"{rest:,} more", *[""] * (len(section.header) - 2))
    return Section(section.header, [*section.rows[:_ROWS_SHOWN], last])


def _printable(text: str) -> str:
    """A name cannot move a terminal's cursor or start a line of its own."""
    return text if text.isprintable() else repr(text)[1:-1]


def as_text(head: Sequence[str], sections: Sequence[Section], foot: Sequence[str]) -> str:
    paragraphs = ["\n".join(map(_printable, head))]
    for section in sections:
        table = [list(map(_printable, row)) for row in (section.header, *section.rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        table.insert(1, ["-" * width for width in widths])
        lines = ("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table)
        paragraphs.append("\n".join(lines))
    return "\n\n".join(filter(None, [*paragraphs, "\n".join(map(_printable, foot))]))


def as_html(head: Sequence[str], sections: Sequence[Section], foot: Sequence[str]) -> str:
    def paragraph(lines: Sequence[str]) -> str:
        return f"<p>{'<br>'.join(map(escape, lines))}</p>" if lines else ""

    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    def table(section: Section) -> str:
        body = "".join(row(cells, "td") for cells in section.rows)
        return f"<table><thead>{row(section.header, 'th')}</thead><tbody>{body}</tbody></table>"

    tables = "".join(map(table, sections))
    return f"<div>{paragraph(head)}{tables}{paragraph(foot)}</div>"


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
