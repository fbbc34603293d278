"""Products, powers and functions of flat sums. A sum under any of them becomes an atom, as it was written."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from ucgp._core.algebra.dimensions import has_units
from ucgp.algebra.dimensions import function_units
from ucgp.algebra.operations import Bracket, Exp, Extreme, Log, Operation, Power, Whole, needs_brackets
from ucgp.algebra.segments import Flags, Floats, Ints, count_in, members, reduce_segments, starts_of
from ucgp.algebra.symbols import (
    CONTENT,
    DECISION,
    EXPONENT,
    RANDOM,
    SIGNED,
    UNCERTAIN,
    Decision,
    Input,
    Symbol,
    SymbolTable,
)
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import sum_text
from ucgp.errors import ModelError

# By first atom: the symbols that some sums read. Each function knows its own in turn.
Symbols: TypeAlias = dict[int, Symbol]

_TRAIT_BITS = 16  # in the number of a case; those above say which units it has


def constants_of(terms: Terms) -> Floats:
    """The values of sums that hold no atoms."""
    if terms.size == terms.n_terms == 1:
        return terms.coefficients
    return reduce_segments(np.add, terms.coefficients, terms.starts)


def is_plain_product(terms: Terms, symbols: Symbols) -> bool:
    """Whether each element is one product of positive variables, which takes any power factor by factor."""
    return terms.are_bare() and all(symbol.traits == DECISION for symbol in symbols.values())


class Algebra:
    """Builds on some symbols, and adds to `symbols` those that it makes."""

    def __init__(self, symbols: Symbols):
        self.symbols = dict(symbols)
        self._given = symbols
        self._table: SymbolTable | None = None

    @property
    def table(self) -> SymbolTable:
        if self._table is None:
            self._table = SymbolTable(self.symbols.values())
        return self._table

    def symbols_of(self, result: Terms) -> Symbols:
        """Without those that only the new functions read, so that deep nesting takes linear time."""
        if len(self.symbols) == len(self._given):
            return self._given
        read = {symbol.first for symbol, _, _ in self.table.split(result.atoms)}
        return {
            first: own for first, own in self.symbols.items() if first in read or first not in self._given
        }

    def traits(self, terms: Terms, traits: int) -> Ints:
        """For each element, which of the traits its atoms have."""
        found = self.table.traits(terms.atoms) & traits
        return reduce_segments(np.bitwise_or, found, terms.offsets[terms.starts])

    def product(self, left: Terms, right: Terms) -> Terms:
        """Two sums that meet stay in their brackets; one that is only a number multiplies the other."""
        left, right = left.simplified(), right.simplified()
        meet = (left.counts() > 1) & (right.counts() > 1)
        left_varies, right_varies = (self.traits(side, CONTENT) != 0 for side in (left, right))
        return self._bracketed(left, meet & (right_varies | ~left_varies)) * self._bracketed(
            right, meet & left_varies
        )

    def run_products(self, terms: Terms, length: int) -> Terms:
        """The product of each run of `length` elements."""
        if length == 1:
            return terms
        if not (terms.counts() == 1).all():
            terms = terms.simplified()
        counts = terms.counts().reshape(-1, length)
        nonzero = np.flatnonzero(counts.all(axis=1))
        factors = terms.take((nonzero[:, None] * length + np.arange(length)).ravel())
        factors = self._bracketed(factors, factors.counts() > 1)
        products = factors.products(starts_of(np.full(len(nonzero), length)))
        return Terms.constant(np.zeros(len(counts))).patched(nonzero, products)

    def any_power(self, base: Terms, exponent: Terms) -> Terms:
        if not exponent.n_factors:
            return self.power(base, constants_of(exponent))
        if self.traits(exponent, CONTENT).any():
            logarithm = self.log(base)
            return self.exp(exponent * logarithm)
        return self.parameter_power(base, exponent)

    def power(self, base: Terms, exponents: Floats) -> Terms:
        base = base.simplified()
        counts, whole = base.counts(), exponents % 1 == 0
        if ((counts == 0) & (exponents < 0)).any():
            raise ModelError("division by zero")
        bracket = (counts > 1) & whole & (exponents > 0)
        cases = np.where(exponents == 0, 0, np.where(exponents == 1, 1, np.where(bracket, 2, 3)))
        ways = (_one, _itself, self._whole_power, self._raised)
        return _by_case(cases, lambda case, at: ways[case](base.take(at), exponents[at]))

    def parameter_power(self, base: Terms, exponents: Terms) -> Terms:
        """A product of variables keeps its sign until its exponent is known."""
        base = base.simplified()
        signed, other = np.zeros((2, base.n_factors), bool)
        for symbol, where, _ in self.table.split(base.atoms):
            is_variable = isinstance(symbol, Decision)
            signed[where], other[where] = is_variable and bool(symbol.traits & SIGNED), not is_variable
        kept = (base.counts() == 1) & base.elements_with(signed) & ~base.elements_with(other)
        return self._apply(Power, [self._single(base, np.where(kept, 1.0, 0.5)), exponents], kept)

    def exp(self, argument: Terms) -> Terms:
        return self._apply(Exp, [argument.simplified()], np.zeros(argument.size, bool))

    def log(self, argument: Terms) -> Terms:
        argument = argument.simplified()
        if (count_in(argument.term_elements(), argument.coefficients > 0, argument.size) == 0).any():
            self._refuse_negative(argument, "the logarithm")
        argument = self._single(argument, np.full(argument.size, -0.5), check=False)
        return self._apply(Log, [argument], np.ones(argument.size, bool))

    def extreme(self, kind: type[Extreme], operands: Sequence[Terms]) -> Terms:
        operands = [operand.simplified() for operand in operands]
        negative = np.array([self._may_be_negative(operand) for operand in operands])
        signed = np.asarray(negative.all(axis=0) if kind.side > 0 else negative.any(axis=0))
        return self._apply(kind, operands, signed)

    def _may_be_negative(self, sums: Terms) -> Flags:
        """As far as the writing and the parameters' own values tell. Compiling checks the rest."""
        doubtful = np.zeros(len(sums.atoms), bool)
        for symbol, where, elements in self.table.split(sums.atoms):
            if isinstance(symbol, Input):
                doubtful[where] = symbol.value[elements, 0] < 0
            elif isinstance(symbol, Bracket):
                doubtful[where] = symbol.may_be_negative[elements]
            else:
                doubtful[where] = bool(symbol.traits & SIGNED) and isinstance(symbol, Operation | Decision)
        doubtful &= sums.powers % 2 != 0
        negative = count_in(sums.term_elements(), sums.coefficients < 0, sums.size) > 0
        return sums.elements_with(doubtful) | negative

    def _bracketed(self, sums: Terms, chosen: Flags) -> Terms:
        if not len(at := chosen.nonzero()[0]):
            return sums
        inner = sums.take(at)
        negative, traits = self._may_be_negative(inner), self.table.traits(inner.atoms)
        # A solve may give a parameter either sign.
        unknown = inner.elements_with((traits & DECISION == 0) | (traits & SIGNED != 0))
        atoms = self._apply(Bracket, [inner], negative | unknown)
        for symbol, where, _ in self.table.split(atoms.atoms):
            assert isinstance(symbol, Bracket)
            symbol.may_be_negative = negative[atoms.factor_elements()[where]]
        return sums.patched(at, atoms)

    def _whole_power(self, base: Terms, exponents: Floats) -> Terms:
        return self._bracketed(base, np.ones(base.size, bool)).raised(exponents)

    def _raised(self, base: Terms, exponents: Floats) -> Terms:
        """A term stays in its brackets where its own number could overflow or underflow."""
        base = self._single(base, exponents)
        raised = self._bracketed(base, needs_brackets(self.table, base, exponents)).raised(exponents)
        if not raised.coefficients.all():
            raise ModelError("a power is too small for floating point")
        return raised

    def _single(self, sums: Terms, exponents: Floats, check: bool = True) -> Terms:
        """Each sum as one term that can be raised to its exponent, factor by factor."""
        fractional, elements = exponents % 1 != 0, sums.factor_elements()
        traits = self.table.traits(sums.atoms)
        # The root of a square is not the number itself, where that may be negative.
        hidden_sign = fractional[elements] & (sums.powers % 2 == 0) & (traits & DECISION == 0)
        unsigned = (
            (fractional | (exponents < 0))[elements] & (traits & SIGNED != 0) & (traits & DECISION != 0)
        )
        for symbol, where, _ in self.table.split(sums.atoms):
            if isinstance(symbol, Decision):  # a variable of either sign may divide, as it is
                unsigned[where] &= fractional[elements[where]]
            elif isinstance(symbol, Bracket) and symbol.traits & CONTENT:  # it may have to be multiplied out
                unsigned[where] |= (fractional | (exponents < 0))[elements[where]] & bool(
                    symbol.traits & UNCERTAIN
                )
        negative = count_in(sums.term_elements(), sums.coefficients < 0, sums.size)
        counts = sums.counts()
        wrapped = (counts > 1) | sums.elements_with(hidden_sign | unsigned) | (fractional & (negative > 0))
        if not wrapped.any():
            return sums
        all_negative = wrapped & (negative == counts)
        if check and (all_negative & fractional).any():
            self._refuse_negative(sums.take((all_negative & fractional).nonzero()[0]), "a fractional power")
        at = wrapped.nonzero()[0]
        signs = np.where(all_negative & ~fractional, -1.0, 1.0)[at]
        inner = sums.take(at).scaled(signs)
        atoms = self._apply(Whole, [inner], self.traits(inner, CONTENT) == 0)
        return sums.patched(at, atoms.scaled(signs))

    def _refuse_negative(self, sums: Terms, what: str) -> None:
        """Refuses the sums that nothing can make positive."""
        positive = count_in(sums.term_elements(), sums.coefficients > 0, sums.size) > 0
        traits = self.table.traits(sums.atoms)
        hopeless = ~positive & ~sums.elements_with((traits & DECISION == 0) | (traits & SIGNED != 0))
        if hopeless.any():
            text = sum_text(sums, self.table, int(hopeless.argmax()))
            raise ModelError(f"cannot take {what} of {text}, which is not positive")

    def _apply(self, kind: type[Operation], operands: list[Terms], signed: Flags) -> Terms:
        """The function of each element. Elements that differ in traits or units get their own symbols."""
        inherited = [self.traits(operand, CONTENT | RANDOM) for operand in operands]
        cases = np.bitwise_or.reduce(inherited) | SIGNED * signed
        atoms = sum(np.diff(operand.offsets[operand.starts]) for operand in operands)
        table, sources = self.table, tuple(self.symbols.values())
        units = None
        if has_units(self.symbols):
            places, units = function_units(kind, operands, self.symbols, table)
            cases |= places << _TRAIT_BITS

        def function(case: int, at: Ints) -> Terms:
            arguments = [operand.take(at) for operand in operands]
            name = kind.text(arguments, table, 0)
            if case < 0:
                return _folded(kind(name, len(at), arguments, SIGNED), arguments)
            place, case = divmod(case, 1 << _TRAIT_BITS)
            traits = case | (EXPONENT if kind is Power and case & (DECISION | UNCERTAIN) else 0)
            if kind is Power and not case & CONTENT:
                traits |= SIGNED
            symbol = kind(name, len(at), arguments, traits).numbered()
            symbol.sources = sources
            if units and units[place].factors:
                symbol.units = units[place]
            self.symbols[symbol.first], self._table = symbol, None
            return symbol.terms()

        return _by_case(np.where(atoms == 0, -1, cases), function)


def _folded(function: Operation, arguments: list[Terms]) -> Terms:
    values = function.compute(*map(constants_of, arguments))
    if not np.isfinite(values).all():
        raise ModelError(f"{function.name} has no finite value")
    return Terms.constant(values)


def _by_case(cases: Ints, build: Callable[[int, Ints], Terms]) -> Terms:
    """Builds the elements of each case together, and puts them back in order."""
    groups = members(cases)
    built = Terms.joined([build(case, at) for case, at in groups])
    return built.take(np.concatenate([at for _, at in groups]).argsort()) if len(groups) > 1 else built


def _one(base: Terms, exponents: Floats) -> Terms:
    return Terms.constant(np.ones(base.size))


def _itself(base: Terms, exponents: Floats) -> Terms:
    return base
