"""The plans that the linear rows and the finished linear priorities leave, as one warm linear program.

Its columns are the variables, the rows' deviations, and a spare one for each priority. The class speaks in
the model's units, and hands the simplex method numbers near 1.
"""

import time
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.goals.entries import Entries, totals
from ucgp.goals.excesses import HARD, Excesses
from ucgp.program.linear import LinearProgram, LinearResult
from ucgp.program.status import Status

TOLERANCE = 1e-11
PRICED = 1e-11  # a smaller dual value, beside the largest cost, is rounding error
_NEGLIGIBLE = 1e-13  # beside the largest entry of an added row
_HUGE = 1e19  # the simplex method takes a larger limit as infinite


class Rows(NamedTuple):
    """lower <= entries @ columns <= upper"""

    entries: Entries
    lower: Floats
    upper: Floats

    @staticmethod
    def joined(parts: "list[Rows]") -> "Rows":
        firsts = np.cumsum([0, *(len(part.lower) for part in parts)])
        entries = Entries.joined(
            [p.entries.moved_down(first) for p, first in zip(parts, firsts, strict=False)]
        )
        lower, upper = (np.concatenate([np.empty(0), *(part[side] for part in parts)]) for side in (1, 2))
        return Rows(entries, lower, upper)


class Plan(NamedTuple):
    """A solve of the region, under rows that were added for it alone."""

    status: Status
    x: Floats
    prices: Floats  # by row of the program: the cost's rate by the excess of a linear row
    added_prices: Floats  # the same for the added rows
    scaled: LinearResult


def _powers_of_two(sizes: Floats) -> Floats:
    """Scaling by these loses nothing, so a value on a bound equals it exactly."""
    return np.ldexp(1.0, np.frexp(np.where(sizes > 0, sizes, 0.5))[1])


