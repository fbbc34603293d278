"""Turns an objective into one that a geometric program can minimise, where that can be done.

A constant is left out. One term that is maximised gives way to its reciprocal. Revenue less costs gives way
to 1/T, with a last row for T + costs <= revenue. The inverse is `model_objective`, and in the core `answers`.
"""

import math
from enum import Enum, IntEnum
from typing import NamedTuple

import numpy as np

from ucgp.algebra.problem import ModelRows, RowType
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Decision, Pick, Values
from ucgp.algebra.terms import Terms
from ucgp.reductions.auxiliary import Auxiliary
from ucgp.reductions.context import CompileContext
from ucgp.reductions.pivots import Collected


class Aim(Enum):
    """What a program is compiled to find."""

    BEST = 0
    BEST_OF_ANY_SIGN = 1  # without the epigraph, which needs a design that gains something
    FEASIBLE = 2
    APPROACH = 3  # a design near the infimum, where the objective falls to a constant


class Form(IntEnum):
    """How the program's objective stands for the model's, apart from a constant."""

    DIRECT = 0
    RECIPROCAL = 1
    EPIGRAPH = 2
    CONSTANT = 3
    LOGARITHM = 4  # the model's is a multiple of its logarithm; see `logarithms`


class Objective(NamedTuple):
    form: Form
    offset: Pick | None = None  # the constant that was left out
    rows: ModelRows | None = None  # all the rows anew, if they have changed
    profit: Decision | None = None  # T
    scale: float = 1.0  # of the logarithm


AS_WRITTEN = Objective(Form.DIRECT)


class Profit(Auxiliary):
    """T, for an objective with the terms `loss`."""

    def __init__(self, loss: Terms):
        super().__init__("_profit", 1, None)
        self.loss = loss

    def start(self, context: CompileContext, design: Values) -> Floats:
        """`design` holds the other new variables too."""
        return -context.evaluate(_total(self.loss), design)


def reduce_objective(context: CompileContext, collected: Collected, aim: Aim) -> Objective:
    pattern = collected.rows.terms
    count = pattern.starts[1]
    if pattern.is_posynomial(0, collected.values):
        return AS_WRITTEN
    values, varies = collected.values[:count], pattern.offsets[1 : count + 1] > pattern.offsets[:count]
    costs = (varies & (values > 0)).nonzero()[0]
    gains = (varies & (values < 0)).nonzero()[0]
    constant = (~varies & (values != 0)).nonzero()[0]
    offset = Pick(collected.numbers, constant) if len(constant) else None
    terms, rows = collected.terms(), collected.rows
    each = terms.apart()

    def in_place_of_objective(objective: Terms) -> ModelRows:
        return rows._replace(terms=terms.patched(np.zeros(1, np.int64), _total(objective)))

    if len(gains) == 1 and not len(costs):
        reciprocal = (-each.take(gains)).raised(-np.ones(1))
        return Objective(Form.RECIPROCAL, offset, in_place_of_objective(reciprocal))
    if len(gains) == 1 and aim is Aim.BEST:
        loss = each.take(np.append(costs, gains))
        profit = context.add_leaf(Profit(loss))
        row = _total(Terms.joined([loss, profit.terms()]))
        epigraph = ModelRows(row, np.array([RowType.LESS]), np.zeros(1, np.int64))
        rows = ModelRows.joined([in_place_of_objective(profit.terms().raised(-np.ones(1))), epigraph])
        return Objective(Form.EPIGRAPH, offset, rows, profit)
    if not len(gains) and not len(costs):
        return Objective(Form.CONSTANT, offset, in_place_of_objective(Terms.constant(1.0)))
    if len(gains) or not len(constant) or values[constant[0]] > 0:
        return AS_WRITTEN
    if aim is Aim.APPROACH:  # beside a positive constant, the engine gives a design within tolerance
        raised = Terms.joined([each.take(costs), -each.take(constant)])
        return Objective(Form.DIRECT, None, in_place_of_objective(raised))
    return Objective(Form.DIRECT, offset, in_place_of_objective(each.take(costs)))


def model_objective(objective: Objective, sense: float, value: float, offset: float) -> float:
    """From a value of the program's objective, or a bound on it."""
    form = objective.form
    if form is Form.LOGARITHM:
        value = -math.inf if value <= 0 else objective.scale * math.log(value)
    elif form is Form.CONSTANT:
        value = value if value == math.inf else 0 * value
    elif form is not Form.DIRECT:
        value = -1 / value if value else -math.inf
    return sense * (value + offset) + 0.0


def _total(sums: Terms) -> Terms:
    return sums.with_starts(sums.starts[[0, -1]])
