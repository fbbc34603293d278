"""Statuses without a solution, limits, bad options, and sweeps."""

import io
import os
import pickle
import signal
import threading

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.signomial.helpers import METHODS, assert_is_kkt_point, polynomial, program, seeded
from ucgp import ModelError, Program, Solver


@pytest.mark.parametrize("method", METHODS)
def test_infeasible_without_a_proof(method):
    p = program([(1, 1, 1)], [(6, 0, 0), (-1, 1, 0), (-1, 0, 1)], [(0.125, 2, 0), (0.125, 0, 2)])
    result = Solver(p, method).solve()
    assert result.status == "locally_infeasible"
    assert 0.01 < result.violation < 1 and np.isnan(result.multipliers).all()


def test_infeasible_geometric_rows_are_a_proof():
    p = program([(1, 1, 0), (-1, 0, 1)], [(1, 1, 0), (-1, 0, 1)], [(1, 1, 0), (1, 0, 1)], lower=[2, 0])
    result = Solver(p).solve()
    assert result.status == "infeasible"
    assert result.conflict[:3] == ((2,), (0,), ())


@pytest.mark.parametrize(
    ("row", "equal"), [([(1, 0), (1, 1)], []), ([(-1, 1)], [1]), ([(3, 0), (-1, 0)], [])]
)
def test_a_row_that_can_never_hold(row, equal):
    result = Solver(program(polynomial(1, -1, 0), row, equal=equal)).solve()
    assert result.status == "infeasible" and result.conflict.rows == (1,)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("p", "runaway"),
    [
        (program([(1, 1), (-1, 2)], lower=1), {0: np.inf}),
        (program([(-1, -1)]), {0: 0}),
        (program([(1, 1, 0), (1, 0, -1), (1, 0, 1), (-3, 0.5, 1.5)]), None),
        (program([(1, 1, 0)], [(1, 1, 0), (-1, 0, 1)], lower=[0, 1], upper=[np.inf, 2]), {0: 0}),
    ],
)
def test_unbounded(p, runaway, method):
    result = Solver(p, method).solve()
    assert result.status == "unbounded"
    assert result.objective == (-np.inf if (p.coefficients[: p.sizes[0]] < 0).any() else 0)
    assert result.runaway == runaway or runaway is None


def test_an_infimum_beside_a_constant_is_not_unbounded():
    result = Solver(program([(-5, 0), (1, -1)])).solve()
    assert result.status.solved and result.objective == pytest.approx(-5, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [{"max_iterations": 0}, {"max_iterations": 2}, {"time_limit": 0}])
def test_limits_keep_a_point(limit, method):
    result = Solver(seeded(0), method, **limit).solve()
    assert result.status == "limit" and np.isfinite(result.x).all()
    assert result.objective == pytest.approx(result.program.evaluate(result.x)[0])


def test_a_limit_during_the_search_keeps_the_minimum():
    assert_is_kkt_point(Solver(seeded(0), max_iterations=40).solve())


def test_ctrl_c_stops_a_search_and_the_solver_survives():
    solver = Solver(seeded(1, 12), starts=1_000_000, max_iterations=10**7)
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    timer.join()
    assert solver.solve_many([np.full(solver.program.n_terms, np.nan)]).status[0] == "invalid"


def test_a_log_that_raises_leaves_the_solver_usable():
    class Once(io.StringIO):
        def write(self, text):
            if self.tell() > 200 and not hasattr(self, "raised"):
                self.raised = True
                raise OSError("full")
            return super().write(text)

    solver = Solver(seeded(2), "avriel-williams", log=Once(), starts=1)
    with pytest.raises(OSError, match="full"):
        solver.solve()
    assert_is_kkt_point(solver.solve())


@pytest.mark.parametrize("p", [seeded(0, 2), program([(1, 1, 0), (1, -1, 1), (1, 0, -1)])])
@pytest.mark.parametrize(
    "options",
    [{"x0": [1]}, {"x0": [1, -1]}, {"x0": [0, 1]}, {"x0": [1, np.inf]}, {"x0": "ab"}, {"starts": 0},
     {"starts": 1.5}, {"seed": -1}, {"seed": None}, {"seed": 2**64}],
)  # fmt: skip
def test_bad_options(p, options):
    with pytest.raises(ModelError, match=next(iter(options))):
        Solver(p, **options)


def test_results_repeat_exactly_and_copies_keep_their_options():
    solver = Solver(seeded(3), starts=7, seed=5, x0=[1, 1, np.nan, 1, 1])
    copy = pickle.loads(pickle.dumps(solver))
    first, second = solver.solve(), copy.solve()
    assert first.work == second.work and (first.x == second.x).all()
    assert Solver(seeded(3), starts=7, seed=6).solve().work != first.work


