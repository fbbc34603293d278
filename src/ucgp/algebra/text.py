"""Names and sums as text."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate
from math import prod
from typing import overload

from ucgp.algebra.symbols import FUNCTION, Shape, SymbolTable, element_name
from ucgp.algebra.terms import Terms

_SHOWN = 12  # terms of a sum, or factors of a term


class Names(Sequence[str]):
    """The names of the elements of consecutive named arrays, made when asked for."""

    def __init__(self, blocks: Iterable[tuple[str, Shape]], size: int | None = None):
        self.blocks, self._size = list(blocks), size
        self._starts: list[int] = []

    @property
    def starts(self) -> list[int]:
        self._starts = self._starts or [0, *accumulate([prod(shape) for _, shape in self.blocks])]
        return self._starts

    def __len__(self) -> int:
        return self.starts[-1] if self._size is None else self._size

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        places = range(len(self))
        return list(map(self.name, places[index])) if isinstance(index, slice) else self.name(places[index])

    def name(self, index: int) -> str:
        block = bisect_right(self.starts, index) - 1
        return element_name(*self.blocks[block], index - self.starts[block])


def factors_text(terms: Terms, table: SymbolTable, term: int) -> str:
    first, end = terms.offsets[term : term + 2]
    shown = slice(first, min(end, first + _SHOWN))
    pairs = zip(terms.atoms[shown].tolist(), terms.powers[shown].tolist(), strict=True)
    factors = [table.label(atom) + ("" if power == 1 else f"^{power:g}") for atom, power in pairs]
    return "*".join(factors + ["..."] * int(end > shown.stop))


def _as_written(terms: Terms, table: SymbolTable, term: int) -> float:
    """A term's coefficient, without what converts its factors to SI units."""
    number: float = terms.coefficients[term]
    factors = slice(terms.offsets[term], terms.offsets[term + 1])
    for place, power in zip(table.places(terms.atoms[factors]).tolist(), terms.powers[factors], strict=True):
        if (symbol := table.symbols[place]).units and not symbol.traits & FUNCTION:
            number = float(f"{number / symbol.units.scale**power:.12g}")
    return number


def sum_text(terms: Terms, table: SymbolTable, element: int) -> str:
    first, end = terms.starts[element : element + 2].tolist()
    text = ""
    for term in range(first, min(end, first + _SHOWN)):
        number, factors = _as_written(terms, table, term), factors_text(terms, table, term)
        body = factors if abs(number) == 1 and factors else f"{abs(number):g}{'*' * bool(factors)}{factors}"
        text += (" - " if number < 0 else " + ") + body if text else "-" * int(number < 0) + body
    return (text or "0") + " + ..." * int(end > first + _SHOWN)
