"""Keeps the powers of parameters and quantiles within the range of floating point.

A term such as x^40 / strength^40 becomes a power of its root, x / strength, which later gets a variable of
its own. The design needs no inverse.
"""

import numpy as np

from ucgp.algebra.operations import FAR_LOGARITHM, Power, Whole
from ucgp.algebra.problem import ModelRows, Problem
from ucgp.algebra.segments import Flags, extremes
from ucgp.algebra.symbols import CONTENT, DECISION, SIGNED
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.reductions.context import CompileContext

_SQUARE = 2.0  # up to this power, only a number or a variable beyond 1e150 can leave the range


def with_numbers_in_range(context: CompileContext, problem: Problem, rows: ModelRows) -> ModelRows:
    terms = rows.terms
    if not terms.has_power_above(_SQUARE):
        return rows
    high, numeric = abs(terms.powers) > _SQUARE, ~context.table.having(terms.atoms, CONTENT)
    if not numeric.any():
        return rows
    signed = context.table.having(terms.atoms, SIGNED) & ~numeric
    chosen = terms.terms_with(high & numeric) & terms.terms_with(high & ~numeric) & ~terms.terms_with(signed)
    if chosen.any():
        terms = _with_roots(context, terms, chosen)
    _refuse_underflow(context, problem, rows := rows._replace(terms=terms))
    return rows


def _with_roots(context: CompileContext, terms: Terms, chosen: Flags) -> Terms:
    """For those of the chosen terms whose numbers are positive and far from 1."""
    places = chosen.nonzero()[0]
    own = terms.apart().take(places).with_coefficients(np.ones(len(places)))
    positive = ~own.terms_with(context.hold_numbers(own.atoms) <= 0)
    places, own = places[positive], own.take(positive.nonzero()[0])
    if not len(places):
        return terms
    numeric = ~context.table.having(own.atoms, CONTENT)
    degrees = extremes(own.factor_terms(), abs(own.powers) * numeric, own.size)[1]
    roots = own.raised(1 / degrees)
    numbers, reach = roots.keep_factors(numeric), np.exp(FAR_LOGARITHM / degrees)
    room = Terms.joined([Terms.constant(reach) - numbers, numbers - Terms.constant(1 / reach)])
    signs = context.hold_signs(context.add(Whole("a number", room.size, [room], SIGNED)))
    if not len(far := np.flatnonzero((signs.reshape(2, -1) < 0).any(axis=0))):
        return terms
    wholes = context.add(Whole("the root of a term", len(far), [roots.take(far)], DECISION))
    powers = wholes.terms().raised(degrees[far]).scaled(terms.coefficients[places[far]])
    return terms.apart().patched(places[far], powers).with_starts(terms.starts)


def _refuse_underflow(context: CompileContext, problem: Problem, rows: ModelRows) -> None:
    """A number that is zero only by underflow may have counted, in a row with a high power of a variable."""
    terms, table = rows.terms, context.table
    held = terms.elements_with((abs(terms.powers) > _SQUARE) & table.having(terms.atoms, CONTENT)).nonzero()[
        0
    ]
    terms = terms.take(held)
    numbers = terms.keep_factors(~table.having(terms.atoms, CONTENT)).apart()
    for term in np.flatnonzero(context.value_of(numbers) == 0).tolist() if numbers.n_factors else ():
        atoms = numbers.take(np.array([term])).atoms
        causes = [
            symbol.operands(elements)[0].atoms if isinstance(symbol, Power) else atoms[where]
            for symbol, where, elements in table.split(atoms)
        ]
        if len(atoms) and context.hold_numbers(np.concatenate(causes)).all():
            context.error_is_guarded = False
            title = problem.row_titles()[int(rows.owners[held[terms.term_elements()[term]]])]
            raise ModelError(
                f"in {title}, a power of {table.label(int(atoms[0]))} is too small for floating point; "
                "write a ratio under the power, as in (a/x)**k, or change the units"
            )
