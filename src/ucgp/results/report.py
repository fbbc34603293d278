"""A solution as text, as HTML and as plain data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ucgp.algebra.symbols import element_name

if TYPE_CHECKING:
    from ucgp.results.solution import Solution

_ELEMENTS_SHOWN = 12  # of one array
_ROWS_SHOWN = 60  # of one table


class Section(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def outline(solution: Solution) -> tuple[list[str], list[Section], list[str]]:
    """The lines above the tables, the tables, and the lines below."""
    head = [str(solution.name)] if solution.name else []
    head.append(f"status: {solution.status}")
    if not math.isnan(solution.objective):
        head.append(f"objective: {solution.objective:.7g}")
    sections = [Section(("objective", "value"), list(_listed(solution.objectives, ".7g")))]
    if not math.isnan(solution.objective):
        sections.append(Section(("variable", "value"), list(_listed(solution.x, ".7g"))))
    if solution.status.solved:
        sections.append(_tight_constraints(solution))
        prices = _listed(solution.level_prices, ".4g")
        sections.append(Section(("level of", "d optimum / d level"), list(prices)))
        moving = {name: value for name, value in solution.sensitivities.items() if np.any(abs(value) > 1e-7)}
        ranked = dict(sorted(moving.items(), key=lambda item: -np.max(abs(item[1]))))
        sections.append(Section(("parameter", "sensitivity"), list(_listed(ranked, "+.4g"))))
    foot = [*_diagnosis(solution), *(f"note: {note}" for note in solution.notes)]
    return head, [shortened(section) for section in sections if section.rows], foot


def _tight_constraints(solution: Solution) -> Section:
    names, first = solution._problem.row_names(), solution._problem.objectives.size
    rows, multipliers = solution._tight.nonzero()[0], solution._multipliers
    rows = rows[np.argsort(-abs(multipliers[rows]).round(6), kind="stable")]
    listed = [(names[first + row], f"{multipliers[row]:.4g}") for row in rows.tolist()]
    return Section(("tight constraint", "multiplier"), listed)


def _diagnosis(solution: Solution) -> Iterator[str]:
    if conflict := solution.conflict:
        yield f"in conflict: {_some([*conflict.constraints, *conflict.bounds])}"
        if conflict.relaxation and math.isfinite(conflict.relaxation):
            yield f"least relaxation: every constraint and bound by a factor of {conflict.relaxation:.7g}"
    if runaway := solution.runaway:
        yield f"running away: {_some([f'{name} -> {limit:g}' for name, limit in runaway.items()])}"


def _some(items: Sequence[str]) -> str:
    rest = len(items) - _ROWS_SHOWN
    return ", ".join(items[:_ROWS_SHOWN]) + f" and {rest:,} more" * (rest > 0)


def _listed(values: Mapping[str, Any], style: str) -> Iterator[tuple[str, str]]:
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
