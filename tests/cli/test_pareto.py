import json
from pathlib import Path

import numpy as np
import pytest

from ucgp.files.tables import read_table

# The tank's cost is least where its radius cubed is wall * volume / (2 pi * end).
CHEAPEST_RADIUS = (3 * 58 / (6.2832 * 17 / 3)) ** (1 / 3)


def test_a_front_goes_to_a_table_and_a_picture(ucgp_command):
    pytest.importorskip("matplotlib")
    assert (
        ucgp_command("pareto tank.toml --points 30 --out front.csv --plot front.svg --show height").code == 0
    )
    radius = read_table("front.csv").numbers("radius")
    assert (len(radius), radius[0], radius[-1]) == (30, pytest.approx(CHEAPEST_RADIUS), pytest.approx(1))
    assert "<svg" in Path("front.svg").read_text()


def test_the_payoff_table_heeds_a_limit(ucgp_command):
    assert ucgp_command("pareto tank.toml --payoff --limit land=20 --out payoff.csv").code == 0
    table = read_table("payoff.csv")
    assert table.texts("minimised") == ["cost", "land"]
    np.testing.assert_allclose(table.numbers("land"), [20, 4 * 3.1416], rtol=1e-7)


def test_priorities_give_one_design(ucgp_command):
    found = json.loads(ucgp_command("pareto tank.toml --priorities land,cost --level 0.5 --json").out)
    assert found["x"] == pytest.approx({"radius": 1, "height": 50 / 3.1416})
    assert "priorities: cost, land" in ucgp_command("pareto tank.toml --priorities cost,land").out


@pytest.mark.parametrize("mode", ["", "--payoff", "--priorities cost"])
def test_an_impossible_limit_exits_1(ucgp_command, mode):
    done = ucgp_command(f"pareto tank.toml --limit land=1 {mode}")
    assert (done.code, "infeasible" in done.out) == (1, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("box.toml", "several objectives"),
        ("tank.toml --points 1", "from 2 to"),
        ("tank.toml --limit lands=3", "did you mean 'land'"),
        ("tank.toml --weights cost=1", "weights belong"),
        ("tank.toml --payoff --plot p.png", "draws a front"),
        ("tank.toml --json", "--priorities"),
        ("tank.toml --priorities cost --out a.csv", "--json"),
    ],
)
def test_a_wrong_call_exits_2(ucgp_command, options, message):
    done = ucgp_command(f"pareto {options}")
    assert (done.code, done.out) == (2, "")
    assert message in done.err
