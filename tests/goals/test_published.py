"""El-Dash's examples and the hard models, as written and in disguise."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import ucgp
from ucgp.cli import main

DATA = Path(__file__).parents[1] / "data"
PUBLISHED = json.loads((DATA / "published" / "expected.json").read_text())
HARD = json.loads((DATA / "hard" / "expected.json").read_text())
CASES = {
    row["model"][:-5]: (DATA / "published", row) for row in PUBLISHED if row["model"].startswith("eldash")
}
CASES |= {name: (DATA / "hard", row) for name, row in HARD.items() if row["group"] == "goals"}


def path_of(name):
    return CASES[name][0] / "models" / f"{name}.toml"


def assert_right(solution, want, achievement_units=1.0, x_units=None):
    assert solution.status in ("optimal", "locally_optimal")
    assert np.array(solution.achievement) / achievement_units == pytest.approx(want["achievement"], abs=1e-8)
    for name, value in want.get("x", {}).items():
        assert solution[name] / (x_units or {}).get(name, 1) == pytest.approx(value, rel=1e-7, abs=0)
    for name, value in want.get("probabilities", {}).items():
        assert solution.goals[name].probability == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_as_written(name):
    assert_right(ucgp.load(path_of(name)).solve(), CASES[name][1])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", CASES)
def test_in_other_units_and_another_order(name, seed, tmp_path):
    rng = np.random.default_rng(seed)
    document = tomllib.loads(path_of(name).read_text())
    kinds = {key: goal.kind for key, goal in ucgp.load(path_of(name)).solve().goals.items()}
    priorities = sorted({goal["priority"] for goal in document["goals"].values()})
    importance = 10.0 ** rng.integers(-8, 9, len(priorities))
    units = {each: 10.0 ** int(rng.integers(-6, 7) * (seed % 2)) for each in document["variables"]}
    for key, goal in document["goals"].items():
        rule = re.sub(r"\b[xy]\d*\b", lambda found: f"({found[0]}/{units[found[0]]})", goal["rule"])
        left, relation, right = re.split("([<>=]=)", rule)
        factor = 10.0 ** int(rng.integers(-9, 10))
        goal["rule"] = f"{factor}*({left}) {relation} {factor}*({right})"
        weight = goal.get("weight", 1) * importance[priorities.index(goal["priority"])]
        goal["weight"] = weight / (factor if kinds[key] == "units" else 1)
    document["goals"] = {str(key): document["goals"][key] for key in rng.permutation(list(document["goals"]))}
    document["variables"] = rng.permutation(document["variables"]).tolist()
    document["bounds"] = {key: [0, "inf"] for key in document.get("bounds", ())}
    (tmp_path / "model.json").write_text(json.dumps(document))
    assert_right(ucgp.load(tmp_path / "model.json").solve(), CASES[name][1], importance, units)


@pytest.mark.parametrize(
    ("name", "proved"),
    [
        ("goal_tie_break", [True] * 3),
        ("goal_no_room_left", [True] * 3),
        ("goal_weighted_conflict", [True]),
        ("goal_probability_shortfall", [True] * 2),
        ("eldash1984_ex31", [True, False]),
        ("eldash1984_ports", [True, True, False]),
    ],
)
def test_which_priorities_are_proved(name, proved):
    solution = ucgp.load(path_of(name)).solve()
    assert solution.proved == proved
    assert solution.status == ("optimal" if all(proved) else "locally_optimal")


def test_the_command_prints_a_table_and_json(capsys):
    path = str(path_of("eldash1984_ex31"))
    assert main(["solve", path]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["2", "0.3032395", "locally_optimal"] in lines
    assert next(line for line in lines if line[:1] == ["g1"])[4:] == [
        "0.3032395",
        "0",
        "probability",
        "no",
        "0.55",
        "0.24676",
    ]
    assert main(["solve", path, "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert (
        data["achievement"] == pytest.approx([0, 0.303239511137]) and data["goals"]["g2"]["kind"] == "units"
    )
    assert main(["check", path, "--json"]) == 0
    assert [each["kind"] for each in json.loads(capsys.readouterr().out)["priorities"]] == [
        "linear",
        "random",
    ]


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ('{ rule = "x >= 1", priorty = 1 }', "priority"),
        ('{ rule = "x >= 1", priority = 1.5 }', "whole number"),
        ('{ rule = "x >= 1", weight = -1 }', "at least 0"),
        ('{ rule = "x >= 1", weight = "x" }', "numbers and parameters"),
        ('{ rule = "x >= 1", level = 90 }', "0.9"),
        ("{ priority = 1 }", "rule"),
    ],
)
def test_a_wrong_goal_in_a_file_is_named(entry, said, tmp_path):
    (tmp_path / "m.toml").write_text(f'variables = ["x"]\n[goals]\nsize = {entry}\n')
    with pytest.raises(ucgp.ModelError, match=rf"(?s)goals\.size.*{said}"):
        ucgp.load(tmp_path / "m.toml")
