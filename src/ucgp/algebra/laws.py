"""The uncertainty distributions, as formulas on arrays of their arguments.

`inverse` takes a belief and its complement, the doubt, so that both tails are exact. Complex arguments
carry derivatives, so every comparison is of real parts.
"""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from ucgp.algebra.segments import Array

Arguments = Sequence[Array]
LOGISTIC_SCALE = math.sqrt(3) / math.pi


class Law:
    """By default the arguments are corners in rising order, which span the support."""

    kind = "uncertain"
    name: str
    argument_names: tuple[str, ...]
    unbounded_below = False
    kinks_known = True

    @property
    def requirement(self) -> str:
        names = self.argument_names
        return f"{' <= '.join(names)}, with {names[0]} < {names[-1]}"

    def valid(self, p: Arguments) -> Array:
        ordered = [low.real <= high.real for low, high in pairwise(p)]
        return np.asarray(reduce(np.logical_and, ordered, p[0].real < p[-1].real))

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        raise NotImplementedError

    def distribution(self, p: Arguments, x: Array) -> Array:
        raise NotImplementedError

    def mean(self, p: Arguments) -> Array:
        raise NotImplementedError

    def kinks(self, p: Arguments) -> list[Array]:
        """The beliefs at which the inverse is not smooth, other than one half."""
        return []

    def reach(self, p: Arguments, belief: Array) -> tuple[Array, Array]:
        """The range that decides whether the variable counts as positive or negative at a level."""
        return p[0], p[-1]


def _ramp(x: Array, low: Array, high: Array) -> Array:
    """Rises straight from 0 at `low` to 1 at `high`, which may be one point."""
    return np.where(x >= high, 1.0, np.clip((x - low) / np.where(high > low, high - low, np.inf), 0, 1))


class Linear(Law):
    name, argument_names = "linear", ("a", "b")

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        return np.asarray(doubt * p[0] + belief * p[1])

    def distribution(self, p: Arguments, x: Array) -> Array:
        return _ramp(x, p[0], p[1])

    def mean(self, p: Arguments) -> Array:
        return np.asarray((p[0] + p[1]) / 2)


class Zigzag(Law):
    name, argument_names = "zigzag", ("a", "b", "c")

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        a, b, c = p
        return np.asarray(np.where(belief.real < 0.5, a + 2 * (b - a) * belief, c - 2 * (c - b) * doubt))

    def distribution(self, p: Arguments, x: Array) -> Array:
        return np.asarray((_ramp(x, p[0], p[1]) + _ramp(x, p[1], p[2])) / 2)

    def mean(self, p: Arguments) -> Array:
        return np.asarray((p[0] + 2 * p[1] + p[2]) / 4)


class Normal(Law):
    name, argument_names = "normal", ("e", "sigma")
    unbounded_below = True

    @property
    def requirement(self) -> str:
        return "sigma > 0"

    def valid(self, p: Arguments) -> Array:
        return np.isfinite(p[0]) & (p[1].real > 0)

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        return np.asarray(p[0] + LOGISTIC_SCALE * p[1] * np.log(belief / doubt))

    def distribution(self, p: Arguments, x: Array) -> Array:
        return np.asarray(1 / (1 + np.exp((p[0] - x) / (LOGISTIC_SCALE * p[1]))))

    def mean(self, p: Arguments) -> Array:
        return np.asarray(p[0] + 0 * p[1])

    def reach(self, p: Arguments, belief: Array) -> tuple[Array, Array]:
        spread = abs(LOGISTIC_SCALE * p[1] * np.log(belief / (1 - belief)))
        return p[0] - spread, p[0] + spread


class Lognormal(Normal):
    name = "lognormal"
    unbounded_below = False

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        return np.asarray(np.exp(super().inverse(p, belief, doubt)))

    def distribution(self, p: Arguments, x: Array) -> Array:
        return super().distribution(p, np.log(np.maximum(x, 0)))

    def mean(self, p: Arguments) -> Array:
        angle = math.sqrt(3) * p[1]
        return np.where(angle.real < math.pi * (1 - 1e-12), angle * np.exp(p[0]) / np.sin(angle), np.inf)

    def reach(self, p: Arguments, belief: Array) -> tuple[Array, Array]:
        return np.zeros_like(p[0]), np.full_like(p[0], np.inf)


