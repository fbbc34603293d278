"""The local model of a descent: recent tangents, the box in which they are trusted, and their rows.

A variable's coordinate is its logarithm. One that may be zero or negative has its value, in units of its own.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.terms import Terms
from ucgp.stages.blocks import Block, Columns, monomials, single_block

SHORTEST_STEP = 1e-7  # in a coordinate
_WIDEST_BOX = 4.0  # in a logarithm
_GROWTH = 1.5  # of a side; under 2, so that a zigzag still narrows it
_AT_THE_SIDE = 0.99  # of its width
_FREE_STEPS = 25  # before the box may narrow, where it could otherwise shut out a discrete choice
_RUNAWAY = 100.0  # a logarithm at which a variable has evidently no optimum
_NEAR_ZERO = 1e-3  # a coordinate under which the slope by a logarithm has lost its digits
_DIFFERENCE = 1e-5  # of that coordinate; well above the tolerance of a scenario's solve
_HEADROOM = 20.0  # added to a ceiling that is no logarithm, to keep it positive


class Tangent(NamedTuple):
    y: Floats
    value: float
    gradient: Floats


class Bundle:
    """The recent tangents of one function, which is convex but for the sample's noise."""

    def __init__(self, most: int):
        self.tangents: list[Tangent] = []
        self.most = most

    def add(self, new: Tangent) -> None:
        """An old tangent that passes above the new point goes: it would make a kink where there is none."""
        recent = self.tangents[-self.most :]
        self.tangents = [old for old in recent if old.value + old.gradient @ (new.y - old.y) <= new.value]
        self.tangents.append(new)

    def lines(self, y: Floats) -> tuple[Floats, Floats]:
        """Their gradients, and their values at y."""
        gradients = np.array([own.gradient for own in self.tangents])
        return gradients, np.array([own.value + own.gradient @ (y - own.y) for own in self.tangents])


class Box:
    """How far a step may move each variable that the tangents hold."""

    def __init__(self, design: Columns, boxed: Flags, x: Floats, width: float):
        self.design, self.boxed = design, boxed
        self.linear: Flags = boxed & (design.zero_allowed | (design.lower < 0))
        sizes = abs(x[boxed])
        self.units = np.where(
            abs(x) > _NEAR_ZERO * sizes.max(initial=0.0), abs(x), sizes.max(initial=0.0) or 1.0
        )
        for column, domain in design.domains.items():
            self.linear[column] |= boxed[column] and not domain.is_discrete
            self.units[column] = max(self.units[column], domain.step, *map(abs, domain.values[-1:]))
        self.free_steps = _FREE_STEPS if any(own.is_discrete for own in design.domains.values()) else 0
        self.widths = np.full(design.size, _WIDEST_BOX / 2 if self.free_steps else width)
        self.last_step = np.zeros(design.size)

    def coordinates(self, x: Floats) -> Floats:
        logs = np.log(np.where(self.boxed & ~self.linear, x, 1.0).clip(np.exp(-2 * _RUNAWAY)))
        return np.where(self.linear, x / self.units, logs)

    def values(self, y: Floats) -> Floats:
        """NaN for the variables outside the box."""
        found = np.where(self.linear, y * self.units, np.exp(np.where(self.linear, 0.0, y)))
        return np.where(self.boxed, found, np.nan)

    def has_run_away(self, y: Floats) -> bool:
        return bool((abs(y) > np.where(self.linear, np.exp(_RUNAWAY / 2), _RUNAWAY)).any())

    def gradient(self, by_logs: Floats, x: Floats, change: Callable[[Floats], float]) -> Floats:
        """By the coordinates. `change` says by how much the function is higher at another design."""
        found, y = by_logs.copy(), x / self.units
        for column in self.linear.nonzero()[0].tolist():
            if abs(y[column]) > _NEAR_ZERO:
                found[column] /= y[column]
                continue
            moved, step = x.copy(), _DIFFERENCE if x[column] < self.design.upper[column] else -_DIFFERENCE
            moved[column] += step * self.units[column]
            found[column] = change(moved) / step
        return found

    def around(self, y: Floats) -> Columns:
        design = self.design
        lower, upper = (
            self.values(y + side * self.widths).clip(design.lower, design.upper) for side in (-1, 1)
        )
        lower, upper = np.where(self.boxed, lower, design.lower), np.where(self.boxed, upper, design.upper)
        return design._replace(lower=lower, upper=upper, zero_allowed=design.zero_allowed & (lower <= 0))

    def follow(self, step: Floats) -> None:
        """A side narrows where the step has turned back, and widens where it has held the step back twice."""
        turned = step * self.last_step < 0
        pressed = (step * self.last_step > 0) & (abs(step) > _AT_THE_SIDE * self.widths)
        self.free_steps -= 1
        self.widths[turned & (self.free_steps < 0)] /= 2
        self.widths[pressed & (self.linear | (self.widths < _WIDEST_BOX))] *= _GROWTH
        self.last_step = np.where(turned, 0.0, step)

    def halve(self) -> bool:
        """False once it has no room left."""
        self.widths /= 2
        return bool(self.widths.max(initial=0.0) > SHORTEST_STEP)

    def rows(self, y: Floats, gradients: Floats, values: Floats, under_ceiling: bool) -> Block:
        """Holds lines with these values at y at or below 0, or below a ceiling that the block minimises."""
        first, count = len(y), len(values)
        curved = np.where(self.linear, 0.0, gradients)
        ceiling = Terms.of_atoms(np.array([first])) if under_ceiling else None
        costs = np.zeros(int(under_ceiling))
        if not self.linear.any():
            rows = monomials(np.hstack([curved, np.full((count, len(costs)), -1.0)]))
            return single_block(first, ceiling, rows, np.append(costs, values - curved @ y), len(costs))
        # The exponential of the logarithms' part, less 1, is that part to first order.
        slopes = np.hstack([(gradients - curved) / self.units, np.full((count, len(costs)), -1.0)])
        lines, columns = slopes.nonzero()
        straight = Terms.of_atoms(columns).with_coefficients(slopes[lines, columns]).regrouped(lines, count)
        constants = Terms.constant(values - (gradients - curved) @ y + _HEADROOM * under_ceiling)
        rows = (monomials(curved).scaled(np.exp(-curved @ y)) + straight + constants).simplified()
        logs = np.append(costs, np.log(abs(rows.coefficients)))
        block = single_block(
            first, ceiling, rows.with_coefficients(np.sign(rows.coefficients)), logs, len(costs)
        )
        return block._replace(pattern=replace(block.pattern, is_plain=False))

    def height(self, least: float) -> float:
        """Of the ceiling, from the optimum of its block."""
        return least - _HEADROOM if self.linear.any() else float(np.log(least))
