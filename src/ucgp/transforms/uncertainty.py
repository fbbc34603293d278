"""Uncertain variables as symbols, and the numbers that are read off their distributions."""

from collections.abc import Sequence

import numpy as np

from ucgp.transforms.laws import Law
from ucgp.transforms.segments import Array, Ints
from ucgp.transforms.symbols import SIGNED, UNCERTAIN, Function, Pick, Shape, Symbol


class Uncertain(Symbol):
    """Independent uncertain variables of one law."""

    traits = UNCERTAIN | SIGNED

    def __init__(self, name: str, shape: Shape, law: Law, arguments: Sequence[Pick]):
        super().__init__(name, shape)
        self.law = law
        self.arguments = tuple(arguments)

    def picks(self, elements: Ints) -> list[Pick]:
        """The law's arguments for some elements."""
        return [Pick(symbol, chosen[elements]) for symbol, chosen in self.arguments]


def wrong_arguments(name: str, law: Law, arguments: Sequence[float]) -> str:
    given = ", ".join(f"{value:g}" for value in arguments)
    return f"uncertain variable {name}: {law.name}({given}) needs {law.requirement}"


class Reading(Function):
    """A function of the law's arguments for some elements of an uncertain variable, and of beliefs."""

    def __init__(self, variable: Uncertain, elements: Ints, *beliefs: Pick):
        super().__init__(variable.name, len(elements), [*variable.picks(elements), *beliefs])
        self.variable = variable
        self.elements = elements
        self.law = variable.law

    def label(self, index: int) -> str:
        return self.variable.label(int(self.elements[index]))


class Soundness(Reading):
    """Has a value where the arguments make a distribution."""

    def compute(self, *arguments: Array) -> Array:
        return np.where(self.law.valid(arguments), 0.0, np.nan)

    def complaint(self, index: int, arguments: list[float]) -> str:
        return wrong_arguments(self.label(index), self.law, arguments)


class Quantile(Reading):
    """The inverse distribution, at a belief and its complement."""

    def compute(self, *arguments: Array) -> Array:
        return self.law.inverse(arguments[:-2], arguments[-2], arguments[-1])


class Mean(Reading):
    def compute(self, *arguments: Array) -> Array:
        return self.law.mean(arguments)

    def complaint(self, index: int, arguments: list[float]) -> str:
        return (
            f"the expected value of {self.label(index)} is infinite; "
            "give the objective an objective_level to optimise a quantile instead"
        )


class Sign(Reading):
    """1 or -1 where the variable keeps that sign, else 0."""

    def compute(self, *arguments: Array) -> Array:
        low, high = self.law.reach([argument.real for argument in arguments[:-1]], arguments[-1].real)
        return (low >= 0) * 1.0 - (high <= 0)
