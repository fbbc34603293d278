"""An uncertain coefficient whose factor has either sign, in a model with signed variables.

At any one design the row rises or falls with it, so its crisp value is the high quantile where the factor
is positive and the low one elsewhere: low * factor + (high - low) * maximum(factor, 0). It needs no inverse.
"""

from collections.abc import Callable

import numpy as np

from ucgp._core.algebra.directions import Uses
from ucgp.algebra.operations import Maximum
from ucgp.algebra.segments import Floats, Ints, count_in
from ucgp.algebra.symbols import DECISION, FUNCTION, RANDOM, SIGNED, UNCERTAIN, Decision
from ucgp.algebra.terms import Terms
from ucgp.reductions.context import CompileContext


def with_either_sign(
    context: CompileContext, rows: Terms, uses: Uses, found: Floats, quantile: Callable[[Ints, float], Ints]
) -> Terms | None:
    """None if no use without a direction is of this kind. `quantile` gives the atoms of uses on one side."""
    if not any(isinstance(own, Decision) and own.traits & SIGNED for own in context.table.symbols):
        return None
    traits = context.table.traits(rows.atoms)
    uncertain = traits & UNCERTAIN != 0
    signed = rows.terms_with((traits & (SIGNED | DECISION) == SIGNED | DECISION) & ~uncertain)
    bent = (uses.powers != 1) | (np.bincount(uses.terms, minlength=rows.n_terms)[uses.terms] > 1)
    tangled = rows.elements_with(uncertain & (traits & (FUNCTION | RANDOM) != 0))
    chosen = (found == 0) & ~tangled[uses.rows] & (count_in(uses.of_factor, bent, uses.size) == 0)
    chosen &= count_in(uses.of_factor, signed[uses.terms], uses.size) > 0
    if not len(at := chosen.nonzero()[0]):
        return None
    own = chosen[uses.of_factor]
    parts = rows.keep_factors(~uncertain).apart().take(uses.terms[own])
    factors = parts.regrouped(at.searchsorted(uses.of_factor[own]), len(at))
    zeros = Terms.constant(np.zeros(len(at)))
    rising = context.add(Maximum("the positive part of a factor", len(at), [factors, zeros], DECISION))
    high, low = (Terms.of_atoms(quantile(at, side)) for side in (1.0, -1.0))
    crisp = low * factors + (high - low) * rising.terms()
    rest = rows.keep_terms(~np.isin(np.arange(rows.n_terms), uses.terms[own]))
    return rest + crisp.regrouped(uses.rows[at][crisp.term_elements()], rows.size)
