"""An objective's expected value, term by term."""

import numpy as np

from ucgp._core.algebra.directions import Uses
from ucgp.algebra.operations import Extreme
from ucgp.algebra.segments import Flags, Floats, count_in, distinct, extremes
from ucgp.algebra.symbols import DECISION, FUNCTION, RANDOM, Symbol, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import factors_text
from ucgp.algebra.uncertainty import Mean, Uncertain, no_expected_value
from ucgp.errors import ModelError, NoExactForm
from ucgp.reductions.chance import Quantiles, QuantileSpec, SidesTaken


def needs_no_direction(judge: Quantiles, uses: Uses, n_terms: int) -> Flags:
    """The atoms that always stand alone, with one power: the sum is monotone in them, one way or another."""
    company = np.bincount(uses.terms, minlength=n_terms)[uses.terms] > 1
    least, greatest = extremes(uses.of_factor, uses.powers, uses.size)
    monotone = (least == 1) | (judge.signs(uses, np.zeros(uses.size, np.int64)) != 0)
    return np.asarray((count_in(uses.of_factor, company, uses.size) == 0) & (least == greatest) & monotone)


def expected(judge: Quantiles, terms: Terms, uses: Uses, directions: Floats, owner: int) -> Terms:
    """The expected value of one sum, whose directions `judge` found."""
    context, table = judge.context, judge.context.table
    judge.require(directions != 0, uses.atoms, np.full(uses.size, owner))
    refuse_what_has_no_form(table, uses, judge.names[owner], owner)
    chosen = np.zeros(len(terms.atoms), bool)
    chosen[uses.factors] = True
    products = terms.keep_factors(chosen).apart().with_coefficients(np.ones(terms.n_terms))
    alone = np.bincount(uses.terms, minlength=terms.n_terms)[uses.terms] == 1
    linear = alone & (uses.powers == 1) & ~table.having(products.atoms, FUNCTION)

    means = np.empty(terms.n_terms, np.int64)
    for variable, where, elements in table.split(products.atoms[linear]):
        assert isinstance(variable, Uncertain)
        means[uses.terms[linear][where]] = context.add(Mean(variable, elements)).atoms()
    sides = directions[uses.of_factor]
    nowhere = np.zeros(linear.sum(), np.int64)
    judge.record.append(
        SidesTaken(products.atoms[linear], QuantileSpec(nowhere + owner, nowhere, sides[linear]))
    )
    if not linear.all():
        curved = np.unique(uses.terms[~linear])
        firsts, which = distinct(products.signatures()[curved])
        sided = Terms(products.starts, products.coefficients, products.offsets, products.atoms, sides)
        integral = integrate(judge, products.take(curved[firsts]), sided.take(curved[firsts]).powers, owner)
        means[curved] = integral.first + which

    held = np.unique(uses.terms)
    numbers = Terms.constant(np.ones(terms.n_terms)).patched(held, Terms.of_atoms(means[held]))
    return (terms.keep_factors(~chosen).apart() * numbers).with_starts(terms.starts)


def refuse_what_has_no_form(table: SymbolTable, uses: Uses, name: str, owner: int) -> None:
    for symbol, where, elements in table.split(uses.atoms[uses.of_factor]):
        if symbol.traits & DECISION:
            cause = (
                f"{name} holds decision variables and others together inside {symbol.name}, whose "
                "expected value has no closed form; give it an objective_level to optimise a quantile"
            )
            raise NoExactForm(cause, [owner]) if symbol.traits & RANDOM else ModelError(cause)
        powers = uses.powers[where]
        singular = (powers < 0) | (powers % 1 != 0)
        if isinstance(symbol, Uncertain) and symbol.law.unbounded_below and singular.any():
            first = singular.argmax()
            raise ModelError(no_expected_value(f"{symbol.label(elements[first])}^{powers[first]:g}"))


def integrate(judge: Quantiles, products: Terms, sides: Floats, owner: int) -> Symbol:
    """A symbol for the expected value of each product; `sides` has one entry a factor."""
    context, known = judge.context, len(judge.context.table.symbols)
    beliefs = context.add_input("belief", np.full(2 * products.size, 0.5))
    nodes = type(judge)(context, judge.names, beliefs, judge.sign_level)
    nodes.enclosed = judge.enclosed
    spec = QuantileSpec(np.full(len(sides), owner), products.factor_terms(), sides)
    integrand = products.with_atoms(nodes.crisp_atoms(products.atoms, spec))
    judge.record += nodes.record
    nodes.taken()
    for symbol in context.table.symbols[known:]:
        if isinstance(symbol, Extreme):
            cause = (
                f"{judge.names[owner]}: the expected value of {symbol.name} has no closed form; "
                "give it an objective_level to optimise a quantile"
            )
            random = context.table.any_has(products.atoms, RANDOM)
            raise NoExactForm(cause, [owner]) if random else ModelError(cause)
    symbol = context.table.add(Symbol("an expected value", (products.size,)))
    context.require_value(
        context.tape.add_integral(symbol, beliefs, integrand),
        lambda index: no_expected_value(factors_text(products, context.table, index)),
    )
    return symbol
