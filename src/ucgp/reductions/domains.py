"""What a tree's program must not assume of its variables: that they are positive, or may be neared as limits.

A tree reaches zero exactly, so a row is divided only by a term that is surely positive. Nothing needs an
inverse.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucgp._core.algebra.division import SIGNS
from ucgp.algebra.domains import greatest_until, least_from, listed_values
from ucgp.algebra.problem import ModelRows, RowType
from ucgp.algebra.segments import Array, Flags, Floats, Ints, count_in
from ucgp.algebra.symbols import SIGNED, Decision
from ucgp.algebra.terms import Terms
from ucgp.program.domains import Domain
from ucgp.reductions.pivots import Collected
from ucgp.reductions.zeros import circles_in, gain_atoms


class Doubts(NamedTuple):
    """The variables of a program that may not be positive."""

    zeros: Ints  # the atoms that may be zero, and are never negative
    signed: Ints
    exact: bool  # whether the zeros are reached exactly, and not as the limit of a geometric program
    needs_gain: bool  # whether the designs in which the objective's only gain is zero were left out

    def of_terms(self, terms: Terms) -> Array:
        """What a division may assume of each."""
        found = np.full(terms.n_terms, SIGNS["positive"], np.uint8)
        vanishing = terms.terms_with(np.isin(terms.atoms, self.zeros) & (terms.powers > 0))
        found[vanishing] = SIGNS["may_be_zero" if self.exact else "may_vanish"]
        signed = np.isin(terms.atoms, self.signed)
        found[terms.terms_with(signed)] = SIGNS["may_be_zero"]
        found[terms.terms_with(signed & (terms.powers % 2 != 0))] = SIGNS["either"]
        return found

    def keeps_objective(self, collected: Collected) -> bool:
        """Whether it must stay as it is, since a reduction would take some of its terms to be positive."""
        rows = collected.signed()
        objective = rows.terms.atoms[: rows.terms.offsets[rows.terms.starts[1]]]
        return bool(np.isin(objective, self.signed).any() or np.isin(gain_atoms(rows), self.zeros).any())


def doubts_of(columns: Sequence[Decision], collected: Collected, proves: bool, best: bool) -> Doubts:
    """`best` says that another program follows if this one finds no design that gains anything."""
    rows, signed = collected.signed(), _atoms([block for block in columns if block.traits & SIGNED])
    zero_allowed = _atoms(columns, [block.zero_allowed for block in columns])
    zeros = np.setdiff1d(zero_allowed, np.concatenate([signed, collected.divisors()]))
    never_positive, gains = _never_positive(columns), _only_gain(rows, signed)
    needs_gain = best and bool(np.isin(gains, zeros).any() and not np.isin(gains, never_positive).any())
    if needs_gain:
        zeros = np.setdiff1d(zeros, gains)
    zeros = np.union1d(_not_held_positive(rows, zeros, signed), never_positive)
    discrete = _atoms([block for block in columns if block.domain and block.domain.is_discrete])
    exact = proves or len(signed) > 0 or bool(np.isin(zeros, np.append(discrete, gain_atoms(rows))).any())
    exact = exact or (len(zeros) > 0 and len(circles_in(rows, zeros).rows) > 0)
    return Doubts(zeros, signed, exact, needs_gain)


def _only_gain(rows: ModelRows, signed: Ints) -> Ints:
    """The variables of the one term that lowers the objective; none if there are more, or may be."""
    objective = rows.terms.take(np.zeros(1, np.int64))
    gains = (objective.coefficients < 0) & (np.diff(objective.offsets) > 0)
    return gain_atoms(rows) if gains.sum() == 1 and not np.isin(objective.atoms, signed).any() else signed[:0]


def _atoms(columns: Sequence[Decision], chosen: Sequence[Flags] | None = None) -> Ints:
    own = [block.atoms() if chosen is None else block.atoms()[chosen[k]] for k, block in enumerate(columns)]
    return np.concatenate([np.empty(0, np.int64), *own])


def _never_positive(columns: Sequence[Decision]) -> Ints:
    blocks = [b for b in columns if b.domain and not b.traits & SIGNED and not b.upper_source]
    return _atoms(blocks, [block.upper == 0 for block in blocks])


def _not_held_positive(rows: ModelRows, zeros: Ints, signed: Ints) -> Ints:
    """A term that is alone on its side of a row, and no less than a positive term, is positive itself."""
    terms, equal = rows.terms, rows.kinds == RowType.EQUAL
    holders, signs = terms.term_elements(), terms.coefficients
    plain = (equal | (rows.kinds == RowType.LESS)) & ~terms.elements_with(np.isin(terms.atoms, signed))
    plus, minus = (count_in(holders, signs == side, terms.size) for side in (1, -1))
    while len(zeros):
        firm = ~terms.terms_with(np.isin(terms.atoms, zeros))
        small, large = (count_in(holders, firm & (signs == side), terms.size) > 0 for side in (1, -1))
        held = (signs < 0) & (plain & small & (minus == 1))[holders]
        held |= (signs > 0) & (plain & equal & large & (plus == 1))[holders]
        if not (held := held & ~firm).any():
            break
        zeros = np.setdiff1d(zeros, terms.atoms[held[terms.factor_terms()]])
    return zeros


def column_domains(columns: Sequence[Decision], zero_allowed: Flags | None) -> dict[int, Domain]:
    """As `Program` takes them. A discrete column that may not be zero loses that value."""
    domains, first = {}, 0
    for block in columns:
        if (domain := block.domain) is not None:
            values = tuple(value for value in listed_values(domain) if value > 0)
            positive = Domain("catalogue", 0.0, values) if values and not block.traits & SIGNED else domain
            for column in range(first, first + block.size):
                domains[column] = domain if zero_allowed is not None and zero_allowed[column] else positive
        first += block.size
    return domains


def widen_to_values(columns: Sequence[Decision], lower: Floats, upper: Floats) -> None:
    """A Program holds no bounds without a value between them. Those that parameters set are given anew."""
    first = 0
    for block in columns:
        own, first = slice(first, first + block.size), first + block.size
        if block.domain and block.domain.is_discrete and block.sources:
            if block.upper_source:
                upper[own] = np.inf
            if block.lower_source:
                lower[own] = np.minimum(lower[own], greatest_until(block.domain, upper[own]))
                lower[own] = np.where(least_from(block.domain, lower[own]) > upper[own], 0.0, lower[own])
