"""Which random variables depend on each other, by a covariance matrix or by a copula."""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Ints, pairs_within
from ucgp.algebra.stochastic import Correlated, ValidCorrelation
from ucgp.algebra.symbols import SymbolTable
from ucgp.algebra.terms import Terms, check_size
from ucgp.algebra.uncertainty import Random
from ucgp.reductions.context import CompileContext


class Pairs(NamedTuple):
    """Places in a list of variables. Each pair is there in both orders."""

    left: Ints
    right: Ints
    covariances: Terms  # of normal variables, and of the logarithms of lognormal ones


def copula_of(table: SymbolTable) -> list[Correlated]:
    return [symbol.group for symbol in table.symbols if isinstance(symbol, ValidCorrelation)]


def in_copula(table: SymbolTable, atoms: Ints) -> Flags:
    return np.isin(atoms, [atom for group in copula_of(table) for atom in group.atoms.tolist()])


def parts_of(table: SymbolTable, atoms: Ints, name: str) -> Terms:
    """The location, the scale or the shape of each of these random variables."""
    parts, places = [Terms.constant(np.empty(0))], [atoms[:0]]
    for variable, where, elements in table.split(atoms):
        argument, factor = getattr(variable.law, name)
        factors = np.full(len(where), factor)
        picks = variable.picks(elements)
        parts.append(Terms.constant(factors) if argument is None else picks[argument].terms().scaled(factors))
        places.append(where)
    return Terms.joined(parts).take(np.concatenate(places).argsort())


def correlated_pairs(context: CompileContext, holders: Ints, atoms: Ints, copula_only: bool = False) -> Pairs:
    """Among different variables with one holder: the pairs whose correlation is not zero here."""
    table = context.table
    groups = [(group, False) for group in copula_of(table)]
    for variable, _, _ in () if copula_only else table.split(atoms):
        if isinstance(variable, Random) and variable.covariance is not None:
            groups.append((Correlated(variable.atoms(), variable.covariance), True))
    found = [Pairs(atoms[:0], atoms[:0], Terms.constant(np.empty(0)))]
    for (members, matrix), is_covariance in groups:
        inside = np.isin(atoms, members).nonzero()[0]
        inside = inside[holders[inside].argsort(kind="stable")]
        left, right = (inside[side] for side in pairs_within(holders[inside], check_size))
        order = members.argsort()
        row, column = (order[members.searchsorted(atoms[side], sorter=order)] for side in (left, right))
        entries, kept = matrix.first + row * len(members) + column, row != column
        kept[kept] = context.tape.hold(entries[kept]) != 0
        left, right, values = left[kept], right[kept], Terms.of_atoms(entries[kept])
        if not is_covariance:
            values = values * parts_of(table, atoms[left], "scale") * parts_of(table, atoms[right], "scale")
        found.append(Pairs(left, right, values))
    lefts, rights, covariances = zip(*found, strict=True)
    return Pairs(np.concatenate(lefts), np.concatenate(rights), Terms.joined(covariances))
