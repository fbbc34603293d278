"""--fix, --free, a swept variable, `ucgp evaluate`, and the remedies in a report."""

import json
from pathlib import Path

import pytest

PLOT = """
variables = ["x", "y"]
minimize = "x + y + k + 4/k"
[bounds]
y = [0.1, "depth"]
[parameters]
k = 1
need = 9
depth = 10
[constraints]
area = "x*y >= need"
"""


@pytest.fixture
def answer(ucgp_command):
    Path("plot.toml").write_text(PLOT)

    def run(line, code=0):
        ended = ucgp_command(f"{line} --json")
        assert ended.code == code, ended.err
        return ended.err if code == 2 else json.loads(ended.out)

    return run


def test_a_variable_is_held_and_a_parameter_freed(answer):
    assert answer("solve plot.toml --fix x=1")["x"] == pytest.approx({"x": 1, "y": 9})
    assert answer("solve plot.toml --fix x=9/2 --free k")["objective"] == pytest.approx(10.5)
    assert answer("solve plot.toml --free k=:1.6 --free depth=1:2")["objective"] == pytest.approx(10.6)
    assert "hold a variable with --fix" in answer("solve plot.toml --set x=1", 2)
    assert "k is a parameter" in answer("solve plot.toml --fix k=1", 2)
    assert "NAME=LOWER:UPPER" in answer("solve plot.toml --free k=3", 2)


def test_a_variable_is_swept(answer, ucgp_command):
    Path("cases.csv").write_text("fix.x\n1\n3\n4.5\n")
    for flags in ("--vary x=1,3,4.5", "--vary fix.x=1,3,4.5", "--fix x=1 --cases cases.csv"):
        header, *rows = (
            line.split(",") for line in ucgp_command(f"sweep plot.toml {flags} --out -").out.split()
        )
        assert [float(row[header.index("objective")]) for row in rows] == pytest.approx([15, 11, 11.5])


def test_an_infeasible_what_if_has_remedies(answer, ucgp_command):
    right = {"need": 5, "fix.x": 0.9, "depth": 18}
    assert answer("solve plot.toml --fix x=0.5", 1)["remedies"] == pytest.approx(right, rel=1e-5)
    assert "need: 9 -> 4.9999" in ucgp_command("solve plot.toml --fix x=0.5").out


def test_a_design_is_judged(answer):
    judged = answer("evaluate plot.toml --at x=2 --at y=3", 1)
    assert (judged["objective"], judged["violations"]) == (10, {"area": pytest.approx(1 / 3)})
    answer("solve plot.toml --out best.json")
    assert answer("evaluate plot.toml --design best.json --at x=4 --verify")["objective"] == pytest.approx(12)
    assert "no value for y" in answer("evaluate plot.toml --at x=2", 2)
