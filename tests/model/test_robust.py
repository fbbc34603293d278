"""Robust models, against the crisp model on every vertex of the set, or on a fine grid of its edge."""

import itertools
import pickle

import numpy as np
import pytest

import ucgp
from ucgp import Model, ModelError, maximum, random, sqrt
from ucgp._core.robust.sets import NORMS
from ucgp._core.robust.worst import find_worst
from ucgp.robust import Interval

x, y, z = ucgp.variables("x y z")
ENDS = np.array([(1, 4), (0.5, 2), (2, 3)])
a, b, c = (Interval(lo, hi, name=name) for (lo, hi), name in zip(ENDS, "abc", strict=True))


def values_at(u):
    return np.sqrt(ENDS.prod(axis=1)) * (ENDS[:, 1] / ENDS[:, 0]) ** (np.asarray(u) / 2)


def vertices(count, budget):
    """With some points that are none."""
    sizes = {0, 1, budget % 1}
    grid = np.array(list(itertools.product(sizes | {-size for size in sizes}, repeat=count)))
    return grid[abs(grid).sum(axis=1) <= budget + 1e-12]


def on_all(write, points):
    """The optimum with the rows at all of these deviations."""
    objective, rules = write(*values_at(points).T)
    worst = ucgp.Variable("worst")
    return Model(worst, [objective <= worst, *rules]).solve().objective


MODELS = {
    "monotone": lambda a, b, c: (x + 2 * y + z, [a / x + b * c / y <= 1, z >= a * b**2 / c]),
    "both ways": lambda a, b, c: (x + c * y, [a / x + 2 * b / (a * y) <= 1]),
    "objective": lambda a, b, c: (a * x + y / a + b * z + 1, [x * y * z >= c, z >= 0.1]),
    "divided": lambda a, b, c: (x + y, [a + b * x <= c * x * y, x <= 9]),
    "brackets": lambda a, b, c: (x + y, [(1 + a / x) * (1 / b + b / y) <= 9 * c]),
    "root": lambda a, b, c: (x + y, [sqrt(a / x + b / (a * y)) * c <= 3]),
    "maximum": lambda a, b, c: (x + y, [maximum(a / x, b * c / y) + 1 / (a * x) <= 1]),
    "power": lambda a, b, c: (
        x + y,
        [(a / x) ** ucgp.Parameter("p", 1.5) + b ** ucgp.Parameter("q", 2) / y <= c],
    ),
}


@pytest.mark.parametrize("budget", [None, 0, 0.6, 1, 1.5, 2, 7])
@pytest.mark.parametrize("name", MODELS)
def test_a_box_or_a_budget_is_the_model_on_all_its_vertices(name, budget):
    solution = Model(*MODELS[name](a, b, c), budget=budget).solve()
    assert solution.status == "optimal"
    wanted = on_all(MODELS[name], vertices(3, 3 if budget is None else budget))
    assert solution.objective == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("radius", [0.5, 1.2])
def test_a_radius_is_the_model_on_the_edge_of_the_clipped_disc(radius):
    def write(a, b, c):
        return x + 2 * y + z * a / b, [a / x + b / y <= 1, z >= a**2 * b**0.5, sqrt(1 / a + b) <= y / 2]

    corner = np.arccos(min(1 / radius, 1))
    corners = np.add.outer([corner, -corner], np.arange(4) * np.pi / 2)
    angles = np.append(np.linspace(0, 2 * np.pi, 1500), corners)
    points = (radius * np.array([np.cos(angles), np.sin(angles), 0 * angles]).T).clip(-1, 1)
    solution = Model(*write(a, b, c), radius=radius).solve()
    assert solution.status.solved
    assert 0 <= solution.objective / on_all(write, points) - 1 + 1e-7 < 1e-5


def test_one_term_is_scaled_and_clipped():
    solution = Model(x, {"row": x >= a**2 * b}, radius=1.2).solve()
    worst = values_at([1, np.sqrt(1.2**2 - 1), 0])
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(worst[0] ** 2 * worst[1]))
    assert solution.worst_cases == {"row": pytest.approx({"a": 4, "b": worst[1]})}
    assert solution.to_dict()["worst_cases"] == solution.worst_cases
    assert "a = 4" in str(solution)


