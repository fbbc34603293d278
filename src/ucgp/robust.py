"""Robust inputs: numbers of which only a range is known."""

from ucgp.expressions.robust import Interval

__all__ = ["Interval"]
