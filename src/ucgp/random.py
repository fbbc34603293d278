"""Random variables: distributions of probability. Distinct variables are independent, unless correlated."""

from ucgp.expressions.random import (
    ChiSquare,
    Continuous,
    Correlation,
    Exponential,
    Gamma,
    Lognormal,
    MultivariateNormal,
    Normal,
    RandomVariable,
    Triangular,
    Uniform,
    Weibull,
)
from ucgp.expressions.scenarios import Scenarios

__all__ = [
    "ChiSquare",
    "Continuous",
    "Correlation",
    "Exponential",
    "Gamma",
    "Lognormal",
    "MultivariateNormal",
    "Normal",
    "RandomVariable",
    "Scenarios",
    "Triangular",
    "Uniform",
    "Weibull",
]
