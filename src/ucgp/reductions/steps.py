"""A step computes one symbol's values from earlier ones. A list of steps runs forward or backward."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Function, Symbol, SymbolTable
from ucgp.reductions.formula import Values, formula_of

_COMPLEX_STEP = 1e-40


class Step(Protocol):
    @property
    def symbol(self) -> Symbol: ...

    @property
    def sources(self) -> list[int]:
        """The first atoms of the symbols that it reads."""

    def forward(self, values: Values) -> Floats: ...

    def backward(self, values: Values, seed: Floats, slopes: Values) -> None: ...

    def complaint(self, values: Values, index: int) -> str:
        """Why an element has no value at a single point."""


class Call:
    """The step of an elementwise function."""

    def __init__(self, symbol: Function, table: SymbolTable):
        self.symbol = symbol
        self.formulas = [formula_of(argument, table) for argument in symbol.arguments]
        self.sources = [source for formula in self.formulas for source in formula.sources]

    def forward(self, values: Values) -> Floats:
        return self.symbol.compute(*[formula(values) for formula in self.formulas])

    def backward(self, values: Values, seed: Floats, slopes: Values) -> None:
        arguments = [formula(values).astype(complex) for formula in self.formulas]
        for place, formula in enumerate(self.formulas):
            if formula.sources:
                step = _COMPLEX_STEP * np.where(arguments[place] == 0, 1.0, abs(arguments[place]))
                nudged = [*arguments[:place], arguments[place] + 1j * step, *arguments[place + 1 :]]
                slope = self.symbol.compute(*nudged).imag / step
                formula.pull_back(values, np.where(seed == 0, 0.0, seed * slope), slopes)

    def complaint(self, values: Values, index: int) -> str:
        return self.symbol.complaint(index, [float(formula(values)[index, 0]) for formula in self.formulas])


def run_forward(steps: Iterable[Step], values: Values) -> None:
    for step in steps:
        values[step.symbol.first] = step.forward(values)


def run_backward(steps: Sequence[Step], values: Values, slopes: Values) -> None:
    for step in reversed(steps):
        if step.symbol.first in slopes:
            step.backward(values, slopes[step.symbol.first], slopes)


def downstream(steps: Iterable[Step], changed: Iterable[int]) -> list[Step]:
    """The steps that depend on the changed symbols."""
    reached, found = set(changed), []
    for step in steps:
        if not reached.isdisjoint(step.sources):
            reached.add(step.symbol.first)
            found.append(step)
    return found


def upstream(steps: Sequence[Step], wanted: Iterable[int]) -> set[int]:
    """The wanted symbols and all that they depend on."""
    reached = set(wanted)
    for step in reversed(steps):
        if step.symbol.first in reached:
            reached.update(step.sources)
    return reached
