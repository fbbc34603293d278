"""Functions of expressions, and the chance constraint."""

from collections.abc import Callable

from ucgp.errors import ModelError
from ucgp.model.algebra import Algebra
from ucgp.model.checks import common_shape, level_values
from ucgp.model.expression import UFUNCS, Constraint, Expression, Operand, aligned, as_expression
from ucgp.transforms.functions import Extreme, Maximum, Minimum
from ucgp.transforms.symbols import CONTENT
from ucgp.transforms.terms import Terms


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
    algebra = Algebra(argument._symbols)
    return Expression(function(algebra, argument._terms), argument.shape, algebra.symbols)


def _extreme(kind: type[Extreme], values: tuple[Operand, ...]) -> Expression:
    if len(values) == 1:
        values = tuple(as_expression(values[0]).reshape(-1))
    if not values:
        raise ModelError(f"{kind.__name__.lower()} needs at least one expression")
    operands, shape, symbols = aligned(*values)
    algebra = Algebra(symbols)
    return Expression(
        algebra.extreme(kind, operands) if len(values) > 1 else operands[0], shape, algebra.symbols
    )


UFUNCS.update(sqrt=sqrt, exp=exp, log=log, maximum=maximum, minimum=minimum)
