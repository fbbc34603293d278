"""Writes a product of powers of lognormal variables as one lognormal variable. It has no inverse.

The exponential of a sum of normal variables is lognormal too. A *form* is a sum that is linear in normal
variables and in the logarithms of lognormal ones; in it, a lognormal's atom stands for its logarithm.
"""

from collections.abc import Sequence

import numpy as np

from ucgp.algebra import random_laws
from ucgp.algebra.operations import Exp, Log, Variance, Whole
from ucgp.algebra.segments import Flags, Ints, count_in, distinct, members
from ucgp.algebra.symbols import CONTENT, DECISION, RANDOM, SIGNED, UNCERTAIN, Pick, Symbol, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import factors_text, sum_text
from ucgp.algebra.uncertainty import Random
from ucgp.reductions.brackets import opened_operands
from ucgp.reductions.context import CompileContext
from ucgp.reductions.dependence import correlated_pairs, parts_of

_POWER_DECIMALS = 12  # to which two ratios of powers agree if they are the same


class Merged(Random):
    """Normal or lognormal variables that each stand for several of the model's."""

    def __init__(
        self, context: CompileContext, law: random_laws.RandomLaw, forms: Terms, names: Sequence[str]
    ):
        mean, variance = moments(context, forms)
        deviation = context.add(Variance("a variance", forms.size, [variance])).terms()
        arguments = (mean, deviation.raised(np.full(forms.size, 0.5)))
        numbers = [context.add(Whole(names[0], forms.size, [own], SIGNED)) for own in arguments]
        super().__init__(names[0], (forms.size,), law, [Pick(own, np.arange(forms.size)) for own in numbers])
        self.forms, self.names = forms, names

    def label(self, index: int) -> str:
        return self.names[index]


def may_hold_lognormals(table: SymbolTable) -> bool:
    return any(
        isinstance(symbol, Exp) or isinstance(getattr(symbol, "law", None), random_laws.Lognormal)
        for symbol in table.symbols
    )


def moments(context: CompileContext, forms: Terms) -> tuple[Terms, Terms]:
    """The mean and the variance of each form."""
    table, forms = context.table, forms.with_atoms_combined()
    pattern, weights = forms.collected(table.having(forms.atoms, RANDOM))
    holders, random = pattern.term_elements(), np.diff(pattern.offsets) > 0
    constants = weights.take((~random).nonzero()[0]), holders[~random]
    weights, holders, atoms = weights.take(random.nonzero()[0]), holders[random], pattern.atoms
    weights = context.add(Whole("a weight", weights.size, [weights], SIGNED)).terms()
    spread = weights * parts_of(table, atoms, "scale")
    left, right, covariances = correlated_pairs(context, holders, atoms)
    return (
        _totals(forms.size, constants, (weights * parts_of(table, atoms, "location"), holders)),
        _totals(
            forms.size,
            (spread * spread, holders),
            (weights.take(left) * weights.take(right) * covariances, holders[left]),
        ),
    )


def _totals(size: int, *parts: tuple[Terms, Ints]) -> Terms:
    """Each part is some sums, and the total to which each one is added."""
    sums = Terms.joined([own for own, _ in parts])
    return sums.regrouped(np.concatenate([targets for _, targets in parts])[sums.term_elements()], size)


def logarithms_of(context: CompileContext, atoms: Ints) -> tuple[Terms, Flags]:
    """The form of each atom's logarithm, and which have one."""
    forms, found = Terms.constant(np.zeros(len(atoms))), np.zeros(len(atoms), bool)
    for symbol, where, elements in context.table.split(atoms):
        if isinstance(symbol, Random) and isinstance(symbol.law, random_laws.Lognormal):
            own = symbol.forms.take(elements) if isinstance(symbol, Merged) else Terms.of_atoms(atoms[where])
            forms, found[where] = forms.patched(where, own), True
        elif isinstance(symbol, Exp) and _is_plain_random(symbol):
            own, found[where] = _forms_of(context, opened_operands(context, symbol, elements)[0])
            forms = forms.patched(where, own)
    return forms, found


