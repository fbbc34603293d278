"""The inputs that a sweep sets, from the caller's arguments to the `Values` of a compiled model."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.labels import Origin, named_element
from ucgp.algebra.segments import Flags
from ucgp.algebra.symbols import Shape, Values, element_name
from ucgp.errors import ModelError
from ucgp.expressions.checks import refuse_units, unknown_name
from ucgp.expressions.indexes import ordered
from ucgp.expressions.leaves import Parameter
from ucgp.expressions.settings import ModelInputs
from ucgp.expressions.units import converted
from ucgp.sweeps.columns import INPUTS, LABELS, Array, Column

LEVEL, LEVELS, WEIGHTS, PARAMETERS = "level", "levels", "weights", "parameters"
PREFIXES = {LEVELS: "level.", WEIGHTS: "weight."}
TABLES = (LEVELS, WEIGHTS, PARAMETERS, LABELS)  # the keywords that take values by name


class Target(NamedTuple):
    """One input, or one element of a parameter."""

    kind: str  # the argument of `solve` that sets it, or LABELS for a column that is only carried along
    name: str
    shape: Shape = ()
    element: int | None = None
    may_be_one: bool = False  # of a level


class Setting(NamedTuple):
    target: Target
    column: Column
    values: Array  # a row for each point along its axis
    fixed: bool  # given as one value, so it has one row and makes no axis
    table: str | None = None  # those of one table move together


class _TableColumn(NamedTuple):
    """Values that came with others in rows, each row being one case."""

    values: Any


def settings_of(model: ModelInputs, given: Iterable[tuple[str, Any, Any]]) -> list[Setting]:
    found: dict[Target, Setting] = {}
    for kind, name, value in given:
        target, heading = _target(model, kind, name)
        if target in found:
            raise ModelError(f"{heading} is given twice")
        in_rows = isinstance(value, _TableColumn)
        value = value.values if in_rows else value
        if kind == PARAMETERS and (units := model.parameters[target.name].units):
            value = converted(value, units, heading)
        setting = _setting(target, heading, value)
        found[target] = setting._replace(table=kind) if in_rows or kind == WEIGHTS else setting
    return list(found.values())


def entries(arguments: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """The kind, name and values of each input among the keywords of `sweep`, in the order given."""
    for key, value in arguments.items():
        if key == LEVEL:
            yield from [] if value is None else [(LEVEL, LEVEL, value)]
        elif key not in TABLES:
            yield PARAMETERS, key, value
        elif value is not None:
            for name, each in columns_by_name(value, key):
                yield key, name.name if isinstance(name, Parameter) else name, each


def columns_by_name(value: Any, what: str) -> Iterable[tuple[Any, Any]]:
    """A dictionary or a data frame of columns, or a list with a dictionary for each point."""
    if hasattr(value, "items"):
        is_frame = hasattr(type(value), "columns")
        return [(name, _TableColumn(each) if is_frame else each) for name, each in value.items()]
    if isinstance(value, list | tuple) and value and all(isinstance(row, Mapping) for row in value):
        if any(row.keys() != value[0].keys() for row in value):
            raise ModelError(f"every dictionary in {what} must have the same names")
        return [(name, _TableColumn([row[name] for row in value])) for name in value[0]]
    raise ModelError(f"{what} must be a dictionary by name, not this {type(value).__name__}")


def _target(model: ModelInputs, kind: str, name: Any) -> tuple[Target, str]:
    """With its heading."""
    if not isinstance(name, str) or not name:
        raise ModelError(f"the keys of {kind} must be names, not {name!r:.60}")
    heading = PREFIXES.get(kind, "") + name
    if kind == LEVELS:
        if name not in model.chance_rows:
            raise ModelError(unknown_name(name, "chance constraint", model.chance_rows))
        return Target(kind, name, model.chance_rows[name][1]), heading
    if kind == WEIGHTS and name not in model.objectives:
        raise ModelError(f"weights names an {unknown_name(name, 'objective', model.objectives)}")
    if kind != PARAMETERS:
        return Target(kind, name, may_be_one=kind == LEVEL and model.may_be_certain), heading
    shapes = {} if name in model.parameters else {key: own.shape for key, own in model.parameters.items()}
    if (found := named_element(name, shapes, "parameter ")) is None:
        model.parameter(name if name in model.parameters else name.partition("[")[0] or name)
        return Target(kind, name, model.parameter(name).shape), heading
    whole, element = found
    # A label stays a label in the heading, and a position a position.
    by_label = element_name(whole, shapes[whole], element, Origin.SLICE)
    return Target(kind, whole, (), element), name if name == by_label else element_name(
        whole, shapes[whole], element
    )


def _setting(target: Target, heading: str, value: Any) -> Setting:
    if target.kind == LABELS:
        if isinstance(value, str) or not isinstance(value, Iterable):
            raise ModelError(f"label {heading} must list a text for each point")
        return Setting(target, Column(LABELS, heading), np.array(list(map(str, value)), object), False)
    shape = target.shape
    if isinstance(value, list | tuple) and type(shape) is not tuple:
        value = [ordered(each, shape, heading) for each in value]
    by_label = type(shape) is not tuple and hasattr(value, "keys")
    array = _numbers(ordered(value, shape, heading), heading)
    if target.kind == LEVELS and array.ndim == 1 and not by_label:  # one level for all its elements
        shape = ()
    fixed = array.ndim == 0 or array.shape == shape
    rows = array.reshape(1, *(array.shape or (1,) * len(shape))) if fixed else array
    if not fixed and not len(rows):
        raise ModelError(f"{heading} has no values to sweep")
    if rows.ndim != len(shape) + 1 or any(
        a not in (1, b) for a, b in zip(rows.shape[1:], shape, strict=True)
    ):
        wanted = f"one value of shape {shape}, or a row of that shape" if shape else "a number, or a number"
        raise ModelError(f"{heading} has shape {array.shape}; give {wanted} for each point")
    rows = np.broadcast_to(rows, (len(rows), *shape))
    if fixed and not usable(target, rows).all():
        rule = "lie strictly between 0 and 1" if target.kind in (LEVEL, LEVELS) else "be a finite number"
        raise ModelError(f"{heading} must {rule}, not {array}")
    return Setting(target, Column(INPUTS, heading, shape), rows, fixed)


def _numbers(value: Any, heading: str) -> Array:
    """Unlike a single solve, a sweep lets NaN through: it makes only its own point invalid."""
    refuse_units(value, heading)
    if isinstance(value, Mapping):
        raise ModelError(
            f"{heading} takes numbers; a dictionary of values to sweep goes in parameters={{...}}"
        )
    try:
        array = np.asarray(list(value) if isinstance(value, Iterator) else value)
        if array.dtype.kind not in "biufO" or value is None:
            raise TypeError
        array = array.astype(float, copy=False)
        return np.where(value.mask, np.nan, array) if hasattr(type(value), "filled") else array
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{heading} must be a number or an array of numbers, not {value!r:.60}") from None


def usable(target: Target, rows: Array) -> Flags:
    """Which rows could be passed to `solve`."""
    flat = rows.reshape(len(rows), -1)
    if target.kind == PARAMETERS:  # an infinite one may be a limit
        return np.asarray(~np.isnan(flat).any(axis=1))
    good = (
        (flat > 0) & ((flat < 1) | (flat == target.may_be_one))
        if target.kind in (LEVEL, LEVELS)
        else np.isfinite(flat)
    )
    return np.asarray(good.all(axis=1))


def all_usable(target: Target, rows: Array) -> bool:
    """Two passes that write nothing: a long sweep waits for this before its threads start."""
    low, high = (0, 1) if target.kind in (LEVEL, LEVELS) else (-np.inf, np.inf)
    return bool(low < rows.min(initial=np.inf) and rows.max(initial=-np.inf) < high)


def values_of(model: ModelInputs, targets: Sequence[Target], arrays: Sequence[Array]) -> Values:
    """Each array has a row for each point, or one for all."""
    named: dict[str, dict[str, Array]] = {kind: {} for kind in (LEVEL, LEVELS, WEIGHTS, PARAMETERS)}
    pairs = list(zip(targets, arrays, strict=True))
    for target, rows in pairs:
        if target.element is None:
            named[target.kind][target.name] = rows
    given = model.at_points(named[LEVEL].get(LEVEL), named[WEIGHTS], named[PARAMETERS], named[LEVELS])
    patched = set()
    for target, rows in pairs:
        if target.element is not None:
            symbol = model.parameter(target.name)
            block = given.get(symbol.first, symbol.value)
            if symbol.first not in patched or block.shape[1] < len(rows):
                block = np.array(np.broadcast_to(block, (symbol.size, max(block.shape[1], len(rows)))))
            block[target.element] = rows
            given[symbol.first] = block
            patched.add(symbol.first)
    return given
