"""GPkit's linked constants, which a Python function computes from the others, as expressions of those."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ucgp.expressions.expression import Expression, as_expression


class LinkArgument:
    """Stands for the constants in a call of a linked function, and notes which of them it asks for."""

    def __init__(self, constants: Any) -> None:
        self._constants = constants
        self._read: set[Any] = set()
        self._read_any = False

    def __getitem__(self, key: Any) -> Any:
        self._note(key)
        return self._constants[key]

    def __call__(self, key: Any) -> Any:
        self._note(key)
        return self._constants(key)

    def quantity(self, key: Any) -> Any:
        self._note(key)
        return self._constants.quantity(key)

    def __getattr__(self, name: str) -> Any:
        self._read_any = True
        return getattr(self._constants, name)

    def _note(self, key: Any) -> None:
        key = getattr(key, "key", key)
        if isinstance(key, str) or hasattr(key, "veckey"):
            self._read.add(key)
        else:
            self._read_any = True

    def has_read(self, key: Any) -> bool:
        return self._read_any or not self._read.isdisjoint((key, key.veckey, key.name, str(key)))


def traced(function: Callable[[Any], Any], keys: list[Any], inputs: Mapping[Any, Any]) -> list[Expression]:
    """The constants `keys`, in their own units, from a call of their function on expressions.

    It raises whatever the function does where it needs a number, as for a branch or a table.
    """
    import gpkit

    with gpkit.SignomialsEnabled():
        result = function(_TracedConstants(inputs))
    found = []
    for key in keys:
        value = _quantity(result)
        if key.idx and np.ndim(getattr(value, "magnitude", value)):
            value = _quantity((np.array(value) if isinstance(value, list | tuple) else value)[key.idx])
        if hasattr(value, "magnitude"):
            value = value.to(key.units or "dimensionless").magnitude
        found.append(as_expression(_untraced(np.asarray(value).item())))
    return found


class _TracedConstants:
    """Looks constants up as GPkit does: by variable, key or name, with a vector as an array."""

    def __init__(self, inputs: Mapping[Any, Any]) -> None:
        self._inputs = {key: _Traced(v) if isinstance(v, Expression) else v for key, v in inputs.items()}

    def __getitem__(self, wanted: Any) -> Any:
        key = self._key(wanted)
        if key in self._inputs:
            return self._inputs[key]
        elements = {each.idx: value for each, value in self._inputs.items() if each.veckey == key}
        return np.array([elements[index] for index in np.ndindex(key.shape)], object).reshape(key.shape)

    def quantity(self, wanted: Any) -> Any:
        from gpkit import ureg

        return ureg.Quantity(self[wanted], getattr(self._key(wanted).units, "units", "dimensionless"))

    __call__ = quantity

    def _key(self, wanted: Any) -> Any:
        if not isinstance(wanted, str):
            return getattr(wanted, "key", wanted)
        (key,) = {key.veckey or key for key in self._inputs if key.name == wanted}
        return key


def _quantity(value: Any) -> Any:
    """`gpkit.units` gives a monomial without variables, which holds a quantity."""
    return value.value if hasattr(value, "hmap") else value


def _untraced(value: Any) -> Any:
    return value.expression if isinstance(value, _Traced) else value


def _binary(operation: Callable[[Any, Any], Any]) -> Callable[["_Traced", Any], Any]:
    def method(self: "_Traced", other: Any) -> Any:
        other = _quantity(other)
        if hasattr(other, "magnitude"):
            return operation(type(other)(self, "dimensionless"), other)
        if isinstance(other, np.ndarray) and other.ndim:
            return operation(np.array(self, object), other)
        return _Traced(operation(self.expression, _untraced(other)))

    return method


def _both_ways(operation: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    return _binary(operation), _binary(lambda right, left: operation(left, right))


def _unary(operation: Callable[[Any], Any]) -> Callable[["_Traced"], "_Traced"]:
    return lambda self: _Traced(operation(self.expression))


class _Traced:
    """A scalar expression that, unlike an `Expression`, may be the magnitude of a quantity with units."""

    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __pow__, __rpow__ = _both_ways(operator.pow)
    __neg__ = _unary(operator.neg)
    sqrt, exp, log, log10 = map(_unary, (np.sqrt, np.exp, np.log, np.log10))  # NumPy calls them by name

    def __bool__(self) -> bool:
        raise TypeError("the function branches on a constant")

    def __eq__(self, other: object) -> bool:
        return bool(self)
