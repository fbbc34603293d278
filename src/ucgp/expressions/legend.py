"""What a model's names stand for: their units, their labels and their parts."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ucgp.algebra.dimensions import UnitSymbol
from ucgp.algebra.symbols import Symbol
from ucgp.algebra.units import Unit


class Legend(NamedTuple):
    """By the name of a variable, parameter, distribution, objective or goal. One that has none is absent."""

    units: Mapping[str, str] = {}
    labels: Mapping[str, str] = {}
    parts: Mapping[str, str] = {}  # a part is its own, and so is found by whatever is named after it

    def units_of(self, name: str) -> str:
        return _by_name(self.units, name)

    def label_of(self, name: str) -> str:
        return _by_name(self.labels, name)

    def part_of(self, name: str) -> str:
        """Such as "wing.spar", also for a constraint; "" for a name that belongs to no part."""
        while self.parts and name:
            if part := _by_name(self.parts, name):
                return part
            name = name.rpartition(".")[0]
        return ""

    def with_units(self, units: Mapping[str, Unit | None]) -> "Legend":
        return self._replace(
            units={**self.units, **{name: str(own) for name, own in units.items() if own and own.factors}}
        )

    def with_parts(self, names: Iterable[str]) -> "Legend":
        return self._replace(parts={**self.parts, **{name: name for name in names}})


NO_LEGEND = Legend()


def legend_of(symbols: Iterable[Symbol]) -> Legend:
    named = [symbol for symbol in symbols if symbol.is_described and not isinstance(symbol, UnitSymbol)]
    return Legend(
        {symbol.name: str(symbol.units) for symbol in named if symbol.units},
        {symbol.name: symbol.description for symbol in named if symbol.description},
        {name: symbol.part for symbol in named if symbol.part for name in (symbol.name, symbol.part)},
    )


def _by_name(texts: Mapping[str, str], name: str) -> str:
    """An element, such as x[1], has what its array has."""
    return texts.get(name) or (texts.get(name.rpartition("[")[0], "") if name.endswith("]") else "")
