"""Every derivative against a finite difference of solves."""

import numpy as np
import pytest

import ucgp
from ucgp import Model, Parameter, chance, random
from ucgp.uncertain import Empirical, Linear, Lognormal, Normal, Trapezoidal, Triangular, Zigzag

x, y = ucgp.variables("x y")
p, q, w = Parameter("p", 2.0), Parameter("q", 0.7), Parameter("w", [1.0, 3.0])
t, n = Triangular(1, p, 5, name="t"), Normal(9, 1, name="n")
k, g = Zigzag(4, 5, 8, name="k"), Lognormal(0.2, 0.3, name="g")
e, r = Empirical([(1, 0.1), (2, 0.6), (4, 0.95)], name="e"), Trapezoidal(1, 2, 3, 5, name="r")
a, m = random.Normal(2, q, name="a"), random.MultivariateNormal([2, 3], [[1, -0.4], [-0.4, 2]], name="m")
u, c = random.Exponential(1, p, name="u"), random.ChiSquare(3, name="c")
h, v = random.Gamma(2.5, 0.6, name="h"), random.Continuous("weibull_min", 2, 1, 3, name="v")

MODELS = [
    Model(t * x + g / y + w @ ucgp.stack([y, 1 / x]), {"a": k * x + r * y + q <= n}, level=0.8),
    Model(t * k * x / g + y / (1 + r) ** 1.5, {"a": x * y >= e, "b": chance(x >= t / q, 0.7)}, level=0.8),
    Model(maximize=k * p * x - k * q * x**2 - g / x - w[0], objective_level="level", level=0.7),
    Model(maximize=p * x * y + q, constraints={"a": ucgp.sqrt(x**2 + q * y) <= Linear(p, 5)}, level=0.6),
    Model(p * x**q + (y + 1 / x) ** p + w[0] / y - q**p * ucgp.log(p + w[1])),
    Model(x ** w[0] + x + (q - p) ** 2 / x + ucgp.maximum(p, q) / (q - p)),
    Model(maximize=p * x - q * x**2 - w[1] / x - w[0] * y - 1 / y),
    Model(p * x + y - 9, {"a": x**2 + q * y**0.5 >= w[1] + 1 / x + 1 / y}),
    Model(ucgp.exp(p * x) / y + q * y - ucgp.log(x)),
    Model(
        v**2 / x + h * a / y + 1 / (u * x * y),
        {"a": a * x + m[0] * y <= 9 + m[1], "b": v * x <= 2},
        level=0.9,
    ),
    Model(
        maximize=x * y,
        constraints={"a": u * x + c * y <= 10 + h, "b": chance(x * (u + c) <= 6, 0.7)},
        level=0.9,
    ),
    Model(x**2 + y**2, {"a": u * x + c * (y + x * y) >= 10}, level=0.8),
    Model(maximize=u * x + h * y - c * x * y - x**2 - 3 * y**2, objective_level=0.4),
]
STEP = 1e-4


def beside(model, name, index):
    value = np.array(model.level if name == "level" else model.parameters[name], float)
    step = np.zeros_like(value)
    step[index] = STEP * value[index]
    given = [
        {"level": v} if name == "level" else {"parameters": {name: v}} for v in (value + step, value - step)
    ]
    return [model.solve(tolerance=1e-11, **inputs) for inputs in given], 2 * step[index]


@pytest.mark.parametrize("model", MODELS)
def test_sensitivities_and_derivatives(model):
    solution = model.solve(tolerance=1e-11)
    assert solution.sensitivities.keys() >= model.parameters.keys()
    for name, sensitivity in solution.sensitivities.items():
        derivatives = solution.derivatives(name)
        for index in np.ndindex(np.shape(sensitivity)):
            (up, down), width = beside(model, name, index)
            expected = np.log(up.objective / down.objective) / (2 * STEP)
            assert np.array(sensitivity)[index] == pytest.approx(expected, rel=1e-4, abs=1e-6), name
            for variable, slope in derivatives.items():
                expected = (up[variable] - down[variable]) / width
                assert np.array(slope)[index] == pytest.approx(expected, rel=1e-3, abs=1e-4), (name, variable)


@pytest.mark.parametrize(
    ("place", "levels"), [(1, {"a": 0.8, "b": 0.7}), (2, {"objective": 0.7}), (10, {"a": 0.9, "b": 0.7})]
)
def test_each_level_has_its_own_price(place, levels):
    model = MODELS[place]
    prices = model.solve(tolerance=1e-11).level_prices
    assert prices.keys() == levels.keys()
    for name, level in levels.items():
        up, down = (model.solve(levels={name: level + h}, tolerance=1e-11).objective for h in (STEP, -STEP))
        assert prices[name] == pytest.approx((up - down) / (2 * STEP), rel=1e-4) and abs(prices[name]) > 0.01


@pytest.mark.parametrize(
    "rule",
    [
        lambda limit: a * x + m[0] * y <= limit,
        lambda limit: u * x + c * y + x <= limit,
        lambda limit: u / x + c / y >= limit,
        lambda limit: x + y + x * y <= limit,
        lambda limit: 1 / x + 1 / y + 1 / (x * y) >= limit,
    ],
)
def test_a_multiplier_is_the_sensitivity_to_the_limit(rule):
    solution = Model(1 / x + 2 / y, {"a": rule(Parameter("limit", 10))}, level=0.9).solve()
    assert solution.multipliers["a"] == pytest.approx(abs(solution.sensitivities["limit"]), rel=1e-6)
