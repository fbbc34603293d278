"""Units as products of named ones. Their arithmetic needs no Pint.

A dimension is one number: the sum of the exponents of the base units, each times a weight that its name gives
it. The weights are unrelated, so two dimensions have one number only if they are the same.
"""

import math
import zlib
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ucgp._core.algebra.dimensions import SAME_DIMENSION

_TEXTS_KEPT = 1024
_DIGITS = 12  # of an exponent, past which it is rounding


def base_weight(name: str) -> float:
    """In [1, e). A checksum is linear in its text, and its exponential is not."""
    return math.exp(zlib.crc32(name.encode()) / 2**32)


class NamedUnit(NamedTuple):
    name: str
    scale: float  # its size in SI units
    dimension: float


class Unit(NamedTuple):
    factors: tuple[tuple[NamedUnit, float], ...]
    scale: float
    dimension: float

    def fits(self, other: "Unit") -> bool:
        return abs(self.dimension - other.dimension) <= SAME_DIMENSION

    def raised(self, exponent: float) -> list[tuple[NamedUnit, float]]:
        return [(named, power * exponent) for named, power in self.factors]

    def __str__(self) -> str:
        return _text_of(self)


@lru_cache(_TEXTS_KEPT)
def _text_of(units: Unit) -> str:
    above, below = (
        [
            named.name + f"^{abs(power):.{_DIGITS}g}" * (abs(power) != 1)
            for named, power in units.factors
            if power * side > 0
        ]
        for side in (1, -1)
    )
    if not below:
        return "*".join(above)
    return f"{'*'.join(above) or 1}/" + (f"({'*'.join(below)})" if below[1:] else below[0])


NO_UNITS = Unit((), 1.0, 0.0)


def product_of(factors: Iterable[tuple[NamedUnit, float]]) -> Unit:
    powers: dict[NamedUnit, float] = {}
    for named, power in factors:
        powers[named] = powers.get(named, 0.0) + power
    kept = tuple([(named, own) for named, power in powers.items() if (own := round(power, _DIGITS))])
    try:
        scale = math.prod([named.scale ** powers[named] for named, _ in kept])
    except OverflowError:
        scale = math.inf
    return Unit(kept, scale, sum([named.dimension * powers[named] for named, _ in kept]))


def reduced(factors: Iterable[tuple[NamedUnit, float]]) -> Unit:
    """With the first name for each dimension, so that USD/kg times g is USD, and % of N is N."""
    firsts: dict[float, NamedUnit] = {}
    return product_of(
        (firsts.setdefault(round(named.dimension, _DIGITS - 2), named), power)
        for named, power in factors
        if abs(named.dimension) > SAME_DIMENSION
    )
