"""Hands a priority with signomial rows to the signomial engine, which searches widely for a good point.

The engine sees each random row as its quantile, and the finished priorities with a little slack. Its answer
is only a start: the descent that follows takes the slack back.
"""

import time
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.segments import Flags, Floats, count_in
from ucgp.algebra.symbols import Decision
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.goals.curves import Gauge
from ucgp.goals.descent import Limit
from ucgp.goals.excesses import HARD
from ucgp.goals.holding import row_sizes
from ucgp.goals.reading import Reading
from ucgp.program import Solver, Status
from ucgp.reductions.compiled import Compiled

_SLACK = 1e-6  # beside a held row's constant


class Found(NamedTuple):
    status: Status
    x: Floats | None
    geometric: bool  # whether every local minimum of this priority is a global one
    conflict: list[int]  # the rows, if it is infeasible
    endless: bool = False  # whether the least value is only neared, as some variable runs away


class Search(NamedTuple):
    reading: Reading
    method: str
    options: dict[str, Any]
    deadline: float

    def run(self, weights: Floats, firm: Flags, limits: list[Limit], x: Floats | None) -> Found:
        """Minimises the weighted deviations, with the `firm` rows met and the `limits` kept."""
        excesses, problem = self.reading.excesses, self.reading.problem
        random = excesses.in_probability
        sizes = row_sizes(
            excesses,
            Gauge(excesses.levels, random & False),
            excesses.units if x is None else np.where(np.isnan(x), excesses.units, x),
        )
        weights = np.where(random, weights / sizes, weights)
        limits = [limit._replace(weights=limit.weights * ~random) for limit in limits]
        soft = np.any([weights > 0, *(limit.weights > 0 for limit in limits)], axis=0) & ~firm
        rows = (soft | firm).nonzero()[0]
        misses, decision, start = self._misses(soft, sizes, x)
        eased = firm & (excesses.ranks != HARD) & ~excesses.equalities
        written = (
            problem.constraints
            - Terms.constant(_SLACK * abs(excesses.constants) * eased)
            - misses[0]
            + misses[1]
        )
        deviations = misses[0] + misses[1]
        sums = [
            _total(deviations, each.weights)
            - Terms.constant(
                np.array([each.most + _SLACK * (each.most + each.weights @ abs(excesses.constants))])
            )
            for each in limits
        ]
        objective = _total(deviations, weights / ((weights * sizes).max() or 1.0))
        count = len(rows) + len(sums)
        level = replace(
            Problem(*(getattr(problem, each.name) for each in fields(Problem))),
            symbols=(*problem.symbols, decision),
            decisions=(*problem.decisions, decision),
            blocks=(problem.blocks[0], ("row", (count,))),
            objectives=objective,
            constraints=Terms.joined([written.take(rows), *sums]),
            equalities=np.append(problem.equalities[rows], np.zeros(len(sums), bool)),
            row_levels=np.concatenate(
                ([NO_LEVEL], problem.row_levels[1 + rows], np.full(len(sums), NO_LEVEL))
            ).astype(int),
        )
        try:
            compiled = Compiled(level, self.reading.given, epigraph=False)
        except ModelError:  # a form that only the descent can take
            return Found(Status.FAILED, None, False, [])
        x0 = None if start is None else compiled.start(compiled.values(compiled.given), start)
        options: dict[str, Any] = self.options | {
            "log": False,
            "time_limit": max(self.deadline - time.monotonic(), 0.0),
        }
        if x0 is not None:
            x0 = np.where(np.isfinite(x0) & (x0 > 0), x0, np.nan)
        result = Solver(compiled.program, self.method, x0=x0, **options).solve()
        design = np.asarray(result.x[: excesses.n_variables])
        owners = compiled.arrangement.owners[list(result.conflict.rows)] - 1 if result.conflict else rows[:0]
        conflict = np.unique(rows[owners[(owners >= 0) & (owners < len(rows))]]).tolist()
        # A variable that runs to 0 does no harm, unless it divides.
        runs = (
            j for j, limit in result.runaway.items() if j < len(design) and (limit or excesses.divisors[j])
        )
        endless = next(runs, None) is not None
        usable = result.status != Status.INFEASIBLE and np.isfinite(design).all()
        return Found(
            result.status, design if usable else None, compiled.program.is_geometric, conflict, endless
        )

    def _misses(
        self, soft: Flags, sizes: Floats, x: Floats | None
    ) -> tuple[list[Terms], Decision, Floats | None]:
        """Each row's deviation above and below, in new variables, and a start for all the variables.

        Where it can, the variable is the goal's value itself: `sum <= t` with t >= target, or `t <= term`
        with t <= target. That keeps a geometric program geometric.
        """
        excesses = self.reading.excesses
        parts, constants, equal = excesses.parts, excesses.constants, excesses.equalities
        rising = count_in(
            excesses.owners[parts.term_rows],
            (parts.terms.coefficients > 0) & (parts.degrees > 0),
            excesses.size,
        )
        capped = ~equal & (constants < 0)
        floored = ~equal & (constants > 0) & (rising == 0) & ~excesses.multiplied
        over, under = soft.nonzero()[0], (soft & equal).nonzero()[0]
        offsets = np.where(capped | floored, constants, 0.0)[over]
        factors = np.where(capped | floored, -constants, sizes)[over]
        lower = np.append(np.where(capped[over], 1.0, 0.0), np.zeros(len(under)))
        upper = np.append(np.where(floored[over], 1.0, np.inf), np.full(len(under), np.inf))
        zero_allowed = np.append(~(capped | floored)[over], np.ones(len(under), bool))
        decision = Decision("_miss", (len(lower),), lower, upper, zero_allowed).numbered()
        own, none = decision.terms(), Terms.constant(np.zeros(excesses.size))
        above = own.take(np.arange(len(over))).scaled(factors) + Terms.constant(offsets)
        below = own.take(np.arange(len(over), len(lower))).scaled(sizes[under])
        misses = [none.patched(over, above), none.patched(under, below)]
        if x is None:
            return misses, decision, None
        values = excesses.parts.values(excesses.graph.nodes(x))[: excesses.size]
        wanted = np.append((values[over].clip(0) - offsets) / factors, -values[under] / sizes[under])
        return misses, decision, np.append(x, wanted.clip(np.maximum(lower, 1e-3), upper))


def _total(sums: Terms, weights: Floats) -> Terms:
    weighted = sums.scaled(weights)
    return weighted.with_starts(weighted.starts[[0, -1]]).simplified()
