"""Uncertain and random variables as symbols, and the numbers that are read off their distributions."""

from collections.abc import Sequence

import numpy as np

from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.laws import NOT_IN_CORE, Law
from ucgp.algebra.operations import Operation
from ucgp.algebra.random_laws import RandomLaw
from ucgp.algebra.scipy_laws import FromScipy, ignored_tail
from ucgp.algebra.segments import Array, Ints, distinct
from ucgp.algebra.symbols import RANDOM, SIGNED, UNCERTAIN, Function, Pick, Shape, Symbol, SymbolTable
from ucgp.algebra.terms import ROUNDING, Terms

ASYMMETRY = 1e-3  # allowed between two correlations that should be one, as rounded figures may be
_INDEFINITE = 1e-10  # for each row: a negative eigenvalue of a correlation matrix that rounding explains
_FAR_TAIL = 1e-15  # where an endless range is cut off
_SMALL = 1e-8  # a quantile beside its arguments, or a tail


class Uncertain(Symbol):
    """Independent uncertain variables of one law."""

    traits = UNCERTAIN | SIGNED

    def __init__(self, name: str, shape: Shape, law: Law, arguments: Sequence[Pick]):
        super().__init__(name, shape)
        self.law = law
        self.arguments = tuple(arguments)

    def picks(self, elements: Ints) -> list[Pick]:
        """The law's arguments for some elements."""
        return [Pick(symbol, chosen.take(elements)) for symbol, chosen in self.arguments]


class Random(Uncertain):
    """Random variables of one law. They are independent, unless they are normal and have a covariance."""

    traits = UNCERTAIN | RANDOM | SIGNED
    law: RandomLaw
    covariance: Symbol | None = None  # size x size; only its symmetric part counts


def correlations(matrices: Array, deviations: Array) -> Array:
    """A covariance of zero is no correlation, even where a variance is zero too."""
    with np.errstate(all="ignore"):
        return np.where(matrices == 0, 0.0, matrices / deviations[..., None, :] / deviations[..., :, None])


class Definite(Function):
    """Has a value where a square matrix is a covariance matrix. Its arguments are the matrix's rows."""

    def __init__(self, name: str, matrix: Symbol):
        size = matrix.shape[0]
        super().__init__(
            name, size, [Pick(matrix, row) for row in np.arange(size * size).reshape(size, size)]
        )

    def compute(self, *arguments: Array) -> Array:
        matrices = np.moveaxis(np.real(arguments), 2, 0)
        deviations = np.sqrt(matrices.diagonal(axis1=1, axis2=2))
        scaled = correlations(matrices, deviations)
        sound = np.asarray((abs(scaled - scaled.swapaxes(1, 2)) <= ASYMMETRY).all(axis=(1, 2)))
        sound[sound] = (
            np.linalg.eigvalsh((scaled + scaled.swapaxes(1, 2))[sound])[:, 0] >= -_INDEFINITE * self.size
        )
        return np.tile(np.where(sound, 0.0, np.nan), (self.size, 1))

    def complaint(self, index: int, arguments: list[float]) -> str:
        return f"{self.name} must be symmetric and positive semidefinite"


def variables_in(table: SymbolTable, sums: Terms) -> tuple[Ints, Ints]:
    """Each pair of a sum and an uncertain or random variable in it, inside functions too."""
    chosen = table.having(sums.atoms, UNCERTAIN)
    holders, atoms = sums.factor_elements()[chosen], sums.atoms[chosen]
    pairs = [(holders[:0], atoms[:0])]
    for symbol, where, elements in table.split(atoms):
        if isinstance(symbol, Operation):
            inside = [variables_in(table, operand) for operand in symbol.operands(elements)]
            pairs += [(holders[where[places]], found) for places, found in inside]
        else:
            pairs.append((holders[where], atoms[where]))
    holders, atoms = map(np.concatenate, zip(*pairs, strict=True))
    firsts = distinct(holders, atoms)[0]
    return holders[firsts], atoms[firsts]


