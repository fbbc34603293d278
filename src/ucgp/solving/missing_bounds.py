"""For a model without an optimum: the bounds that would give it one, each tried by a solve."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.symbols import Decision
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.program import Status
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.patterns import Patterns
from ucgp.solving.run import run

LOWER, UPPER = "lower", "upper"
MOST_TRIED = 20  # bounds, each of which takes a compilation and a solve
MOST_ROUNDS = 8  # of bounding what runs away, and solving again
_ROOM = 2.0  # between a bound and the feasible design that it must leave feasible
_ELEMENTS_NAMED = 3  # of one array; more go by the array's name


class Bound(NamedTuple):
    block: int  # among the problem's decisions
    side: str
    elements: tuple[int, ...]


def missing_bounds(outcome: SolvedPoint) -> list[dict[str, str]]:
    """Each item is enough. A variable that no constraint holds back comes first, as the likeliest slip."""
    problem = outcome.call.patterns.problem
    if not np.isfinite(outcome.x).all():
        return []
    suspects = _running_away(outcome)
    alone = [[own] for own in _ranked(problem, suspects) if _is_bounded(_with_bounds(outcome, [own]))]
    found = alone or _together(outcome, suspects)
    return [{name: own.side for own in bounds for name in _names(problem, own)} for bounds in found]


def _together(outcome: SolvedPoint, bounds: list[Bound]) -> list[list[Bound]]:
    """Bounds what runs away until nothing does, then leaves out each bound that the rest can do without."""
    for _ in range(MOST_ROUNDS):
        if _is_bounded(trial := _with_bounds(outcome, bounds)):
            ranked = _ranked(outcome.call.patterns.problem, bounds)
            for own in reversed(ranked):
                if _is_bounded(_with_bounds(outcome, others := [each for each in bounds if each != own])):
                    bounds = others
            return [bounds]
        if trial is None or not (more := [own for own in _running_away(trial) if own not in bounds]):
            break
        bounds = bounds + more
    return []


def _running_away(outcome: SolvedPoint) -> list[Bound]:
    """All the variables, either way, where the solver does not say."""
    decisions = outcome.call.patterns.problem.decisions
    limits = {} if outcome.descended else outcome.result.runaway
    found, start = [], 0
    for place, block in enumerate(decisions):
        for side in (LOWER, UPPER):
            moving = [
                j - start
                for j, end in limits.items()
                if 0 <= j - start < block.size and (end > 0) == (side == UPPER)
            ]
            found += [Bound(place, side, tuple(moving))] * bool(moving)
        start += block.size
    return found or [
        Bound(place, side, tuple(range(block.size)))
        for place, block in enumerate(decisions)
        for side in (LOWER, UPPER)
    ]


def _ranked(problem: Problem, bounds: list[Bound]) -> list[Bound]:
    def rank(bound: Bound) -> tuple[bool, bool]:
        atoms = problem.decisions[bound.block].first + np.array(bound.elements)
        rows = problem.constraints
        opposed = _rates(rows, bound) > 0
        opposed |= problem.equalities[rows.factor_elements()]
        return bool((opposed & np.isin(rows.atoms, atoms)).any()), bool(
            np.isin(problem.objectives.atoms, atoms).any()
        )

    return sorted(bounds, key=rank)[:MOST_TRIED]


def _rates(rows: Terms, bound: Bound) -> Floats:
    """By factor: positive where its row tightens as the factor's variable moves towards the bound."""
    return np.asarray(
        rows.coefficients[rows.factor_terms()] * rows.powers * (1 if bound.side == UPPER else -1)
    )


def _with_bounds(outcome: SolvedPoint, bounds: Iterable[Bound]) -> SolvedPoint | None:
    call, problem = outcome.call, outcome.call.patterns.problem
    design, twins = outcome.design(), {}
    for place, side, elements in bounds:
        block = problem.decisions[place]
        if block.first not in twins:
            twins[block.first] = _with_plain_bounds(outcome, block)
        _tighten(twins[block.first], side, np.array(elements), design[block.first][:, 0])
    bounded = replace(
        problem,
        symbols=tuple(twins.get(symbol.first, symbol) for symbol in problem.symbols),
        decisions=tuple(twins.get(block.first, block) for block in problem.decisions),
    )
    own = call.but(patterns=Patterns(bounded, call.patterns.compile), request=call.request.quiet())
    try:
        return SolvedPoint(own, run(own))
    except ModelError:
        return None


def _with_plain_bounds(outcome: SolvedPoint, block: Decision) -> Decision:
    twin = copy.copy(block)
    twin.lower, twin.upper = (
        numbers.copy() if source is None else outcome.compiled.evaluate(source.terms(), outcome.given)[:, 0]
        for numbers, source in ((block.lower, block.lower_source), (block.upper, block.upper_source))
    )
    if block.lower_source:
        twin.allow_zero(twin.lower == 0)
    twin.lower_source = twin.upper_source = None
    twin.sources, twin.is_bounded = (), True
    return twin


def _tighten(block: Decision, side: str, elements: Ints, design: Floats) -> None:
    at = design[elements]
    if side == UPPER:
        block.upper[elements] = np.minimum(block.upper[elements], np.where(at > 0, at * _ROOM, 1.0))
    else:
        block.lower[elements] = np.maximum(block.lower[elements], np.where(at < 0, at * _ROOM, at / _ROOM))
        block.allow_zero(block.zero_allowed & (block.lower == 0))


def _is_bounded(trial: SolvedPoint | None) -> bool:
    return trial is not None and trial.status in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL)


def _names(problem: Problem, bound: Bound) -> list[str]:
    block = problem.decisions[bound.block]
    if len(bound.elements) > _ELEMENTS_NAMED or len(bound.elements) == block.size:
        return [block.name]
    return list(map(block.label, bound.elements))
