"""Quantiles and expected values, read off the crisp program."""

import mpmath
import numpy as np
import pytest

import ucgp
from tests.model.helpers import coefficient, rows_of
from ucgp import Model, ModelError, Parameter, Variable, chance
from ucgp.uncertain import Empirical, Linear, Lognormal, Normal, Trapezoidal, Triangular, Zigzag

x, y = ucgp.variables("x y")
a, b = Linear(1, 3, name="a"), Linear(2, 8, name="b")  # 1.2 to 2.8 and 2.6 to 7.4, at 0.9
tax = Parameter("tax", 0.25)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (a * x <= 1, 2.8),
        (x / a <= 1, 1 / 1.2),
        (x <= a, 1 / 1.2),
        (a * x >= b, 7.4 / 1.2),
        (b * x - a * x <= 1, 7.4 - 1.2),
        (a**2 * b**-0.5 * x <= 1, 2.8**2 / 2.6**0.5),
        ((1 - tax) * a * x <= 1, 0.75 * 2.8),
        (a**-tax * x <= 1, 1.2**-0.25),
        (x / (1 + a) ** 30 <= 1, 2.2**-30),
        (ucgp.exp(a - b) * x <= 1, np.exp(2.8 - 2.6)),
        (ucgp.maximum(a, b / 3) * x <= 1, 2.8),
        (a * 3 - a * x >= b / 4, 1.2 / (3.6 - 1.85)),
        (a * b * x <= a, 7.4),
        (Linear(-3, -1) * b * x <= -1, 1 / (1.2 * 2.6)),
        (Normal(-5, 9) * b * x <= 1, 7.4 * Normal(-5, 9).inverse(0.9)),
        (Linear(-20, 1) * b * x <= -1, 1 / (1.1 * 2.6)),
    ],
    ids=str,
)
def test_each_variable_is_taken_on_its_worse_side(rule, expected):
    assert coefficient(Model(x, [rule], level=0.9)) == pytest.approx(expected, rel=1e-13)


def test_the_direction_belongs_to_the_row_and_the_level_too():
    w, c = Variable("w", 2), Linear([1, 11], [3, 13])
    rules = {
        "up": c * w <= 1,
        "down": chance(w <= c, [0.75, 0.6]),
        "mixed": np.array([1, -1]) * (a * w - 1) <= 0,
    }
    model = Model(w.sum(), rules, level=0.9)
    assert model.crisp().coefficients[2:] == pytest.approx([2.8, 12.8, 1 / 1.5, 1 / 11.8, 2.8, 1 / 1.2])
    assert model.crisp(0.5, levels={"up": 0.25}).coefficients[2:5] == pytest.approx([1.5, 11.5, 1 / 1.5])
    assert list(model.crisp().row_names)[:4] == ["objective", "up[0]", "up[1]", "down[0]"]


def test_a_root_of_uncertain_terms_is_made_crisp_inside():
    rows = rows_of(Model(x, [ucgp.sqrt(a * x + y / b) <= 4], level=0.9).crisp())
    assert sorted(rows[2].values()) == pytest.approx([1 / 2.6, 2.8])


@pytest.mark.parametrize(
    "rule",
    [
        a * x + y / a <= 4,
        a * x - a * y + x * y <= 2,
        ucgp.sqrt(a + x) + y / a <= 4,
        Linear(-1, 3, name="a") ** 2 * x <= 1,
        x / Linear(-1, 3, name="a") <= 1,
        x / Normal(1, 2, name="a") <= 1,
        a * ucgp.log(x) <= y - 1,
        x**a + y <= 2,
        a * x == 2,
    ],
    ids=str,
)
def test_rows_with_no_direction_are_refused(rule):
    with pytest.raises(ModelError, match=r"constraint limit .*\ba\b"):
        Model(x, {"limit": rule}, level=0.9).crisp()


@pytest.mark.parametrize("level", [0, 1, -0.1, 90, np.nan, "high"])
def test_levels_lie_between_zero_and_one(level):
    model = Model(x, [a * x >= 1], level=0.5)
    for wrong in (
        lambda: Model(x, level=level),
        lambda: Model(x, objective_level=level),
        lambda: chance(a * x <= 1, level),
        lambda: model.crisp(level),
        lambda: model.crisp(levels={"c1": level}),
    ):
        with pytest.raises(ModelError, match="level"):
            wrong()


