"""Rows of their own kind, which no sum of terms can state.

Each class holds all that Python knows of a kind: its name in the core's table, its checks, its text, and the
arrays that store it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ucgp.errors import ModelError
from ucgp.program.notation import sum_text

Floats = NDArray[np.float64]
Arrays = dict[str, NDArray[Any]]
TermText = Callable[[int, float], str]  # of a row's term, times a sign

LEAST_SHAPE = 1e-9
GREATEST_SHAPE = 1e15


def numbers_of(values: Any, name: str) -> tuple[float, ...]:
    try:
        return tuple(float(value) for value in values)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} must be a sequence of numbers") from None


@dataclass(frozen=True)
class ExpRow:
    """exp(the sum of all the row's terms but the last) <= the last term, or == in an equality.

    A negative last term -m says exp(...) >= m.
    """

    kind: ClassVar[str] = "exp"
    shapes: ClassVar[Sequence[float]] = ()
    level: ClassVar[float | None] = None
    ROWS_ARRAY: ClassVar[str] = "exp_rows"
    NUMBER_ARRAYS: ClassVar[tuple[str, ...]] = ()

    def with_shapes(self, shapes: Sequence[float]) -> Self:
        return self

    def check(self, row: int, coefficients: Floats, equality: bool) -> None:
        if row == 0:
            raise ModelError("row 0 is the objective, which is no constraint and cannot be an ExpRow")
        if len(coefficients) < 1:
            raise ModelError(f"row {row} is an ExpRow, which needs a last term to compare with")

    def text(self, row: int, coefficients: Floats, equality: bool, term: TermText) -> str:
        sign = -1.0 if coefficients[-1] < 0 else 1.0
        relation = "==" if equality else ">=" if sign < 0 else "<="
        exponent = sum_text(term(place, 1.0) for place in np.flatnonzero(coefficients[:-1]).tolist())
        return f"exp({exponent}) {relation} {term(len(coefficients) - 1, sign)}"

    @classmethod
    def pack(cls, functions: Sequence[Any]) -> Arrays:
        """The NUMBER_ARRAYS of some rows of this kind."""
        return {}

    @classmethod
    def unpack(cls, sizes: Sequence[int], numbers: Mapping[str, list[float]]) -> Sequence[Self]:
        """The rows that `pack` was given, from how many terms each has."""
        return [cls() for _ in sizes]


@dataclass(frozen=True)
class GammaRow:
    """Pr{sum of term_t * G_t <= 1} >= level, for independent G_t ~ gamma(shapes[t], 1).

    Where a shape is 0, G_t is the constant 1. With no `level`, the row has one more term, its last, which
    is the odds level / (1 - level). As row 0, the sum's quantile at the level is minimised.
    """

    shapes: Sequence[float]
    level: float | None = None

    ROWS_ARRAY: ClassVar[str] = "gamma_rows"
    NUMBER_ARRAYS: ClassVar[tuple[str, ...]] = ("gamma_levels", "gamma_shapes")

    def __post_init__(self) -> None:
        object.__setattr__(self, "shapes", numbers_of(self.shapes, "a GammaRow's shapes"))
        for shape in self.shapes:
            if not (shape == 0 or LEAST_SHAPE <= shape <= GREATEST_SHAPE):
                limits = f"{LEAST_SHAPE:g} to {GREATEST_SHAPE:g}"
                raise ModelError(f"a GammaRow's shapes must be 0, or from {limits}, not {shape}")
        if self.level is not None and not (isinstance(self.level, Real) and 0 < self.level < 1):
            raise ModelError(f"a GammaRow's level must lie strictly between 0 and 1, not {self.level!r}")

    @property
    def kind(self) -> str:
        return "gamma quantile at odds" if self.level is None else "gamma quantile at a level"

    def with_shapes(self, shapes: Sequence[float]) -> Self:
        return type(self)(shapes, self.level)

    def check(self, row: int, coefficients: Floats, equality: bool) -> None:
        size, odds = len(coefficients), self.level is None
        if size != len(self.shapes) + odds:
            raise ModelError(
                f"row {row} has {size} terms, but its GammaRow has {len(self.shapes)} shapes"
                + " and needs a last term for the odds of its level" * odds
            )
        if odds and not coefficients[-1] > 0:
            raise ModelError(f"the last term of row {row} is the odds of its level, and must be positive")
        if equality:
            raise ModelError(f"row {row} is a GammaRow, which cannot be an equality")

    def text(self, row: int, coefficients: Floats, equality: bool, term: TermText) -> str:
        weighted = sum_text(
            term(place, 1.0) + (f"*gamma({shape:g})" if shape else "")
            for place, shape in enumerate(self.shapes)
        )
        level = f"odds {term(len(self.shapes), 1.0)}" if self.level is None else f"{self.level:g}"
        return f"Pr{{{weighted} <= 1}} >= {level}" if row else f"the quantile of {weighted} at {level}"

    @classmethod
    def pack(cls, functions: Sequence[Any]) -> Arrays:
        """A level is NaN where the last term holds the odds. The shapes run on from row to row."""
        return {
            "gamma_levels": np.array([each.level or np.nan for each in functions], np.float64),
            "gamma_shapes": np.array([shape for each in functions for shape in each.shapes], np.float64),
        }

    @classmethod
    def unpack(cls, sizes: Sequence[int], numbers: Mapping[str, list[float]]) -> Sequence[Self]:
        levels, shapes = numbers["gamma_levels"], numbers["gamma_shapes"]
        counts = [size - math.isnan(level) for size, level in zip(sizes, levels, strict=False)]
        if len(levels) != len(sizes) or len(shapes) != sum(counts):
            raise ModelError(
                "'gamma_levels' needs a value for each gamma row, and 'gamma_shapes' for each term"
            )
        return [
            cls(shapes[end - count : end], None if math.isnan(level) else level)
            for level, count, end in zip(levels, counts, accumulate(counts), strict=True)
        ]


RowFunction = ExpRow | GammaRow
ROW_FUNCTIONS: tuple[type[RowFunction], ...] = (ExpRow, GammaRow)
ANY_ROW_FUNCTION = "an ExpRow or a GammaRow"  # for messages
