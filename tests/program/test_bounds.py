"""Bounds that change between solves give what a program built with them gives, and results carry a bound."""

import numpy as np
import pytest

import ucgp
from benchmarks import instances
from tests.program import geometric_programs as programs
from tests.program.certificates import assert_certified

VALLEY = ucgp.Program([1, 4], [[1], [-1]], [2])  # x + 4/x
TWO_WELLS = ucgp.Program([1, -14, 67, -127, 100], [[4], [3], [2], [1], [0]], [5])  # minima near 2 and 5


def valley_minimum(lower, upper):
    x = np.clip(2.0, lower, upper)
    return x + 4 / x


def with_bounds(program, lower, upper, coefficients=None):
    coefficients = program.coefficients if coefficients is None else coefficients
    return ucgp.Program(coefficients, program.exponents, program.sizes, program.equalities, lower, upper)


def test_bounds_appear_vanish_meet_and_cross():
    solver = ucgp.Solver(VALLEY)
    for lower, upper in [(0, 1), (8, 9), (0, np.inf), (3, 3), (3, 4), (5, 4), (1, 1.5), (0.5, np.inf)] * 2:
        result = solver.solve(lower=lower, upper=[upper])
        if lower > upper:
            assert (result.status, result.bound) == ("infeasible", np.inf)
            assert result.conflict == ((), (0,), (0,), pytest.approx(np.sqrt(lower / upper)))
            continue
        x = np.clip(2.0, lower, upper)
        assert result.objective == pytest.approx(valley_minimum(lower, upper), rel=1e-8)
        assert result.bound_multipliers[0] == pytest.approx((4 / x - x) / (x + 4 / x), abs=1e-7)
        assert (result.program.lower[0], result.program.upper[0]) == (lower, upper)


def test_a_side_that_is_not_given_is_the_programs_own():
    solver = ucgp.Solver(with_bounds(VALLEY, 3.0, 5.0))
    assert solver.solve(lower=4.0).x[0] == pytest.approx(4)
    assert solver.solve(upper=9.0).x[0] == pytest.approx(3)
    assert solver.solve(upper=2.0).status == "infeasible"
    assert solver.solve(lower=0.0).x[0] == pytest.approx(2)
    assert solver.solve().x[0] == pytest.approx(3)
    assert solver.solve_many([[1, 4]], 1, lower=[4.0]).x[0, 0] == pytest.approx(4)
    assert solver.solve_many([[1, 4]], 1).x[0, 0] == pytest.approx(3)


def test_a_result_keeps_its_own_copy_of_the_bounds():
    upper = np.ones(1)
    result = ucgp.Solver(VALLEY).solve(upper=upper)
    upper[0] = 7
    assert result.program.upper[0] == 1


def test_conflict_and_runaway_follow_the_bounds_solved_for():
    solver = ucgp.Solver(ucgp.Program([1, 4], [[1, 0], [-1, -1]], [1, 1], upper=[np.inf, 2]))  # xy >= 4
    assert solver.solve(upper=[1, 2]).conflict[:3] == ((1,), (), (0, 1))
    assert solver.solve(upper=np.inf).runaway == {0: 0.0, 1: np.inf}
    assert solver.solve().objective == pytest.approx(2)


def test_zero_is_allowed_only_while_the_lower_bound_is_zero():
    solver = ucgp.Solver(ucgp.Program([1, 1], [[1], [0]], [2], zero_allowed=[True]))
    assert [solver.solve(lower=lower).x[0] for lower in (0, 2, 0)] == pytest.approx([0, 2, 0])


@pytest.mark.parametrize("kind", ["optimal", "with_ray_of_optima", "unattained", "unbounded", "arbitrary"])
def test_changed_bounds_give_certified_answers(kind):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        program = getattr(programs, kind)(rng)
        solver, count = ucgp.Solver(program), program.n_variables
        centre = np.clip(np.nan_to_num(solver.solve().x, nan=1.0), 1e-9, 1e9)
        for _ in range(8):
            lower = centre * np.exp(rng.normal(-0.5, 0.5, count)) * (rng.random(count) < 0.3)
            upper = np.where(rng.random(count) < 0.3, centre * np.exp(rng.normal(0.5, 0.5, count)), np.inf)
            upper = np.maximum(lower, upper)
            result, cold = (
                solver.solve(lower=lower, upper=upper),
                ucgp.Solver(with_bounds(program, lower, upper)).solve(),
            )
            assert result.status == cold.status, seed
            np.testing.assert_allclose(
                [result.objective, result.bound], [cold.objective, cold.bound], rtol=1e-7
            )
            if result.status != "unbounded":
                assert_certified(result.program, result)


