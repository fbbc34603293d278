"""The random part of a row: S = the sum of weights[k] * variable k, for the kinds that have an exact law.

Hessians are in the weights, and for a probability then in the threshold, as in `gamma_sums`.
"""

from __future__ import annotations  # so that np.random loads only when it is used

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.program import gamma_sums
from ucgp.program.gamma_sums import Value

_STANDARD = NormalDist()


class Spread:
    def quantile(self, weights: Floats, level: float, hessian: bool = False) -> Value:
        raise NotImplementedError

    def probability(self, weights: Floats, threshold: float, hessian: bool = False) -> Value:
        """Pr{S <= threshold}, for weights that are not all zero."""
        raise NotImplementedError

    def draw(self, generator: np.random.Generator) -> Floats:
        raise NotImplementedError

    def own_quantiles(self, signs: Floats, level: float) -> Floats:
        """Each variable's value at S's quantile if it stood alone, with a weight of this sign."""
        sides = np.diag(np.where(signs < 0, -1.0, 1.0))
        return np.array([self.quantile(side, level).value * side.sum() for side in sides])

    def convex(self, level: float, signs: Floats) -> bool:
        """Whether the quantile is known to be convex in weights of these signs (0 for either)."""
        return len(signs) == 1 and (signs[0] != 0 or level >= 0.5)

    def kindest(self, signs: Floats) -> Floats | None:
        """The values of the variables at which S is least, where there are such."""
        return None


class Scenario(Spread):
    """Variables that have taken their values."""

    def __init__(self, values: Floats):
        self.values = values

    def quantile(self, weights: Floats, level: float, hessian: bool = False) -> Value:
        return Value(float(weights @ self.values), self.values, 0.0, np.zeros((len(weights), len(weights))))

    def convex(self, level: float, signs: Floats) -> bool:
        return True


class Gammas(Spread):
    """Independent gamma(shape, 1) variables."""

    def __init__(self, shapes: Floats):
        self.shapes = shapes

    def quantile(self, weights: Floats, level: float, hessian: bool = False) -> Value:
        return gamma_sums.quantile(weights, self.shapes, level, hessian=hessian)

    def probability(self, weights: Floats, threshold: float, hessian: bool = False) -> Value:
        return gamma_sums.probability(weights, self.shapes, threshold, hessian=hessian)

    def draw(self, generator: np.random.Generator) -> Floats:
        return generator.gamma(self.shapes)

    def kindest(self, signs: Floats) -> Floats | None:
        return np.zeros(len(signs)) if (signs > 0).all() else None


class Gaussians(Spread):
    """Independent standard normal variables."""

    def __init__(self, count: int):
        self.count = count

    def quantile(self, weights: Floats, level: float, hessian: bool = False) -> Value:
        deviation, z = math.hypot(*weights), _STANDARD.inv_cdf(level)
        unit = weights / (deviation or 1.0)
        bend = z / (deviation or np.inf) * (np.eye(self.count) - np.outer(unit, unit)) if hessian else None
        return Value(z * deviation, z * unit, deviation / _STANDARD.pdf(z), bend)

    def probability(self, weights: Floats, threshold: float, hessian: bool = False) -> Value:
        deviation = math.hypot(*weights)
        z, unit = min(max(threshold / deviation, -40.0), 40.0), weights / deviation
        height, slopes = _STANDARD.pdf(z), np.append(-z * unit, 1.0) / deviation
        bend = None
        if hessian:
            bend = np.zeros((self.count + 1, self.count + 1))
            bend[:-1, :-1] = z * (3 * np.outer(unit, unit) - np.eye(self.count))
            bend[:-1, -1] = bend[-1, :-1] = -unit
            bend = height * (bend / deviation**2 - z * np.outer(slopes, slopes))
        return Value(math.erfc(-z / math.sqrt(2)) / 2, height * slopes[:-1], height * slopes[-1], bend)

    def draw(self, generator: np.random.Generator) -> Floats:
        return generator.standard_normal(self.count)

    def convex(self, level: float, signs: Floats) -> bool:
        return level >= 0.5 or super().convex(level, signs)


class Single(Spread):
    """One variable of any continuous law. Its density is a difference of its distribution."""

    def __init__(self, inverse: Callable[[float], float], distribution: Callable[[Floats], Floats]):
        self.inverse = inverse
        self.distribution = distribution
        self._step = 1e-5 * (inverse(0.75) - inverse(0.25))

    def quantile(self, weights: Floats, level: float, hessian: bool = False) -> Value:
        weight = float(weights[0])
        value = self.inverse(level if weight >= 0 else 1 - level)
        slope = abs(weight) / max(self._around(value)[1], 1e-300)
        return Value(weight * value, np.array([value]), slope, np.zeros((1, 1)))

    def probability(self, weights: Floats, threshold: float, hessian: bool = False) -> Value:
        weight = float(weights[0])
        z = threshold / weight
        below, height, rise = self._around(z)
        slopes = np.array([-z, 1.0]) / abs(weight)
        bend = np.sign(weight) * (
            rise * np.outer(slopes, slopes) + height * np.array([[2 * z, -1], [-1, 0]]) / weight**2
        )
        return Value(below if weight > 0 else 1 - below, height * slopes[:1], height * slopes[1], bend)

    def draw(self, generator: np.random.Generator) -> Floats:
        return np.array([self.inverse(generator.uniform(0.01, 0.99))])

    def _around(self, value: float) -> tuple[float, float, float]:
        """The distribution and its first two derivatives."""
        low, middle, high = self.distribution(value + self._step * np.array([-1.0, 0.0, 1.0])).tolist()
        return middle, (high - low) / (2 * self._step), (high - 2 * middle + low) / self._step**2