def _is_plain_random(symbol: Symbol) -> bool:
    return bool(symbol.traits & RANDOM and symbol.traits & CONTENT != CONTENT)


def _forms_of(context: CompileContext, sums: Terms) -> tuple[Terms, Flags]:
    """Each sum as a form, and which are one."""
    table = context.table
    factors = table.having(sums.atoms, CONTENT).nonzero()[0]
    alone = (sums.powers[factors] == 1) & (np.bincount(sums.factor_terms()[factors], minlength=1) == 1)[
        sums.factor_terms()[factors]
    ]
    values, able = Terms.of_atoms(sums.atoms[factors]), np.zeros(len(factors), bool)
    for symbol, where, elements in table.split(sums.atoms[factors]):
        if isinstance(symbol, Random):
            able[where] = symbol.law.family == random_laws.NORMAL
        elif isinstance(symbol, Log) and _is_plain_random(symbol):
            own, able[where] = _logarithms_of_terms(context, opened_operands(context, symbol, elements)[0])
            values = values.patched(where, own)
    able &= alone
    found = count_in(sums.factor_elements()[factors], ~able, sums.size) == 0
    return sums.substituted(factors[able], values.take(able.nonzero()[0])), found


def _logarithms_of_terms(context: CompileContext, sums: Terms) -> tuple[Terms, Flags]:
    """The form of the logarithm of each sum, and which have one: a positive number times lognormals."""
    content = context.table.having(sums.atoms, CONTENT)
    forms, able = logarithms_of(context, sums.atoms[content])
    holders = sums.factor_elements()[content]
    found = (sums.counts() == 1) & (count_in(holders, ~able, sums.size) == 0)
    numbers = Terms.constant(np.ones(sums.size))
    if len(at := found.nonzero()[0]):
        numbers = numbers.patched(at, sums.keep_factors(~content).take(at))
    constants = context.add(Log("the logarithm of a factor", sums.size, [numbers], SIGNED)).terms()
    return constants + _totals(sums.size, (forms.scaled(sums.powers[content]), holders)), found


def log_of_products(context: CompileContext, products: Terms) -> Terms:
    """The form of the logarithm of each product of lognormal atoms, without its coefficient."""
    forms = logarithms_of(context, products.atoms)[0].scaled(products.powers)
    return _totals(products.size, (forms, products.factor_elements()))


def with_lognormals_merged(context: CompileContext, rows: Terms, divide: bool) -> Terms:
    """In the rows whose random factors are all powers of one product. The same product gets the same atom.

    Its factors are lognormal, or else all exponentials, which then become one.

    With `divide`, the rows are compared with zero, so a product that all of a row's terms hold cancels.
    """
    table = context.table
    random = table.having(rows.atoms, RANDOM)
    firsts, which = distinct(rows.atoms[random])
    lognormal = logarithms_of(context, rows.atoms[random][firsts])[1][which]
    mergeable = lognormal, _are_exponentials(table, rows.atoms[random])
    chosen = np.any(
        [count_in(rows.factor_elements()[random], ~own, rows.size) == 0 for own in mergeable], axis=0
    )
    if not len(chosen := (chosen & rows.elements_with(random)).nonzero()[0]):
        return rows
    terms = rows.take(chosen)
    random, holders = table.having(terms.atoms, RANDOM), terms.term_elements()
    products = terms.keep_factors(random).apart().with_coefficients(np.ones(terms.n_terms))
    if divide:
        order = np.lexsort((np.diff(products.offsets), holders))
        shortest = order[terms.starts[:-1]][holders]
        products = products * products.take(shortest).raised(np.full(terms.n_terms, -1.0))
    products = products.with_atoms_combined()
    varies = np.diff(products.offsets) > 0
    powers = np.append(products.powers, 1.0)[products.offsets[:-1]] * varies
    units = products.raised(1 / np.where(varies, powers, 1.0))
    units = Terms(
        units.starts, units.coefficients, units.offsets, units.atoms, units.powers.round(_POWER_DECIMALS)
    )
    signatures = units.signatures()
    kinds = np.bincount(
        holders[varies][distinct(holders[varies], signatures[varies])[0]], minlength=terms.size
    )
    merged = (varies & (kinds == 1)[holders]).nonzero()[0]
    factors = Terms.constant(np.ones(terms.n_terms))
    if len(merged):
        firsts, which = distinct(signatures[merged])
        atoms = _one_variable_each(context, units.take(merged[firsts]))
        factors = factors.patched(merged, Terms.of_atoms(atoms[which]).raised(powers[merged]))
    terms = (terms.keep_factors(~random).apart() * factors).with_starts(terms.starts)
    return rows.patched(chosen[kinds <= 1], terms.take((kinds <= 1).nonzero()[0]))