def wrong_arguments(name: str, law: Law, arguments: Sequence[float]) -> str:
    given = ", ".join(f"{value:g}" for value in arguments)
    needed = law.requirement if np.isfinite(arguments).all() else "finite arguments"
    return f"{law.kind} variable {name}: {law.name}({given}) needs {needed}"


def no_expected_value(what: str) -> str:
    return (
        f"the expected value of {what} is infinite or undefined; "
        "give the objective an objective_level to optimise a quantile instead"
    )


class LawFunction(Function):
    """A function of the law's arguments for some elements of an uncertain variable, and of beliefs.

    `compute` serves SciPy's distributions only; the tape has the others.
    """

    instruction: str

    def __init__(self, variable: Uncertain, elements: Ints, *beliefs: Pick):
        super().__init__(variable.name, len(elements), [*variable.picks(elements), *beliefs])
        self.variable = variable
        self.elements = elements
        self.law: FromScipy = variable.law  # type: ignore[assignment]
        if self.law.code != NOT_IN_CORE:
            self.opcode, self.law_code = OPCODES[self.instruction], self.law.code

    def label(self, index: int) -> str:
        return self.variable.label(int(self.elements[index]))


class Soundness(LawFunction):
    """Has a value where the arguments make a distribution: 1 if it has a spread, and 0 if not."""

    instruction = "soundness"

    def compute(self, *arguments: Array) -> Array:
        return np.where(self.law.valid(arguments), 1.0 * (arguments[-1].real > 0), np.nan)

    def complaint(self, index: int, arguments: list[float]) -> str:
        return wrong_arguments(self.label(index), self.law, arguments)


class Quantile(LawFunction):
    """The inverse distribution, at a belief and its complement."""

    instruction = "quantile"

    def compute(self, *arguments: Array) -> Array:
        *p, belief, doubt = arguments
        values = self.law.inverse(p, belief, doubt)
        small = abs(values) < _SMALL * max(abs(own).max() for own in p)
        if np.iscomplexobj(values) or not small.any():
            return values
        # uniform(-9, 10) is zero at 0.9, and what rounding leaves of that would bound a variable.
        miss = abs(self.law.distribution(p, np.zeros((1, 1))) - belief)
        return np.where(small & (miss <= ROUNDING) & (np.minimum(belief, doubt) > _SMALL), 0.0, values)


class Mean(LawFunction):
    instruction = "mean"

    def compute(self, *arguments: Array) -> Array:
        mean = self.law.mean(arguments)
        if self.law.unbounded_below or np.iscomplexobj(mean):
            return mean
        low = self.law.reach(arguments, np.full((1, 1), 0.5))[0]
        return np.where(abs(mean) < -ROUNDING * low, 0.0, mean)  # zero in decimals

    def complaint(self, index: int, arguments: list[float]) -> str:
        return no_expected_value(self.label(index))


class RangeEnd(LawFunction):
    """The low (0) or high (1) end of the range in which a row must be monotone, at a level."""

    instruction = "range_end"

    def __init__(self, variable: Uncertain, elements: Ints, level: Pick, end: int):
        super().__init__(variable, elements, level)
        self.end, self.setting = end, float(end)

    def compute(self, *arguments: Array) -> Array:
        *p, level = (argument.real for argument in arguments)
        near = self.law.reach(p, ignored_tail(level))[self.end]
        tails = np.full((1, 1), _FAR_TAIL), np.full((1, 1), 1 - _FAR_TAIL)
        far = self.law.inverse(p, tails[self.end], tails[1 - self.end])
        return np.asarray((np.maximum, np.minimum)[self.end](near, far))


class Sign(LawFunction):
    """1 or -1 where the variable keeps that sign, else 0."""

    instruction = "sign"

    def compute(self, *arguments: Array) -> Array:
        low, high = self.law.reach([argument.real for argument in arguments[:-1]], arguments[-1].real)
        return (low >= 0) * 1.0 - (high <= 0)
