"""The levels at which a design meets the chance rows, found without the solver.

Rows are numbered as in `Problem`. An objective counts as met where it is no worse than its `targets` entry.
"""

from __future__ import annotations  # so that np.random loads only when it is used

from typing import NamedTuple

import numpy as np

from ucgp.algebra.draws import Draws
from ucgp.algebra.problem import Problem
from ucgp.algebra.recorder import Recorder
from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import Values
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Random, Uncertain, variables_in
from ucgp.expressions.settings import Levels
from ucgp.reductions.crisp import CrispModel

ALLOWANCE = 1e-7  # a row holds if it is over by no more than this share of the size of its terms
_NUMBERS_AT_ONCE = 4_000_000  # bounds the memory of the draws
_FEWEST_AT_ONCE = 256  # draws; fewer would spend the time in Python
_PILOT_DRAWS = 15  # enough for the median size of a row's terms
_WIDEST_LOG_ODDS = 36.0  # as near to a level of 0 or 1 as floating point goes
_HALVINGS = 50  # of that range, down to rounding error


class Counts(NamedTuple):
    each: Ints  # the draws in which each row held
    together: int  # and in which all of the chosen ones did


def count_draws(
    problem: Problem,
    recorder: Recorder,
    design: Values,
    rows: Ints,
    targets: Floats,
    chosen: Flags,
    draws: int,
    generator: np.random.Generator,
) -> Counts:
    """Draws the random variables, and evaluates these rows as they were written."""
    sums = _excesses(problem.objectives, problem.constraints, targets).take(rows)
    held_by_rows = [symbol for symbol, _, _ in recorder.table.split(variables_in(recorder.table, sums)[1])]
    variables = [s for s in problem.symbols if isinstance(s, Random) and s in held_by_rows]
    source = Draws(problem, recorder, variables)
    values = design | {s.first: _stand_in(s, recorder) for s in problem.symbols if isinstance(s, Uncertain)}

    def drawn(count: int) -> tuple[Floats, Floats]:
        return recorder.measure(sums, values | source.fresh(count, generator))

    allowance = ALLOWANCE * np.nan_to_num(np.median(drawn(_PILOT_DRAWS)[1], axis=1, keepdims=True), posinf=0)
    width = 2 * sums.size + source.dimension
    at_once = max(_NUMBERS_AT_ONCE // width, _FEWEST_AT_ONCE)
    each, together = np.zeros(len(rows), np.int64), 0
    for done in range(0, draws, at_once):
        count = min(at_once, draws - done)
        held = np.broadcast_to(drawn(count)[0] <= allowance, (len(rows), count))
        each += held.sum(axis=1)
        together += int(held[chosen].all(axis=0).sum())
    return Counts(each, together)


def _stand_in(variable: Uncertain, recorder: Recorder) -> Floats:
    """An uncertain variable can stand in a random row only without a spread, or with a coefficient of 0."""
    values = np.ones(variable.size)
    if len(certain := np.isin(variable.atoms(), recorder.certain).nonzero()[0]):
        values[certain] = variable.law.mean([recorder.value_of(pick) for pick in variable.picks(certain)])
    return values[:, None]


def beliefs_reached(compiled: CrispModel, design: Values, rows: Ints, targets: Floats) -> Floats:
    """Rows x points: the greatest belief with which each row holds, by bisection on its level."""
    problem, context = compiled.problem, compiled.context
    assert isinstance(problem.levels, Levels)
    overrides = problem.levels.overrides.first
    sums = _excesses(compiled.crisp.objectives, compiled.crisp.constraints, targets).take(rows)
    places, stated = problem.row_levels[rows], context.evaluate(problem.levels.terms(), design)
    excess, bulk = context.measure(sums, design)
    # What the solver's tolerance left over is forgiven, lest a flat distribution turn it into a large miss.
    allowance = np.where(excess <= ALLOWANCE * bulk, excess.clip(0), 0.0)

    def holds(log_odds: Floats) -> Flags:
        levels = stated.copy()
        levels[places] = 1 / (1 + np.exp(-log_odds))
        return np.asarray(context.evaluate(sums, design | {overrides: levels}) <= allowance)

    start = np.log(stated[places] / (1 - stated[places]))
    low = np.where(excess <= allowance, start, -_WIDEST_LOG_ODDS)
    high = np.where(excess <= allowance, _WIDEST_LOG_ODDS, start)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        held = holds(middle)
        low, high = np.where(held, middle, low), np.where(held, high, middle)
    return np.where(
        high == _WIDEST_LOG_ODDS, 1.0, np.where(low == -_WIDEST_LOG_ODDS, 0.0, 1 / (1 + np.exp(-low)))
    )


def _excesses(objectives: Terms, constraints: Terms, targets: Floats) -> Terms:
    return Terms.joined([objectives - Terms.constant(targets), constraints])
