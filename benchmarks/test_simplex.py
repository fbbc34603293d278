"""The simplex method beside HiGHS: a warm re-solve after a round of cuts, and the levels of goals."""

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import instances
from tests.core.linear_programs import Problem, transport_goals

BOX = 30.0
FAMILIES = [("scattered", 10), ("scattered", 30), ("radio", 30), ("circuit", 25), ("scattered", 100)]


class Ours:
    def __init__(self, problem):
        self.program = problem.program()

    def solve(self):
        result = self.program.solve()
        assert result.status == "optimal"
        self.pivots = result.pivots
        return result.objective, result.x, result.reduced_costs

    def add_cuts(self, rows, limits):
        self.program.add_rows(rows, upper=limits)

    def set_level(self, cost, upper):
        self.program.set_cost(cost)
        self.program.set_bounds(upper=upper)


class Highs:
    def __init__(self, problem):
        self.highs = problem.highs()
        self.columns = np.arange(len(problem.cost), dtype=np.int32)
        self.lower = problem.lower

    def solve(self):
        self.highs.run()
        solution = self.highs.getSolution()
        assert solution.dual_valid
        return self.highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.col_dual)

    def add_cuts(self, rows, limits):
        count = len(limits)
        self.highs.addRows(
            count, np.full(count, -np.inf), limits, rows.nnz, rows.indptr, rows.indices, rows.data
        )

    def set_level(self, cost, upper):
        self.highs.changeColsCost(len(cost), self.columns, cost)
        self.highs.changeColsBounds(len(cost), self.columns, self.lower, upper)


SOLVERS = {"ucgp": Ours, "highs": Highs}


def rounds_of_cuts(family, size, count):
    """An LP in log x and the log objective with a cut for each term, then rounds of condensations."""
    coefficients, exponents, sizes = getattr(instances, family)(size)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    terms = sp.csr_array(sp.hstack([exponents, -1.0 * (owner == 0)[:, None]]))
    logs, n = np.log(coefficients), terms.shape[1]
    box = np.full(n, BOX)
    first = Problem(np.eye(n)[-1], terms, np.full(len(logs), -np.inf), -logs, -box, box)
    solver, rounds = Ours(first), []
    for _ in range(count):
        point = solver.solve()[1]
        values = np.exp(logs + terms @ point)
        totals = np.bincount(owner, values)
        weights = sp.csr_array((values / totals[owner], (owner, np.arange(len(owner)))))
        violated = np.flatnonzero(totals > 1 + 1e-9)
        cuts = sp.csr_array(weights[violated] @ terms)
        rounds.append((cuts, cuts @ point - np.log(totals[violated])))
        solver.add_cuts(*rounds[-1])
    return first, rounds, solver.solve()[0]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("family", "size"), FAMILIES)
def test_resolve_after_cuts(benchmark, family, size, solver):
    """Adds the third round of cuts, solves from the last basis and reads the answer."""
    first, rounds, objective = rounds_of_cuts(family, size, 3)

    def warm_up():
        warm = SOLVERS[solver](first)
        for cuts in rounds[:-1]:
            warm.solve()
            warm.add_cuts(*cuts)
        warm.solve()
        return (warm,), {}

    def resolve(warm):
        warm.add_cuts(*rounds[-1])
        return warm.solve()[0]

    benchmark.group = f"re-solve {family}({size})"
    found = benchmark.pedantic(resolve, setup=warm_up, rounds=5 if size >= 100 else 50)
    assert found == pytest.approx(objective, abs=1e-6)


def solve_levels(solver, problem, costs):
    """Keeps each level's achievement by fixing at zero the columns that would spoil it."""
    warm, upper, achievement = SOLVERS[solver](problem), problem.upper, []
    for cost in costs:
        warm.set_level(cost, upper)
        objective, _, reduced_costs = warm.solve()
        upper = np.where(reduced_costs > 1e-9, 0.0, upper)
        achievement.append(objective)
    return achievement


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("sources", "sinks"), [(20, 100), (100, 200), (10, 1500)])
def test_goal_levels(benchmark, sources, sinks, solver):
    problem, costs = transport_goals(sources, sinks)
    benchmark.group = f"linear goals, {sources} sources and {sinks} sinks"
    found = benchmark.pedantic(solve_levels, (solver, problem, costs), rounds=3)
    assert found == pytest.approx(
        solve_levels("highs" if solver == "ucgp" else "ucgp", problem, costs), abs=1e-5
    )
