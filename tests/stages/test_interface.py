"""Scenarios in Python, in files and on the command line: what is read, refused and reported."""

import json
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import ucgp
from ucgp import ModelError, random, uncertain
from ucgp.cli import main

WING = Path(__file__).parents[2] / "examples" / "two_stage_wing.toml"
NEEDS, HEIGHTS = [2, 3, 9, 4], [1, 1.4, 1, 1.2]
TEXT = """
variables = ["x", "y", "v"]
recourse = ["v"]
minimize = "x + 2*y + 0.5*v"
level = 0.75
[constraints]
output = "x*v >= d"
speed = "v <= 2"
room = "y >= h"
[scenarios]
"""
LISTS = f"d = {NEEDS}\nh = {HEIGHTS}\n"
OPTIMUM = 2 + 2 * 1.4 + 0.5 * 3 / 2  # the need of 9 is given up


def plant(d, h, **keys):
    x, y, v = ucgp.variables("x y v")
    rows = {"output": x * v >= d, "speed": v <= 2, "room": y >= h}
    return ucgp.Model(x + 2 * y + 0.5 * v, rows, **({"recourse": [v], "level": 0.75} | keys))


@pytest.fixture
def model():
    return plant(random.Scenarios(NEEDS, name="d"), random.Scenarios(HEIGHTS, name="h"))


@pytest.fixture
def written(tmp_path):
    def write(scenarios=LISTS, text=TEXT):
        (tmp_path / "cases.csv").write_text(
            "case,d,h,probability\ncalm,2,1,0.3\nusual,3,1.4,0.3\nstorm,9,1,0.1\nwindy,4,1.2,0.3\n"
        )
        (tmp_path / "model.toml").write_text(text + scenarios)
        return tmp_path / "model.toml"

    return write


def test_a_solution_says_what_happens_in_each_scenario(model):
    solution = model.solve()
    assert solution.objective == pytest.approx(OPTIMUM)
    assert solution.x == pytest.approx({"x": 2, "y": 1.4})
    assert solution["v"] == pytest.approx([1, 1.5, np.nan, 2], nan_ok=True)
    assert solution.costs == pytest.approx(4.8 + solution["v"] / 2, nan_ok=True)
    assert solution[model.variables["x"] * model.variables["v"]] == pytest.approx(
        [2, 3, np.nan, 4], nan_ok=True
    )
    assert solution["d"].tolist() == NEEDS
    assert solution.served.tolist() == [True, True, False, True]
    assert solution.given_up == {2: ["output", "speed"]}
    assert solution.failures == {"output": 0.25, "speed": 0.25}
    assert solution.reliability == solution.verify().joint == (0.75, 0.75, 0.75)
    data = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert data["recourse"]["v"][2] is None
    assert data["given_up"] == [{"scenario": 2, "rows": ["output", "speed"]}]
    assert "the mean of those served" in str(solution)


def test_what_the_uncertainty_costs(model):
    cost = model.solve(level=1).uncertainty_cost()
    needs, heights = np.array(NEEDS), np.array(HEIGHTS)
    assert cost.objective == pytest.approx(4.5 + 2.8 + 0.5)
    assert cost.mean_design == pytest.approx({"x": 2.25, "y": 1.15})
    assert cost.mean_design_planned == pytest.approx(2.25 + 2.3 + 1)
    assert cost.mean_design_reliability == 0.25
    assert cost.foresight == pytest.approx((needs / 2 + 2 * heights + 1).mean())
    assert cost.value_of_information == pytest.approx(cost.objective - cost.foresight)


def test_a_design_of_one_s_own_is_tried_on_the_scenarios(model):
    judged = model.evaluate({"x": 1.5, "y": 2})
    assert judged.objective == pytest.approx(5.5 + 0.5 * 2.5 / 1.5)
    assert judged.violations == {"all rows": 0.25}
    assert judged.validation.failures["output"] == 0.5
    assert model.evaluate(model.solve()).feasible
    with pytest.raises(ModelError, match="v is recourse"):
        model.evaluate({"x": 1, "y": 1, "v": 1})


def test_an_infeasible_model_names_the_rows_and_the_scenarios():
    x = ucgp.Variable("x")
    low, high = random.Scenarios({"low": [1, 5, 2], "high": [9, 9, 4]}).values()
    solution = ucgp.Model(x, {"low": x >= low, "high": x <= high, "idle": x <= 20}, level=1).solve()
    assert solution.status == "infeasible"
    assert set(solution.conflict.constraints) == {"low", "high"}
    assert solution.notes == ["no design serves these scenarios together: 1, 2"]
    assert "in conflict" in str(solution)
    with pytest.raises(ModelError, match="no design"):
        solution.verify()