@pytest.mark.parametrize("seed", range(5))
def test_a_neighbour_takes_a_few_newton_steps(seed):
    p = seeded(seed)
    solver = Solver(p, starts=1)
    solver.solve()
    result = solver.solve(p.coefficients * np.random.default_rng(seed).uniform(0.998, 1.002, p.n_terms))
    assert_is_kkt_point(result)
    assert result.method == "newton" and result.work.newton_steps <= 4 and result.work.iterations == 0


@pytest.mark.parametrize("threads", [1, 3])
def test_a_sweep_changes_wells_where_they_cross(threads):
    """(x - 1)^2 (x - 3)^2 + tilt * x."""
    tilts = np.linspace(-1, 1, 40)
    rows = [[9, tilt - 24, 22, -8, 1] for tilt in tilts]
    batch = Solver(program(polynomial(1, -8, 22, -24, 9))).solve_many(rows, threads)
    truth = [np.polyval(row[::-1], np.roots(np.polyder(row[::-1])).real).min() for row in rows]
    np.testing.assert_allclose(batch.objective, truth, rtol=1e-7)


def test_a_sweep_through_a_change_of_sign():
    """x + 1 / x + c x is least at 2 sqrt(1 + c)."""
    c = np.r_[np.linspace(0.5, -0.5, 11), -0.2, 0, 0.3, -2, -0.1]
    batch = Solver(program([(1, 1), (1, -1), (1, 1)])).solve_many(np.c_[np.ones((16, 2)), c], 1, duals=True)
    assert batch.status.tolist() == [
        "unbounded" if v < -1 else "optimal" if v >= 0 else "locally_optimal" for v in c
    ]
    fine = batch.solved
    np.testing.assert_allclose(batch.objective[fine], 2 * np.sqrt(1 + c[fine]), rtol=1e-8)
    np.testing.assert_allclose(batch.term_weights[fine, 2], c[fine] / (2 + 2 * c[fine]), atol=1e-7)


def test_a_sweep_through_zeros_and_a_right_hand_side_of_either_sign():
    """x + c y under x + y >= need."""
    p = program([(1, 1, 0), (2, 0, 1)], [(5, 0, 0), (-1, 1, 0), (-1, 0, 1)], zero_allowed=[True, True])
    points = [(2, 4), (1.2, 4), (0.9, 4), (0.9, 1), (0.9, -1), (1.1, 0), (1.1, 2), (0.8, 2)]
    batch = Solver(p, starts=1).solve_many([[1, c, 1 + need, -1, -1] for c, need in points])
    truth = [np.multiply([c > 1, c < 1], max(need, 0)) for c, need in points]
    np.testing.assert_allclose(batch.x, truth, rtol=1e-8)


def test_a_path_to_zero_does_not_hide_a_lower_minimum():
    """x (x - 2) (x - 3) tends to 0 from above at 0."""
    result = Solver(program(polynomial(1, -5, 6, 0)), x0=[0.3]).solve()
    assert result.x == pytest.approx([(5 + 7**0.5) / 3])


@pytest.mark.parametrize("limit", [1e6, 1e14])
def test_a_true_minimum_far_out(limit):
    result = Solver(program([(-1, 1, 0)], [(1, 1, 0), (-1, 0, 1)], upper=[np.inf, limit])).solve()
    assert result.status == "locally_optimal" and result.objective == pytest.approx(-1 - limit, rel=1e-9)


@pytest.mark.parametrize("seed", [*range(40), 151, 279])
def test_small_linear_programs_end_as_they_should(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 9), rng.integers(1, 7)
    matrix = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.7)
    limit, cost, equal = rng.integers(-3, 6, m), rng.integers(-2, 5, n), rng.random(m) < 0.2
    upper = np.where(rng.random(n) < 0.5, rng.integers(1, 6, n), np.inf)
    rows = matrix[~equal], limit[~equal], matrix[equal], limit[equal]
    truth = linprog(cost, *rows, bounds=np.c_[np.zeros(n), upper], options={"presolve": False})
    p = Program(
        np.r_[cost, np.c_[1 - limit, matrix].ravel()],
        np.vstack([np.eye(n), *[np.eye(n + 1, n, -1)] * m]),
        [n] + [n + 1] * m,
        np.r_[False, equal],
        upper=upper,
        zero_allowed=np.ones(n, bool),
    )
    result = Solver(p).solve()
    if truth.status == 0:
        assert result.status in ("optimal", "locally_optimal")
        assert result.objective == pytest.approx(truth.fun, abs=1e-7)
    else:
        assert result.status in ({"unbounded"} if truth.status == 3 else {"infeasible", "locally_infeasible"})
