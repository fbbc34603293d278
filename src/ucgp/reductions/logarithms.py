"""Turns a weighted sum of logarithms into a product of powers, which may be geometric.

With W the sum of the weights' sizes, sum(w log m) + c is W log(P) + c, where P = prod(m ** (w / W)). As a
mean of its factors, P stays in range. An objective becomes P, and its inverse is `Form.LOGARITHM`. A
constraint becomes P <= exp(-c / W), and `multiplier_factors` takes its multiplier back.
"""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.operations import Exp, Log, Whole
from ucgp.algebra.problem import ModelRows
from ucgp.algebra.segments import Flags, Floats, Ints, count_in, starts_of
from ucgp.algebra.symbols import DECISION, SIGNED, Pick
from ucgp.algebra.terms import Terms
from ucgp.reductions.context import CompileContext
from ucgp.reductions.objectives import Form, Objective

_FARTHEST = 300.0  # the logarithm of a limit that leaves room in floating point for the other factors


class Products(NamedTuple):
    """What has become of the sums of logarithms."""

    objective: Objective | None = None
    constraints: Ints = np.empty(0, np.int64)
    scales: Floats = np.empty(0)  # W of each of those

    def multiplier_factors(self, sizes: Floats) -> Floats:
        """By constraint, from the sums of their positive terms: a share of that is this share of P."""
        factors = np.ones(len(sizes))
        factors[self.constraints] = sizes[self.constraints] / self.scales
        return factors


NO_PRODUCTS = Products()


def with_products(context: CompileContext, rows: ModelRows) -> tuple[ModelRows, Products]:
    """For the objective and the constraints, before any function has a variable."""
    found = rows.terms.elements_with(_are_logarithms(context, rows.terms.atoms)).nonzero()[0]
    if not len(found):
        return rows, NO_PRODUCTS
    sums = context.sort(rows.terms.take(found)).terms
    plain = _are_sums_of_logarithms(context, sums).nonzero()[0]
    if not len(plain):
        return rows, NO_PRODUCTS
    found, sums = found[plain], sums.take(plain)

    is_logarithm = _are_logarithms(context, sums.atoms)
    weighted = sums.terms_with(is_logarithm)
    holders = sums.term_elements()[weighted]
    arguments, positive = _arguments(context, sums.atoms[is_logarithm])
    weights = _as_exponents(context, sums.keep_factors(~is_logarithm).keep_terms(weighted).apart())
    scales = np.bincount(holders, abs(weights))
    constants = sums.keep_terms(~weighted)
    log_limits = constants.scaled(-1 / scales * (found > 0))
    able = (count_in(holders, ~positive, sums.size) == 0) & _in_range(context, log_limits)

    def product(chosen: Flags, powers: Floats) -> Terms:
        kept = chosen & able[holders]
        factors = arguments.take(kept.nonzero()[0]).raised((powers / scales[holders])[kept])
        return factors.products(starts_of(count_in(holders, kept, sums.size))).with_atoms_combined()

    terms, objective = rows.terms, None
    if found[0] == 0 and able[0]:
        first = found[:1]
        terms = terms.patched(first, product(holders == 0, weights).take(first))
        constant = context.add(Whole("the objective's constant", 1, [constants.take(first)], SIGNED))
        objective = Objective(Form.LOGARITHM, Pick(constant, first), scale=float(scales[0]))
    if len(at := (able & (found > 0)).nonzero()[0]):
        limits = context.add(Exp("the limit of a sum of logarithms", len(at), [log_limits.take(at)]))
        # Every argument is written as a divisor, so that none may be zero.
        small, large = (product(side * weights < 0, -abs(weights)).take(at) for side in (1, -1))
        terms = terms.patched(found[at], small - limits.terms() * large)
    return rows._replace(terms=terms), Products(objective, found[at] - 1, scales[at])


def _are_logarithms(context: CompileContext, atoms: Ints) -> Flags:
    found = np.zeros(len(atoms), bool)
    for symbol, where, _ in context.table.split(atoms):
        found[where] = isinstance(symbol, Log) and bool(symbol.traits & DECISION)
    return found


def _are_sums_of_logarithms(context: CompileContext, sums: Terms) -> Flags:
    """Whether each term is a number, or a number times one logarithm, and some are the latter."""
    varies = context.table.having(sums.atoms, DECISION)
    linear = _are_logarithms(context, sums.atoms) & (sums.powers == 1)
    shared = count_in(sums.factor_terms(), varies, sums.n_terms)[sums.factor_terms()] > 1
    return np.asarray(sums.elements_with(linear) & ~sums.elements_with((varies & ~linear) | shared))


def _arguments(context: CompileContext, atoms: Ints) -> tuple[Terms, Flags]:
    """Of these logarithms, and whether each is one term whose factors are all positive."""
    parts, places = [], []
    for logarithm, where, elements in context.table.split(atoms):
        assert isinstance(logarithm, Log)
        parts.append(context.operands(logarithm, elements)[0])
        places.append(where)
    sums, signs = context.sort(Terms.joined(parts).take(np.concatenate(places).argsort()))
    either = context.table.traits(sums.atoms) & (SIGNED | DECISION) == SIGNED | DECISION
    single = (sums.counts() == 1) & (count_in(sums.term_elements(), signs > 0, sums.size) == 1)
    return sums, single & ~sums.elements_with(either)


def _as_exponents(context: CompileContext, numbers: Terms) -> Floats:
    if not numbers.n_factors:
        return numbers.coefficients
    fixed = context.add(Whole("the weight of a logarithm", numbers.size, [numbers], SIGNED))
    context.exponents.append(fixed)
    return context.hold_value(fixed)


def _in_range(context: CompileContext, log_limits: Terms) -> Flags:
    room = Terms.joined([log_limits, -log_limits]) + Terms.constant(np.full(2 * log_limits.size, _FARTHEST))
    signs = context.hold_signs(context.add(Whole("the limit of a logarithm", room.size, [room], SIGNED)))
    return np.asarray((signs > 0).reshape(2, -1).all(0))