def test_a_frame_gives_the_scenarios_their_labels():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"d": NEEDS, "h": HEIGHTS, "probability": [0.3, 0.3, 0.1, 0.3]}, list("abcd"))
    solution = plant(*random.Scenarios(frame).values(), level=0.9).solve()
    assert solution.given_up == {"c": ["output", "speed"]}
    assert solution.to_pandas("v")["b"] == pytest.approx(1.5)
    table = solution.to_pandas("scenarios")
    assert list(table.columns) == ["probability", "d", "h", "v", "objective", "served", "failing"]
    assert table.loc["c", "failing"] == "output, speed"
    with pytest.raises(ModelError, match="not labelled as"):
        plant(random.Scenarios(frame["d"]), random.Scenarios(frame["h"][::-1]))


def test_arrays_have_the_scenarios_first():
    x, v = ucgp.Variable("x"), ucgp.Variable("v", shape=2)
    needs = np.arange(1.0, 7).reshape(3, 2)
    solution = ucgp.Model(x + v.sum(), [x * v >= random.Scenarios(needs)], recourse=v, level=1).solve()
    assert solution["v"] == pytest.approx(needs / 7**0.5, rel=1e-4)


def test_scenarios_keep_their_units():
    x, v = ucgp.Variable("x", units="m"), ucgp.Variable("v", units="cm")
    need = random.Scenarios([1000, 3000], name="need", units="mm")
    solution = ucgp.Model(x, [v <= x, v >= need], recourse=v, level=1).solve()
    assert solution.objective == pytest.approx(3)
    assert solution["v"][1] == pytest.approx(300)


@pytest.mark.parametrize(
    "scenarios",
    [
        LISTS,
        LISTS + 'probability = ["1/4", 0.25, 0.25, 0.25]',
        'table = "cases.csv"',
        f'h = {HEIGHTS}\nd = {{ table = "cases.csv" }}',
    ],
)
def test_a_file_takes_lists_and_tables(written, scenarios):
    solution = ucgp.load(written(scenarios)).solve()
    assert solution.objective == pytest.approx(OPTIMUM)
    assert list(solution.given_up) == ["storm" if "table" in scenarios else 2]
    assert solution.probabilities[2] == pytest.approx(0.1 if scenarios.startswith("table") else 0.25)


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        (LISTS + "probability = [0.3, 0.3, 0.3, 0.3]", "probability must sum to 1, not 1.2"),
        (LISTS + "probability = [0.5, 0.5]", "probability has 2 entries, but there are 4"),
        (LISTS + "probability = [1.5, -0.5, 0, 0]", "probability must not be negative"),
        ("d = [1, 2, 3]\nh = [1, 2]", "h has 2 scenarios, but d has 3|d has 3 scenarios, but h has 2"),
        ("d = 2\nh = [1]", "scenarios.d: expected a list"),
        ("d = []\nh = []", "expected a list"),
        ("d = [inf]\nh = [1]", "scenarios.d"),
        ('d = ["x"]\nh = [1]', "scenarios.d"),
        ('table = "none.csv"', "none.csv"),
    ],
)
def test_wrong_scenarios_are_refused_by_name(written, scenarios, message):
    with pytest.raises(ModelError, match=message):
        ucgp.load(written(scenarios))


def test_wrong_models_are_refused_by_name(model):
    x, v = ucgp.variables("x v")
    d = random.Scenarios([1, 2, -1], name="d")

    def refused(message, cost, rows, **keys):
        with pytest.raises(ModelError, match=message):
            ucgp.Model(cost, rows, **({"recourse": [v], "level": 0.9} | keys)).solve()

    refused("unknown variable 'w'", x + v, [x * v >= d], recourse=["w"])
    refused("e has 2 scenarios, but d has 3", x + v, [x * v >= d, x >= random.Scenarios([1, 2], name="e")])
    refused("c1 holds recourse, so it cannot have a level", x + v, [ucgp.chance(x * v >= d, 0.5)])
    refused("c1 is an equality", x + v, [x == d, v >= 1])
    refused("not uncertain ones", x + v, [x * v >= uncertain.Linear(1, 2)])
    refused("samples", x + v, [x * v >= random.Uniform(1, 2)])
    refused("in scenario 2", x + v, [x * v >= d**0.5])
    refused("no level", x + v, [x * v == d**2], level=None)
    refused("strictly between 0 and 1", x, [x >= random.Uniform(1, 2)], recourse=None, level=1)
    for call in (
        lambda: model.crisp(level=1),
        lambda: model.solve().derivatives("level"),
        lambda: model.solve(levels={"room": 0.5}),
    ):
        with pytest.raises(ModelError, match=r"scenarios|share the model's level"):
            call()
    with pytest.raises(ModelError, match="goal program"):
        ucgp.Model(goals=[ucgp.Goal(x >= d)], level=0.5)


