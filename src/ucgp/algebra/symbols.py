"""What atoms stand for. A symbol is a block of consecutive atoms: variables, inputs or function values."""

from __future__ import annotations

import copy
import math
import os
import threading
from collections.abc import Iterable
from typing import NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from ucgp.algebra.segments import Array, Flags, Floats, Ints, members
from ucgp.algebra.terms import Terms

# A symbol's traits. One with neither of the first two is a number once the inputs are known.
DECISION = 1  # depends on decision variables
UNCERTAIN = 2  # depends on uncertain or random variables
CONTENT = DECISION | UNCERTAIN
FUNCTION = 4  # is a function of other atoms
SIGNED = 8  # may be negative
EXPONENT = 16  # is a power that has to be written out once its exponent is known
RANDOM = 32  # depends on random variables

Shape: TypeAlias = tuple[int, ...]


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


def element_name(name: str, shape: Shape, index: int) -> str:
    """Such as `x` or `w[1,2]`."""
    return f"{name}[{','.join(map(str, np.unravel_index(index, shape)))}]" if shape else name


class Symbol:
    """Gets its atoms from `numbered`, in an expression, or from `Table.add`, while compiling."""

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
    """Positive decision variables."""

    traits = DECISION

    def __init__(self, name: str, shape: Shape, lower: Floats, upper: Floats, zero_allowed: Flags):
        super().__init__(name, shape)
        self.lower = lower
        self.upper = upper
        self.zero_allowed = zero_allowed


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
    """An elementwise function of its arguments."""

    traits = FUNCTION

    def __init__(self, name: str, size: int, arguments: Iterable[Terms | Pick], traits: int = 0):
        super().__init__(name, (size,))
        self.arguments = tuple(arguments)
        self.traits |= traits

    def compute(self, *arguments: Array) -> Array:
        """Elements x points, not finite outside the domain. Complex arguments carry derivatives."""
        raise NotImplementedError

    def complaint(self, index: int, arguments: list[float]) -> str:
        """Why an element has no value."""
        return f"{self.name} has no finite value at {', '.join(f'{value:g}' for value in arguments)}"

    def over(self, arguments: list[Terms]) -> Self:
        """The same function of other arguments, which are free of uncertain variables."""
        twin = copy.copy(self)
        twin.arguments, twin.size, twin.shape = tuple(arguments), arguments[0].size, (arguments[0].size,)
        twin.traits &= ~(UNCERTAIN | RANDOM)
        return twin


AnySymbol = TypeVar("AnySymbol", bound=Symbol)


class SymbolTable:
    """Finds the symbols of atoms."""

    def __init__(self, symbols: Iterable[Symbol]):
        self.symbols = sorted(symbols, key=lambda symbol: symbol.first)
        self._firsts = np.array([symbol.first for symbol in self.symbols], np.int64)
        self._traits = np.array([symbol.traits for symbol in self.symbols], np.int64)

    def add(self, symbol: AnySymbol) -> AnySymbol:
        """Gives the symbol atoms that mean it in this table only."""
        last = self.symbols[-1] if self.symbols else None
        symbol.first = last.first + max(last.size, 1) if last else 0
        self.symbols.append(symbol)
        self._firsts = np.concatenate((self._firsts, [symbol.first]))
        self._traits = np.concatenate((self._traits, [symbol.traits]))
        return symbol

    def places(self, atoms: Ints) -> Ints:
        """Where in `symbols` each atom's symbol is."""
        return self._firsts.searchsorted(atoms, "right") - 1

    def traits(self, atoms: Ints) -> Ints:
        return self._traits[self.places(atoms)]

    def having(self, atoms: Ints, traits: int) -> Flags:
        """Which atoms have any of the traits."""
        return (self.traits(atoms) & traits).astype(bool)

    def title(self, atom: int) -> str:
        """Such as `the random price`, for an atom with the trait UNCERTAIN."""
        return (
            f"the {'random' if self.having(np.array([atom]), RANDOM)[0] else 'uncertain'} {self.label(atom)}"
        )

    def split(self, atoms: Ints) -> list[tuple[Symbol, Ints, Ints]]:
        """Each symbol among the atoms, where its atoms stand, and which of its elements they are."""
        return [
            (self.symbols[place], where, atoms[where] - self.symbols[place].first)
            for place, where in members(self.places(atoms))
        ]

    def label(self, atom: int) -> str:
        symbol = self.symbols[int(self.places(np.array([atom]))[0])]
        return symbol.label(atom - symbol.first)