class Region:
    def __init__(self, excesses: Excesses, deadline: float):
        self.excesses, self.deadline = excesses, deadline
        count, soft = excesses.n_variables, excesses.curved | (excesses.ranks != HARD)
        both = soft & excesses.equalities
        self.over = np.where(soft, count + soft.cumsum() - 1, -1)  # each row's columns, or -1
        self.under = np.where(both, count + soft.sum() + both.cumsum() - 1, -1)
        self.spare = int(count + soft.sum() + both.sum())
        self.size = self.spare + int(excesses.ranks.max(initial=0)) + 1
        self.lower = np.concatenate((excesses.lower, np.zeros(self.size - count)))
        self.upper = np.concatenate((excesses.upper, np.full(self.size - count, np.inf)))
        self.linear = (~excesses.curved).nonzero()[0]
        self.row_lower, self.row_upper = np.full((2, len(self.linear)), [[-np.inf], [np.inf]])
        self.pivots = 0
        self.rescale(excesses.units)

    def rescale(self, units: Floats) -> None:
        """Starts afresh, with the variables in these units."""
        excesses, count = self.excesses, self.excesses.n_variables
        self.units = np.ones(self.size)
        self.units[:count] = _powers_of_two(units)
        rows, columns, values = excesses.linear
        largest = Entries(rows, columns, values * self.units[columns]).largest(excesses.size)
        self.row_units = _powers_of_two(np.where(largest > 0, largest, abs(excesses.constants)))
        self.set_deviation_units(self.row_units, ~excesses.curved)
        entries = Entries.joined([excesses.linear, self.deviation_entries(~excesses.curved)])
        values = entries.values * self.units[entries.columns] / self.row_units[entries.rows]
        self._entries = Entries(((~excesses.curved).cumsum() - 1)[entries.rows], entries.columns, values)
        self._restart()

    def _restart(self) -> None:
        self._program = LinearProgram(np.zeros(self.size), tolerance=TOLERANCE)
        self._add(self._entries, len(self.linear), None, None)
        self._given: Rows | None = None
        self._added, self.added_units = Rows.joined([]), np.empty(0)

    def adopt_units(self, x: Floats) -> None:
        """Takes the variables' sizes from a plan, if they are far from those guessed so far."""
        units = self.units[: len(x)]
        wanted = np.where(x > np.where(self.excesses.divisors, 0.0, 1e-7 * self.excesses.units), x, units)
        if (abs(np.log2(wanted / units)) > 5).any():
            self.rescale(wanted)

    def near(self, x: Floats, fallback: Floats) -> Floats:
        """A plan of the region that is close to x."""
        x = x.clip(self.lower[: len(x)], self.upper[: len(x)])
        widths = np.where(self.excesses.divisors, x / 2, np.maximum(x, self.units[: len(x)]))
        for radius in (0.0, 1e-8, 1e-5, 1e-3, 1e-1, 1.0, 1e2):
            plan = self.solve(np.zeros(self.size), box=(x - min(radius, 1.0) * widths, x + radius * widths))
            if plan.status == Status.OPTIMAL:
                return plan.x
        return fallback

    def set_deviation_units(self, sizes: Floats, rows: Flags) -> None:
        for columns in (self.over, self.under):
            self.units[columns[rows & (columns >= 0)]] = _powers_of_two(sizes[rows & (columns >= 0)])

    def deviation_entries(self, rows: Flags) -> Entries:
        """What takes up the excess of these rows."""
        sides = (((rows & (columns >= 0)).nonzero()[0], columns, sign) for columns, sign in self._sides())
        return Entries.joined(
            [Entries(at, columns[at], np.full(len(at), sign)) for at, columns, sign in sides]
        )

    def cost_of(self, weights: Floats) -> Floats:
        """The columns' costs, from a weight for each row's deviation."""
        cost = np.zeros(self.size + 1)
        cost[self.over] = cost[self.under] = weights
        return cost[:-1]

    def admit(self, rows: Flags) -> None:
        """Makes the linear ones among these rows count."""
        chosen, limits = rows[self.linear], -self.excesses.constants[self.linear]
        self.row_upper[chosen] = limits[chosen]
        chosen &= self.excesses.equalities[self.linear]
        self.row_lower[chosen] = limits[chosen]

    def require(self, rows: Flags, x: Floats) -> None:
        """Takes away the deviations of the linear ones among these rows, but for a trace that x still has."""
        at, columns, signs = self.deviation_entries(rows & ~self.excesses.curved)
        traces = -signs * self.excesses.linear_values(x)[at]
        self.upper[columns] = np.where(traces > 0.1 * TOLERANCE * self.units[columns], traces, 0.0)

    def keep_optimal(self, plan: Plan) -> None:
        """Shrinks the region to the plans that are as good as this optimal one, with no slack.

        They are those that keep every column and row with a dual value at its limit.
        """
        found, least = plan.scaled, PRICED
        at_lower = (found.reduced_costs > least) & (found.column_basis == -1)
        at_upper = (found.reduced_costs < -least) & (found.column_basis == 1)
        self.upper[at_lower], self.lower[at_upper] = self.lower[at_lower], self.upper[at_upper]
        at_lower = (found.row_duals > least) & (found.row_basis == -1)
        at_upper = (found.row_duals < -least) & (found.row_basis == 1)
        self.row_upper[at_lower], self.row_lower[at_upper] = (
            self.row_lower[at_lower],
            self.row_upper[at_upper],
        )

    def solve(
        self, cost: Floats, added: Rows | None = None, box: tuple[Floats, Floats] | None = None
    ) -> Plan:
        """`box` narrows the variables' bounds."""
        plan = self._solve(cost, added, box)
        if added and plan.status not in (Status.OPTIMAL, Status.LIMIT):
            # Added rows always leave a plan, so the trouble lies in what earlier ones left behind.
            self._restart()
            plan = self._solve(cost, added, box)
        return plan

    def _solve(self, cost: Floats, added: Rows | None, box: tuple[Floats, Floats] | None) -> Plan:
        program, count, own = self._program, self.excesses.n_variables, len(self.linear)
        if added is not self._given:
            self._replace_added(added)
        lower, upper = self.lower.copy(), self.upper.copy()
        if box:
            lower[:count], upper[:count] = (side.clip(self.lower[:count], self.upper[:count]) for side in box)
        cost = cost * self.units
        self.cost_unit = float(abs(cost).max()) or 1.0
        self.cost = cost / self.cost_unit
        program.set_cost(self.cost)
        program.set_bounds(*_limits(lower, upper, self.units))
        program.set_row_bounds(
            *_limits(self.row_lower, self.row_upper, self.row_units[self.linear]), np.arange(own)
        )
        left = self.deadline - time.monotonic()
        found = program.solve(time_limit=max(left, 0.0))
        if left <= 0:
            found = found._replace(status=Status.LIMIT)
        self.pivots += found.pivots
        duals = -self.cost_unit * np.where(abs(found.row_duals) > 1e-3 * PRICED, found.row_duals, 0.0)
        prices = totals(self.linear, duals[:own] / self.row_units[self.linear], self.excesses.size)
        x = self.unscaled(found.x)
        return Plan(found.status, x, prices, duals[own:] / self.added_units, found)

    def unscaled(self, columns: Floats) -> Floats:
        """The variables, on their bounds wherever only rounding keeps them off."""
        count = self.excesses.n_variables
        x, lower, upper = columns[:count] * self.units[:count], self.lower[:count], self.upper[:count]
        near = 1e-3 * TOLERANCE * self.units[:count] * ~self.excesses.divisors
        return np.where(x <= lower + near, lower, np.minimum(x, upper))

    def scaled_rows(self) -> Rows:
        """All the rows of the last solve, as the simplex method has them."""
        units = self.row_units[self.linear]
        return Rows.joined([Rows(self._entries, self.row_lower / units, self.row_upper / units), self._added])

    def _sides(self) -> tuple[tuple[np.ndarray, float], ...]:
        return (self.over, -1.0), (self.under, 1.0)

    def _replace_added(self, added: Rows | None) -> None:
        stale = np.arange(len(self.linear), self._program.n_rows)
        self._given, (entries, lower, upper) = added, added or Rows.joined([])
        entries = entries._replace(values=entries.values * self.units[entries.columns])
        self.added_units = units = _powers_of_two(entries.largest(len(lower)))
        entries = entries._replace(values=entries.values / units[entries.rows])
        self._added = Rows(entries.where(abs(entries.values) > _NEGLIGIBLE), *_limits(lower, upper, units))
        self._program.drop_rows(stale)
        self._add(self._added.entries, len(lower), *self._added[1:])

    def _add(self, entries: Entries, count: int, lower: Floats | None, upper: Floats | None) -> None:
        if count:
            self._program.add_rows(entries.matrix((count, self.size)), lower, upper)


def _limits(lower: Floats, upper: Floats, units: Floats) -> tuple[Floats, Floats]:
    """A limit that binds stays finite, however far away it is."""
    return np.minimum(lower / units, _HUGE), np.maximum(upper / units, -_HUGE)
