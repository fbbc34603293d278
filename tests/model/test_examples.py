import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

import ucgp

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


def least_drag(dense, thin):
    """With every row but the stall tight, by SciPy over the aspect ratio, the area and the speed."""

    def weight(aspect, area):
        spar = 8.71e-5 * 3.8 * aspect**1.5 * (4940 * area) ** 0.5 / 0.12
        return (spar / 2 + (spar**2 / 4 + 4940 + 45.24 * area) ** 0.5) ** 2

    def drag(aspect, area, speed):
        friction = 0.074 / (thin / 1.78e-5 * speed * (area / aspect) ** 0.5) ** 0.2
        lift = 2 * weight(aspect, area) / (thin * area * speed**2)
        polar = 0.031 / area + 1.2 * 2.05 * friction + lift**2 / (np.pi * aspect * 0.95)
        return dense / 2 * area * polar * speed**2

    stall = {"type": "ineq", "fun": lambda v: thin / 2 * v[1] * 1.5 * 22**2 / weight(*v[:2]) - 1}
    return np.exp(minimize(lambda v: np.log(drag(*v)), [8, 20, 40], constraints=stall, tol=1e-13).fun)


@pytest.mark.parametrize(("level", "dense", "thin"), [(0.5, 1.23, 1.23), (0.9, 1.31, 1.15)])
def test_the_wing_takes_the_density_high_for_drag_and_low_for_lift(level, dense, thin):
    solution = ucgp.load(EXAMPLES / "wing.toml").solve(level)
    assert solution.objective == pytest.approx(least_drag(dense, thin), rel=1e-6)


def test_a_random_density_meets_all_the_wing_s_rows_only_between_its_quantiles(tmp_path):
    text = (EXAMPLES / "wing.toml").read_text().replace("[uncertain]", "[random]")
    (tmp_path / "wing.toml").write_text(text.replace("linear(1.13, 1.33)", "normal(1.23, 0.05)"))
    solution = ucgp.load(tmp_path / "wing.toml").solve()
    assert solution.objective == pytest.approx(least_drag(*norm(1.23, 0.05).ppf([0.9, 0.1])), rel=1e-6)
    joint = solution.verify(draws=50_000).joint
    assert joint.low < 0.8 < joint.high
