"""The state of one compilation: its symbols, their values at the point compiled for, and what it assumed."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ucgp.algebra.operations import Operation, Power, Whole
from ucgp.algebra.segments import Flags, Floats, Ints, distinct
from ucgp.algebra.symbols import CONTENT, EXPONENT, SIGNED, Function, Input, Pick, Symbol, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Soundness, Uncertain
from ucgp.errors import ModelError
from ucgp.reductions.formula import Values, formula_of
from ucgp.reductions.steps import Call, Step

AnyFunction = TypeVar("AnyFunction", bound=Function)


class Guard(NamedTuple):
    """The pattern holds at the points where these elements of a symbol stay within their limits."""

    source: int
    elements: Ints
    low: Floats
    high: Floats

    def holds(self, values: Values) -> Flags:
        found = values[self.source][self.elements]
        return np.asarray(((found >= self.low[:, None]) & (found <= self.high[:, None])).all(axis=0))


class Sorted(NamedTuple):
    """Rows whose like terms are added with the inputs put in, so that each term has a known sign."""

    terms: Terms
    signs: Floats
    multipliers: Pick | None  # the number in each term, unless all are constant


class CompileContext:
    def __init__(self, symbols: Sequence[Symbol], given: Values):
        """`symbols` lists each after those that it depends on; `given` overrides inputs, at one point."""
        self.table = SymbolTable(symbols)
        self.values: Values = {}
        self.steps: list[Step] = []
        self.guards: list[Guard] = []
        self.late: list[Function] = []  # functions that have a value once the decision variables do
        self.exponents: list[int] = []  # the symbols that were written into exponents
        for symbol in symbols:
            if isinstance(symbol, Input):
                self.values[symbol.first] = given.get(symbol.first, symbol.value)
            elif isinstance(symbol, Uncertain):
                self.add(Soundness(symbol, np.arange(symbol.size)))
            elif isinstance(symbol, Function):
                self._enter(symbol)

    def add(self, function: AnyFunction) -> AnyFunction:
        self._enter(self.table.add(function))
        return function

    def add_input(self, name: str, value: Floats) -> Input:
        symbol = self.table.add(Input(name, value))
        self.values[symbol.first] = symbol.value
        return symbol

    def _enter(self, function: Function) -> None:
        if function.traits & CONTENT:
            self.late.append(function)
        else:
            self.run(Call(function, self.table))

    def run(self, step: Step) -> None:
        """Appends a step, which must have a value here."""
        value = self.values[step.symbol.first] = step.forward(self.values)
        if not np.isfinite(value).all():
            raise ModelError(step.complaint(self.values, int(np.isfinite(value[:, 0]).argmin())))
        self.steps.append(step)

    def value_of(self, numbers: Terms | Pick) -> Floats:
        return formula_of(numbers, self.table)(self.values)[:, 0]

    def hold(self, pick: Pick, low: Floats, high: Floats) -> None:
        if len(pick.elements):
            self.guards.append(Guard(pick.symbol.first, pick.elements, low, high))

    def hold_value(self, symbol: Symbol) -> Floats:
        """The symbol's value, on which the pattern now depends."""
        value = self.values[symbol.first][:, 0]
        self.hold(Pick(symbol, np.arange(symbol.size)), value, value)
        return value

    def hold_signs(self, pick: Pick) -> Floats:
        """The signs of some numbers. The pattern holds until one of them passes, or leaves, zero."""
        signs = np.sign(self.value_of(pick))
        self.hold(pick, np.where(signs < 0, -np.inf, 0.0), np.where(signs > 0, np.inf, 0.0))
        return signs

    def rely_on(self, rows: Sorted, terms: Flags) -> None:
        """Records that the signs of these terms were used."""
        if rows.multipliers:
            self.hold_signs(Pick(rows.multipliers.symbol, rows.multipliers.elements[terms]))

    def sort(self, rows: Terms) -> Sorted:
        rows = rows.with_atoms_combined()
        outer = self.table.having(rows.atoms, CONTENT)
        if outer.all():
            rows = rows.simplified()
            return Sorted(rows, np.sign(rows.coefficients), None)
        pattern, numbers = rows.collected(outer)
        multipliers = self.add(Coefficients(numbers, self.table))
        signs = np.sign(self.values[multipliers.first][:, 0])
        kept = signs != 0
        self.hold_signs(Pick(multipliers, (~kept).nonzero()[0]))
        terms = (pattern.apart() * multipliers.terms()).with_starts(pattern.starts).keep_terms(kept)
        return Sorted(terms, signs[kept], Pick(multipliers, kept.nonzero()[0]))

    def operands(self, function: Operation, elements: Ints) -> list[Terms]:
        return [self.with_exponents_fixed(operand) for operand in function.operands(elements)]

    def with_exponents_fixed(self, rows: Terms) -> Terms:
        """Writes out the powers whose exponents are made of parameters."""
        while len(factors := self.table.having(rows.atoms, EXPONENT).nonzero()[0]):
            factors = factors[distinct(rows.factor_terms()[factors])[0]]
            written, places = [], []
            for power, where, elements in self.table.split(rows.atoms[factors]):
                assert isinstance(power, Power)
                base, exponent = power.operands(elements)
                fixed = self.add(Whole(f"the exponent of {power.name}", len(where), [exponent], SIGNED))
                self.exponents.append(fixed.first)
                written.append(base.raised(self.hold_value(fixed) * rows.powers[factors[where]]))
                places.append(where)
            rows = rows.substituted(factors, Terms.joined(written).take(np.concatenate(places).argsort()))
            rows = rows.with_atoms_combined()
        return rows


class Coefficients(Function):
    """The numbers that multiply some terms."""

    def __init__(self, numbers: Terms, table: SymbolTable):
        super().__init__("a coefficient", numbers.size, [numbers])
        self.numbers = numbers
        self.table = table

    def compute(self, *arguments: Floats) -> Floats:
        return arguments[0]

    def complaint(self, index: int, arguments: list[float]) -> str:
        atoms = self.numbers.take(np.array([index])).atoms[:8].tolist()
        names = list(dict.fromkeys(map(self.table.label, atoms)))
        return (
            f"a coefficient{' made of ' if names else ''}{', '.join(names)} is {arguments[0]}: look for a "
            "division by zero, a fractional power of a negative number, or an overflow"
        )
