"""Signomial goals, against closed forms. Most leave the later priorities a point or a thin curve."""

from math import e, log, sqrt

import numpy as np
import pytest

import ucgp
from ucgp import Goal

x, y, z = ucgp.variables("x y z")
HALF = sqrt(0.5)

# The rules in order of priority, and the achievement.
CASES = {
    "a line touches a curve": ([x * y >= 16, x + y <= 8, x >= 5], [0, 0, 1]),
    "the same, the other way": ([x + y <= 8, x * y >= 16, x >= 5], [0, 0, 1]),
    "the greatest product": ([x + y <= 6, x * y >= 16, x >= 5], [0, 7, 2]),
    "a circle of no size": ([(x - 3) ** 2 + (y - 2) ** 2 <= 0, x + y >= 9], [0, 4]),
    "the same as an equality": ([(x - 3) ** 2 + (y - 2) ** 2 == 0, x + y >= 9], [0, 4]),
    "a missed circle": ([(x - 3) ** 2 + (y - 2) ** 2 <= -1, x + y >= 9], [1, 4]),
    "two circles touch": (
        [(x - 2) ** 2 + (y - 3) ** 2 <= 1, (x - 5) ** 2 + (y - 3) ** 2 <= 4, y >= 5],
        [0, 0, 2],
    ),
    "two circles apart": (
        [(x - 2) ** 2 + (y - 3) ** 2 <= 1, (x - 6) ** 2 + (y - 3) ** 2 <= 4, y >= 5],
        [0, 5, 2],
    ),
    "a straight valley": ([(x + y - 3) ** 2 <= -1, x * y >= 4, x >= 2], [1, 1.75, 0.5]),
    "a bent valley": ([x * y + 1 / (x * y) <= 1, x + 4 * y <= 1, x >= 3], [1, 3, 1]),
    "a round valley": ([(x**2 + y**2 - 1) ** 2 <= -1, x + y >= 2, x >= 1], [1, 2 - 2 * HALF, 1 - HALF]),
    "a valley to a corner": ([x * y + 1 / (x * y) <= 1, y >= 0.25, x >= 5], [1, 0, 1]),
    "a curve with two sides": ([x * y <= 4, x * y >= 9, x + y <= 1], [0, 5, 3]),
    "a point in one plane": ([x * y >= 16, x + y <= 6, x + z >= 9, z <= 1], [0, 2, 0, 4]),
    "one point after another": ([x * y >= 16, x + y <= 6, z + x / z <= 1, z >= 3], [0, 2, 3, 1]),
    "an equality": ([x**2 + y**2 == 25, x == 3, y >= 9], [0, 0, 5]),
    "two minima": ([(x - 1) ** 2 * (x - 4) ** 2 <= -1, x >= 6], [1, 2]),
    "the other minimum": ([(x - 1) ** 2 * (x - 4) ** 2 <= -1, x <= 0.5], [1, 0.5]),
    "room to spare": ([x**2 + y**2 <= 8, x + y >= 5], [0, 1]),
    "a logarithm keeps its units": ([x <= 2, ucgp.log(x) >= 3], [0, 3 - log(2)]),
    "an exponential": ([x + y >= 2, ucgp.exp(x) + ucgp.exp(y) <= 1, x >= 2], [0, 2 * e - 1, 1]),
    "a root of a sum": ([x + y >= 2, ucgp.sqrt(x**2 + y**2) <= 1, x >= 2], [0, sqrt(2) - 1, 1]),
    "a quotient of sums": ([x + y <= 4, 8 / (x + y) <= 1, x * y >= 5], [0, 1, 1]),
    "a maximum": ([x + y + z >= 9, ucgp.maximum(x, y, z) <= 2, x >= 4], [0, 1, 1]),
    "a minimum": ([x + 2 * y <= 6, ucgp.minimum(x, y) >= 5, x >= 4], [0, 3, 2]),
    "a point within a ray": (
        [x / y + y / x <= 2, x * z >= 6, y + z <= 2, z >= 4],
        [0, 0, 2 * sqrt(6) - 2, 4 - sqrt(6)],
    ),
    "a point within a missed ray": (
        [x / y + y / x <= 1, y + z <= 19, x * z >= 400, x >= 40],
        [1, 0, 309.75, 30.5],
    ),
    "a ray within a plane": (
        [x + y + z <= 9, 2 * x / y + y / (2 * x) <= 2, y * z >= 400, z >= 40],
        [0, 0, 386.5, 35.5],
    ),
    "terms that cancel far away": (
        [(x - 2 * y) ** 2 + 1 <= 0, y + z <= 17, x * z >= 400, x >= 40],
        [1, 0, 255.5, 23],
    ),
    "far from 1": ([x * y >= 1e12, x + 1e8 * y <= 1e10, y >= 1e3], [0, 1e10, 900]),
}


@pytest.mark.parametrize(
    ("name", "seed"),
    [(name, seed) for name in CASES for seed in range(12 if name == "terms that cancel far away" else 3)],
)
def test_no_priority_buys_from_a_higher_one(name, seed):
    rules, want = CASES[name]
    units = 10.0 ** (np.random.default_rng(seed).integers(-9, 10, len(rules)) * (seed > 0))
    goals = [
        Goal(ucgp.Constraint(unit * rule.left, rule.relation, unit * rule.right), priority)
        for priority, (rule, unit) in enumerate(zip(rules, units, strict=True), 1)
    ]
    solution = ucgp.Model(goals=goals).solve()
    assert solution.status in ("optimal", "locally_optimal")
    assert solution.achievement / units == pytest.approx(want, rel=1e-6, abs=1e-9)


