"""Finds the exact form of each row with random variables, or says why it has none."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from ucgp.algebra.random_laws import GAMMA, NORMAL
from ucgp.algebra.segments import Flags, Ints, count_in
from ucgp.algebra.symbols import FUNCTION, RANDOM, UNCERTAIN, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import factors_text
from ucgp.algebra.uncertainty import Random, variables_in
from ucgp.errors import ModelError, NoExactForm
from ucgp.reductions.chance import Quantiles, QuantileSpec
from ucgp.reductions.random_sums import RandomSums

_WHAT_WORKS = (
    "What works in one row: a single random variable of any distribution; a sum of terms that each hold one "
    "normal variable; or a sum of terms that each hold one exponential, chi-square or gamma variable"
)


def with_exact_forms(quantiles: Quantiles, rows: Terms, spec: QuantileSpec, objective: bool) -> Terms:
    """Each row as its quantile. One that only needs a quantile for each variable is left to `quantiles`."""
    context, table = quantiles.context, quantiles.context.table
    if not table.any_has(rows.atoms, RANDOM):
        return rows
    chosen = rows.elements_with(table.having(rows.atoms, RANDOM)).nonzero()[0]
    terms, spec = context.sort(rows.take(chosen)).terms, spec.take(chosen)
    refuse_mixed_kinds(table, terms, quantiles.names, spec.owners)
    holders, atoms = variables_in(table, terms)
    counts = count_in(holders, table.having(atoms, RANDOM), terms.size)
    bent = _bent_terms(table, terms)
    linear = count_in(terms.term_elements(), bent, terms.size) == 0
    if (wrong := bent & (counts > 1)[terms.term_elements()]).any():
        term = int(wrong.argmax())
        row = terms.term_elements()[term]
        what = factors_text(terms.keep_factors(table.having(terms.atoms, UNCERTAIN)), table, term)
        others = ", ".join(map(table.label, atoms[holders == row][:4].tolist()))
        _refuse(
            quantiles.names[spec.owners[row]],
            f"{what}, and is not linear in its random variables ({others})",
            spec.owners[terms.term_elements()[wrong]],
        )

    normal, gamma = (_of_family(table, atoms, family) for family in (NORMAL, GAMMA))
    gaussian, gammas = (
        (counts > 1) & (count_in(holders, of, terms.size) == counts) for of in (normal, gamma)
    )
    if (wrong := (counts > 1) & ~gaussian & ~gammas).any():
        row = int(wrong.argmax())
        _refuse(
            quantiles.names[spec.owners[row]],
            f"a sum of {_one_of_each_law(table, atoms[holders == row])}",
            spec.owners[wrong],
        )

    kinked = _without_direction(quantiles, terms, spec, (counts == 1) & linear, divide=not objective)
    forms = ((gaussian, RandomSums.gaussian), (gammas, RandomSums.gamma), (kinked, RandomSums.either_way))
    for flags, form in forms:
        if len(at := flags.nonzero()[0]):
            terms = terms.patched(at, form(RandomSums(quantiles, terms.take(at), spec.take(at), objective)))
    return rows.patched(chosen, terms)


def refuse_mixed_kinds(table: SymbolTable, rows: Terms, titles: Sequence[str], owners: Ints) -> None:
    holders, atoms = variables_in(table, rows)
    random = table.having(atoms, RANDOM)
    if (
        mixed := (count_in(holders, random, rows.size) > 0) & (count_in(holders, ~random, rows.size) > 0)
    ).any():
        row = int(mixed.argmax())
        first, second = (table.title(int(atoms[(holders == row) & kind][0])) for kind in (~random, random))
        raise ModelError(
            f"{titles[owners[row]]} mixes {first} with {second}, and a belief and a probability have no "
            "common level; make them both uncertain or both random, or put them in separate constraints"
        )


def _refuse(title: str, what: str, owners: Ints) -> NoReturn:
    raise NoExactForm(f"{title} has no exact form: it holds {what}. {_WHAT_WORKS}", owners)


def _bent_terms(table: SymbolTable, terms: Terms) -> Flags:
    """The terms that are not linear in the random variables."""
    random = table.having(terms.atoms, RANDOM)
    curved = random & ((terms.powers != 1) | table.having(terms.atoms, FUNCTION))
    return terms.terms_with(curved) | (count_in(terms.factor_terms(), random, terms.n_terms) > 1)


def _of_family(table: SymbolTable, atoms: Ints, family: str) -> Flags:
    found = np.zeros(len(atoms), bool)
    for symbol, where, _ in table.split(atoms):
        found[where] = isinstance(symbol, Random) and symbol.law.family == family
    return found


def _one_of_each_law(table: SymbolTable, atoms: Ints) -> str:
    """Two of the variables whose sum has no exact distribution, such as `a (normal) and b (gamma)`."""
    listed = [
        (symbol.law.family, f"{symbol.label(element)} ({symbol.law.name})")
        for symbol, _, elements in table.split(atoms)
        if isinstance(symbol, Random)
        for element in elements[:2].tolist()
    ]
    family, first = listed[0]
    return f"{first} and {next(text for other, text in listed[1:] if other is None or other != family)}"


def _without_direction(
    quantiles: Quantiles, terms: Terms, spec: QuantileSpec, single: Flags, divide: bool
) -> Flags:
    """Which of the rows with a single variable neither rise nor fall with it at every design."""
    found = np.zeros(terms.size, bool)
    if len(at := single.nonzero()[0]):
        uses = quantiles.uses(terms.take(at))[1]
        found[at[uses.rows]] = quantiles.directions(uses, spec.take(at), divide) == 0
    return found
