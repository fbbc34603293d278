"""A flat vector of sums of terms. The arithmetic is in the core."""

from ucgp._core.algebra.terms import MAX_EXPANSION, MAX_TERMS, ROUNDING, Terms, check_size

__all__ = ["MAX_EXPANSION", "MAX_TERMS", "ROUNDING", "Terms", "check_size"]