def test_a_worst_case_inside_the_set():
    solution = Model(x, {"row": x * (a + 4 / a) >= 1}).solve()
    assert solution.objective == pytest.approx(0.25, rel=1e-6)
    assert solution.worst_cases["row"]["a"] == pytest.approx(2, rel=1e-3)


def test_a_search_that_is_not_complete_says_so():
    solution = Model(x, {"row": x >= sqrt(a + b)}, radius=1).solve()
    assert solution.status == "locally_optimal"
    assert "robustness is unproved for row" in solution.notes[0]
    assert not solution.nonconvex
    angles = np.linspace(0, np.pi / 2, 9999)
    assert solution.objective**2 == pytest.approx(
        (2 * 2 ** np.cos(angles) + 2 ** np.sin(angles)).max(), rel=1e-7
    )


def test_a_gain_is_its_least():
    solution = Model(maximize=ucgp.minimum(a * x, b * y), constraints=[x + y <= 1], budget=1).solve()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(1 / 3))


def test_an_interval_in_an_exponent():
    assert Model(maximize=x, constraints=[x**c <= 64]).solve().objective == pytest.approx(4)
    assert Model(maximize=x, constraints=[x**c <= 1 / 64]).solve().objective == pytest.approx(1 / 8)


def test_a_budget_that_is_not_whole_is_proved_among_many_ties():
    loads, v = Interval(0.5, np.full(30, 2.0), name="loads"), ucgp.Variable("v", 30)
    solution = Model(v.sum(), [(loads / v).sum() <= 1, v[1:] == v[0]], budget=10.5).solve()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(30 * (39 + 2**0.5)))


def test_many_intervals_under_a_budget():
    widths = np.linspace(1.1, 3, 40)
    loads, v = Interval(1 / widths, widths, name="loads"), ucgp.Variable("v", 40)
    solution = Model(v.sum(), {"total": (loads / v).sum() <= 1}, budget=3).solve()
    assert solution.status == "optimal"
    gains = np.sort((widths - 1) / solution[v])
    assert (1 / solution[v]).sum() + gains[-3:].sum() == pytest.approx(1, abs=1e-7)
    above, price = ucgp.Variable("above", 40), ucgp.Variable("price")
    dual = Model(v.sum(), [(1 / v).sum() + above.sum() + 3 * price <= 1, (widths - 1) / v <= above + price])
    assert solution.objective == pytest.approx(dual.solve().objective, rel=1e-5)


@pytest.mark.parametrize("norm", NORMS)
def test_the_search_finds_what_a_global_optimiser_does(norm):
    generator = np.random.default_rng(5)
    for _ in range(16):
        powers, weights, size = (
            generator.normal(0, 0.7, (4, 3)),
            generator.normal(0.5, 1, 4),
            generator.uniform(0.3, 2),
        )
        shape = np.array([0, 4]), np.arange(0, 13, 3), np.tile(np.arange(3), 4), np.array([0, 3])
        u, value, _, proved = find_worst(
            *shape,
            weights[None],
            powers.reshape(1, -1),
            NORMS[norm],
            np.array([size]),
            np.array([[-np.inf]]),
            1e-9,
        )
        order = {"box": np.inf, "budget": 1, "radius": 2}[norm]
        size = 1 if norm == "box" else size
        assert proved.all()
        assert abs(u).max() <= 1
        assert np.linalg.norm(u[0], order) <= size + 1e-9
        assert value.item() == pytest.approx(weights @ np.exp(powers @ u[0]))
        tried = np.vstack([generator.uniform(-1.5, 1.5, (40_000, 3)).clip(-1, 1), vertices(3, size)])
        tried /= np.maximum(np.linalg.norm(tried, order, axis=1, keepdims=True) / size, 1)
        assert value.item() >= (np.exp(tried @ powers.T) @ weights).max() - 1e-7


