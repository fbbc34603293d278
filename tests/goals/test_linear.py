"""Linear goals against a sequence of HiGHS solves."""

import numpy as np
import pytest
from scipy.optimize import linprog

import ucgp
from ucgp import Goal


def seeded(seed):
    """Small whole numbers, so that ties and degenerate corners are common."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 14), rng.integers(3, 25)
    matrix = rng.integers(-2, 6, (m, n)) * (rng.random((m, n)) < 0.6) * 1.0
    upper = np.where(rng.random(n) < 0.4, rng.integers(1, 9, n), np.inf)
    ranks = rng.integers(1, 6, m) * (rng.random(m) > 0.08)
    ranks[0] = 1
    return (
        matrix,
        rng.integers(-3, 40, m) * 1.0,
        rng.choice([-1, 0, 1], m, p=[0.45, 0.15, 0.4]),
        ranks,
        rng.integers(1, 5, m) * 1.0,
        upper,
    )


def by_highs(matrix, targets, sides, ranks, weights, upper):
    m, n = matrix.shape
    unwanted = np.concatenate([np.zeros(n), weights * (sides >= 0), weights * (sides <= 0)])
    column_ranks = np.concatenate([np.full(n, -1), ranks, ranks])
    rows, held, reached = np.hstack([matrix, -np.eye(m), np.eye(m)]), [], []
    bounds = [
        (0, most)
        for most in np.concatenate([upper, np.where((column_ranks == 0) & (unwanted > 0), 0, np.inf)[n:]])
    ]
    for rank in sorted(set(ranks) - {0}):
        cost = unwanted * (column_ranks == rank)
        found = linprog(cost, held or None, [each + 1e-11 for each in reached] or None, rows, targets, bounds)
        if found.status == 2:
            return None
        held.append(cost)
        reached.append(found.fun)
    return reached


def model_of(matrix, targets, sides, ranks, weights, upper):
    x = ucgp.Variable("x", matrix.shape[1], lower=0, upper=upper)
    rules = [
        {1: v <= t, 0: v == t, -1: v >= t}[side]
        for v, t, side in zip(matrix @ x, targets, sides, strict=True)
    ]
    goals = [
        Goal(rule, rank, weight) for rule, rank, weight in zip(rules, ranks, weights, strict=True) if rank
    ]
    return ucgp.Model(
        goals=goals, constraints=[rule for rule, rank in zip(rules, ranks, strict=True) if not rank]
    )


@pytest.mark.parametrize("seed", range(150))
def test_agrees_with_highs_in_any_units(seed):
    matrix, targets, sides, ranks, weights, upper = data = seeded(seed)
    want, rng = by_highs(*data), np.random.default_rng(seed)
    rows, columns = 10.0 ** rng.integers(-9, 10, len(ranks)), 10.0 ** rng.integers(-6, 7, len(upper))
    scaled = matrix * rows[:, None] * columns, targets * rows, sides, ranks, weights / rows, upper / columns
    for solution in (model_of(*data).solve(), model_of(*scaled).solve()):
        if want is None:
            assert solution.status == "infeasible" and solution.conflict.constraints
        else:
            assert solution.status == "optimal"
            assert solution.achievement == pytest.approx(want, abs=1e-6)


def test_zeros_and_bounds_are_exact():
    x = ucgp.Variable("x", 3, lower=0, upper=[0.3, 0.7, 9])
    solution = ucgp.Model(goals=[Goal(x[0] + x[1] >= 5), Goal(x[2] / 3 + x[0] <= 0.1, 2)]).solve()
    assert solution["x"].tolist() == [0.3, 0.7, 0.0]


def test_a_light_goal_counts_beside_a_weighty_one():
    x, y = ucgp.variables("x y", lower=0)
    goals = [
        Goal(x + y <= 10, weight=1e15),
        Goal(x >= 12, weight=2e-6),
        Goal(y >= 4, weight=1e-6),
        Goal(x <= 1, 2),
    ]
    assert ucgp.Model(goals=goals).solve().achievement == pytest.approx([8e-6, 9], rel=1e-12)


def test_targets_of_very_different_sizes():
    x, y = ucgp.variables("x y", lower=0)
    goals = [Goal(x >= 1e-9), Goal(x + y <= 1e25), Goal(x + y >= 1e6, 2), Goal(y <= 4, 3), Goal(x <= 7, 4)]
    assert ucgp.Model(goals=goals).solve().achievement == pytest.approx([0, 0, 0, 1e6 - 11], rel=1e-12)


def test_positive_variables_stay_positive_where_they_can():
    x, y, z = ucgp.variables("x y z")
    solution = ucgp.Model(goals=[Goal(x + y + z <= 10), Goal(x >= 7, 2)]).solve()
    assert solution.status == "optimal" and min(solution.x.values()) > 0.1
    solution = ucgp.Model(goals=[Goal(x + y <= 10), Goal(x >= 12, 2), Goal(z <= 3, 2)]).solve()
    assert solution.status == "unattained" and solution.runaway == {"y": 0} and solution.achievement == [0, 2]


@pytest.mark.parametrize("gap", [1e-13, 1e-11, 1e-10, 1e-9, 1e-7])
def test_a_conflict_near_the_tolerance_does_not_stop_the_sequence(gap):
    x, y = ucgp.variables("x y", lower=0)
    solution = ucgp.Model(goals=[Goal(x + y <= 1), Goal(x + y >= 1 + gap, 2), Goal(x >= 3, 3)]).solve()
    assert solution.status == "optimal" and solution.achievement == pytest.approx([0, gap, 2], abs=3e-10)
