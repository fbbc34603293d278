"""Derivatives of the optimum, forward and in reverse, against closed forms and finite differences."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import stats

import ucgp
from benchmarks import instances
from tests.program import geometric_programs as programs
from ucgp.program import ExpRow, GammaRow

STEP = 1e-4
BOX = ([1, 2, 4, 0.5], [[1, 0], [-1, 0], [0, -1], [0.5, 1]], [3, 1])


def solved(program, **point):
    result = ucgp.Solver(program, tolerance=1e-12).solve(**point)
    assert result.status.solved
    return result


def assert_matches_differences(program, rng, atol=1e-6):
    """One random change of everything, forward; then the same number from the reverse."""
    result, seed = solved(program), rng.normal(size=program.n_variables)
    terms, shapes = rng.normal(size=(2, program.n_terms)) * [np.ones(program.n_terms), program.shapes]
    bounds = rng.normal(size=program.n_variables)
    up, down = (
        solved(
            program,
            coefficients=program.coefficients * np.exp(step * terms),
            shapes=program.shapes + step * shapes,
            lower=program.lower * np.exp(step * bounds),
            upper=program.upper * np.exp(step * bounds),
        )
        for step in (STEP, -STEP)
    )
    moves = result.derivatives(terms, shapes=shapes, lower=bounds, upper=bounds)
    np.testing.assert_allclose(moves, np.log(up.x / down.x) / (2 * STEP), rtol=1e-5, atol=atol)
    slopes = result.gradient(seed)
    reverse = slopes.coefficients @ terms + slopes.shapes @ shapes + (slopes.lower + slopes.upper) @ bounds
    assert reverse == pytest.approx(seed @ moves, rel=1e-7, abs=1e-7)
    gain = result.term_weights @ terms + result.shape_weights @ shapes - result.bound_multipliers @ bounds
    assert gain == pytest.approx(
        (up.objective - down.objective) / (2 * STEP * abs(result.objective)), abs=1e-5
    )


@pytest.mark.usefixtures("vector_path")
def test_a_closed_form():
    """x = (b / a)^(1/3) for a x^2 + 2 b / x, and y is at a bound."""
    program = ucgp.Program([3, 8, 1], [[2, 0], [-1, 0], [0, 1]], [3], lower=[0, 2], upper=[9, 5])
    result = solved(program)
    by_terms = np.array([[-1 / 3, 0], [1 / 3, 0], [0, 0]])
    np.testing.assert_allclose(result.derivatives(np.eye(3)), by_terms, atol=1e-9)
    np.testing.assert_allclose(result.derivatives(lower=[5, 7]), [0, 7], atol=1e-9)
    np.testing.assert_allclose(result.derivatives(upper=[5, 7]), [0, 0], atol=1e-9)
    slopes = result.gradient(np.eye(2))
    np.testing.assert_allclose(slopes.coefficients, by_terms.T, atol=1e-9)
    np.testing.assert_allclose(np.c_[slopes.lower, slopes.upper], [[0, 0, 0, 0], [0, 1, 0, 0]], atol=1e-9)


def test_derivatives_follow_the_bounds_and_coefficients_solved_for():
    solver = ucgp.Solver(ucgp.Program([1, 4], [[1], [-1]], [2]))
    free, capped, fixed = solver.solve([1, 9]), solver.solve(upper=1.0), solver.solve(lower=3.0, upper=3.0)
    assert free.derivatives([0, 1], upper=[1]) == pytest.approx([0.5])
    assert capped.derivatives([0, 1], upper=[3]) == pytest.approx([3])
    assert fixed.derivatives([0, 1], lower=[2], upper=[2]) == pytest.approx([2])


@pytest.mark.parametrize(("family", "size"), [("scattered", 8), ("scattered", 60), ("radio", 6)])
def test_geometric_programs_agree_with_differences(family, size):
    arrays = getattr(instances, family)(size)
    program = ucgp.Program(*arrays)
    assert_matches_differences(program, np.random.default_rng(0))
    x, place = solved(program).x, np.arange(program.n_variables)
    bounded = program._with(lower=np.where(place == 1, 1.001 * x, program.lower))
    assert_matches_differences(bounded, np.random.default_rng(1))


def test_a_change_of_units_moves_the_optimum_back_whatever_rows_repeat():
    """These programs have repeated, opposite and idle rows, and redundant equalities."""
    for seed in range(100):
        rng = np.random.default_rng(seed)
        program = programs.optimal(rng)
        result, move = ucgp.Solver(program).solve(), rng.normal(size=program.n_variables)
        changes = program.exponents @ move
        np.testing.assert_allclose(result.derivatives(changes), -move, atol=1e-7)
        np.testing.assert_allclose(
            result.gradient(np.eye(len(move))).coefficients @ changes, -move, atol=1e-7
        )


def test_a_repeated_row_gets_half_of_the_slope():
    result = solved(ucgp.Program([1, 1, 1], [[-1], [1], [1]], [1, 1, 1], [False, True, True]))
    np.testing.assert_allclose(result.derivatives(np.eye(3))[:, 0], [0, -0.5, -0.5], atol=1e-8)
    np.testing.assert_allclose(result.gradient([1]).coefficients, [0, -0.5, -0.5], atol=1e-8)


def test_an_optimum_that_is_not_unique_makes_the_least_move():
    """Only x y^2 matters, beside a row that holds z."""
    exponents = [[1, 2, 0], [-1, -2, 0], [0, 0, -1], [0, 0, 1]]
    result = solved(ucgp.Program([1, 4, 1, 1], exponents, [3, 1]))
    expected = np.array([[-0.1, -0.2, 0], [0.1, 0.2, 0], [0, 0, 0], [0, 0, -1]])
    np.testing.assert_allclose(result.derivatives(np.eye(4)), expected, atol=1e-7)
    np.testing.assert_allclose(result.gradient(np.eye(3)).coefficients, expected.T, atol=1e-7)


@pytest.mark.parametrize("weight", [1e-4, 1e-7])
def test_faint_variables_beside_strong_ones(weight):
    """x = 2 by a row; min y + z with y z >= 1, both faint, gives d log y = (db - da + dc) / 2."""
    exponents = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0], [0, -1, -1]]
    result = solved(ucgp.Program([1, weight, weight, 2, 1], exponents, [3, 1, 1]))
    expected = np.array([[0, 0, 0], [0, -0.5, 0.5], [0, 0.5, -0.5], [1, 0, 0], [0, 0.5, 0.5]])
    np.testing.assert_allclose(result.derivatives(np.eye(5)), expected, atol=1e-5)


def test_a_long_chain_of_tight_rows():
    """x[0] >= 1 and x[i + 1] >= x[i], so every change adds up along the chain."""
    count = 20_000
    chain = sp.eye_array(count, k=-1) - sp.eye_array(count)
    program = ucgp.Program(np.ones(2 * count), sp.vstack([sp.eye_array(count), chain]), [count] + [1] * count)
    result, changes = ucgp.Solver(program).solve(), np.random.default_rng(0).normal(size=2 * count)
    np.testing.assert_allclose(result.derivatives(changes), changes[count:].cumsum(), atol=1e-5)
    np.testing.assert_allclose(result.gradient(np.eye(1, count, count - 1)[0])[0][count:], 1, atol=1e-7)


def test_one_row_over_many_variables():
    """min sum a / x with sum b x <= 1 gives x = sqrt(a / b) / sum sqrt(a b). Dense, it would take 20 GB."""
    count, rng = 50_000, np.random.default_rng(0)
    (a, b), (da, db) = rng.uniform(1, 2, (2, count)), rng.normal(1, 1, (2, count))
    exponents = sp.vstack([-sp.eye_array(count), sp.eye_array(count)])
    result = ucgp.Solver(ucgp.Program(np.r_[a, b], exponents, [count, count])).solve()
    expected = (da - db) / 2 - np.average(da + db, weights=np.sqrt(a * b)) / 2
    np.testing.assert_allclose(result.derivatives(np.r_[da, db]), expected, atol=1e-7)


@pytest.mark.parametrize("count", [3, 300])
def test_a_minimum_whose_hessian_is_indefinite_off_its_row(count):
    """min sum a x^2 - 1.1 y^2 with count y - sum x == 1: only that row holds the concave variable."""
    rng = np.random.default_rng(0)
    coefficients = np.r_[rng.uniform(4, 5, count), -1.1, -np.ones(count), count]
    exponents = sp.vstack([2 * sp.eye_array(count + 1), sp.eye_array(count + 1)])
    program = ucgp.Program(coefficients, exponents, [count + 1] * 2, [False, True])
    result = ucgp.Solver(program, tolerance=1e-11, starts=1).solve()
    assert result.status == "locally_optimal"
    changes = rng.normal(size=program.n_terms)

    def logs(step):
        cost, price = np.split(coefficients * np.exp(step * changes), 2)
        return np.log(price / cost / (price**2 / cost).sum())

    np.testing.assert_allclose(result.derivatives(changes), (logs(1e-6) - logs(-1e-6)) / 2e-6, atol=1e-6)


def test_a_variable_at_zero_stays_there():
    exponents = [[1, 0], [-1, 0], [1, 1]]
    result = solved(ucgp.Program([1, 4, 1], exponents, [3], zero_allowed=[False, True]))
    np.testing.assert_allclose(result.derivatives(np.eye(3)), [[-0.5, 0], [0.5, 0], [0, 0]], atol=1e-9)


FUNCTION_ROWS = {
    "exp": ([1, 2, 0.5, 0.3, 4], [[-1, 0], [0, -1], [1, 0], [0, 2], [0.1, 0]], [2, 3], {1: ExpRow()}),
    "gamma": (
        [1, 2, 0.5, 0.3, 0.1],
        [[-1, 0], [0, -1], [1, 0], [0, 2], [1, 1]],
        [2, 3],
        {1: GammaRow([2, 0.7, 0], 0.9)},
    ),
    "odds that vary": (
        [1, 2, 3, 0.5, 0.3, 1],
        [[-1, 0, 0], [0, -1, 0], [0, 0, -1], [1, 0, 0], [0, 2, 0], [0, 0, 1]],
        [3, 3],
        {1: GammaRow([2, 5])},
    ),
    "objective": ([1, 2, 3], [[1, 0], [-1, 1], [0, -1]], [3], {0: GammaRow([2, 3, 1.5], 0.8)}),
}


@pytest.mark.parametrize("name", FUNCTION_ROWS)
def test_rows_of_other_kinds_agree_with_differences(name):
    *arrays, functions = FUNCTION_ROWS[name]
    assert_matches_differences(ucgp.Program(*arrays, functions=functions), np.random.default_rng(0), 1e-5)


def test_the_slope_by_a_shape_is_that_of_the_quantile():
    result = solved(ucgp.Program([1, 1], [[-1], [1]], [1, 1], functions={1: GammaRow([3], 0.9)}))
    slope = np.log(stats.gamma.ppf(0.9, 3 + STEP) / stats.gamma.ppf(0.9, 3 - STEP)) / (2 * STEP)
    assert result.shape_weights == pytest.approx([0, slope], rel=1e-7)
    assert result.derivatives(shapes=[0, 1]) == pytest.approx([-slope], rel=1e-7)
    assert result.gradient([1]).shapes == pytest.approx([0, -slope], rel=1e-7)


def test_one_analysis_serves_points_with_other_active_rows():
    """The gamma row is tight at the first and last point, and slack in between."""
    exponents = [[-1, 0], [0, -1], [1, 0], [0, 1], [1, 0], [0, 2]]
    program = ucgp.Program([1, 2, 1, 1, 1, 1], exponents, [4, 2], functions={1: GammaRow([2, 3], 0.9)})
    solver = ucgp.Solver(program, tolerance=1e-11)
    for scale in (1, 1e-3, 2):
        coefficients = program.coefficients * np.r_[1, 1, 1, 1, scale, scale]
        alone = solved(program.with_coefficients(coefficients)).derivatives(np.eye(6))
        np.testing.assert_allclose(solver.solve(coefficients).derivatives(np.eye(6)), alone, atol=1e-7)


def test_a_result_pickles_after_its_derivatives():
    result = solved(ucgp.Program(*BOX))
    moves = result.derivatives(np.eye(4))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).derivatives(np.eye(4)), moves)


def test_bad_changes_are_named():
    result = solved(ucgp.Program(*BOX))
    for call, message in [
        (lambda: result.derivatives([1, 2]), "changes must have 4 columns"),
        (lambda: result.derivatives(upper=[1]), "upper must have 2 columns"),
        (lambda: result.derivatives(np.eye(4), lower=[1, 2]), "same number of rows"),
        (result.derivatives, "needs some changes"),
        (lambda: result.gradient("x"), "seed must be an array of numbers"),
        (lambda: ucgp.Solver(result.program).solve(lower=2, upper=1).gradient([1, 1]), "status infeasible"),
    ]:
        with pytest.raises(ucgp.ModelError, match=message):
            call()
