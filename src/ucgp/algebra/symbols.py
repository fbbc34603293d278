"""What atoms stand for. A symbol is a block of consecutive atoms: variables, inputs or function values."""

from __future__ import annotations

import copy
import math
import os
import threading
from collections.abc import Iterable
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ucgp._core.algebra.symbols import SymbolTable as SymbolTable
from ucgp._core.tape.queries import apply_function
from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.segments import Array, Flags, Floats, Ints
from ucgp.algebra.terms import Terms

# A symbol's traits, as the tape has them. One with neither of the first two is a number once the inputs are known.
DECISION = 1  # depends on decision variables
UNCERTAIN = 2  # depends on uncertain or random variables
CONTENT = DECISION | UNCERTAIN
FUNCTION = 4  # is a function of other atoms
SIGNED = 8  # may be negative
EXPONENT = 16  # is a power that has to be written out once its exponent is known
RANDOM = 32  # depends on random variables

Shape: TypeAlias = tuple[int, ...]
# By a symbol's first atom: elements x points, with one column where all points agree.
Values: TypeAlias = dict[int, Floats]


class _Numbering:
    """Hands out atoms from a random start, so that pickles from other processes keep theirs."""

    def restart(self) -> None:
        self.lock = threading.Lock()
        self.next = int.from_bytes(os.urandom(8)) >> 3

    def reserve(self, count: int) -> int:
        with self.lock:
            first = self.next
            self.next += max(count, 1)
        return first


_numbering = _Numbering()
_numbering.restart()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_numbering.restart)


def point_count(given: Values) -> int:
    return max((block.shape[1] for block in given.values()), default=1)


def at(given: Values, points: int | Ints | slice) -> Values:
    """The values at one point, or at some."""
    chosen = slice(points, points + 1) if isinstance(points, int) else points
    return {source: block if block.shape[1] == 1 else block[:, chosen] for source, block in given.items()}


def element_name(name: str, shape: Shape, index: int) -> str:
    """Such as `x` or `w[1,2]`."""
    return f"{name}[{','.join(map(str, np.unravel_index(index, shape)))}]" if shape else name


class Symbol:
    """Gets its atoms from `numbered`, in an expression, or from `SymbolTable.add`, while compiling."""

    traits = 0
    first = -1
    anonymous = False  # whether its name was made up, and so may be another's too

    def __init__(self, name: str, shape: Shape):
        self.name = name
        self.shape = shape
        self.size = math.prod(shape)

    def numbered(self) -> Self:
        self.first = _numbering.reserve(self.size)
        return self

    def atoms(self) -> Ints:
        return np.arange(self.first, self.first + self.size)

    def terms(self) -> Terms:
        return Terms.of_atoms(self.atoms())

    def label(self, index: int) -> str:
        return element_name(self.name, self.shape, index)


class Decision(Symbol):
    """Positive decision variables. The bounds are those at the parameters' own values."""

    traits = DECISION
    is_bounded = False  # whether any bound was given
    lower_source: Pick | None = None  # where a bound holds parameters
    upper_source: Pick | None = None
    bound_symbols: tuple[Symbol, ...] = ()  # all that those depend on

    def __init__(self, name: str, shape: Shape, lower: Floats, upper: Floats, zero_allowed: Flags):
        super().__init__(name, shape)
        self.lower = lower
        self.upper = upper
        self.zero_allowed = zero_allowed

    @property
    def may_be_zero(self) -> bool:
        return np.count_nonzero(self.zero_allowed) > 0

    def wrong_bounds(self, may_cross: bool = False) -> str | None:
        low, high = self.lower, self.upper
        wrong = (low < 0) | (high <= 0) | np.isinf(low) | ((low > high) & (not may_cross))
        if not wrong.any():
            return None
        at = int(wrong.argmax())
        return (
            f"variable {self.label(at)} has the bounds [{low[at]:g}, {high[at]:g}]; "
            "variables are positive, so they need 0 <= lower <= upper, and an upper bound above 0"
        )


class Input(Symbol):
    """Numbers that each solve may set anew."""

    def __init__(self, name: str, value: Floats):
        super().__init__(name, value.shape)
        self.value = value.reshape(-1, 1)


class Pick(NamedTuple):
    """Some elements of one symbol: a function's argument that needs no arithmetic."""

    symbol: Symbol
    elements: Ints

    def terms(self) -> Terms:
        return Terms.of_atoms(self.symbol.first + self.elements)


class Function(Symbol):
    """An elementwise function of its arguments: one instruction of the tape."""

    traits = FUNCTION
    opcode = OPCODES["callback"]  # which calls `compute`
    law_code = 0
    setting = 0.0

    def __init__(self, name: str, size: int, arguments: Iterable[Terms | Pick], traits: int = 0):
        super().__init__(name, (size,))
        self.arguments = tuple(arguments)
        self.traits |= traits

    def compute(self, *arguments: Array) -> Array:
        """Elements x points, not finite outside the domain. Complex arguments carry a callback's slopes."""
        return apply_function(self.opcode, self.law_code, arguments, self.traits, self.setting)

    def complaint(self, index: int, arguments: list[float]) -> str:
        """Why an element has no value."""
        return f"{self.name} has no finite value at {', '.join(f'{value:g}' for value in arguments)}"

    def over(self, arguments: list[Terms]) -> Self:
        """The same function of other arguments, which are free of uncertain variables."""
        twin = copy.copy(self)
        twin.arguments, twin.size, twin.shape = tuple(arguments), arguments[0].size, (arguments[0].size,)
        twin.traits &= ~(UNCERTAIN | RANDOM)
        return twin
