"""Seeded linear programs, HiGHS's answers to them, and checks of a result that trust no solver."""

from dataclasses import dataclass, replace

import highspy
import numpy as np
import scipy.sparse as sp

from ucgp import LinearProgram


@dataclass
class Problem:
    cost: np.ndarray
    rows: np.ndarray | sp.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def program(self, **options):
        return LinearProgram(
            self.cost,
            self.rows,
            self.row_lower,
            self.row_upper,
            lower=self.lower,
            upper=self.upper,
            **options,
        )

    def highs(self):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.addVars(len(self.cost), self.lower, self.upper)
        highs.changeColsCost(len(self.cost), np.arange(len(self.cost), dtype=np.int32), self.cost)
        rows = sp.csr_array(self.rows)
        highs.addRows(
            rows.shape[0], self.row_lower, self.row_upper, rows.nnz, rows.indptr, rows.indices, rows.data
        )
        return highs

    def answer(self):
        """HiGHS's status and objective. Its presolve is off, since it blurs infeasible and unbounded."""
        highs = self.highs()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        highs.run()
        return highs.modelStatusToString(highs.getModelStatus()).lower(), highs.getObjectiveValue()

    def in_units(self, columns, rows):
        """The same program, with x divided by `columns` and the rows multiplied by `rows`."""
        return Problem(
            self.cost * columns,
            self.rows * columns * rows[:, None],
            self.row_lower * rows,
            self.row_upper * rows,
            self.lower / columns,
            self.upper / columns,
        )

    def keeping(self, kept):
        return replace(
            self, rows=self.rows[kept], row_lower=self.row_lower[kept], row_upper=self.row_upper[kept]
        )


def limits_around(rng, centre, whole, shares=(0.3, 0.3, 0.25, 0.1, 0.05)):
    """Lower only, upper only, both, fixed or free, in those shares."""
    kind = rng.choice(5, len(centre), p=shares)
    below, above = rng.integers(0, 3, (2, len(centre))) if whole else rng.exponential(1, (2, len(centre)))
    lower = np.where(np.isin(kind, (1, 4)), -np.inf, centre - below * (kind != 3))
    upper = np.where(np.isin(kind, (0, 4)), np.inf, centre + above * (kind != 3))
    return lower, upper


def random_rows(rng, count, columns, whole):
    entries = rng.integers(-2, 3, (count, columns)) if whole else rng.normal(size=(count, columns))
    return entries * (rng.random((count, columns)) < rng.uniform(min(1, 2 / columns), 1)) * 1.0


def mixed(seed, size=12, whole=False):
    """Every kind of limit and every ending. Whole numbers and repeated rows make it degenerate."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, size + 1), rng.integers(1, 2 * size + 1)
    rows = random_rows(rng, m, n, whole)
    if whole:
        rows[rng.integers(m, size=m // 4)] = rows[rng.integers(m, size=m // 4)]
    point = rng.integers(-2, 3, n) * 1.0 if whole else rng.normal(size=n)
    missed = rng.integers(-3, 4, m) * (rng.random(m) < 0.3) * (rng.random() < 0.4)
    cost = rng.integers(-2, 3, n) * 1.0 if whole else rng.normal(size=n)
    return Problem(
        cost, rows, *limits_around(rng, rows @ point + missed, whole), *limits_around(rng, point, whole)
    )


def transport_goals(sources, sinks, seed=0):
    """A goal program: flows, then each goal's shortfall and excess. Returns it and each priority's cost."""
    rng = np.random.default_rng(seed)
    flows = sources * sinks
    demand = rng.integers(5, 50, sinks) * 1.0
    supply = np.round(rng.dirichlet(np.full(sources, 5.0)) * 0.95 * demand.sum())
    prices = rng.integers(1, 20, (2, flows)) * 1.0
    goals = sp.vstack(
        [sp.kron(np.ones((1, sources)), sp.eye(sinks)), sp.kron(sp.eye(sources), np.ones((1, sinks))), prices]
    )
    count = goals.shape[0]
    targets = np.concatenate([demand, supply, [2 * demand.sum(), 3 * demand.sum()]])
    rows = sp.csr_array(sp.hstack([goals, sp.eye(count), -sp.eye(count)]))
    costs = np.zeros((4, rows.shape[1]))
    excess = flows + count
    costs[0, flows : flows + sinks] = rng.integers(1, 4, sinks)
    costs[1, excess + sinks : excess + sinks + sources] = rng.integers(1, 4, sources)
    costs[2, -2] = costs[3, -1] = 1.0
    size = rows.shape[1]
    return Problem(costs[0], rows, targets, targets, np.zeros(size), np.full(size, np.inf)), costs


def dual_bound(problem, y, z):
    """The sum of each multiplier times the limit that its sign picks, and of those terms' sizes."""
    multipliers = np.concatenate([y, z])
    lower = np.concatenate([problem.row_lower, problem.lower])
    upper = np.concatenate([problem.row_upper, problem.upper])
    terms = multipliers * np.where(multipliers > 0, lower, np.where(multipliers < 0, upper, 0.0))
    assert np.isfinite(terms).all()
    return terms.sum(), np.abs(terms).sum()


def assert_feasible(problem, x, tolerance):
    values = problem.rows @ x
    allowed = tolerance * (1 + abs(problem.rows) @ abs(x))
    assert (values >= problem.row_lower - allowed).all() and (values <= problem.row_upper + allowed).all()
    assert (x >= problem.lower - tolerance).all() and (x <= problem.upper + tolerance).all()


def assert_proved(problem, result, tolerance=1e-8):
    """Checks the certificate that comes with the status."""
    if result.status == "infeasible":
        y, z = result.farkas
        assert abs(y @ problem.rows + z).max() <= 1e-11 * max(abs(y).max(), abs(z).max())
        bound, size = dual_bound(problem, y, z)
        assert bound > 1e-15 * size
        return
    assert_feasible(problem, result.x, tolerance)
    if result.status == "unbounded":
        ray = result.ray / abs(result.ray).max()
        limits = problem.row_lower, problem.row_upper, problem.lower, problem.upper
        cone = Problem(problem.cost, problem.rows, *(np.where(np.isinf(side), side, 0.0) for side in limits))
        assert_feasible(cone, ray, 1e-10)
        assert problem.cost @ ray < 0
        return
    assert result.status == "optimal"
    y, z = result.row_duals, result.reduced_costs
    assert abs(problem.cost - y @ problem.rows - z).max() <= 1e-9 * (1 + abs(y).max(initial=0))
    bound, size = dual_bound(problem, y, z)
    assert abs(problem.cost @ result.x - bound) <= tolerance * (1 + abs(bound)) + 1e-14 * size
    assert abs(problem.cost @ result.x - result.objective) <= 1e-12 * (1 + abs(problem.cost) @ abs(result.x))
    assert np.count_nonzero(result.column_basis) + np.count_nonzero(result.row_basis) == len(result.x)
