"""Functions of expressions, and the chance constraint."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter

import numpy as np

from ucgp.algebra.operations import Extreme, Maximum, Minimum
from ucgp.algebra.segments import Ints
from ucgp.algebra.symbols import CONTENT
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.expressions.checks import common_shape, level_values
from ucgp.expressions.expression import (
    ARRAY_FUNCTIONS,
    UFUNCS,
    Axis,
    Constraint,
    Expression,
    Operand,
    aligned,
    as_expression,
    computed,
    stack,
    symbols_of,
)
from ucgp.expressions.powers import Algebra


def sqrt(value: Operand) -> Expression:
    return as_expression(value) ** 0.5


def exp(value: Operand) -> Expression:
    return _applied(Algebra.exp, value)


def log(value: Operand) -> Expression:
    """The natural logarithm."""
    return _applied(Algebra.log, value)


def maximum(*values: Operand) -> Expression:
    """The greatest of several expressions, element by element, or of the elements of a single one."""
    return _extreme(Maximum, values)


def minimum(*values: Operand) -> Expression:
    """The least of several expressions, element by element, or of the elements of a single one."""
    return _extreme(Minimum, values)


def chance(rule: Constraint, level: Operand) -> Constraint:
    """The constraint with a level of its own: a number, an array, or an expression of parameters."""
    if not isinstance(rule, Constraint):
        raise ModelError(f"chance takes a constraint such as a*x <= 1, not {rule!r}")
    if not isinstance(level, Expression):
        level = as_expression(level_values(level, f"the level of {rule}"))
    if any(symbol.traits & CONTENT for symbol in level._symbols.values()):
        raise ModelError(f"the level of {rule} may hold only numbers and parameters, not {level}")
    if common_shape(rule.shape, level.shape) != rule.shape:
        raise ModelError(f"the level of {rule} has shape {level.shape}, which does not fit {rule.shape}")
    return Constraint(rule.left, rule.relation, rule.right, level)


def _applied(function: Callable[[Algebra, Terms], Terms], value: Operand) -> Expression:
    argument = as_expression(value)
    return computed(function, (argument._terms,), argument.shape, argument._symbols)


def _extreme(kind: type[Extreme], values: tuple[Operand, ...]) -> Expression:
    if len(values) == 1:
        values = tuple(as_expression(values[0]).reshape(-1))
    if not values:
        raise ModelError(f"{kind.__name__.lower()} needs at least one expression")
    operands, shape, symbols = aligned(*values)
    if len(values) == 1:
        return Expression(operands[0], shape, symbols)
    return computed(Algebra.extreme, (kind, operands), shape, symbols)


def _extreme_along(kind: type[Extreme], value: Expression, axis: int | None = None) -> Expression:
    if axis is None:
        return _extreme(kind, (value,))
    slices = tuple(value._rearranged(places) for places in np.moveaxis(value._places(), axis, 0))
    return slices[0] if len(slices) == 1 else _extreme(kind, slices)


def _mean(value: Expression, axis: Axis = None) -> Expression:
    total = value.sum(axis)
    return total * total.size / value.size


def _dot(left: Operand, right: Operand) -> Expression:
    left, right = as_expression(left), as_expression(right)
    if right.ndim > 2:
        raise ModelError("dot takes at most a matrix on its right; use @")
    return left @ right if left.ndim and right.ndim else left * right


def _joined(
    join: Callable[..., Ints], items: Sequence[Operand], *arguments: int, **options: int
) -> Expression:
    """NumPy joins the elements' places, and the sums follow them."""
    parts = [as_expression(item) for item in items]
    starts = np.cumsum([0, *(part.size for part in parts)])
    places = [part._places() + start for part, start in zip(parts, starts, strict=False)]
    flat = Expression(Terms.joined([part._terms for part in parts]), (int(starts[-1]),), symbols_of(parts))
    try:
        return flat._rearranged(join(places, *arguments, **options))
    except ValueError as error:
        raise ModelError(f"cannot join these expressions: {error}") from None


UFUNCS.update(sqrt=sqrt, exp=exp, log=log, maximum=maximum, minimum=minimum)
ARRAY_FUNCTIONS.update(
    {name: attrgetter(name) for name in ("shape", "ndim", "size")},
    sum=Expression.sum,
    prod=Expression.prod,
    mean=_mean,
    max=partial(_extreme_along, Maximum),
    min=partial(_extreme_along, Minimum),
    dot=_dot,
    reshape=Expression.reshape,
    ravel=lambda value: value.reshape(-1),
    transpose=attrgetter("T"),
    stack=stack,
    **{join.__name__: partial(_joined, join) for join in (np.concatenate, np.hstack, np.vstack)},
)
