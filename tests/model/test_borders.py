"""Minima on a curved kink or on the edge of a domain, and descents that never end."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import ucgp
from ucgp.solving.pieces import PieceSearch


def least(function, low, high):
    return minimize_scalar(function, bounds=(low, high), method="bounded", options={"xatol": 1e-12}).fun


def search_from(model, start):
    point = model.solve()._outcome
    return PieceSearch(point.compiled, point.given, point.call.request).minimum_from(np.array(start))


@pytest.mark.parametrize("unit", [1.0, 1e-5, 1e7])
@pytest.mark.parametrize("power", [0.3, 0.5, 1.5])
def test_a_minimum_on_the_edge_of_a_root_is_reached(power, unit):
    x, y = (own / unit for own in ucgp.variables("x y"))
    ending = search_from(ucgp.Model((x * y - 4) ** power + x + 4 * y), [3 * unit, 3 * unit])
    assert ending.status == "locally_optimal"
    assert ending.cost == pytest.approx(8, rel=1e-7)
    assert ending.x / unit == pytest.approx([4, 1], rel=1e-3)


def test_a_search_crosses_a_kink_that_is_no_minimum():
    x, y = ucgp.variables("x y")
    ending = search_from(ucgp.Model(0.01 * abs(x * y - 4) + x + 1 / x + y + 1 / y), [3.0, 3.0])
    assert ending.status == "locally_optimal"
    assert ending.cost == pytest.approx(least(lambda t: 0.01 * (4 - t * t) + 2 * t + 2 / t, 0.5, 2), rel=1e-8)


def test_a_search_stays_on_a_kink_that_is_a_minimum():
    x, y = ucgp.variables("x y")
    ending = search_from(ucgp.Model(ucgp.sqrt(abs(x * y - 4)) + 0.1 * x + 0.4 * y), [3.0, 1.5])
    assert ending.status == "locally_optimal" and ending.cost == pytest.approx(0.8, rel=1e-6)


def test_a_logarithm_is_unbounded_on_its_edge_and_a_root_inside_it_is_not():
    x, y = ucgp.variables("x y", lower=0.5, upper=8)
    assert search_from(ucgp.Model(ucgp.log(x * y - 4) + x + y), [3.0, 3.0]).status == "unbounded"
    ending = search_from(ucgp.Model(ucgp.log(ucgp.sqrt(x * y - 4) + 1e-3) + x + y), [3.0, 3.0])
    assert ending.status == "locally_optimal" and ending.cost == pytest.approx(np.log(1e-3) + 4, rel=1e-6)


def test_a_power_of_a_difference_falls_to_the_edge_of_its_domain():
    x, y = ucgp.variables("x y", lower=0, upper=4)
    gap = ucgp.maximum(0.42 * y**3 * x**1.5, 0.3 * y * x**2) - 0.55 / x - 0.6 / y + 0.3 * x * y**2
    rows = [0.69 * y**6 * (0.36 * x / y**0.5 + 1.83 / x**2 + 0.73 / y**2) <= 2.77 * x, x**1.5 / y**3 <= 1.3]
    solution = ucgp.Model(gap**1.5, rows).solve()
    assert solution.status.solved and solution.objective == pytest.approx(0, abs=1e-9)


def test_a_pole_beside_a_kink_is_not_taken_for_a_minimum():
    x, y = ucgp.Variable("x", lower=1.616, upper=4.268), ucgp.Variable("y", lower=0.5906, upper=2.808)
    pole = ucgp.log(abs(1.5 * y - 2.421 / x**2 - 1.98 / y**2))
    kink = abs(2.696 / (x * y) ** 1.5 - ucgp.minimum(0.4587 * y, 0.1254 * x**2))
    assert 0.5906 < brentq(lambda t: 1.5 * t - 2.421 / 4 - 1.98 / t**2, 0.5, 3) < 2.808
    assert ucgp.Model(maximize=abs(pole - kink)).solve().status == "unbounded"


def test_a_descent_that_fails_at_a_pole_leaves_no_false_minimum():
    lower, upper = [0.5495, 0.3919, 0.8743, 0.5678], [1.317, 1.215, 3.477, 3.04]
    x = ucgp.Variable("x", 4, lower=lower, upper=upper)
    pole = ucgp.log(np.array([-1.008, 2.678, 0.1291, 0.047]) @ x**3)
    least_of = ucgp.minimum(0.9689 / x[2], 2.005 * x[0] ** 3 * x[1] ** 1.5)
    kink = abs(1.833 / x[2] - np.array([0.1875, 0.218, 0.2128, 0.3581]) @ x - least_of)
    assert ucgp.Model(pole - kink).solve().status == "unbounded"


def test_a_fall_too_slow_for_doubles_ends_at_the_limit_with_a_feasible_design():
    x, y = ucgp.variables("x y", upper=2)
    solution = ucgp.Model(ucgp.exp(y), [ucgp.log(x) + 3 / y <= y**0.5]).solve()
    assert solution.status == "limit" and 1 < solution.objective < 1.05
    assert solution.objective == pytest.approx(np.exp(solution[y]))
    assert np.log(solution[x]) + 3 / solution[y] <= solution[y] ** 0.5 + 1e-4


def test_a_stand_in_at_zero_does_not_outlive_its_objective():
    x = ucgp.Variable("x", 4, lower=0, upper=[2.068e-05, 38740.0, 22910.0, 0.001005])
    p = ucgp.Parameter("p", 5.19e-17)
    above = ucgp.maximum(3.783e-23 / x[0] ** 0.5, np.array([2.172e-16, 1.274e-25, 1.573e-25, 1.183e-17]) @ x)
    model = ucgp.Model(
        above / ucgp.minimum(p * x[2] ** 0.5 / x[0], 6.013e-22 / x[3] ** 2) - 0.1489 * x[0] ** 1.5
    )
    values = 5.19e-17 * np.array([1, 0.7, 3, 1e-3, 1e3])
    table = model.sweep(p=values)
    assert table.objective == pytest.approx([model.solve(p=value).objective for value in values], rel=1e-6)


def test_a_divisor_stays_positive_where_its_numerator_is_zero():
    x, y = ucgp.variables("x y", lower=0, upper=1)
    solution = ucgp.Model(3 * x - x * y + y**3 / x**0.5).solve()
    assert solution.status == "unbounded" and solution.objective == 0 and solution[x] > 0


def test_a_descent_that_loses_its_objective_beside_the_penalties_proves_nothing():
    a, b, c, d = ucgp.Variable("x", 4, lower=0, upper=[33.42, 8.953, 48.6, 239.4])
    gain = (
        0.6089 / b**2 + 0.9543 * c + (0.2705 / c**2 / a - 0.9754 * c) + 19.14 / d**2 / (0.3269 / (b * c) ** 2)
    )
    misses = ucgp.maximum(abs(0.7419 * c**3 - 3.611 / d**2), abs(0.442 * c**1.5 / b**2 - 0.9348 / a))
    model = ucgp.Model(
        maximize=gain - 1.01 * a - 2.028 * a**1.5 * c**3, constraints=[misses <= 2.584 * c**3 * a]
    )
    assert model.solve().status in ("unbounded", "locally_optimal", "limit")


def test_a_square_of_a_difference_may_stand_in_abs():
    x = ucgp.Variable("x", upper=3)
    assert ucgp.Model(abs((x - 0.81) ** 2) + 1).solve().objective == pytest.approx(1)
