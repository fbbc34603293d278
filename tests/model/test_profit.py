"""Revenue less costs, beside rows that are not geometric."""

import pytest

import ucgp
from ucgp import Model

x, y = ucgp.variables("x y")
PROFIT = 4 * x**0.5 - x - y - 1 / y  # 2 at its best, where x = 4 and y = 1
a, b = ucgp.random.Gamma(2, 1, name="a"), ucgp.random.Gamma(3, 0.5, name="b")


@pytest.mark.parametrize("row", [x + y >= 1, ucgp.chance(a * x + b * y <= 99, 0.9), ucgp.exp(y) <= x + y])
def test_a_slack_row_leaves_the_proof(row):
    solution = Model(maximize=PROFIT, constraints=[row]).solve()
    assert solution.status == "optimal"
    assert (solution.objective, solution.bound) == pytest.approx((2, 2))


def test_a_tight_row_may_leave_a_profit_or_a_loss():
    gap = ucgp.Parameter("gap", 1.0)
    model = Model(maximize=4 * x**0.5 - x, constraints={"row": x + y >= gap, "cap": y <= 1})
    for value, best, slope in ((10, 3, -1 / 3), (26, -5, -3 / 5)):
        solution = model.solve(gap=value)
        assert solution.status.solved and solution.objective == pytest.approx(best)
        assert solution.sensitivities["gap"] == pytest.approx(slope * value / best, rel=1e-5)
    assert model.sweep(gap=[2.0, 10.0, 26.0]).objective == pytest.approx([4, 3, -5])


def test_a_start_keeps_its_side_of_a_gap():
    model = Model(maximize=4 * x**0.5 - x, constraints=[(x - 1) * (x - 6.25) >= 0])
    assert model.solve().objective == pytest.approx(3.75)
    assert model.solve(x0={x: 0.5}, starts=1).objective == pytest.approx(3)
    assert model.solve(x0={x: 9}, starts=1).objective == pytest.approx(3.75)
