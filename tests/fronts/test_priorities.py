import json
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

import ucgp
from tests.sweeps.cases import published
from ucgp import ModelError, random, uncertain

METHODS = ["auto", "cutting-plane", "interior-point"]
x, y, z = ucgp.variables("x y z")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1, 1e-7, 1e7])
def test_a_lower_priority_gains_nothing_from_a_flat_optimum(unit, method):
    """A limit of 1e-8 above the first optimum would let x*y move by 1e-4."""
    objectives = {"first": unit * (x * y + 1 / (x * y)), "second": x + 4 * y, "third": z * x + 2 / z + y}
    model = ucgp.Model(objectives=objectives)
    best = model.lexicographic(method=method)
    assert best.status == "optimal"
    assert best.objectives == pytest.approx({"first": 2 * unit, "second": 4, "third": 4.5}, rel=1e-6)
    assert best.x == pytest.approx({"x": 2, "y": 0.5, "z": 1}, rel=1e-5)
    assert best[x * y] == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(15))
def test_single_terms_agree_with_a_sequence_of_linear_programs(seed, method):
    rng = np.random.default_rng(seed)
    w = ucgp.Variable("w", shape=5, lower=0.1, upper=10)
    costs = rng.integers(-2, 3, (3, 5)) * (rng.random((3, 5)) < 0.4)
    rows, limits = rng.integers(-1, 2, (4, 5)), rng.uniform(0.1, 1, 4)
    rules = [(w**row).prod() <= np.exp(limit) for row, limit in zip(rows, limits, strict=True)]
    model = ucgp.Model(
        objectives={f"f{k}": (w**cost).prod() for k, cost in enumerate(costs)}, constraints=rules
    )
    order = rng.permutation(3)
    best = model.lexicographic([f"f{k}" for k in order], method=method)
    assert best.status == "optimal"
    for k in order:
        least = linprog(costs[k], rows, limits, bounds=(np.log(0.1), np.log(10))).fun
        assert best.objectives[f"f{k}"] == pytest.approx(np.exp(least), rel=1e-6)
        rows, limits = np.vstack((rows, costs[k])), np.append(limits, least + 1e-10)


def test_a_curved_constraint_and_an_auxiliary_variable_are_held_too():
    objectives = {"first": (x**2 + y**2) ** 0.5, "second": x * z + 1 / z + 3 * y}
    best = ucgp.Model(objectives=objectives, constraints=[1 / x + 1 / y <= 2]).lexicographic()
    assert best.x == pytest.approx({"x": 1, "y": 1, "z": 1}, rel=1e-6)


def test_a_profit_comes_first_or_second():
    model = ucgp.Model(objectives={"loss": x - 4 * x**0.5, "size": x * y + 1 / y}, constraints=[x >= 1])
    assert model.lexicographic().objectives == pytest.approx({"loss": -4, "size": 4}, rel=1e-6)
    assert model.lexicographic(["size", "loss"]).objectives == pytest.approx(
        {"loss": -3, "size": 2}, rel=1e-6
    )
    assert model.lexicographic(limits={"size": 3}).objectives["loss"] == pytest.approx(-3.75, rel=1e-6)


def test_a_signomial_model_is_ranked_locally():
    rules = [x + y >= 2, x <= 3, y <= 3, x >= 0.5, y >= 0.5]
    best = ucgp.Model(objectives={"sum": x + y, "x": 1 / x}, constraints=rules).lexicographic()
    assert best.status.solved
    assert best.x == pytest.approx({"x": 1.5, "y": 0.5}, rel=1e-6)


def test_an_objective_of_zero_is_held_there():
    spare = ucgp.Variable("spare", lower=0)
    best = ucgp.Model(
        objectives={"waste": spare, "cost": 1 / x}, constraints=[x <= 1 + spare]
    ).lexicographic()
    assert best.status.solved
    assert best.objectives == pytest.approx({"waste": 0, "cost": 1}, abs=1e-6)


def test_the_stage_that_has_no_solution_is_named():
    endless = ucgp.Model(objectives={"a": x + 1 / x, "b": y}).lexicographic()
    assert (endless.status, endless.stopped_at, endless["x"]) == ("unbounded", "b", pytest.approx(1))
    assert "unbounded at b" in str(endless)
    hopeless = ucgp.Model(
        objectives={"a": x, "b": y}, constraints={"low": x <= 1, "high": x >= 2}
    ).lexicographic()
    assert json.loads(json.dumps(hopeless.to_dict(), allow_nan=False))["status"] == "infeasible"
    assert "in conflict: low, high" in pickle.loads(pickle.dumps(hopeless))._repr_html_()


def test_a_limit_holds_an_objectives_expected_value_and_can_be_swept():
    price = uncertain.Zigzag(1, 2, 7, name="price")  # its expected value is 3
    model = ucgp.Model(objectives={"time": 1 / x, "cost": price * x})
    held = model.limited("time", {"cost": 6})
    solution = held.solve()
    assert solution.objectives == pytest.approx({"time": 0.5, "cost": 6})
    assert (solution.tight, solution.sensitivities["limit.cost"]) == (["limit.cost"], pytest.approx(-1))
    table = pickle.loads(pickle.dumps(held)).sweep(parameters={"limit.cost": [3, -1, 12]})
    np.testing.assert_allclose(table["x"], [1, np.nan, 4], rtol=1e-7)
    assert held.limited("time", {"cost": 3}).solve()["x"] == pytest.approx(1)
    assert "limit.cost" not in model.parameters
    with pytest.raises(ModelError, match="no weight"):
        model.solve()


