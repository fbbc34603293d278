"""Gives the descent a variable for each maximum that a row only gains by lowering, and rows that hold it up.

A descent crosses kinks one at a time, so a sum of many absolute values would take it very long. With these
variables it is a linear or a smooth program. A minimum is treated likewise. The inverse drops the variables.
"""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.operations import Extreme
from ucgp.algebra.segments import Flags, Ints, count_in
from ucgp.algebra.symbols import DECISION, Pick
from ucgp.algebra.terms import Terms
from ucgp.reductions.auxiliary import RealAuxiliary
from ucgp.reductions.context import CompileContext


class Epigraphs(NamedTuple):
    rows: Terms  # those that were given, with the variables in the place of the functions
    added: Terms  # each at most 0
    variables: list[RealAuxiliary]


def with_epigraphs(context: CompileContext, rows: Terms, equalities: Flags) -> Epigraphs:
    """Each of the other rows gains from a low value."""
    variables: list[RealAuxiliary] = []
    done, waiting = [], rows
    while waiting.size:
        lifted, waiting = _lifted(context, waiting, equalities, variables)
        done.append(lifted)
        equalities = np.zeros(waiting.size, bool)
    return Epigraphs(done[0], Terms.joined([Terms.constant(np.empty(0)), *done[1:]]), variables)


def _lifted(
    context: CompileContext, rows: Terms, equalities: Flags, variables: list[RealAuxiliary]
) -> tuple[Terms, Terms]:
    """The rows, and those that the new variables need."""
    needed = [Terms.constant(np.empty(0))]
    if not _sides(context, rows.atoms).any():
        return rows, needed[0]
    rows, signs = context.sort(rows)
    holders, atoms = rows.factor_terms(), rows.atoms.copy()
    alone = count_in(holders, context.table.having(atoms, DECISION), rows.n_terms)[holders] == 1
    gains = (_sides(context, atoms) * signs[holders] > 0) & ~equalities[rows.factor_elements()]
    factors = (alone & gains & (rows.powers == 1)).nonzero()[0]
    functions, which = np.unique(atoms[factors], return_inverse=True)
    stand_ins = np.empty(len(functions), np.int64)
    for function, where, elements in context.table.split(functions):
        assert isinstance(function, Extreme)
        variable = context.add_leaf(RealAuxiliary(function.name, len(where), Pick(function, elements)))
        variables.append(variable)
        stand_ins[where], towards = variable.atoms(), np.full(len(where), float(function.side))
        needed += [(own - variable.terms()).scaled(towards) for own in context.operands(function, elements)]
    atoms[factors] = stand_ins[which]
    return rows.with_atoms(atoms), Terms.joined(needed)


def _sides(context: CompileContext, atoms: Ints) -> Ints:
    """1 for a maximum of variables, -1 for a minimum, and 0 for any other atom."""
    sides = np.zeros(len(atoms), np.int64)
    for symbol, where, _ in context.table.split(atoms):
        if isinstance(symbol, Extreme) and symbol.traits & DECISION:
            sides[where] = symbol.side
    return sides