def test_there_is_no_default_level():
    with pytest.raises(ModelError, match=r"volume .* no level"):
        Model(x, {"volume": x >= a}).crisp()


def mean_of(factor):
    return rows_of(Model(factor * x + 1 / x).crisp())[0][(("x", 1),)]


def integral(function, *kinks):
    return float(mpmath.quad(lambda t: function(min(max(float(t), 1e-16), 1 - 1e-16)), [0, *kinks, 1]))


def test_expected_values_of_products_quotients_and_powers():
    z, t = Zigzag(1, 2, 6), Triangular(1, 2, 5)
    p, e = Trapezoidal(1, 2, 4, 8), Empirical([(1, 0.1), (2, 0.7), (9, 1)])
    angle = 0.9 * np.sqrt(3)
    for factor, expected in [
        (a * b, 11),
        (1 / a, np.log(3) / 2),
        (a / b, integral(lambda s: (1 + 2 * s) / (8 - 6 * s))),
        (a + b / 2 + 1, 5.5),
        (z**2, 59 / 6),
        (t / p, integral(lambda s: t.inverse(s) / p.inverse(1 - s), 0.25, 4 / 9, 8 / 9)),
        (e**1.5 * z, integral(lambda s: e.inverse(s) ** 1.5 * z.inverse(s), 0.1, 0.5, 0.7)),
        ((1 + a) ** -2.5, (2**-1.5 - 4**-1.5) / 3),
        (ucgp.exp(a), (np.e**3 - np.e) / 2),
        (Linear(0, 1) ** -0.99, 100),
        (1 / Linear(1e-9, 1), np.log(1e9) / (1 - 1e-9)),
        (1 / Triangular(0, 1, 2), 2 * np.log(2)),
        (Normal(10, 1) * Normal(20, 3), 203),
        (Lognormal(0.5, 0.3) ** 3, np.exp(1.5) * angle / np.sin(angle)),
        (Lognormal(0, 2) ** 0.9, 2 * angle / np.sin(2 * angle)),
        ((Triangular([1, 0], [2, 3], [5, 3]) ** 2).sum(), 47 / 6 + 4.5),
    ]:
        assert mean_of(factor) == pytest.approx(expected, rel=1e-10), factor


@pytest.mark.parametrize(
    "factor",
    [
        Lognormal(0, 2, name="k"),
        Lognormal(0, np.pi / np.sqrt(3), name="k"),
        Lognormal(0, 1, name="k") ** 2,
        Lognormal(0, 1, name="k") / Lognormal(0, 1),
        1 / Linear(0, 1, name="k"),
        Triangular(0, 1, 2, name="k") ** -2,
        1 / Normal(100, 1, name="k"),
    ],
    ids=str,
)
def test_infinite_expected_values_are_refused(factor):
    with pytest.raises(ModelError, match=r"expected value of k.* infinite"):
        mean_of(factor)


def test_objectives_with_no_closed_expected_value_are_refused():
    for objective in (a * x + y / a, ucgp.sqrt(a * x + y), ucgp.maximum(a, 2) * x):
        with pytest.raises(ModelError, match="the objective"):
            Model(objective).crisp()


def test_a_linear_variable_of_either_sign_needs_no_direction():
    rows = rows_of(Model(a * x**2 - a * x + 5 * x).crisp())
    assert rows[0] == {(("x", 2),): 2, (("x", 1),): 3}


def test_quantile_objectives_take_the_worse_side():
    assert coefficient(Model(a * x / b, objective_level=0.9), 0) == pytest.approx(2.8 / 2.6)
    best = Model(maximize=a * x / b, objective_level="level")
    assert 1 / coefficient(best, 0, level=0.9) == pytest.approx(1.2 / 7.4)


def test_a_row_of_numbers_that_only_just_holds_stays_true():
    x, a, b = ucgp.Variable("x"), ucgp.Parameter("a", 2.0), ucgp.Parameter("b", 3.0)
    for rows in ([a * b <= 6], [a * b >= 6], [a * b == 6], [a * b <= 6, a + b >= 5]):
        assert ucgp.Solver(ucgp.Model(x + 9 / x, rows).crisp()).solve().objective == pytest.approx(6)
