"""Rows of their own kind, which no sum of terms can state."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite

from ucgp.errors import ModelError


@dataclass(frozen=True)
class ExpRow:
    """exp(the sum of all the row's terms but the last) <= the last term, or == in an equality.

    A negative last term -m says exp(...) >= m.
    """

    def check(self, row: int, size: int, equality: bool) -> None:
        if size < 1:
            raise ModelError(f"row {row} is an ExpRow, which needs a last term to compare with")


@dataclass(frozen=True)
class GammaRow:
    """Pr{sum of term_t * G_t <= 1} >= level, for independent G_t ~ gamma(shapes[t], 1).

    Where a shape is 0, G_t is the constant 1.
    """

    shapes: Sequence[float]
    level: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shapes", tuple(float(shape) for shape in self.shapes))
        if not all(isfinite(shape) and shape >= 0 for shape in self.shapes):
            raise ModelError(f"a GammaRow's shapes must be finite and at least 0, not {self.shapes}")
        if not 0 < self.level < 1:
            raise ModelError(f"a GammaRow's level must lie strictly between 0 and 1, not {self.level}")

    def check(self, row: int, size: int, equality: bool) -> None:
        if size != len(self.shapes):
            raise ModelError(f"row {row} has {size} terms, but its GammaRow has {len(self.shapes)} shapes")
        if equality:
            raise ModelError(f"row {row} is a GammaRow, which cannot be an equality")


RowFunction = ExpRow | GammaRow
