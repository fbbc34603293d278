"""Walks a syntax tree and builds its value from the model layer's operators."""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ucgp.algebra.labels import Labels, axes_of
from ucgp.errors import ModelError
from ucgp.expressions.expression import Constraint, as_expression, as_limit
from ucgp.files import limits
from ucgp.files.language import tree, values
from ucgp.files.language.functions import ALIASES, FUNCTIONS, YIELDING_FUNCTIONS
from ucgp.files.language.parser import DECIMAL_COMMA_ADVICE, ends_in_decimal_comma
from ucgp.files.language.tree import ParsedText, PlacedError, SyntaxNode
from ucgp.files.language.values import Value, as_value
from ucgp.files.messages import quoted, suggestion

_BUILT_IN = {"pi": math.pi, "π": math.pi, "inf": math.inf, "∞": math.inf}
_OVER_THE_LOOP = ("sum", "prod", "mean", "cumsum", "cumprod", "diff")
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "*": operator.mul,
    "/": operator.truediv,
    "@": operator.matmul,
    "^": operator.pow,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
}


@dataclass
class Scope:
    """The names of one file, by their folded spelling, and the work that it may still ask for."""

    names: dict[str, Value] = field(default_factory=dict)
    declared: set[str] = field(default_factory=set)  # also those that are not built yet
    steps_left: int = limits.TOTAL_LOOP_STEPS
    pieces_left: int = limits.TOTAL_PIECES
    elements_left: int = limits.ELEMENTS  # of variables

    def take_limits_of(self, other: "Scope") -> None:
        """A file and its parts have one allowance."""
        self.steps_left, self.pieces_left = other.steps_left, other.pieces_left
        self.elements_left = other.elements_left

    def counted(self, value: Value) -> Value:
        """The value, once it is known to fit the limits."""
        pieces = values.pieces(value)
        values.check_pieces(pieces, self.pieces_left)
        self.pieces_left -= pieces
        return value


