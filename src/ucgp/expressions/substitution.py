"""Writes expressions anew, with inputs in the place of some variables, or variables in the place of inputs.

Each atom gives way to one atom. A function of a changed atom is applied again, since its traits change.
"""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.operations import Bracket, Extreme, Log, Operation, Power, Whole
from ucgp.algebra.segments import Ints
from ucgp.algebra.symbols import CONTENT, DECISION, SIGNED, Symbol, SymbolTable, with_sources
from ucgp.algebra.terms import Terms
from ucgp.expressions.expression import Expression
from ucgp.expressions.powers import Algebra, Symbols


class Replacement(NamedTuple):
    atoms: Ints  # one for each element of the symbol that is replaced
    symbols: Symbols  # which stand in its place


class Substitution:
    def __init__(self, replacements: dict[int, Replacement], keep_replaced: bool):
        """`replacements` is by first atom. With `keep_replaced`, a result still lists the old symbols."""
        self._replacements = dict(replacements)
        self._keep_replaced = keep_replaced
        self._seen: set[int] = set()

    def of(self, value: Expression) -> Expression:
        for symbol in with_sources(value._symbols.values()):
            if isinstance(symbol, Operation) and symbol.first not in self._seen:
                self._seen.add(symbol.first)
                if any(source.first in self._replacements for source in symbol.sources):
                    self._replacements[symbol.first] = self._applied_again(symbol)
        if self._replacements.keys().isdisjoint(value._symbols):
            return value
        algebra = Algebra(self._symbols_for(value._symbols))
        terms = self._terms_for(value._terms, SymbolTable(value._symbols.values()), algebra)
        twin = Expression(terms, value.shape, algebra.symbols)
        twin._shown_in = value._shown_in
        return twin

    def _symbols_for(self, old: Symbols) -> Symbols:
        new = {
            first: own for first, own in old.items() if self._keep_replaced or first not in self._replacements
        }
        for first in old.keys() & self._replacements.keys():
            new |= self._replacements[first].symbols
        return new

    def _terms_for(self, terms: Terms, old: SymbolTable, algebra: Algebra) -> Terms:
        atoms = terms.atoms.copy()
        for symbol, where, elements in old.split(terms.atoms):
            if symbol.first in self._replacements:
                atoms[where] = self._replacements[symbol.first].atoms[elements]
        # What may be negative stands under a root, or divides, only as a sum that is held positive.
        signed = algebra.table.traits(atoms) & (SIGNED | DECISION) == SIGNED | DECISION
        exposed = signed & ~old.having(terms.atoms, DECISION) & ((terms.powers < 0) | (terms.powers % 1 != 0))
        if exposed.any():
            held = algebra._apply(Whole, [Terms.of_atoms(atoms[exposed])], np.zeros(exposed.sum(), bool))
            atoms[exposed] = held.atoms
        return terms.with_atoms(atoms)

    def _applied_again(self, function: Operation) -> Replacement:
        old: dict[int, Symbol] = {source.first: source for source in function.sources}
        algebra, table = Algebra(self._symbols_for(old)), SymbolTable(function.sources)
        operands = [
            self._terms_for(own, table, algebra) for own in function.operands(np.arange(function.size))
        ]
        first = operands[0]
        with np.errstate(all="ignore"):
            if isinstance(function, Bracket):
                values = algebra._bracketed(first, np.ones(first.size, bool))
            elif isinstance(function, Whole):
                values = algebra._apply(type(function), operands, algebra.traits(first, CONTENT) == 0)
            elif isinstance(function, Extreme):
                values = algebra.extreme(type(function), operands)
            elif isinstance(function, Power):
                values = algebra.any_power(*operands)
            elif isinstance(function, Log):
                values = algebra.log(first)
            else:
                values = algebra._apply(
                    type(function), operands, np.full(first.size, bool(function.traits & SIGNED))
                )
        assert values.are_bare() and values.n_factors == function.size
        made = {symbol.first: symbol for symbol, _, _ in algebra.table.split(values.atoms)}
        return Replacement(values.atoms, made)
