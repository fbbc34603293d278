"""The mean of an objective with random variables. Independent variables' means multiply."""

from collections.abc import Sequence

import numpy as np

from ucgp._core.algebra.directions import Uses
from ucgp.algebra.segments import Flags, Floats, Ints, distinct, starts_of
from ucgp.algebra.symbols import FUNCTION, RANDOM, Pick, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import factors_text
from ucgp.algebra.uncertainty import Mean, Random, Sign, no_expected_value, variables_in
from ucgp.errors import ModelError, NoExactForm
from ucgp.reductions.chance import Quantiles, QuantileSpec
from ucgp.reductions.context import CompileContext
from ucgp.reductions.expectation import integrate, refuse_what_has_no_form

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
    random = table.having(terms.atoms, RANDOM)
    if not random.any():
        return terms
    products, holders, variables = _products_by_variable(table, terms, random, titles, owner)
    _refuse_poles(context, products, Pick(sure, np.zeros(1, np.int64)))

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
    whole = rest * (numbers + _covariances(table, products, holders, variables, terms.n_terms, titles, owner))
    return whole.with_starts(whole.starts[[0, -1]])


def _covariances(
    table: SymbolTable,
    products: Terms,
    holders: Ints,
    variables: Ints,
    size: int,
    titles: Sequence[str],
    owner: int,
) -> Terms:
    """What each term's mean has beyond the product of means: the covariance, for two correlated variables."""
    counts, extra = np.bincount(holders, minlength=size), Terms.constant(np.zeros(size))
    for variable, where, elements in table.split(variables):
        assert isinstance(variable, Random)
        shared = np.bincount(holders[where], minlength=size)[holders[where]] > 1
        if variable.covariance is None or not shared.any():
            continue
        held = products.take(where[shared])
        if (
            (counts[holders[where[shared]]] > 2).any()
            or not np.array_equal(held.atoms, variables[where[shared]])
            or (held.powers != 1).any()
        ):
            raise NoExactForm(
                f"{titles[owner]} multiplies elements of the correlated {variable.name} in a way whose mean "
                "has no exact form here; a term may hold any function of one of them, or the product of "
                "just two",
                [owner],
            )
        first, second = elements[shared].reshape(-1, 2).T
        halves = [
            Terms.of_atoms(variable.covariance.first + row * variable.size + column).scaled(
                np.full(len(row), 0.5)
            )
            for row, column in ((first, second), (second, first))
        ]
        extra = extra.patched(holders[where[shared]][::2], halves[0] + halves[1])
    return extra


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