@pytest.mark.parametrize("appear", [False, True])
def test_new_bounds_keep_the_warm_start(appear):
    program = ucgp.Program(*instances.scattered(30))
    solver = ucgp.Solver(program)
    x = solver.solve().x
    upper = np.full(len(x), np.inf) if appear else 3 * x
    solver.solve(upper=upper)
    for j in range(5):
        upper[j] = 0.98 * x[j]
        result = solver.solve(upper=upper)
        assert (result.status, result.method, result.work.iterations) == ("optimal", "newton", 0)


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize("threads", [1, 2])
def test_each_point_of_a_batch_has_its_own_bounds(threads):
    rng = np.random.default_rng(0)
    lower = np.linspace(0.5, 3, 900)
    upper = lower * rng.uniform(1.2, 1.3, 900)
    lower[300:400], upper[500:560], upper[700], upper[::41] = 0, np.inf, lower[700], 0.4
    lower[7], lower[150], upper[151], upper[800] = np.nan, -1, 0, np.nan
    batch = ucgp.Solver(VALLEY).solve_many(
        np.tile([1.0, 4.0], (900, 1)), threads, duals=True, lower=lower[:, None], upper=upper[:, None]
    )
    expected = np.where(lower > upper, "infeasible", "optimal").astype(object)
    expected[[7, 150, 151, 800]] = "invalid"
    assert batch.status.tolist() == expected.tolist()
    lower, upper, solved = lower[batch.solved], upper[batch.solved], batch.solved
    x, least = np.clip(2.0, lower, upper), valley_minimum(lower, upper)
    np.testing.assert_allclose(batch.objective[solved], least, rtol=1e-8)
    np.testing.assert_allclose(batch.bound_multipliers[solved, 0], (4 / x - x) / least, atol=1e-4)
    assert (least * (1 - 3e-8) <= batch.bound[solved]).all()
    assert (batch.bound[solved] <= least).all()
    assert np.isposinf(batch.bound[expected == "infeasible"]).all()
    assert np.isnan(batch.bound[expected == "invalid"]).all()
    assert np.isnan(batch.term_weights[~solved]).all()


def test_one_row_of_bounds_serves_a_whole_batch_and_then_another():
    solver, rows = ucgp.Solver(VALLEY), np.c_[np.ones(200), np.linspace(1, 9, 200)]
    for upper in (1.5, 2.5):
        x = np.minimum(np.sqrt(rows[:, 1]), upper)
        np.testing.assert_allclose(
            solver.solve_many(rows, 1, upper=[upper]).objective, x + rows[:, 1] / x, 1e-8
        )


def test_a_signomial_program_follows_its_bounds():
    solver, grid = ucgp.Solver(TWO_WELLS), np.linspace(1, 7, 60_001)
    heights = np.polyval(TWO_WELLS.coefficients, grid)
    boxes = np.array([(1, 7), (1, 3), (1, 1.5), (4, 7), (6, 7), (3, 3), (1, 7), (2.5, 3)])
    least = [heights[(grid >= lower - 1e-9) & (grid <= upper + 1e-9)].min() for lower, upper in boxes]
    results = [solver.solve(lower=lower, upper=upper) for lower, upper in boxes]
    np.testing.assert_allclose([result.objective for result in results], least, rtol=1e-6)
    assert {(result.status, result.bound) for result in results} == {("locally_optimal", -np.inf)}
    batch = solver.solve_many(np.tile(TWO_WELLS.coefficients, (8, 1)), lower=boxes[:, :1], upper=boxes[:, 1:])
    np.testing.assert_allclose(batch.objective, least, rtol=1e-6)


@pytest.mark.parametrize("method", ["auto", "cutting-plane", "kelley"])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_the_bound_is_just_under_a_known_minimum(method, tolerance):
    for seed in range(40):
        program = programs.optimal(np.random.default_rng(seed))
        result = ucgp.Solver(program, method, tolerance=tolerance).solve()
        assert 1 - 3 * tolerance <= result.bound <= 1, seed
        for steps in (1, 3, 6):
            assert 0 <= ucgp.Solver(program, method, max_iterations=steps).solve().bound <= 1, seed


@pytest.mark.parametrize(("kind", "bound"), [("unattained", 1), ("unbounded", 0), ("infeasible", np.inf)])
def test_the_bound_of_a_program_without_an_optimum(kind, bound):
    result = ucgp.Solver(getattr(programs, kind)(np.random.default_rng(0))).solve()
    assert result.bound == pytest.approx(bound, rel=3e-8)
    assert result.bound <= bound


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"lower": [-1]}, r"lower\[0\] is -1"),
        ({"lower": np.inf}, r"lower\[0\] is inf"),
        ({"upper": [np.nan]}, r"upper\[0\] is nan"),
        ({"upper": 0}, "must be positive"),
        ({"upper": [1, 2]}, "one entry for each variable"),
        ({"upper": "1"}, "real numbers"),
        ({"upper": np.ones((3, 1))}, "dimension|3 rows"),
        ({"upper": np.ones((2, 2))}, "dimension|each row of upper"),
    ],
)
def test_bad_bounds_are_named(bounds, message):
    solver = ucgp.Solver(VALLEY)
    with pytest.raises(ucgp.ModelError, match=message):
        solver.solve(**bounds)
    with pytest.raises(ucgp.ModelError, match=message):
        solver.solve_many(np.ones((2, 2)), **bounds)
