"""Feasible designs with variables at exactly zero that no positive design comes near.

x*y <= x/2 becomes y <= 1/2, although at x = 0 it holds for any y. That needs a circle: a variable on the
large side of a row is on its small side too, directly or through other rows. Without one, the variables
of the small sides can tend to zero faster, and the program loses nothing.
"""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.problem import ModelRows, RowType
from ucgp.algebra.segments import Ints, count_in
from ucgp.algebra.terms import Terms


class Circles(NamedTuple):
    rows: Ints
    atoms: Ints  # the variables on their large sides


def circles_in(rows: ModelRows, zero_allowed: Ints) -> Circles:
    """For rows with their like terms collected."""
    terms = rows.terms
    holders, signs = terms.factor_elements(), terms.coefficients
    sides = signs[terms.factor_terms()] * (holders > 0)
    plus, minus = (count_in(terms.term_elements(), signs == s, terms.size) for s in (1, -1))
    free, before = np.isin(terms.atoms, zero_allowed) & (sides != 0), -1
    while free.sum() != before:  # what is no less than a positive term is positive
        before, firm = free.sum(), ~terms.terms_with(free)
        small, large = (count_in(terms.term_elements(), firm & (signs == s), terms.size) for s in (1, -1))
        large *= (rows.kinds == RowType.EQUAL) & (plus == 1)
        held = np.where(sides < 0, (small * (minus == 1))[holders], large[holders]) > 0
        free &= ~np.isin(terms.atoms, terms.atoms[held & (sides != 0)])
    holders, atoms, large_side = holders[free], terms.atoms[free], sides[free] < 0
    if not np.isin(atoms[large_side], atoms[~large_side]).any():
        return Circles(holders[:0], atoms[:0])

    from scipy.sparse import coo_array, csgraph

    nodes = terms.size + np.unique(atoms, return_inverse=True)[1]
    arcs = np.where(large_side, (holders, nodes), (nodes, holders))
    graph = coo_array((np.ones(len(nodes)), tuple(arcs)), shape=(nodes.max() + 1,) * 2)
    parts = csgraph.connected_components(graph, connection="strong")[1]
    closing = large_side & (parts[holders] == parts[nodes])
    return Circles(holders[closing], np.unique(atoms[closing]))


def gain_atoms(rows: ModelRows) -> Ints:
    """The variables of the terms that lower the objective."""
    objective = rows.terms.take(np.zeros(1, np.int64))
    return objective.keep_terms(objective.coefficients < 0).atoms


def on_face(rows: ModelRows, zeros: Ints) -> ModelRows:
    """Without the terms that these variables multiply, and with rows that hold them at zero."""
    terms = rows.terms.with_atoms_combined()
    terms = terms.keep_terms(~terms.terms_with(np.isin(terms.atoms, zeros)))
    held = ModelRows(Terms.of_atoms(zeros), np.full(len(zeros), RowType.LESS), np.zeros(len(zeros), np.int64))
    return ModelRows.joined([rows._replace(terms=terms), held])
