"""The probability distributions, with the interface of `laws.Law`."""

from __future__ import annotations  # so that np.random loads only when it is used

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.laws import Arguments, Law
from ucgp.algebra.segments import Array, Floats

NORMAL, GAMMA = "normal", "gamma"
NEGLIGIBLE = 1e-4  # a variable counts as positive where it is negative with less probability than this
_TRUSTED_TAIL = 1e-10
_DIFFERENCE_STEP = 1e-5  # relative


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

    def draws(self, p: Arguments, generator: np.random.Generator, size: tuple[int, int]) -> Floats:
        raise NotImplementedError


def differenced(function: Callable[..., Array], *arguments: Array) -> Array:
    """Lets a function of real numbers carry derivatives as a complex one would, by central differences."""
    real = [argument.real for argument in arguments]
    value = np.asarray(function(*real))
    for place, argument in enumerate(arguments):
        if np.iscomplexobj(argument) and argument.imag.any():
            step = _DIFFERENCE_STEP * np.where(argument.real == 0, 1.0, abs(argument.real))
            up, down = (function(*real[:place], real[place] + h, *real[place + 1 :]) for h in (step, -step))
            value = value + 1j * (argument.imag * (up - down) / (2 * step))
    return value


def by_tail(lower: Callable[..., Any], upper: Callable[..., Any], *arguments: Array) -> Array:
    """A quantile from its nearer tail. The last two arguments are the level and its complement."""
    *rest, belief, doubt = np.broadcast_arrays(*arguments)
    values = np.empty(belief.shape, np.result_type(float, *arguments))
    low = belief.real < 0.5
    for function, tail, chosen in ((lower, belief, low), (upper, doubt, ~low)):
        if chosen.any():
            values[chosen] = differenced(function, tail[chosen], *(argument[chosen] for argument in rest))
    return values


def normal_score(belief: Array, doubt: Array) -> Array:
    from scipy.special import ndtri

    score = np.where(belief.real < 0.5, ndtri(belief.real), -ndtri(doubt.real))
    if not np.iscomplexobj(belief):
        return score
    change = np.where(belief.real < 0.5, belief.imag, -doubt.imag)
    return np.asarray(score + 1j * change * np.sqrt(2 * np.pi) * np.exp(score**2 / 2))


def ignored_tail(level: Array) -> Array:
    return np.asarray(np.minimum(np.minimum(level, 1 - level), NEGLIGIBLE))


class Gaussian(RandomLaw):
    name, argument_names, family = "normal", ("mean", "sd"), NORMAL
    location, scale = Part(0), Part(1)
    unbounded_below = True

    @property
    def requirement(self) -> str:
        return "sd > 0"

    def valid(self, p: Arguments) -> Array:
        return np.isfinite(p[0]) & (p[1].real > 0)

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        return np.asarray(p[0] + p[1] * normal_score(belief, doubt))

    def distribution(self, p: Arguments, x: Array) -> Array:
        from scipy.special import ndtr

        return np.asarray(ndtr((x - p[0]) / p[1]))

    def mean(self, p: Arguments) -> Array:
        return np.asarray(p[0] + 0 * p[1])

    def reach(self, p: Arguments, belief: Array) -> tuple[Array, Array]:
        tail = ignored_tail(belief)
        spread = -p[1] * normal_score(tail, 1 - tail)
        return p[0] - spread, p[0] + spread

    def draws(self, p: Arguments, generator: np.random.Generator, size: tuple[int, int]) -> Floats:
        return generator.normal(p[0], p[1], size)


