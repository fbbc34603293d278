"""Problems that say how far from feasible another is. Rows keep their numbers, so they need no inverse."""

from dataclasses import fields, replace

import numpy as np

from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.recorder import recorded
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import CONTENT, DECISION, SIGNED, Decision, Input, SymbolTable, Values
from ucgp.algebra.terms import Terms

LEAST_FACTOR = 0.5  # below 1, so that the least factor is smooth where a model just becomes feasible


def hard_rows(problem: Problem) -> Problem:
    """A goal program's constraints without its goals. Any other problem is its own."""
    if not isinstance(problem, GoalProblem):
        return problem
    hard, rows = problem.ranks == 0, problem.constraints
    return replace(
        Problem(*(getattr(problem, field.name) for field in fields(Problem))),
        constraints=rows.keep_terms(hard[rows.term_elements()]),
        equalities=problem.equalities & hard,
        row_levels=np.where(np.r_[False, hard], problem.row_levels, NO_LEVEL),
    )


def net_signs(problem: Problem, given: Values) -> Floats:
    """For each term of the constraints, the sign that it has together with its like terms, at these inputs.

    In (1 - loss)*x both terms have one sign, so a row that was geometric stays so. It is 0 where a design
    could change it, since a factor would then tighten the row.
    """
    rows, table = problem.constraints, SymbolTable(problem.symbols)
    traits, inputs = table.traits(rows.atoms), [own for own in problem.symbols if not own.traits & CONTENT]
    likes = rows.keep_factors(traits & CONTENT != 0).with_atoms_combined().like_terms()[1]
    numbers = recorded(inputs, given).evaluate(rows.keep_factors(traits & CONTENT == 0).apart(), given)[:, 0]
    signs = np.nan_to_num(np.sign(np.bincount(likes, numbers)))[likes]
    return np.where(
        rows.terms_with(traits & (SIGNED | DECISION) == SIGNED | DECISION),
        0.0,
        np.where(signs, signs, np.sign(rows.coefficients)),
    )


def loosened(problem: Problem, signs: Floats, equalities_too: bool) -> Problem | None:
    """Minimises a last variable, a factor on the large side of every inequality. None if none can be.

    With `equalities_too`, each equality becomes two inequalities, the second among some last rows.
    """
    count, rows = problem.objectives.size, problem.constraints
    spare = [place for place in range(count) if place not in problem.limited]
    equalities = problem.equalities.nonzero()[0]
    if not spare or (equalities_too and (problem.limited or not len(equalities))):
        return None
    if equalities_too:
        problem = replace(
            problem,
            blocks=(*problem.blocks, ("the other sides", (len(equalities),))),
            equalities=np.zeros(rows.size + len(equalities), bool),
            row_levels=np.r_[problem.row_levels, np.full(len(equalities), NO_LEVEL)],
        )
        signs = np.r_[signs, -rows.with_coefficients(signs).take(equalities).coefficients]
        rows = Terms.joined([rows, -rows.take(equalities)])
    factor = Decision("the factor", ()).numbered()
    factor.lower, factor.is_bounded = np.array([LEAST_FACTOR]), True
    large = (signs < 0) & ~problem.equalities[rows.term_elements()]
    rows = rows.keep_terms(~large) + rows.keep_terms(large) * Terms.of_atoms(np.full(rows.size, factor.first))
    weights = problem.weights and Input("weights", np.eye(count)[spare[0]]).numbered()
    added = (weights,) if weights else ()
    aims = Terms.joined([factor.terms(), Terms.constant(np.zeros(len(spare) - 1))])
    levels = problem.row_levels.copy()
    levels[spare] = NO_LEVEL
    return replace(
        problem,
        symbols=(factor, *added, *problem.symbols),
        inputs=(*problem.inputs, *added),
        decisions=(*problem.decisions, factor),
        objectives=problem.objectives.patched(np.array(spare), aims),
        sense=1.0,
        weights=weights,
        constraints=rows,
        row_levels=levels,
    )
