"""From `sum <= 0` and `sum == 0` to a program's rows, as a geometric program wherever that can be.

Each row is divided by one of its terms, which then is the 1 on the right. The inverse is `row_weights`.
"""

from typing import NamedTuple

import numpy as np

from ucgp._core.algebra.division import Division
from ucgp.algebra.problem import KIND_ROLES, ModelRows, RowType
from ucgp.algebra.recorder import Coefficients
from ucgp.algebra.segments import Array, Flags, Floats, Ints
from ucgp.algebra.symbols import DECISION
from ucgp.algebra.terms import Terms
from ucgp.program import Result
from ucgp.reductions.context import CompileContext


class Collected(NamedTuple):
    """Rows with each product of variables once, and the number that multiplies it."""

    rows: ModelRows  # without the numbers
    numbers: Coefficients
    values: Floats

    def terms(self) -> Terms:
        """With their numbers: an atom for each that an input can change, and the others as they are."""
        sums = self.numbers.numbers
        varying = sums.elements_with(np.ones(sums.n_factors, bool))
        numbers = self.numbers.terms().keep_factors(varying).scaled(np.where(varying, 1.0, self.values))
        return (self.rows.terms.apart() * numbers).with_starts(self.rows.terms.starts)

    def signed(self) -> ModelRows:
        """With each number's sign for its coefficient."""
        return self.rows._replace(terms=self.rows.terms.with_coefficients(np.sign(self.values)))

    def divisors(self) -> Ints:
        """The atoms that cannot be zero."""
        terms, kinds = self.rows.terms, self.rows.kinds
        positive = ((kinds == RowType.LIMIT) | (kinds == RowType.ODDS))[terms.factor_elements()]
        dividing: Flags = (self.values != 0)[terms.factor_terms()] & ((terms.powers < 0) | positive)
        return terms.atoms[dividing]


def collect(context: CompileContext, rows: ModelRows) -> Collected:
    terms = rows.terms.with_atoms_combined()
    pattern, sums = terms.collected(context.table.having(terms.atoms, DECISION))
    numbers = context.add(Coefficients(sums))
    return Collected(ModelRows(pattern, rows.kinds, rows.owners), numbers, context.hold_signs(numbers))


def divide(collected: Collected, zero_allowed: Ints, signs: Array | None = None) -> Division:
    """`signs` takes the place of `zero_allowed`, with one of the division's SIGNS for each term."""
    terms = collected.rows.terms
    may_vanish = np.zeros(terms.n_terms, np.uint8) if signs is None else signs
    if signs is None and len(zero_allowed):
        may_vanish = terms.terms_with(np.isin(terms.atoms, zero_allowed) & (terms.powers > 0)).view(np.uint8)
    roles = KIND_ROLES.take(collected.rows.kinds)
    return Division(
        terms, roles, collected.values, may_vanish, collected.numbers.numbers, collected.numbers.first
    )


def row_weights(division: Division, result: Result) -> Floats:
    """By row: the weight of its positive terms, which does not depend on the term that it was divided by."""
    program = result.program
    if program.is_geometric:
        return result.multipliers
    counted = (program.coefficients > 0) & ~division.padding
    return np.bincount(program.term_rows, result.term_weights * counted, program.n_rows).astype(float)
