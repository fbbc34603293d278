"""Building goal models, reading their solutions, sweeping them, and their sensitivities."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import ucgp
from ucgp import Goal, random

x, y = ucgp.variables("x y", lower=0)


def budget_model():
    a, b = random.Exponential(1, 2, name="a"), random.Gamma(2, 1.5, name="b")
    goals = {
        "demand": Goal(x + y >= random.ChiSquare(3, name="orders"), 1, level=0.8),
        "cap": Goal(y <= 2, 1),
        "cost": Goal(a * x + b * y <= 16, 2, weight=2, level=0.9),
        "small": Goal(x + 2 * y <= 1, 3),
    }
    return ucgp.Model(goals=goals)


def test_arrays_of_goals_and_the_two_sides():
    w = ucgp.Variable("w", (2, 2), lower=0)
    goals = {
        "total": Goal(w.sum() == 6, 10),
        "each": Goal(w >= [[1, 2], [3, 4]], 20, weight=[[4, 3], [2, 1]]),
    }
    solution = ucgp.Model(goals=goals).solve()
    assert (solution.priorities, solution.achievement) == ([10, 20], [0, 4])
    each = solution.goals["each"]
    assert each.under.tolist() == [[0, 0], [0, 4]] and each.met.tolist() == [[True, True], [True, False]]
    assert each.value.tolist() == [[1, 2], [3, 0]] and each.probability is None
    assert json.loads(json.dumps(solution.to_dict()))["goals"]["each"]["kind"] == [["units"] * 2] * 2
    assert solution[2 * w.sum()] == 12


def test_a_long_table_shows_the_missed_goals_first_and_keeps_names_as_text():
    w = ucgp.Variable("w", 100, upper=98.5)
    solution = ucgp.Model(goals={"<b>": Goal(w >= np.arange(1, 101))}).solve()
    assert "<b>[99]" in str(solution) and "40 more" in str(solution)
    assert "&lt;b&gt;[99]" in solution._repr_html_() and "<b>" not in solution._repr_html_()


def test_models_and_solutions_pickle_and_solving_changes_nothing():
    model = budget_model()
    first = model.solve()
    assert model.solve(parameters={"cost.target": 30}).achievement != first.achievement
    for again in (
        model.solve(),
        pickle.loads(pickle.dumps(model)).solve(),
        pickle.loads(pickle.dumps(first)),
    ):
        assert again.to_dict() == first.to_dict()


@pytest.mark.parametrize(
    ("build", "said"),
    [
        (lambda: Goal(x), "takes a rule"),
        (lambda: Goal(x <= 1, 0), "whole number"),
        (lambda: Goal(x <= 1, float("nan")), "whole number"),
        (lambda: Goal(x <= 1, weight=[1, 2]), "shape"),
        (lambda: Goal(x <= 1, weight=float("inf")), "infinite"),
        (lambda: Goal(x <= 1, level=1), "between 0 and 1"),
        (lambda: ucgp.Model(goals=[]), "empty"),
        (lambda: ucgp.Model(goals=[x <= 1]), "no goal"),
        (lambda: ucgp.Model(x, goals=[Goal(x <= 1)]), "not both"),
        (lambda: ucgp.Model(goals={"a": Goal(x <= 1)}, constraints={"a": x <= 2}), "both named a"),
        (lambda: ucgp.Model(goals=[Goal(x >= random.ChiSquare(2))]).solve(), "no level"),
        (lambda: budget_model().solve(parameters={"cap.weight": -1}), "weight of goal cap"),
        (lambda: budget_model().solve(method="fast"), "unknown method"),
        (lambda: budget_model().solve(starts=0), "starts"),
        (lambda: budget_model().solve(seed=-1), "seed"),
        (lambda: budget_model().solve().sensitivity("cost.targt"), "cost.target"),
    ],
)
def test_wrong_input_is_named(build, said):
    with pytest.raises(ucgp.ModelError, match=said):
        build()


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_iterations": 1}])
def test_a_limit_is_a_status(limit):
    solution = budget_model().solve(**limit)
    assert solution.status == "limit" and not solution.proved[-1] and "limit" in str(solution)


def test_a_sweep_equals_its_points():
    a = random.Exponential(1, 2, name="a")
    model = ucgp.Model(goals={"make": Goal(x >= 4), "cost": Goal(a * x <= 16, 2, level=0.9)})
    levels, targets, scales = np.array([0.5, 0.95]), np.array([2, 4.0]), np.array([-1, 1, 2.0])
    options = {"levels": {"cost": levels}, "parameters": {"make.target": targets, "a.scale": scales}}
    table = model.sweep(**options, sensitivities=["make.target"])
    level, target, scale = (each.ravel() for each in np.meshgrid(levels, targets, scales, indexing="ij"))
    valid = scale > 0
    assert (np.ravel(table.status) == np.where(valid, "optimal", "invalid")).all()
    reached, density = (f(16 / target, 1, abs(scale)) for f in (stats.expon.cdf, stats.expon.pdf))
    assert table.achievement.reshape(-1, 2)[valid, 1] == pytest.approx(
        (level - reached).clip(0)[valid], abs=1e-10
    )
    slopes = table.sensitivities["make.target"].reshape(-1, 2)[valid, 1]
    assert slopes == pytest.approx((density * 16 / target**2 * (level > reached))[valid], abs=1e-7)
    with ThreadPoolExecutor(2) as executor:
        shared = model.sweep(**options, executor=executor, chunk_size=5)
    assert np.array_equal(shared.achievement, table.achievement, equal_nan=True)


def linear_model():
    rate, need = ucgp.Parameter("rate", 2.0), random.Normal(6, 1, name="need")
    goals = [Goal(x + y >= need), Goal(rate * x + 3 * y <= 10, 2, 1.5), Goal(y >= 4, 3), Goal(x == 1, 3, 2)]
    return ucgp.Model(goals=goals, constraints={"most": x <= 5}, level=0.9)


def curved_model():
    return ucgp.Model(goals=[Goal(x**2 + 2 * y**2 <= 9), Goal(x + y >= 9, 2, 3), Goal(x <= 1, 3)])


@pytest.mark.parametrize("build", [linear_model, curved_model, budget_model])
def test_sensitivities_agree_with_solving_again(build):
    model, step = build(), 1e-4
    solution = model.solve()

    def difference(changed):
        return np.subtract(*(model.solve(**changed(way * step)).achievement for way in (1, -1))) / (2 * step)

    assert sum(np.count_nonzero(each) for each in solution.sensitivities.values()) >= 6
    for name, value in model.parameters.items():
        want = difference(lambda by, name=name, value=value: {"parameters": {name: value + by}})
        assert solution.sensitivity(name) == pytest.approx(want, abs=2e-5), name
    for name, prices in solution.level_prices.items():
        level = solution.goals[name].level
        want = difference(lambda by, name=name, level=level: {"levels": {name: level + by}})
        assert prices == pytest.approx(want, abs=1e-4), name


def test_the_multiplier_of_a_hard_constraint():
    assert linear_model().solve().multipliers["most"] == pytest.approx([0, 1.5, -3])
