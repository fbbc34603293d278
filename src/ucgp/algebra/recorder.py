"""Puts symbols on a tape, with their values at one point."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import evaluate
from ucgp._core.tape.tape import OPCODES, Tape
from ucgp.algebra.operations import Operation
from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import (
    CONTENT,
    FUNCTION,
    UNCERTAIN,
    Function,
    Input,
    Pick,
    Symbol,
    SymbolTable,
    Values,
    point_count,
    with_sources,
)
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Soundness, Uncertain
from ucgp.errors import ModelError

AnyFunction = TypeVar("AnyFunction", bound=Function)
AnySymbol = TypeVar("AnySymbol", bound=Symbol)

ONLY_LIMITS = "only an upper bound, or a limit that every design meets, may be infinite"
_NAMES_SHOWN = 8  # of the inputs in a coefficient that has no value


class Recorder:
    """`symbols` lists each after those that it depends on."""

    def __init__(self, symbols: Iterable[Symbol]):
        self._symbols = tuple(symbols)
        self.table = SymbolTable(self._symbols)
        self.tape = Tape(self.table)
        self.given: Values = {}
        # Whether every point that keeps the tape's guards would meet the same error, if one is raised.
        self.error_is_guarded = True
        self.infinite: list[int] = []  # the atoms of infinite inputs, and of what they make infinite
        self.certain: list[int] = []  # the atoms of uncertain and random variables without a spread

    def load(self, given: Values) -> None:
        """Records the symbols. `given` overrides inputs, at one point."""
        self.given, tape = given, self.tape
        for symbol in tape.add_leaves(self._symbols, given):
            self.infinite += symbol.atoms()[np.isinf(self.values_of(symbol))].tolist()
        for symbol in [symbol for symbol in self._symbols if symbol.traits & (FUNCTION | UNCERTAIN)]:
            if self.infinite and isinstance(symbol, Operation):
                self._enter_beside_infinity(symbol)
            elif isinstance(symbol, Function):
                self._enter(symbol)
            elif isinstance(symbol, Uncertain):
                first = tape.slot(self.add(Soundness(symbol, np.arange(symbol.size))))
                spread = tape.hold_slots(first, symbol.size)
                if tape.first_unusable(first, symbol.size) >= 0:
                    self.certain += symbol.atoms()[spread == 0].tolist()

    def add(self, function: AnyFunction) -> AnyFunction:
        """A new function, which must have a value here unless it holds variables."""
        self._enter(self.table.add(function))
        return function

    def add_leaf(self, symbol: AnySymbol, value: Floats | None = None) -> AnySymbol:
        self.tape.add_leaf(self.table.add(symbol), value)
        return symbol

    def add_input(self, name: str, value: Floats) -> Input:
        return self.add_leaf(Input(name, value), value)

    def require_value(self, missing: int, complaint: Callable[[int], str]) -> None:
        """`missing` is an element that has none, or -1."""
        if missing >= 0:
            self.error_is_guarded = False
            raise ModelError(complaint(missing))

    def values_of(self, symbol: Symbol) -> Floats:
        return self.tape.values(self.tape.slot(symbol), symbol.size)

    def value_of(self, numbers: Terms | Pick) -> Floats:
        if isinstance(numbers, Pick):
            return self.values_of(numbers.symbol)[numbers.elements]
        return evaluate(Points(self.tape, self.given, 1), numbers)[0][:, 0]

    def evaluate(self, sums: Terms, values: Values) -> Floats:
        """Elements x points. `values` holds the inputs that are not at their defaults, and the variables."""
        return self.measure(sums, values)[0]

    def measure(self, sums: Terms, values: Values) -> tuple[Floats, Floats]:
        """The same, and the sums of the sizes of their terms."""
        return evaluate(Points(self.tape, values, point_count(values)), sums)

    def infinite_factors(self, sums: Terms) -> Flags:
        return np.isin(sums.atoms, self.infinite)

    def hold_numbers(self, atoms: Ints) -> Floats:
        """The values of these atoms, on whose signs the pattern now depends; 1 for those with variables."""
        values, numeric = np.ones(len(atoms)), ~self.table.having(atoms, CONTENT)
        values[numeric] = self.tape.hold(atoms[numeric])
        return values

    def _enter(self, function: Function) -> None:
        if (missing := self.tape.add_function(function)) >= 0:
            self._refuse(function, missing)

    def _enter_beside_infinity(self, function: Operation) -> None:
        """A function of numbers may pass an infinite argument on. One of variables may not have any."""
        passed = np.zeros(function.size, bool)
        for argument in function.operands(np.arange(function.size)):
            infinite = self.infinite_factors(argument) & (argument.powers > 0)
            if function.traits & CONTENT and infinite.any():
                name = self.table.label(int(argument.atoms[infinite.argmax()]))
                raise ModelError(f"{name} is infinite in {function.name}; {ONLY_LIMITS}")
            holders = argument.elements_with(infinite)
            self.hold_numbers(argument.atoms[holders[argument.factor_elements()]])
            passed |= holders
        if self.tape.add_function(function) >= 0:
            values = self.values_of(function)
            passed &= np.isinf(values)
            if (missing := ~np.isfinite(values) & ~passed).any():
                self._refuse(function, int(missing.argmax()))
            self.infinite += function.atoms()[passed].tolist()

    def _refuse(self, function: Function, missing: int) -> None:
        arguments = [float(self.value_of(argument)[missing]) for argument in function.arguments]
        self.tape.forget(function.first + missing)
        if isinstance(function, Coefficients):
            self.require_value(missing, lambda index: function.complaint_in(self.table, index, arguments))
        self.require_value(missing, lambda index: function.complaint(index, arguments))


def recorded(symbols: Iterable[Symbol], given: Values | None = None) -> Recorder:
    recorder = Recorder(with_sources(symbols))
    recorder.load(given or {})
    return recorder


class Coefficients(Function):
    """The numbers that multiply some terms."""

    opcode = OPCODES["sum"]

    def __init__(self, numbers: Terms):
        super().__init__("a coefficient", numbers.size, [numbers])
        self.numbers = numbers

    def complaint_in(self, table: SymbolTable, index: int, arguments: list[float]) -> str:
        """It keeps no table, since the table keeps it and the two would outlive their model."""
        atoms = self.numbers.take(np.array([index])).atoms[:_NAMES_SHOWN].tolist()
        names = list(dict.fromkeys(map(table.label, atoms)))
        return (
            f"a coefficient{' made of ' if names else ''}{', '.join(names)} is {arguments[0]}: look for a "
            "division by zero, a fractional power of a negative number, or an overflow"
        )
