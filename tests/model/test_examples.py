import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def printed_by(name, capsys):
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    return [line.split() for line in capsys.readouterr().out.splitlines()]


def test_the_box_has_its_closed_form(capsys):
    lines = printed_by("box.py", capsys)
    cost = 3 * (23 / 3 * 11 * 9 * 4.7**2) ** (1 / 3)
    assert lines[1] == ["status:", "optimal"] and float(lines[2][1]) == pytest.approx(cost)


def test_pricing_prints_the_published_model_s_optima(capsys):
    table = [line[:3] for line in printed_by("pricing.py", capsys)]
    assert ["0.25", "7094.56", "31.82"] in table and ["0.75", "6321.83", "35.44"] in table
