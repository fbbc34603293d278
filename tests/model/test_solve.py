import cProfile
import json
import pickle
import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ucgp
from ucgp import Model, ModelError, Parameter, Variable, exp, log, maximum, minimum, sqrt
from ucgp.random import Normal
from ucgp.uncertain import Linear

x, y, z = ucgp.variables("x y z")
EXAMPLES = Path(__file__).parents[2] / "examples"

GEOMETRIC = [
    (Model(maximize=x * y, constraints=[x + 2 * y + 1 <= 5]), 2),
    (Model(maximize=3 * x * y + 1, constraints=[4 - x >= 2 * y]), 7),
    (Model(x + 4 / y, [y + 2 - 2 * x <= 0]), 1 + 2 * 2**0.5),
    (Model(x + 9 / x - 10), -4),
    (Model(maximize=1 - x - 9 / x), -5),
    (Model(maximize=6 * x - x**2), 9),
    (Model(x**2 - 6 * x + y + 1 / y), -7),
    (Model(maximize=6 * x - x**2 - 100), -91),
    (Model(x + y, [2 * x * y - 8 == x * y]), 2 * 8**0.5),
    (Model(sqrt(x**2 + y**2), [x * y >= 2]), 2),
    (Model((x + 1 / x) ** 2.5), 2**2.5),
    (Model((x + 1 / x) ** 200), 2.0**200),
    (Model(maximize=x / (1 + x**2)), 0.5),
    (Model(maximize=x * sqrt(3 - x)), 2),
    (Model(x + 1 / (4 - x) + 1 / x, [x >= 3]), 13 / 3),
    (Model(maximum(x, 4 / x, 1)), 2),
    (Model(maximum(ucgp.stack([x + 1, sqrt(maximum(y, 6 / x) + 6)]))), 3),
    (Model(maximize=minimum(x, y), constraints=[x + 2 * y <= 6]), 2),
    (Model(maximize=x, constraints=[minimum(5 - x, 9) >= x]), 2.5),
    (Model(maximize=x * y, constraints=[log(x + y) <= 2]), np.exp(4) / 4),
    (Model(maximize=x, constraints=[exp(x) <= 5]), np.log(5)),
    (Model(x ** Parameter("p", 2) + 2 / x), 3),
    (Model((x + 1 / x) ** Parameter("p", 1.5)), 2**1.5),
    (Model(x, [x >= 2, 3 <= 4, y >= -1]), 2),
    (Model(5, [x + y <= 10, x * y >= 20]), 5),
    (Model(constraints=[x * y == 6, x / y == 1.5]), 0),
]

SIGNOMIAL = [
    (Model(x + 0.5 * y, [x + y >= 10, y <= 0.1]), 9.95),
    (Model(maximize=x - x**2 - 1 / x), -1),
    (Model(maximize=x * y, constraints=[x + y == 4]), 4),
    (Model(maximize=x, constraints=[x / (x + 3) <= 0.5]), 3),
    (Model(sqrt(x - 1) + 1 / x, [x >= 2]), 1.5),
    (Model(x + 2 * y, [maximum(x, y) >= 3, x >= 1, y >= 1]), 5),
    (Model(minimum(x + 1 / x, x + 4 / x + 1)), 2),
    (Model(maximum(x - 5, 1 / x - 5)), -4),
    (Model(maximize=x, constraints=[maximum(x - 3, 1 / y - 5) <= 2, y <= 1]), 5),
    (Model(exp(x) / x), np.e),
    (Model(x + 4 * exp(-x)), 1 + np.log(4)),
    (Model(x * log(x)), -1 / np.e),
    (Model(maximize=log(x) - 4 * x), -np.log(4) - 1),
    (Model(log(x) ** 2 + log(x)), -0.25),
    (Model(x, [log(x) >= y + 1 / y]), np.exp(2)),
    (Model(maximize=x, constraints=[exp(x) >= x**5, x <= 3]), 1.2958555090953687),
    (Model(x**x), np.exp(-1 / np.e)),
    (Model(y, [y == exp(x + 1 / x)]), np.exp(2)),
]


@pytest.mark.parametrize(("model", "optimum"), GEOMETRIC)
def test_whatever_is_geometric_is_solved_as_such(model, optimum):
    solution = model.solve()
    assert solution.program.is_geometric
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))
    assert solution[model._objectives["objective"]] == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize(("model", "optimum"), SIGNOMIAL)
