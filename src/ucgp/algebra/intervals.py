"""Numbers of which only a range is known. A robust model holds for all of them."""

import itertools
import math

import numpy as np

from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.operations import Operation
from ucgp.algebra.segments import Flags, Floats, Ints, distinct
from ucgp.algebra.symbols import Function, Pick, Shape, Symbol, SymbolTable, element_name
from ucgp.algebra.terms import Terms


class Ends(Function):
    """Has a value where 0 < lo <= hi."""

    opcode = OPCODES["weight"]

    def __init__(self, name: str, shape: Shape, lo: Pick, hi: Pick):
        super().__init__(name, len(lo.elements), [hi.terms() - lo.terms(), lo])
        self.of_shape = shape

    def complaint(self, index: int, arguments: list[float]) -> str:
        name, (width, lo) = element_name(self.name, self.of_shape, index), arguments
        return f"robust interval {name} is [{lo:g}, {lo + width:g}], and needs finite ends with 0 < lo <= hi"


class Ranged(Symbol):
    """Each element is sqrt(lo * hi) * (hi / lo)^(u / 2), for a deviation u from -1 to 1.

    To the tape it is an input, by default at u = 0. A solve puts its worst cases in its place.
    """

    def __init__(self, name: str, shape: Shape, lo: Pick, hi: Pick):
        super().__init__(name, shape)
        self.lo, self.hi = lo, hi
        self.value = np.ones((self.size, 1))


class IntervalUses:
    """Which symbols of a table are intervals, or functions of them."""

    def __init__(self, table: SymbolTable):
        self.table = table
        self._plain = np.array([isinstance(symbol, Ranged) for symbol in table.symbols])
        self._held = self._plain.copy()
        for place, symbol in enumerate(table.symbols):
            if isinstance(symbol, Operation):
                operands = (own for own in symbol.arguments if isinstance(own, Terms))
                self._held[place] = any(self.holding(own.atoms).any() for own in operands)

    def plain(self, atoms: Ints) -> Flags:
        return self._among(self._plain, atoms)

    def holding(self, atoms: Ints) -> Flags:
        return self._among(self._held, atoms)

    def _among(self, chosen: Flags, atoms: Ints) -> Flags:
        """A symbol that the table has gained since then holds none."""
        return np.append(chosen, False)[np.minimum(self.table.places(atoms), len(chosen))]

    def pairs(self, sums: Terms) -> tuple[Ints, Ints]:
        """Each pair of a sum and an interval's element in it, inside functions too, in order."""
        chosen = self.holding(sums.atoms)
        holders, atoms = sums.factor_elements()[chosen], sums.atoms[chosen]
        pairs = [(holders[:0], atoms[:0])]
        for symbol, where, elements in self.table.split(atoms):
            if isinstance(symbol, Operation):
                inside = [self.pairs(operand) for operand in symbol.operands(elements)]
                pairs += [(holders[where[places]], found) for places, found in inside]
            else:
                pairs.append((holders[where], atoms[where]))
        holders, atoms = map(np.concatenate, zip(*pairs, strict=True))
        firsts = distinct(holders, atoms)[0]
        order = firsts[np.lexsort((atoms[firsts], self.table.places(atoms[firsts]), holders[firsts]))]
        return holders[order], atoms[order]


def places_among(holders: Ints, atoms: Ints, wanted_holders: Ints, wanted_atoms: Ints) -> Ints:
    """Where each wanted pair is among some distinct ones."""
    return distinct(np.append(holders, wanted_holders), np.append(atoms, wanted_atoms))[1][len(holders) :]


def vertices_of(sides: Floats, budget: float, most: int) -> Floats | None:
    """Vertices x deviations, under a budget of at most their count; None if there may be more than `most`.

    A deviation keeps to its side, 1 or -1, and takes both where that is 0.
    """
    count, rest = len(sides), budget % 1
    moved = math.ceil(budget)
    subsets = math.comb(count, moved)
    if subsets * (moved if rest else 1) * 2 ** min(moved, int((sides == 0).sum())) > most:
        return None
    chosen = np.array(list(itertools.combinations(range(count), moved)), int).reshape(subsets, moved)
    sizes = 1 - (1 - rest) * np.eye(moved) if rest else np.ones((1, moved))
    blocks = np.zeros((len(sizes), subsets, count))
    np.put_along_axis(blocks, chosen[None], sizes[:, None], axis=2)
    vertices: Floats = blocks.reshape(-1, count) * np.where(sides == 0, 1.0, sides)
    for place in (sides == 0).nonzero()[0]:
        mirrored = vertices[vertices[:, place] != 0]
        mirrored[:, place] *= -1
        vertices = np.vstack([vertices, mirrored])
    return vertices
