"""The units, labels and submodels of GPkit's variables."""

from typing import Any

import numpy as np

from ucgp.algebra.dimensions import UnitSymbol, require_units
from ucgp.algebra.terms import Terms
from ucgp.algebra.units import NO_UNITS, Unit
from ucgp.expressions.expression import Expression
from ucgp.expressions.leaves import Leaf
from ucgp.expressions.quantities import ShiftedUnit, units_of_quantity
from ucgp.expressions.units import as_number_of, describe, units_in


def units_of(item: Any) -> Unit | None:
    """Of a key or a sum. One in °C keeps its number, and has none here."""
    try:
        units = NO_UNITS if item.units is None else units_of_quantity(item.units)
    except ShiftedUnit:
        return None
    return units if units.factors else None


class Magnitudes:
    """GPkit's coefficients already convert, so its terms take each value as a number of its own units."""

    def __init__(self) -> None:
        self._divisors: dict[Unit, UnitSymbol] = {}

    def of_leaf(self, leaf: Leaf, key: Any) -> Expression:
        """Also describes a leaf that was made without units."""
        part, symbol = ".".join(f"{model}{number or ''}" for model, number in key.lineage or ()), leaf._symbol
        if (units := units_of(key)) or key.label or part:
            describe(symbol, units, key.label or None)
            symbol.part = part
        return self._without(leaf, units)

    def of_replacement(self, value: Expression, key: Any, name: str) -> Expression:
        """One without units is a number of the constant's own."""
        if units_in(value) is None:
            return value
        units = units_of(key)
        require_units(value._terms, value._symbols, units or NO_UNITS, lambda: f"the replacement of {name}")
        return self._without(as_number_of(value, units or NO_UNITS), units)

    def _without(self, number: Expression, units: Unit | None) -> Expression:
        """Cancels the dimension of its terms."""
        if units is None:
            return number
        if units not in self._divisors:
            self._divisors[units] = UnitSymbol(units).numbered()
        symbol, size = self._divisors[units], number.size
        inverse = Terms.of_atoms(np.full(size, symbol.first)).raised(np.full(size, -1.0))
        return Expression(number._terms * inverse, number.shape, number._symbols | {symbol.first: symbol})
