"""An answer is right for the model as it was written, whatever the program made of it."""

import numpy as np
import pytest
from scipy.optimize import brentq, linprog, minimize

import ucgp

CORNERS = np.array([[0.0, 0.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0]])


def depot(sites, weights=1.0):
    x, y = ucgp.variables("x y")
    return ucgp.Model((weights * ucgp.sqrt((x - sites[:, 0]) ** 2 + (y - sites[:, 1]) ** 2)).sum())


@pytest.mark.parametrize("origin", [1.0, 300.0, 2e4, 7e5])
def test_distances_do_not_depend_on_the_origin(origin):
    solution = depot(CORNERS + np.array([origin, 1.5 * origin])).solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(4 * np.sqrt(2), rel=1e-7)
    assert solution.bound <= solution.objective


def test_a_depot_may_lie_on_a_site():
    solution = depot(CORNERS + 5, np.array([10.0, 1, 1, 1])).solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(4 + np.sqrt(8), rel=1e-6)


def reliability(count, spares, target):
    r, need = ucgp.Variable("r", count, lower=0.5, upper=0.9999), ucgp.Parameter("need", target)
    return ucgp.Model((1 / (1 - r)).sum(), {"system": (1 - (1 - r) ** spares).prod() >= need})


def least_cost(count, spares, target):
    return count / (1 - target ** (1 / count)) ** (1 / spares)


@pytest.mark.parametrize(("count", "spares", "target"), [(3, 5, 0.99999), (4, 4, 0.9999), (14, 5, 0.99999)])
def test_a_product_near_one_is_met(count, spares, target):
    solution = reliability(count, spares, target).solve()
    assert solution.status.solved and solution.tight == ["system"]
    assert solution.objective == pytest.approx(least_cost(count, spares, target), rel=1e-5)


def test_a_descent_s_answer_has_sensitivities_in_solves_and_sweeps():
    model, needs, step = reliability(14, 3, 0.9), np.array([0.8, 0.9, 0.95]), 1e-6
    costs = least_cost(14, 3, needs)
    shares = (least_cost(14, 3, needs + step) - least_cost(14, 3, needs - step)) / (2 * step) * needs / costs
    table = model.sweep(need=needs, sensitivities=["need"], derivatives=["need"])
    assert table.objective == pytest.approx(costs, rel=1e-6)
    assert table.sensitivities["need"] == pytest.approx(shares, rel=1e-4)
    slopes = shares * costs / needs * 14 / costs**2  # r = 1 - 14 / cost
    assert table["d(r)/d(need)"][:, 0] == pytest.approx(slopes, rel=1e-3)
    solution = model.solve()
    assert solution.sensitivities["need"] == pytest.approx(shares[1], rel=1e-4)
    assert solution.multipliers["system"] == pytest.approx(shares[1], rel=1e-4)


@pytest.mark.parametrize("unit", [1.0, 1e-6, 1e-12, 1e9])
def test_a_row_of_signed_maxima_holds_in_any_units(unit):
    x = ucgp.Variable("x", lower=1, upper=6)
    row = ucgp.maximum(unit * x - 5 * unit, unit * x / 4 - 2 * unit) + abs(unit * x - 2 * unit) <= 0
    solution = ucgp.Model(maximize=x, constraints=[row]).solve()
    assert solution.status.solved and solution[x] == pytest.approx(3.2, rel=1e-6)


def test_a_mean_temperature_difference_does_not_run_away_through_its_pole():
    area, hot, cold = ucgp.Variable("area"), *ucgp.variables("hot cold", lower=2)
    rows = [area * (hot - cold) / ucgp.log(hot / cold) >= 500, hot <= 60, cold <= 15]
    solution = ucgp.Model(area, rows).solve()
    assert solution.status.solved and solution.objective == pytest.approx(500 * np.log(4) / 45, rel=1e-6)


