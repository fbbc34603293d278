"""Powers and functions of flat sums: what is multiplied out, and what becomes an atom of its own."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from ucgp.algebra.operations import Exp, Extreme, Log, Operation, Power, Whole
from ucgp.algebra.segments import Flags, Floats, Ints, count_in, members, reduce_segments, starts_of
from ucgp.algebra.symbols import (
    CONTENT,
    DECISION,
    EXPONENT,
    RANDOM,
    SIGNED,
    UNCERTAIN,
    Input,
    Symbol,
    SymbolTable,
)
from ucgp.algebra.terms import MAX_EXPANSION, Terms, check_size
from ucgp.algebra.text import sum_text
from ucgp.errors import ModelError

# By first atom, each after those that it depends on.
Symbols: TypeAlias = dict[int, Symbol]

_SHORT_EXPANSION = 64  # terms; a longer power of a posynomial is better held as one atom
_NAME_LENGTH = 80


def constants_of(terms: Terms) -> Floats:
    """The values of sums that hold no atoms."""
    return reduce_segments(np.add, terms.coefficients, terms.starts)


class Algebra:
    """Builds on some symbols, and adds to `symbols` those that it makes."""

    def __init__(self, symbols: Symbols):
        self.symbols = dict(symbols)
        self._table: SymbolTable | None = None

    @property
    def table(self) -> SymbolTable:
        if self._table is None:
            self._table = SymbolTable(self.symbols.values())
        return self._table

    def traits(self, terms: Terms, traits: int) -> Ints:
        """For each element, which of the traits its atoms have."""
        found = self.table.traits(terms.atoms) & traits
        return reduce_segments(np.bitwise_or, found, terms.offsets[terms.starts])

    def power(self, base: Terms, exponents: Floats) -> Terms:
        if base.size == base.n_terms == len(base.atoms) == 1 and base.coefficients[0] == base.powers[0] == 1:
            symbol = self.symbols.get(int(base.atoms[0]))
            if symbol is not None and not symbol.traits & SIGNED:
                return base.raised(exponents)
        base = base.simplified()
        counts, whole = base.counts(), exponents % 1 == 0
        if ((counts == 0) & (exponents < 0)).any():
            raise ModelError("division by zero")
        expand = (counts > 1) & whole & (exponents > 0)
        if expand.any():
            expand &= self._worth_expanding(base, np.where(expand, exponents, 1))
        cases = np.where(exponents == 0, 0, np.where(expand, 1, 2))
        ways = (_one, _expanded, self._raised)
        return _by_case(cases, lambda case, at: ways[case](base.take(at), exponents[at]))

    def parameter_power(self, base: Terms, exponents: Terms) -> Terms:
        base = self._single(base.simplified(), np.full(base.size, 0.5))
        return self._apply(Power, "{}^({})", [base, exponents], np.zeros(base.size, bool))

    def exp(self, argument: Terms) -> Terms:
        return self._apply(Exp, "exp({})", [argument.simplified()], np.zeros(argument.size, bool))

    def log(self, argument: Terms) -> Terms:
        argument = argument.simplified()
        if (count_in(argument.term_elements(), argument.coefficients > 0, argument.size) == 0).any():
            self._refuse_negative(argument, "the logarithm")
        argument = self._single(argument, np.full(argument.size, -0.5), check=False)
        return self._apply(Log, "log({})", [argument], np.ones(argument.size, bool))

    def extreme(self, kind: type[Extreme], operands: Sequence[Terms]) -> Terms:
        operands = [operand.simplified() for operand in operands]
        negative = np.array([self._may_be_negative(operand) for operand in operands])
        signed = np.asarray(negative.all(axis=0) if kind.side > 0 else negative.any(axis=0))
        pattern = f"{kind.__name__.lower()}({', '.join(['{}'] * min(len(operands), 8))})"
        return self._apply(kind, pattern, operands, signed)

    def _may_be_negative(self, sums: Terms) -> Flags:
        """As far as the writing and the parameters' own values tell. Compiling checks the rest."""
        doubtful = np.zeros(len(sums.atoms), bool)
        for symbol, where, elements in self.table.split(sums.atoms):
            if isinstance(symbol, Input):
                doubtful[where] = symbol.value[elements, 0] < 0
            else:
                doubtful[where] = bool(symbol.traits & SIGNED) and isinstance(symbol, Operation)
        doubtful &= sums.powers % 2 != 0
        return sums.elements_with(doubtful) | (
            count_in(sums.term_elements(), sums.coefficients < 0, sums.size) > 0
        )

    def _worth_expanding(self, base: Terms, exponents: Floats) -> Flags:
        content, counts = self.traits(base, CONTENT), base.counts()
        pairs, which = np.unique(np.column_stack((counts, exponents)), axis=0, return_inverse=True)
        logs = [
            math.lgamma(n + k) - math.lgamma(k + 1) - math.lgamma(max(n, 1)) for n, k in pairs.clip(max=1e12)
        ]
        sizes = np.exp(np.minimum(logs, 100))[which.ravel()]
        check_size(sizes[(content != 0) & (exponents > 1)].max(initial=0), limit=MAX_EXPANSION)
        short = (sizes < _SHORT_EXPANSION + 0.5) | (content == CONTENT) | self._may_be_negative(base)
        return np.asarray((exponents == 1) | ((content != 0) & short))

    def _raised(self, base: Terms, exponents: Floats) -> Terms:
        with np.errstate(all="ignore"):
            raised = self._single(base, exponents).raised(exponents)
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
        atoms = self._apply(Whole, "({})", [inner], self.traits(inner, CONTENT) == 0)
        return sums.patched(at, atoms.scaled(signs))

    def _refuse_negative(self, sums: Terms, what: str) -> None:
        """Refuses the sums that nothing can make positive."""
        positive = count_in(sums.term_elements(), sums.coefficients > 0, sums.size) > 0
        traits = self.table.traits(sums.atoms)
        hopeless = ~positive & ~sums.elements_with((traits & DECISION == 0) | (traits & SIGNED != 0))
        if hopeless.any():
            text = sum_text(sums, self.table, int(hopeless.argmax()))
            raise ModelError(f"cannot take {what} of {text}, which is not positive")

    def _apply(self, kind: type[Operation], pattern: str, operands: list[Terms], signed: Flags) -> Terms:
        """The function of each element. Elements that differ in their traits get symbols of their own."""
        inherited = [self.traits(operand, CONTENT | RANDOM) for operand in operands]
        cases = np.bitwise_or.reduce(inherited) | SIGNED * signed
        atoms = sum(np.diff(operand.offsets[operand.starts]) for operand in operands)
        table = self.table

        def function(case: int, at: Ints) -> Terms:
            arguments = [operand.take(at) for operand in operands]
            name = pattern.format(*(sum_text(argument, table, 0) for argument in arguments[:8]))
            name = name if len(name) <= _NAME_LENGTH else name[: _NAME_LENGTH - 4] + "...)"
            if case < 0:
                return _folded(kind(name, len(at), arguments, SIGNED), arguments)
            traits = case | (EXPONENT if kind is Power and case & (DECISION | UNCERTAIN) else 0)
            if kind is Power and not case & CONTENT:
                traits |= SIGNED
            symbol = kind(name, len(at), arguments, traits).numbered()
            self.symbols[symbol.first], self._table = symbol, None
            return symbol.terms()

        return _by_case(np.where(atoms == 0, -1, cases), function)


def _folded(function: Operation, arguments: list[Terms]) -> Terms:
    with np.errstate(all="ignore"):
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


def _expanded(base: Terms, exponents: Floats) -> Terms:
    def by_squaring(exponent: int, at: Ints) -> Terms:
        factor = product = base.take(at)
        for bit in f"{exponent:b}"[1:]:
            product = product * product
            product = product * factor if bit == "1" else product
        return product

    return _by_case(exponents.astype(np.int64), by_squaring)


def run_products(terms: Terms, length: int) -> Terms:
    """The product of each run of `length` elements."""
    if (terms.counts() == 1).all():
        return terms.products(starts_of(np.full(terms.size // length, length)))
    places = np.arange(terms.size).reshape(-1, length)
    product = terms.take(places[:, 0])
    for column in places.T[1:]:
        product = product * terms.take(column)
    return product
