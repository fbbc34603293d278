"""Takes the uncertain and random variables out of a problem's objectives and constraints."""

from typing import NamedTuple

import numpy as np

from ucgp.errors import ModelError
from ucgp.transforms.chance import Beliefs, Quantiles, Stance, Taken
from ucgp.transforms.directions import Uses
from ucgp.transforms.draft import Draft
from ucgp.transforms.expectation import expected, needs_no_direction
from ucgp.transforms.means import mean_of
from ucgp.transforms.problem import NO_LEVEL, Problem
from ucgp.transforms.random_rows import refuse_mixed_kinds, with_exact_forms
from ucgp.transforms.segments import Floats, Ints
from ucgp.transforms.symbols import RANDOM, UNCERTAIN
from ucgp.transforms.terms import Terms

SIGN_LEVEL = 0.95  # in an expected value, a normal variable has the sign that it has with this belief
PREMISE_LEVEL = 0.999  # and a profit must be positive with this one, where a direction rests on that


class Premise(NamedTuple):
    """A direction in the objective holds only where this sum has this sign."""

    terms: Terms
    sign: float
    variable: str


class Crisp(NamedTuple):
    objectives: Terms
    constraints: Terms
    taken: Taken | None  # the quantiles in the constraints
    premise: Premise | None


def make_crisp(draft: Draft, problem: Problem) -> Crisp:
    objectives = draft.with_exponents_fixed(problem.objectives)
    constraints = draft.with_exponents_fixed(problem.constraints)
    if not any(symbol.traits & UNCERTAIN for symbol in problem.symbols):
        return Crisp(objectives, constraints, None, None)
    beliefs = draft.add(Beliefs(problem.levels)) if problem.levels else None
    titles = problem.row_titles()

    premise = None
    for row in _uncertain_rows(draft, objectives):
        objective, stance = objectives.take(row[None]), _stance(problem, row[None])
        if beliefs is not None and stance.levels[0] != NO_LEVEL:
            quantiles = Quantiles(draft, titles, beliefs)
            objective = with_exact_forms(quantiles, objective, stance, objective=True)
            if len(_uncertain_rows(draft, objective)):
                objective, premise = _quantile_objective(quantiles, problem, objective, stance)
        elif draft.table.having(objective.atoms, RANDOM).any():
            refuse_mixed_kinds(draft.table, objective, titles, stance.owners)
            objective = mean_of(draft, objective, titles, int(row))
        else:
            objective, premise = _expected_objective(draft, problem, objective, stance)
        objectives = objectives.patched(row[None], objective)

    taken = None
    if len(rows := _uncertain_rows(draft, constraints)):
        assert beliefs is not None
        quantiles = Quantiles(draft, titles, beliefs)
        stance = _stance(problem, rows + objectives.size)
        crisp = with_exact_forms(quantiles, constraints.take(rows), stance, objective=False)
        if len(left := _uncertain_rows(draft, crisp)):
            crisp = crisp.patched(left, quantiles.constraints(crisp.take(left), stance.take(left)))
        constraints, taken = constraints.patched(rows, crisp), quantiles.taken()
    return Crisp(objectives, constraints, taken, premise)


def with_limits(crisp: Crisp, problem: Problem) -> Crisp:
    """A limit on an objective holds its crisp value, which no chance constraint could."""
    if not problem.limited:
        return crisp
    rows = np.arange(crisp.constraints.size)[-len(problem.limited) :]
    held = crisp.objectives.take(np.array(problem.limited)) + crisp.constraints.take(rows)
    return crisp._replace(constraints=crisp.constraints.patched(rows, held))


def refuse_uncertain_equalities(draft: Draft, problem: Problem) -> None:
    if problem.equalities.any():
        rows = problem.equalities.nonzero()[0]
        equalities = problem.constraints.take(rows).simplified()
        if (found := draft.table.having(equalities.atoms, UNCERTAIN)).any():
            row = rows[equalities.factor_elements()[found.argmax()]] + problem.objectives.size
            raise ModelError(
                f"{problem.row_titles()[row]} is an equality with "
                f"{draft.table.title(int(equalities.atoms[found.argmax()]))} in it, which no design can "
                "meet at any level; use <= or >="
            )


def _uncertain_rows(draft: Draft, rows: Terms) -> Ints:
    return rows.elements_with(draft.table.having(rows.atoms, UNCERTAIN)).nonzero()[0]


def _stance(problem: Problem, rows: Ints) -> Stance:
    return Stance(rows, problem.row_levels[rows], np.ones(len(rows)))


def _with_premise(
    judge: Quantiles, uses: Uses, stance: Stance, found: Floats, signs: tuple[float, ...]
) -> tuple[Floats, float, str]:
    """Directions, and the objective's sign that they rest on (0 for none), for which variable.

    K*revenue - K*cost - holding rises with K only where it is positive.
    """
    if not found.all():
        for sign in signs:
            better = np.where(found == 0, judge.directions(uses, stance, True, extra_sign=-sign), found)
            if better.all():
                return better, sign, judge.draft.table.title(int(uses.atoms[abs(found).argmin()]))
    return found, 0.0, ""


def _quantile_objective(
    quantiles: Quantiles, problem: Problem, objective: Terms, stance: Stance
) -> tuple[Terms, Premise | None]:
    terms, uses = quantiles.uses(objective)
    found = quantiles.with_ranges(terms, uses, quantiles.directions(uses, stance, divide=False), stance)
    signs = () if problem.weights else (problem.sense, -problem.sense)
    found, sign, variable = _with_premise(quantiles, uses, stance, found, signs)
    crisp = quantiles.put_in(terms, uses, found, stance)
    quantiles.taken()
    return crisp, Premise(crisp, sign, variable) if sign else None


def _expected_objective(
    draft: Draft, problem: Problem, objective: Terms, stance: Stance
) -> tuple[Terms, Premise | None]:
    beliefs = draft.add_input("belief", np.array([PREMISE_LEVEL, 1 - PREMISE_LEVEL]))
    judge = Quantiles(draft, problem.row_titles(), beliefs, draft.add_input("belief", np.array(SIGN_LEVEL)))
    stance = stance._replace(levels=np.zeros(1, np.int64))
    terms, uses = judge.uses(objective)
    found = judge.directions(uses, stance, divide=False)
    found[(found == 0) & needs_no_direction(judge, uses, terms.n_terms)] = 1
    found = judge.with_ranges(terms, uses, found, stance)
    found, sign, variable = _with_premise(judge, uses, stance, found, () if problem.weights else (-1.0,))
    mean = expected(judge, terms, uses, found, int(stance.owners[0]))
    judge.taken()
    return mean, Premise(judge.put_in(terms, uses, found, stance), sign, variable) if sign else None
