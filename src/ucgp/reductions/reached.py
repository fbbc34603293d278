"""The levels at which a design meets the chance rows, found without the solver.

Rows are numbered as in `Problem`. An objective counts as met where it is no worse than its `targets` entry.
"""

from __future__ import annotations  # so that np.random loads only when it is used

from typing import NamedTuple

import numpy as np

from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Flags, Floats, Ints, reduce_segments
from ucgp.algebra.symbols import RANDOM, UNCERTAIN, Function, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Random
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.formula import Formula, Values
from ucgp.reductions.steps import Call, downstream, run_forward, upstream

ALLOWANCE = 1e-7  # a row holds if it is over by no more than this share of the size of its terms
_NUMBERS_AT_ONCE = 4_000_000
_FEWEST_AT_ONCE = 256
_WIDEST_LOG_ODDS = 36.0  # as near to a level of 0 or 1 as floating point goes
_HALVINGS = 50


class Counts(NamedTuple):
    each: Ints  # the draws in which each row held
    together: int  # and in which all of the chosen ones did


def count_draws(
    problem: Problem,
    design: Values,
    rows: Ints,
    targets: Floats,
    chosen: Flags,
    draws: int,
    generator: np.random.Generator,
) -> Counts:
    """Draws the random variables, and evaluates these rows as they were written."""
    table = SymbolTable(problem.symbols)
    sums = _excesses(problem.objectives, problem.constraints, targets).take(rows)
    formula = Formula(sums, table)
    steps = [Call(s, table) for s in problem.symbols if isinstance(s, Function) and s.traits & RANDOM]
    needed = upstream(steps, formula.sources)
    steps = [step for step in steps if step.symbol.first in needed]
    variables = [s for s in problem.symbols if isinstance(s, Random) and s.first in needed]
    samplers = {variable.first: _Sampler(variable, design) for variable in variables}
    # An uncertain variable can stand in a random row only with a coefficient of zero.
    idle = {s.first: np.ones((s.size, 1)) for s in problem.symbols if s.traits & UNCERTAIN}
    values = design | idle | {source: sampler(generator, 15) for source, sampler in samplers.items()}
    run_forward(steps, values)
    allowance = ALLOWANCE * np.nan_to_num(np.median(_bulk(formula, values), axis=1, keepdims=True), posinf=0)

    width = sums.size + sum(item.size for item in (*variables, *(step.symbol for step in steps)))
    at_once = max(_NUMBERS_AT_ONCE // width, _FEWEST_AT_ONCE)
    each, together = np.zeros(len(rows), np.int64), 0
    for done in range(0, draws, at_once):
        count = min(at_once, draws - done)
        values.update({source: sampler(generator, count) for source, sampler in samplers.items()})
        run_forward(steps, values)
        held = np.broadcast_to(formula(values) <= allowance, (len(rows), count))
        each += held.sum(axis=1)
        together += int(held[chosen].all(axis=0).sum())
    return Counts(each, together)


class _Sampler:
    def __init__(self, variable: Random, values: Values):
        self.variable = variable
        self.arguments = [values[symbol.first][elements] for symbol, elements in variable.arguments]
        self.root: Floats | None = None
        if variable.covariance is not None:
            deviations = self.arguments[1]
            scaled = values[variable.covariance.first].reshape(variable.size, -1) / deviations / deviations.T
            spectrum, axes = np.linalg.eigh((scaled + scaled.T) / 2)
            self.root = deviations * axes * np.sqrt(np.where(spectrum > 1e-14, spectrum, 0))

    def __call__(self, generator: np.random.Generator, count: int) -> Floats:
        size = (self.variable.size, count)
        if self.root is None:
            return self.variable.law.draws(self.arguments, generator, size)
        return np.asarray(self.arguments[0] + self.root @ generator.standard_normal(size))


def beliefs_reached(compiled: Compiled, design: Values, rows: Ints, targets: Floats) -> Floats:
    """The greatest belief with which each of these rows holds, by bisection on its distributions."""
    problem, table = compiled.problem, compiled.context.table
    assert problem.levels is not None
    formula = Formula(
        _excesses(compiled.crisp.objectives, compiled.crisp.constraints, targets).take(rows), table
    )
    steps = [*compiled.context.steps, *compiled.late_steps]
    needed = upstream(steps, formula.sources)
    steps = [step for step in downstream(steps, [problem.levels.first]) if step.symbol.first in needed]
    source, places = problem.levels.first, problem.row_levels[rows]
    stated = design[source]
    excess, bulk = formula(design)[:, 0], _bulk(formula, design)[:, 0]
    # What the solver's tolerance left over is forgiven, lest a flat distribution turn it into a large miss.
    allowance = np.where(excess <= ALLOWANCE * bulk, excess.clip(0), 0.0)

    def holds(log_odds: Floats) -> Flags:
        values = design | {source: stated.copy()}
        values[source][places, 0] = 1 / (1 + np.exp(-log_odds))
        run_forward(steps, values)
        return np.asarray(formula(values)[:, 0] <= allowance)

    start = np.log(stated[places, 0] / (1 - stated[places, 0]))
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


def _bulk(formula: Formula, values: Values) -> Floats:
    return reduce_segments(np.add, abs(formula.parts(values)), formula.terms.starts)
