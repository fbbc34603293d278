"""The functions that an expression may hold. Each rises with every argument, but for `Power`."""

from collections.abc import Sequence

import numpy as np

from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import BRACKET, CONTENT, DECISION, FUNCTION, Function, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import sum_text

_ARGUMENTS_SHOWN = 8
_NAME_LENGTH = 80  # characters, so that a message fits a line or two
STEEP_POWER = 8  # a power from which a parameter of ordinary size can leave the range of floating point
FAR_LOGARITHM = 100 * np.log(10)  # the logarithm of a coefficient that leaves no room for further factors


class Operation(Function):
    """A function whose arguments are all sums of terms."""

    spelling = "({})"

    @classmethod
    def text(cls, arguments: Sequence[Terms], table: SymbolTable, element: int) -> str:
        parts = [sum_text(argument, table, element) for argument in arguments[:_ARGUMENTS_SHOWN]]
        text = cls.spelling.format(*parts) if cls is Power else cls.spelling.format(", ".join(parts))
        return text if len(text) <= _NAME_LENGTH else text[: _NAME_LENGTH - 4] + "...)"

    def operands(self, elements: Ints) -> list[Terms]:
        return [argument.take(elements) for argument in self.arguments if isinstance(argument, Terms)]

    def label(self, index: int) -> str:
        return self.name


class Bracket(Operation):
    """A sum in a product or under a whole power, or a term under a steep one. It may have either sign."""

    traits = FUNCTION | BRACKET
    opcode = OPCODES["copy"]
    may_be_negative: Flags  # by element, at the parameters' own values

    def label(self, index: int) -> str:
        if not index:
            return self.name
        return (
            self.text(self.operands(np.array([index])), SymbolTable(self.sources), 0)
            if self.sources
            else self.name
        )


def needs_brackets(table: SymbolTable, bases: Terms, exponents: Floats) -> Flags:
    """For bases of one term each: those with variables, whose numbers alone could overflow or underflow."""
    far, filled = np.zeros(bases.size, bool), bases.counts() > 0
    far[filled] = abs(np.log(abs(bases.coefficients)) * exponents[filled]) > FAR_LOGARITHM
    far |= (abs(exponents) >= STEEP_POWER) & bases.elements_with(~table.having(bases.atoms, CONTENT))
    return far & bases.elements_with(table.having(bases.atoms, DECISION))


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
    side, opcode, spelling = 1, OPCODES["maximum"], "maximum({})"


class Minimum(Extreme):
    side, opcode, spelling = -1, OPCODES["minimum"], "minimum({})"


class Exp(Operation):
    opcode, spelling = OPCODES["exp"], "exp({})"


class Log(Operation):
    """Where it is not a plain number, its argument is one term."""

    opcode, spelling = OPCODES["log"], "log({})"


class Power(Operation):
    """A base to an exponent made of parameters. Where it is not a plain number, the base is one term."""

    opcode, spelling = OPCODES["power"], "{}^({})"
