"""The functions that an expression may call."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np

from ucgp.errors import ModelError
from ucgp.expressions import functions as model
from ucgp.expressions.expression import Expression
from ucgp.files import limits
from ucgp.files.language.values import (
    Value,
    as_value,
    check_pieces,
    check_size,
    common_shape,
    computed,
    fixed,
    one_whole,
    pieces,
)

Builtin: TypeAlias = Callable[[list[Value], dict[str, Value]], Value]

_REDUCING = {"axis", "keepdims"}


def _only(arguments: list[Value], keywords: dict[str, Value]) -> Value:
    if len(arguments) != 1 or keywords:
        raise ModelError("this function takes one argument")
    return arguments[0]


def _elementwise(ufunc: np.ufunc) -> Builtin:
    return lambda arguments, keywords: computed(ufunc, _only(arguments, keywords))


def _axis(value: Value, keywords: dict[str, Value]) -> int | None:
    axis = one_whole(keywords["axis"], "an axis") if "axis" in keywords else None
    if axis is not None and not -len(value.shape) <= axis < len(value.shape):
        raise ModelError(f"an array of shape {value.shape} has no axis {axis}")
    return axis


def _reduced(function: Callable[..., Any], value: Value, keywords: dict[str, Value]) -> Value:
    keepdims = "keepdims" in keywords and bool(one_whole(keywords["keepdims"], "keepdims"))
    return computed(partial(function, axis=_axis(value, keywords), keepdims=keepdims), value)


def _reduction(function: Callable[..., Any]) -> Builtin:
    def reduction(arguments: list[Value], keywords: dict[str, Value]) -> Value:
        if len(arguments) != 1 or keywords.keys() - _REDUCING:
            raise ModelError(f"write {function.__name__}(array) or {function.__name__}(array, axis=0)")
        if function is np.mean and not arguments[0].size:
            raise ModelError("an empty array has no mean")
        return _reduced(function, arguments[0], keywords)

    return reduction


def _running(function: Callable[..., Any]) -> Builtin:
    """`cumsum`, `cumprod` or `diff`, along NumPy's default axis unless one is given."""

    def running(arguments: list[Value], keywords: dict[str, Value]) -> Value:
        if len(arguments) != 1 or not arguments[0].shape or keywords.keys() - {"axis"}:
            raise ModelError(f"write {function.__name__}(array) or {function.__name__}(array, axis=0)")
        value, axis = arguments[0], _axis(arguments[0], keywords)
        if isinstance(value, Expression) and function is not np.diff:
            check_pieces(pieces(value) * (value.size if axis is None else value.shape[axis]) // 2)
        return computed(function if axis is None else partial(function, axis=axis), value)

    return running


def _extreme(ufunc: np.ufunc, of_expressions: Callable[..., Any]) -> Builtin:
    def function(arguments: list[Value], keywords: dict[str, Value]) -> Value:
        is_one = len(arguments) == 1
        if (
            not arguments
            or (keywords.keys() - _REDUCING if is_one else keywords)
            or (is_one and 0 in arguments[0].shape)
        ):
            raise ModelError("this function takes several values, or one array that is not empty")
        if is_one:
            _check_comparisons(arguments[0])
            return _reduced(ufunc.reduce, arguments[0], keywords)
        common_shape(arguments)
        if any(isinstance(value, Expression) for value in arguments):
            return as_value(of_expressions(*arguments))
        return as_value(reduce(ufunc, arguments))

    return function


def _check_comparisons(value: Value) -> None:
    if isinstance(value, Expression) and value.size > limits.LOOP_STEPS:
        raise ModelError(f"this compares more than the limit of {limits.LOOP_STEPS:,} expressions")


def _norm(arguments: list[Value], keywords: dict[str, Value]) -> Value:
    orders = [*arguments[1:], *(keywords[key] for key in keywords.keys() - _REDUCING)]
    if not arguments or not arguments[0].shape or len(orders) > 1 or keywords.keys() - {"ord", *_REDUCING}:
        raise ModelError("write norm(array), norm(vector, 1) or norm(array, axis=0)")
    value, order = arguments[0], None
    if orders:
        if (order := fixed(orders[0], "the order of a norm")).shape or not order > 0:
            raise ModelError("the order of a norm must be one number above 0, or inf")
        if (len(value.shape) > 1 and "axis" not in keywords) or not value.size:
            raise ModelError("a norm with an order takes a vector that is not empty, or an array and an axis")
        if order == np.inf:
            _check_comparisons(value)
    return _reduced(partial(np.linalg.norm, ord=order and float(order)), value, keywords)


def _hypot(arguments: list[Value], keywords: dict[str, Value]) -> Value:
    if len(arguments) != 2 or keywords:
        raise ModelError("write hypot(a, b); for more sides, norm([a, b, c])")
    common_shape(arguments)
    return computed(np.hypot, *arguments)


def _outer(arguments: list[Value], keywords: dict[str, Value]) -> Value:
    if len(arguments) != 2 or keywords:
        raise ModelError("write outer(a, b)")
    check_size([value.size for value in arguments])
    return computed(np.outer, *arguments)


def _length(arguments: list[Value], keywords: dict[str, Value]) -> Value:
    shape = _only(arguments, keywords).shape
    if not shape:
        raise ModelError("a single value has no length")
    return as_value(shape[0])


FUNCTIONS: dict[str, Builtin] = {
    "sum": _reduction(np.sum),
    "prod": _reduction(np.prod),
    "sqrt": _elementwise(np.sqrt),
    "exp": _elementwise(np.exp),
    "log": _elementwise(np.log),
    "abs": _elementwise(np.abs),
    "max": _extreme(np.maximum, model.maximum),
    "min": _extreme(np.minimum, model.minimum),
    "len": _length,
}
# A file that gives one of these names to something of its own keeps that meaning.
YIELDING_FUNCTIONS: dict[str, Builtin] = {
    "mean": _reduction(np.mean),
    "amax": FUNCTIONS["max"],
    "amin": FUNCTIONS["min"],
    "cumsum": _running(np.cumsum),
    "cumprod": _running(np.cumprod),
    "diff": _running(np.diff),
    "norm": _norm,
    "hypot": _hypot,
    "outer": _outer,
    "log2": _elementwise(np.log2),
    "log10": _elementwise(np.log10),
    "log1p": _elementwise(np.log1p),
}
FUNCTIONS |= YIELDING_FUNCTIONS
ALIASES = {"∑": "sum", "∏": "prod", "√": "sqrt", "ln": "log", "maximum": "max", "minimum": "min"}
