"""SciPy's continuous distributions, which the tape calls back for.

Complex arguments carry derivatives, so every comparison is of real parts.
"""

from __future__ import annotations  # so that np.random loads only when it is used

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ucgp._core.tape.laws import NEGLIGIBLE
from ucgp.algebra.laws import NOT_IN_CORE, Arguments, standardised
from ucgp.algebra.random_laws import GAMMA, NORMAL, Part, RandomLaw
from ucgp.algebra.segments import Array, Floats

_TRUSTED_TAIL = 1e-10  # farther out, a quantile found from 1 - tail has under six digits
_TAIL_MISMATCH = 1e-3  # relative; a quantile whose tail is off by more was lost to rounding
_DIFFERENCE_STEP = 1e-5  # relative; about the cube root of rounding error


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


def ignored_tail(level: Array) -> Array:
    return np.asarray(np.minimum(np.minimum(level, 1 - level), NEGLIGIBLE))


class FromScipy(RandomLaw):
    """A continuous family of scipy.stats. The arguments are its shapes, then loc and scale."""

    code = NOT_IN_CORE

    def __init__(self, source: Any):
        self.source = source
        self.name = str(source.name)
        self.argument_names = (*(source.shapes or "").replace(",", " ").split(), "loc", "scale")
        self.plain_arguments = self.argument_names[:-2]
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

    @property
    def requirement(self) -> str:
        return f"values of {', '.join(self.argument_names)} that SciPy allows"

    def valid(self, p: Arguments) -> Array:
        *shapes, loc, scale = (argument.real for argument in p)
        placed = np.isfinite(loc) & np.isfinite(scale) & (scale >= 0)
        return np.asarray(placed & ~np.isnan(self.source.support(*shapes, 0.0, 1.0)[0]))

    def inverse(self, p: Arguments, belief: Array, doubt: Array) -> Array:
        lower = partial(_far_quantile, self.source.ppf, self.source.cdf)
        upper = partial(_far_quantile, self.source.isf, self.source.sf)
        return np.asarray(p[-2] + p[-1] * by_tail(lower, upper, *p[:-2], belief, doubt))

    def distribution(self, p: Arguments, x: Array) -> Array:
        return np.asarray(self.source.cdf(standardised(x, p[-2], p[-1]), *p[:-2]))

    def mean(self, p: Arguments) -> Array:
        standard = differenced(self.source.mean, *p[:-2])
        return np.asarray(p[-2] + p[-1] * np.where((p[-1].real == 0) & ~np.isfinite(standard), 0.0, standard))

    def reach(self, p: Arguments, belief: Array) -> tuple[Array, Array]:
        """The support, but for an endless side, which counts only as far as it is likely."""
        *shapes, loc, scale = p
        tail, (low, high) = ignored_tail(belief), self.source.support(*shapes, 0.0, 1.0)
        return (
            loc + scale * np.where(np.isinf(low), self.source.ppf(tail, *shapes), low),
            loc + scale * np.where(np.isinf(high), self.source.isf(tail, *shapes), high),
        )

    def draws(self, p: Arguments, generator: np.random.Generator, size: tuple[int, int]) -> Floats:
        standard = self.source.rvs(*p[:-2], 0.0, 1.0, size=size, random_state=generator)
        return np.asarray(p[-2] + p[-1] * standard)


def _far_quantile(
    quantile: Callable[..., Any], tail_of: Callable[..., Any], tail: Floats, *shapes: Floats
) -> Floats:
    """Far out, many of SciPy's quantiles are lost to rounding. There the tail is continued as a power."""
    values = np.asarray(quantile(tail, *shapes), float)
    if (far := tail < _TRUSTED_TAIL).any():
        far[far] = ~(
            abs(tail_of(values[far], *(shape[far] for shape in shapes)) / tail[far] - 1) < _TAIL_MISMATCH
        )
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
