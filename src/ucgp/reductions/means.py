"""The mean of an objective with random variables. Independent variables' means multiply."""

from collections.abc import Sequence

import numpy as np

from ucgp._core.algebra.directions import Uses
from ucgp.algebra.operations import Exp
from ucgp.algebra.random_laws import NORMAL
from ucgp.algebra.segments import Flags, Floats, Ints, count_in, distinct, extremes, starts_of
from ucgp.algebra.symbols import FUNCTION, RANDOM, Pick, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import factors_text
from ucgp.algebra.uncertainty import Mean, Random, Sign, no_expected_value, variables_in
from ucgp.errors import ModelError, NoExactForm
from ucgp.reductions.chance import Quantiles, QuantileSpec
from ucgp.reductions.context import CompileContext
from ucgp.reductions.dependence import correlated_pairs
from ucgp.reductions.expectation import integrate, refuse_what_has_no_form
from ucgp.reductions.lognormals import log_of_products, logarithms_of, may_hold_lognormals, moments

_SURE = 1 - 1e-15  # a divisor must keep its sign with this probability


class _Nodes(Quantiles):
    """Takes a variable at one quantile wherever it stands, as an integral over its distribution does."""

    def directions(self, uses: Uses, spec: QuantileSpec, divide: bool, extra_sign: float = 0.0) -> Floats:
        return np.ones(uses.size)


def mean_of(context: CompileContext, objective: Terms, titles: Sequence[str], owner: int) -> Terms:
    table, sure = context.table, context.add_input("belief", np.array(_SURE))
    nodes = _Nodes(context, titles, sure, sign_level=sure)
    terms, uses = nodes.uses(objective)
    refuse_what_has_no_form(table, uses, titles[owner], owner)
    if may_hold_lognormals(table):
        terms = _with_lognormal_means(context, terms)
    random = table.having(terms.atoms, RANDOM)
    if not random.any():
        return terms
    products, holders, variables = _products_by_variable(table, terms, random, titles, owner)
    _refuse_poles(context, products, Pick(sure, np.zeros(1, np.int64)))
    _refuse_exponentials_of_lognormals(context, products)

    means = np.empty(products.size, np.int64)
    bent = (products.powers != 1) | table.having(products.atoms, FUNCTION)
    curved = products.elements_with(bent)
    plain = (~curved).nonzero()[0]
    for variable, where, elements in table.split(variables[plain]):
        assert isinstance(variable, Random)
        means[plain[where]] = context.add(Mean(variable, elements)).atoms()
    if len(at := curved.nonzero()[0]):
        firsts, which = distinct(products.signatures()[at])
        integrands = products.take(at[firsts])
        means[at] = integrate(nodes, integrands, np.ones(len(integrands.atoms)), owner).first + which

    rest = terms.keep_factors(~random).apart()
    numbers = Terms.of_atoms(means).products(starts_of(np.bincount(holders, minlength=terms.n_terms)))
    whole = rest * (
        numbers + _covariances(context, products, holders, variables, terms.n_terms, titles[owner], owner)
    )
    return whole.with_starts(whole.starts[[0, -1]])


def _with_lognormal_means(context: CompileContext, terms: Terms) -> Terms:
    """With a number for the lognormal factors of each term whose other factors do not depend on them."""
    table = context.table
    random = table.having(terms.atoms, RANDOM)
    lognormal = random.copy()
    lognormal[random] = logarithms_of(context, terms.atoms[random])[1]
    if not lognormal.any():
        return terms
    places, atoms = variables_in(table, Terms.of_atoms(terms.atoms))
    holders, kinds = terms.factor_terms()[places], lognormal[places]
    firsts, same = distinct(holders, atoms)
    least, greatest = extremes(same, kinds * 1.0, len(firsts))
    left, right, _ = correlated_pairs(context, holders, atoms)
    tied = np.append(holders[firsts][least != greatest], holders[left][kinds[left] != kinds[right]])
    lognormal &= ~np.isin(terms.factor_terms(), tied)
    at = terms.terms_with(lognormal).nonzero()[0]
    mean, variance = moments(
        context, log_of_products(context, terms.keep_factors(lognormal).apart().take(at))
    )
    exponents = mean + variance.scaled(np.full(len(at), 0.5))
    means = context.add(Exp("the mean of a product of lognormal variables", len(at), [exponents]))
    numbers = Terms.constant(np.ones(terms.n_terms)).patched(at, means.terms())
    return (terms.keep_factors(~lognormal).apart() * numbers).with_starts(terms.starts)


