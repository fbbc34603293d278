"""Shows the directions of a row by interval arithmetic, where the signs of its terms do not.

(1 - a) * b rises with b only because a stays below 1. Such a row rises with a variable if the number that
multiplies each product of decision variables does, over the whole box of the variables' ranges.
"""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from ucgp.algebra.operations import Exp, Extreme, Log, Operation
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import DECISION, SIGNED, UNCERTAIN, Pick
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import variables_in
from ucgp.reductions.brackets import opened_operands
from ucgp.reductions.context import CompileContext

_MOST_BOXES = 20_000  # times their variables; past this a row is refused in well under a second
_MOST_HALVINGS = 100  # enough to narrow two ranges to rounding error


class Enclosure(NamedTuple):
    """Intervals, each 2 x boxes and NaN where nothing is known, for a value and its slope by variable."""

    value: Floats
    slopes: dict[int, Floats]


def _times(left: Floats, right: Floats) -> Floats:
    products = left[:, None] * right
    return np.array([products.min(axis=(0, 1)), products.max(axis=(0, 1))])


def _power(base: Floats, power: float) -> Floats:
    ends, straddles = base**power, (base[0] <= 0) & (base[1] >= 0)
    if power:
        ends = np.vstack((ends, np.where(straddles, 0.0 if power > 0 else np.nan, ends[0])))
    return np.array([ends.min(axis=0), ends.max(axis=0)])


def _chained(inner: Enclosure, value: Floats, slope: Floats) -> Enclosure:
    return Enclosure(value, {atom: _times(slope, own) for atom, own in inner.slopes.items()})


def _sum(left: Enclosure, right: Enclosure) -> Enclosure:
    added = {atom: own + left.slopes.get(atom, 0.0) for atom, own in right.slopes.items()}
    return Enclosure(left.value + right.value, left.slopes | added)


def _product(left: Enclosure, right: Enclosure) -> Enclosure:
    value = _times(left.value, right.value)
    return Enclosure(
        value, _sum(_chained(left, value, right.value), _chained(right, value, left.value)).slopes
    )


class _Boxes:
    """Evaluates sums that are free of decision variables, on boxes of their uncertain variables."""

    def __init__(self, context: CompileContext, sides: Mapping[int, Floats], count: int):
        self.context, self.sides, self.one = context, sides, np.ones((2, count))
        self.numbers: list[Pick] = []  # those that were read

    def of_sum(self, terms: Terms) -> Enclosure:
        total = Enclosure(0 * self.one, {})
        for coefficient, first, end in zip(
            terms.coefficients, terms.offsets, terms.offsets[1:], strict=False
        ):
            term = Enclosure(coefficient * self.one, {})
            for atom, power in zip(terms.atoms[first:end].tolist(), terms.powers[first:end], strict=True):
                base = self._of_atom(atom)
                slope = _times(power * self.one, _power(base.value, power - 1))
                term = _product(term, _chained(base, _power(base.value, power), slope))
            total = _sum(total, term)
        return total

    def _of_atom(self, atom: int) -> Enclosure:
        if atom in self.sides:
            return Enclosure(self.sides[atom], {atom: self.one})
        ((symbol, _, elements),) = self.context.table.split(np.array([atom]))
        if not symbol.traits & UNCERTAIN:
            self.numbers.append(Pick(symbol, elements))
            return Enclosure(self.context.values_of(symbol)[elements] * self.one, {})
        assert isinstance(symbol, Operation)
        operands = [self.of_sum(operand) for operand in opened_operands(self.context, symbol, elements)]
        value = symbol.compute(*(operand.value for operand in operands))  # which rises with each of them
        if isinstance(symbol, Extreme):
            return Enclosure(value, reduce(self._either, (operand.slopes for operand in operands)))
        slope = value if isinstance(symbol, Exp) else self.one
        if isinstance(symbol, Log):
            slope = _power(operands[0].value, -1)
        return _chained(operands[0], value, slope + 0 * value)

    def _either(self, left: dict[int, Floats], right: dict[int, Floats]) -> dict[int, Floats]:
        both = {a: np.vstack([own.get(a, 0 * self.one) for own in (left, right)]) for a in left | right}
        return {atom: np.array([ends.min(axis=0), ends.max(axis=0)]) for atom, ends in both.items()}


def enclosed_directions(
    context: CompileContext, row: Terms, ranges: Mapping[int, Floats]
) -> dict[int, float] | None:
    """1 or -1 for each variable of one row, given their ranges, or None if that cannot be shown."""
    traits = context.table.traits(row.atoms)
    decisions = traits & DECISION != 0
    if (decisions & (traits & UNCERTAIN != 0)).any():
        return None
    products, multipliers = row.collected(decisions)
    signed = products.terms_with(context.table.having(products.atoms, SIGNED))
    holders, atoms = variables_in(context.table, multipliers)
    if signed[holders].any():
        return None
    directions: dict[int, float] = {}
    numbers: list[Pick] = []
    for place in np.unique(holders):
        own = {atom: ranges[atom] for atom in atoms[holders == place].tolist()}
        if (read := _agrees(context, multipliers.take(place[None]), own, directions)) is None:
            return None
        numbers += read
    for pick in numbers:
        context.tape.hold(pick.symbol.first + pick.elements, True)
    return dict.fromkeys(atoms.tolist(), 1.0) | directions


def _agrees(
    context: CompileContext, multiplier: Terms, ranges: Mapping[int, Floats], directions: dict[int, float]
) -> list[Pick] | None:
    """Adds to `directions`, halving the boxes in which a slope has no one sign. Gives the numbers read."""
    ends = np.array(list(ranges.values()))[:, :, None]  # variables x 2 x boxes
    for halving in range(_MOST_HALVINGS):
        boxes = _Boxes(context, dict(zip(ranges, ends, strict=True)), ends.shape[2])
        unknown = np.zeros(ends.shape[2], bool)
        for atom, (low, high) in boxes.of_sum(multiplier).slopes.items():
            for side, shown in ((1.0, (low >= 0) & (high > 0)), (-1.0, (high <= 0) & (low < 0))):
                if shown.any() and directions.setdefault(atom, side) != side:
                    return None
            unknown |= ~((low >= 0) | (high <= 0))
        if not unknown.any():
            return boxes.numbers
        if unknown.sum() * len(ends) > _MOST_BOXES:
            break
        lower, upper, cut = ends[:, :, unknown], ends[:, :, unknown], halving % len(ends)
        low, high = lower[cut]
        lower[cut, 1] = upper[cut, 0] = np.where(low > 0, np.sqrt(low) * np.sqrt(high), (low + high) / 2)
        ends = np.dstack((lower, upper))
    return None
