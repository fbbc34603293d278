"""The functions that an expression may hold. Each rises with every argument, but for `Power`."""

from functools import reduce

import numpy as np

from ucgp.algebra.segments import Array, Ints
from ucgp.algebra.symbols import CONTENT, SIGNED, Function
from ucgp.algebra.terms import Terms


class Operation(Function):
    """A function whose arguments are all sums of terms."""

    def operands(self, elements: Ints) -> list[Terms]:
        return [argument.take(elements) for argument in self.arguments if isinstance(argument, Terms)]

    def label(self, index: int) -> str:
        return self.name

    def _checked(self, values: Array) -> Array:
        """Directions were found on the promise that the value is not negative."""
        return values if self.traits & SIGNED else np.where(values.real >= 0, values, np.nan)


class Whole(Operation):
    """A sum taken as one atom, so that it can be raised to any power."""

    def compute(self, *arguments: Array) -> Array:
        return self._checked(arguments[0])

    def complaint(self, index: int, arguments: list[float]) -> str:
        if not np.isfinite(arguments[0]):
            return f"{self.name} has no finite value"
        return f"{self.name} must be positive as a divisor or under a power, but is {arguments[0]:g}"


class Variance(Whole):
    """A sum that is never negative, whatever the signs of its terms."""

    def compute(self, *arguments: Array) -> Array:
        return np.where(arguments[0].real < 0, 0.0, arguments[0])


class Extreme(Operation):
    """The greatest argument where `side` is 1, the least where it is -1."""

    side = 1

    def compute(self, *arguments: Array) -> Array:
        return self._checked(reduce(self._better, arguments))

    def _better(self, first: Array, second: Array) -> Array:
        return np.where(self.side * (first - second).real >= 0, first, second)

    def complaint(self, index: int, arguments: list[float]) -> str:
        return f"{self.name} was written with positive arguments, and these values make it negative"


class Maximum(Extreme):
    side = 1


class Minimum(Extreme):
    side = -1


class Exp(Operation):
    def compute(self, *arguments: Array) -> Array:
        return np.asarray(np.exp(arguments[0]))


class Log(Operation):
    """Where it is not a plain number, its argument is one term."""

    def compute(self, *arguments: Array) -> Array:
        return np.asarray(np.log(arguments[0]))


class Power(Operation):
    """A base to an exponent made of parameters. Where it is not a plain number, the base is one term."""

    def compute(self, *arguments: Array) -> Array:
        base, exponent = arguments
        if self.traits & CONTENT or not np.iscomplexobj(base):
            return np.asarray(base**exponent)
        # A negative base has a derivative too, where its exponent is whole.
        sign = np.where(base.real < 0, -1.0, 1.0)
        return np.asarray((sign * base) ** exponent * sign**exponent.real)
