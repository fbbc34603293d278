"""Joint levels, correlations and robust sets in model files, and their flags."""

import json

import numpy as np
import pytest
from scipy import stats

import ucgp
from ucgp import ModelError
from ucgp.cli import main

HEAD = 'variables = ["x", "y"]\nminimize = "x + y"\n'
RANDOM = """
[random]
p = "lognormal(0, 0.2)"
q = "lognormal(0, 0.2)"
[constraints]
one = "x >= p"
other = "y >= q"
"""
ROBUST = """
[robust]
a = "interval(1, 4)"
b = "interval([0.5, 1], 2)"
[constraints]
row = "x*y >= a*b[0]"
"""
Q = stats.lognorm(0.2)


def test_joint(load):
    assert load(f"{HEAD}level = 0.81\njoint = true{RANDOM}").solve().objective == pytest.approx(
        2 * Q.ppf(0.9)
    )


@pytest.mark.parametrize(
    "table",
    [
        '[correlation]\nvariables = ["p", "q"]\nmatrix = 0.5',
        '[correlation]\nvariables = "p, q"\nmatrix = [[1, "rho"], ["rho", 1]]',
        '[[correlation]]\nvariables = ["p", "q"]\nmatrix = "rho"',
    ],
)
def test_correlation(load, table):
    model = load(f'{HEAD}level = 0.9{RANDOM}both = "x >= p*q"\n[parameters]\nrho = 0.5\n{table}')
    assert model.solve()["x"] == pytest.approx(stats.lognorm(0.2 * 3**0.5).ppf(0.9))


@pytest.mark.parametrize(
    ("key", "worst"), [("", 8), ("budget = 0.5", 2 * 2**0.5), ("radius = 1", 2 * 2 ** (2**0.5))]
)
def test_robust(load, key, worst):
    assert load(f"{HEAD}{key}{ROBUST}").solve().objective == pytest.approx(2 * worst**0.5)


def test_the_new_keys_are_still_free_as_names(load):
    names = "[parameters]\nbudget = 2\nradius = 3\nseed = 1"
    model = load(f'{HEAD}budget = 1\n{names}{ROBUST}joint = "x >= budget*radius*seed"')
    assert model.solve()["x"] == pytest.approx(6)
    assert model.solve(budget=3)["x"] == pytest.approx(9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"level = 0.9{RANDOM}joint = true", "constraints.joint: 'joint' is a top-level key"),
        (
            ROBUST.replace("[constraints]", "budget = 1\n[constraints]"),
            "robust.budget: 'budget' is a top-level key",
        ),
        (f'level = 0.9\njoint = "yes"{RANDOM}', "joint must be true or false"),
        (f"level = 0.9\nsamples = 1.5{RANDOM}", "samples must be a whole number"),
        (f"level = 0.9\nseed = -1{RANDOM}", "seed must be a whole number"),
        (f"budget = -1{ROBUST}", "budget must be finite and at least 0"),
        ('[robust]\na = "interval(0, 1)"', "robust.a: .*0 < lo <= hi"),
        ("[robust]\na = [1, 2]", r"robust.a: .*such as \"interval\(1, 2\)\""),
        ('[random]\na = "interval(1, 2)"', r"belongs under \[robust\]"),
        (f'{RANDOM}[correlation]\nvariables = ["p", "q"]\nmatrix = 2', "correlation.*positive semidefinite"),
        (f'{RANDOM}[correlation]\nvariables = ["p", "x"]\nmatrix = 0', "must list random variables"),
        (f'{RANDOM}[correlation]\nvariables = ["p", "q"]', "'matrix' is missing"),
    ],
)
def test_a_wrong_one(load, text, cause):
    with pytest.raises(ModelError, match=cause):
        load(HEAD + text)


def test_flags_replace_the_keys(tmp_path, capsys):
    def solved(text, *flags):
        (path := tmp_path / "model.toml").write_text(HEAD + text)
        assert main(["solve", str(path), "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    found = solved(f"level = 0.81{RANDOM}", "--joint", "--verify", "--draws", "2000")
    assert found["row_levels"] == pytest.approx({"one": 0.9, "other": 0.9}, abs=1e-4)
    assert found["verification"]["checks"]["joint level"]["met"]
    assert solved(f"level = 0.9\njoint = true{RANDOM}", "--no-joint")["objective"] == pytest.approx(
        2 * Q.ppf(0.9)
    )
    found = solved(f"budget = 1{ROBUST}", "--radius", "1", "--set", "a.hi=4")
    assert found["worst_cases"]["row"] == pytest.approx(
        {"a": 2 * 2 ** np.sqrt(0.5), "b[0]": 2 ** np.sqrt(0.5)}
    )
    assert main(["sweep", str(tmp_path / "model.toml"), "--vary", "budget=0,1,2"]) == 0
    assert "5.65685" in capsys.readouterr().out
    assert main(["check", str(tmp_path / "model.toml")]) == 0


def test_a_folder_tells_the_keys_apart(load, tmp_path):
    pytest.importorskip("pyarrow")
    load(f"{HEAD}{RANDOM}").sweep([0.8, 0.9], folder=tmp_path / "sweep")
    with pytest.raises(ModelError, match="another model"):
        load(f"{HEAD}joint = true{RANDOM}").sweep([0.8, 0.9], folder=tmp_path / "sweep")
    assert len(ucgp.open_sweep(tmp_path / "sweep")) == 2
