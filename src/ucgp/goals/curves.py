"""Measures the curved rows at a point, with the derivatives that a step needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.goals.entries import Entries, totals
from ucgp.goals.excesses import MET, Chance, Excesses
from ucgp.goals.spreads import Spread
from ucgp.goals.sums import Sums

_NEAR_CERTAIN = 1e-7  # weights this small beside a row's terms put it on the kink that it has at zero
_STEEPEST = 1e6  # of a probability by the share of a row's terms, where a step has no slope of its own


@dataclass(frozen=True, eq=False)
class Gauge:
    """How the random rows are measured: by the quantile at a level, or by the shortfall in probability."""

    levels: Floats
    in_probability: Flags
    scenarios: Mapping[int, Spread] = field(default_factory=dict)  # in the place of some rows' own laws


class Curves:
    """Some curved rows. Arrays of rows have a place for every row of the program."""

    def __init__(self, excesses: Excesses, chosen: Flags, gauge: Gauge):
        self.excesses, self.gauge = excesses, gauge
        self.chosen = chosen & excesses.curved
        self.rows = self.chosen.nonzero()[0]
        self.parts = excesses.parts_of(self.chosen)
        self.chances = {
            row: chance._replace(spread=gauge.scenarios.get(row, chance.spread))
            for row, chance in excesses.chances.items()
            if self.chosen[row]
        }
        kinks = excesses.graph.kinked[self.parts.terms.atoms]
        self.kinked = np.zeros(excesses.size, bool)
        self.kinked[excesses.owners[self.parts.factor_rows[kinks]]] = True

    @cached_property
    def variables(self) -> Flags:
        """Those that the rows may depend on."""
        excesses = self.excesses
        found = np.zeros(excesses.graph.size, bool)
        for sums in (self.parts, *(layer for _, layer in excesses.graph.layers if isinstance(layer, Sums))):
            found[sums.terms.atoms] = True
        return found[: excesses.n_variables]

    def convex(self, multipliers: Floats, reached: Floats) -> bool:
        """Whether each row times its multiplier is known to be, with the quantiles at the levels reached."""
        excesses = self.excesses
        convex, concave = self.parts.curvatures(excesses.graph.convex, excesses.n_variables)
        for row, (spread, parts, signs) in self.chances.items():
            linear = bool((convex & concave)[parts].all())
            concave[row] = False
            convex[row] &= linear and spread.convex(reached[row], signs)
        size = excesses.size
        return bool(((multipliers == 0) | np.where(multipliers > 0, convex[:size], concave[:size])).all())


class Point:
    """The rows at x. `values` holds the excesses of the linear rows and of the chosen curved ones."""

    def __init__(self, curves: Curves, x: Floats):
        excesses = curves.excesses
        self.curves, self.x = curves, x
        self._nodes = excesses.graph.nodes(x)
        terms = curves.parts.term_values(self._nodes)
        self._sums = totals(curves.parts.term_rows, terms, curves.parts.size)
        sizes = totals(curves.parts.term_rows, abs(terms), curves.parts.size)
        self.bulks = totals(excesses.owners, sizes, excesses.size)
        # By row: the sum of the sizes of its random variables' weights.
        self._risks = totals(
            excesses.owners[excesses.size :], abs(self._sums[excesses.size :]), excesses.size
        )
        self.values = self._sums[: excesses.size] + excesses.linear_values(x)
        self.kinked = curves.kinked.copy()
        self._slopes = np.ones(curves.parts.size)  # of each row's value, by each of its parts
        self.finite = bool(np.isfinite(self._sums).all())
        for row, chance in curves.chances.items() if self.finite else ():
            self.kinked[row] |= self._risks[row] <= _NEAR_CERTAIN * self.bulks[row]
            self.values[row], self._slopes[chance.parts], self._slopes[row], _ = self._measured(row, chance)

    def probability(self, row: int) -> float:
        """That a chosen random row holds."""
        spread, parts, _ = self.curves.excesses.chances[row]
        weights, threshold = self._sums[parts], -self._sums[row]
        if self._risks[row] <= MET * self.bulks[row]:
            return float(threshold >= -MET * self.bulks[row])
        return spread.probability(weights, threshold).value

    @cached_property
    def jacobian(self) -> Entries:
        """Of the chosen rows."""
        parts, columns, values = self._part_jacobian
        return Entries(self.curves.excesses.owners.take(parts), columns, values * self._slopes.take(parts))

    def hessian(self, multipliers: Floats, columns: Flags) -> Entries:
        """Of the rows, each times its multiplier, among some of the variables."""
        curves, excesses = self.curves, self.curves.excesses
        inner = excesses.graph.hessian(curves.parts, self._nodes, multipliers[excesses.owners] * self._slopes)
        blocks = [inner.where(columns[inner.rows] & columns[inner.columns])]
        slopes = self._part_jacobian.where(columns[self._part_jacobian.columns])
        for row, chance in curves.chances.items():
            if multipliers[row] and not self.kinked[row]:
                own = slopes.where(excesses.owners[slopes.rows] == row)
                bend = self._measured(row, chance, hessian=True)[3]
                blocks.append(_through(own, chance.parts, multipliers[row] * bend))
        return Entries.joined(blocks)

    @cached_property
    def _part_jacobian(self) -> Entries:
        return self.curves.excesses.graph.jacobian(self.curves.parts, self._nodes)

    def _measured(
        self, row: int, chance: Chance, hessian: bool = False
    ) -> tuple[float, Floats, float, Floats]:
        """A random row's value, its slopes by the weights and by its own sum, and the Hessian by both."""
        gauge, spread = self.curves.gauge, chance.spread
        weights, own, level = self._sums[chance.parts], self._sums[row], gauge.levels[row]
        bulk, bend = self.bulks[row] or 1.0, np.zeros((len(weights) + 1,) * 2 if hessian else 0)
        certain = not self._risks[row] > MET * self.bulks[row]
        if gauge.in_probability[row] and not certain:
            found = spread.probability(weights, -own, hessian)
            if found.value < level:
                if hessian and found.hessian is not None:
                    bend = -found.hessian
                    bend[-1, :-1] = bend[:-1, -1] = found.hessian[-1, :-1]
                return level - found.value, -found.gradient, found.slope, bend
        # At zero the quantile has a kink. Its slope along a mixture of all the variables supports it there.
        found = spread.quantile(np.where(chance.signs < 0, -1.0, 1.0) if certain else weights, level, hessian)
        value, slopes = own + found.gradient @ weights, found.gradient
        if hessian and not certain and found.hessian is not None:
            bend[:-1, :-1] = found.hessian
        if not gauge.in_probability[row]:
            return value, slopes, 1.0, bend
        if certain and value > MET * bulk:
            return level, 0 * slopes, 0.0, bend
        # Once the level is reached, the quantile times the density goes on where the shortfall ends.
        height = 1 / max(0.0 if certain else found.slope, bulk / _STEEPEST)
        return height * min(value, 0.0), height * slopes, height, height * bend


def _through(slopes: Entries, parts: Ints, bend: Floats) -> Entries:
    """A Hessian by a row's weights and its own sum, as one by the variables."""
    bend = np.where(np.isfinite(bend), bend, 0.0)
    rows = np.where(slopes.rows >= parts[0], slopes.rows - parts[0], len(parts))
    slopes = slopes._replace(rows=rows).where(bend.any(axis=0).take(rows))
    columns = np.bincount(slopes.columns).nonzero()[0]
    count = len(columns)
    jacobian = slopes._replace(columns=columns.searchsorted(slopes.columns)).dense((len(bend), count))
    return Entries(
        columns.repeat(count), columns[None].repeat(count, 0).ravel(), (jacobian.T @ bend @ jacobian).ravel()
    )
