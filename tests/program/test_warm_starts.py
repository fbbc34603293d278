"""Warm equals cold, whatever the order, the chunks, the threads or the vector path."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ucgp
from benchmarks import instances
from tests.program import geometric_programs as programs
from tests.program.certificates import violation


def cold(program, rows):
    return [ucgp.Solver(program).solve(row) if np.isfinite(row).all() else None for row in rows]


def assert_same(batch, results):
    assert batch.status.tolist() == [result.status if result else "invalid" for result in results]
    objectives = [result.objective if result else np.nan for result in results]
    np.testing.assert_allclose(batch.objective, objectives, rtol=5e-8)


def path_and_draws(program, rng, points, spread):
    draws = rng.uniform(-spread, spread, (points, program.n_terms))
    path = np.linspace(-1, 1, points)[:, None] * draws[0]
    return program.coefficients * np.exp(np.vstack([path, draws]))


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize(
    ("family", "size"), [("scattered", 10), ("radio", 6), ("circuit", 16), ("circuit", 150)]
)
def test_a_batch_equals_cold_solves_across_changes_of_the_active_rows(family, size):
    program = ucgp.Program(*getattr(instances, family)(size))
    rows = path_and_draws(program, np.random.default_rng(0), 20 if size > 100 else 150, 0.1)
    batch, results = ucgp.Solver(program).solve_many(rows, threads=1, duals=True), cold(program, rows)
    assert_same(batch, results)
    assert (batch.gap <= 1e-8).all()
    assert abs(batch.term_weights @ program.exponents).max() < 1e-7
    if family != "circuit":  # whose arrival times are not unique
        np.testing.assert_allclose(batch.x, [result.x for result in results], rtol=1e-5)
        np.testing.assert_allclose(batch.multipliers, [result.multipliers for result in results], atol=1e-5)
    if family != "radio":
        assert len(np.unique(batch.multipliers > 1e-6, axis=0)) > 2


@pytest.mark.parametrize("make", [programs.optimal, programs.arbitrary, programs.unattained])
def test_a_batch_equals_cold_solves_across_changes_of_status(make):
    statuses = set()
    for seed in range(25):
        rng = np.random.default_rng(seed)
        program = make(rng)
        rows = path_and_draws(program, rng, 40, 0.5)
        batch = ucgp.Solver(program).solve_many(rows, threads=1)
        assert_same(batch, cold(program, rows))
        for row, x in zip(rows[batch.solved][::7], batch.x[batch.solved][::7], strict=True):
            assert violation(program.with_coefficients(row), x) <= 1.01e-8
        statuses.add(len(set(batch.status)))
    assert max(statuses) > 1


def test_a_row_that_tightens_on_a_vanishing_term_turns_a_batch_unattained():
    # x + 1/x under c*x + u/v + v/u^2 <= 1: u and v can shrink their terms together, but only without end.
    exponents = [[1, 0, 0], [-1, 0, 0], [1, 0, 0], [0, 1, -1], [0, -2, 1]]
    program = ucgp.Program([1, 1, 0.1, 0.1, 0.1], exponents, [2, 3])
    rows = np.tile(program.coefficients, (400, 1))
    rows[:, 2] = np.linspace(0.101, 2, 400)
    batch = ucgp.Solver(program).solve_many(rows, threads=1)
    assert batch.status.tolist() == np.where(rows[:, 2] < 1, "optimal", "unattained").tolist()


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_odd_points_neither_stop_a_batch_nor_shift_its_rows(threads):
    program = ucgp.Program(*instances.scattered(4), lower=0.5, upper=3)
    rng = np.random.default_rng(1)
    rows = path_and_draws(program, rng, 300, 0.05)
    for value in (np.nan, np.inf, 0.0, 1e6, 1e-250):
        rows[rng.choice(len(rows), 8), rng.choice(program.n_terms, 8)] = value
    order = rng.permutation(len(rows))
    results = cold(program, rows)
    assert_same(ucgp.Solver(program).solve_many(rows, threads), results)
    batch = ucgp.Solver(program).solve_many(rows[order], threads, duals=True)
    assert_same(batch, [results[point] for point in order])
    assert {"optimal", "infeasible", "invalid"} <= set(batch.status)
    balance = batch.term_weights @ program.exponents + batch.bound_multipliers
    assert abs(balance[batch.solved]).max() < 1e-7 < abs(batch.bound_multipliers[batch.solved]).max()


def test_a_neighbour_costs_two_newton_steps():
    program = ucgp.Program(*instances.scattered(10))
    solver = ucgp.Solver(program)
    solver.solve()
    for row in path_and_draws(program, np.random.default_rng(0), 21, 0.001)[10:21]:
        result = solver.solve(row)
        assert (result.status, result.method) == ("optimal", "newton")
        assert result.work.newton_steps <= 2


def test_a_result_outlives_later_solves_and_changes_to_its_coefficients():
    program = ucgp.Program(*instances.scattered(3))
    solver, coefficients = ucgp.Solver(program), program.coefficients * 0.9
    first = solver.solve(coefficients)
    kept = first.x.copy()
    coefficients *= 0.5
    assert not np.allclose(solver.solve(coefficients).x, kept)
    assert (first.x == kept).all()
    assert first.program.coefficients == pytest.approx(0.9 * program.coefficients)


def test_one_solver_shared_by_threads_gives_each_its_own_answer():
    program = ucgp.Program(*instances.scattered(10))
    rows = path_and_draws(program, np.random.default_rng(2), 100, 0.1)
    solver, results = ucgp.Solver(program), cold(program, rows)
    with ThreadPoolExecutor(4) as pool:
        batches = [pool.submit(solver.solve_many, rows, 1) for _ in range(3)]
        objectives = [result.objective for result in pool.map(solver.solve, rows)]
    assert objectives == pytest.approx([result.objective for result in results], rel=5e-8)
    for batch in batches:
        assert_same(batch.result(), results)


def test_programs_solvers_and_results_pickle():
    solver = ucgp.Solver(ucgp.Program(*instances.scattered(3), upper=5), "cutting-plane")
    result, batch = solver.solve(), solver.solve_many([solver.program.coefficients])
    copies = pickle.loads(pickle.dumps((solver, result, batch)))
    assert copies[0].solve().method == "cutting-plane"
    assert copies[0].solve().objective == pytest.approx(result.objective)
    assert (copies[1].status, copies[1].x.tolist()) == (result.status, result.x.tolist())
    assert copies[2].status.tolist() == ["optimal"]


def test_an_empty_batch_is_empty():
    program = ucgp.Program(*instances.scattered(3))
    assert ucgp.Solver(program).solve_many(np.empty((0, program.n_terms))).x.shape == (0, 3)
