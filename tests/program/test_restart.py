"""A restarted solver answers as a new one does, bit for bit, whatever it has solved before."""

import numpy as np
import pytest

import ucgp
from benchmarks import instances
from tests.program import geometric_programs as programs

KINDS = ("optimal", "without_interior", "with_ray_of_optima", "unattained", "unbounded", "infeasible")
KINDS += ("thin", "steep", "faint", "arbitrary")


def bits(result):
    numbers = [result.objective, result.gap, result.violation, result.bound]
    arrays = [numbers, result.x, result.term_weights, result.multipliers, result.bound_multipliers]
    values = np.concatenate(arrays)
    return result.status, result.method, result.work, np.where(np.isnan(values), -7.0, values).tobytes()


def some_point(rng, program, signomial=True):
    """Its own coefficients, which may make rows equal or opposite, or others; and perhaps bounds."""
    coefficients = program.coefficients.copy()
    kind = rng.integers(7)
    if kind >= 2:
        coefficients *= np.exp(rng.normal(0, rng.choice([1e-3, 0.3, 2]), program.n_terms))
    if kind == 5:
        coefficients[rng.integers(program.n_terms)] = 0.0
    if kind == 6 and signomial:
        coefficients[rng.integers(program.n_terms)] *= -0.01
    point = {"coefficients": None if kind == 0 else coefficients}
    if rng.random() < 0.4:
        point["lower"] = rng.choice([0.0, 1e-3, 1.0], program.n_variables, p=[0.6, 0.3, 0.1])
        point["upper"] = rng.choice([np.inf, 1e3, 1.0, 0.5], program.n_variables, p=[0.6, 0.3, 0.08, 0.02])
    return point


@pytest.mark.parametrize("method", ["auto", "cutting-plane"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_restart_forgets_every_history(kind, method):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        program = getattr(programs, kind)(rng)
        solver = ucgp.Solver(program, method, starts=2)
        for _ in range(6):
            for _ in range(rng.integers(3)):
                solver.solve(**some_point(rng, program))
            solver.restart()
            fresh = ucgp.Solver(program, method, starts=2)
            for _ in range(2):  # the second starts warm from the first
                point = some_point(rng, program)
                assert bits(solver.solve(**point)) == bits(fresh.solve(**point)), seed


@pytest.mark.parametrize(("family", "size"), [("scattered", 10), ("radio", 6), ("circuit", 150)])
def test_a_restart_forgets_batches_and_their_proofs_of_infeasibility(family, size):
    program = ucgp.Program(*getattr(instances, family)(size))
    rng = np.random.default_rng(1)
    solver = ucgp.Solver(program)
    for _ in range(3):
        rows = program.coefficients * np.exp(rng.normal(0, 0.02, (40, program.n_terms)))
        rows[::13] *= 1e3
        solver.restart()
        again, fresh = (
            solver.solve_many(rows, 1, duals=True),
            ucgp.Solver(program).solve_many(rows, 1, duals=True),
        )
        for name in ("codes", "objective", "bound", "x", "term_weights"):
            np.testing.assert_array_equal(getattr(again, name), getattr(fresh, name))


def test_of_two_equally_tight_rows_the_same_one_gets_the_multiplier():
    program = ucgp.Program([1, 1, 1], [[-1], [1], [1]], [1, 1, 1])
    solver = ucgp.Solver(program)
    solver.solve([1, 1, 2])
    solver.restart()
    assert bits(solver.solve()) == bits(ucgp.Solver(program).solve())


@pytest.mark.parametrize("signomial", [False, True])
def test_a_restart_takes_other_settings(signomial):
    program = programs.optimal(np.random.default_rng(3))
    if signomial:
        program = program.with_coefficients(program.coefficients * np.r_[-0.01, np.ones(program.n_terms - 1)])
    solver = ucgp.Solver(program)
    for options in (
        {"time_limit": 0},
        {"tolerance": 1e-4},
        {"method": "cutting-plane", "tolerance": 1e-11},
        {"max_iterations": 2},
        {"x0": np.full(program.n_variables, 2.0), "starts": 1},
        {"starts": 3, "seed": 5},
        {},
    ):
        fresh = ucgp.Solver(program, **options)
        solver._session.restart(fresh._settings, fresh._search, None)
        assert bits(solver.solve()) == bits(fresh.solve()), options
