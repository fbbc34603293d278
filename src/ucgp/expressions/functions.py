"""Functions of expressions, and the chance constraint."""

from collections.abc import Callable

from ucgp.algebra.operations import Extreme, Maximum, Minimum
from ucgp.algebra.symbols import CONTENT
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.expressions.checks import common_shape, level_values
from ucgp.expressions.expression import (
    Constraint,
    Expression,
    Operand,
    aligned,
    as_expression,
    computed,
)
from ucgp.expressions.indexes import ordered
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
        what = f"the level of {rule}"
        level = as_expression(level_values(ordered(level, rule.shape, what), what))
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
