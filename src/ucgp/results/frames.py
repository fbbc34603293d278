"""A solution as tables of numbers, for pandas and for a workbook."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ucgp.algebra.labels import Labels, Shape, axes_of, element_name, label_text, reordering
from ucgp.errors import ModelError
from ucgp.expressions.checks import UnknownName, unknown_name
from ucgp.expressions.expression import Expression
from ucgp.extras import optional
from ucgp.results.glossary import element_names
from ucgp.spreadsheet import SHEET_COLUMNS, Table

if TYPE_CHECKING:
    from ucgp.results.presented import Presented

Columns = dict[str, list[Any]]  # by heading; the first names the rows
_OF = ("sensitivities", "multipliers", "level_prices")
# The tables of a report that one of `TABLES` holds with all its digits.
_COVERED = {
    *(("variable", "value"), ("parameter", "sensitivity"), ("goal", "priority")),
    *(("tight constraint", "multiplier"), ("constraint", "status"), ("level of", "d optimum / d level")),
}


def variable_table(solution: Presented) -> Columns:
    return _table(solution, "variable", solution._glossary.variables, {"value": solution.x})


def parameter_table(solution: Presented) -> Columns:
    columns = {"value": solution.parameters, "sensitivity": solution.to_dict().get("sensitivities", {})}
    return _table(solution, "parameter", solution._glossary.parameters, columns)


def constraint_table(solution: Presented) -> Columns:
    data = solution.to_dict()
    shapes = {
        name: shape for name, shape in solution._glossary.rows.items() if name not in data.get("goals", ())
    }
    tight = set(data.get("tight", ()))
    flags = {
        name: [element_name(name, shape, index) in tight for index in range(math.prod(shape))]
        for name, shape in (shapes.items() if solution.status.solved else ())
    }
    prices = {"multiplier": data.get("multipliers", {}), "level price": data.get("level_prices", {})}
    return _table(solution, "constraint", shapes, {"tight": flags} | prices)


def goal_table(solution: Presented) -> Columns:
    goals = solution.to_dict().get("goals", {})
    keys = list(next(iter(goals.values()), ()))
    columns = {key: {name: goal[key] for name, goal in goals.items()} for key in keys}
    return _table(solution, "goal", {name: solution._glossary.rows[name] for name in goals}, columns)


TABLES: dict[str, Callable[[Presented], Columns]] = {
    "variables": variable_table,
    "parameters": parameter_table,
    "constraints": constraint_table,
    "goals": goal_table,
}


def _table(
    solution: Presented, title: str, shapes: Mapping[str, Shape], given: Mapping[str, Mapping[str, Any]]
) -> Columns:
    """A row for each element. A column with nothing in it is left out."""
    legend = solution._glossary.legend
    notes = {"units": legend.units_of, "label": legend.label_of, "part": legend.part_of}
    if title == "constraint":
        notes = {"part": legend.part_of}
    columns: Columns = {heading: [] for heading in (title, *given, *notes)}
    for name, shape in shapes.items():
        size = math.prod(shape)
        columns[title] += element_names(name, shape, size)
        for heading, values in given.items():
            flat = np.array(values.get(name), object).ravel().tolist()
            columns[heading] += flat if len(flat) == size else flat[:1] * size
        for heading, find in notes.items():
            columns[heading] += [find(name)] * size
    return {
        heading: cells
        for heading, cells in columns.items()
        if heading == title or any(cell is not None and cell != "" for cell in cells)
    }


def to_pandas(solution: Presented, name: Any, of: str | None) -> Any:
    pandas, glossary = optional("pandas", "to_pandas"), solution._glossary
    if of not in (None, *_OF):
        raise ModelError(f"of must be one of {', '.join(_OF)}, not {of!r:.60}")
    if isinstance(name, list | tuple):
        return _side_by_side(
            pandas, [(str(getattr(key, "name", key)), *_found(solution, key, of)) for key in name]
        )
    is_own = isinstance(name, str) and (name in glossary.variables or name in glossary.parameters)
    if of is None and (name is None or (isinstance(name, str) and name in TABLES and not is_own)):
        columns = TABLES[name or "variables"](solution)
        return pandas.DataFrame(columns).set_index(next(iter(columns)))
    values, shape = _found(solution, name, of)
    title = str(getattr(name, "name", name))
    made = _labelled(pandas, title, values, shape, flat=len(shape) != 2)
    if of is None and (units := glossary.legend.units_of(title)):
        made.attrs["units"] = units
    return made


def _found(solution: Presented, key: Any, of: str | None) -> tuple[Any, Shape]:
    if of is None:
        if isinstance(key, Expression) and not hasattr(key, "name"):
            return solution[key], key.shape  # type: ignore[index]
        return solution._labelled(key)
    name, values = getattr(key, "name", key), solution.to_dict().get(of, {})
    if not isinstance(name, str) or name not in values:
        raise UnknownName(f"{of} has an {unknown_name(name, 'name', values)}")
    shapes = solution._glossary.parameters if of == "sensitivities" else solution._glossary.rows
    return np.array(values[name], float), shapes.get(name, ())


def _side_by_side(pandas: Any, arrays: list[tuple[str, Any, Shape]]) -> Any:
    shapes = [shape for *_, shape in arrays]
    if not shapes or any(shape != shapes[0] for shape in shapes):
        raise ModelError(
            f"the columns of a frame need one shape, not {' and '.join(map(str, shapes)) or 'none'}"
        )
    common = next((shape for shape in shapes if any(axes_of(shape))), shapes[0])
    columns = []
    for name, values, shape in arrays:
        places = reordering(shape, common, name)
        values = values if places is None else np.ravel(values)[places]
        columns.append(_labelled(pandas, name, values, common, flat=True))
    frame = pandas.DataFrame(np.column_stack(columns), columns[0].index, [name for name, *_ in arrays])
    return frame if common else frame.reset_index(drop=True)


def _labelled(pandas: Any, name: str, values: Any, shape: Shape, flat: bool) -> Any:
    axes = [_axis(pandas, labels, length) for labels, length in zip(axes_of(shape), shape, strict=True)]
    if not flat:
        return pandas.DataFrame(values, *axes)
    index = pandas.MultiIndex.from_product(axes) if len(axes) > 1 else axes[0] if axes else [name]
    return pandas.Series(np.ravel(values), index, name=name)


def _axis(pandas: Any, labels: Labels | None, length: int) -> Any:
    if labels is None:
        return pandas.RangeIndex(length)
    index = pandas.Index(labels.values if isinstance(labels.values, range) else list(labels.values))
    if index.nlevels > 1:
        return index.set_names(labels.title) if isinstance(labels.title, tuple) else index
    return index.rename(labels.title)


def sheets(solution: Presented) -> dict[str, Table]:
    """By title."""
    head, sections, foot = solution.report()
    summary: list[list[Any]] = [["model", solution.name]] * bool(solution.name)
    for line in [*head[bool(solution.name) :], *foot]:
        key, _, text = line.partition(": ")
        units = solution._glossary.legend.units_of(key)
        summary.append([key, solution.objective, units or None] if key == "objective" else [key, text])
    found: dict[str, Table] = {"Summary": (["item", "value"], summary)}
    tables = [*_by_label(solution), *((title.capitalize(), make(solution)) for title, make in TABLES.items())]
    for title, columns in tables:
        if len(columns) > 1:
            found[_free(title, found)] = (list(columns), zip(*columns.values(), strict=True))
    for header, rows in sections:
        if tuple(header[:2]) not in _COVERED:
            cells = [[row[0], *map(_number_or_text, row[1:])] for row in rows]
            found[_free(header[0].capitalize(), found)] = (header, cells)
    return found


def _free(title: str, taken: Mapping[str, Any]) -> str:
    return _free(f"{title} ", taken) if title in taken else title


def _number_or_text(cell: str) -> float | str:
    try:
        return float(cell)
    except ValueError:
        return cell


def _by_label(solution: Presented) -> Iterator[tuple[str, Columns]]:
    """The vectors with the same labels side by side, as the table that they came from; and each matrix."""
    glossary, design = solution._glossary, solution.x
    arrays = [(name, shape, design[name]) for name, shape in glossary.variables.items()]
    arrays += [(name, glossary.parameters[name], value) for name, value in solution.parameters.items()]
    groups: dict[frozenset[Any], tuple[Shape, Columns]] = {}
    for name, shape, values in arrays:
        labels, units = next(iter(axes_of(shape)), None), glossary.legend.units_of(name)
        heading = f"{name} [{units}]" if units else name
        if labels is None or len(shape) > 2 or labels.repeated:
            continue
        first = {label_text(labels.title or "label"): labels.texts}
        if len(shape) == 1 and (name in design or frozenset(labels.values) in groups):
            common, columns = groups.setdefault(frozenset(labels.values), (shape, first))
            places = reordering(shape, common)
            columns[_free(heading, columns)] = (values if places is None else values[places]).tolist()
        elif len(shape) == 2 and name in design and shape[1] < SHEET_COLUMNS:
            across = axes_of(shape)[1]
            for text, column in zip(
                across.texts if across else map(str, range(shape[1])), values.T, strict=True
            ):
                first[_free(text, first)] = column.tolist()
            yield name, first
    for _, columns in groups.values():
        yield f"By {next(iter(columns))}", columns