def test_sweeps_and_derivatives():
    model = pickle.loads(pickle.dumps(Model(*MODELS["monotone"](a, b, c), budget=1.5)))
    budgets = [0, 0.5, 1.5, 3, -1]
    table = model.sweep(budget=budgets, **{"a.hi": [4, 6]}, sensitivities=True)
    assert list(table.status[-2:]) == ["invalid"] * 2
    for place, (budget, hi) in enumerate(itertools.product(budgets[:-1], [4, 6])):
        alone = model.solve(budget=budget, parameters={"a.hi": hi})
        assert table.objective[place] == pytest.approx(alone.objective, rel=1e-7)
    solution = model.solve()
    for name in ("budget", "a.hi", "b.lo"):
        value = model.parameters[name]
        up, down = (model.solve(parameters={name: value * factor}) for factor in (1.001, 0.999))
        share = (up.objective - down.objective) / 2e-3 / solution.objective
        assert solution.sensitivities[name] == pytest.approx(share, abs=1e-4)
        assert table.sensitivities[name][4] == pytest.approx(share, abs=1e-4)
        assert solution.derivatives(name)["x"] == pytest.approx((up[x] - down[x]) / 2e-3 / value, abs=1e-2)


def test_a_row_has_one_multiplier_for_all_its_cases():
    room = ucgp.Parameter("room", 1)
    solution = Model(x + y, {"load": a / x + b / y <= room, "slack": x >= a / 9}, budget=1).solve()
    assert solution.tight == ["load"]
    assert solution.multipliers == pytest.approx(
        {"load": -solution.sensitivities["room"], "slack": 0}, abs=1e-6
    )
    assert solution.bound == pytest.approx(solution.objective)


def test_infeasible_only_at_a_later_case():
    solution = Model(x, {"load": a / x + b / y <= 1, "room": x + y <= 8}, budget=1).solve()
    assert solution.status == "infeasible"
    assert set(solution.conflict.constraints) == {"load", "room"}
    assert "load" in str(solution)


def test_fronts():
    model = Model(
        objectives={"one": x * c, "other": y}, constraints=[a / x + b / y <= 1, x <= 40, y <= 40], budget=1
    )
    front = model.pareto(7)
    across, up = front["x"], front["y"]
    assert len(front) == 7
    assert np.maximum(4 / across + 1 / up, 2 / across + 2 / up) == pytest.approx(1, abs=1e-5)
    assert front.objectives["one"] == pytest.approx(3 * across)
    assert model.lexicographic().objectives == pytest.approx(
        {"one": 12 / (1 - 1 / 40), "other": 40}, rel=1e-4
    )


def test_whole_numbers():
    m, n = ucgp.variables("m n", upper=30, domain="integer")
    solution = Model(m + 1.7 * n, [a / m + b * c / n <= 1], budget=1).solve()
    cases = values_at(vertices(3, 1)).T
    best = min(
        i + 1.7 * j
        for i, j in itertools.product(range(1, 31), repeat=2)
        if (cases[0] / i + cases[1] * cases[2] / j).max() <= 1
    )
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(best))


def test_beside_chance_rows_and_own_designs():
    d, e = random.Lognormal(0, 0.2, name="d"), random.Lognormal(0, 0.2, name="e")
    model = Model(x + y + z, {"robust": x >= a, "one": y >= d, "other": z >= e}, level=0.81, joint=True)
    solution = model.solve()
    assert solution.objective == pytest.approx(4 + 2 * d.inverse(0.9), rel=1e-7)
    assert solution.verify(5000).met
    assert model.evaluate({x: 3, y: 9, z: 9}).violated == ["robust"]
    assert model.solve(fix={x: 3}).status == "infeasible"


