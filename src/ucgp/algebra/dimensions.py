"""The units of sums of terms, and the check that they agree.

An expression's value is in SI units: a variable in mm enters it as 0.001 times its atom. So conversions are
coefficients from the start, and the operators know nothing of units.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ucgp._core.algebra.dimensions import SAME_DIMENSION, term_dimensions
from ucgp.algebra.operations import Exp, Log, Operation, Power
from ucgp.algebra.segments import Ints
from ucgp.algebra.symbols import Input, Symbol, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.units import NO_UNITS, Unit, reduced
from ucgp.errors import ModelError

_GIVE_UNITS = "; a number gets units as a parameter or constant with units, or as 2*ucgp.unit({!r})"


class UnitSymbol(Input):
    """The number 1, which gives its units to the term that it multiplies. No solve can set it."""

    anonymous = is_described = True

    def __init__(self, units: Unit):
        super().__init__(str(units), np.array(1.0))
        self.units = units


def term_units(terms: Terms, table: SymbolTable, term: int) -> Unit:
    """The product of its factors' units. A lone factor keeps its own as they were written."""
    factors = slice(*terms.offsets[term : term + 2].tolist())
    places, powers = table.places(terms.atoms[factors]).tolist(), terms.powers[factors].tolist()
    found = [
        (units, power) for at, power in zip(places, powers, strict=True) if (units := table.symbols[at].units)
    ]
    if len(found) == 1 and found[0][1] == 1:
        only: Unit = found[0][0]
        return only
    return reduced([factor for units, power in found for factor in units.raised(power)])


def require_agreement(sums: Terms, symbols: dict[int, Symbol], title: Callable[[int], str]) -> None:
    """The terms of each element must have one dimension. An infinite limit has any."""
    sums = sums.keep_terms(np.isfinite(sums.coefficients) | (np.diff(sums.offsets) > 0))
    dimensions, elements = term_dimensions(sums, symbols), sums.term_elements()
    differs = abs(dimensions - dimensions[sums.starts[elements]]) > SAME_DIMENSION
    if differs.any():
        table, term = SymbolTable(symbols.values()), int(differs.argmax())
        pair = int(sums.starts[elements[term]]), term
        first, second = (str(term_units(sums, table, each)) for each in pair)
        is_bare = any(sums.offsets[each] == sums.offsets[each + 1] for each in pair)
        raise ModelError(
            f"the units in {title(int(elements[term]))} do not agree: {first or 'a plain number'} and "
            f"{second or 'a plain number'}{_GIVE_UNITS.format(first or second) * is_bare}"
        )


def require_units(sums: Terms, symbols: dict[int, Symbol], units: Unit, title: Callable[[], str]) -> None:
    if (wrong := abs(term_dimensions(sums, symbols) - units.dimension) > SAME_DIMENSION).any():
        require_agreement(sums.with_starts(sums.starts[[0, -1]]), symbols, lambda _: title())
        own = term_units(sums, SymbolTable(symbols.values()), int(wrong.argmax()))
        raise mismatch(title(), own, units)


def mismatch(what: str, own: Unit, wanted: Unit) -> ModelError:
    first, second = (f"in {units}" if units.factors else "a plain number" for units in (own, wanted))
    return ModelError(f"{what} is {first}, and must be {second}")


def function_units(
    kind: type[Operation], operands: Sequence[Terms], symbols: dict[int, Symbol], table: SymbolTable
) -> tuple[Ints, list[Unit]]:
    """Each element's place in a list of the units that the function's values have."""

    def title(element: int) -> str:
        return kind.text(operands, table, element)

    if issubclass(kind, Exp | Log | Power):
        for operand in operands:
            if (wrong := abs(term_dimensions(operand, symbols)) > SAME_DIMENSION).any():
                term = int(wrong.argmax())
                raise ModelError(
                    f"{title(int(operand.term_elements()[term]))} takes only plain numbers, not "
                    f"{term_units(operand, table, term)}; divide by a value in those units"
                )
        return np.zeros(operands[0].size, np.int64), [NO_UNITS]
    together = Terms.joined(operands).regrouped(
        np.concatenate([operand.term_elements() for operand in operands]), operands[0].size
    )
    dimensions, places = term_dimensions(together, symbols), np.zeros(together.size, np.int64)
    if not len(dimensions) or dimensions.max() - dimensions.min() <= SAME_DIMENSION:
        return places, [term_units(together, table, 0) if len(dimensions) else NO_UNITS]
    require_agreement(together, symbols, title)
    leading = together.starts[:-1][filled := together.counts() > 0]
    _, examples, places[filled] = np.unique(np.rint(dimensions[leading] / SAME_DIMENSION), True, True)
    return places, [term_units(together, table, term) for term in leading[examples].tolist()]
