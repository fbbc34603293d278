"""The functions that an expression may hold. Each rises with every argument, but for `Power`."""

import numpy as np

from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.segments import Ints
from ucgp.algebra.symbols import Function
from ucgp.algebra.terms import Terms


class Operation(Function):
    """A function whose arguments are all sums of terms."""

    def operands(self, elements: Ints) -> list[Terms]:
        return [argument.take(elements) for argument in self.arguments if isinstance(argument, Terms)]

    def label(self, index: int) -> str:
        return self.name


class Whole(Operation):
    """A sum taken as one atom, so that it can be raised to any power."""

    opcode = OPCODES["copy"]

    def complaint(self, index: int, arguments: list[float]) -> str:
        if not np.isfinite(arguments[0]):
            return f"{self.name} has no finite value"
        return f"{self.name} must be positive as a divisor or under a power, but is {arguments[0]:g}"


class Variance(Whole):
    """A sum that is never negative, whatever the signs of its terms."""

    opcode = OPCODES["positive_part"]


class Extreme(Operation):
    """The greatest argument where `side` is 1, the least where it is -1."""

    side = 1

    def complaint(self, index: int, arguments: list[float]) -> str:
        return f"{self.name} was written with positive arguments, and these values make it negative"


class Maximum(Extreme):
    side, opcode = 1, OPCODES["maximum"]


class Minimum(Extreme):
    side, opcode = -1, OPCODES["minimum"]


class Exp(Operation):
    opcode = OPCODES["exp"]


class Log(Operation):
    """Where it is not a plain number, its argument is one term."""

    opcode = OPCODES["log"]


class Power(Operation):
    """A base to an exponent made of parameters. Where it is not a plain number, the base is one term."""

    opcode = OPCODES["power"]
