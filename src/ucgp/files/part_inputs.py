"""The `with` and `each` of a part."""

from typing import Any

import numpy as np

from ucgp.algebra.dimensions import require_units
from ucgp.algebra.labels import Axes, Shape, axes_of, labelled, named_element, reordering
from ucgp.algebra.units import NO_UNITS
from ucgp.errors import ModelError
from ucgp.expressions.expression import Expression
from ucgp.expressions.leaves import Parameter
from ucgp.expressions.units import converted, is_constant
from ucgp.files.keys import as_table
from ucgp.files.language import values
from ucgp.files.language.values import Value, as_value
from ucgp.files.legend import FileLegend
from ucgp.files.messages import inside, quoted
from ucgp.files.names import by_declared_name
from ucgp.files.recipes import Source


class PartInputs:
    """What the including file, and then the caller, put in the place of a part's parameters and constants."""

    def __init__(
        self,
        document: dict[str, Any],
        keys: dict[str, Any],
        copies: Shape,
        overrides: dict[str, Any],
        source: Source,
        legend: FileLegend,
    ):
        self._overrides, self._legend, self._source = overrides, legend, source
        self._tables: dict[str, Axes] = {}  # the labels of the values that came from tables
        self._constants = as_table(document.get("constants", {}))
        known = [*self._constants, *as_table(document.get("parameters", {}))]
        self._same, self._each = (self._values(key, keys.get(key, {}), known) for key in ("with", "each"))
        for name in self._same.keys() & self._each.keys():
            raise ModelError(f"{quoted(name)} is under both with and each")
        for name, value in self._each.items():
            with inside(f"each.{name}"):
                self._each[name] = self._for_copies(name, value, copies)
        self.wholes = {
            name: own
            for name, own in self._each.items()
            if isinstance(own, Parameter) and own.name == legend.full_name(name)
        }

    def of_copy(self, place: int) -> tuple[dict[str, Any], dict[str, Value]]:
        """New values for some of its numbers, and expressions to stand for others."""
        given = self._same | {name: as_value(value[..., place]) for name, value in self._each.items()}
        bound: dict[str, Value] = {name: own for name, own in given.items() if isinstance(own, Expression)}
        for target in self._overrides:
            if (name := target.partition("[")[0]) in bound:
                raise ModelError(
                    f"cannot set {quoted(self._legend.full_name(name))}: it stands for {bound[name]!s:.60}"
                )
        return {name: own for name, own in given.items() if name not in bound} | self._overrides, bound

    def _values(self, key: str, table: Any, known: list[str]) -> dict[str, Value]:
        with inside(key):
            entries = by_declared_name(table, known, "input")
        for name, written in entries.items():
            with inside(f"{key}.{name}"):
                entries[name] = self._checked(name, self._value(name, written))
        return entries

    def _value(self, name: str, written: Any) -> Value:
        if isinstance(written, list) and any(isinstance(item, str) for item in written):
            return values.stacked([self._value(name, item) for item in written])
        if (
            isinstance(written, str)
            and (found := self._legend.quantity(name, written, self._source.scope.declared)) is not None
        ):
            return found
        if isinstance(written, dict):  # a table, in which the name is the heading
            self._tables[name] = self._source.axes(written, name)
            return self._source.value(written, name)
        return self._legend.in_units(name, self._source.value(written))

    def _checked(self, name: str, value: Value) -> Value:
        if isinstance(value, Expression):
            if name in self._constants and not is_constant(value):
                raise ModelError("a constant takes only numbers; move it to the part's [parameters]")
            require_units(
                value._terms, value._symbols, self._legend.units(name) or NO_UNITS, lambda: f"{value!s:.60}"
            )
        return value

    def _for_copies(self, name: str, value: Value, copies: Shape) -> Value:
        if value.shape[-1:] != copies:
            raise ModelError(
                f"its last axis needs a value for each of the {copies[0]} copies, not the shape {value.shape}"
            )
        if isinstance(value, Expression):
            return value._following(copies) if value.ndim == 1 else value
        shape = labelled(value.shape, self._tables.get(name, [None] * value.ndim))
        places = reordering(shape, copies, "the table")
        value = value.copy() if places is None else value.flat[places]
        for target in [target for target in self._overrides if target.partition("[")[0] == name]:
            with inside(f"cannot set {quoted(self._legend.full_name(target))}"):
                place = _place(target, labelled(value.shape, [None] * (value.ndim - 1) + [*axes_of(copies)]))
                given = self._overrides.pop(target)
                new = (
                    self._value(name, given)
                    if isinstance(given, str)
                    else self._source.given(converted(given, self._legend.units(name), "it"), "").build()
                )
                value[place] = values.spread(values.fixed(new, "a value"), value[place].shape)
        if name in self._constants:
            return value
        index = [*[None] * (value.ndim - 1), *axes_of(copies)]
        return FileLegend.parameter(self._legend, name, value, None if type(copies) is tuple else index)


def _place(target: str, shape: Shape) -> Any:
    found = named_element(target, {target.partition("[")[0]: shape})
    return np.unravel_index(found[1], shape) if found else ...
