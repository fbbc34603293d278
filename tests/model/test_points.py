"""The vectorised map from inputs to coefficients, against compiling each point."""

import numpy as np
import pytest

import ucgp
from ucgp import Model, Parameter
from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import FITTING, MISFIT, VALUELESS, classify
from ucgp.uncertain import Linear, Normal, Triangular

x, y = ucgp.variables("x y")


def fits_of(model, count, **inputs):
    """How each point stands to the pattern of the model's own values."""
    tape = model._patterns.at({}).context.tape
    return classify(Points(tape, model._settings.at_points(**inputs), count))[0].tolist()


@pytest.mark.parametrize("count", [7, 300, 9000])
def test_many_points_agree_with_single_ones(count):
    lid, w = Parameter("lid", 9), Parameter("w", [1, 2])
    a, b = Triangular(5, 8, lid + 1, name="a"), Linear(2, 5, name="b")
    model = Model(
        objectives={"cost": a * b * x + w.sum() * y, "size": lid / (x * y)},
        weights={"cost": 1, "size": 2},
        constraints={"one": a * x + ucgp.sqrt(lid + 1) * y + w[0] <= 10 * b, "two": x * y >= b},
        level=0.9,
    )
    rng = np.random.default_rng(count)
    level, own, weight = rng.uniform(0.05, 0.95, (3, count))
    values = {"lid": rng.uniform(8, 12, count), "w": rng.uniform(1, 2, (count, 2)), "b.a": np.array([1.5])}
    inputs = {"level": level, "levels": {"two": own}, "weights": {"size": weight}, "parameters": values}
    assert fits_of(model, count, **inputs) == [FITTING] * count
    compiled = model._patterns.at({})
    coefficients = compiled.evaluate(compiled.division.coefficients, model._settings.at_points(**inputs))
    for i in (0, count // 2, count - 1):
        one = {name: rows[i % len(rows)] for name, rows in values.items()}
        program = model.crisp(level[i], {"size": weight[i]}, levels={"two": own[i]}, parameters=one)
        assert coefficients[:, i] == pytest.approx(program.coefficients, rel=1e-12)


def test_wrong_points_are_marked_and_do_not_stop_the_rest():
    model = Model(x, [x >= Linear(1, 3, name="a") / Parameter("p", 1)], level=0.5)
    level = np.array([0.5, 1, np.nan, 0.5, 0.5, 0.5, 0.9])
    values = {"a.b": np.array([3, 3, 3, 0.5, 3, 3, 4]), "p": np.array([1, 1, 1, 1, 0, np.nan, 2])}
    assert fits_of(model, 7, level=level, parameters=values) == [FITTING] + [VALUELESS] * 5 + [FITTING]


def test_only_a_change_of_pattern_needs_compiling_again():
    p = Parameter("p", 1)
    for rule, fits in [
        (p * x + y <= 1, [False, False, True, True]),
        (x + p <= 2, [True, True, True, False]),
        (x**p <= 2, [False, False, True, False]),
        (1 + p * x * y <= x + y, [False, False, True, True]),
        (y + p * Linear(1, 2) * x <= x**2 + 1, [False, False, True, True]),
    ]:
        found = fits_of(Model(x, [rule], level=0.9), 4, parameters={"p": np.array([-1.0, 0, 1, 3])})
        assert found == [FITTING if fit else MISFIT for fit in fits], rule
    crossing = Model(x, [y + Normal(1, 2) * x <= 2], level=0.9)
    assert fits_of(crossing, 2, level=np.array([0.1, 0.5])) == [MISFIT, FITTING]