def _covariances(
    context: CompileContext,
    products: Terms,
    holders: Ints,
    variables: Ints,
    size: int,
    title: str,
    owner: int,
) -> Terms:
    """What each term's mean has beyond the product of means: the covariance, for two correlated normals."""
    left, right, covariances = correlated_pairs(context, holders, variables)
    plain = ~products.elements_with((products.powers != 1) | context.table.having(products.atoms, FUNCTION))
    for variable, where, _ in context.table.split(variables):
        plain[where] &= variable.law.family == NORMAL
    if (wrong := ~plain[left] | (np.bincount(holders)[holders[left]] > 2)).any():
        pair = " and ".join(
            context.table.label(int(variables[side[wrong.argmax()]])) for side in (left, right)
        )
        raise NoExactForm(
            f"{title} multiplies the correlated {pair} in a way whose mean has no exact form here; a "
            "term may hold any function of one of them, the product of just two normal ones, or powers of "
            "lognormal ones",
            [owner],
        )
    halves = covariances.scaled(np.full(len(left), 0.5))
    return halves.regrouped(holders[left][halves.term_elements()], size)


def _products_by_variable(
    table: SymbolTable, terms: Terms, random: Flags, titles: Sequence[str], owner: int
) -> tuple[Terms, Ints, Ints]:
    """The product of each term's factors that hold one variable, with that term and that variable."""
    atoms, powers, holders = terms.atoms[random], terms.powers[random], terms.factor_terms()[random]
    places, found = variables_in(table, Terms.of_atoms(atoms))
    if len(places) > len(atoms):
        function = table.label(int(atoms[np.bincount(places).argmax()]))
        raise NoExactForm(
            f"{titles[owner]} holds several random variables inside {function}, whose mean has no exact "
            "form; products of functions of one random variable each have one",
            [owner],
        )
    variables = found[places.argsort()]
    firsts, groups = distinct(holders, variables)
    order, size = groups.argsort(kind="stable"), len(firsts)
    products = Terms(
        np.arange(size + 1), np.ones(size), starts_of(np.bincount(groups)), atoms[order], powers[order]
    )
    return products, holders[firsts], variables[firsts]


def _refuse_poles(context: CompileContext, products: Terms, sure: Pick) -> None:
    singular = (products.powers < 0).nonzero()[0]
    for variable, where, elements in context.table.split(products.atoms[singular]):
        if isinstance(variable, Random):
            level = Pick(sure.symbol, sure.elements.repeat(len(where)))
            signs = context.hold_value(context.add(Sign(variable, elements, level)))
            if not signs.all():
                term = int(products.factor_terms()[singular[where[abs(signs).argmin()]]])
                raise ModelError(no_expected_value(factors_text(products, context.table, term)))


def _refuse_exponentials_of_lognormals(context: CompileContext, products: Terms) -> None:
    """Their integrals diverge, but so far out that quadrature would not see it."""
    for function, where, elements in context.table.split(products.atoms):
        if isinstance(function, Exp):
            sums, signs = context.sort(context.operands(function, elements)[0].scaled(products.powers[where]))
            random = context.table.having(sums.atoms, RANDOM)
            other = random.copy()
            other[random] = ~logarithms_of(context, sums.atoms[random])[1]
            damping = sums.terms_with(other) | (sums.terms_with(random) & (signs < 0))
            if not (damped := count_in(sums.term_elements(), damping, sums.size) > 0).all():
                term = int(products.factor_terms()[where[damped.argmin()]])
                raise ModelError(no_expected_value(factors_text(products, context.table, term)))
