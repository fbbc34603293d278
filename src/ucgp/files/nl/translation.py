"""From what an .nl file states to a Model, with a variable for each column."""

import math
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ucgp.expressions.expression import Constraint, Expression, as_expression, stack
from ucgp.expressions.functions import exp, log, maximum, minimum
from ucgp.expressions.leaves import Variable
from ucgp.files import limits
from ucgp.files.language.values import check_pieces, pieces
from ucgp.files.messages import inside
from ucgp.files.nl.graph import Kind, Node
from ucgp.files.nl.reader import Column, NlFile, Objective, Row
from ucgp.model import Model

_FUNCTIONS: dict[Kind, Any] = {
    Kind.POWER: operator.pow,
    Kind.EXP: exp,
    Kind.LOG: log,
    Kind.MAXIMUM: maximum,
    Kind.MINIMUM: minimum,
}
_NEARLY_WHOLE = 1e-9  # the rounding of a bound that was computed, such as 0.3 / 0.1


class Side(NamedTuple):
    """One limit of a row, as a constraint of the model."""

    row: int
    constraint: str
    limit: float
    is_lower: bool


def model_of(file: NlFile, objective: Objective | None) -> Model:
    """Its variables are the file's columns, in their order."""
    return model_with_sides(file, objective)[0]


def model_with_sides(file: NlFile, objective: Objective | None) -> tuple[Model, list[Side]]:
    translation, sides = _Translation(file, objective), list[Side]()
    arguments: dict[str, Any] = {}
    if objective is not None:
        with inside(objective.name):
            sense = "maximize" if objective.is_maximised else "minimize"
            arguments[sense] = translation.value(objective.node)
    for place, row in enumerate(file.rows):
        with inside(row.name):
            sides += translation.add_row(place, row)
    starts = translation.starts or None
    return Model(
        constraints=translation.constraints, variables=translation.variables, x0=starts, **arguments
    ), sides


class _Translation:
    def __init__(self, file: NlFile, objective: Objective | None) -> None:
        self._nodes = file.graph.nodes
        self._names = {item.name for items in (file.columns, file.rows) for item in items}
        self._pieces_left = limits.TOTAL_PIECES
        self._values: dict[int, Expression] = {}
        self.constraints: dict[str, Constraint] = {}
        self.variables: list[Variable] = []
        self.starts: dict[str, float] = {}
        roots = [row.node for row in file.rows] + ([] if objective is None else [objective.node])
        floors, never_zero = _floors(file), file.graph.never_zero(roots)
        for j, column in enumerate(file.columns):
            with inside(column.name):
                self._values[j] = self._add_column(column, floors.get(j, -math.inf), j in never_zero)

    def _add_column(self, column: Column, floor: float, never_zero: bool) -> Expression:
        """`floor` is a lower bound that a row states, and may keep the variable positive."""
        name, lower, upper, is_integer, start = column
        if is_integer:
            lower, upper = float(np.ceil(lower - _NEARLY_WHOLE)), float(np.floor(upper + _NEARLY_WHOLE))
        crossed = lower > upper
        top = math.inf if crossed else upper
        if max(lower, floor) < 0 or top <= 0:
            variable = Variable(name, lower=lower, upper=top, domain="integer" if is_integer else "real")
        else:
            bottom = lower if lower > 0 else None if floor > 0 or never_zero else 0.0
            domain = "integer" if is_integer else None
            variable = Variable(name, lower=bottom, upper=top if top < math.inf else None, domain=domain)
            start = start if start is not None and start > 0 else None
        if crossed:  # AMPL's solvers call this infeasible, where a Variable calls it a mistake
            self.constraints[self._new_name(f"{name}.upper")] = variable <= upper
        if start is not None:
            self.starts[name] = start
        self.variables.append(variable)
        return as_expression(lower) if lower == upper else variable

    def add_row(self, place: int, row: Row) -> Iterator[Side]:
        is_equality = row.lower == row.upper
        ends = [end for end in ((row.lower, "lower"), (row.upper, "upper")) if math.isfinite(end[0])]
        for limit, end in ends[-1:] if is_equality else ends:
            name = row.name if len(ends) == 1 or is_equality else self._new_name(f"{row.name}.{end}")
            relation = operator.eq if is_equality else operator.ge if end == "lower" else operator.le
            self.constraints[name] = relation(self.value(row.node), limit)
            yield Side(place, name, limit, end == "lower")

    def _new_name(self, name: str) -> str:
        while name in self._names:
            name += "'"
        self._names.add(name)
        return name

    def value(self, root: int) -> Expression:
        for index in sorted(self._unbuilt(root)):
            node = self._nodes[index]
            self._values[index] = self._built(node, [self._values[operand] for operand in node.operands])
        return self._values[root]

    def _unbuilt(self, root: int) -> Iterator[int]:
        seen, waiting = set[int](), [root]
        while waiting:
            if (index := waiting.pop()) not in self._values and index not in seen:
                seen.add(index)
                waiting += self._nodes[index].operands
                yield index

    def _built(self, node: Node, operands: list[Expression]) -> Expression:
        if node.kind is Kind.NUMBER:
            return as_expression(node.numbers[0])
        if node.kind is Kind.PRODUCT:
            return self._product(operands)
        self._spend(sum(map(pieces, operands)))
        if node.kind is not Kind.SUM:
            result: Expression = _FUNCTIONS[node.kind](*operands)
            return result
        # Like terms are added at once, or a recurrence of common expressions would double at each step.
        total = (stack(operands) * np.array(node.numbers)).sum()
        return Expression(total._terms.simplified(), (), total._symbols)

    def _product(self, factors: list[Expression]) -> Expression:
        """In pairs, since a long product would take quadratic time from left to right."""
        while len(factors) > 1:
            pairs = list(zip(factors[::2], factors[1::2], strict=False))
            for left, right in pairs:
                self._spend(pieces(left) + pieces(right))
                if min(left._terms.n_terms, right._terms.n_terms) == 1:
                    self._spend(left._terms.n_terms * pieces(right) + right._terms.n_terms * pieces(left))
            factors = [left * right for left, right in pairs] + factors[2 * len(pairs) :]
        return factors[0]

    def _spend(self, count: int) -> None:
        check_pieces(count, self._pieces_left)
        self._pieces_left -= count


def _floors(file: NlFile) -> dict[int, float]:
    """By column, the greatest lower bound that a row of that one variable gives."""
    nodes, floors = file.graph.nodes, dict[int, float]()
    for row in file.rows:
        if nodes[row.node].kind is Kind.SUM and len(nodes[row.node].operands) == 1:
            _, (column,), (weight,) = nodes[row.node]
        else:
            column, weight = row.node, 1.0
        if nodes[column].kind is Kind.COLUMN:
            floor = (row.lower if weight > 0 else row.upper) / weight
            floors[column] = max(floor, floors.get(column, floor))
    return floors
