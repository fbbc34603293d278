"""The simplex method against HiGHS and against its own certificates, on both forms of the basis."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from tests.core.linear_programs import (
    Problem,
    assert_proved,
    large_sparse,
    limits_around,
    mixed,
    nearly_parallel,
    negligible_entries,
    random_rows,
    transport_goals,
    uneven_entries,
)
from ucgp import LinearProgram

FACTORS = ("dense", "sparse")
each_factor = pytest.mark.parametrize("factor", FACTORS)


def assert_agrees(result, status, objective):
    assert result.status == status
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("whole", [False, True], ids=["generic", "degenerate"])
@pytest.mark.parametrize(("size", "count"), [(4, 500), (12, 700), (60, 100)])
def test_agrees_with_highs(size, count, whole):
    endings = Counter()
    for seed in range(count):
        problem = mixed(seed, size, whole)
        status, objective = problem.answer()
        endings[status] += 1
        for factor in FACTORS:
            result = problem.program(factor=factor).solve()
            assert_proved(problem, result)
            if status != "unknown":
                assert_agrees(result, status, objective)
    assert min(endings[status] for status in ("optimal", "infeasible", "unbounded")) > 0.03 * count
    assert endings["unknown"] <= 0.01 * count


def test_each_vector_path(vector_path):
    for seed in range(60):
        problem = mixed(seed, 70, seed % 2)
        assert_proved(problem, problem.program().solve())


@each_factor
def test_units_do_not_change_the_answer(factor):
    for seed in range(600):
        problem = mixed(seed, 15, seed % 2)
        rng = np.random.default_rng(seed)
        columns, rows = (10 ** rng.uniform(-5, 5, size) for size in problem.rows.shape[::-1])
        plain = problem.program().solve()
        assert_agrees(problem.in_units(columns, rows).program(factor=factor).solve(), *plain[:2])


def change_at_random(rng, problem, program, whole):
    """Makes one change to both."""
    m, n = problem.rows.shape
    centre = rng.integers(-1, 2, n) * 1.0
    match rng.integers(5):
        case 0:
            rows = random_rows(rng, rng.integers(1, 5), n, whole)
            lower, upper = limits_around(rng, rows @ centre, whole)
            program.add_rows(rows, lower, upper)
            return replace(
                problem,
                rows=np.vstack([problem.rows, rows]),
                row_lower=np.append(problem.row_lower, lower),
                row_upper=np.append(problem.row_upper, upper),
            )
        case 1:
            dropped = rng.random(m) < 0.3
            program.drop_rows(dropped)
            return problem.keeping(~dropped)
        case 2:
            cost = np.where(rng.random(n) < 0.5, problem.cost, rng.integers(-2, 3, n))
            program.set_cost(cost)
            return replace(problem, cost=cost)
        case 3:
            lower, upper = np.where(
                rng.random(n) < 0.5, (problem.lower, problem.upper), limits_around(rng, centre, whole)
            )
            program.set_bounds(lower, upper)
            return replace(problem, lower=lower, upper=upper)
    lower, upper = limits_around(rng, problem.rows @ np.clip(centre, problem.lower, problem.upper), whole)
    program.set_row_bounds(lower, upper)
    return replace(problem, row_lower=lower, row_upper=upper)


@each_factor
def test_warm_agrees_with_fresh(factor):
    for seed in range(80):
        rng = np.random.default_rng(seed)
        problem = mixed(seed, 20, seed % 2)
        program = problem.program(factor=factor)
        for _ in range(25):
            for _ in range(rng.integers(1, 4)):
                problem = change_at_random(rng, problem, program, seed % 2)
            result = program.solve()
            assert_proved(problem, result)
            assert_agrees(result, *problem.program().solve()[:2])


@each_factor
@pytest.mark.parametrize("box", [10.0, 1e3, 1e5])
@pytest.mark.parametrize("n", [2, 3, 6])
def test_nearly_parallel_cuts_close_in_on_a_ball(n, box, factor):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        cost, centre = rng.normal(size=(2, n))
        program = LinearProgram(cost, lower=-box, upper=box, tolerance=1e-11, factor=factor)
        for _ in range(1000):
            result = program.solve()
            assert result.status == "optimal"
            distance = np.linalg.norm(result.x - centre)
            if distance <= 1 + 1e-10:
                break
            if program.n_rows > 8 * n:
                program.drop_rows((result.row_basis == 0) & (np.arange(program.n_rows) < 3 * n))
            normal = (result.x - centre) / distance
            program.add_rows(normal, upper=1 + normal @ centre)
        assert result.objective == pytest.approx(cost @ centre - np.linalg.norm(cost), abs=1e-9)


@each_factor
def test_goal_levels_agree_with_highs_and_zeros_are_exact(factor):
    problem, costs = transport_goals(15, 25)
    program = problem.program(factor=factor)
    for cost in costs:
        problem = replace(problem, cost=cost)
        program.set_cost(cost)
        result = program.solve()
        assert_proved(problem, result)
        assert_agrees(result, *problem.answer())
        assert ((result.x == 0) | (result.x > 1e-6)).all()
        problem = replace(problem, upper=np.where(result.reduced_costs > 0, 0.0, problem.upper))
        program.set_bounds(upper=problem.upper)


@each_factor
def test_beales_cycling_example(factor):
    rows = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    program = LinearProgram([-0.75, 150, -0.02, 6], rows, row_upper=[0, 0, 1], lower=0, factor=factor)
    assert program.solve().objective == pytest.approx(-0.05, rel=1e-12)


@each_factor
def test_klee_minty_cube(factor):
    n = 15
    i, j = np.indices((n, n))
    rows = np.tril(2.0 ** (i - j + 1), -1) + np.eye(n)
    cost, limits = -(2.0 ** np.arange(n)[::-1]), 5.0 ** np.arange(1, n + 1)
    result = LinearProgram(cost, rows, row_upper=limits, lower=0, factor=factor).solve()
    assert result.objective == pytest.approx(-(5.0**n), rel=1e-12)


@each_factor
def test_assignment_is_whole_despite_degeneracy(factor):
    n = 25
    prices = np.random.default_rng(0).integers(0, 8, (n, n)) * 1.0
    rows = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    result = LinearProgram(-prices.ravel(), rows, 1, 1, lower=0, factor=factor).solve()
    assert result.objective == pytest.approx(-prices[linear_sum_assignment(-prices)].sum(), rel=1e-14)
    assert result.x[result.x != 0] == pytest.approx(np.ones(n), rel=1e-14)


@each_factor
@pytest.mark.parametrize(("gap", "status"), [(1e-7, "infeasible"), (0.0, "optimal"), (-1e-7, "optimal")])
def test_barely_infeasible(gap, status, factor):
    for seed in range(50):
        rng = np.random.default_rng(seed)
        rows = rng.normal(size=(6, 8))
        rows = np.vstack([rows, -rng.random(6) @ rows])
        upper = rows @ rng.normal(size=8) - gap * (np.arange(7) == 6)
        problem = Problem(
            rng.normal(size=8), rows, np.full(7, -np.inf), upper, np.full(8, -1e3), np.full(8, 1e3)
        )
        result = problem.program(factor=factor).solve()
        assert result.status == status
        assert_proved(problem, result)


def test_a_small_cost_counts_beside_a_huge_one():
    assert LinearProgram([1e12, -1.0], lower=0, upper=1).solve().objective == -1.0


@each_factor
def test_uneven_entries(factor):
    for seed in range(500):
        problem = uneven_entries(seed)
        assert_proved(problem, problem.program(factor=factor, tolerance=1e-10).solve())


@each_factor
@pytest.mark.parametrize("family", [nearly_parallel, negligible_entries])
def test_awkward_cuts(family, factor):
    for seed in range(400):
        problem = family(seed)
        result = problem.program(factor=factor, tolerance=1e-10).solve()
        assert result.status == "optimal"
        assert_proved(problem, result)


@pytest.mark.parametrize("factor", ["auto", *FACTORS])
def test_large_sparse_agrees_with_highs_cold_and_warm(factor):
    for seed in range(6):
        problem = large_sparse(seed)
        program = problem.program(factor=factor)
        assert_agrees(program.solve(), *problem.answer())
        kept = np.arange(program.n_rows) % 7 > 0
        lower, upper = np.maximum(problem.lower, -5), np.minimum(problem.upper, 5)
        problem = replace(problem.keeping(kept), cost=-problem.cost, lower=lower, upper=upper)
        program.drop_rows(~kept)
        program.set_cost(problem.cost)
        program.set_bounds(lower, upper)
        result = program.solve()
        assert_proved(problem, result)
        assert_agrees(result, *problem.answer())


def test_the_factor_suits_the_program():
    goals = transport_goals(20, 50)[0].program()
    assert goals.solve().status == "optimal"
    assert goals._engine.is_sparse
    rng = np.random.default_rng(0)
    rows, box = rng.normal(size=(200, 450)), np.ones(450)
    problem = Problem(rng.normal(size=450), rows, np.zeros(200), np.zeros(200), -box, box)
    filled = problem.program()
    assert_proved(problem, filled.solve())
    assert not filled._engine.is_sparse


@pytest.mark.parametrize("unit", [1e-9, 1e-4, 1e6, 1e12])
def test_a_goal_in_other_units(unit):
    problem, costs = transport_goals(12, 40)
    problem = replace(problem, rows=problem.rows.toarray(), cost=100 * costs[0] + costs[3])
    rows, columns = np.ones(problem.rows.shape[0]), np.ones(problem.rows.shape[1])
    rows[-1], columns[[-1, -1 - len(rows)]] = unit, 1 / unit
    assert_agrees(problem.in_units(columns, rows).program().solve(), *problem.answer())
