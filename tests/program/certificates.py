"""Checks a result against its program with NumPy and HiGHS alone."""

import numpy as np
from scipy.optimize import linprog
from scipy.special import xlogy


def row_sums(program, x):
    logs = np.log(program.coefficients) + program.exponents @ np.log(x)
    return np.bincount(program.term_rows, np.exp(logs), program.n_rows)


def violation(program, x):
    excess = row_sums(program, x) - 1
    with np.errstate(divide="ignore"):
        outside = np.r_[1 - x / program.lower, x / program.upper - 1]
    return np.r_[0.0, np.where(program.equalities, abs(excess), excess)[1:], outside].max()


def log_dual_value(program, result):
    """Duffin's dual function at the result's weights, after checking that they are dual feasible."""
    weights, bounds = result.term_weights, result.bound_multipliers
    summed = ~program.equalities[program.term_rows]
    scale = max(1.0, abs(weights).max())
    assert (weights[summed] >= 0).all()
    assert abs(program.exponents.T @ weights + bounds).max(initial=0) <= 1e-7 * scale
    totals = np.bincount(program.term_rows[summed], weights[summed], program.n_rows)
    sides = np.where(bounds > 0, program.upper, np.where(bounds < 0, program.lower, 1.0))
    entropy = xlogy(totals, totals).sum() - xlogy(weights[summed], weights[summed]).sum()
    return weights @ np.log(program.coefficients) + entropy - bounds @ np.log(sides)


def objective_can_vanish(program):
    """Whether some direction lowers every term of the objective and raises no other."""
    exponents, rows = program.exponents.toarray(), program.term_rows
    fixed = program.equalities[rows]
    answer = linprog(
        np.zeros(program.n_variables),
        exponents[~fixed],
        -1.0 * (rows[~fixed] == 0),
        exponents[fixed],
        np.zeros(fixed.sum()),
        bounds=(None, None),
    )
    return answer.status == 0


def imbalance_allowed(result):
    """Weights that balance within the tolerance give a bound that is off by that times log x.

    A program with no interior has huge weights, and their rounding counts too.
    """
    return (1e-8 + 1e-14 * abs(result.term_weights).max()) * max(1, *abs(np.log(result.x)))


def assert_certified(program, result, gap=2e-8):
    if result.status == "infeasible":
        assert not result.term_weights[: program.sizes[0]].any()
        assert log_dual_value(program, result) > -1e-9
        return
    assert result.status in ("optimal", "unattained", "unbounded")
    assert violation(program, result.x) <= 1.01e-8
    if result.status == "unbounded":
        assert objective_can_vanish(program)
        return
    assert np.isclose(row_sums(program, result.x)[0], result.objective, rtol=1e-9, atol=0)
    assert np.isclose(result.term_weights[: program.sizes[0]].sum(), 1, rtol=1e-9)
    assert abs(log_dual_value(program, result) - np.log(result.objective)) <= gap + imbalance_allowed(result)
