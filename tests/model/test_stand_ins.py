"""The variables that stand for functions keep their range and their digits in any units."""

import numpy as np
import pytest

import ucgp
from ucgp import Model, Parameter, Variable, maximum, minimum

x, y = ucgp.variables("x y")
UNITS = [1e-12, 1e-6, 1, 1e6, 1e12]


def by_program(model, **values):
    """The variables as the compiled program has them, before any repair."""
    result = ucgp.Solver(model.crisp(**values)).solve()
    assert result.status.solved
    return result.x


@pytest.mark.parametrize("size", [1e-6, 5000, 1e9])
@pytest.mark.parametrize("k", [12, 100, 1000])
def test_a_steep_norm(size, k):
    side = size / 2 ** (1 / k)
    for model in (
        Model(maximize=x * y, constraints=[(x**k + y**k) ** (1 / k) <= size]),
        Model(x * y, [(x**-k + y**-k) ** (-1 / k) >= side / 2 ** (1 / k)]),
        Model(maximize=x * y, constraints=[((3 * x) ** k + (3 * y) ** k) ** (1 / k) <= 3 * size]),
        Model(maximize=x * y, constraints=[maximum(x**k, y**k) ** (1 / k) <= side]),
    ):
        assert by_program(model)[:2].prod() == pytest.approx(side**2, rel=1e-7, abs=0)
        if k * abs(np.log(3 * size)) < np.log(np.finfo(np.longdouble).max):  # the range of the check
            solution = model.solve()
            assert solution.status == "optimal"
            assert solution.objective == pytest.approx(side**2, rel=1e-7, abs=0)


def test_a_parameter_under_a_steep_power():
    floor = Parameter("floor", 4950.0)
    model = Model(maximize=x, constraints=[(x**100 + floor**100) ** 0.01 <= 5000])
    for value in (4950.0, 4990.0):
        solution, share = model.solve(floor=value), (value / 5000) ** 100
        assert solution.status == "optimal"
        assert solution.objective == pytest.approx(5000 * (1 - share) ** 0.01, rel=1e-7)
        assert solution.sensitivities["floor"] == pytest.approx(-share / (1 - share), rel=1e-4)


def test_a_steep_power_that_is_a_parameter():
    k = Parameter("k", 2.0)
    model = Model(maximize=x * y, constraints=[(x**k + y**k) ** (1 / k) <= 5000])
    assert model.sweep(k=[2.0, 200.0]).objective == pytest.approx([25e6 / 2, 25e6 / 2**0.01])


@pytest.mark.parametrize("size", [abs, lambda difference: difference])
def test_a_steep_norm_of_differences(size):
    distance = (size(x - 3) ** 100 + size(y - 3) ** 100) ** 0.01
    model = Model(maximize=x * y, constraints=[distance <= 5000])
    assert by_program(model)[:2] == pytest.approx(3 + 5000 / 2**0.01)
    assert model.solve().objective == pytest.approx((3 + 5000 / 2**0.01) ** 2)
    assert Model(x + y, [distance <= 2]).solve().objective == pytest.approx(6 - 4 / 2**0.01)


def test_a_steep_norm_of_sums_as_the_objective():
    solution = Model(((x + y) ** 100 + (4e8 / x + 4e8 / y) ** 100) ** 0.01).solve()
    assert solution.status == "optimal" and solution.objective == pytest.approx(4e4 * 2**0.01)


@pytest.mark.parametrize("unit", UNITS)
def test_signed_extremes_in_any_units_of_the_row(unit):
    z = Variable("z", lower=1, upper=4)
    for u in (unit, Parameter("u", unit)):
        first, second = maximum(u * z - 3 * u, u * z / 2 - 2 * u), maximum(u * z - 2 * u, u / z - u)
        for row, best in (
            (first + second <= 0, 2.5),
            (abs(u * z - 2 * u) + abs(u * z - 3 * u) <= 2 * u, 3.5),
            (minimum(3 * u - u * z, u * z) + minimum(2 * u - u * z, u) >= 0, 2.5),
            (abs(abs(u * z - 2 * u) - abs(u * z - 9 * u)) + first >= 2 * u, 4),
        ):
            assert by_program(Model(maximize=z, constraints=[row]))[0] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("unit", UNITS)
def test_signed_extremes_in_any_units_of_the_variables(unit):
    """Neither function holds a constant."""
    row = maximum(x - 3 * y, x / 2 - 2 * y) + maximum(x - 2 * y, y * y / x - y) <= 0
    model = Model(maximize=x, constraints=[row, y <= unit])
    assert by_program(model)[0] == pytest.approx(2.5 * unit, rel=1e-6, abs=0)


@pytest.mark.parametrize("unit", UNITS)
def test_a_median_in_any_units(unit):
    sites = unit * np.array([1.0, 2, 4, 8, 9])
    model = Model(abs(x - sites).sum())
    assert by_program(model)[0] == pytest.approx(4 * unit, rel=1e-6, abs=0)
    assert model.solve().objective == pytest.approx(14 * unit, rel=1e-6, abs=0)


def test_the_scale_leaves_the_sensitivities_alone():
    a = Parameter("a", 3.0)
    solution = Model(maximize=x, constraints=[maximum(x - a, x / 2 - 2) + abs(x - 2) <= 0]).solve()
    assert solution.objective == pytest.approx(2.5)
    assert solution.sensitivities["a"] == pytest.approx(0.6, rel=1e-5)
