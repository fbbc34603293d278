"""A distribution without spread is a number."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from ucgp import Goal, Model, Parameter, Variable, random, uncertain

# Each is 3 where the spread is 0.
LAWS = {
    "linear": lambda s: uncertain.Linear(3 - s, 3 + s),
    "zigzag": lambda s: uncertain.Zigzag(3 - s, 3, 3 + s),
    "normal": lambda s: uncertain.Normal(3, s),
    "lognormal": lambda s: uncertain.Lognormal(np.log(3), s),
    "triangular": lambda s: uncertain.Triangular(3 - s, 3, 3 + s),
    "trapezoidal": lambda s: uncertain.Trapezoidal(3 - 2 * s, 3 - s, 3 + s, 3 + 2 * s),
    "empirical": lambda s: uncertain.Empirical([(3 - s, 0.1), (3, 0.5), (3 + s, 0.9)]),
    "gaussian": lambda s: random.Normal(3, s),
    "exponential": lambda s: random.Exponential(3, s),
    "gamma": lambda s: 3 + random.Gamma(2, s),
    "uniform": lambda s: random.Continuous("uniform", loc=3, scale=s),
    "weibull": lambda s: random.Continuous("weibull_min", 2, loc=3, scale=s),
    "correlated": lambda s: random.MultivariateNormal([3, 1], s * np.diag([1, 0]) + np.diag([0, 1]))[0],
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("level", [0.2, 0.9])
def test_no_spread_is_that_number_in_a_solve(law, level):
    x, three = Variable("x"), LAWS[law](0.0)
    solution = Model(1 / x, [three * x <= 6], level=level).solve()
    assert solution.status == "optimal" and solution.objective == approx(0.5)
    assert solution.verify(draws=1000)["c1"].reached == 1
    assert not any(np.isnan(share).any() for share in solution.sensitivities.values())
    assert Model(three * x + 3 / x).solve().objective == approx(6)
    assert Model(three**2 * x + three**2 / (9 * x)).solve().objective == approx(6)
    assert Model(x, [x == three]).solve().objective == approx(3)
    assert Model(three * x + 3 / x, objective_level=level).solve().objective == approx(6)


@pytest.mark.parametrize("law", LAWS)
def test_a_sweep_reaches_no_spread(law):
    x = Variable("x")
    model = Model(1 / x, [LAWS[law](Parameter("s", 0.1)) * x <= 6], level=0.8)
    table = model.sweep(s=[0.1, 0, 0.2, 0], sensitivities=True)
    assert table.objective == approx([model.solve().objective, 0.5, model.solve(s=0.2).objective, 0.5])
    assert table.sensitivities["s"][1] == 0


@pytest.mark.parametrize("law", LAWS)
def test_no_spread_is_that_number_in_a_goal_program(law):
    x, three = Variable("x"), LAWS[law](0.0)
    hard = Model(constraints=[three * x <= 6], goals=[Goal(x >= 5)], level=0.9).solve()
    assert hard.status.solved and hard.achievement == approx([3])
    soft = Model(goals=[Goal(three * x <= 6, 1), Goal(x >= 5, 2)], level=0.9).solve()
    assert soft.status.solved and soft.achievement == approx([0, 3], abs=1e-6)
    assert hard.verify(draws=1000).met and soft.verify(draws=1000).met


@pytest.mark.parametrize("law", sorted(LAWS.keys() - {"gamma", "correlated"}))
def test_no_spread_has_a_step_for_its_distribution(law):
    three = LAWS[law](0.0)
    assert three.distribution([2.99, three.inverse(0.5), 3.01]).tolist() == [0, 1, 1]
    assert three.inverse([0.01, 0.99]) == approx([3, 3]) and three.expected_value() == approx(3)


@pytest.mark.parametrize("spread", [0.0, 0.5])
@pytest.mark.parametrize("kind", ["normal", "correlated", "exponential"])
def test_a_certain_term_in_a_random_sum(kind, spread):
    x, spreads = Variable("x", 2), np.array([spread, 0])
    price = {
        "normal": random.Normal(2, spreads),
        "correlated": random.MultivariateNormal(2, np.diag(spreads**2)),
        "exponential": random.Exponential(2, spreads),
    }[kind]
    high = 2 + spread * (np.log(10) if kind == "exponential" else norm.ppf(0.9))
    budget = (price * x).sum() <= 10
    solution = Model(1 / x.prod(), [budget], level=0.9).solve()
    assert solution.status == "optimal" and solution.objective == approx(2 * high / 25)
    assert solution.verify(draws=20_000).met
    assert not any(np.isnan(share).any() for share in solution.sensitivities.values())
    plan = Model(goals=[Goal(budget, 1), Goal(x.prod() >= 100, 2)], level=0.9).solve()
    assert plan.status.solved and plan.achievement == approx([0, 100 - 12.5 / high], abs=1e-5)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("other", [uncertain.Linear(0, 1), random.Continuous("uniform")])
def test_a_number_may_stand_beside_any_variable(law, other):
    x = Variable("x")
    solution = Model(1 / x, [LAWS[law](0.0) * x + other <= 6.9], level=0.9).solve()
    assert solution.objective == approx(0.5)
    assert solution.verify(draws=20_000)["c1"].reached == approx(0.9, abs=0.01)


def test_the_derivative_by_a_spread_of_zero_is_that_from_above():
    x = Variable("x")
    solution = Model(x, [x >= random.Normal(3, Parameter("s", 0))], level=0.9).solve()
    assert solution.derivatives("s")["x"] == approx(norm.ppf(0.9), rel=1e-4)
