"""One compilation at many points: sweeps, warm starts, bounds that move, limits, and models in parts."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag

import ucgp
from examples.ports.invented import invented_network
from examples.ports.model import ports_model
from tests.goals.test_linear import by_highs, seeded
from ucgp import Goal, random, uncertain
from ucgp.goals.compiled import CompiledGoals
from ucgp.reductions.compiled import Compiled

x, y = ucgp.variables("x y", lower=0)
rate = ucgp.Parameter("rate", 2.0)


def linear():
    need = uncertain.Linear(4, 8, name="need")
    return {"a": Goal(x + y >= need, level=0.8), "b": Goal(rate * x + 3 * y <= 10, 2), "c": Goal(y >= 4, 3)}


def convex():
    return {"a": Goal(x**2 + rate * y**2 <= 9), "b": Goal(x + y >= 5, 2), "c": Goal(x <= 1, 3)}


def nonconvex():
    return {"a": Goal(x + rate * y <= 6), "b": Goal(x * y >= 4, 2), "c": Goal(x >= 5, 3)}


def chances():
    a, b = random.Exponential(1, 2, name="p"), random.Gamma(2, 1.5, name="q")
    return {"a": Goal(x + y >= rate), "b": Goal(a * x + b * y <= 9, 2, level=0.9), "c": Goal(x <= 0.1, 3)}


KINDS = [linear, convex, nonconvex, chances]


@pytest.mark.parametrize("goals", KINDS)
def test_a_sweep_has_its_points_achievements_on_any_number_of_threads(goals):
    model, rates = ucgp.Model(goals=goals()), np.linspace(0.5, 4, 70)
    one, two = (model.sweep(rate=rates, threads=threads) for threads in (1, 2))
    assert np.array_equal(one["x"], two["x"]) and np.array_equal(one.achievement, two.achievement)
    for point in range(0, 70, 7):
        alone = model.solve(rate=rates[point])
        assert one.status[point] == alone.status
        assert one.achievement[point] == pytest.approx(alone.achievement, rel=1e-6, abs=1e-9)
        for name, reached in getattr(one, "probability", {}).items():
            assert reached[point] == pytest.approx(alone.goals[name].probability, abs=1e-7)


@pytest.mark.parametrize("goals", KINDS)
def test_a_solve_does_not_depend_on_those_before(goals):
    used = ucgp.Model(goals=goals())
    used.sweep(rate=[0, 1, 3])
    used.solve(rate=0, parameters={"b.weight": 0, "c.target": -1})
    assert used.solve(rate=1.5).to_dict() == ucgp.Model(goals=goals()).solve(rate=1.5).to_dict()


@pytest.mark.parametrize("goals", KINDS)
def test_new_numbers_compile_nothing(goals, monkeypatch):
    model = ucgp.Model(goals=goals())
    model.solve(rate=3)
    for kind in (CompiledGoals, Compiled):
        monkeypatch.setattr(kind, "__init__", lambda *_: pytest.fail("compiled again"))
    changed = {"b.target": model.parameters["b.target"] * 1.1, "b.weight": 3, "c.weight": 0.5}
    levels = {name: 0.6 for name, goal in model.goals.items() if goal.rule.level is not None}
    assert model.solve(rate=3.5, parameters=changed, levels=levels).status.solved


def test_a_coefficient_of_zero_makes_a_row_linear():
    model = ucgp.Model(goals=[Goal(x + y <= 6), Goal(rate * x * y + x >= 30, 2)])
    table = model.sweep(rate=[1, 0])
    assert list(table.status) == ["locally_optimal", "optimal"]
    assert table.achievement[:, 1] == pytest.approx([30 - 3.5**2, 24])


def test_bounds_may_be_parameters():
    low, high = ucgp.Parameter("low", 1.0), ucgp.Parameter("high", 3.0)
    w = ucgp.Variable("w", lower=low, upper=high)
    model = ucgp.Model(goals=[Goal(w**2 >= 25), Goal(w + y <= 0.5, 2)])
    table = model.sweep(low=[0, 2, 4], high=[3, 4, 3], paired=True)
    assert table.status[2] == "infeasible"
    assert table.achievement[:2] == pytest.approx(np.array([[16, 2.5], [9, 3.5]]))
    assert model.solve().sensitivity("high") == pytest.approx([-6, 1], rel=1e-6)


@pytest.mark.parametrize("power", [1, 2, -1])
@pytest.mark.parametrize(
    ("variable", "law"),
    [
        (random.Gamma(3, 0.5, name="g"), stats.gamma(3, scale=0.5)),
        (random.Normal(2, 0.2, name="n"), stats.norm(2, 0.2)),
        (random.Continuous(stats.weibull_min(2.5), name="w"), stats.weibull_min(2.5)),
    ],
)
def test_a_power_of_one_variable_has_its_law(variable, law, power):
    target = 2 * law.median() ** power * 1.05
    model = ucgp.Model(goals=[Goal(x >= 2), Goal(variable**power * x <= target, 2, level=0.99)])
    below = law.cdf((target / 2) ** (1 / power))
    assert model.solve().achievement[1] == pytest.approx(0.99 - (below if power > 0 else 1 - below), abs=1e-9)


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_large_model_in_parts_agrees_with_highs(seed, joined):
    parts = [seeded(40 * seed + k) for k in range(40)]
    matrix = block_diag(*(part[0] for part in parts))
    targets, sides, ranks, weights, upper = (np.concatenate([part[k] for part in parts]) for k in range(1, 6))
    hard = ranks == 0
    targets[hard] = (matrix @ np.minimum(upper, 1))[hard]
    matrix[0] += joined
    order = np.random.default_rng(seed).permutation(len(upper))
    matrix, upper = matrix[:, order], upper[order]
    w = ucgp.Variable("w", len(upper), lower=0, upper=upper)
    goals, rules = [], []
    for rank in range(6):
        for side, relation in ((1, "<="), (0, "=="), (-1, ">=")):
            if (rows := (ranks == rank) & (sides == side)).any():
                rule = ucgp.Constraint(matrix[rows] @ w, relation, 0 * w[0] + targets[rows])
                goals.append(Goal(rule, rank, weights[rows])) if rank else rules.append(rule)
    solution = ucgp.Model(goals=goals, constraints=rules).solve()
    assert solution.status == "optimal"
    assert solution.achievement == pytest.approx(
        by_highs(matrix, targets, sides, ranks, weights, upper), rel=1e-6
    )


def test_one_part_that_cannot_hold_is_named():
    w = ucgp.Variable("w", 300, lower=0)
    solution = ucgp.Model(goals=[Goal(w >= 1)], constraints={"low": w[250] <= 1, "high": w[250] >= 2}).solve()
    assert (solution.status, solution.conflict.constraints) == ("infeasible", ("low", "high"))
    assert np.isnan(solution["w"]).all() and np.isnan(solution.achievement).all()


@pytest.mark.parametrize("size", [(6, 4, 2), (20, 10, 3)])
def test_a_limit_leaves_the_best_plan_of_the_unfinished_priority(size):
    model = ports_model(invented_network(*size))
    best, before, early = model.solve(), model.solve(max_iterations=0), model.solve(max_iterations=1)
    assert (early.status, early.proved) == ("limit", [True, True, False])
    assert early.achievement[:2] == pytest.approx(best.achievement[:2], abs=1e-8)
    assert best.achievement[2] - 1e-9 <= early.achievement[2] < before.achievement[2] - 1e-3


def test_a_plan_at_a_limit_keeps_a_curved_priority():
    model = ucgp.Model(goals=[Goal(x**2 + y**2 <= 8), Goal(x + 2 * y >= 9, 2)])
    reached = [model.solve(max_iterations=rounds, starts=1).achievement for rounds in (1, 2, 3, 50)]
    assert all(first == 0 and 9 - 40**0.5 - 1e-9 <= second < 9 for first, second in reached)
    assert reached[-1][1] == pytest.approx(9 - 40**0.5)
