"""The probability distributions, with the interface of `laws.Law`."""

from __future__ import annotations  # so that np.random loads only when it is used

from typing import NamedTuple

import numpy as np

from ucgp._core.tape.tape import LAWS
from ucgp.algebra import laws
from ucgp.algebra.laws import Arguments, Law, standardised
from ucgp.algebra.segments import Array, Floats

NORMAL, GAMMA = "normal", "gamma"


class Part(NamedTuple):
    """A factor times one of the law's arguments, or the factor alone."""

    argument: int | None
    factor: float = 1.0

    def of(self, p: Arguments) -> Array:
        return np.asarray(self.factor * (np.ones_like(p[0]) if self.argument is None else p[self.argument]))


class RandomLaw(Law):
    """Sums are exact within a `family`: location + scale * G, for G normal(0, 1) or gamma(shape, 1)."""

    kind = "random"
    family: str | None = None
    location = Part(None, 0.0)
    scale = Part(None)
    shape = Part(None)
    spread: tuple[int | None, int] = (None, -1)

    def draws(self, p: Arguments, generator: np.random.Generator, size: tuple[int, int]) -> Floats:
        belief = generator.random(size)
        return self.inverse(p, belief, 1 - belief)

    def density(self, p: Arguments, x: Array) -> Array:
        """Inside the support, for a law that the tape has."""
        raise NotImplementedError

    def at_scores(self, p: Arguments, scores: Floats) -> Floats:
        """The values that are as far into their tails as these are for a standard normal."""
        from scipy.special import ndtr

        return self.inverse(p, ndtr(scores), ndtr(-scores))


class Gaussian(RandomLaw):
    name, argument_names, family = "normal", ("mean", "sd"), NORMAL
    code = LAWS["gaussian"]
    location, scale = Part(0), Part(1)
    unbounded_below = True

    @property
    def requirement(self) -> str:
        return "sd >= 0"

    def distribution(self, p: Arguments, x: Array) -> Array:
        from scipy.special import ndtr

        return np.asarray(ndtr(standardised(x, p[0], p[1])))

    def density(self, p: Arguments, x: Array) -> Array:
        return np.asarray(np.exp(-0.5 * ((x - p[0]) / p[1]) ** 2) / (np.sqrt(2 * np.pi) * p[1]))

    def draws(self, p: Arguments, generator: np.random.Generator, size: tuple[int, int]) -> Floats:
        return generator.normal(p[0], p[1], size)

    def at_scores(self, p: Arguments, scores: Floats) -> Floats:
        return np.asarray(p[0] + p[1] * scores)


class Lognormal(RandomLaw):
    name, code, argument_names = "lognormal", LAWS["log_gaussian"], ("mu", "sigma")
    plain_arguments = argument_names
    location, scale = Part(0), Part(1)  # of its logarithm

    @property
    def requirement(self) -> str:
        return "sigma >= 0"

    def distribution(self, p: Arguments, x: Array) -> Array:
        return Gaussian().distribution(p, np.log(np.maximum(x, 0)))

    def density(self, p: Arguments, x: Array) -> Array:
        return np.asarray(Gaussian().density(p, np.log(x)) / x)

    def draws(self, p: Arguments, generator: np.random.Generator, size: tuple[int, int]) -> Floats:
        return self.at_scores(p, generator.standard_normal(size))

    def at_scores(self, p: Arguments, scores: Floats) -> Floats:
        return np.asarray(np.exp(p[0] + p[1] * scores))


class Uniform(RandomLaw, laws.Linear):
    name, spread = "uniform", (0, -1)

    def density(self, p: Arguments, x: Array) -> Array:
        return np.asarray(np.ones_like(x) / (p[1] - p[0]))


class Triangular(RandomLaw, laws.Triangular):
    spread = (0, -1)

    def density(self, p: Arguments, x: Array) -> Array:
        a, b, c = p
        end = np.where((x < b) | (b == c), a, c)
        return np.asarray(2 * (x - end) / (b - end) / (c - a))


class Weibull(RandomLaw):
    name, code, argument_names = "weibull", LAWS["weibull"], ("shape", "scale")

    @property
    def requirement(self) -> str:
        return "shape > 0 and scale >= 0"

    def distribution(self, p: Arguments, x: Array) -> Array:
        return np.asarray(-np.expm1(-(standardised(x, np.zeros(()), p[1]).clip(0) ** p[0])))

    def density(self, p: Arguments, x: Array) -> Array:
        hazard = (x / p[1]) ** p[0]
        return np.asarray(p[0] * hazard * np.exp(-hazard) / x)


class Gamma(RandomLaw):
    name, code, family = "gamma", LAWS["gamma"], GAMMA
    argument_names: tuple[str, ...] = ("shape", "scale")
    shape, scale = Part(0), Part(1)

    @property
    def requirement(self) -> str:
        rules = ((self.shape.argument, "> 0"), (self.scale.argument, ">= 0"))
        return " and ".join(f"{self.argument_names[at]} {rule}" for at, rule in rules if at is not None)

    def distribution(self, p: Arguments, x: Array) -> Array:
        from scipy.special import gammainc

        standard = standardised(x, self.location.of(p), self.scale.of(p))
        return np.asarray(gammainc(self.shape.of(p), standard.clip(0)))

    def density(self, p: Arguments, x: Array) -> Array:
        from scipy.special import gammaln, xlogy

        shape, standard = self.shape.of(p), standardised(x, self.location.of(p), self.scale.of(p))
        return np.asarray(np.exp(xlogy(shape - 1, standard) - standard - gammaln(shape)) / self.scale.of(p))

    def draws(self, p: Arguments, generator: np.random.Generator, size: tuple[int, int]) -> Floats:
        return np.asarray(self.location.of(p) + generator.gamma(self.shape.of(p), self.scale.of(p), size))


class ChiSquare(Gamma):
    name, code, argument_names = "chisquare", LAWS["chi_square"], ("k",)
    shape, scale = Part(0, 0.5), Part(None, 2.0)


class Exponential(Gamma):
    name, code, argument_names = "exponential", LAWS["exponential"], ("shift", "scale")
    location, shape = Part(0), Part(None)
