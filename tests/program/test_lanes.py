"""The vector lanes of a batch: guesses along a path, steps through the interior, and odd points."""

import numpy as np
import pytest

import ucgp
from benchmarks import instances
from tests.program.certificates import violation

pytestmark = pytest.mark.usefixtures("vector_path")

# The least a x + b / x with c x <= 1
KINKED = ucgp.Program([1, 1, 1], [[1], [-1], [1]], [2, 1])
STEPS = np.linspace(0, 1, 20_000)
PATHS = {
    "straight": 0.5 + STEPS,
    "geometric": np.geomspace(0.01, 100, len(STEPS)),
    "waves": 1 + 0.5 * np.sin(300 * STEPS),
    "grid": 0.5 + (97 * STEPS) % 1,
    "stairs": 0.5 + np.floor(500 * STEPS) / 500,
    "noisy": 0.5 + STEPS + np.random.default_rng(0).normal(0, 2e-6, len(STEPS)),
}


def kinked_optimum(a, b, c):
    x = np.minimum(np.sqrt(b / a), 1 / c)
    return x, a * x + b / x


@pytest.mark.parametrize("name", PATHS)
@pytest.mark.parametrize("term", range(3))
def test_a_path_through_a_kink_has_its_closed_form(name, term):
    rows = np.ones((len(STEPS), 3))
    rows[:, term] = PATHS[name]
    batch = ucgp.Solver(KINKED).solve_many(rows, threads=1, duals=True)
    x, objective = kinked_optimum(*rows.T)
    assert (batch.status == "optimal").all() and (batch.bound <= objective).all()
    np.testing.assert_allclose(batch.objective, objective, rtol=2e-9)
    np.testing.assert_allclose(batch.x[:, 0], x, rtol=1e-6)
    np.testing.assert_allclose(
        batch.multipliers[:, 1], (rows[:, 1] / x - rows[:, 0] * x) / objective, atol=1e-6
    )


def test_a_moving_bound_is_a_path_too():
    upper = PATHS["waves"]
    program = ucgp.Program([1, 1], [[1], [-1]], [2])
    batch = ucgp.Solver(program).solve_many(np.ones((len(upper), 2)), threads=1, upper=upper[:, None])
    np.testing.assert_allclose(batch.x[:, 0], np.minimum(upper, 1), rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-300, 1e-150, 1e79, 1e150, 1e305])
def test_extreme_coefficients_lose_no_term(scale):
    rows = np.c_[scale * PATHS["straight"][::100], np.full(200, 1 / scale), np.full(200, min(scale, 1) / 10)]
    batch = ucgp.Solver(KINKED).solve_many(rows, threads=1)
    np.testing.assert_allclose(batch.objective, 2 * np.sqrt(rows[:, 0] * rows[:, 1]), rtol=1e-8)


@pytest.mark.parametrize("spread", [0.02, 0.3])
def test_draws_of_a_circuit_with_long_rows_equal_cold_solves(spread):
    program = ucgp.Program(*instances.circuit(36))
    rng = np.random.default_rng(0)
    rows = program.coefficients * np.exp(rng.uniform(-spread, spread, (150, program.n_terms)))
    rows[rng.random(150) < 0.1, -36:] *= 5  # no gates are that small
    batch = ucgp.Solver(program).solve_many(rows, threads=1, duals=True)
    results = [ucgp.Solver(program).solve(row) for row in rows]
    assert batch.status.tolist() == [result.status for result in results]
    assert set(batch.status) == {"optimal", "infeasible"}
    np.testing.assert_allclose(batch.objective, [result.objective for result in results], rtol=2e-8)
    weights = batch.term_weights[batch.solved]
    assert weights.min() >= 0 and abs(weights @ program.exponents).max() < 1e-8
    for row, x in zip(rows[batch.solved], batch.x[batch.solved], strict=True):
        assert violation(program.with_coefficients(row), x) <= 1e-8


def test_a_row_too_small_to_invert_has_no_weight():
    program = ucgp.Program([1, 1, 0.1, 0.1], [[1], [-1], [1], [-1]], [2, 2])
    batch = ucgp.Solver(program).solve_many(np.tile([1, 1, 1e-310, 1e-310], (40, 1)), threads=1, duals=True)
    np.testing.assert_allclose(batch.term_weights, np.tile([0.5, 0.5, 0, 0], (40, 1)), atol=1e-9)