def test_the_crisp_program_is_the_last_round():
    model = Model(*MODELS["monotone"](a, b, c), budget=1.5)
    assert ucgp.Solver(model.crisp()).solve().objective == pytest.approx(model.solve().objective)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Interval(0, 1, name="k"), r"interval k is \[0, 1\].*0 < lo <= hi"),
        (lambda: Interval([1, 3], 2, name="k"), r"k\[1\] is \[3, 2\]"),
        (lambda: Interval(1, np.inf), "hi: a constant is infinite"),
        (lambda: Interval(x, 2), "only numbers and parameters"),
        (lambda: Model(x, [x >= a]).solve(parameters={"a.lo": 5}), r"a is \[5, 4\]"),
        (lambda: Model(x, [x >= a]).solve(a=2), "unknown parameter"),
        (lambda: Model(x, [x >= a], budget=-1), "budget must be finite and at least 0"),
        (lambda: Model(x, [x >= a], radius=[1, 2]), "radius must be one number"),
        (lambda: Model(x, [x >= a], budget=1, radius=1), "only one of budget and radius"),
        (lambda: Model(x, [x >= 1], budget=1), "budget.*no robust interval"),
        (
            lambda: Model(x, {"r": x == a}).solve(),
            "constraint r holds the robust interval a, and is an equality",
        ),
        (lambda: Model(x, [x >= a * random.Uniform(1, 2)], level=0.9).solve(), "separate constraints"),
        (lambda: Model(ucgp.Variable("v", lower=a)), "interval a is in the lower bound of v"),
        (lambda: Model(x, [x >= random.Normal(a, 1, name="n")], level=0.9), "interval a is in n;"),
        (lambda: Model(x, [x >= Interval(a, 9, name="k")]), "interval a is in k;"),
        (lambda: Model(goals=[ucgp.Goal(x >= a)]), "goal program"),
        (lambda: Model(x, [x >= sqrt(a - 1.5)]).solve(parameters={"a.hi": 1.2}), r"\(a - 1.5\) is nan"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(ModelError, match=cause):
        make()


def test_a_models_own_budget_keeps_its_name():
    budget = ucgp.Parameter("budget", 2)
    assert Model(x, [x >= a * budget], budget=1).solve(budget=3).objective == pytest.approx(12)


def test_a_worst_case_stays_inside_the_ball():
    solution = Model(x + y, [Interval(0.5, 2) / x + Interval(0.25, 4) / y <= 1], radius=1).solve()
    angles = np.linspace(0, np.pi / 2, 99_999)
    worst = (2 ** (np.cos(angles) / 2) + 2 ** np.sin(angles)).max() ** 2
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(worst, rel=1e-7))


@pytest.mark.parametrize("budget", [None, 1.5])
def test_recourse_is_chosen_at_each_vertex(budget):
    def write(a, b, c, v):
        return x + c * v + 1 / b, [x * v >= a * sqrt(b + c), v <= 3]

    model = Model(*write(a, b, c, y), recourse=[y], budget=budget)
    solution = pickle.loads(pickle.dumps(model)).solve()
    points = vertices(3, budget or 3)
    wanted = on_all(lambda a, b, c: write(a, b, c, ucgp.Variable("v", len(points))), points)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(wanted, rel=1e-6))
    assert (solution[x] * solution["y"] >= solution[a * sqrt(b + c)] * (1 - 1e-7)).all()
    assert solution.scenarios["a"].max() == pytest.approx(4)
    assert model.solve(fix={x: 9}).objective > solution.objective
    assert solution.objective < Model(*write(a, b, c, y), budget=budget).solve().objective


@pytest.mark.parametrize(
    ("rule", "keys", "cause"),
    [
        (x * y >= a, {"radius": 1}, "a radius leaves none"),
        (x * y >= a, {"level": 0.9}, "takes no level"),
        (x * y * (a + 4 / a) >= 1, {}, "would be geometric"),
        (x * y >= a * random.Scenarios([1, 2], name="s"), {}, "cannot also hold s"),
        (x * y >= Interval(1, ucgp.Parameter("p", 2), name="k"), {}, "k.hi must be a number"),
        (x * y >= Interval(np.ones(17), 2).sum(), {}, "17 intervals have more than"),
    ],
)
def test_recourse_is_refused_where_vertices_do_not_do(rule, keys, cause):
    with pytest.raises(ModelError, match=cause):
        Model(x + y, [rule], recourse=[y], **keys)


def test_intervals_are_refused_beside_samples():
    p, q = random.Lognormal(0, 1), random.Lognormal(0, 1)
    with pytest.raises(ModelError, match="a is a robust interval"):
        Model(x + y, [x >= a, y >= p + q], level=0.9, samples=64).solve()


@pytest.mark.parametrize("function", [sqrt, ucgp.log])
def test_a_row_must_have_a_value_in_every_case(function):
    solution = Model(x + y, [function(a * x - 1) <= y]).solve()
    assert solution[x] >= 1 - 1e-6
