"""Rows that rise or fall with a variable only because of the variables' ranges."""

import mpmath
import numpy as np
import pytest

import ucgp
from ucgp import Model, ModelError, Parameter, Variable, random
from ucgp.uncertain import Linear, Lognormal, Normal

x, y = ucgp.variables("x y")
a, b = Linear(1, 3, name="a"), Linear(2, 8, name="b")  # 1.2 to 2.8 and 2.6 to 7.4, at 0.9
loss = Linear(0.1, 0.3, name="loss")


@pytest.mark.parametrize(
    ("factor", "worst"),
    [
        ((5 - a) ** 2, 3.8**2),
        ((1 - loss) * (9 - b), 0.88 * 6.4),
        ((1 - loss) * (4 - a) * b, 0.88 * 2.8 * 7.4),
        (a / (1 + a), 2.8 / 3.8),
        (a / (a + b), 2.8 / 5.4),
        (b + 1 / b, 7.4 + 1 / 7.4),
        (a * ucgp.exp(-a), 1.2 * np.exp(-1.2)),
        (1 / (1 + (1 - loss) * b), 1 / (1 + 0.72 * 2.6)),
        (ucgp.maximum(a, 2) + (5 - b / 2) * (1 - loss), 2.8 + 3.7 * 0.88),
        ((1 - loss) * (4 - a) * Lognormal(0, 0.2), 0.88 * 2.8 * 9 ** (0.2 * 3**0.5 / np.pi)),
        ((4 - random.Continuous("uniform", 1, 2)) ** 2, 2.8**2),
    ],
    ids=str,
)
def test_a_factor_is_taken_at_its_worst(factor, worst):
    solution = Model(maximize=x, constraints=[factor * x <= 1], level=0.9).solve()
    assert solution.status == "optimal" and solution.objective == pytest.approx(1 / worst, rel=1e-8)
    assert solution.verify(draws=20_000).met


@pytest.mark.parametrize(
    "rule",
    [
        (2 - a) ** 2 * x <= 1,
        (2.999 - a) ** 2 * x <= 1,
        (b - 4 * a) ** 2 * x <= 1,
        a / (4 + a**2) * x <= 1,
        (5 - a) ** 2 * x + a * y <= 1,
        (5 - a) ** 2 * ucgp.log(x) <= y - 1,
        (3 - Normal(1, 1, name="a")) ** 2 * x <= 1,
    ],
    ids=str,
)
def test_a_turn_within_the_range_is_refused(rule):
    with pytest.raises(ModelError, match=r"cannot be shown to rise or to fall with the uncertain [ab]\b"):
        Model(x, [rule], level=0.9).crisp()


@pytest.mark.parametrize(
    ("factor", "at_belief"),
    [
        ((1 - loss) * b, lambda t: (0.7 + 0.2 * t) * (2 + 6 * t)),
        ((5 - a) ** 2, lambda t: (2 + 2 * t) ** 2),
        (a / (a + b), lambda t: (1 + 2 * t) / (9 - 4 * t)),
    ],
)
def test_objectives(factor, at_belief):
    mean = float(mpmath.quad(at_belief, [0, 1]))
    assert Model(factor * x + 1 / x).solve().objective == pytest.approx(2 * mean**0.5, rel=1e-8)
    quantile = Model(factor * x + 1 / x, objective_level=0.8).solve()
    assert quantile.objective == pytest.approx(2 * at_belief(0.8) ** 0.5, rel=1e-8)


def test_each_element_has_its_own_direction():
    w = Variable("w", 2)
    solution = Model(maximize=w.prod(), constraints=[(np.array([5, 0.5]) - a) ** 2 * w <= 1]).solve(0.9)
    assert solution[w] == pytest.approx([3.8**-2, 2.3**-2])


def test_other_numbers_are_judged_anew():
    turn = Parameter("turn", 5.0)
    model = Model(maximize=x, constraints=[(turn - a) ** 2 * x <= 1], level=0.9)
    assert model.solve().sensitivities["turn"] == pytest.approx(-2 * 5 / 3.8)
    assert model.solve(turn=0.5).objective == pytest.approx(2.3**-2)
    table = model.sweep(turn=[5, 4, 2, 0.5])
    assert table.objective == pytest.approx([3.8**-2, 2.8**-2, np.nan, 2.3**-2], nan_ok=True)
    with pytest.raises(ModelError, match="rise or to fall"):
        model.solve(parameters={"a.b": 6})
