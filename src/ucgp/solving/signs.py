"""The bound that the signs of an objective's terms give: a sum of squares is never below 0."""

import math

import numpy as np

from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import enclose
from ucgp.algebra.symbols import DECISION, SIGNED, Values
from ucgp.reductions.compiled import Compiled


def least_by_signs(compiled: Compiled, given: Values) -> float:
    """At one point: the objective's constant, if no other term can be negative; else -inf."""
    context, problem = compiled.context, compiled.problem
    objective, count = compiled.written.terms.take(np.zeros(1, np.int64)), problem.n_variables
    lower = np.concatenate(
        [[], *(np.full(own.size, -np.inf if own.traits & SIGNED else 0.0) for own in problem.decisions)]
    )
    ends = enclose(
        Points(context.tape, given, 1), compiled.variable_slots[:count], lower, np.full(count, np.inf)
    )
    doubtful = ~(ends[0, context.tape.slots_of(objective.atoms)] >= 0) & (objective.powers % 2 != 0)
    varies = objective.terms_with(context.table.having(objective.atoms, DECISION))
    if (varies & (objective.terms_with(doubtful) | (objective.coefficients < 0))).any():
        return -math.inf
    return float(compiled.evaluate(objective.keep_terms(~varies), given)[0, 0])