class Trapezoidal(Law):
    name = "trapezoidal"
    argument_names: tuple[str, ...] = ("a", "b", "c", "d")

    def corners(self, p: Arguments) -> tuple[Array, Array, Array, Array, Array]:
        """The four corners, and twice the area under a height of 1."""
        a, b, c, d = p[0], p[1], p[-2], p[-1]
        return a, b, c, d, (d - a) + (c - b)

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        a, b, c, d, s = self.corners(p)
        rising, falling = a + np.sqrt(belief * (s * (b - a))), d - np.sqrt(doubt * (s * (d - c)))
        if len(p) == 4:
            falling = np.where(doubt.real < ((d - c) / s).real, falling, (a + b + belief * s) / 2)
        return np.asarray(np.where(belief.real <= ((b - a) / s).real, rising, falling))

    def distribution(self, p: Arguments, x: Array) -> Array:
        a, b, c, d, s = self.corners(p)
        rising, falling = (b - a) * _ramp(x, a, b) ** 2, (d - c) * (1 - (1 - _ramp(x, c, d)) ** 2)
        return np.where(x >= d, 1.0, (rising + 2 * (c - b) * _ramp(x, b, c) + falling) / s)

    def mean(self, p: Arguments) -> Array:
        a, b, c, d, s = self.corners(p)
        b, c, d = b - a, c - a, d - a
        return np.asarray(a + (c * c + c * d + d * d - b * b) / (3 * s))

    def kinks(self, p: Arguments) -> list[Array]:
        a, b, c, d, s = self.corners(p)
        return [(b - a) / s, 1 - (d - c) / s][: len(p) - 2]


class Triangular(Trapezoidal):
    name, argument_names = "triangular", ("a", "b", "c")


class Empirical(Law):
    """Its arguments are x1, alpha1, x2, alpha2 and so on. The ends carry what belief is left over."""

    name = "empirical"

    def __init__(self, points: int):
        self.argument_names = tuple(f"{kind}{i + 1}" for i in range(points) for kind in ("x", "alpha"))

    @property
    def requirement(self) -> str:
        return "rising values, with beliefs that do not fall and lie in [0, 1]"

    def valid(self, p: Arguments) -> Array:
        tests = [low.real < high.real for low, high in pairwise(p[::2])]
        tests += [low.real <= high.real for low, high in pairwise(p[1::2])]
        return np.asarray(reduce(np.logical_and, tests, (p[1].real >= 0) & (p[-1].real <= 1)))

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        value = p[0] + 0 * belief
        for (x0, a0), (x1, a1) in pairwise(zip(p[::2], p[1::2], strict=True)):
            ahead = np.where(belief.real < 0.5, a1 - belief, (a1 - 1) + doubt)
            between = (x0 * ahead + x1 * (belief - a0)) / (a1 - a0)
            value = np.where(belief.real > a0.real, np.where(ahead.real > 0, between, x1), value)
        return np.asarray(value)

    def distribution(self, p: Arguments, x: Array) -> Array:
        belief = p[1] + 0 * _ramp(x, p[0], p[2])
        for (x0, a0), (x1, a1) in pairwise(zip(p[::2], p[1::2], strict=True)):
            belief = belief + (a1 - a0) * _ramp(x, x0, x1)
        return np.where(x < p[0], 0.0, np.where(x > p[-2], 1.0, belief))

    def mean(self, p: Arguments) -> Array:
        total = p[0] * p[1] + p[-2] * (1 - p[-1])
        for (x0, a0), (x1, a1) in pairwise(zip(p[::2], p[1::2], strict=True)):
            total = total + (a1 - a0) * (x0 + x1) / 2
        return np.asarray(total)

    def kinks(self, p: Arguments) -> list[Array]:
        return list(p[1::2])

    def reach(self, p: Arguments, belief: Array) -> tuple[Array, Array]:
        return p[0], p[-2]