def test_the_objective_is_the_value_at_the_design():
    x = ucgp.Variable("x", lower=0.5, upper=4)
    solution = ucgp.Model(maximize=ucgp.maximum(8 * x, 5 * ucgp.exp(x))).solve()
    assert solution.objective == pytest.approx(5 * np.exp(4), rel=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_linear_programs_are_proved(seed):
    rng = np.random.default_rng(seed)
    matrix, gains = rng.uniform(-0.5, 1, (5, 4)), rng.uniform(0.1, 1, 4)
    x = ucgp.Variable("x", 4, lower=0, upper=10)
    solution = ucgp.Model(maximize=gains @ x, constraints=[matrix @ x <= 1]).solve()
    assert solution.status == "optimal" and solution.nonconvex == []
    assert solution.objective == pytest.approx(
        -linprog(-gains, matrix, np.ones(5), bounds=(0, 10)).fun, rel=1e-6
    )


def test_a_convex_sum_with_an_exponential_is_proved():
    x = ucgp.Variable("x")
    solution = ucgp.Model(ucgp.exp(x) + 1 / x).solve()
    assert solution.status == "optimal"
    assert solution[x] == pytest.approx(brentq(lambda v: np.exp(v) - v**-2, 0.1, 2), rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_long_only_portfolios_are_proved(seed):
    rng = np.random.default_rng(seed)
    root, means = rng.normal(size=(5, 5)), rng.uniform(0, 1, 5)
    covariance, w = root @ root.T, ucgp.Variable("w", 5, lower=0)
    solution = ucgp.Model(ucgp.sqrt(w @ (covariance @ w)) - means @ w, [w.sum() == 1]).solve()
    truth = minimize(
        lambda v: np.sqrt(v @ covariance @ v) - means @ v,
        np.full(5, 0.2),
        method="SLSQP",
        bounds=[(0, 1)] * 5,
        constraints={"type": "eq", "fun": lambda v: v.sum() - 1},
        tol=1e-13,
    )
    assert solution.status == "optimal" and solution.objective == pytest.approx(truth.fun, abs=1e-6)


def test_the_rows_that_are_not_convex_are_named():
    x, y = ucgp.variables("x y", upper=10)
    rows = {"sum": x + y >= 1, "clear": x**2 + y**2 >= 4, "balance": x * y >= 1}
    solution = ucgp.Model(x + y, rows).solve()
    assert solution.status == "locally_optimal" and solution.nonconvex == ["clear"]
    assert "not known to be convex: clear" in str(solution)


def test_a_convex_model_without_a_design_is_proved_infeasible():
    x, y = ucgp.variables("x y", upper=10)
    solution = ucgp.Model(x, [x + y >= 5, (x - 1) ** 2 + (y - 1) ** 2 <= 1]).solve()
    assert solution.status == "infeasible" and np.isnan(solution[x]) and "infeasible" in str(solution)


def test_a_row_whose_parts_overflow_keeps_its_answer():
    x, y = ucgp.variables("x y")
    solution = ucgp.Model(
        maximize=x * y, constraints=[(abs(x - 3) ** 100 + abs(y - 3) ** 100) ** 0.01 <= 5000]
    ).solve()
    assert solution.status.solved and solution[x] == pytest.approx(3 + 5000 / 2**0.01, rel=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_curved_equality_that_holds_the_objective_from_its_other_side_proves_nothing(sign):
    x, y = ucgp.Variable("x", lower=1, upper=6), ucgp.Variable("y")
    model = ucgp.Model(maximize=y, constraints=[sign * ((x - 3) ** 2 + 0.5) == sign * y])
    solution = model.solve(x0={x: 1.2, y: 3.74}, starts=1)
    assert solution.status == "locally_optimal" and solution.objective == pytest.approx(4.5)


@pytest.mark.parametrize("origin", [2e4, 1e6])
def test_the_farthest_of_some_distant_sites_is_not_at_no_distance(origin):
    spot, reach, sites = ucgp.Variable("spot", 2), ucgp.Variable("reach"), CORNERS + origin
    distances = np.hypot(spot[0] - sites[:, 0], spot[1] - sites[:, 1])
    for model, least in [
        (ucgp.Model(ucgp.maximum(distances)), np.sqrt(2)),
        (ucgp.Model(ucgp.maximum(distances) - 2), np.sqrt(2) - 2),
        (ucgp.Model(ucgp.log(ucgp.maximum(distances))), np.log(2) / 2),
        (ucgp.Model(reach, [distances**2 <= reach]), 2),
    ]:
        solution = model.solve()
        assert solution.status in ("optimal", "locally_optimal")
        assert solution.objective == pytest.approx(least, rel=1e-5)


def test_a_variable_exponent_does_not_run_away_by_its_stand_ins():
    x, k = ucgp.Variable("x", upper=9), ucgp.Variable("k")
    best = brentq(lambda k: np.log(10) * 10**k - 1 / k**2, 0.1, 1)
    assert ucgp.Model((x + 1) ** k + 9 / (k * x)).solve().objective == pytest.approx(10**best + 1 / best)


@pytest.mark.parametrize("size", [4e8, 4e-9])
def test_a_steep_ratio_keeps_its_scale_whatever_its_numbers_are(size):
    x, k, fixed = ucgp.Variable("x"), ucgp.Parameter("k", 40), ucgp.Parameter("fixed", size)
    believed = ucgp.uncertain.Linear(0.9 * size, 1.9 * size, name="believed")
    for ratio in ((x / size) ** k, (x / fixed) ** k, x**40 / fixed**40, (x / believed) ** 40):
        solution = ucgp.Model(maximize=x, constraints=[ratio <= 1e-3], level=0.9).solve()
        assert solution.status == "optimal"
        assert solution.objective / size == pytest.approx(1e-3 ** (1 / 40), rel=1e-7)


def test_a_sweep_may_cross_the_range_of_a_steep_power():
    x, sizes = ucgp.Variable("x"), np.array([1, 1e-9, 3, 1e9, 1e-2])
    table = ucgp.Model(x, [ucgp.Parameter("size", 1.0) ** 40 / x**40 <= 1]).sweep(size=sizes)
    assert table.objective / sizes == pytest.approx(1, rel=1e-7)


def test_a_power_that_underflows_is_not_taken_for_zero():
    x, floor = ucgp.Variable("x", lower=1e-12), ucgp.Parameter("floor", 4e-9)
    model = ucgp.Model(x, [x**40 >= floor**40])
    assert model.solve(floor=0).objective == pytest.approx(1e-12, rel=1e-7, abs=0)
    with pytest.raises(ucgp.ModelError, match="power of floor is too small"):
        model.solve()


def test_equalities_that_contradict_each_other_leave_no_design():
    x, y = ucgp.variables("x y")
    for rows in ([x**2 - y == 1, y - x**2 == 1], [abs(x - y) == 1, x == y]):
        assert ucgp.Model(x + y, rows).solve().status == "locally_infeasible"


def test_a_square_of_a_difference_may_stand_in_a_minimum():
    x = ucgp.Variable("x", lower=1, upper=4)
    solution = ucgp.Model(ucgp.minimum((x - 3) ** 2, x**2) + ucgp.maximum((x - 2) ** 2, x - 9)).solve(
        x0={"x": 2}
    )
    assert solution.status.solved and solution.objective == pytest.approx(0.5)


def test_a_slope_that_underflows_is_not_taken_for_a_minimum():
    x, y = ucgp.variables("x y")
    row = abs(0.14 * y**3 + 0.02 * y + y**1.5 - 6e-6 * x) <= 0.04 / x**0.5
    assert ucgp.Model(540 * ucgp.log(1 / ucgp.exp(1.4e-4 * x**2)), [row]).solve().status in (
        "unbounded",
        "limit",
    )


@pytest.mark.parametrize("origin", [5.0, 2e4, 3e5])
def test_distances_held_by_variables_do_not_depend_on_the_origin(origin):
    spot, reach, sites = ucgp.Variable("spot", 2), ucgp.Variable("reach", 4), CORNERS + origin
    solution = ucgp.Model(reach.sum(), [np.linalg.norm(spot - sites, axis=1) <= reach]).solve()
    assert solution.status.solved and solution.objective == pytest.approx(4 * np.sqrt(2), rel=1e-5)


def test_a_slope_along_a_curved_equality_is_no_minimum():
    # The objective falls along the equality, at every point on the way to where its divisor vanishes.
    x = ucgp.Variable("x", 3, lower=[0.01476, 0.04205, 0.007881], upper=[32.06, 25.74, 62.65])
    gain = ucgp.exp(1.345 * x[0] ** 2 / x[1]) / (1.568 * x[2] - 1.006 * x[2] ** 0.5 * x[0] ** -2)
    equality = np.array([0.97, 0.4348, 0.3632]) @ x**-1 == 1.6240652327828267
    start = [1.0988257627094407, 2.0085211950084636, 0.692037515825276]
    found = ucgp.Model(1.575 * x[2] ** 2 - gain, [equality]).solve(x0={"x": start}, starts=1)
    assert found.status == "unbounded"
