"""NumPy's functions that combine the elements of an expression, built from its operators."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ucgp.algebra.segments import starts_of
from ucgp.algebra.terms import check_size
from ucgp.errors import ModelError
from ucgp.expressions.checks import numbers
from ucgp.expressions.expression import Axis, Expression, Operand, as_expression, stack
from ucgp.expressions.functions import maximum, minimum
from ucgp.expressions.matrices import matrix_product
from ucgp.expressions.protocols import Unsupported


def total(a: Operand, axis: Axis = None, *, keepdims: bool = False) -> Expression:
    return as_expression(a).sum(axis, keepdims=keepdims)


def product(a: Operand, axis: Axis = None, *, keepdims: bool = False) -> Expression:
    return as_expression(a).prod(axis, keepdims=keepdims)


def mean(a: Operand, axis: Axis = None, *, keepdims: bool = False) -> Expression:
    value = as_expression(a)
    sums = value.sum(axis, keepdims=keepdims)
    if sums.size and not value.size:
        raise ModelError("an empty expression has no mean")
    return sums / (value.size // sums.size) if sums.size else sums


def average(
    a: Operand, axis: int | None = None, weights: Operand | None = None, *, keepdims: bool = False
) -> Expression:
    if weights is None:
        return mean(a, axis, keepdims=keepdims)
    value, shares = as_expression(a), as_expression(weights)
    if shares.shape != value.shape:
        if axis is None or shares.shape != (value.shape[axis],):
            raise ModelError(f"weights of shape {shares.shape} do not fit {value.shape} with axis={axis}")
        shares = shares.reshape(-1, *[1] * (value.ndim - 1 - axis % value.ndim))
    shares = Expression(shares._spread(value.shape), value.shape, shares._symbols)
    return (value * shares).sum(axis, keepdims=keepdims) / shares.sum(axis, keepdims=keepdims)


def greatest(a: Operand, axis: Axis = None, *, keepdims: bool = False) -> Expression:
    return _extreme(maximum, as_expression(a), axis, keepdims)


def least(a: Operand, axis: Axis = None, *, keepdims: bool = False) -> Expression:
    return _extreme(minimum, as_expression(a), axis, keepdims)


def _extreme(
    function: Callable[..., Expression], value: Expression, axis: Axis, keepdims: bool
) -> Expression:
    terms, shape, length = value._runs(axis, keepdims)
    slices = [
        Expression(terms.take(np.arange(k, terms.size, length)), shape, value._symbols) for k in range(length)
    ]
    return slices[0] if length == 1 else function(*slices)


def cumsum(a: Operand, axis: int | None = None) -> Expression:
    value, axis = _along(a, axis)
    places = np.moveaxis(value._places(), axis, -1)
    length = places.shape[-1]
    check_size(value.size * (length + 1) / 2)
    lengths = np.broadcast_to(np.arange(1, length + 1), places.shape).ravel()
    terms = value._terms.take(places[..., np.tril_indices(length if value.size else 0)[1]].ravel())
    sums = Expression(
        terms.with_starts(terms.starts[starts_of(lengths)]), value._shape_of(places), value._symbols
    )
    return sums._rearranged(np.moveaxis(sums._places(), -1, axis))


def cumprod(a: Operand, axis: int | None = None) -> Expression:
    value, axis = _along(a, axis)
    places = np.moveaxis(value._places(), axis, 0)
    check_size(value.size, len(value._terms.atoms) * (len(places) + 1) / 2)
    products: list[Expression] = []
    terms = 0
    for factor in map(value._rearranged, places):
        products.append(products[-1] * factor if products else factor)
        check_size(terms := terms + products[-1]._terms.n_terms)
    return stack(products, axis) if products else value


def _along(a: Operand, axis: int | None) -> tuple[Expression, int]:
    value = as_expression(a)
    if axis is None:
        return value.reshape(-1), 0
    return value if value.ndim else value.reshape(1), axis


def diff(a: Expression, n: int = 1, axis: int = -1) -> Expression:
    if n < 0:
        raise ModelError(f"the order of a difference must not be negative, not {n}")
    for _ in range(min(n, a.shape[axis])):
        places = a._places()
        a = a._rearranged(np.delete(places, 0, axis)) - a._rearranged(np.delete(places, -1, axis))
    return a


def trace(a: Expression, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Expression:
    return a._rearranged(a._places().diagonal(offset, axis1, axis2)).sum(-1)


def dot(a: Any, b: Any) -> Expression:
    left, right = (each if isinstance(each, np.ndarray) else as_expression(each) for each in (a, b))
    if not (left.ndim and right.ndim):
        return as_expression(left) * as_expression(right)
    if right.ndim > 2:
        raise Unsupported("dot takes at most a matrix on its right; use @")
    return matrix_product(left, right)


def inner(a: Operand, b: Operand) -> Expression:
    return dot(a, as_expression(b).T)


def outer(a: Operand, b: Operand) -> Expression:
    return as_expression(a).reshape(-1)[:, None] * as_expression(b).reshape(-1)


def norm(x: Expression, ord: Any = None, axis: Axis = None, keepdims: bool = False) -> Expression:
    axes = tuple(range(x.ndim)) if axis is None else axis if isinstance(axis, tuple) else (axis,)
    if ord is None or (ord == "fro" and len(axes) == 2):
        return (x**2).sum(axis, keepdims=keepdims) ** 0.5
    power = float(numbers(ord, "the order of a norm", infinite=True)) if ord != "nuc" else math.nan
    if len(axes) == 1 and power == math.inf:
        return greatest(abs(x), axes, keepdims=keepdims)
    if len(axes) == 1 and power > 0:
        return ((abs(x) if power % 2 else x) ** power).sum(axes, keepdims=keepdims) ** (1 / power)
    if len(axes) == 2 and power in (1, math.inf):
        return greatest(abs(x).sum(axes[power != 1], keepdims=True), axes, keepdims=keepdims)
    raise Unsupported(
        f"the norm of order {ord!r} takes no expressions; a vector's may be any order above 0, "
        "and a matrix's 'fro', 1 or inf"
    )
