"""The quantile of a weighted sum of gamma variables as a function, and as a row of its own kind."""

from collections.abc import Sequence

import numpy as np

from ucgp.algebra.operations import Operation
from ucgp.algebra.problem import Kind, Rows
from ucgp.algebra.random_laws import differenced
from ucgp.algebra.segments import Array, Floats, distinct, lengths_of
from ucgp.algebra.symbols import DECISION, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.program import gamma_sums

LEAST_SHAPE, GREATEST_SHAPE = 1e-9, 1e15  # the kernel's limits
_TAIL_ERROR = 1e-13  # relative


class GammaQuantile(Operation):
    """The quantile of constant + the sum of weight * gamma(shape, 1), at the level odds / (1 + odds).

    Its arguments are the constant, pairs of a weight and a shape, and the odds: all but the first, one term.
    """

    def __init__(self, arguments: Sequence[Terms], traits: int):
        super().__init__("the quantile of a sum of gamma variables", arguments[0].size, arguments, traits)

    def compute(self, *arguments: Array) -> Array:
        return differenced(_quantile, *arguments)

    def complaint(self, index: int, arguments: list[float]) -> str:
        return f"{self.name} needs finite weights, and shapes from {LEAST_SHAPE:g} to {GREATEST_SHAPE:g}"


def _quantile(*arguments: Floats) -> Floats:
    table = np.stack(np.broadcast_arrays(*arguments), axis=-1)
    weights, shapes, odds = table[..., 1:-1:2], table[..., 2:-1:2], table[..., -1]
    sound = np.isfinite(table).all(axis=-1) & (odds > 0)
    sound &= ((shapes >= LEAST_SHAPE) & (shapes <= GREATEST_SHAPE)).all(axis=-1)
    values = np.full(odds.shape, np.nan)
    for upper in (False, True):
        if (chosen := sound & ((odds > 1) == upper)).any():
            tails = (1.0 if upper else odds[chosen]) / (1 + odds[chosen])
            sizes = np.full(len(tails), weights.shape[-1])
            found = gamma_sums.quantiles(
                weights[chosen].ravel(), shapes[chosen].ravel(), sizes, tails, upper=upper
            )
            # Weights of both signs can cancel, and what rounding leaves of that would have a sign.
            noise = _TAIL_ERROR * tails * abs(found.slopes)
            values[chosen] = np.where((abs(found.values) < noise) & np.isfinite(noise), 0.0, found.values)
    return np.asarray(table[..., 0] + values)


def with_gamma_rows(table: SymbolTable, rows: Rows) -> Rows:
    """Writes each `GammaQuantile + rest <= 0` as a GAMMA row and those that follow it."""
    places = [
        place
        for place, symbol in enumerate(table.symbols)
        if isinstance(symbol, GammaQuantile) and symbol.traits & DECISION
    ]
    if not places:
        return rows
    terms = rows.terms
    holders, term_of = terms.factor_elements(), terms.factor_terms()
    bare = ((lengths_of(terms.offsets) == 1) & (terms.coefficients == 1))[term_of] & (terms.powers == 1)
    found = np.isin(table.places(terms.atoms), places) & bare & (rows.kinds[holders] == Kind.LESS)
    factors = found.nonzero()[0][distinct(holders[found])[0]]
    if not len(factors):
        return rows

    kinds = rows.kinds.copy()
    kinds[holders[factors]] = Kind.GAMMA
    constants, constant_places, tails, heads = [], [], [], [np.arange(terms.size)]
    for symbol, where, elements in table.split(terms.atoms[factors]):
        assert isinstance(symbol, GammaQuantile)
        constant, *rest = symbol.operands(elements)
        constants.append(constant)
        constant_places.append(where)
        heads.append(np.tile(holders[factors[where]], len(rest)))
        following = np.repeat([*[Kind.WEIGHT, Kind.SHAPE] * (len(rest) // 2), Kind.ODDS], len(where))
        tails.append(Rows(Terms.joined(rest), following, rows.owners[heads[-1]]))
    terms = terms.substituted(
        factors, Terms.joined(constants).take(np.concatenate(constant_places).argsort())
    )
    joined = Rows.joined([Rows(terms, kinds, rows.owners), *tails])
    return joined.take(np.concatenate(heads).argsort(kind="stable"))
