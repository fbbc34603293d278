"""A row that is slack at the optimum of the geometric rows costs neither the time nor the proof."""

import numpy as np
import pytest
from scipy import stats

import ucgp
from tests.signomial.helpers import METHODS, assert_slopes_match_differences, program
from ucgp import ExpRow, GammaRow, Solver

WELL = [(1, 1), (4, -1)]  # x + 4 / x, which is 4 at x = 2
SLACK = {
    "signomial": ([(1, 2), (-3, 1)], None),
    "exp below": ([(1, 1), (10, 0)], ExpRow()),
    "exp above": ([(1, 1), (-5, 0)], ExpRow()),
    "gamma": ([(0.01, 1), (0.1, -1)], GammaRow([2, 3], 0.9)),
    "gamma at odds": ([(0.01, 1), (-0.1, -1), (9, 0)], GammaRow([2, 3])),
}


def steps(result):
    return result.work.iterations + result.work.rounds + result.work.newton_steps


@pytest.mark.parametrize("starts", [None, 1])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SLACK)
def test_a_slack_row_leaves_the_proof(name, method, starts):
    row, function = SLACK[name]
    p = program(WELL, row, functions={1: function} if function else None)
    result = Solver(p, method, starts=starts).solve()
    assert result.status == "optimal"
    assert (result.objective, result.x[0], result.bound) == pytest.approx((4, 2, 4), rel=1e-7)
    np.testing.assert_allclose(result.term_weights[:2], 0.5, rtol=1e-7)
    assert not result.term_weights[2:].any() and result.multipliers.tolist() == [1, 0]
    assert starts or steps(result) <= steps(Solver(program(WELL), method).solve())


def test_derivatives_pass_over_a_slack_row():
    row, function = SLACK["gamma"]
    assert_slopes_match_differences(program(WELL, row, functions={1: function}))


def test_the_other_rows_prove_infeasibility_before_any_descent():
    row, function = SLACK["gamma"]
    rows = [(2, -1)], [(1, 1)]
    result = Solver(program(WELL, row, *rows, functions={1: function})).solve()
    assert result.status == "infeasible" and list(result.conflict.rows) == [2, 3]
    assert steps(result) <= steps(Solver(program(WELL, *rows)).solve())


@pytest.mark.parametrize("equal", [(), (1,)])
def test_a_tie_that_breaks_the_row_is_settled_elsewhere(equal):
    """x y + 4 / (x y) is least all along x y = 2, and x + y >= 50 or == 50."""
    p = program([(1, 1, 1), (4, -1, -1)], [(51, 0, 0), (-1, 1, 0), (-1, 0, 1)], equal=equal)
    result = Solver(p).solve()
    assert result.status == "optimal" and result.objective == pytest.approx(4, rel=1e-8)
    assert result.x.prod() == pytest.approx(2, rel=1e-4) and result.x.sum() >= 50 * (1 - 1e-8)
    assert not equal or result.x.sum() == pytest.approx(50, rel=1e-8)


def test_a_row_that_holds_only_by_its_tolerance_proves_nothing():
    """(x - y)^2 + 1 <= z cannot hold at the least z, 0.5, though it seems to where x = y = 1e6."""
    x, y, z = ucgp.variables("x y z")
    solution = ucgp.Model(z, [(x - y) ** 2 + 1 <= z, z >= 0.5, x >= 1e6, y >= 1e6]).solve()
    assert solution.status != "optimal" or solution.objective == pytest.approx(1, rel=1e-6)


def test_a_variable_that_a_left_out_row_divides_by_is_not_zero():
    p = program([(1, 1, 0), (1, 0, 0)], [(1, -1, 0), (-1, 0, 1)], upper=[9, 3], zero_allowed=[True, False])
    result = Solver(p).solve()
    assert (result.status, result.objective) == ("locally_optimal", pytest.approx(1.25, rel=1e-8))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("starts", [None, 1])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_batch_passes_in_and_out_of_the_proof(shuffled, starts, threads):
    """The least x + a / x with x (G + H) <= 30 at the level 0.9."""
    a, most = np.linspace(1, 30, 200), 30 / stats.gamma.ppf(0.9, 5)
    a = np.random.default_rng(0).permutation(a) if shuffled else a
    p = program(WELL, [(1 / 30, 1), (1 / 30, 1)], functions={1: GammaRow([2, 3], 0.9)})
    rows = np.tile(p.coefficients, (len(a), 1))
    rows[:, 1] = a
    batch = Solver(p, starts=starts).solve_many(rows, threads, duals=True)
    x = np.minimum(np.sqrt(a), most)
    np.testing.assert_allclose(batch.objective, x + a / x, rtol=1e-8)
    assert batch.status.tolist() == np.where(x < most, "optimal", "locally_optimal").tolist()
    np.testing.assert_allclose(batch.term_weights[:, 0], x / (x + a / x), rtol=1e-6)


