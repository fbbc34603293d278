"""Sums of terms with their first and second derivatives, in the original variables, which may be zero.

A term's factors are nodes: first the decision variables, then the values of the functions over them.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ucgp.algebra.operations import Exp, Extreme, Log, Operation
from ucgp.algebra.segments import Flags, Floats, count_in, lengths_of, pairs_within, reduce_segments
from ucgp.algebra.terms import Terms, check_size
from ucgp.goals.entries import Entries, totals

_BESIDE_ZERO = 1e-60  # derivatives at zero are taken here, where a term can be divided by its factor
_ROOT_OF_ZERO = 1e-14  # and here under a fractional power, whose slope at zero is infinite


class Sums:
    def __init__(self, terms: Terms):
        self.terms = terms
        self.size = terms.size
        self.term_rows = terms.term_elements()
        self.factor_terms = terms.factor_terms()
        self.factor_rows = self.term_rows[self.factor_terms]
        self.degrees = lengths_of(terms.offsets)  # the number of factors in each term
        self.bent: Flags = (terms.powers != 1) | (self.degrees[self.factor_terms] > 1)  # by factor
        self._affine = not self.bent.any()
        self._only_nodes = np.full(terms.n_terms, -1)  # of each term, if all are affine
        self._only_nodes[self.factor_terms] = terms.atoms

    def values(self, nodes: Floats) -> Floats:
        return totals(self.term_rows, self.term_values(nodes), self.size)

    def term_values(self, nodes: Floats) -> Floats:
        if self._affine:
            return np.asarray(self.terms.coefficients * np.append(nodes, 1.0).take(self._only_nodes))
        return self._products(nodes.take(self.terms.atoms))

    def jacobian(self, nodes: Floats) -> Entries:
        terms = self.terms
        if self._affine:
            return Entries(self.factor_rows, terms.atoms, terms.coefficients.take(self.factor_terms))
        bases = self._nonzero_bases(nodes)
        slopes = self._products(bases)[self.factor_terms] * terms.powers / bases
        return Entries(self.factor_rows, terms.atoms, slopes)

    def hessian(self, nodes: Floats, seeds: Floats) -> Entries:
        """Of the sums, each times its seed."""
        if self._affine:
            return Entries.joined([])
        first, second, powers = self._pairs
        bases = self._nonzero_bases(nodes)
        weighted = (self._products(bases) * seeds[self.term_rows])[self.factor_terms[first]]
        atoms = self.terms.atoms
        return Entries(atoms[first], atoms[second], weighted * powers / bases[first] / bases[second])

    def curvatures(self, convex_nodes: Flags, n_variables: int) -> tuple[Flags, Flags]:
        """Which sums are convex, and which concave, as far as their terms show one by one."""
        terms, owners, count = self.terms, self.factor_terms, self.terms.n_terms
        rising = count_in(owners, terms.powers > 0, count)
        degree = totals(owners, terms.powers, count)
        plain = count_in(owners, terms.atoms >= n_variables, count) == 0
        lone = (self.degrees == 1) & (degree == 1) & (count_in(owners, convex_nodes[terms.atoms], count) == 1)
        convex = lone | (plain & ((rising == 0) | ((rising == 1) & (degree >= 1))))
        concave = plain & (rising == self.degrees) & (degree <= 1)
        plus = terms.coefficients > 0
        against = ~np.where(plus, convex, concave), ~np.where(plus, concave, convex)
        return count_in(self.term_rows, against[0], self.size) == 0, count_in(
            self.term_rows, against[1], self.size
        ) == 0

    @cached_property
    def _pairs(self) -> tuple[Any, Any, Floats]:
        bent = self.bent.nonzero()[0]
        first, second = (bent[side] for side in pairs_within(self.factor_terms[bent], check_size))
        powers = self.terms.powers[first] * (self.terms.powers[second] - (first == second))
        return first[powers != 0], second[powers != 0], powers[powers != 0]

    def _nonzero_bases(self, nodes: Floats) -> Floats:
        bases, powers = nodes[self.terms.atoms], self.terms.powers
        return np.where(bases != 0, bases, np.where(powers % 1 == 0, _BESIDE_ZERO, _ROOT_OF_ZERO))

    def _products(self, bases: Floats) -> Floats:
        factors = reduce_segments(np.multiply, bases**self.terms.powers, self.terms.offsets)
        return np.asarray(self.terms.coefficients * factors)


class Applied:
    """A function, element by element, of runs of consecutive nodes."""

    def __init__(self, function: Operation, firsts: Sequence[int], size: int):
        self.function = function
        self.size = size
        self.operands = np.add.outer(firsts, np.arange(size))

    def values(self, nodes: Floats) -> Floats:
        return self.function.compute(*nodes[self.operands])

    def jacobian(self, nodes: Floats) -> Entries:
        rows, taken = np.arange(self.size), self.operands[0]
        if isinstance(self.function, Extreme):
            taken = self.operands[(self.function.side * nodes[self.operands]).argmax(axis=0), rows]
        return Entries(rows, taken, self._derivatives(nodes)[0])

    def hessian(self, nodes: Floats, seeds: Floats) -> Entries:
        return Entries(self.operands[0], self.operands[0], seeds * self._derivatives(nodes)[1])

    def _derivatives(self, nodes: Floats) -> tuple[Floats, Floats]:
        argument = nodes[self.operands[0]]
        if isinstance(self.function, Exp):
            return np.exp(argument), np.exp(argument)
        if isinstance(self.function, Log):
            return 1 / argument, -1 / argument**2
        return np.ones(self.size), np.zeros(self.size)


class Graph:
    """The nodes, in layers that each read only those before."""

    def __init__(self, n_variables: int):
        self.n_variables = self.size = n_variables
        self.layers: list[tuple[int, Sums | Applied]] = []
        self.convex = np.zeros(n_variables, bool)  # the functions that are known to be
        self.kinked = np.zeros(n_variables, bool)  # those with a maximum or a minimum in them

    def add(self, function: Operation, operands: Sequence[Sums]) -> int:
        """Returns the first of the function's nodes."""
        convex = np.all([sums.curvatures(self.convex, self.n_variables)[0] for sums in operands], axis=0)
        kinked = np.any(
            [sums.terms.elements_with(self.kinked[sums.terms.atoms]) for sums in operands], axis=0
        )
        if isinstance(function, Extreme):
            convex, kinked = convex & (function.side > 0), np.ones_like(kinked)
        convex &= not isinstance(function, Log)
        firsts = [self._append(sums, convex, kinked) for sums in operands]
        return self._append(Applied(function, firsts, operands[0].size), convex, kinked)

    def nodes(self, x: Floats) -> Floats:
        for _, layer in self.layers:
            x = np.concatenate((x, layer.values(x)))
        return x

    def jacobian(self, sums: Sums, nodes: Floats) -> Entries:
        """By the decision variables, row after row."""
        entries = sums.jacobian(nodes)
        if not self.layers:
            return entries
        return Entries.of(entries.sparse((sums.size, self.size)) @ self._tangents(nodes))

    def hessian(self, sums: Sums, nodes: Floats, seeds: Floats) -> Entries:
        if not self.layers:
            return sums.hessian(nodes, seeds)
        parts, adjoints = [], np.concatenate((np.zeros(self.size), seeds))
        for first, layer in [(self.size, sums), *reversed(self.layers)]:
            own, slopes = adjoints[first : first + layer.size], layer.jacobian(nodes)
            parts.append(layer.hessian(nodes, own))
            adjoints += totals(slopes.columns, slopes.values * own[slopes.rows], len(adjoints))
        tangents = self._tangents(nodes)
        return Entries.of(tangents.T @ Entries.joined(parts).sparse((self.size, self.size)) @ tangents)

    def _append(self, layer: Sums | Applied, convex: Flags, kinked: Flags) -> int:
        self.layers.append((self.size, layer))
        self.convex, self.kinked = np.append(self.convex, convex), np.append(self.kinked, kinked)
        self.size += layer.size
        return self.size - layer.size

    def _tangents(self, nodes: Floats) -> Any:
        """The derivative of every node by the decision variables."""
        from scipy.sparse import eye_array, vstack

        tangents = eye_array(self.n_variables, format="csr")
        for first, layer in self.layers:
            tangents = vstack([tangents, layer.jacobian(nodes).sparse((layer.size, first)) @ tangents], "csr")
        return tangents
