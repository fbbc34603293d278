"""Which rows keep a model's answer from being proved."""

import numpy as np

from ucgp.algebra.segments import Flags, count_in
from ucgp.reductions.compiled import Compiled
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.repair import known_convex


def nonconvex_rows(outcome: SolvedPoint) -> list[str]:
    """Those convex neither in x nor in log x. If there are none, the model mixes the two: then the former."""
    if outcome.last_round:
        last = outcome.last_round
        return [] if last.status != outcome.status else list(dict.fromkeys(nonconvex_rows(last)))
    compiled, problem = outcome.compiled, outcome.compiled.problem
    not_in_x = ~np.roll(known_convex(outcome.call.patterns, outcome.given), 1)
    neither = not_in_x & _not_geometric(compiled)
    names, first = problem.row_names(), problem.objectives.size - 1
    rows = (neither if neither.any() else not_in_x).nonzero()[0].tolist()
    return [names[first + row] if row else "objective" for row in rows]


def _not_geometric(compiled: Compiled) -> Flags:
    """The objective, and then each constraint: whether any of the rows that it became is not."""
    program, size = compiled.program, 1 + compiled.problem.constraints.size
    if compiled.left_out:
        return np.ones(size, bool)
    bent = count_in(program.term_rows, program.coefficients < 0, program.n_rows) > 0
    bent |= program.equalities & (program.sizes > 1)
    bent[list(program.functions)] = True
    owners = np.maximum(compiled.owners - (compiled.problem.objectives.size - 1), 0)
    return np.asarray(count_in(owners, bent, size) > 0)
