"""The exact distribution of S = sum of weights[t] * G_t, with derivatives.

The G_t are independent gamma(shapes[t], 1) variables, or the constant 1 where shapes[t] is 0. Weights may
have either sign or be zero. One number may stand for all the shapes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.gamma import bindings

__all__ = ["Value", "Values", "density", "probabilities", "probability", "quantile", "quantiles"]


class Value(NamedTuple):
    """A value, its `gradient` in the weights, and its `slope` in the threshold or the level."""

    value: float
    gradient: NDArray[np.float64]
    slope: float
    hessian: NDArray[np.float64] | None


class Values(NamedTuple):
    """A `Value` for each of many sums; `gradients` lies as the weights do."""

    values: NDArray[np.float64]
    gradients: NDArray[np.float64]
    slopes: NDArray[np.float64]
    hessians: list[NDArray[np.float64]] | None


def probability(
    weights: ArrayLike,
    shapes: ArrayLike,
    threshold: float,
    *,
    upper: bool = False,
    log: bool = False,
    hessian: bool = False,
) -> Value:
    """Pr{S <= threshold}, or Pr{S > threshold} if `upper`, or with `log` its logarithm.

    The Hessian is in the weights and then the threshold.
    """
    return tuple.__new__(Value, bindings.probability(weights, shapes, threshold, upper, log, hessian))


def density(weights: ArrayLike, shapes: ArrayLike, threshold: float, *, log: bool = False) -> Value:
    """The density of S at `threshold`, or with `log` its logarithm."""
    return tuple.__new__(Value, bindings.density(weights, shapes, threshold, log))


def quantile(
    weights: ArrayLike,
    shapes: ArrayLike,
    level: float,
    *,
    upper: bool = False,
    guess: float | None = None,
    hessian: bool = False,
) -> Value:
    """The Q with Pr{S <= Q} = level, or Pr{S > Q} = level if `upper`.

    The gradient is E[G_t | S = Q], and its product with the weights is Q. Its product with nearby weights
    is the best `guess` for them. The Hessian is in the weights.
    """
    return tuple.__new__(Value, bindings.quantile(weights, shapes, level, upper, guess, hessian))


def probabilities(
    weights: ArrayLike,
    shapes: ArrayLike,
    sizes: ArrayLike,
    thresholds: ArrayLike,
    *,
    upper: bool = False,
    log: bool = False,
    hessians: bool = False,
) -> Values:
    """`probability` for many sums laid end to end, of which sum i has sizes[i] terms."""
    return Values(*bindings.probabilities(weights, shapes, sizes, thresholds, upper, log, hessians))


def quantiles(
    weights: ArrayLike,
    shapes: ArrayLike,
    sizes: ArrayLike,
    levels: ArrayLike,
    *,
    upper: bool = False,
    guesses: ArrayLike | None = None,
    hessians: bool = False,
) -> Values:
    """`quantile` for many sums laid end to end, of which sum i has sizes[i] terms."""
    return Values(*bindings.quantiles(weights, shapes, sizes, levels, upper, guesses, hessians))
