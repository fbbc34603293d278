"""Evaluates rows whose inner values leave the range of doubles, as in (x^100 + y^100)^0.01."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ucgp.algebra.operations import Bracket, Exp, Log, Maximum, Minimum, Power, Whole
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import DECISION, UNCERTAIN, Symbol, Values
from ucgp.algebra.terms import Terms
from ucgp.reductions.crisp import CrispModel

_FUNCTIONS: dict[type, Callable[..., Any]] = {
    Bracket: np.positive,
    Whole: lambda sums: np.where(sums < 0, np.nan, sums),
    Maximum: lambda *values: reduce(np.maximum, values),
    Minimum: lambda *values: reduce(np.minimum, values),
    Exp: np.exp,
    Log: np.log,
    Power: np.power,
}


def measured_widely(compiled: CrispModel, rows: Terms, design: Values) -> tuple[Floats, Floats]:
    """Each row's value and the sum of its terms' sizes at one design, in the widest floating point."""
    table = compiled.context.table
    known: dict[int, Any] = {}

    def terms_of(sums: Terms) -> Any:
        factors = np.empty(sums.n_factors, np.longdouble)
        for symbol, where, elements in table.split(sums.atoms):
            factors[where] = value_of(symbol)[elements]
        terms = sums.coefficients.astype(np.longdouble)
        np.multiply.at(terms, sums.factor_terms(), factors**sums.powers)
        return terms

    def added(sums: Terms, terms: Any) -> Any:
        totals = np.zeros(sums.size, np.longdouble)
        np.add.at(totals, sums.term_elements(), terms)
        return totals

    def value_of(symbol: Symbol) -> Any:
        return (
            known[symbol.first] if symbol.first in known else compiled.evaluate(symbol.terms(), design)[:, 0]
        )

    for symbol in compiled.problem.symbols:
        if type(symbol) in _FUNCTIONS and symbol.traits & DECISION and not symbol.traits & UNCERTAIN:
            arguments = symbol.arguments  # type: ignore[attr-defined]
            known[symbol.first] = _FUNCTIONS[type(symbol)](*(added(own, terms_of(own)) for own in arguments))
    terms = terms_of(rows)
    return added(rows, terms).astype(float), added(rows, abs(terms)).astype(float)
