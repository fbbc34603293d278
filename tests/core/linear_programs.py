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
        rows = sp.csr_array(self.rows, copy=True)
        rows.sum_duplicates()  # SciPy 1.13.0 keeps them, and HiGHS then takes no row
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


def uneven_entries(seed):
    """Entries that differ by up to 1e6 in a way that no choice of units mends."""
    rng = np.random.default_rng(seed)
    problem = mixed(seed, 25, seed % 2)
    point = np.clip(rng.normal(size=len(problem.cost)), problem.lower, problem.upper)
    rows = problem.rows * 10 ** rng.uniform(-4, 2, problem.rows.shape)
    lower, upper = limits_around(rng, rows @ point + (rng.random(len(rows)) < 0.05), seed % 2)
    return replace(problem, rows=rows, row_lower=lower, row_upper=upper)


def cuts_through_a_point(rng, rows, room):
    """A feasible program in a wide box, with a third of its rows through one point."""
    m, n = rows.shape
    limits = rows @ rng.normal(size=n) + room * (rng.random(m) < 0.7)
    box = np.full(n, 10.0 ** rng.choice([1, 3, 5]))
    return Problem(np.eye(n)[0], rows, np.full(m, -np.inf), limits, -box, box)


def nearly_parallel(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 30), rng.integers(2, 120)
    rows = rng.choice(random_rows(rng, rng.integers(1, 2 * n), n, False), m) * rng.choice(
        [1, 1, 1, -1], (m, 1)
    )
    rows *= 1 + 10 ** rng.uniform(-13, -3, (m, 1)) * rng.normal(size=(m, n))
    return cuts_through_a_point(rng, rows, 10 ** rng.uniform(-14, -3, m))


def negligible_entries(seed):
    """As in cuts where some terms have almost no weight."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 30), rng.integers(2, 120)
    shrunk = np.where(rng.random((m, n)) < 0.4, 10 ** rng.uniform(-30, 0, (m, n)), 1.0)
    return cuts_through_a_point(rng, random_rows(rng, m, n, False) * shrunk, rng.random(m))


def large_sparse(seed, size=500):
    """Feasible and bounded by construction, and degenerate on both sides."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(size // 3, size, 2)
    count = rng.integers(2, 6) * max(m, n)
    entries = rng.choice([-2.0, -1.0, 1.0, 2.0], count) if seed % 2 else rng.normal(size=count)
    rows = sp.csr_array((entries, (rng.integers(m, size=count), rng.integers(n, size=count))), shape=(m, n))
    point = rng.integers(0, 2, n) * 1.0
    row_limits, bounds = limits_around(rng, rows @ point, seed % 2), limits_around(rng, point, seed % 2)

    def duals(lower, upper):
        pulls = rng.integers(0, 3, (2, len(lower)))
        return 1.0 * pulls[0] * np.isfinite(lower) - pulls[1] * np.isfinite(upper)

    return Problem(duals(*row_limits) @ rows + duals(*bounds), rows, *row_limits, *bounds)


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
    rounding = 1e-14 * (size + abs(y) @ abs(problem.rows) @ abs(result.x))
    assert abs(problem.cost @ result.x - bound) <= tolerance * (1 + abs(bound)) + rounding
    assert abs(problem.cost @ result.x - result.objective) <= 1e-12 * (1 + abs(problem.cost) @ abs(result.x))
    assert np.count_nonzero(result.column_basis) + np.count_nonzero(result.row_basis) == len(result.x)
