"""The size of a function's values, read from its operands, so that its stand-in works in any units."""

import numpy as np

from ucgp.algebra.operations import Bracket, Extreme, Maximum, Whole
from ucgp.algebra.segments import Floats, count_in, extremes
from ucgp.algebra.symbols import DECISION, SIGNED, Decision
from ucgp.algebra.terms import Terms
from ucgp.reductions.context import CompileContext

STEEP = 10.0  # the degree from which a sum of numbers of ordinary size can leave the range of floating point
_DEPTH = 6  # of the functions within functions that are searched for a scale, so that the time stays linear


class Magnitude(Maximum):
    """The greater of a number and its negative, which is known not to be negative."""


def with_magnitudes(context: CompileContext, sums: Terms) -> Terms:
    """A steep even power of a difference is that of its magnitude. Multiplied out, it has no digits."""
    signed = context.table.traits(sums.atoms) & (SIGNED | DECISION) == SIGNED | DECISION
    signed &= (sums.powers >= STEEP) & (sums.powers % 2 == 0)
    factors, atoms = signed.nonzero()[0], sums.atoms.copy()
    for symbol, where, elements in context.table.split(atoms[factors]):
        if isinstance(symbol, Bracket):
            where = where[symbol.may_be_negative[elements]]
        if len(where):
            own = Terms.of_atoms(atoms[factors[where]])
            atoms[factors[where]] = context.add(
                Magnitude(symbol.name, own.size, [own, -own], DECISION)
            ).atoms()
    return sums.with_atoms(atoms).with_atoms_combined()


def may_be_steep(operands: list[Terms]) -> bool:
    """A quick test that most small models fail."""
    return any(sum(map(abs, operand.powers.tolist())) >= STEEP for operand in operands)


def degrees_of(context: CompileContext, operands: list[Terms]) -> Floats:
    """By element: the greatest degree of a term in the variables where that is steep, and otherwise 1."""
    sums = _by_element(Terms.joined(operands), operands[0].size)
    powers = abs(sums.powers) * context.table.having(sums.atoms, DECISION)
    by_term = np.bincount(sums.factor_terms(), powers, sums.n_terms).astype(float)
    degrees = extremes(sums.term_elements(), by_term, sums.size)[1]
    return np.where(degrees >= STEEP, degrees, 1.0)


def scales_of(context: CompileContext, operands: list[Terms], depth: int = _DEPTH) -> Terms:
    """By element: one positive term, free of functions, that has the operands' units.

    It is about their least constant, since too large a scale costs digits. Without any constant, it is the
    geometric mean of their terms.
    """
    size = operands[0].size
    sums, signs = context.sort(Terms.joined(operands))
    sums = _by_element(_sizes(context, sums, signs), size)
    fixed = ~sums.terms_with(context.table.having(sums.atoms, DECISION))
    has_constant = count_in(sums.term_elements(), fixed, size) > 0
    scales = Terms.constant(np.ones(size))
    if len(at := has_constant.nonzero()[0]):
        scales = scales.patched(at, _harmonic_sums(context, sums.keep_terms(fixed).take(at)))
    if len(at := (~has_constant & (sums.counts() > 0)).nonzero()[0]):
        scales = scales.patched(at, _geometric_means(context, sums.take(at), depth))
    return scales


def _by_element(operands: Terms, size: int) -> Terms:
    """From operands that are end to end, all the terms of each element."""
    return operands.regrouped(operands.term_elements() % size, size)


def _sizes(context: CompileContext, sums: Terms, signs: Floats) -> Terms:
    """Each term without its sign. Its number is one positive factor, which takes any power."""
    varies = context.table.having(sums.atoms, DECISION)
    numbers = sums.keep_factors(~varies).apart().scaled(signs)
    if numbers.n_factors:
        numbers = context.add(Whole("the size of a coefficient", numbers.size, [numbers])).terms()
    variables = sums.keep_factors(varies).with_coefficients(np.ones(sums.n_terms)).apart()
    return (variables * numbers).with_starts(sums.starts)


def _harmonic_sums(context: CompileContext, numbers: Terms) -> Terms:
    minus_one = -np.ones(numbers.size)
    total = context.add(Whole("the scale of a function", numbers.size, [numbers.raised(minus_one)]))
    return total.terms().raised(minus_one)


def _geometric_means(context: CompileContext, sums: Terms, depth: int) -> Terms:
    """Of each sum's positive terms, with the scale of each function in its place."""
    factors = Terms.of_atoms(sums.atoms)
    for symbol, where, elements in context.table.split(sums.atoms):
        if isinstance(symbol, Decision):
            where = where[context.bounded(symbol).zero_allowed[elements]]  # a scale must not vanish
        elif not symbol.traits & DECISION:
            continue
        if depth and isinstance(symbol, Extreme | Whole | Bracket):
            factors = factors.patched(
                where, scales_of(context, context.operands(symbol, elements), depth - 1)
            )
        else:
            factors = factors.patched(where, Terms.constant(np.ones(len(where))))
    terms = factors.raised(sums.powers).products(sums.offsets).scaled(sums.coefficients)
    return terms.raised(1 / sums.counts()[sums.term_elements()]).products(sums.starts).with_atoms_combined()
