"""Decision variables and parameters."""

import operator
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Decision, Input, Shape, Symbol, element_name
from ucgp.algebra.terms import check_size
from ucgp.errors import ModelError
from ucgp.expressions.checks import checked_name, fitted, numbers
from ucgp.expressions.expression import Expression


def expression_of(symbol: Symbol) -> Expression:
    return Expression(symbol.terms(), symbol.shape, {symbol.first: symbol})


def plain(values: Floats, shape: Shape) -> Any:
    """A float for a scalar, else an array of its own."""
    return values.reshape(shape).copy() if shape else float(values.flat[0])


class Variable(Expression):
    """A positive decision variable, or an array of them. A lower bound of 0 lets it be exactly zero."""

    def __init__(
        self,
        name: str,
        shape: int | Iterable[int] = (),
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ):
        self.name = checked_name(name, "a variable")
        shape = _checked_shape(name, shape)
        low, high = _bound(name, "lower", lower, 0.0, shape), _bound(name, "upper", upper, np.inf, shape)
        if (wrong := (low < 0) | (low > high) | (high == 0) | np.isinf(low)).any():
            at = int(wrong.argmax())
            raise ModelError(
                f"variable {element_name(name, shape, at)} has the bounds [{low[at]:g}, {high[at]:g}]; "
                "variables are positive, so they need 0 <= lower <= upper, and an upper bound above 0"
            )
        self._symbol = Decision(name, shape, low, high, (low == 0) & (lower is not None)).numbered()
        super().__init__(self._symbol.terms(), shape, {self._symbol.first: self._symbol})

    @property
    def lower(self) -> Any:
        return plain(self._symbol.lower, self.shape)

    @property
    def upper(self) -> Any:
        return plain(self._symbol.upper, self.shape)


def variable_of(symbol: Decision) -> Variable:
    variable = Variable.__new__(Variable)
    variable.__dict__.update(vars(expression_of(symbol)), name=symbol.name, _symbol=symbol)
    return variable


def variables(
    names: str | Iterable[str],
    shape: int | Iterable[int] = (),
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
) -> tuple[Variable, ...]:
    """A variable for each name; names in one string are parted by spaces or commas."""
    listed = names.replace(",", " ").split() if isinstance(names, str) else names
    return tuple(Variable(name, shape, lower, upper) for name in listed)


class Parameter(Expression):
    """A named number, or array of numbers, that a solve or a sweep may set anew."""

    def __init__(self, name: str, value: ArrayLike):
        self.name = checked_name(name, "a parameter")
        self._symbol = Input(name, numbers(value, f"parameter {name}")).numbered()
        super().__init__(self._symbol.terms(), self._symbol.shape, {self._symbol.first: self._symbol})

    @property
    def value(self) -> Any:
        return plain(self._symbol.value, self.shape)


def _checked_shape(name: str, shape: Any) -> Shape:
    try:
        lengths = tuple(map(operator.index, shape if isinstance(shape, Iterable) else (shape,)))
    except TypeError:
        lengths = (-1,)
    if any(length < 0 for length in lengths) or len(lengths) > 32:
        hint = "; a fixed value is a Parameter, and units are not kept" * isinstance(shape, float | str)
        raise ModelError(f"variable {name} cannot have the shape {shape!r}{hint}")
    size = 1
    for length in lengths:
        size *= max(length, 1)
    check_size(size)
    return lengths


def _bound(name: str, side: str, bound: ArrayLike | None, default: float, shape: Shape) -> Floats:
    what = f"the {side} bound of {name}"
    if isinstance(bound, Expression):
        raise ModelError(f"{what} must be a number; write a bound that holds an expression as a constraint")
    return fitted(np.array(default) if bound is None else numbers(bound, what, infinite=True), shape, what)
