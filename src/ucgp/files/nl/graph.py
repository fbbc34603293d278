"""The expressions of an .nl file, as one list in which a node comes after its operands."""

import math
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from ucgp.errors import ModelError
from ucgp.files import limits


class Kind(Enum):
    NUMBER = auto()
    COLUMN = auto()
    SUM = auto()
    PRODUCT = auto()
    POWER = auto()
    EXP = auto()
    LOG = auto()
    MAXIMUM = auto()
    MINIMUM = auto()


class Node(NamedTuple):
    kind: Kind
    operands: tuple[int, ...] = ()
    numbers: tuple[float, ...] = ()  # a NUMBER's value, or the weight of each operand of a SUM


class Graph:
    """Node j is column j. An expression that is written twice is one node."""

    def __init__(self, n_columns: int) -> None:
        self.nodes = [Node(Kind.COLUMN)] * n_columns
        self._depths = [0] * n_columns
        self._known: dict[Node, int] = {}

    def number(self, value: float) -> int:
        return self._added(Node(Kind.NUMBER, (), (value,)))

    def sum(self, operands: Sequence[int], weights: Iterable[float] | None = None) -> int:
        numbers = (1.0,) * len(operands) if weights is None else tuple(weights)
        return operands[0] if numbers == (1.0,) else self._added(Node(Kind.SUM, tuple(operands), numbers))

    def apply(self, kind: Kind, operands: Sequence[int]) -> int:
        return self._added(Node(kind, tuple(operands)))

    def power(self, base: int, exponent: float) -> int:
        return self.apply(Kind.POWER, (base, self.number(exponent)))

    def _added(self, node: Node) -> int:
        if (index := self._known.get(node)) is None:
            is_function = node.kind not in (Kind.SUM, Kind.PRODUCT)
            depth = max([self._depths[operand] + is_function for operand in node.operands], default=0)
            if depth > limits.NL_NESTING:
                raise ModelError(f"functions are nested deeper than the limit of {limits.NL_NESTING}")
            index = self._known[node] = len(self.nodes)
            self.nodes.append(node)
            self._depths.append(depth)
        return index

    def reached(self, roots: Iterable[int]) -> list[int]:
        """The nodes that these depend on, and themselves, in order."""
        wanted = [False] * len(self.nodes)
        for root in roots:
            wanted[root] = True
        for index in reversed(range(len(self.nodes))):
            if wanted[index]:
                for operand in self.nodes[index].operands:
                    wanted[operand] = True
        return [index for index, is_wanted in enumerate(wanted) if is_wanted]

    def never_zero(self, roots: Iterable[int]) -> set[int]:
        """The nodes that these divide by or take the logarithm of, and their factors."""
        found = set()
        for index in reversed(self.reached(roots)):
            kind, operands, _ = self.nodes[index]
            is_product = kind is Kind.PRODUCT or (kind is Kind.SUM and len(operands) == 1)
            if kind is Kind.POWER and (exponent := self.nodes[operands[1]]).kind is Kind.NUMBER:
                if exponent.numbers[0] < 0 or (exponent.numbers[0] > 0 and index in found):
                    found.add(operands[0])
            elif kind is Kind.LOG or (index in found and is_product):
                found.update(operands)
        return found


class Operator(NamedTuple):
    n_operands: int | None  # None where the file gives their count
    build: Callable[[Graph, list[int]], int]


ADD, MULTIPLY = 0, 2
OPERATORS = {
    ADD: Operator(2, Graph.sum),
    1: Operator(2, lambda graph, pair: graph.sum(pair, (1.0, -1.0))),
    MULTIPLY: Operator(2, lambda graph, factors: graph.apply(Kind.PRODUCT, factors)),
    3: Operator(2, lambda graph, pair: graph.apply(Kind.PRODUCT, (pair[0], graph.power(pair[1], -1.0)))),
    **dict.fromkeys((5, 76, 78), Operator(2, lambda graph, pair: graph.apply(Kind.POWER, pair))),
    6: Operator(  # a less b
        2, lambda graph, pair: graph.apply(Kind.MAXIMUM, (graph.sum(pair, (1.0, -1.0)), graph.number(0.0)))
    ),
    11: Operator(None, lambda graph, operands: graph.apply(Kind.MINIMUM, operands)),
    12: Operator(None, lambda graph, operands: graph.apply(Kind.MAXIMUM, operands)),
    15: Operator(1, lambda graph, one: graph.apply(Kind.MAXIMUM, (one[0], graph.sum(one, (-1.0,))))),
    16: Operator(1, lambda graph, one: graph.sum(one, (-1.0,))),
    39: Operator(1, lambda graph, one: graph.power(one[0], 0.5)),
    42: Operator(1, lambda graph, one: graph.sum([graph.apply(Kind.LOG, one)], (1 / math.log(10),))),
    43: Operator(1, lambda graph, one: graph.apply(Kind.LOG, one)),
    44: Operator(1, lambda graph, one: graph.apply(Kind.EXP, one)),
    54: Operator(None, Graph.sum),
    77: Operator(1, lambda graph, one: graph.power(one[0], 2.0)),
}
OFFERED = "+, -, *, /, ^, sum, sqrt, exp, log, log10, abs, min, max and less"
LACKING = {
    4: "mod", 13: "floor", 14: "ceil", 20: "or", 21: "and", 22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">",
    30: "!=", 34: "not", 35: "if-then-else", 37: "tanh", 38: "tan", 40: "sinh", 41: "sin", 45: "cosh",
    46: "cos", 47: "atanh", 48: "atan2", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos",
    55: "div", 56: "precision", 57: "round", 58: "trunc", 59: "count", 60: "numberof", 61: "numberof",
    62: "atleast", 63: "atmost", 64: "piecewise-linear term", 65: "if-then-else", 66: "exactly",
    67: "not atleast", 68: "not atmost", 69: "not exactly", 70: "forall", 71: "exists", 72: "==>",
    73: "<==>", 74: "alldiff", 75: "not alldiff",
}  # fmt: skip
