"""Puts its one value in the place of each uncertain or random variable without a spread. It has no inverse.

Inside a function such a variable stays, and each of its quantiles is that value.
"""

import numpy as np

from ucgp.algebra.recorder import Coefficients
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Mean, Uncertain
from ucgp.reductions.context import CompileContext


def with_certain_values(context: CompileContext, rows: Terms) -> Terms:
    if not context.certain or not len(factors := np.isin(rows.atoms, context.certain).nonzero()[0]):
        return rows
    atoms = np.empty(len(factors), np.int64)
    for variable, where, elements in context.table.split(rows.atoms[factors]):
        assert isinstance(variable, Uncertain)
        atoms[where] = context.add(Mean(variable, elements)).atoms()
        # Derivatives by whatever moves a guarded zero are taken beside the point, where there is a spread.
        picks, (low, high) = variable.picks(elements), variable.law.spread
        spread = picks[high].terms() if low is None else picks[high].terms() - picks[low].terms()
        context.hold_signs(context.add(Coefficients(spread)))
    kept = np.ones(len(rows.atoms), bool)
    kept[factors] = False
    values = Terms.of_atoms(atoms).raised(rows.powers[factors])
    by_term = values.products(np.searchsorted(rows.factor_terms()[factors], np.arange(rows.n_terms + 1)))
    return (rows.keep_factors(kept).apart() * by_term).with_starts(rows.starts)
