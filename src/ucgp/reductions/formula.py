"""Evaluates sums of terms at one point or at many, and carries derivatives back through them."""

from typing import TypeAlias

import numpy as np

from ucgp.algebra.segments import Array, Floats, Ints, reduce_segments
from ucgp.algebra.symbols import Pick, SymbolTable
from ucgp.algebra.terms import ROUNDING, Terms

# By a symbol's first atom: elements x points, with one column where all points agree.
Values: TypeAlias = dict[int, Floats]

MANY_POINTS = 256  # from here on, a loop over the terms costs less than gathering their factors


def _accumulate(slopes: Values, values: Values, source: int, elements: Ints, amounts: Floats) -> None:
    if source not in slopes:
        slopes[source] = np.zeros(values[source].shape)
    if slopes[source].shape[1] == 1:
        amounts = amounts.sum(axis=1, keepdims=True)
    np.add.at(slopes[source], elements, amounts)


class Lookup:
    """The formula of a `Pick`."""

    def __init__(self, pick: Pick):
        self.sources = [pick.symbol.first]
        self.elements = pick.elements

    def __call__(self, values: Values) -> Floats:
        block = values[self.sources[0]]
        if len(self.elements) == 1:
            return block[self.elements[0], None]
        return block[self.elements]

    def pull_back(self, values: Values, seed: Floats, slopes: Values) -> None:
        _accumulate(slopes, values, self.sources[0], self.elements, seed)


class Formula:
    """Sums of terms, ready to be evaluated. A sum that cancels to rounding gives exactly 0."""

    def __init__(self, terms: Terms, table: SymbolTable):
        self.terms = terms
        self.reads = [(symbol.first, where, elements) for symbol, where, elements in table.split(terms.atoms)]
        self.sources = [source for source, _, _ in self.reads]
        self._powered = (terms.powers != 1).nonzero()[0]
        self._single = bool((terms.counts() == 1).all())

    def __call__(self, values: Values) -> Floats:
        """Elements x points."""
        points = self._points(values)
        if points >= MANY_POINTS:
            return self._term_by_term(values, points)
        parts = self.parts(values)
        if self._single:
            return parts
        sums = reduce_segments(np.add, parts, self.terms.starts)
        sums[abs(sums) < ROUNDING * reduce_segments(np.add, abs(parts), self.terms.starts)] = 0
        return sums

    def parts(self, values: Values) -> Floats:
        """Terms x points."""
        coefficients = self.terms.coefficients[:, None]
        if not self.reads:
            return coefficients.copy()
        factors = self._bases(values)
        factors[self._powered] **= self.terms.powers[self._powered, None]
        return coefficients * reduce_segments(np.multiply, factors, self.terms.offsets)

    def pull_back(self, values: Values, seed: Floats, slopes: Values) -> None:
        """Adds to `slopes` the derivative, by each atom, of the elements weighted by `seed`."""
        if not self.reads:
            return
        terms, owners = self.terms, self.terms.factor_terms()
        bases, powers = self._bases(values), terms.powers[:, None]
        factors = bases**powers
        zero = factors == 0
        factors[zero] = 1
        others = reduce_segments(np.multiply, factors, terms.offsets)[owners] / factors
        others[reduce_segments(np.add, zero * 1, terms.offsets)[owners] > zero] = 0
        weights = (seed[terms.term_elements()] * terms.coefficients[:, None])[owners] * others
        amounts = np.where(weights == 0, 0.0, weights * powers * bases ** (powers - 1))
        for source, where, elements in self.reads:
            _accumulate(slopes, values, source, elements, amounts[where])

    def _points(self, values: Values) -> int:
        return max((values[source].shape[1] for source in self.sources), default=1)

    def _bases(self, values: Values) -> Floats:
        bases = np.empty((len(self.terms.atoms), self._points(values)))
        for source, where, elements in self.reads:
            bases[where] = values[source][elements]
        return bases

    def _term_by_term(self, values: Values, points: int) -> Floats:
        terms = self.terms
        bases: dict[int, Floats] = {}
        for source, where, elements in self.reads:
            bases.update(zip(where.tolist(), map(values[source].__getitem__, elements.tolist()), strict=True))
        starts, offsets, powers = terms.starts.tolist(), terms.offsets.tolist(), terms.powers.tolist()

        def part(term: int) -> Array:
            product: Array = terms.coefficients[term : term + 1]
            for factor in range(offsets[term], offsets[term + 1]):
                power = powers[factor]
                product = product * (bases[factor] if power == 1 else bases[factor] ** power)
            return product

        sums = np.empty((terms.size, points))
        for element, total in enumerate(sums):
            first, end = starts[element], starts[element + 1]
            total[:] = part(first) if end > first else 0
            if end - first > 1:
                bulk = abs(total)
                for addend in map(part, range(first + 1, end)):
                    total += addend
                    bulk += abs(addend)
                total[abs(total) < ROUNDING * bulk] = 0
        return sums


def formula_of(argument: Terms | Pick, table: SymbolTable) -> Formula | Lookup:
    return Lookup(argument) if isinstance(argument, Pick) else Formula(argument, table)
