import json
from pathlib import Path

import pytest

import ucgp

TWO = 'variables = ["x"]\nobjectives = { a = "x", b = "1/x" }\nweights = { a = 1, b = 1 }'


def box_cost(volume=4.7, lid=9):
    return 3 * (23 / 3 * 11 * lid * volume**2) ** (1 / 3)


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_table(ucgp_command):
    done = ucgp_command("solve shiraz.toml")
    assert (done.code, done.err) == (0, "")
    assert all(word in done.out for word in ("optimal", "86.373", "x3", "1.8894", "limit"))


def test_json_is_the_solutions_dictionary(ucgp_command):
    printed = strict_json(ucgp_command("solve box.toml --json").out)
    solution = ucgp.load("box.toml").solve().to_dict()
    assert printed.keys() == solution.keys() and printed["x"] == solution["x"]


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ("", box_cost()),
        ("--level 0.5", box_cost(volume=3.5)),
        ("--set lid=1 --set lid=24/3", box_cost(lid=8)),
        ("--set need.b=7 --set need.a=lid-7", box_cost(volume=6.5)),
        ("--method cutting-plane --tolerance 1e-9 --time-limit 60", box_cost()),
    ],
)
def test_options(ucgp_command, options, cost):
    printed = strict_json(ucgp_command(f"solve box.toml --json {options}").out)
    assert printed["status"] == "optimal" and printed["objective"] == pytest.approx(cost, rel=1e-7)


def test_weights(ucgp_command):
    Path("two.toml").write_text(TWO)
    printed = strict_json(ucgp_command("solve two.toml --weights a=0.2,b=0.8 --json").out)
    assert printed["objectives"] == pytest.approx({"a": 2, "b": 0.5}, rel=1e-6)


def test_the_log_stays_out_of_the_json(ucgp_command):
    done = ucgp_command("solve box.toml --json --log")
    assert strict_json(done.out)["status"] == "optimal" and done.err


@pytest.mark.parametrize(
    ("line", "status"),
    [("stock.toml --set store=1", "infeasible"), ("stock.toml --max-iterations 1 --method kelley", "limit")],
)
def test_no_solution_exits_1(ucgp_command, line, status):
    done = ucgp_command(f"solve {line} --json")
    assert done.code == 1 and strict_json(done.out)["status"] == status
    assert status in ucgp_command(f"solve {line}").out


def test_a_saved_program(ucgp_command):
    assert ucgp_command("check box.toml --level 0.5 --save box.npz").code == 0
    printed = strict_json(ucgp_command("solve box.npz --json").out)
    assert printed["objective"] == pytest.approx(box_cost(volume=3.5), rel=1e-7)
    assert printed["x"]["x"] * printed["x"]["y"] * printed["x"]["z"] == pytest.approx(3.5, rel=1e-7)
    assert f"{box_cost(volume=3.5):.4f}"[:-1] in ucgp_command("solve box.npz").out
    assert printed["tight"] == ["volume"] and "0.6667" in ucgp_command("solve box.npz").out
    assert "--level needs a model" in ucgp_command("solve box.npz --level 0.9").err


def test_a_saved_program_without_a_solution(ucgp_command):
    ucgp.Program([1, 2], [[1], [-1]], [1, 1], upper=[1]).save("p.npz")
    done = ucgp_command("solve p.npz --json")
    conflict = strict_json(done.out)["conflict"]
    assert (done.code, conflict["constraints"], conflict["bounds"]) == (1, ["row 1"], ["x[0] <= 1"])
    ucgp.Program([1], [[1]], [1]).save("p.npz")
    assert "x[0] to zero" in ucgp_command("solve p.npz").out


def test_verify(ucgp_command):
    Path("r.toml").write_text(
        'variables = ["x"]\nminimize = "x"\nlevel = 0.9\n'
        'random = { need = "normal(3, 1)" }\nconstraints = { enough = "x >= need" }'
    )
    printed = strict_json(ucgp_command("solve r.toml --verify --draws 5000 --seed 3 --json").out)
    want = ucgp.load("r.toml").solve().verify(5000, 3)
    assert printed["verification"] == want.to_dict()
    assert str(want) in ucgp_command("solve r.toml --verify --draws 5000 --seed 3").out
    assert ucgp_command("solve stock.toml --set store=1 --verify").code == 1
    assert "needs --verify" in ucgp_command("solve r.toml --draws 9").err
