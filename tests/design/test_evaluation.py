"""A design of one's own is judged as the model is written."""

import json
from statistics import NormalDist

import numpy as np
import pytest
from scipy import stats

import ucgp
from ucgp import Goal, Model, ModelError, Parameter, Variable


def test_each_miss_is_a_share_of_the_larger_side():
    x, w, k = Variable("x", lower=3), Variable("w", 2, upper=Parameter("top", 8)), Parameter("k", 1)
    rows = {"area": x * w >= 9 * k, "same": w[0] == x, "root": ucgp.sqrt(w[1] - x) <= 9}
    model = Model(maximize=x - w.sum(), constraints=rows)
    judged = model.evaluate({x: 2, "w[0]": 3, w[1]: 10}, k=2)
    assert (judged.objective, judged.feasible, judged[x * w[1]]) == (-11, False, 20)
    right = {"area[0]": 2 / 3, "same": 1 / 3, "x >= 3": 1 / 3, "w[1] <= 8": 0.2}
    assert judged.violations == pytest.approx(right) and judged.violated[0] == "area[0]"
    assert judged.violation == pytest.approx(2 / 3) and "66.67%" in str(judged)
    assert json.loads(json.dumps(judged.to_dict()))["violations"] == pytest.approx(right)
    assert model.evaluate({"x": 3, "w": [3, 4]}).violated == []
    assert model.evaluate({"x": 3, "w": [3, 2.9]}, tolerance=0.1).violations == {"root": np.inf}
    assert "w[0] > 0" in model.evaluate({"x": 3, "w": [0, 4]}).violated


def test_a_solution_is_its_own_feasible_design():
    x, y = ucgp.variables("x y")
    price, need = ucgp.uncertain.Linear(1, 3, name="price"), ucgp.random.Normal(4, 1, name="need")
    wear = ucgp.random.Gamma([2, 3], 1, name="wear")
    rows = {"area": x * y >= need, "wear": wear[0] / x + wear[1] / y <= 3}
    model = Model(objectives={"a": price * x, "b": y}, constraints=rows, weights={"a": 1, "b": 2}, level=0.9)
    solution = model.solve()
    judged = model.evaluate(solution)
    assert judged.feasible and judged.objective == pytest.approx(solution.objective)
    assert judged.objectives == pytest.approx(solution.objectives)
    for side, is_enough in ((2.6, False), (2.7, True)):  # the wear is then gamma(5) / side
        assert (
            (stats.gamma(5).cdf(3 * side) >= 0.9) == is_enough == model.evaluate({x: side, y: side}).feasible
        )
    reached = model.evaluate({x: 2, y: 2.5}).verify(100_000)["area"]
    assert reached.low <= NormalDist().cdf(1) <= reached.high and not reached.met


@pytest.mark.skipif(np.finfo(np.longdouble).max == np.finfo(float).max, reason="no wider floating point")
def test_a_steep_power_is_no_violation_for_overflowing():
    x = Variable("x", 2)
    model = Model(x.sum(), {"box": (x**100).sum() ** 0.01 <= 5000})
    assert model.evaluate({x: [4000, 10]}).feasible
    assert model.evaluate({x: [10_000, 10]}).violations == pytest.approx({"box": 0.5})


def test_domains_are_checked():
    n, size, tilt = (
        Variable("n", domain="integer"),
        Variable("size", domain=[2, 5]),
        Variable("tilt", domain="real"),
    )
    model = Model(n * size + tilt**2, [tilt <= 0])
    assert model.evaluate({n: 3, size: 5, tilt: -2}).objective == 19
    assert model.evaluate({n: 3, size: 5, tilt: 1e-13}).feasible
    assert model.evaluate({n: 2.5, size: 4, tilt: 1}).violations == pytest.approx(
        {"c1": 1, "n is integer": 0.5, "size is one of 2, 5": 0.2}
    )


def test_goals_get_their_deviations():
    x, wear = Variable("x"), ucgp.random.Normal(1, 0.5, name="wear")
    goals = {"big": Goal(x >= 5, weight=2), "even": Goal(x == 1), "safe": Goal(wear * x <= 3, 2, level=0.9)}
    judged = Model(goals=goals, constraints={"cap": x <= 2}).evaluate({x: 3})
    assert judged.deviations == pytest.approx({"big": 2, "even": 2, "safe": 0.4}) and judged.violated == [
        "cap"
    ]
    assert judged.achievement == pytest.approx([6, 0.4]) and "achievement: 6, 0.4" in str(judged)
    assert judged.verify(20_000)["safe"].reached == pytest.approx(0.5, abs=0.02)


def test_a_design_takes_quantities():
    quantity = pytest.importorskip("pint").Quantity
    x = Variable("x", units="mm")
    judged = Model(x.to("cm"), [x >= ucgp.unit("inch")]).evaluate({x: quantity(0.0127, "m")})
    assert (judged.objective, judged["x"], judged.violation) == pytest.approx((1.27, 12.7, 0.5))


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"w[0]": 1}, r"no value for x, w\[1\]; solve\(fix=design\)"),
        ([1, 2, 3], "a design is a dictionary"),
        ({"x": 1, "w": 1, "y": 1}, "unknown variable 'y'"),
        ({"x": "wide", "w": 1}, "the value for x must be a number"),
    ],
)
def test_a_wrong_design_is_named(design, message):
    with pytest.raises(ModelError, match=message):
        Model(Variable("x") + Variable("w", 2).sum()).evaluate(design)
