"""A problem with more rows, as each round of cuts needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Ints
from ucgp.algebra.terms import Terms

NO_ORIGIN = -1


def first_added(problem: Problem) -> int:
    """The place of the first new constraint. Limits on objectives stay the last."""
    return problem.constraints.size - len(problem.limited)


def with_inequalities(problem: Problem, names: Sequence[str], rows: Terms, levels: Ints) -> Problem:
    """`rows <= 0`. Names may repeat."""
    own, total = first_added(problem), problem.constraints.size
    order = np.r_[:own, total : total + rows.size, own:total]
    blocks = len(problem.blocks) - len(problem.limited)
    return replace(
        problem,
        blocks=(*problem.blocks[:blocks], *((name, ()) for name in names), *problem.blocks[blocks:]),
        constraints=Terms.joined([problem.constraints, rows]).take(order),
        equalities=np.insert(problem.equalities, own, np.zeros(rows.size, bool)),
        row_levels=np.insert(problem.row_levels, problem.objectives.size + own, levels),
    )


def origins_with(problem: Problem, added: Ints) -> Ints:
    """For each constraint of the longer problem: the one that it stands for, or NO_ORIGIN."""
    return np.insert(np.arange(problem.constraints.size), first_added(problem), added)
