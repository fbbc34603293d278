"""The uncertainty distributions, on arrays of their arguments. Their quantiles and means are the tape's."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ucgp._core.tape.queries import apply_function
from ucgp._core.tape.tape import LAWS, OPCODES
from ucgp.algebra.segments import Array

Arguments = Sequence[Array]
LOGISTIC_SCALE = math.sqrt(3) / math.pi
NOT_IN_CORE = -1  # the code of a law that only Python can compute


class Law:
    """By default the arguments are corners in rising order, which span the support."""

    kind = "uncertain"
    name: str
    code: int
    argument_names: tuple[str, ...]
    plain_arguments: tuple[str, ...] = ("shape", "k")  # those that are not in the variable's units
    unbounded_below = False
    spread: tuple[int | None, int] = (0, -1)  # it is one number where these arguments agree; None is 0

    @property
    def requirement(self) -> str:
        return " <= ".join(self.argument_names)

    def has_units(self, argument: str) -> bool:
        return argument not in self.plain_arguments

    def valid(self, p: Arguments) -> Array:
        return np.asarray(apply_function(OPCODES["soundness"], self.code, p) >= 0)

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        """It takes a belief and its complement, so that both tails are exact."""
        return apply_function(OPCODES["quantile"], self.code, (*p, belief, doubt))

    def mean(self, p: Arguments) -> Array:
        return apply_function(OPCODES["mean"], self.code, p)

    def distribution(self, p: Arguments, x: Array) -> Array:
        raise NotImplementedError


def _ramp(x: Array, low: Array, high: Array) -> Array:
    """Rises straight from 0 at `low` to 1 at `high`, which may be one point."""
    return np.where(x >= high, 1.0, np.clip((x - low) / np.where(high > low, high - low, np.inf), 0, 1))


def standardised(x: Array, location: Array, scale: Array) -> Array:
    """Where the scale is zero, the whole distribution lies at the location."""
    certain = np.where(x >= location, np.inf, -np.inf)
    return np.where(scale == 0, certain, (x - location) / np.where(scale == 0, 1.0, scale))


class Linear(Law):
    name, code, argument_names = "linear", LAWS["linear"], ("a", "b")

    def distribution(self, p: Arguments, x: Array) -> Array:
        return _ramp(x, p[0], p[1])


class Zigzag(Law):
    name, code, argument_names = "zigzag", LAWS["zigzag"], ("a", "b", "c")

    def distribution(self, p: Arguments, x: Array) -> Array:
        return np.asarray((_ramp(x, p[0], p[1]) + _ramp(x, p[1], p[2])) / 2)


class Normal(Law):
    name, code, argument_names = "normal", LAWS["logistic"], ("e", "sigma")
    unbounded_below, spread = True, (None, -1)

    @property
    def requirement(self) -> str:
        return "sigma >= 0"

    def distribution(self, p: Arguments, x: Array) -> Array:
        return np.asarray(1 / (1 + np.exp(-standardised(x, p[0], LOGISTIC_SCALE * p[1]))))


class Lognormal(Normal):
    name, code = "lognormal", LAWS["log_logistic"]
    plain_arguments = ("e", "sigma")
    unbounded_below = False

    def distribution(self, p: Arguments, x: Array) -> Array:
        return super().distribution(p, np.log(np.maximum(x, 0)))


class Trapezoidal(Law):
    name, code = "trapezoidal", LAWS["trapezoidal"]
    argument_names: tuple[str, ...] = ("a", "b", "c", "d")

    def distribution(self, p: Arguments, x: Array) -> Array:
        a, b, c, d = p[0], p[1], p[-2], p[-1]
        rising, falling = (b - a) * _ramp(x, a, b) ** 2, (d - c) * (1 - (1 - _ramp(x, c, d)) ** 2)
        twice_area = np.where(d > a, (d - a) + (c - b), 1.0)
        return np.where(x >= d, 1.0, (rising + 2 * (c - b) * _ramp(x, b, c) + falling) / twice_area)


class Triangular(Trapezoidal):
    name, argument_names = "triangular", ("a", "b", "c")


class Empirical(Law):
    """Its arguments are x1, alpha1, x2, alpha2 and so on. The ends carry what belief is left over."""

    name, code = "empirical", LAWS["empirical"]
    spread = (0, -2)

    def __init__(self, points: int):
        self.argument_names = tuple(f"{kind}{i + 1}" for i in range(points) for kind in ("x", "alpha"))
        self.plain_arguments = self.argument_names[1::2]

    @property
    def requirement(self) -> str:
        return "rising values, with beliefs that do not fall and lie in [0, 1]"

    def distribution(self, p: Arguments, x: Array) -> Array:
        belief = p[1] + 0 * _ramp(x, p[0], p[2])
        for (x0, a0), (x1, a1) in pairwise(zip(p[::2], p[1::2], strict=True)):
            belief = belief + (a1 - a0) * _ramp(x, x0, x1)
        return np.where(x < p[0], 0.0, np.where((x > p[-2]) | (p[0] == p[-2]), 1.0, belief))
