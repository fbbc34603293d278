"""What people bring from Python, GPkit and CVXPY is either taken or answered with what to write."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import ucgp

x, y = ucgp.variables("x y")
price = ucgp.Parameter("p", 2.0)
need = ucgp.uncertain.Linear(1, 2, name="need")
MODEL = ucgp.Model(price * x + y, {"area": x * y >= need}, level=0.9)


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: min(x, y), "ucgp.minimum"),
        (lambda: math.sqrt(x), "ucgp.sqrt"),
        (lambda: float(x * y), r"solution\[...\]"),
        (lambda: x ^ 2, r"x\*\*2"),
        (lambda: 2 ^ x, r"x\*\*2"),
        (lambda: np.sin(x), "NumPy's sin takes no expressions"),
        (lambda: np.median(x), "NumPy's median takes no expressions"),
        (lambda: ucgp.Variable("rho", 1.23, "kg/m^3"), "a fixed value is a Parameter"),
        (lambda: ucgp.Variable("S", "m^2"), "units go in units="),
        (lambda: MODEL.solve(levl=0.5), "did you mean 'level'"),
        (lambda: MODEL.solve(solver="ecos"), "did you mean 'method'"),
        (lambda: MODEL.solve(verbose=True), "did you mean 'log'"),
        (lambda: MODEL.solve(P=3), "did you mean 'p'"),
        (lambda: MODEL.solve(level=[0.5, 0.9]), r"sweep\(level=...\) takes many"),
        (lambda: MODEL.sweep(levl=[0.5, 0.9]), "did you mean 'level'"),
        (lambda: MODEL.sweep(p=[1, 2], thread=1), "did you mean 'threads'"),
        (lambda: MODEL.solve().sensitivities["need.c"], "did you mean 'need."),
        (lambda: ucgp.Model(y, [need * x + 1 / (need * x) <= y], level=0.9).solve(), "of their own"),
    ],
)
def test_a_mistake_is_told_what_to_write(mistake, advice):
    with pytest.raises(ucgp.ModelError, match=advice):
        mistake()


def test_a_sensitivity_is_found_by_the_parameter_itself():
    shares = pickle.loads(pickle.dumps(MODEL.solve().sensitivities))
    assert shares[price] == shares["p"] == pytest.approx(0.5)


def test_a_pandas_column_stands_on_either_side():
    column = pytest.importorskip("pandas").Series([1.0, 2, 3], index=list("abc"))
    w = ucgp.Variable("w", 3)
    model = ucgp.Model((column * w + column / w + column).sum(), [column <= w, w + column <= 9])
    assert model.solve().objective == pytest.approx(14 + 3 + 6)


def test_another_tool_s_variable_is_named_as_such():
    with pytest.raises(ucgp.ModelError, match="from_cvxpy converts"):
        x + pytest.importorskip("cvxpy").Variable(pos=True)


def test_a_goal_program_s_sensitivity_is_found_by_the_parameter_itself():
    model = ucgp.Model(goals=[ucgp.Goal(price * x <= 1), ucgp.Goal(x >= 3, priority=2)])
    assert model.solve().sensitivities[price] == pytest.approx([0, 1 / 2.0**2])


def test_units_and_masks_are_refused_and_not_dropped():
    km = pytest.importorskip("pint").UnitRegistry().km
    x, span = ucgp.Variable("x"), ucgp.Parameter("span", 5.0)
    for call in (
        lambda: ucgp.Model(x, [x >= span]).solve(span=3 * km),
        lambda: ucgp.Variable("x", upper=2 * km),
        lambda: ucgp.load(Path(__file__).parents[2] / "examples/box.toml", parameters={"lid": 3 * km}),
    ):
        with pytest.raises(ucgp.ModelError, match="has units"):
            call()
    with pytest.raises(ucgp.ModelError, match="masked"):
        ucgp.Parameter("span", np.ma.array([1, 9], mask=[False, True]))