def test_hard_constraints_come_before_every_goal():
    solution = ucgp.Model(
        goals=[Goal(x >= 5), Goal(z >= 2 * x, 2)],
        constraints={"area": x * y >= 16, "sum": x + y <= 8, "z": z * x == 4},
    ).solve()
    assert solution.achievement == pytest.approx([1, 7]) and solution.tight == ["area", "sum", "z"]


def test_constraints_in_conflict_are_named():
    constraints = {"area": x * y >= 16, "idle": z <= 3, "sum": x + y <= 7}
    solution = ucgp.Model(goals=[Goal(x >= 5)], constraints=constraints).solve()
    assert solution.status == "infeasible" and set(solution.conflict.constraints) == {"area", "sum"}
    assert solution.to_dict()["achievement"] == [None] and "area" in str(solution)


def test_zero_is_exact_beside_curved_goals():
    u, v = ucgp.variables("u v", lower=0)
    solution = ucgp.Model(goals=[Goal(u**2 + ucgp.sqrt(v) + v <= 4), Goal(u >= 3, 2)]).solve()
    assert solution["v"] == 0 and solution["u"] == pytest.approx(2, rel=1e-10)


def test_a_nonconvex_priority_is_not_called_optimal():
    solution = ucgp.Model(goals=[Goal((x - 1) ** 2 * (x - 4) ** 2 + x <= 0)]).solve()
    assert solution.status == "locally_optimal" and solution["x"] < 1


@pytest.mark.parametrize("seed", range(25))
def test_nearest_points_of_balls(seed):
    """Inside a ball, come as near to a second one as can be; a linear goal then has that one point."""
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 9)
    near, away, radius = rng.uniform(4, 6, n), rng.normal(size=n), rng.uniform(0.5, 2)
    away /= np.linalg.norm(away)
    gap, prices, w = rng.choice([0, 0.5]), rng.uniform(0.5, 2, n), ucgp.Variable("w", n)
    far = near + (radius + 1 + gap) * away
    goals = [
        Goal(((w - near) ** 2).sum() <= radius**2),
        Goal(((w - far) ** 2).sum() <= 1, 2),
        Goal(prices @ w <= 1, 3),
    ]
    solution = ucgp.Model(goals=goals).solve()
    assert solution.status == "optimal"
    assert solution["w"] == pytest.approx(near + radius * away, rel=1e-7)


def test_a_least_value_that_is_only_neared():
    solution = ucgp.Model(goals=[Goal(1 / x + 2 <= 1), Goal(x <= 3, 2)]).solve()
    assert solution.status == "unattained" and solution.proved == [False, False]
    assert solution.achievement[0] == pytest.approx(1)


def test_a_long_chain_of_products():
    w = ucgp.Variable("w", 200)
    solution = ucgp.Model(
        goals=[Goal(w * w[(np.arange(200) + 1) % 200] >= 4), Goal(w.sum() <= 10, 2), Goal(w[0] >= 5, 3)]
    ).solve()
    assert solution.status == "optimal" and solution.achievement == pytest.approx([0, 390, 3], rel=1e-8)


@pytest.mark.parametrize(("start", "least"), [(1.2, 1), (3.9, 4)])
def test_a_start_is_honoured_after_a_linear_priority(start, least):
    model = ucgp.Model(goals=[Goal(x <= 9), Goal((x - 1) ** 2 * (x - 4) ** 2 <= -1, 2)])
    assert model.solve(x0={x: start}, starts=1)["x"] == pytest.approx(least)


@pytest.mark.parametrize("units", [(1e-4, 0.1), (1e-5, 2e-5), (0.1, 10)])
def test_a_least_square_at_zero_is_held_there(units):
    u, v = (unit * each for unit, each in zip(units, ucgp.variables("u v", lower=0), strict=True))
    goals = [Goal(u <= 2), Goal(u >= 8), Goal(u**2 + v**2 <= 1, 2), Goal(u * v >= 3, 3)]
    assert ucgp.Model(goals=goals).solve().achievement == pytest.approx([6, 3, 3], rel=1e-8)


def test_a_point_that_two_priorities_leave_together_moves_with_their_targets():
    """x = y = sqrt(target), so the last deviation falls by 1 / (2 sqrt(target))."""
    a = ucgp.random.Normal([2, 2], [0.5, 0.5], name="a")
    goals = [Goal(x * y >= 4), Goal(a[0] * x + a[1] * y <= 10, 2, level=0.99), Goal(x >= 3, 3)]
    assert ucgp.Model(goals=goals).solve().sensitivity("g1.target")[2] == pytest.approx(-1 / 4, rel=1e-5)
    goals = [Goal(x * y >= 16), Goal(x * y <= 9), Goal(x + y <= 1, 2), Goal(x >= 5, 3)]
    assert ucgp.Model(goals=goals).solve().sensitivity("g2.target")[2] == pytest.approx(-1 / 6, rel=1e-5)


def test_a_quotient_that_only_vanishes_afar_is_unattained():
    goals = [Goal(x**2 + y**2 >= 19), Goal(4 / y + x**1.5 <= 7, 2), Goal(y <= 3, 3)]
    solution = ucgp.Model(goals=goals, constraints=[x >= 16]).solve()
    assert solution.status == "unattained"
    assert solution.achievement[1] == pytest.approx(57, rel=1e-8)
