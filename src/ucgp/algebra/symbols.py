"""What atoms stand for. A symbol is a block of consecutive atoms: variables, inputs or function values."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ucgp._core.algebra.numbering import Numbered
from ucgp._core.algebra.numbering import with_sources as with_sources
from ucgp._core.algebra.symbols import SymbolTable as SymbolTable
from ucgp._core.tape.queries import apply_function
from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.labels import Shape as Shape
from ucgp.algebra.labels import element_name as element_name
from ucgp.algebra.segments import Array, Flags, Floats, Ints
from ucgp.algebra.terms import Terms
from ucgp.algebra.units import Unit
from ucgp.program.domains import Domain

# A symbol's traits, as the tape has them. One without CONTENT is a number once the inputs are known.
DECISION = 1  # depends on decision variables
UNCERTAIN = 2  # depends on uncertain or random variables
CONTENT = DECISION | UNCERTAIN
FUNCTION = 4  # is a function of other atoms
SIGNED = 8  # may be negative
EXPONENT = 16  # is a power that has to be written out once its exponent is known
RANDOM = 32  # depends on random variables
BRACKET = 64  # is a sum in brackets, which may be multiplied out

# By a symbol's first atom: elements x points, with one column where all points agree.
Values: TypeAlias = dict[int, Floats]


def point_count(given: Values) -> int:
    return max((block.shape[1] for block in given.values()), default=1)


def at(given: Values, points: int | Ints | slice) -> Values:
    """The values at one point, or at some."""
    chosen = slice(points, points + 1) if isinstance(points, int) else points
    return {source: block if block.shape[1] == 1 else block[:, chosen] for source, block in given.items()}


class Symbol(Numbered):
    """Gets its atoms from `numbered`, in an expression, or from `SymbolTable.add`, while compiling."""

    traits = 0
    first = -1
    sources: tuple[Symbol, ...] = ()  # those that it was written over
    anonymous = False  # whether its name was made up, and so may be another's too
    units: Unit | None = (
        None  # those of its atoms; a function's atoms are in SI units, and only shown in these
    )
    description = ""  # the label that the user gave it
    part = ""
    is_described = False  # whether it has any of those three
    has_part_rows = False  # whether its part has constraints

    def label(self, index: int) -> str:
        return element_name(self.name, self.shape, index)


def _no_bounds(size: int) -> tuple[Floats, Floats, Flags]:
    arrays = np.zeros(size), np.full(size, np.inf), np.zeros(size, bool)
    for array in arrays:
        array.flags.writeable = False
    return arrays


_NO_BOUNDS = _no_bounds(1)


class Decision(Symbol):
    """Positive decision variables. The bounds are those at the parameters' own values."""

    traits = DECISION
    domain: Domain | None = None  # for those of `algebra.domains`
    may_be_zero = False  # whether any element may
    is_bounded = False  # whether any bound was given
    lower_source: Pick | None = None  # where a bound holds parameters
    upper_source: Pick | None = None

    def __init__(self, name: str, shape: Shape):
        super().__init__(name, shape)
        self.lower, self.upper, self.zero_allowed = _NO_BOUNDS if self.size == 1 else _no_bounds(self.size)

    def allow_zero(self, elements: Flags | bool) -> None:
        self.zero_allowed = np.zeros(self.size, bool) | elements
        self.may_be_zero = bool(self.zero_allowed.any())

    def find_zeros(self) -> None:
        """From its lower bounds."""
        self.allow_zero(self.lower == 0)

    def wrong_bounds(self, may_cross: bool = False) -> str | None:
        low, high = self.lower, self.upper
        wrong = (low < 0) | (high <= 0) | np.isinf(low) | ((low > high) & (not may_cross))
        if not wrong.any():
            return None
        at = int(wrong.argmax())
        return (
            f"variable {self.label(at)} has the bounds [{low[at]:g}, {high[at]:g}]; "
            "variables are positive, so they need 0 <= lower <= upper, and an upper bound above 0"
            + '; for either sign, give it the domain "real"'
            * bool(min(low[at], high[at]) < 0)
        )


class Input(Symbol):
    """Numbers that each solve may set anew."""

    def __init__(self, name: str, value: Floats, shape: Shape | None = None):
        self.name, self.shape, self.size = name, shape or value.shape, value.size
        self.value = value.reshape(-1, 1) if value.ndim else value[None, None]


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
        self.name, self.shape, self.size = name, (size,), size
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
