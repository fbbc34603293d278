"""The functions that an expression may call."""

from collections.abc import Callable
from functools import reduce
from operator import methodcaller
from typing import Any, TypeAlias

import numpy as np

from ucgp.errors import ModelError
from ucgp.expressions import functions as model
from ucgp.expressions.expression import Expression
from ucgp.files import limits
from ucgp.files.language.values import Value, as_value, common_shape, computed, one_whole

Builtin: TypeAlias = Callable[[list[Value], dict[str, Value]], Value]


def _only(arguments: list[Value], keywords: dict[str, Value]) -> Value:
    if len(arguments) != 1 or keywords:
        raise ModelError("this function takes one argument")
    return arguments[0]


def _elementwise(of_numbers: Callable[[Any], Any], of_expressions: Callable[[Any], Any]) -> Builtin:
    def function(arguments: list[Value], keywords: dict[str, Value]) -> Value:
        value = _only(arguments, keywords)
        return computed(of_expressions if isinstance(value, Expression) else of_numbers, value)

    return function


def _reduction(method: str) -> Builtin:
    def function(arguments: list[Value], keywords: dict[str, Value]) -> Value:
        if len(arguments) != 1 or keywords.keys() - {"axis"}:
            raise ModelError(f"write {method}(array) or {method}(array, axis=0)")
        value = arguments[0]
        axis = one_whole(keywords["axis"], "an axis") if keywords else None
        if axis is not None and not -len(value.shape) <= axis < len(value.shape):
            raise ModelError(f"an array of shape {value.shape} has no axis {axis}")
        return computed(methodcaller(method, axis=axis), value) if value.shape else value

    return function


def _extreme(of_numbers: np.ufunc, of_expressions: Callable[..., Any]) -> Builtin:
    def function(arguments: list[Value], keywords: dict[str, Value]) -> Value:
        if not arguments or keywords or (len(arguments) == 1 and 0 in arguments[0].shape):
            raise ModelError("this function takes several values, or one array that is not empty")
        common_shape(arguments)
        if any(isinstance(value, Expression) for value in arguments):
            if len(arguments) == 1 and arguments[0].size > limits.LOOP_STEPS:
                raise ModelError(f"this compares more than the limit of {limits.LOOP_STEPS:,} expressions")
            return as_value(of_expressions(*arguments))
        if len(arguments) == 1:
            return as_value(of_numbers.reduce(np.asarray(arguments[0]), axis=None))
        return as_value(reduce(of_numbers, arguments))

    return function


def _length(arguments: list[Value], keywords: dict[str, Value]) -> Value:
    shape = _only(arguments, keywords).shape
    if not shape:
        raise ModelError("a single value has no length")
    return as_value(shape[0])


FUNCTIONS: dict[str, Builtin] = {
    "sum": _reduction("sum"),
    "prod": _reduction("prod"),
    "sqrt": _elementwise(np.sqrt, model.sqrt),
    "exp": _elementwise(np.exp, model.exp),
    "log": _elementwise(np.log, model.log),
    "abs": _elementwise(np.abs, abs),
    "max": _extreme(np.maximum, model.maximum),
    "min": _extreme(np.minimum, model.minimum),
    "len": _length,
}
ALIASES = {"∑": "sum", "∏": "prod", "√": "sqrt", "ln": "log", "maximum": "max", "minimum": "min"}
