"""Empties the rows whose limit is infinite. They keep their places, so no inverse is needed.

The tape guards which inputs are infinite, at every point.
"""

from dataclasses import replace

import numpy as np

from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.problem import Problem
from ucgp.algebra.recorder import ONLY_LIMITS
from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.symbols import CONTENT
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.reductions.context import CompileContext


def without_infinite_limits(context: CompileContext, problem: Problem) -> Problem:
    """Raises ModelError for an infinite number in any other place."""
    if not context.infinite:
        return problem
    rows, first = Terms.joined([problem.objectives, problem.constraints]), problem.objectives.size
    infinite = context.infinite_factors(rows)
    endless = rows.terms_with(infinite & (rows.powers > 0))
    vanishing = rows.terms_with(infinite & (rows.powers < 0))
    met = np.where(endless, ~vanishing & (_signs(context, problem, rows, endless) < 0), True)
    allowed = met & _may_be_unlimited(context, problem)[rows.term_elements()]
    if (wrong := infinite & ~allowed[rows.factor_terms()]).any():
        at = int(wrong.argmax())
        name, row = context.table.label(int(rows.atoms[at])), int(rows.factor_elements()[at])
        raise ModelError(f"{name} is infinite in {problem.row_titles()[row]}; {ONLY_LIMITS}")
    dropped = np.isin(rows.term_elements(), rows.term_elements()[endless])
    kept = rows.keep_terms(~dropped & ~vanishing)
    return replace(problem, constraints=kept.take(np.arange(first, rows.size)))


def _may_be_unlimited(context: CompileContext, problem: Problem) -> Flags:
    """By row: the inequalities, but for those to which an objective is still to be added."""
    allowed = ~problem.equalities
    allowed[len(allowed) - len(problem.limited) :] = False
    if isinstance(problem, GoalProblem):
        allowed &= (problem.ranks == 0) | endless_targets(context, problem)
    return np.append(np.zeros(problem.objectives.size, bool), allowed)


def endless_targets(context: CompileContext, problem: GoalProblem) -> Flags:
    return problem.targets.elements_with(
        context.infinite_factors(problem.targets) & (problem.targets.powers > 0)
    )


def _signs(context: CompileContext, problem: Problem, rows: Terms, chosen: Flags) -> Floats:
    """Of the chosen terms. It is 0 or NaN for one that is not sure to have a sign."""
    factors = chosen[rows.factor_terms()]
    atoms = rows.atoms[factors]
    positive = [block.atoms()[~context.bounded(block).zero_allowed] for block in problem.decisions]
    sure = ~context.table.having(atoms, CONTENT) | np.isin(atoms, np.concatenate([atoms[:0], *positive]))
    own = np.sign(context.hold_numbers(atoms)) * sure
    signs = np.sign(rows.coefficients)
    np.multiply.at(signs, rows.factor_terms()[factors], np.where(own == 0, 0.0, own ** rows.powers[factors]))
    return signs
