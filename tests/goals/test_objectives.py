"""The optimiser of goals on true objectives."""

import numpy as np
import pytest
from scipy.optimize import minimize

import ucgp
from ucgp.goals.objectives import CompiledObjectives, minimise_from
from ucgp.solving.patterns import Patterns


def from_start(model, start, **parameters):
    patterns = Patterns(model._patterns.problem, CompiledObjectives)
    return minimise_from(patterns, model._given(None, None, None, None, parameters), np.array(start, float))


@pytest.mark.parametrize("start", [[0, 0], [1, 1], [40, 0.01]])
def test_a_negative_minimum_on_a_curved_row_has_its_multiplier(start):
    x, y = ucgp.variables("x y", lower=0)
    room = ucgp.Parameter("room", 2.0)
    found = from_start(ucgp.Model(-x - y, [x**2 + y**2 <= room], variables=[x, y]), start, room=8)
    assert (found.status, found.convex) == ("optimal", True)
    np.testing.assert_allclose(
        [*found.x, *found.objectives, *found.multipliers[0]], [2, 2, -4, 0.25], rtol=1e-6
    )


def test_a_minimum_that_is_not_convex_is_the_one_by_the_start():
    x = ucgp.Variable("x", lower=0)
    model = ucgp.Model((x - 1) ** 2 * (x - 4) ** 2 - 3)
    for start, best in ((0.8, 1), (4.5, 4)):
        found = from_start(model, [start])
        assert (found.status, found.convex) == ("locally_optimal", False)
        np.testing.assert_allclose([*found.x, *found.objectives], [best, -3], rtol=1e-6)


def test_variables_may_be_negative():
    x, y = ucgp.variables("x y", lower=0)
    model = ucgp.Model((x + 3) ** 2 + (y + 1) ** 2 + ucgp.exp(y), [x + y >= -3.5], variables=[x, y])
    for block in model._patterns.problem.decisions:
        block.lower = np.array([-np.inf])
    truth = minimize(
        lambda v: (v[0] + 3) ** 2 + (v[1] + 1) ** 2 + np.exp(v[1]),
        [0, 0],
        constraints={"type": "ineq", "fun": lambda v: v[0] + v[1] + 3.5},
        tol=1e-14,
    )
    found = from_start(model, [1, 1])
    assert found.status == "optimal"
    np.testing.assert_allclose(found.x, truth.x, rtol=1e-5)


@pytest.mark.parametrize("power", [1, 2])
def test_an_endless_descent_is_unbounded(power):
    x, y = ucgp.variables("x y", lower=0)
    assert from_start(ucgp.Model(y - x**power, [y >= 1]), [1, 1]).status == "unbounded"


def test_constraints_that_cannot_hold_give_no_design():
    x, y = ucgp.variables("x y", lower=0)
    found = from_start(ucgp.Model(x, [x**2 + y**2 <= 1, x + y >= 2]), [1, 1])
    assert found.status == "infeasible"
    assert np.isnan(found.x).all()
