"""Problems that say how far from feasible another is. Rows keep their numbers, so they need no inverse."""

from collections.abc import Hashable
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.recorder import recorded
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import CONTENT, DECISION, FUNCTION, SIGNED, Decision, Input, SymbolTable, Values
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


class Slack(NamedTuple):
    """How a factor s loosens the constraints. Each way keeps its kind of program what it was."""

    signs: Floats  # by term: s multiplies the negative ones, which keeps a geometric program so
    sizes: Floats | None  # by row: (s - 1) times this is added instead, which keeps a linear program so

    @property
    def key(self) -> Hashable:
        return self.signs.tobytes() if self.sizes is None else ("sizes", self.sizes.tobytes())


def slack_at(problem: Problem, given: Values) -> Slack:
    """A term has the sign of its like terms together, as both terms of (1 - loss)*x do."""
    rows, table = problem.constraints, SymbolTable(problem.symbols)
    traits, inputs = table.traits(rows.atoms), [own for own in problem.symbols if not own.traits & CONTENT]
    distinct, likes = rows.keep_factors(traits & CONTENT != 0).with_atoms_combined().like_terms()
    numbers = recorded(inputs, given).evaluate(rows.keep_factors(traits & CONTENT == 0).apart(), given)[:, 0]
    totals = np.nan_to_num(np.bincount(likes, numbers, distinct.n_terms), posinf=1.0, neginf=-1.0)
    signs = np.where(totals[likes], np.sign(totals[likes]), np.sign(rows.coefficients))

    varying = traits & DECISION != 0
    is_linear = (
        (rows.powers[varying] == 1).all()
        and not (traits[varying] & FUNCTION).any()
        and np.bincount(rows.factor_terms()[varying], minlength=1).max() <= 1
    )
    is_geometric = np.bincount(distinct.term_elements()[totals < 0], minlength=1).max() <= 1
    if any(block.traits & SIGNED for block in problem.decisions) or (is_linear and not is_geometric):
        sizes, constant = np.ones(rows.size), (np.diff(distinct.offsets) == 0) & (totals != 0)
        sizes[distinct.term_elements()[constant]] = abs(totals[constant])
        return Slack(signs, np.exp2(np.rint(np.log2(sizes))))  # rounded, so that few problems are compiled
    # A factor would tighten a term that a design can make negative.
    return Slack(np.where(rows.terms_with(varying & (traits & SIGNED != 0)), 0.0, signs), None)


def loosened(problem: Problem, slack: Slack, equalities_too: bool) -> Problem | None:
    """Minimises a last variable, a factor that loosens every inequality. None if none can be.

    With `equalities_too`, each equality becomes two inequalities, the second among some last rows.
    """
    count, rows, (signs, sizes) = problem.objectives.size, problem.constraints, slack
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
        sizes = None if sizes is None else np.r_[sizes, sizes[equalities]]
        rows = Terms.joined([rows, -rows.take(equalities)])
    factor = Decision("the factor", ()).numbered()
    factor.lower, factor.is_bounded = np.array([LEAST_FACTOR]), True
    factors = Terms.of_atoms(np.full(rows.size, factor.first))
    if sizes is None:
        large = (signs < 0) & ~problem.equalities[rows.term_elements()]
        rows = rows.keep_terms(~large) + rows.keep_terms(large) * factors
    else:
        amounts = Terms.constant(sizes * (~problem.equalities & (rows.counts() > 0)))
        rows = rows + amounts - amounts * factors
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
