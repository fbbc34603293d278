"""Variables that take whole numbers, multiples of a step, a catalogue's values, or either sign."""

import math

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.symbols import DECISION, SIGNED, Decision, Shape
from ucgp.program.domains import Domain

_ROUNDING = 1e-12  # relative: a bound that misses a value by no more than this still admits it


def listed_values(domain: Domain) -> tuple[float, ...]:
    """None of the multiples of a step."""
    return (0.0, 1.0) if domain.kind == "binary" else domain.values


def least_from(domain: Domain, lower: Floats) -> Floats:
    """The first value at or above each bound; inf where there is none."""
    return _least_from(domain.step, listed_values(domain), lower)


def greatest_until(domain: Domain, upper: Floats) -> Floats:
    mirrored = tuple(-value for value in reversed(listed_values(domain)))
    return 0.0 - _least_from(domain.step, mirrored, -upper)


def _least_from(step: float, values: tuple[float, ...], lower: Floats) -> Floats:
    if not (step or values):
        return lower
    lower = lower * (1 - _ROUNDING * np.sign(lower))
    if values:
        return np.asarray(np.array([*values, math.inf])[np.searchsorted(values, lower)])
    parts, counts = np.round(1 / step), np.ceil(lower / step) + 0.0
    return np.asarray(counts / parts if parts * step == 1 else counts * step)  # 3 * 0.1 is not 0.3


class InDomain(Decision):
    """Decision variables that are discrete, or may be negative, or both."""

    domain: Domain
    is_bounded = True

    def __init__(self, name: str, shape: Shape, domain: Domain):
        super().__init__(name, shape)
        self.domain = domain
        self.lower = np.full(self.size, domain.step if domain.kind in ("integer", "step") else -math.inf)

    def settle(self) -> None:
        """Once its bounds are set. Those that are numbers become its least and its greatest value."""
        least = least_from(self.domain, self.lower)
        if (least < 0).any() or not self.domain.is_discrete:
            self.traits = DECISION | SIGNED
        if not self._wrong(may_cross=False).any():
            self.lower = self.lower if self.lower_source else least
            self.upper = self.upper if self.upper_source else greatest_until(self.domain, self.upper)
        self.find_zeros()

    def find_zeros(self) -> None:
        self.allow_zero(bool(self.traits & SIGNED) | (least_from(self.domain, self.lower) == 0))
        if self.lower_source and not self.traits & SIGNED:  # only the sign of such a bound is guarded
            self.allow_zero(self.zero_allowed & (self.lower == 0))

    def wrong_bounds(self, may_cross: bool = False) -> str | None:
        if not (wrong := self._wrong(may_cross)).any():
            return None
        at = int(wrong.argmax())
        name, low, high = self.label(at), self.lower[at], self.upper[at]
        if low < 0 and self.lower_source and not self.traits & SIGNED:
            return (
                f"the lower bound of {name} is {low:g} here, and may be negative only if the parameters' own "
                "values let the variable be so"
            )
        return f"variable {name} has no value of its domain within the bounds [{low:g}, {high:g}]"

    def _wrong(self, may_cross: bool) -> Flags:
        least = least_from(self.domain, self.lower)
        empty = (least == math.inf) | (least > greatest_until(self.domain, self.upper))
        unsigned = bool(self.lower_source) and not self.traits & SIGNED
        beyond = (self.lower == math.inf) | (self.upper == -math.inf) | (unsigned & (self.lower < 0))
        return np.asarray((empty & (not may_cross)) | beyond)
