"""The extensive form: one program, with a copy of the own variables and the rows for each scenario."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.program import CompressedRows, Program, Result, Status
from ucgp.stages.blocks import Block, Columns
from ucgp.stages.effort import Effort


class Optimum(NamedTuple):
    """Of the weighted costs of some blocks, under all their rows."""

    status: Status
    objective: float
    bound: float
    x: Floats  # the first stage
    own: Sequence[Floats | None]  # by block, where they are known: its own variables x its scenarios
    # By block, terms x scenarios: the objective's slopes by the logarithms of the coefficients.
    slopes: Callable[[], list[Floats]]
    blocks: Sequence[Block] = ()


def program_of(rows: Terms, equalities: Flags, columns: Columns, functions: Any) -> Program:
    """The atoms of `rows` are the columns."""
    return Program(
        rows.coefficients,
        CompressedRows(rows.powers, rows.atoms, rows.offsets, (rows.n_terms, columns.size)),
        rows.counts(),
        equalities,
        columns.lower,
        columns.upper,
        zero_allowed=columns.zero_allowed,
        functions=functions,
        domains=columns.domains or None,
    )


class Goal(NamedTuple):
    """What a program minimises in the place of the cost, which rises with it."""

    terms: Terms
    cost: Callable[[float], float]  # from its value
    rate: Callable[[float], float]  # of the cost, by the logarithm of its size
    epigraph: Terms | None = None  # a last row, on one more variable


class Extensive:
    def __init__(self, blocks: Sequence[Block], design: Columns):
        self.blocks, self.first = blocks, design.size
        costs, rows, equalities, columns = [], [], [np.zeros(1, bool)], [design]
        self.functions: dict[int, Any] = {}
        self.offset, width, count = 0.0, design.size, 1
        for block in blocks:
            pattern, each = block.pattern, block.pattern.rows.size - 1
            if block.weights is not None:
                costs.append(_copies(block, 0, 1, width))
                self.offset += float(block.weights @ block.offsets)
            rows.append(_copies(block, 1, 1 + each, width))
            equalities += [pattern.equalities[1:]] * block.size
            columns.append(pattern.own.tiled(block.size))
            for row, function in pattern.functions.items():
                self.functions |= dict.fromkeys(
                    range(count + row - 1, count + each * block.size, each), function
                )
            width, count = width + columns[-1].size, count + each * block.size
        self.costs, self.rows = costs, Terms.joined(rows)
        self.equalities, self.columns = np.concatenate(equalities), Columns.joined(columns)

    def solve(self, effort: Effort, start: Floats | None = None, **options: Any) -> tuple[Optimum, Result]:
        goal = self._goal(may_lose=False)
        result = self._result(goal, effort, start, options)
        if goal.epigraph is not None and not result.status.solved and result.status != Status.UNBOUNDED:
            goal = self._goal(may_lose=True)
            result = self._result(goal, effort, start, options)
        own: list[Floats | None] = []
        width = self.first
        for block in self.blocks:
            size = block.pattern.own.size
            own.append(result.x[width : width + size * block.size].reshape(block.size, size).T)
            width += size * block.size
        cost, bound = (self.offset + goal.cost(value) for value in (result.objective, result.bound))
        x = result.x[: self.first]
        return Optimum(result.status, cost, bound, x, own, lambda: self._slopes(goal, result)), result

    def _result(self, goal: Goal, effort: Effort, start: Floats | None, options: dict[str, Any]) -> Result:
        rows, equalities, columns = [goal.terms, self.rows], self.equalities, self.columns
        if goal.epigraph is not None:
            rows, equalities = [*rows, goal.epigraph], np.append(equalities, False)
            columns = Columns.joined([columns, Columns.free(1)])
        program = program_of(Terms.joined(rows), equalities, columns, self.functions)
        if start is not None and not program.is_geometric:
            known = np.append(np.where(start > 0, start, np.nan), np.full(columns.size, np.nan))
            options = options | {"x0": known[: columns.size]}
        result = effort.solver(program, **options).solve()
        if result.interrupted:  # the tree ends on Ctrl-C as at a limit, but the search around it would go on
            raise KeyboardInterrupt
        return result

    def _goal(self, may_lose: bool) -> Goal:
        """Geometric wherever that can be, in the ways of `reductions.objectives`."""
        costed = [block for block in self.blocks if block.weights is not None]
        if any(block.pattern.log_scale for block in costed):
            return self._product(costed)
        weighted = [own.scaled(block.weights) for own, block in zip(self.costs, costed, strict=True)]  # type: ignore[arg-type]
        total = _total(Terms.joined([*weighted, Terms.constant(np.zeros(1))])).simplified()
        if total.n_factors and (total.coefficients > 0).all():
            return Goal(total, float, float)
        varies = total.terms_with(np.ones(total.n_factors, bool))
        constant, total = float(total.coefficients[~varies].sum()), total.keep_terms(varies)
        if not total.n_terms:
            return Goal(
                Terms.constant(1.0),
                lambda value: constant if 0 < value < math.inf else value or -math.inf,
                lambda _: 0.0,
            )
        gains = total.coefficients < 0
        alone = gains.sum() == 1 and self.columns.are_positive
        if not alone or (may_lose and not gains.all()):
            return Goal(total, lambda value: constant + value, abs)

        def cost(value: float) -> float:
            return constant - 1 / value if value > 0 else -math.inf if value <= 0 else value

        reciprocal = (-total.keep_terms(gains)).raised(-np.ones(1))
        if gains.all():
            return Goal(reciprocal, cost, lambda value: 1 / value)
        profit = Terms.of_atoms(np.array([self.columns.size]))
        epigraph = ((total.keep_terms(~gains) + profit) * reciprocal).with_atoms_combined()
        return Goal(profit.raised(-np.ones(1)), cost, lambda value: 1 / value, epigraph)

    def _product(self, costed: list[Block]) -> Goal:
        """A weighted sum of logarithms is that of a product."""
        if not all(block.pattern.log_scale for block in costed):
            raise ModelError("the objective is a sum of logarithms in some scenarios, but not in all")
        powers = np.concatenate([block.pattern.log_scale * np.asarray(block.weights) for block in costed])
        scale = float(powers.sum())
        product = Terms.joined(self.costs).raised(powers / scale).products(np.array([0, len(powers)]))

        def cost(value: float) -> float:
            return -math.inf if value <= 0 else scale * math.log(value)

        return Goal(product.with_atoms_combined(), cost, lambda _: scale)

    def _slopes(self, goal: Goal, result: Result) -> list[Floats]:
        weights = goal.rate(result.objective or 1.0) * result.term_weights[goal.terms.n_terms :]
        found, costs = [], iter(self.costs)
        for block in self.blocks:
            pattern, slopes = block.pattern, np.zeros(block.logs.shape)
            size = len(slopes) - pattern.cost_terms
            slopes[pattern.cost_terms :] = weights[: size * block.size].reshape(block.size, size).T
            weights = weights[size * block.size :]
            if block.weights is not None:
                values = term_values(next(costs), result.x).reshape(block.size, pattern.cost_terms).T
                slopes[: pattern.cost_terms] = block.weights * (pattern.log_scale or values)
            found.append(slopes)
        return found


def term_values(rows: Terms, x: Floats) -> Floats:
    """The variables may be zero or negative."""
    values, x = rows.coefficients.copy(), x[rows.atoms]
    with np.errstate(all="ignore"):
        np.multiply.at(values, rows.factor_terms(), x**rows.powers)
    return values


def _copies(block: Block, start: int, stop: int, first_column: int) -> Terms:
    """Some rows, for each scenario in turn, with their coefficients."""
    pattern, rows = block.pattern, block.pattern.rows
    copies = rows.take(np.tile(np.arange(start, stop), block.size))
    shifts = first_column - pattern.first + pattern.own.size * np.arange(block.size)
    atoms = copies.atoms + (copies.atoms >= pattern.first) * shifts.repeat(copies.n_factors // block.size)
    sizes = np.exp(block.logs[rows.starts[start] : rows.starts[stop]].T).ravel()
    return Terms(copies.starts, copies.coefficients * sizes, copies.offsets, atoms, copies.powers)


def _total(sums: Terms) -> Terms:
    return sums.with_starts(np.array([0, sums.n_terms]))
