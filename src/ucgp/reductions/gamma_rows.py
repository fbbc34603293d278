"""The quantile of a weighted sum of gamma variables as a function, and as a row of its own kind."""

from collections.abc import Sequence

import numpy as np

from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.operations import Operation
from ucgp.algebra.problem import ModelRows, RowType
from ucgp.algebra.segments import distinct, lengths_of
from ucgp.algebra.symbols import DECISION, RANDOM, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.program.functions import GREATEST_SHAPE, LEAST_SHAPE


class GammaQuantile(Operation):
    """The quantile of constant + the sum of weight * gamma(shape, 1), at the level odds / (1 + odds).

    Its arguments are the constant, pairs of a weight and a shape, and the odds: all but the first, one term.
    """

    opcode = OPCODES["gamma_quantile"]

    def __init__(self, arguments: Sequence[Terms], traits: int):
        super().__init__("the quantile of a sum of gamma variables", arguments[0].size, arguments, traits)

    def complaint(self, index: int, arguments: list[float]) -> str:
        return f"{self.name} needs finite weights, and shapes from {LEAST_SHAPE:g} to {GREATEST_SHAPE:g}"


def with_gamma_rows(table: SymbolTable, rows: ModelRows) -> ModelRows:
    """Writes each `GammaQuantile + rest <= 0` as a GAMMA row and those that follow it."""
    if not table.all_traits & RANDOM:
        return rows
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
    found = np.isin(table.places(terms.atoms), places) & bare & (rows.kinds[holders] == RowType.LESS)
    factors = found.nonzero()[0][distinct(holders[found])[0]]
    if not len(factors):
        return rows

    kinds = rows.kinds.copy()
    kinds[holders[factors]] = RowType.GAMMA
    constants, constant_places, tails, heads = [], [], [], [np.arange(terms.size)]
    for symbol, where, elements in table.split(terms.atoms[factors]):
        assert isinstance(symbol, GammaQuantile)
        constant, *rest = symbol.operands(elements)
        constants.append(constant)
        constant_places.append(where)
        heads.append(np.tile(holders[factors[where]], len(rest)))
        following = np.repeat([*[RowType.WEIGHT, RowType.SHAPE] * (len(rest) // 2), RowType.ODDS], len(where))
        tails.append(ModelRows(Terms.joined(rest), following, rows.owners[heads[-1]]))
    terms = terms.substituted(
        factors, Terms.joined(constants).take(np.concatenate(constant_places).argsort())
    )
    joined = ModelRows.joined([ModelRows(terms, kinds, rows.owners), *tails])
    return joined.take(np.concatenate(heads).argsort(kind="stable"))
