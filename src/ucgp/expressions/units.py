"""Units and labels on variables, parameters and distributions, and values converted to their units."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from ucgp._core.algebra.dimensions import has_units
from ucgp.algebra.dimensions import UnitSymbol, mismatch, require_units, term_units
from ucgp.algebra.symbols import Symbol, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.units import NO_UNITS, Unit
from ucgp.errors import ModelError
from ucgp.expressions.checks import MOST_DIMENSIONS
from ucgp.expressions.expression import Expression, as_expression, with_units
from ucgp.expressions.powers import constants_of
from ucgp.expressions.quantities import is_quantity, magnitude_and_units, split_quantity, units_from

_SAME_SCALE = 1e-14  # the rounding of a product of conversion factors


class Described(TypedDict, total=False):
    """What any variable, parameter or distribution may be given."""

    units: Any  # text such as "kg/m^3", or a unit of Pint
    label: str | None  # what it is, in words


def unit(units: Any) -> Expression:
    """The number 1 in these units, as in `width <= 2 * ucgp.unit("m")`."""
    return with_units(as_expression(1.0), units_from(units, "ucgp.unit") or NO_UNITS)


def describe(symbol: Symbol, units: Unit | None, label: Any) -> None:
    if label is not None and not isinstance(label, str):
        raise ModelError(f"the label of {symbol.name} must be text, not {label!r:.60}")
    symbol.units, symbol.description, symbol.is_described = units, label or "", True


def terms_of(symbol: Symbol) -> Terms:
    """A variable, parameter or distribution as expressions hold it: in SI units."""
    terms = symbol.terms()
    return terms if symbol.units is None else _scaled(terms, symbol.units.scale)


def _scaled(terms: Terms, factor: float) -> Terms:
    return terms if factor == 1 else terms.with_coefficients(terms.coefficients * factor)


def leading_units(value: Expression) -> Unit:
    """Those that `to` chose, or else those of its first term."""
    if value._shown_in is not None:
        return value._shown_in
    if not (value._terms.n_terms and has_units(value._symbols)):
        return NO_UNITS
    return term_units(value._terms, SymbolTable(value._symbols.values()), 0)


def units_of(value: Expression, what: str | None = None) -> Unit:
    """The units in which its value is given. All its terms must have their dimension."""
    units = leading_units(value)
    if has_units(value._symbols):
        require_units(value._terms, value._symbols, units, lambda: what or f"{value!s:.80}")
    return units


def as_number_of(value: Expression, units: Unit) -> Expression:
    """How many of these units it is. Its terms keep their dimension, so no operator may compare it."""
    if units.scale == 1:
        return value
    terms = value._terms
    shares = terms.coefficients / units.scale
    shares[abs(abs(shares) - 1) < _SAME_SCALE] = np.sign(shares[abs(abs(shares) - 1) < _SAME_SCALE])
    return Expression(terms.with_coefficients(shares), value.shape, value._symbols)


def in_own_units(value: Expression, what: str | None = None) -> Expression:
    return as_number_of(value, units_of(value, what))


def is_constant(value: Expression) -> bool:
    """Whether it is only numbers, with or without units."""
    return not value._terms.n_factors or all(isinstance(symbol, UnitSymbol) for symbol in _read_by(value))


def _read_by(value: Expression) -> list[Symbol]:
    return [symbol for symbol, _, _ in SymbolTable(value._symbols.values()).split(value._terms.atoms)]


def units_in(value: Any) -> Unit | None:
    """Those that a quantity or an expression brings with it, or the first in a list of them."""
    for _ in range(MOST_DIMENSIONS):
        if isinstance(value, list | tuple) and value:
            value = value[0]
    if isinstance(value, Expression):
        units = leading_units(value)
    else:
        units = magnitude_and_units(value)[1] if is_quantity(value) else NO_UNITS
    return units if units.factors else None


def converted(value: Any, units: Unit | None, what: str, depth: int = 0) -> Any:
    """A value for something in these units, without units of its own. One that has none is taken as it is."""
    if (
        isinstance(value, list | tuple)
        and depth < MOST_DIMENSIONS
        and units
        and {*map(type, value)} - {float, int}
    ):
        return [converted(item, units, what, depth + 1) for item in value]
    if isinstance(value, str) and units and (found := split_quantity(value)):
        own = units_from(found[1], what) or NO_UNITS
        return _in_units(found[0], own, units, what)
    if isinstance(value, Mapping) and units:
        return {label: converted(item, units, what, depth + 1) for label, item in value.items()}
    if isinstance(value, Expression) and has_units(value._symbols):
        if not any(symbol.units for symbol in _read_by(value)):
            return value
        require_units(value._terms, value._symbols, units or NO_UNITS, lambda: what)
        value = as_number_of(value, units or NO_UNITS)
        return constants_of(value._terms).reshape(value.shape) if is_constant(value) else value
    if units is None or not is_quantity(value):
        return value
    return _in_units(*magnitude_and_units(value), units, what)


def _in_units(magnitude: Any, own: Unit, units: Unit, what: str) -> Any:
    if not own.fits(units):
        raise mismatch(what, own, units)
    return magnitude if own.scale == units.scale else magnitude * own.scale / units.scale