class Gamma(RandomLaw):
    name, family = "gamma", GAMMA
    argument_names: tuple[str, ...] = ("shape", "scale")
    shape, scale = Part(0), Part(1)

    @property
    def requirement(self) -> str:
        places = sorted(part.argument for part in (self.shape, self.scale) if part.argument is not None)
        return " and ".join(f"{self.argument_names[place]} > 0" for place in places)

    def valid(self, p: Arguments) -> Array:
        return np.isfinite(self.location.of(p)) & (self.scale.of(p).real > 0) & (self.shape.of(p).real > 0)

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        return np.asarray(self.location.of(p) + self.scale.of(p) * self._standard(p, belief, doubt))

    def _standard(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        from scipy.special import gammainccinv, gammaincinv

        return by_tail(
            lambda tail, shape: gammaincinv(shape, tail),
            lambda tail, shape: gammainccinv(shape, tail),
            self.shape.of(p),
            belief,
            doubt,
        )

    def distribution(self, p: Arguments, x: Array) -> Array:
        from scipy.special import gammainc

        return np.asarray(gammainc(self.shape.of(p), ((x - self.location.of(p)) / self.scale.of(p)).clip(0)))

    def mean(self, p: Arguments) -> Array:
        return np.asarray(self.location.of(p) + self.scale.of(p) * self.shape.of(p))

    def reach(self, p: Arguments, belief: Array) -> tuple[Array, Array]:
        return self.location.of(p), np.full_like(p[0], np.inf)

    def draws(self, p: Arguments, generator: np.random.Generator, size: tuple[int, int]) -> Floats:
        return np.asarray(self.location.of(p) + generator.gamma(self.shape.of(p), self.scale.of(p), size))


class ChiSquare(Gamma):
    name, argument_names = "chisquare", ("k",)
    shape, scale = Part(0, 0.5), Part(None, 2.0)


class Exponential(Gamma):
    name, argument_names = "exponential", ("shift", "scale")
    location, shape = Part(0), Part(None)

    def _standard(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        return np.where(belief.real < 0.5, -np.log1p(-belief), -np.log(doubt))


class FromScipy(RandomLaw):
    """A continuous family of scipy.stats. The arguments are its shapes, then loc and scale."""

    def __init__(self, source: Any):
        self.source = source
        self.name = str(source.name)
        self.argument_names = (*(source.shapes or "").replace(",", " ").split(), "loc", "scale")
        last = len(self.argument_names) - 1
        self.location, self.scale = Part(last - 1), Part(last)
        # A subclass of the user's may bear any name, so the class decides.
        match type(source).__name__ if type(source).__module__.startswith("scipy.") else None:
            case "norm_gen":
                self.family, self.unbounded_below = NORMAL, True
            case "expon_gen":
                self.family = GAMMA
            case "gamma_gen" | "erlang_gen":
                self.family, self.shape = GAMMA, Part(0)
            case "chi2_gen":
                self.family, self.shape, self.scale = GAMMA, Part(0, 0.5), Part(last, 2.0)
        self.kinks_known = self.family is not None

    @property
    def requirement(self) -> str:
        return f"values of {', '.join(self.argument_names)} that SciPy allows"

    def valid(self, p: Arguments) -> Array:
        return np.asarray(~np.isnan(self.source.support(*(argument.real for argument in p))[0]))

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        lower = partial(_far_quantile, self.source.ppf, self.source.cdf)
        upper = partial(_far_quantile, self.source.isf, self.source.sf)
        return np.asarray(p[-2] + p[-1] * by_tail(lower, upper, *p[:-2], belief, doubt))

    def distribution(self, p: Arguments, x: Array) -> Array:
        return np.asarray(self.source.cdf(x, *p))

    def mean(self, p: Arguments) -> Array:
        return np.asarray(p[-2] + p[-1] * differenced(self.source.mean, *p[:-2]))

    def reach(self, p: Arguments, belief: Array) -> tuple[Array, Array]:
        """The support, but for an endless side, which counts only as far as it is likely."""
        tail, (low, high) = ignored_tail(belief), self.source.support(*p)
        return (
            np.where(np.isinf(low), self.source.ppf(tail, *p), low),
            np.where(np.isinf(high), self.source.isf(tail, *p), high),
        )

    def draws(self, p: Arguments, generator: np.random.Generator, size: tuple[int, int]) -> Floats:
        return np.asarray(self.source.rvs(*p, size=size, random_state=generator))


def _far_quantile(
    quantile: Callable[..., Any], tail_of: Callable[..., Any], tail: Floats, *shapes: Floats
) -> Floats:
    """Far out, many of SciPy's quantiles are lost to rounding. There the tail is continued as a power."""
    values = np.asarray(quantile(tail, *shapes), float)
    if (far := tail < _TRUSTED_TAIL).any():
        far[far] = ~(abs(tail_of(values[far], *(shape[far] for shape in shapes)) / tail[far] - 1) < 1e-3)
    if far.any():
        last, middle, first = (
            quantile(_TRUSTED_TAIL * 10**k, *(shape[far] for shape in shapes)) for k in range(3)
        )
        ratio, decades = (last - middle) / (middle - first), np.log10(_TRUSTED_TAIL / tail[far])
        steps = np.where(ratio == 1, decades, ratio * np.expm1(decades * np.log(ratio)) / (ratio - 1))
        values[far] = np.where(last == middle, last, last + (last - middle) * steps)
    return values


class AsFamily:
    """One of SciPy's newer distribution objects, such as `scipy.stats.Uniform(a=1, b=2)`, as a family."""

    shapes = None

    def __init__(self, source: Any):
        self.source = source
        self.name = type(source).__name__

    def support(self, loc: Array, scale: Array) -> list[Array]:
        return [np.where(scale > 0, loc + scale * end, np.nan) for end in self.source.support()]

    def ppf(self, tail: Array, loc: Any = 0.0, scale: Any = 1.0) -> Any:
        return loc + scale * self.source.icdf(tail)

    def isf(self, tail: Array, loc: Any = 0.0, scale: Any = 1.0) -> Any:
        return loc + scale * self.source.iccdf(tail)

    def sf(self, x: Array) -> Any:
        return self.source.ccdf(x)

    def cdf(self, x: Array, loc: Any = 0.0, scale: Any = 1.0) -> Any:
        return self.source.cdf((x - loc) / scale)

    def mean(self) -> Any:
        return self.source.mean()

    def rvs(self, loc: Array, scale: Array, size: tuple[int, int], random_state: np.random.Generator) -> Any:
        return loc + scale * self.source.sample(size, rng=random_state)
