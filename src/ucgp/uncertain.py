"""Uncertain variables in Liu's sense: distributions of belief, not of frequency."""

from ucgp.expressions.uncertain import (
    Empirical,
    Linear,
    Lognormal,
    Normal,
    Trapezoidal,
    Triangular,
    UncertainVariable,
    Zigzag,
)

__all__ = [
    "Empirical",
    "Linear",
    "Lognormal",
    "Normal",
    "Trapezoidal",
    "Triangular",
    "UncertainVariable",
    "Zigzag",
]
