"""The state of one compilation: its tape, and the guards that say at which points it holds.

Every decision of a reduction rests on a sign or a value that it reads through `hold_signs` or `hold_value`.
A point that keeps all the guards would therefore be compiled to exactly the same program.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucgp.algebra.operations import Bracket, Operation, Power, Whole, needs_brackets
from ucgp.algebra.recorder import Coefficients, Recorder
from ucgp.algebra.segments import Array, Floats, all_set, distinct
from ucgp.algebra.symbols import CONTENT, DECISION, EXPONENT, RANDOM, SIGNED, Decision, Symbol
from ucgp.algebra.terms import MAX_EXPANSION, Terms
from ucgp.errors import ModelError

NO_SLOT = -1


class Sorted(NamedTuple):
    """Rows whose like terms are added with the inputs put in, so that each term has a known sign."""

    terms: Terms
    signs: Floats


class CompileContext(Recorder):
    def __init__(self, symbols: Sequence[Symbol]):
        super().__init__(symbols)
        self.exponents: list[Symbol] = []  # the numbers that were written into exponents
        self.wholes: dict[int, int] = {}  # by a bracket's atom, that of its size
        self.keeps_differences = False  # whether a bracket of either sign stays whole, for a signed column
        self.longest_expansion = MAX_EXPANSION  # terms of one product of sums

    def hold_value(self, symbol: Symbol) -> Floats:
        """The symbol's value, on which the pattern now depends."""
        return self.tape.hold(symbol.atoms(), True)

    def hold_signs(self, symbol: Symbol) -> Floats:
        """The symbol's value, on whose signs the pattern now depends. Zero is a sign of its own."""
        return self.tape.hold(symbol.atoms())

    def sort(self, rows: Terms) -> Sorted:
        rows = rows.with_atoms_combined()
        outer = self.table.having(rows.atoms, CONTENT)
        if all_set(outer):
            rows = rows.simplified()
            return Sorted(rows, np.sign(rows.coefficients))
        pattern, numbers = rows.collected(outer)
        multipliers = self.add(Coefficients(numbers))
        signs = np.sign(self.hold_signs(multipliers))
        kept = signs != 0
        terms = (pattern.apart() * multipliers.terms()).with_starts(pattern.starts).keep_terms(kept)
        return Sorted(terms, signs[kept])

    def operands(self, function: Operation, elements: Array) -> list[Terms]:
        return [self.with_exponents_fixed(operand) for operand in function.operands(elements)]

    def with_exponents_fixed(self, rows: Terms) -> Terms:
        """Writes out the powers whose exponents are made of parameters."""
        while self.table.any_has(rows.atoms, EXPONENT):
            factors = self.table.having(rows.atoms, EXPONENT).nonzero()[0]
            factors = factors[distinct(rows.factor_terms()[factors])[0]]
            written, places = [], []
            for power, where, elements in self.table.split(rows.atoms[factors]):
                assert isinstance(power, Power)
                base, exponent = power.operands(elements)
                fixed = self.add(Whole(f"the exponent of {power.name}", len(where), [exponent], SIGNED))
                self.exponents.append(fixed)
                values = self.hold_value(fixed)
                if power.traits & SIGNED and len(at := (values % 1 != 0).nonzero()[0]):
                    whole = Whole(f"the base of {power.name}", len(at), [base.take(at)], DECISION)
                    base = base.patched(at, self.add(whole).terms())
                values = values * rows.powers[factors[where]]
                written.append(self._kept_in_range(power, base, values).raised(values))
                places.append(where)
            rows = rows.substituted(factors, Terms.joined(written).take(np.concatenate(places).argsort()))
            rows = rows.with_atoms_combined()
        return rows

    def _kept_in_range(self, power: Power, base: Terms, exponents: Floats) -> Terms:
        """A term stays in brackets where its numbers alone could overflow or underflow."""
        if not len(at := needs_brackets(self.table, base, exponents).nonzero()[0]):
            return base
        traits = power.traits & (CONTENT | RANDOM) | SIGNED
        bracket = Bracket(f"the base of {power.name}", len(at), [base.take(at)], traits)
        bracket.may_be_negative = np.full(len(at), bool(power.traits & SIGNED))
        return base.patched(at, self.add(bracket).terms())

    def bounded(self, variable: Decision) -> Decision:
        """The variable with the bounds that it has here."""
        low, high = variable.lower_source, variable.upper_source
        if low is None and high is None:
            return variable
        twin = copy.copy(variable)
        if low is not None:
            twin.lower = self.hold_signs(low.symbol)[low.elements]
            twin.find_zeros()
        if high is not None:
            twin.upper = self.hold_signs(high.symbol)[high.elements]
        if complaint := twin.wrong_bounds(may_cross=True):
            raise ModelError(complaint)
        return twin

    def bound_slots(self, variables: Sequence[Decision]) -> tuple[Array, Array] | None:
        """By column, where each lower and each upper bound is on the tape; None if all are numbers."""
        if not [block for block in variables if block.lower_source or block.upper_source]:
            return None
        lower, upper = (
            np.concatenate(
                [
                    np.full(block.size, NO_SLOT) if own is None else self.tape.slot(own.symbol) + own.elements
                    for block, own in zip(variables, sources, strict=True)
                ]
            ).astype(np.int32)
            for sources in ([v.lower_source for v in variables], [v.upper_source for v in variables])
        )
        return lower, upper
