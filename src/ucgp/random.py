"""Random variables: distributions of probability. Distinct variables are independent."""

from ucgp.expressions.random import (
    ChiSquare,
    Continuous,
    Exponential,
    Gamma,
    MultivariateNormal,
    Normal,
    RandomVariable,
)

__all__ = [
    "ChiSquare",
    "Continuous",
    "Exponential",
    "Gamma",
    "MultivariateNormal",
    "Normal",
    "RandomVariable",
]