def test_too_many_terms_are_refused_before_their_memory_is_taken():
    model = ucgp.load(WING, samples=2**22)
    tracemalloc.start()
    try:
        with pytest.raises(ModelError, match="limit of 20,000,000 for scenarios times terms"):
            model.solve()
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_models_and_solutions_travel(model, tmp_path):
    solution = model.solve()
    assert pickle.loads(pickle.dumps(model)).solve().to_dict() == solution.to_dict()
    assert pickle.loads(pickle.dumps(solution)).to_dict() == solution.to_dict()
    solution.save(tmp_path / "plant.json")
    saved = ucgp.load_solution(tmp_path / "plant.json")
    assert (str(saved), saved.to_dict()) == (str(solution), solution.to_dict())
    assert model.solve(x0=saved).objective == pytest.approx(OPTIMUM)


def test_a_sweep_of_the_level_gives_cost_against_reliability(model):
    levels = [0.2, 0.5, 0.7, 1, 1.5]
    table = model.sweep(level=levels)
    assert table.status.tolist() == ["optimal"] * 4 + ["invalid"]
    assert table.objective[:4] == pytest.approx([model.solve(level).objective for level in levels[:4]])
    assert table.reliability[:4].tolist() == [0.25, 0.5, 0.75, 1]


def test_a_folder_tells_other_scenarios_from_its_own(model, tmp_path):
    pytest.importorskip("pyarrow")
    first = model.sweep(level=[0.5, 1], folder=tmp_path)
    assert model.sweep(level=[0.5, 1], folder=tmp_path).objective.tolist() == first.objective.tolist()
    other = plant(random.Scenarios([2, 3, 9, 5], name="d"), random.Scenarios(HEIGHTS, name="h"))
    with pytest.raises(ModelError, match="model"):
        other.sweep(level=[0.5, 1], folder=tmp_path)


def test_the_plots_show_the_costs_the_failures_and_the_curve():
    figures = pytest.importorskip("matplotlib.figure")
    model = ucgp.load(WING, samples=256)
    solution, (cost, failures, curve) = model.solve(), figures.Figure().subplots(3)
    solution.plot("cost", ax=cost)
    assert sum(bar.get_height() for bar in cost.patches) == pytest.approx(solution.reliability.reached)
    solution.plot("failures", ax=failures)
    assert {label.get_text() for label in failures.get_yticklabels()} == {"weight", "stall", "structure"}
    table = model.sweep(level=[0.99, 0.8])
    table.plot(against="reliability", ax=curve)
    assert curve.lines[0].get_xydata().tolist() == np.c_[table.reliability, table.objective][::-1].tolist()


def test_the_example_wing_flies_as_often_as_it_says():
    solution = ucgp.load(WING).solve()
    medians, spreads = [1.23, 4940, 22, 1.5, 3.8, 0.12], [0.04, 0.06, 0.03, 0.05, 0.06, 0.04]
    rho, empty, speed, lift, load, tau = (
        np.random.default_rng(9).lognormal(np.log(medians), spreads, (400_000, 6)).T
    )
    aspect, area, wing = (solution[name] for name in ("A", "S", "W_w"))
    weight = empty + wing
    lands = weight <= 0.5 * rho * area * lift * speed**2
    holds = wing >= 45.24 * area + 8.71e-5 * load * aspect**1.5 * np.sqrt(empty * weight * area) / tau
    assert (lands & holds).mean() == pytest.approx(0.95, abs=0.003)


def test_the_commands(written, tmp_path, capsys):
    def answer(*arguments):
        assert main([arguments[0], str(written()), *arguments[1:], "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    found = answer("solve", "--level", "1", "--verify", "--uncertainty-cost")
    assert found["verification"]["joint"]["reached"] == 1
    assert found["uncertainty_cost"]["mean_design_reliability"] == 0.25
    assert answer("check")["scenarios"] == 4
    assert answer("evaluate", "--at", "x=2", "--at", "y=1.4")["objective"] == pytest.approx(OPTIMUM)
    pytest.importorskip("matplotlib")
    picture = tmp_path / "curve.svg"
    assert (
        main(
            [
                "sweep",
                str(written()),
                "--vary",
                "level=0.5,1",
                "--plot",
                str(picture),
                "--against",
                "reliability",
            ]
        )
        == 0
    )
    assert "reliability" in picture.read_text()