def test_a_limit_holds_a_random_objectives_quantile():
    stats = pytest.importorskip("scipy.stats")
    a, b = random.Normal(2, 0.3, name="a"), random.Normal(2, 0.3, name="b")
    model = ucgp.Model(objectives={"time": 1 / (x * y), "cost": a * x + b * y}, objective_level=0.95)
    solution = model.limited("time", {"cost": 10}).solve()
    assert solution["x"] == pytest.approx(10 / stats.norm(4, 0.3 * 2**0.5).ppf(0.95), rel=1e-6)


def test_limits_and_weights_reach_the_same_points():
    model = published("mandal2017_box_linear")
    share = np.linspace(0.1, 0.9, 9)
    weighted = model.sweep(weights={"f1": share, "f2": 1 - share})
    limited = model.limited("f1", {"f2": 1}).sweep(parameters={"limit.f2": weighted["f2"]})
    np.testing.assert_allclose(limited["f1"], weighted["f1"], rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.lexicographic(["cots"]), "did you mean 'cost'"),
        (lambda model: model.lexicographic(["cost", "cost"]), "named twice"),
        (lambda model: model.lexicographic("cost"), "list of objectives"),
        (lambda model: model.lexicographic([]), "at least one"),
        (lambda model: model.lexicographic(weights={"cost": 1}), "weights belong"),
        (lambda model: model.limited("cost", {"time": np.nan}), "NaN"),
        (lambda model: model.limited("cost", [3]), "dictionary"),
        (lambda model: model.limited("mass", {}), "unknown objective"),
        (lambda model: model.payoff(price=3), "unknown parameter"),
        (lambda model: model.pareto(1), "from 2 to"),
        (lambda model: model.pareto(10**9), "from 2 to"),
        (lambda model: model.pareto(2.5), "whole number"),
        (lambda model: model.pareto(threads=0), "threads"),
        (lambda model: ucgp.Model(x).pareto(), "several objectives"),
        (lambda model: ucgp.Model(objectives=dict.fromkeys("abcd", x)).pareto(), "two or three"),
    ],
)
def test_a_wrong_call_is_refused(call, message):
    with pytest.raises(ModelError, match=message):
        call(ucgp.Model(objectives={"cost": x, "time": 1 / x}))


def curved_priorities(seed):
    """A model whose first objective has one best (u, v), its best second objective, and that design."""
    rng = np.random.default_rng(seed)
    a, b, c, p, q = rng.uniform(0.5, 5, 5).round(1)
    first, rules = [
        ((x - a) ** 2 + (y - b) ** 2 + 1, []),
        ((x - a) ** 2 + 3 * (y - b) ** 2, []),
        ((x - a) ** 2 + (y - b) ** 2 + (x - a) * (y - b) - 7, [z <= 9]),
        ((x * y - a * b) ** 2 + (x - a) ** 2 + 2, []),
        (-x - y, [(x - a + 1) ** 2 + (y - b + 1) ** 2 <= 2]),
    ][seed % 5]
    objectives = {"first": first, "second": (z - c) ** 2 + p * x + q * y}
    return ucgp.Model(objectives=objectives, constraints=rules), p * a + q * b, {"x": a, "y": b, "z": c}


@pytest.mark.parametrize("seed", range(30))
def test_a_curved_signomial_optimum_leaves_the_next_objective_nothing(seed):
    model, second, design = curved_priorities(seed)
    best = model.lexicographic()
    assert best.status.solved
    assert best.objectives["second"] == pytest.approx(second, rel=1e-6)
    assert best.x == pytest.approx(design, rel=1e-5)


def test_a_signomial_stage_follows_a_geometric_one_and_keeps_its_freedom():
    w = ucgp.Variable("w")
    objectives = {"a": x * y + 4 / (x * y), "b": (x - z) ** 2 + 1, "c": (w - 2) ** 2 + y + z / 2}
    best = ucgp.Model(objectives=objectives).lexicographic()
    assert best.status.solved
    assert best.objectives == pytest.approx({"a": 4, "b": 1, "c": 2}, rel=1e-6)
    assert best.x == pytest.approx({"x": 2, "y": 1, "z": 2, "w": 2}, rel=1e-3)


def test_convex_priorities_are_proved_and_the_payoff_holds_them_too():
    model, second, _ = curved_priorities(0)
    assert model.lexicographic().status == "optimal"
    bounded = ucgp.Model(objectives={"fit": (x - 2) ** 2 + 1, "cost": x + 1 / x + y + 1 / y})
    np.testing.assert_allclose(bounded.payoff()["cost"], [4.5, 4], rtol=1e-7)
    assert model.lexicographic(limits={"second": second + 1}).objectives["second"] == pytest.approx(second)


def test_an_unbounded_stage_after_a_signomial_one_is_named():
    endless = ucgp.Model(objectives={"a": (x - 2) ** 2 + 1, "b": x - y**2}).lexicographic()
    assert (endless.status, endless.stopped_at, endless["x"]) == ("unbounded", "b", pytest.approx(2))
