"""The table of NumPy's functions that take expressions."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ucgp.expressions import aggregates, rearranging
from ucgp.expressions.expression import Expression, Operand, as_expression, as_limit
from ucgp.expressions.functions import exp, log, maximum, minimum, sqrt
from ucgp.expressions.matrices import matrix_product
from ucgp.expressions.protocols import EQUIVALENTS


def _clip(
    a: Operand, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Expression:
    value = as_expression(a)
    for function, ends, endless in ((maximum, (a_min, min), -math.inf), (minimum, (a_max, max), math.inf)):
        for end in ends:
            if end is not None and not (isinstance(end, float) and end == endless):
                value = function(value, end)
    return value


def _unary(function: Callable[[Expression], Any]) -> Callable[..., Any]:
    return lambda value: function(value)  # without the keywords of a ufunc


def _binary(function: Callable[[Expression, Expression], Any]) -> Callable[..., Any]:
    convert = as_limit if function in (operator.le, operator.ge) else as_expression
    return lambda left, right: function(convert(left), convert(right))


def _for_all_pairs(function: Callable[[Expression, Expression], Any], a: Operand, b: Operand) -> Any:
    left, right = as_expression(a), as_expression(b)
    return function(left.reshape(left.shape + (1,) * right.ndim), right)


def _first_axis_by_default(function: Callable[..., Any]) -> Callable[..., Any]:
    """As in the methods of a ufunc, which also pass on a dtype of None."""

    def method(value: Expression, axis: Any = 0, dtype: None = None, **options: Any) -> Any:
        if dtype is not None:
            raise TypeError
        return function(value, axis, **options)

    return method


_UNARY: dict[np.ufunc, Callable[[Expression], Any]] = {
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.conjugate: operator.pos,
    np.absolute: abs,
    np.fabs: abs,
    np.square: lambda value: value**2,
    np.reciprocal: lambda value: value**-1,
    np.sqrt: sqrt,
    np.exp: exp,
    np.exp2: lambda value: exp(value * math.log(2)),
    np.expm1: lambda value: exp(value) - 1,
    np.log: log,
    np.log2: lambda value: log(value) / math.log(2),
    np.log10: lambda value: log(value) / math.log(10),
    np.log1p: lambda value: log(1 + value),
}
_BINARY: dict[np.ufunc, Callable[[Expression, Expression], Any]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.float_power: operator.pow,
    np.hypot: lambda left, right: sqrt(left**2 + right**2),
    np.maximum: maximum,
    np.minimum: minimum,
    np.fmax: maximum,
    np.fmin: minimum,
    np.less_equal: operator.le,
    np.greater_equal: operator.ge,
    np.equal: operator.eq,
    np.less: operator.lt,
    np.greater: operator.gt,
}
_ALONG_AN_AXIS = {
    (np.add, "reduce"): aggregates.total,
    (np.multiply, "reduce"): aggregates.product,
    (np.maximum, "reduce"): aggregates.greatest,
    (np.minimum, "reduce"): aggregates.least,
    (np.add, "accumulate"): aggregates.cumsum,
    (np.multiply, "accumulate"): aggregates.cumprod,
}
_MOVING_ONE = (
    *(np.reshape, np.ravel, np.squeeze, np.expand_dims, np.broadcast_to),
    *(np.transpose, np.swapaxes, np.moveaxis, np.flip, np.fliplr, np.flipud, np.roll, np.copy),
    *(np.take, np.take_along_axis, np.delete, np.diagonal, np.tril, np.triu),
    *(np.split, np.array_split, np.hsplit, np.vsplit),
)
_JOINING = (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack)
_OTHERS: dict[Any, Callable[..., Any]] = {
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a, axis=None: a.size if axis is None else a.shape[axis],
    np.sum: aggregates.total,
    np.prod: aggregates.product,
    np.mean: aggregates.mean,
    np.average: aggregates.average,
    np.max: aggregates.greatest,
    np.amax: aggregates.greatest,
    np.min: aggregates.least,
    np.amin: aggregates.least,
    np.cumsum: aggregates.cumsum,
    np.cumprod: aggregates.cumprod,
    np.diff: aggregates.diff,
    np.trace: aggregates.trace,
    np.matmul: matrix_product,
    np.dot: aggregates.dot,
    np.inner: aggregates.inner,
    np.outer: aggregates.outer,
    np.linalg.norm: aggregates.norm,
    np.clip: _clip,
    np.atleast_1d: lambda a: a if a.ndim else a.reshape(1),
    np.atleast_2d: lambda a: a if a.ndim > 1 else a.reshape(1, a.size),
    np.append: rearranging.append,
    np.where: rearranging.where,
    np.tile: rearranging.tile,
    np.repeat: rearranging.repeat,
    np.diag: rearranging.diag,
}


def register() -> None:
    EQUIVALENTS.update(_OTHERS)
    EQUIVALENTS.update((ufunc, _unary(function)) for ufunc, function in _UNARY.items())
    for ufunc, binary in _BINARY.items():
        EQUIVALENTS[ufunc], EQUIVALENTS[ufunc, "outer"] = _binary(binary), partial(_for_all_pairs, binary)
    EQUIVALENTS.update((key, _first_axis_by_default(function)) for key, function in _ALONG_AN_AXIS.items())
    EQUIVALENTS.update((function, rearranging.of_one(function)) for function in _MOVING_ONE)
    EQUIVALENTS.update((function, rearranging.of_several(function)) for function in _JOINING)
