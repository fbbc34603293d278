"""Exp rows and gamma rows, against closed forms, SciPy and simulation."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import optimize, special, stats

from tests.signomial.helpers import METHODS, assert_slopes_match_differences, program
from ucgp import ExpRow, GammaRow, ModelError, Program, Solver

EXP = {1: ExpRow()}
EXP_CASES = {
    # exp(x) / x
    "below": (program([(1, -1, 1)], [(1, 1, 0), (1, 0, 1)], functions=EXP), np.e, 1),
    # x - t with t <= log x, so exp(t) <= x; and 3 + x - 4 t
    "log": (program([(1, 1, 0), (-4, 0, 1)], [(1, 0, 1), (1, 1, 0)], functions=EXP), 4 - 4 * np.log(4), 4),
    # the least x with exp(x - 2) >= 5
    "above": (program([(1, 1)], [(1, 1), (-2, 0), (-5, 0)], functions=EXP), 2 + np.log(5), 2 + np.log(5)),
    # exp(-x) == x
    "equal": (
        program([(1, 1)], [(-1, 1), (1, 1)], equal=[1], functions=EXP),
        special.lambertw(1).real,
        special.lambertw(1).real,
    ),
    # exp(x + 300) / x^2
    "huge": (program([(1, -2, 1)], [(1, 1, 0), (300, 0, 0), (1, 0, 1)], functions=EXP), np.exp(302) / 4, 2),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", EXP_CASES)
def test_exp_rows(name, method):
    p, objective, x = EXP_CASES[name]
    result = Solver(p, method).solve()
    assert result.status == "locally_optimal"
    assert (result.objective, result.x[0]) == pytest.approx((objective, x), rel=1e-7)


@pytest.mark.parametrize("name", ["below", "log", "above", "equal"])
def test_exp_sensitivities(name):
    assert_slopes_match_differences(EXP_CASES[name][0])


def budget(shapes, level, *odds):
    """The greatest x y with x G + y H <= 1."""
    return program([(1, -1, -1)], [(1, 1, 0), (1, 0, 1), *odds], functions={1: GammaRow(shapes, level)})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("shape", "level"), [(1, 0.9), (2.5, 0.999999), (30, 0.5), (1e6, 0.95), (4, 0.7)])
def test_equal_shapes_give_equal_weights(shape, level, method):
    result = Solver(budget([shape, shape], level), method).solve()
    np.testing.assert_allclose(result.x, 1 / stats.gamma.ppf(level, 2 * shape), rtol=1e-7)


def test_unequal_weights_against_the_closed_form():
    def least_y(x):
        def miss(y):
            return (x * np.exp(-1 / x) - y * np.exp(-1 / y)) / (x - y) - 0.1

        return optimize.brentq(miss, 1e-3, 0.99 * x, xtol=1e-15)

    truth = optimize.minimize_scalar(
        lambda x: x**-3 / least_y(x), bounds=(0.27, 0.42), options={"xatol": 1e-10}
    )
    p = program([(1, -3, -1)], [(1, 1, 0), (1, 0, 1)], functions={1: GammaRow([1, 1], 0.9)})
    result = Solver(p, starts=1).solve()
    assert (result.objective, result.x[0]) == pytest.approx((truth.fun, truth.x), rel=1e-6)
    assert result.work.iterations <= 10


@pytest.mark.parametrize("method", METHODS)
def test_mixed_signs_and_no_right_hand_side(method):
    """Pr{G <= x H} = x / (1 + x) for two exponentials."""
    p = program([(1, 1)], [(1, 0), (-1, 1), (1, 0)], functions={1: GammaRow([1, 1, 0], 0.8)})
    assert Solver(p, method).solve().objective == pytest.approx(4, rel=1e-8)


def test_a_random_supply():
    """Pr{x G >= 3} >= 0.9."""
    p = program([(1, 1)], [(-1, 1), (4, 0)], functions={1: GammaRow([2, 0], 0.9)})
    assert Solver(p).solve().objective == pytest.approx(3 / stats.gamma.ppf(0.1, 2), rel=1e-8)


@pytest.mark.parametrize("shift", [0, -20])
def test_a_quantile_as_the_objective(shift):
    p = program([(1, 1), (1, -1), (shift, 0)], functions={0: GammaRow([3, 3, 0], 0.9)})
    assert Solver(p).solve().objective == pytest.approx(stats.gamma.ppf(0.9, 6) + shift, rel=1e-8)
    assert_slopes_match_differences(p)


@pytest.mark.parametrize("least", [0.2, 50, 1e6])
def test_the_level_as_a_decision(least):
    """The greatest Pr{x G + y H <= 1} with x and y at least `least`, however near 0 it is."""
    rows = [(1, 0, 0, -1)], [(1, 1, 0, 0), (1, 0, 1, 0), (1, 0, 0, 1)]
    result = Solver(
        program(*rows, lower=[least, least, 0], functions={1: GammaRow([2, 1.5])}), starts=1
    ).solve()
    odds = stats.gamma.cdf(1 / least, 3.5) / stats.gamma.sf(1 / least, 3.5)
    assert result.x[2] == pytest.approx(odds, rel=1e-7)


@pytest.mark.parametrize(
    "p",
    [
        budget([1, 3], 0.9),
        budget([1, 3], None, (9, 0, 0)),
        budget([2, 0], None, (0.5, -1, 0)),
        program(
            [(1, -1, 0), (1, 0, 1)],
            [(1, 1, 0), (-1, 0, 1), (2, 1, 0)],
            functions={1: GammaRow([2, 3, 1], 0.8)},
        ),
    ],
)
def test_gamma_sensitivities(p):
    assert_slopes_match_differences(p)


@pytest.mark.parametrize("threads", [1, 2])
def test_sweeps_of_levels_and_shapes(threads):
    levels, shapes = np.linspace(0.6, 0.99, 30), np.linspace(1, 6, 30)
    rows = np.c_[np.ones((30, 3)), levels / (1 - levels)]
    solver = Solver(budget([1, 1], None, (1, 0, 0)))
    batch = solver.solve_many(rows, threads, shapes=np.outer(shapes, [0, 1, 1, 0]))
    np.testing.assert_allclose(batch.objective, stats.gamma.ppf(levels, 2 * shapes) ** 2, rtol=1e-7)
    assert solver.solve(shapes=[0, 0, 0, 0]).objective == pytest.approx(4)
    assert solver.solve().objective == pytest.approx(stats.gamma.ppf(0.5, 2) ** 2)


def test_a_long_row_reaches_its_level_in_a_simulation():
    n, rng = 150, np.random.default_rng(0)
    gains, prices, shapes = rng.uniform(1, 1.5, n), rng.uniform(0.5, 1, n), rng.choice([0, 1, 2], n)
    p = Program(
        np.r_[-gains, prices / 20 / np.where(shapes, 1.2 * shapes, 0.5)],
        sp.vstack([sp.eye(n), sp.eye(n)]),
        [n, n],
        zero_allowed=np.ones(n, bool),
        functions={1: GammaRow(shapes, 0.95)},
    )
    result = Solver(p, starts=1).solve()
    assert result.status == "locally_optimal" and 2 < np.count_nonzero(result.x) < n / 2
    used = (result.x > 0) & (shapes > 0)
    weights = p.term_values(result.x)[n:]
    sums = rng.gamma(shapes[used], size=(400_000, used.sum())) @ weights[used] + weights[~used].sum()
    assert np.mean(sums <= 1) == pytest.approx(0.95, abs=0.0015)


def test_bad_rows_and_shapes_are_refused():
    solver = Solver(budget([1, 1], None, (1, 0, 0)))
    for call, said in [
        (lambda: GammaRow([1e-12], 0.5), "shapes"),
        (lambda: GammaRow(["a"], 0.5), "numbers"),
        (lambda: GammaRow([1], "high"), "level"),
        (lambda: budget([1, 1], None), "odds"),
        (lambda: program([(1, 1)], functions={0: ExpRow()}), "objective"),
        (lambda: solver.solve([1, 1, 1, -1]), "odds"),
        (lambda: solver.solve(shapes=[1, 1, 1, 0]), "term 0"),
        (lambda: solver.solve(shapes=[0, 1]), "4 entries"),
        (lambda: solver.solve_many(np.ones((2, 4)), shapes=np.zeros((1, 4))), "2 points"),
    ]:
        with pytest.raises(ModelError, match=said):
            call()
    shapes = [[0, 1, 1, 0], [0, -1, 1, 0], [0, 1, 1, 0], [0, 1, 1, 0]]
    batch = solver.solve_many([[1, 1, 1, 1], [1, 1, 1, 1], [1, 1, 1, 0], [1, 1, 1, 2]], shapes=shapes)
    assert batch.status.tolist() == ["locally_optimal", "invalid", "invalid", "locally_optimal"]


@pytest.mark.parametrize(
    ("row", "function", "least"),
    [
        ([(1, 1), (1, 0), (20, 0)], ExpRow(), np.log(20) - 1),  # exp(x + 1) <= 20
        (
            [(1, 1), (np.e**2, 0.5)],
            ExpRow(),
            7.4,
        ),  # exp(x) <= e^2 sqrt(x), of which e x <= e^2 sqrt(x) is kept
        ([(0.01, 1), (0.01, 1)], GammaRow([30, 20], 0.9), 2.14),
    ],
)
def test_a_relaxation_proves_a_function_row_infeasible(row, function, least):
    def status(lower):
        return Solver(program([(1, -1)], row, lower=[lower], functions={1: function})).solve().status

    assert status(1.01 * least) == "infeasible"
    edge = Solver(program([(1, -1)], row, functions={1: function})).solve().x[0]
    assert status(0.999 * edge) == "locally_optimal"
