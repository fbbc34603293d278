"""Rows of their own kind, which no sum of terms can state."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ucgp.errors import ModelError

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

    def check(self, row: int, coefficients: NDArray[np.float64], equality: bool) -> None:
        if row == 0:
            raise ModelError("row 0 is the objective, which is no constraint and cannot be an ExpRow")
        if len(coefficients) < 1:
            raise ModelError(f"row {row} is an ExpRow, which needs a last term to compare with")


@dataclass(frozen=True)
class GammaRow:
    """Pr{sum of term_t * G_t <= 1} >= level, for independent G_t ~ gamma(shapes[t], 1).

    Where a shape is 0, G_t is the constant 1. With no `level`, the row has one more term, its last, which
    is the odds level / (1 - level). As row 0, the sum's quantile at the level is minimised.
    """

    shapes: Sequence[float]
    level: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "shapes", numbers_of(self.shapes, "a GammaRow's shapes"))
        for shape in self.shapes:
            if not (shape == 0 or LEAST_SHAPE <= shape <= GREATEST_SHAPE):
                limits = f"{LEAST_SHAPE:g} to {GREATEST_SHAPE:g}"
                raise ModelError(f"a GammaRow's shapes must be 0, or from {limits}, not {shape}")
        if self.level is not None and not (isinstance(self.level, Real) and 0 < self.level < 1):
            raise ModelError(f"a GammaRow's level must lie strictly between 0 and 1, not {self.level!r}")

    def check(self, row: int, coefficients: NDArray[np.float64], equality: bool) -> None:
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


RowFunction = ExpRow | GammaRow
