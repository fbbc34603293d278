"""Rows that only seem to hold where a divisor is zero, which is where a goal program starts."""

import pytest

import ucgp


@pytest.mark.parametrize("lower", [None, 0])
def test_a_constraint_with_a_divisor_on_its_large_side(lower):
    x = ucgp.Variable("x", lower=lower, upper=10)
    plan = ucgp.Model(goals=[ucgp.Goal(x >= 4)], constraints=[x <= 2 / x**2]).solve()
    assert plan.status == "optimal" and plan[x] == pytest.approx(2 ** (1 / 3))


def test_a_goal_with_a_divisor_on_its_large_side_is_met_by_a_positive_design():
    x = ucgp.Variable("x")
    plan = ucgp.Model(goals=[ucgp.Goal(1 / x >= 0.5)]).solve()
    assert plan.status == "optimal" and 0 < plan[x] <= 2
