import json
from pathlib import Path


def test_a_geometric_program(ucgp_command):
    found = json.loads(ucgp_command("check box.toml --json --level 0.5").out)
    assert "volume: 3.5*" in found.pop("crisp_equivalent")
    assert found == {
        "kind": "geometric",
        "signomial_rows": [],
        "variables": 3,
        "constraints": 2,
        "equalities": 0,
        "terms": 5,
        "degree_of_difficulty": 1,
    }


def test_the_dual_is_shown_on_request(ucgp_command):
    plain, with_dual = ucgp_command("check box.toml"), ucgp_command("check box.toml --dual")
    assert plain.code == 0 and "degree of difficulty  1" in plain.out and "normality" not in plain.out
    assert with_dual.out.startswith(plain.out) and "normality: d1 + d2 + d3 = 1" in with_dual.out


def test_the_rows_that_make_a_program_signomial_are_named(ucgp_command):
    rules = '{ fine = "x <= 9", cover = "x + y >= 2", circle = "x^2 + y^2 == 25" }'
    Path("sp.toml").write_text(f'variables = ["x", "y"]\nminimize = "x*y"\nconstraints = {rules}')
    found = json.loads(ucgp_command("check sp.toml --json").out)
    assert (found["kind"], found["signomial_rows"]) == ("signomial", ["cover", "circle"])
    assert ucgp_command("check sp.toml --dual").code == 2


def test_a_name_cannot_recolour_the_terminal(ucgp_command):
    Path("m.toml").write_text('variables = ["x"]\n[constraints]\n"a\\u001b[31mb" = "x + 1/x <= 3"')
    out = ucgp_command("check m.toml").out
    assert "[31mb" in out and "\x1b" not in out
