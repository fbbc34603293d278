"""The values and slopes of an .nl file's expressions at one design, apart from the solver's reductions."""

import math
from collections.abc import Iterable, Sequence

from ucgp.files.nl.graph import Graph, Kind, Node

Slopes = dict[int, float]  # by column

_TIED = 1e-6  # of the size of their terms: operands of a maximum or minimum that are this near share a kink


class Linearisation:
    """An expression without a value is NaN. `sizes` say what is small beside an expression.

    `bulks` add up the sizes of its terms, once products of sums are multiplied out.

    A maximum or minimum at a kink has no slopes, so it becomes one more column, which `kinks` lists.
    """

    def __init__(self, graph: Graph, design: Sequence[float], roots: Iterable[int]) -> None:
        self.values = dict(enumerate(design))
        self.sizes = {j: abs(value) for j, value in enumerate(design)}
        self.bulks = dict(self.sizes)
        self.slopes: dict[int, Slopes] = {j: {j: 1.0} for j in range(len(design))}
        self.kinks: list[int] = []
        self._n_columns = len(design)
        for index in graph.reached(roots):
            if index >= len(design):
                self._add(index, graph.nodes[index])

    def _add(self, index: int, node: Node) -> None:
        operands = [self.values[operand] for operand in node.operands]
        try:
            value, partials = _value_and_partials(node, operands)
        except (ArithmeticError, ValueError):
            value, partials = math.nan, [math.nan] * len(operands)
        spread = sum(
            abs(partial) * self.sizes[operand]
            for partial, operand in zip(partials, node.operands, strict=True)
            if math.isfinite(partial)
        )
        self.values[index], self.bulks[index] = value, abs(value)
        if node.kind is Kind.SUM:
            self.bulks[index] = sum(
                abs(w) * self.bulks[own] for w, own in zip(node.numbers, node.operands, strict=True)
            )
        elif node.kind is Kind.PRODUCT:
            self.bulks[index] = math.prod(self.bulks[operand] for operand in node.operands)
        self.sizes[index] = size = max(abs(value), spread)
        if node.kind in (Kind.MAXIMUM, Kind.MINIMUM):
            self.sizes[index] = size = max(self.sizes[operand] for operand in node.operands)
            if sum(abs(operand - value) <= _TIED * max(size, 1.0) for operand in operands) > 1:
                self.slopes[index] = {self._n_columns + len(self.kinks): 1.0}
                self.kinks.append(index)
                return
        slopes = self.slopes[index] = {}
        for partial, operand in zip(partials, node.operands, strict=True):
            if partial:
                for column, slope in self.slopes[operand].items():
                    slopes[column] = slopes.get(column, 0.0) + partial * slope


def _value_and_partials(node: Node, operands: list[float]) -> tuple[float, Sequence[float]]:
    match node.kind:
        case Kind.NUMBER:
            return node.numbers[0], ()
        case Kind.SUM:
            return sum(w * value for w, value in zip(node.numbers, operands, strict=True)), node.numbers
        case Kind.PRODUCT:
            before, after = [1.0], [1.0]
            for first, last in zip(operands, reversed(operands), strict=True):
                before.append(before[-1] * first)
                after.append(after[-1] * last)
            return before[-1], [left * right for left, right in zip(before, after[-2::-1], strict=False)]
        case Kind.POWER:
            base, exponent = operands
            value = math.pow(base, exponent)
            by_base = math.inf if base == 0 and exponent < 1 else math.pow(base, exponent - 1)
            return value, (exponent and exponent * by_base, value * math.log(base) if base > 0 else 0.0)
        case Kind.EXP:
            return (value := math.exp(operands[0])), (value,)
        case Kind.LOG:
            return math.log(operands[0]), (1 / operands[0],)
    if any(map(math.isnan, operands)):
        raise ValueError("an operand has no value")
    value = max(operands) if node.kind is Kind.MAXIMUM else min(operands)
    chosen = operands.index(value)
    return value, [float(place == chosen) for place in range(len(operands))]