def test_signomial_models(model, optimum):
    solution = model.solve()
    assert solution.status.solved and not solution.program.is_geometric
    assert solution.objective == pytest.approx(optimum, rel=1e-6)
    assert solution[model._objectives["objective"]] == pytest.approx(optimum, rel=1e-5)


def test_signomial_starts_are_given_by_name():
    model = Model(3 * x**4 - 32 * x**3 + 102 * x**2 - 120 * x + 200, x0={"x": 0.9})
    assert model.solve(starts=1)[x] == pytest.approx(1, rel=1e-5)
    assert model.solve(x0={x: 6}, starts=1)[x] == pytest.approx(5, rel=1e-5)


def test_a_logarithm_that_must_be_positive_takes_the_convex_form():
    program = Model(x, [log(x) >= y + 1 / y]).crisp()
    assert len(program.functions) == 1 and (program.coefficients > 0).all() and not program.equalities.any()


def test_only_variables_that_divide_nothing_may_be_zero():
    u, v, w = ucgp.variables("u v w", lower=0)
    program = Model(u + v + 1 / v + w + x, [u <= w]).crisp()
    assert dict(zip(program.variable_names, program.zero_allowed, strict=True)) == {
        "u": True, "v": False, "w": True, "x": False,
    }  # fmt: skip


@pytest.mark.parametrize(
    "rule", [lambda u, v: x <= u + v, lambda u, v: x + y == u + v, lambda u, v: u == x + v - y]
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_variable_is_exactly_zero_wherever_it_stands_in_its_row(rule, order):
    u, v = ucgp.variables("u v", lower=0)
    dear, cheap = (u, v)[::order]
    solution = Model(9 * dear + cheap + 1 / x + 1 / y + x + y, [rule(u, v)]).solve()
    assert solution.status.solved and solution[dear] == 0


def test_the_pricing_example_reaches_the_published_model_s_optimum():
    model = runpy.run_path(str(EXAMPLES / "pricing.py"))["model"]
    for level, profit, price in [(0.25, 7094.56188228, 31.8191700224), (0.75, 6321.82637513, 35.4440075975)]:
        solution = model.solve(level)
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(profit, rel=1e-7))
        assert solution["price"] == pytest.approx(price, rel=1e-5)


def test_a_signomial_loss_is_refused_where_the_direction_needs_a_profit():
    k = Linear(1, 2, name="market")
    model = Model(maximize=k * x - k * x**2 - Parameter("rent", 0.01) / x, objective_level=0.9)
    assert model.solve().objective > 0
    with pytest.raises(ModelError, match="market only where it is positive"):
        model.solve(rent=5)


def test_the_weighted_sum_reports_each_objective():
    model = Model(objectives={"f": Linear(1, 3) * x, "g": 8 / x}, weights={"f": 1, "g": 1})
    assert model.solve().objectives == pytest.approx({"f": 4, "g": 4}, rel=1e-5)
    solution = model.solve(weights={"f": 0.8, "g": 0.2})
    assert solution.to_dict()["objectives"] == pytest.approx({"f": 2, "g": 8}, rel=1e-5)
    assert solution.objective == pytest.approx(3.2)


def test_a_solution_reads_by_name_and_by_expression():
    w, need = Variable("w", (2, 2)), Parameter("need", [[1, 2], [3, 4]])
    model = Model(w.sum() + x + 1 / x, {"need": w >= need, "cap": x <= 9}, variables=[z, w])
    solution = model.solve(need=2 * need.value)
    assert list(solution.x) == ["z", "w", "x"]
    assert solution["w"] == pytest.approx(2 * need.value) and solution[w[1, 0]] == pytest.approx(6)
    assert solution[maximum(w / need, 3).sum()] == pytest.approx(12)
    assert solution.tight == ["need[0,0]", "need[0,1]", "need[1,0]", "need[1,1]"]
    assert solution.multipliers["need"] == pytest.approx(2 * need.value / 22, rel=1e-5)
    with pytest.raises(ModelError, match="unknown variable 'v'"):
        solution["v"]