class FormulaEvaluator:
    """Evaluates the nodes of one formula. Every error points at the node that caused it."""

    def __init__(self, formula: ParsedText, scope: Scope) -> None:
        self._formula = formula
        self._scope = scope
        self._indices: dict[str, int] = {}
        self._repeats = 1  # how often the loops now open run their body, at their present lengths

    def value(self, node: SyntaxNode | None = None) -> Value:
        """The value of a node, by default of the whole formula."""
        return self._value(node or self._formula.root)

    def rules(self) -> list[tuple[tuple[int, ...], Constraint]]:
        """The constraints of a rule, each with the values of its loops' indices."""
        root = self._formula.root
        if isinstance(root, tree.Loop):
            return [(tuple(self._indices.values()), self._rule(root.body)) for _ in self._steps(root.ranges)]
        return [((), self._rule(root))]

    def error(self, node: SyntaxNode, cause: object) -> PlacedError:
        """An error that points at a node."""
        return tree.error_at(self._formula.text, node.start, node.end, str(cause))

    def _rule(self, node: SyntaxNode) -> Constraint:
        assert isinstance(node, tree.Comparison)
        sides = self._value(node.left), self._value(node.right)
        try:
            values.common_shape([self._scope.counted(side) for side in sides])
            convert = as_expression if node.sense == "==" else as_limit
            rule: Constraint = _OPERATORS[node.sense](*map(convert, sides))
        except ModelError as error:
            raise self._placed(node, error) from None
        return rule

    def _value(self, node: SyntaxNode) -> Value:
        try:
            match node:
                case tree.Name():
                    return self._name(node.name)
                case tree.Number():
                    return np.array(node.value)
                case tree.Product():
                    return self._product(node)
                case tree.Exponentiation():
                    value = _apply("^", self._value(node.base), self._value(node.exponent))
                case tree.Negation():
                    value = as_value(-self._value(node.operand))
                case tree.Sum():
                    value = values.total([self._value(term) for term in node.terms])
                case tree.Subscript():
                    value = self._subscript(node)
                case tree.FunctionCall():
                    value = self._call(node)
                case tree.Items():
                    value = values.stacked([self._value(item) for item in node.items])
                case tree.Loop():
                    value = self._list(node)
                case _:
                    raise ModelError("this cannot stand here")
            return self._scope.counted(value)
        except ModelError as error:
            raise self._placed(node, error) from None

    def _placed(self, node: SyntaxNode, error: ModelError) -> PlacedError:
        if isinstance(error, PlacedError):
            return error
        at = ", ".join(f"{name} = {index}" for name, index in self._indices.items())
        return self.error(node, f"{error} (at {at})" if at else error)

    def _name(self, name: str) -> Value:
        if name in self._indices:
            return as_value(self._indices[name])
        if name in self._scope.names:
            return self._scope.names[name]
        if name in _BUILT_IN:
            return as_value(_BUILT_IN[name])
        raise ModelError(
            f"unknown name {quoted(name)}{suggestion(name, self._scope.declared, 'known names')}"
        )

    def _product(self, node: tree.Product) -> Value:
        result = self._value(node.first)
        for sign, operand in node.rest:
            factor = self._value(operand)
            try:
                result = self._scope.counted(_apply(sign, result, factor))
            except ModelError as error:
                raise self._placed(operand, error) from None
        return result

    def _call(self, node: tree.FunctionCall) -> Value:
        written = node.function.name
        name = ALIASES.get(written.casefold(), written.casefold())
        if (name not in FUNCTIONS or name in YIELDING_FUNCTIONS) and self._is_own_name(written):
            raise self.error(
                node.function, f"{quoted(written)} is no function; multiply with * or index with [ ]"
            )
        if name not in FUNCTIONS:
            hint = suggestion(name, FUNCTIONS, "functions")
            if name.startswith("log") and name[3:].isdigit():  # the nearest name would give another number
                hint = f"; write log(x)/log({name[3:]})"
            raise self.error(node.function, f"unknown function {quoted(written)}{hint}")
        if name in ("max", "min", "amax", "amin", "norm"):  # no count of their arguments would show it
            self._refuse_decimal_commas(node.arguments)
        arguments = [self._value(argument) for argument in node.arguments]
        keywords = {key: self._keyword(key, argument) for key, argument in node.keywords.items()}
        if name in _OVER_THE_LOOP and arguments and isinstance(node.arguments[0], tree.Loop):
            keywords.setdefault("axis", as_value(0))  # as in Python: over the loop, not within its items
        return FUNCTIONS[name](arguments, keywords)

    def _is_own_name(self, name: str) -> bool:
        return name in self._indices or name in self._scope.declared

    def _keyword(self, key: str, node: SyntaxNode) -> Value:
        if key == "keepdims" and isinstance(node, tree.Name) and node.name.casefold() in ("true", "false"):
            return as_value(node.name.casefold() == "true")
        return self._value(node)

    def _refuse_decimal_commas(self, items: list[SyntaxNode]) -> None:
        """In max(x, 0,5) one comma has a space after it, and the other has a digit on each side."""
        text = self._formula.text
        if any(text[item.start - 1].isspace() for item in items[1:]):
            for item in items[:-1]:
                if ends_in_decimal_comma(text, item):
                    raise self.error(item, DECIMAL_COMMA_ADVICE)

    def _subscript(self, node: tree.Subscript) -> Value:
        array = self._value(node.array)
        if not 0 < len(node.indices) <= len(array.shape):
            has = f"an array of shape {array.shape}" if array.shape else "a single value"
            raise ModelError(
                f"{has} cannot take {len(node.indices)} {'index' if len(node.indices) == 1 else 'indices'}"
            )
        key = tuple(
            _place_of(index.text, labels) if isinstance(index, tree.Label) else self._index(index, length)
            for index, length, labels in zip(node.indices, array.shape, axes_of(array.shape), strict=False)
        )
        lists = [as_value(index) for index in key if isinstance(index, np.ndarray)]
        if lists:
            kept = [n for k, n in enumerate(array.shape) if k >= len(key) or isinstance(key[k], slice)]
            values.check_size((*values.common_shape(lists), *kept))
        return as_value(array[key])

    def _index(self, node: SyntaxNode, length: int) -> Any:
        try:
            if isinstance(node, tree.Slice):
                parts = [
                    None if part is None else values.one_whole(self._value(part), "an index")
                    for part in node.parts
                ]
                if parts[2:] == [0]:
                    raise ModelError("the step of a slice cannot be 0")
                for part, end in zip(node.parts[:2], parts, strict=False):
                    if end and not _lowest(part, length) <= end <= length:
                        raise ModelError(f"this slice reaches outside the {length} elements, to {end}")
                return slice(*parts)
            index = values.whole(self._value(node), "an index")
            outside = (index < _lowest(node, length)) | (index >= length)
            if outside.any():
                raise ModelError(f"the index {index[outside][0]} is outside 0 to {length - 1}")
        except ModelError as error:
            raise self._placed(node, error) from None
        return index if index.shape else int(index)

    def _list(self, node: tree.Loop) -> Value:
        items = []
        for _ in self._steps(node.ranges):
            items.append(self._value(node.body))
            values.check_size((len(items), *items[-1].shape))
        return values.stacked(items)

    def _steps(self, ranges: list[tuple[tree.Name, tree.FunctionCall]]) -> Iterator[None]:
        """Yields once for each step of the nested loops, with their indices set."""
        index, call = ranges[0]
        if index.name in self._scope.names or index.name in self._indices:
            raise self.error(index, f"{quoted(index.name)} is in use; give the index another name")
        steps, repeats = self._range(call), self._repeats
        self._repeats *= len(steps)
        self._scope.steps_left -= len(steps)
        if self._repeats > limits.LOOP_STEPS or self._scope.steps_left < 0:
            limit = f"{limits.LOOP_STEPS:,} steps ({limits.TOTAL_LOOP_STEPS:,} in a file)"
            raise self.error(call, f"loops are limited to {limit}; use whole arrays, as in sum(c*x)")
        for self._indices[index.name] in steps:
            if len(ranges) > 1:
                yield from self._steps(ranges[1:])
            else:
                yield
        self._indices.pop(index.name, None)
        self._repeats = repeats

    def _range(self, call: tree.FunctionCall) -> range:
        try:
            ends = [values.one_whole(self._value(argument), "a range") for argument in call.arguments]
            if not 1 <= len(ends) <= 3 or ends[2:] == [0] or call.keywords:
                raise ModelError("write range(stop) or range(start, stop, step), with a step other than 0")
        except ModelError as error:
            raise self._placed(call, error) from None
        return range(*ends)


def _place_of(label: str, labels: Labels | None) -> int:
    if labels is None:
        raise ModelError(
            f"this array has no labels to find {quoted(label)} among; "
            "a variable gets them under [index], and a parameter from its table"
        )
    return labels.place(label)


def _lowest(index: SyntaxNode | None, length: int) -> int:
    """x[-1] is the last element, but x[i - 1] at i = 0 is far more often a slip than a ring."""
    return -length if isinstance(index, tree.Negation) else 0


def _apply(sign: str, left: Value, right: Value) -> Value:
    if sign != "@":
        values.common_shape((left, right))
    elif {len(left.shape), len(right.shape)} <= {1, 2} and left.shape[-1] == right.shape[0]:
        values.check_size(left.shape[:-1] + right.shape[1:])
    else:
        raise ModelError(f"the shapes {left.shape} and {right.shape} do not match for @")
    return values.computed(_OPERATORS[sign], left, right)
