"""Sums of logarithms are compiled to products, and so proved."""

import numpy as np
import pytest

import ucgp
from ucgp import Model, Parameter, Variable, log

x, y = ucgp.variables("x y")


def proved(model, **values):
    solution = model.solve(**values)
    assert solution.status == "optimal" and solution.program.is_geometric
    return solution


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_an_objective_of_logarithms_is_proved(unit):
    """The slope 1/(1 + x) + 3 (1/(1 + x) - 1/x) is zero at x = 3."""
    solution = proved(Model(unit * (log(1 + x) + 3 * log(1 + 1 / x) - 7)))
    best = unit * (np.log(4) + 3 * np.log(4 / 3) - 7)
    assert solution.objective == pytest.approx(best, rel=1e-8, abs=0)
    assert solution[x] == pytest.approx(3, rel=1e-4)
    assert solution.bound <= solution.objective and solution.bound == pytest.approx(best, rel=1e-7, abs=0)


def test_proportional_fairness_with_its_prices():
    weights, budget = Parameter("worth", [1.0, 2.0, 5.0]), Parameter("budget", 40.0)
    rate, bonus = Variable("rate", 3), Parameter("bonus", 2.0)
    model = Model(maximize=weights @ log(rate) + bonus, constraints={"link": rate.sum() <= budget})
    for w in np.array([[1.0, 2, 5], [3, 3, 1]]):
        solution, rates = proved(model, worth=w), 40 * w / w.sum()
        best = w @ np.log(rates) + 2
        assert solution.objective == pytest.approx(best, rel=1e-8)
        assert solution.bound == pytest.approx(best, rel=1e-7)
        assert solution.multipliers["link"] == pytest.approx(w.sum() / best, rel=1e-5)
        assert solution.sensitivities["budget"] == pytest.approx(w.sum() / best, rel=1e-5)
        assert solution.sensitivities["bonus"] == pytest.approx(2 / best, rel=1e-5)
        assert solution.sensitivities["worth"] == pytest.approx(w * np.log(rates) / best, rel=1e-4)
    table = model.sweep(budget=[8.0, 16.0])
    assert table.objective == pytest.approx(np.log([1, 2, 5]) @ [1, 2, 5] + 2 + np.log([1, 2**8]))


def test_a_sum_of_rates_equals_the_logarithm_of_their_product():
    gain = np.random.default_rng(0).uniform(0.01, 0.1, (6, 6)) * (1 - np.eye(6))
    power = Variable("power", 6, upper=1)
    noise = gain @ power + 0.01
    product = proved(Model((noise / power).prod())).objective
    for rates in (np.log2(power / noise), (log(power) - log(noise)) / np.log(2)):
        assert proved(Model(maximize=rates.sum())).objective == pytest.approx(-np.log2(product), rel=1e-7)


def test_a_product_beyond_floating_point():
    share = Variable("share", 400)
    solution = proved(Model(log(1e6 + share).sum(), [log(share).sum() >= 400 * np.log(1e6)]))
    assert solution.objective == pytest.approx(400 * np.log(2e6), rel=1e-8)


def test_an_optimum_near_zero_keeps_its_digits():
    solution = proved(Model(log(x + 1 / x) + log(y + 1 / y) - np.log(4) + 1e-3))
    assert solution.objective == pytest.approx(1e-3, rel=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_row_of_logarithms_against_a_parameter(unit):
    limit = Parameter("limit", 4.0)
    model = Model(maximize=x * y, constraints={"row": unit * (log(1 + x) + log(1 + y)) <= unit * limit})
    for value in (4.0, 1.0):
        solution, side = proved(model, limit=value), np.expm1(value / 2)
        assert solution.objective == pytest.approx(side**2, rel=1e-7)
        assert solution.sensitivities["limit"] == pytest.approx(value * (1 + side) / side, rel=1e-5)
        assert solution.multipliers["row"] == pytest.approx(value * (1 + side) / side, rel=1e-5)
    assert model.solve(limit=-1).status == "infeasible"


def test_rows_against_logarithms_of_monomials():
    assert proved(Model(y, [log(1 + x) + log(4 + x) <= log(x * y)])).objective == pytest.approx(9)
    assert proved(Model(x + y, [log(x) + log(y) == np.log(9)])).objective == pytest.approx(6)


def test_a_limit_whose_exponential_overflows():
    model = Model(x + 1 / x, [log(x) + log(1 + x) <= Parameter("limit", 3.0)])
    assert [model.solve(limit=limit).objective for limit in (3, 1e5)] == pytest.approx([2, 2])


def test_a_weight_may_change_its_sign():
    model = Model(Parameter("w", 1.0) * log(1 + x) + log(y + 1 / y), [x >= 1, x <= 3])
    found = [model.solve(w=w).objective for w in (2, 0, -1)]
    assert found == pytest.approx(np.log([8, 2, 0.5]))


def test_logarithms_without_a_limit_are_unbounded():
    z = Variable("z", lower=0)
    for objective in (log(x) + log(1 + y), log(z) + log(1 + y), log(z + x) + 3, -log(1 + x) - log(1 + y)):
        solution = Model(objective, [y <= 3]).solve()
        assert solution.status == "unbounded" and not solution.objective > 0


def test_an_argument_that_is_not_positive_is_refused():
    model = Model(log(Parameter("p", 1.0) * x) + log(1 + 1 / x))
    with pytest.raises(ucgp.ModelError, match="positive"):
        model.solve(p=-1)


@pytest.mark.parametrize(
    ("rule", "least"),
    [
        (lambda x: np.log2(1 + x) >= 3, [7, 7]),
        (lambda x: np.log10(x + 2) == 1, [8, 8]),
        (lambda x: np.array([1, 2]) * np.log1p(x) >= 2, [np.e**2 - 1, np.e - 1]),
        (lambda x: 2 * np.exp(x) >= 6, [np.log(3)] * 2),
        (lambda x: np.log2(1 + 1 / x) <= 1, [1, 1]),
    ],
)
def test_a_multiple_of_a_logarithm_against_a_number_is_geometric(rule, least):
    x = Variable("x", 2)
    solution = Model(x.sum(), [rule(x)]).solve()
    assert solution.status == "optimal" and solution[x] == pytest.approx(least)