def test_reports_keep_names_as_text():
    odd, a = Variable("<b>\x1b"), Linear(1, 3, name="a")
    solution = Model(odd + y, {"<i>": odd >= a, "b": y >= 1 / a}, level=0.9, name="<script>").solve()
    page = solution._repr_html_()
    assert "&lt;b&gt;" in page and not any(tag in page for tag in ("<b>", "<i>", "<script>"))
    assert "\x1b" not in str(solution) and "a was taken high in <i> and low in b" in str(solution)
    data = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert data["x"]["y"] == pytest.approx(1 / 1.2) and data["tight"] == ["<i>", "b"]


def test_endings_without_a_solution_name_their_cause():
    v = Variable("v", upper=2)
    clash = Model(x, {"spare": x <= 50, "area": v * y >= 8, "side": y <= 1}).solve()
    assert clash.status == "infeasible" and clash.conflict[:2] == (("area", "side"), ("v <= 2",))
    assert json.loads(json.dumps(clash.to_dict(), allow_nan=False))["objective"] is None
    assert "in conflict: area, side, v <= 2" in str(clash)
    assert Model(x, {"never": x + 2 <= 1}).solve().conflict == (("never",), (), None)
    assert Model(maximize=x - x**2, constraints=[x <= 1, x >= 2]).solve().status == "infeasible"

    endless = Model(maximize=x, constraints=[x >= 1]).solve()
    assert (endless.status, endless.objective, endless.runaway) == ("unbounded", np.inf, {"x": np.inf})
    assert json.loads(json.dumps(endless.to_dict(), allow_nan=False))["runaway"] == {"x": "infinity"}
    floor = Model(x - 5).solve()
    assert (floor.status, floor.objective, floor.runaway) == ("unattained", -5, {"x": 0})
    assert Model(x - 5, [x + y >= 1, y <= 2]).solve().status == "unattained"


def test_the_least_relaxation_loosens_only_the_model_s_own_constraints():
    v = Variable("v", lower=2)
    for rules, factor in [([sqrt(x**2 + v**2) <= 1], 2**0.5), ([maximum(x, v) <= 1, x == 9], 3)]:
        for objective in (x, x**2 - 6 * x):
            assert Model(objective, rules).solve().conflict.relaxation == pytest.approx(factor, rel=1e-6)


@pytest.mark.parametrize(
    "function",
    [
        lambda m: np.dot([1, 2], m),
        lambda m: np.dot(m, m.T),
        lambda m: np.mean(m, axis=1) + np.sum(m) * np.prod(m, 1),
        lambda m: np.max(m, axis=0) - np.min(m) + np.max(m[:1], 0),
        lambda m: np.concatenate([m, np.ones((2, 1)), np.square(m)], axis=1),
        lambda m: np.hstack([m[0, 0], np.ravel(np.transpose(np.reciprocal(m)))]),
        lambda m: np.stack([abs(m - 3), np.abs(2 - m)], axis=1),
    ],
)
def test_numpy_s_functions_mean_what_they_mean_for_numbers(function):
    values = np.arange(1.0, 7).reshape(2, 3)
    m = Variable("m", (2, 3), lower=values)
    assert Model(m.sum()).solve()[function(m)] == pytest.approx(function(values), abs=1e-6)
    with pytest.raises(TypeError, match="median"):
        np.median(m)


def test_solving_changes_nothing_and_everything_pickles():
    model = runpy.run_path(str(EXAMPLES / "box.py"))["model"]
    first = model.solve()
    lids = [0.0, 3.0, 9.0, 20.0] * 5
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda lid: model.solve(0.7, lid=lid + 1).objective, lids))
    copy = pickle.loads(pickle.dumps(model))
    assert together == pytest.approx([copy.solve(0.7, lid=lid + 1).objective for lid in lids], rel=1e-9)
    assert model.solve().to_dict() == pickle.loads(pickle.dumps(first)).to_dict()


def test_python_s_share_of_building_does_not_grow_with_the_model():
    def calls(size):
        with cProfile.Profile() as profile:
            v, load = Variable("v", size), Linear(1, np.linspace(2, 3, size))
            rules = [load[1:] * v[:-1] + sqrt(v[1:] + 1) <= 9, Normal(load.expected_value(), 0.1) @ v <= size]
            Model((1 / v).sum(), rules, level=0.9).crisp()
        return sum(entry.callcount for entry in profile.getstats())

    calls(10)  # the first imports what it needs
    assert calls(10_000) < 1.2 * calls(100)