def test_a_sweep_finds_the_optimum_beyond_a_hole():
    """x may not lie between 3 and 3.2."""
    a = np.linspace(8, 11.5, 50)
    p = program(WELL, [(1 - 9.6, 0), (6.2, 1), (-1, 2)])
    rows = np.tile(p.coefficients, (len(a), 1))
    rows[:, 1] = a
    batch = Solver(p).solve_many(rows, 1)
    outside = abs(np.sqrt(a) - 3.1) > 0.1
    assert ((batch.status == "optimal") == outside).all()
    np.testing.assert_allclose(batch.objective[outside], 2 * np.sqrt(a[outside]), rtol=1e-8)


def test_a_warm_solve_keeps_the_geometric_engine():
    row, function = SLACK["gamma"]
    solver = Solver(program(WELL, row, functions={1: function}))
    solver.solve()
    result = solver.solve([1, 4.1, 0.01, 0.1], upper=[np.inf])
    assert result.status == "optimal" and result.work.iterations == 0 and steps(result) <= 4


def lots(n):
    mean, lot = np.linspace(100, 300, n), ucgp.Variable("lot", n)
    return mean, lot, (50 * mean / lot + lot).sum(), lot.sum() <= 120 * n


def gamma(mean):
    return ucgp.random.Gamma(25, mean / 25, name="demand")


def normal(mean):
    return ucgp.random.Normal(mean, mean / 5, name="demand")


LIFTED = {  # a row with variables of its own, given a limit: the level, a slack limit, and one that binds
    "exp": (lambda mean, lot, k: ucgp.exp(lot[0] / 20) <= k, None, 1000, 5),
    "log": (lambda mean, lot, k: ucgp.log(lot[0] + lot[1]) + lot[2] / 100 <= k, None, 20, 5),
    "a maximum from below": (lambda mean, lot, k: ucgp.maximum(lot[0], lot[-1]) >= k, None, 65, 150),
    "a minimum from above": (lambda mean, lot, k: ucgp.minimum(lot[0], lot[-1]) <= k, None, 90, 20),
    "a root of a sum from below": (lambda mean, lot, k: (lot[0] + lot[1]) ** 0.5 >= k, None, 5, 15),
    "gamma": (lambda mean, lot, k: (gamma(mean) / lot).sum() <= k * len(mean), 0.95, 50, 2.1),
    "a long factor": (lambda mean, lot, k: (gamma(mean) * (lot + 1)).sum() <= k * len(mean), 0.95, 1e5, 1e4),
    "a long divisor": (lambda mean, lot, k: (gamma(mean) / (lot + 1)).sum() <= k * len(mean), 0.95, 50, 2.1),
    "a low level": (lambda mean, lot, k: (normal(mean) * lot).sum() <= k * len(mean), 0.3, 1e5, 1e4),
}


@pytest.mark.parametrize("name", LIFTED)
def test_a_model_places_the_variables_of_a_slack_row(name):
    write, level, slack, binding = LIFTED[name]
    mean, lot, cost, space = lots(3)
    without = ucgp.Model(cost, [space]).solve()
    limit = ucgp.Parameter("limit", slack)
    model = ucgp.Model(cost, [space, write(mean, lot, limit)], level=level)
    solution = model.solve()
    assert solution.status == "optimal" and solution.verify(draws=2000).met
    assert solution.objective == pytest.approx(without.objective, rel=1e-8)
    assert steps(solution.result) <= steps(without.result) + 15

    limits = np.geomspace(slack, binding, 12)
    table, alone = model.sweep(limit=limits), [model.solve(limit=each) for each in limits]
    np.testing.assert_allclose(table["objective"], [each.objective for each in alone], rtol=1e-7)
    assert list(table["status"]) == [each.status for each in alone]
    convex = name in ("exp", "a root of a sum from below")
    assert alone[-1].status == ("optimal" if convex else "locally_optimal")
    assert alone[-1].objective > (1 + 1e-6) * without.objective


@pytest.mark.parametrize("name", ["gamma", "a long factor", "a long divisor"])
def test_a_long_slack_gamma_row_takes_no_descent(name):
    write, level, slack, _ = LIFTED[name]
    mean, lot, cost, space = lots(400)
    without = ucgp.Model(cost, [space]).solve()
    solution = ucgp.Model(cost, [space, write(mean, lot, slack)], level=level).solve()
    assert solution.status == "optimal" and solution.objective == pytest.approx(without.objective, rel=1e-8)
    assert steps(solution.result) <= steps(without.result) + 15
