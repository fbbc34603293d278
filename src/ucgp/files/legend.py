"""[units] and [labels], and the making of a file's variables and parameters under their full names."""

import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from ucgp.algebra.labels import Shape
from ucgp.algebra.units import Unit
from ucgp.errors import ModelError
from ucgp.expressions.expression import Expression, as_expression, with_units
from ucgp.expressions.leaves import Leaf, Parameter, Variable
from ucgp.expressions.quantities import split_quantity, units_from
from ucgp.expressions.units import converted, is_constant, units_in
from ucgp.files.keys import as_table, as_text
from ucgp.files.language.tokens import folded
from ucgp.files.language.values import Numbers, Value, as_value
from ucgp.files.messages import inside, quoted, suggestion


class FileLegend:
    """What a file says of its names. A part's file is read under the part's name."""

    def __init__(self, document: dict[str, Any], part: str = ""):
        self.part = part
        self._units = {name: _units(name, text) for name, text in _texts(document, "units")}
        self._labels = dict(_texts(document, "labels"))

    def units(self, name: str) -> Unit | None:
        """An element of a list, such as cost[1], has those of the list."""
        return self._units.get(folded(name.partition("[")[0]))

    def keywords(self, name: str) -> dict[str, Any]:
        """For a variable, a parameter or a distribution."""
        label = self._labels.get(folded(name.partition("[")[0]))
        return {"name": self.full_name(name), "units": self.units(name), "label": label}

    def full_name(self, name: str) -> str:
        return f"{self.part}.{name}" if self.part else name

    def variable(self, name: str, shape: Shape, **options: Any) -> tuple[Variable, Value]:
        """The variable, and what its name stands for."""
        made = Variable(shape=shape, **self.keywords(name), **options)
        return made, self.placed(made)

    def parameter(self, name: str, value: Value, index: Any) -> Parameter:
        made = Parameter(value=value, index=index, **self.keywords(name))
        self.placed(made)
        return made

    def distribution(self, name: str) -> dict[str, Any]:
        return self.keywords(name)

    def placed(self, leaf: Leaf) -> Leaf:
        if self.part:
            leaf._symbol.part, leaf._symbol.is_described = self.part, True
        return leaf

    def quantity(self, name: str, text: str, declared: Collection[str]) -> Numbers | None:
        """Such as "50 kN", for a name that has units. "2 m" is no quantity in a file that has its own m."""
        if not self.units(name) or not (found := split_quantity(text)):
            return None
        if any(word in declared for word in re.findall(r"\w+", folded(found[1]))):
            return None
        return np.asarray(converted(text, self.units(name), "the value"))

    def in_units(self, name: str, value: Value) -> Value:
        """A constant with units, as plain numbers in those of the name. Any other value stays as it is."""
        if isinstance(value, Expression) and (units := self.units(name)) and is_constant(value):
            return as_value(converted(value, units, "the value"))
        return value

    def measured(self, name: str, value: Value) -> Value:
        """A constant or a named expression gets the name's units, or is shown in them if it has its own."""
        if (units := self.units(name)) is None:
            return value
        if isinstance(value, Expression) and units_in(value):
            return value.to(units)
        return with_units(as_expression(value, infinite=True), units).to(units)

    def check_names(self, known: Collection[str]) -> None:
        plain = set(map(folded, known))
        for section, table in (("units", self._units), ("labels", self._labels)):
            for name in table.keys() - plain:
                raise ModelError(
                    f"{section}: {quoted(name)} is no name of the file{suggestion(name, known, 'names')}"
                )


def _texts(document: dict[str, Any], section: str) -> Iterator[tuple[str, str]]:
    with inside(section):
        table = as_table(document.get(section, {}))
    for name, written in table.items():
        with inside(f"{section}.{name}"):
            text = as_text(written)
        yield folded(name), text


def _units(name: str, text: str) -> Unit | None:
    with inside("units"):
        return units_from(text, name)