def _one_variable_each(context: CompileContext, products: Terms) -> Ints:
    """An atom for each product, whose first power is 1."""
    atoms = products.atoms[products.offsets[:-1]]
    several = np.diff(products.offsets) > 1
    for symbol, where, _ in context.table.split(atoms):
        several[where] |= not isinstance(symbol, Random)
    others = products.elements_with(~logarithms_of(context, products.atoms)[1])
    if len(at := (others & (np.diff(products.offsets) > 1)).nonzero()[0]):
        atoms[at] = _one_exponential_each(context, products.take(at))
    if len(at := (several & ~others).nonzero()[0]):
        own = products.take(at)
        names = [factors_text(own, context.table, term) for term in range(own.size)]
        forms = log_of_products(context, own)
        atoms[at] = context.add_leaf(Merged(context, random_laws.Lognormal(), forms, names)).atoms()
    return atoms


def _are_exponentials(table: SymbolTable, atoms: Ints) -> Flags:
    return np.isin(
        table.places(atoms), [place for place, own in enumerate(table.symbols) if isinstance(own, Exp)]
    )


def _one_exponential_each(context: CompileContext, products: Terms) -> Ints:
    """exp(a*x) * exp(b) is exp(a*x + b), whose exponent may have an exact quantile."""
    table, parts = context.table, []
    for function, where, elements in table.split(products.atoms):
        exponents = opened_operands(context, function, elements)[0].scaled(products.powers[where])
        parts.append((exponents, products.factor_elements()[where]))
    sums, atoms = _totals(products.size, *parts), np.empty(products.size, np.int64)
    for varies, at in members(
        products.elements_with(table.having(products.atoms, DECISION)).astype(np.int64)
    ):
        own = [sums.take(at)]
        atoms[at] = context.add(
            Exp(Exp.text(own, table, 0), len(at), own, UNCERTAIN | RANDOM | DECISION * varies)
        ).atoms()
    return atoms


def with_logarithms_merged(context: CompileContext, rows: Terms) -> Terms:
    """Where a row's random terms add up to a form with a logarithm in it, they become one normal variable."""
    table = context.table
    logarithms = [place for place, symbol in enumerate(table.symbols) if isinstance(symbol, Log)]
    found = np.isin(table.places(rows.atoms), logarithms) & table.having(rows.atoms, RANDOM)
    if not len(chosen := rows.elements_with(found).nonzero()[0]):
        return rows
    terms = rows.take(chosen)
    random = terms.terms_with(table.having(terms.atoms, RANDOM))
    forms, able = _forms_of(context, terms.keep_terms(random))
    if not len(at := able.nonzero()[0]):
        return rows
    names = [sum_text(terms.keep_terms(random), table, row) for row in at.tolist()]
    merged = context.add_leaf(Merged(context, random_laws.Gaussian(), forms.take(at), names))
    return rows.patched(chosen[at], terms.keep_terms(~random).take(at) + merged.terms())


def sources_of(table: SymbolTable, atoms: Ints) -> tuple[Ints, Ints]:
    """Each pair of a place among these random variables and a variable of the model that it stands for."""
    pairs = [(atoms[:0], atoms[:0])]
    for symbol, where, elements in table.split(atoms):
        forms = symbol.forms.take(elements) if isinstance(symbol, Merged) else Terms.of_atoms(atoms[where])
        random = table.having(forms.atoms, RANDOM)
        pairs.append((where[forms.factor_elements()[random]], forms.atoms[random]))
    places, sources = map(np.concatenate, zip(*pairs, strict=True))
    return places, sources
