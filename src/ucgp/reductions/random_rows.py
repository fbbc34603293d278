"""Finds the exact form of each row with random variables, or says why it has none."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from ucgp._core.tape.laws import NEGLIGIBLE
from ucgp.algebra.operations import Log, Operation, Whole
from ucgp.algebra.random_laws import GAMMA, NORMAL
from ucgp.algebra.segments import Flags, Ints, count_in, extremes, starts_of
from ucgp.algebra.symbols import DECISION, FUNCTION, RANDOM, UNCERTAIN, Symbol, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import factors_text
from ucgp.algebra.uncertainty import Random, variables_in
from ucgp.errors import ModelError, NoExactForm
from ucgp.reductions.brackets import opened_operands
from ucgp.reductions.chance import LowBeliefs, Quantiles, QuantileSpec
from ucgp.reductions.dependence import correlated_pairs
from ucgp.reductions.lognormals import may_hold_lognormals, with_logarithms_merged, with_lognormals_merged
from ucgp.reductions.random_sums import RandomSums

_WHAT_WORKS = (
    "What works in one row: a single random variable of any distribution; a product of powers of lognormal "
    "variables; a sum of terms that each hold one normal variable; a sum of terms that each hold one "
    "independent exponential, chi-square or gamma variable; or a rising or falling function of one of these"
)


def with_exact_forms(quantiles: Quantiles, rows: Terms, spec: QuantileSpec, objective: bool) -> Terms:
    """Each row as its quantile. One that only needs a quantile for each variable is left to `quantiles`."""
    context, table = quantiles.context, quantiles.context.table
    if not table.any_has(rows.atoms, RANDOM):
        return rows
    chosen = rows.elements_with(table.having(rows.atoms, RANDOM)).nonzero()[0]
    terms, spec = context.sort(rows.take(chosen)).terms, spec.take(chosen)
    refuse_mixed_kinds(table, terms, quantiles.names, spec.owners)
    terms = in_fewest_variables(quantiles, terms, spec, divide=not objective)
    if len(at := _tangled_rows(table, terms)):
        terms = terms.patched(at, _through_functions(quantiles, terms.take(at), spec.take(at), not objective))
    holders, atoms = variables_in(table, terms)
    counts = count_in(holders, table.having(atoms, RANDOM), terms.size)
    bent = bent_terms(table, terms)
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

    normal, gamma = (of_family(table, atoms, family) for family in (NORMAL, GAMMA))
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

    of_gammas = gammas[holders].nonzero()[0]
    left, right, _ = correlated_pairs(context, holders[of_gammas], atoms[of_gammas])
    if len(left):
        pair = " and ".join(table.label(int(atoms[of_gammas[side[0]]])) for side in (left, right))
        owners = spec.owners[holders[of_gammas[left]]]
        _refuse(quantiles.names[owners[0]], f"a sum of {pair}, which are correlated and not normal", owners)

    kinked = _without_direction(quantiles, terms, spec, (counts == 1) & linear, divide=not objective)
    forms = ((gaussian, RandomSums.gaussian), (gammas, RandomSums.gamma), (kinked, RandomSums.either_way))
    for flags, form in forms:
        if len(at := flags.nonzero()[0]):
            terms = terms.patched(at, form(RandomSums(quantiles, terms.take(at), spec.take(at), objective)))
    return rows.patched(chosen, terms)


def in_fewest_variables(quantiles: Quantiles, rows: Terms, spec: QuantileSpec, divide: bool) -> Terms:
    """The same rows, with one variable for several where that is exact, or else linear where they can be."""
    context = quantiles.context
    if may_hold_lognormals(context.table):
        at = (np.bincount(variables_in(context.table, rows)[0], minlength=rows.size) > 1).nonzero()[0]
        merged = with_logarithms_merged(context, with_lognormals_merged(context, rows.take(at), divide))
        rows = rows.patched(at, merged)
    if divide and len(at := _tangled_rows(context.table, rows)):
        rows = rows.patched(at, _without_divisors(quantiles, rows.take(at), spec.take(at)))
    return rows


def _tangled_rows(table: SymbolTable, rows: Terms) -> Ints:
    """Those that hold several random variables, and are not linear in them."""
    if not (bent := bent_terms(table, rows)).any():
        return np.empty(0, np.int64)
    several = np.bincount(variables_in(table, rows)[0], minlength=rows.size) > 1
    return (several & (count_in(rows.term_elements(), bent, rows.size) > 0)).nonzero()[0]


def _without_divisors(quantiles: Quantiles, rows: Terms, spec: QuantileSpec) -> Terms:
    """load/strength <= x is load <= strength*x, where the strength is positive."""
    table = quantiles.context.table
    terms, uses = quantiles.uses(rows)
    everywhere = np.bincount(uses.of_factor, minlength=uses.size) == terms.counts()[uses.rows]
    least = extremes(uses.of_factor, uses.powers, uses.size)[0]
    positive = (quantiles.signs(uses, spec.levels[uses.rows]) > 0) & ~table.having(uses.atoms, FUNCTION)
    powers = -np.where(everywhere, least, least.clip(None, 0)) * positive
    order = uses.rows.argsort(kind="stable")
    factors = Terms.of_atoms(uses.atoms[order]).raised(powers[order])
    cleared = (terms * factors.products(starts_of(np.bincount(uses.rows, minlength=terms.size)))).simplified()
    better = np.setdiff1d(np.arange(rows.size), _tangled_rows(table, cleared))
    return rows.patched(better, cleared.take(better))


def _through_functions(quantiles: Quantiles, rows: Terms, spec: QuantileSpec, divide: bool) -> Terms:
    """Where all of a row's chance lies in one argument of one function, takes that argument's quantile."""
    context = quantiles.context
    terms, uses = quantiles.uses(rows)
    sides = quantiles.directions(uses, spec, divide) * (np.bincount(uses.rows)[uses.rows] == 1)
    atoms, able = uses.atoms.copy(), sides.nonzero()[0]
    for function, where, elements in context.table.split(atoms[able]):
        if not isinstance(function, Operation):
            continue
        operands = opened_operands(context, function, elements)
        held = sum(own.elements_with(context.table.having(own.atoms, UNCERTAIN)) * 1 for own in operands)
        if not len(single := np.flatnonzero(held == 1)):
            continue
        chosen, operands = able[where[single]], [own.take(single) for own in operands]
        own = spec.take(uses.rows[chosen])
        own = own._replace(sides=own.sides * sides[chosen])
        if function.traits & DECISION:
            _refuse_gamma_sums(quantiles, function, operands, own)
        elif isinstance(function, Whole | Log):  # it is monotone only if it has a value on its low side too
            lows = context.add(LowBeliefs(context, quantiles.beliefs, NEGLIGIBLE))
            low = own._replace(sides=np.ones(len(chosen)))
            _quantile_of(Quantiles(context, quantiles.names, lows), function, operands, low)
        atoms[chosen] = _quantile_of(quantiles, function, operands, own).atoms()
    changed = terms.atoms.copy()
    changed[uses.factors] = atoms[uses.of_factor]
    return terms.with_atoms(changed)


def _quantile_of(
    quantiles: Quantiles, function: Operation, operands: list[Terms], spec: QuantileSpec
) -> Symbol:
    crisp = [quantiles.inner(with_exact_forms(quantiles, own, spec, True), spec) for own in operands]
    return quantiles.context.add(function.over(crisp))


def _refuse_gamma_sums(
    quantiles: Quantiles, function: Operation, operands: list[Terms], spec: QuantileSpec
) -> None:
    """A program can hold the quantile of such a sum only as a row of its own."""
    for operand in operands:
        holders, atoms = variables_in(quantiles.context.table, operand)
        gammas = count_in(holders, of_family(quantiles.context.table, atoms, GAMMA), operand.size)
        if len(owners := spec.owners[gammas > 1]):
            _refuse(quantiles.names[owners[0]], f"a sum of gamma variables inside {function.name}", owners)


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


def bent_terms(table: SymbolTable, terms: Terms) -> Flags:
    """The terms that are not linear in the random variables."""
    random = table.having(terms.atoms, RANDOM)
    curved = random & ((terms.powers != 1) | table.having(terms.atoms, FUNCTION))
    return terms.terms_with(curved) | (count_in(terms.factor_terms(), random, terms.n_terms) > 1)


def of_family(table: SymbolTable, atoms: Ints, family: str) -> Flags:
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
