"""[domains], and the flags of a tree search."""

import json
from pathlib import Path

import pytest

import ucgp
from ucgp.cli import main

PIPES = Path(__file__).parents[2] / "examples" / "pipes.toml"


def loaded(folder, domain, more=""):
    path = folder / "model.toml"
    path.write_text(f'variables = ["x"]\nminimize = "(x - 1.7)^2"\n[domains]\nx = {domain}\n{more}')
    return ucgp.load(path)


@pytest.mark.parametrize(
    ("domain", "best"),
    [
        ('"integer"', 2),
        ('"Binary"', 1),
        ('"real"', 1.7),
        ('[3, "1/2", -1]', 0.5),
        ("{ step = 0.3 }", 1.8),
        ('{ step = "2*half" }', 2),
        ('"gauges"', 1.25),
        ('{ table = "stock.csv", column = "bore" }', 1.6),
    ],
)
def test_each_way_to_write_a_domain(tmp_path, domain, best):
    (tmp_path / "stock.csv").write_text("bore\n1\n1.6\n2.5\n")
    solution = loaded(tmp_path, domain, "[constants]\nhalf = 0.5\ngauges = [1.25, 4]").solve()
    assert solution.status == "optimal" and solution["x"] == pytest.approx(best)


@pytest.mark.parametrize(
    ("domain", "more", "complaint"),
    [
        ("[]", "", "domains.x: the catalogue of x is empty"),
        ('"integr"', "", "did you mean 'integer'"),
        ("3", "", "the domain of x must be"),
        ("{ stepp = 1 }", "", "did you mean 'step'"),
        ("{ step = 0 }", "", "the step of x must be a positive number"),
        ("[[1, 2], [3, 4]]", "", "flat list"),
        ('["p"]', "[parameters]\np = 1", "no variable or parameter"),
        ('"integer"', "[bounds]\nx = [1.2, 1.8]", "x has no value of its domain"),
        ('"integer"', 'y = "integer"', "y"),
    ],
)
def test_wrong_domains(tmp_path, domain, more, complaint):
    with pytest.raises(ucgp.ModelError, match=complaint):
        loaded(tmp_path, domain, more)


def test_the_command_shows_the_bound_and_the_search(capsys, tmp_path):
    assert main(["solve", str(PIPES), "--prove", "--gap", "1e-3", "--log", "--json"]) == 0
    out, log = capsys.readouterr()
    answer = json.loads(out)
    assert answer["x"] == {"count": 2, "bore": 0.315} and answer["gap"] <= 1e-3
    assert answer["bound"] <= answer["objective"] and "incumbent" in log

    saved = str(tmp_path / "pipes.npz")
    assert main(["check", str(PIPES), "--save", saved]) == 0
    assert capsys.readouterr().out.split()[:6] == ["kind", "geometric", "variables", "2", "discrete", "2"]
    assert main(["solve", saved, "--node-limit", "1000"]) == 0
    assert "objective: 39.35866\nbound: 39.358" in capsys.readouterr().out
