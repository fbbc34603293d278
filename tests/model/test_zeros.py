"""Quantiles, coefficients and factors that are exactly zero, or that pass through it."""

import numpy as np
import pytest

import ucgp
from ucgp import Model, Parameter, Variable, chance, random
from ucgp.uncertain import Empirical, Linear, Zigzag

x, y = ucgp.variables("x y")


@pytest.mark.parametrize(
    ("factor", "level"),
    [
        (Linear(-9, 1), 0.9),
        (Linear(-9999, 1), 0.9999),
        (Zigzag(-5, -0.4, 0.6), 0.7),
        (Empirical([(-0.1, 0.1), (0.2, 0.4)]), 0.2),
        (random.Continuous("uniform", -2.1, 3), 0.7),
        (random.ChiSquare(14) - random.ChiSquare(14), 0.5),
        (random.Exponential(0, 1) - random.Exponential(0, 9), 0.9),
    ],
)
def test_a_quantile_that_is_zero_in_decimals_is_zero(factor, level):
    assert Model(maximize=x, constraints=[factor * x <= 4]).solve(level).status == "unbounded"
    assert Model(x, [x + factor <= 0]).solve(level).status == "infeasible"
    assert Model(x + 1 / x, [factor <= 0]).solve(level).objective == pytest.approx(2)


def test_a_quantile_that_is_only_small_stays():
    assert Model(x, [x >= Linear(0, 1)]).solve(1e-20).objective == pytest.approx(1e-20, rel=1e-8, abs=0)
    assert Model(x, [x >= Linear(-1, 1)]).solve(0.5 + 2**-40).objective == pytest.approx(
        2**-39, rel=1e-8, abs=0
    )


@pytest.mark.parametrize("own", [False, True])
def test_a_gaussian_level_has_a_price_at_one_half(own):
    rule = random.Normal(2, 0.5) * x + random.Normal(2, 0.5) * y <= 10
    solution = Model(maximize=x * y, constraints={"r": chance(rule, 0.5) if own else rule}, level=0.5).solve()
    # The optimum is (10 / (4 + z / sqrt(2)))^2, and z rises at sqrt(2 pi).
    price = -200 / 4**3 * np.sqrt(np.pi)
    assert solution.level_prices["r"] == pytest.approx(price, rel=1e-4)
    assert own or solution.sensitivities["level"] == pytest.approx(price * 0.5 / 6.25, rel=1e-4)


def test_a_coefficient_that_cancels_has_a_sensitivity():
    w, p = Variable("w", lower=0.1, upper=9), Parameter("p", 2.0)
    solution = Model(w + 1 / w + (p - 2) * w**2 + Linear(-1, 1, name="a") * w**3).solve()
    assert solution.objective == pytest.approx(2)
    assert dict(solution.sensitivities) == pytest.approx({"p": 1, "a.a": -0.25, "a.b": 0.25}, rel=1e-4)


@pytest.mark.parametrize("start", [0.3, 2.0, 3.0, 9.0])
def test_a_start_keeps_the_operand_that_is_greatest_there(start):
    w = Variable("w", lower=0.1, upper=10)
    model = Model(maximize=ucgp.maximum(4 / w, w / 2))
    assert model.solve(x0={w: start}, starts=1).objective == pytest.approx(40 if start**2 < 8 else 5)


def test_a_note_names_the_difference_that_was_held_positive():
    solution = Model(x, [1 / (x - 2) <= 1]).solve()
    assert solution.objective == pytest.approx(3) and "(x - 2) was held positive" in solution.notes[0]
    assert not Model(x, [1 / (x + 2) <= 0.1, ucgp.sqrt(x - 2) >= 1]).solve().notes


def test_a_variable_that_drops_out_does_not_decide_the_kind_of_a_row():
    a, n, off = Linear(1, 3), random.Normal(2, 0.5), Parameter("off", 0.0)
    rules = {"cancelled": x >= a + n - n, "belief": x >= a + off * n, "chance": y >= n + off / (1 + a)}
    checks = Model(x + y, rules, level=0.9).solve().verify(draws=20_000)
    assert [check.kind for check in checks.values()] == ["uncertain", "uncertain", "random"]
    assert all(check.low - 1e-6 < 0.9 < check.high + 1e-6 for check in checks.values())


@pytest.mark.parametrize("factor", [Zigzag(-0.3, 0.1, 0.1), Linear(-1, 1) ** 3])
def test_a_mean_that_is_zero_in_decimals_is_zero(factor):
    assert Model(factor * x + 1 / x).solve().status == "unbounded"


def test_the_shapes_of_a_slack_gamma_row_have_no_sensitivity():
    w = Variable("w", lower=0.1, upper=10)
    g, h = random.Gamma(0.9, 0.9, name="g"), random.Gamma(2.4, 0.3, name="h")
    rules = [g * (0.97 * w - 1.6) + h * (0.83 / w**0.5 - 1.18) <= 1, w >= 1.5]
    found = Model(1.36 / w**0.5 + 1.83 * w, rules, level=0.9).solve().sensitivities
    assert [found["g.shape"], found["h.shape"]] == pytest.approx([0, 0], abs=1e-8)
