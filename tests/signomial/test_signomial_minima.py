"""Signomial programs against closed forms, HiGHS and their own optimality conditions."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from tests.signomial.helpers import (
    METHODS,
    assert_is_kkt_point,
    assert_slopes_match_differences,
    polynomial,
    program,
    seeded,
)
from ucgp import Program, Solver

TWO_WELLS = program(polynomial(3, -32, 102, -120, 200))  # minima of 153 at 1 and 25 at 5, a maximum at 2
KNOWN = {
    "negative": (program([(1, 2, 0), (-6, 1, 0), (1, 0, 1), (1, 0, -1)]), -7, [3, 1]),
    "zero": (program([(1, 2, 0), (-4, 1, 0), (40, 0, 0), (1, 2, 2), (-12, 1, 1)]), 0, [2, 3]),
    "two wells": (TWO_WELLS, 25, [5]),
    "arc": (
        program([(5, 1, 0), (6, 0, 1)], [(0.04, 2, 0), (0.04, 0, 2)], equal=[1], lower=3, upper=10),
        38,
        [4, 3],
    ),
    "cover": (
        program([(1, 1, 0), (0.5, 0, 1)], [(10, -1, 0), (-1, -1, 1)], upper=[12, 0.1]),
        9.95,
        [9.9, 0.1],
    ),
    "box": (
        program([(-1, 1, 1, 1)], [(1 / 72, 1, 0, 0), (1 / 36, 0, 1, 0), (1 / 36, 0, 0, 1)]),
        -3456,
        [24, 12, 12],
    ),
    "no right-hand side": (program([(1, 1, 0), (4, 0, -1)], [(1, 0, 0), (1, 0, 1), (-1, 1, 0)]), 4, [2, 2]),
    "monomial equality": (program([(1, 1, 0), (-1, 0, 1)], [(1, -1, 2)], equal=[1]), -0.25, [0.25, 0.5]),
    "large constant": (program(polynomial(1, -4, 1e6)), 1e6 - 4, [2]),
}


@pytest.mark.parametrize("method", [*METHODS, "interior-point", "cutting-plane", "kelley"])
@pytest.mark.parametrize("name", KNOWN)
def test_known_minima(name, method):
    p, objective, x = KNOWN[name]
    result = Solver(p, method).solve()
    assert_is_kkt_point(result)
    assert result.objective == pytest.approx(objective, rel=1e-8, abs=1e-10)
    np.testing.assert_allclose(result.x, x, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(20))
def test_one_start_ends_at_a_kkt_point(seed, method):
    assert_is_kkt_point(Solver(seeded(seed, equalities=seed % 3), method, starts=1).solve())


@pytest.mark.parametrize("seed", range(8))
def test_sensitivities(seed):
    assert_slopes_match_differences(seeded(seed), starts=1)


@pytest.mark.parametrize("seed", range(10))
def test_units_order_and_powers_of_the_variables_change_nothing(seed):
    p, rng = seeded(seed), np.random.default_rng(seed)
    shift, power, order = rng.uniform(-20, 20, 5), rng.choice([-3, -1, 0.2, 2], 5), rng.permutation(5)
    limit = (p.upper * np.exp(-shift)) ** (1 / power)
    disguised = Program(
        p.coefficients * np.exp(p.exponents @ shift),
        (p.exponents.toarray() * power)[:, order],
        p.sizes,
        p.equalities,
        np.where(power < 0, limit, 0)[order],
        np.where(power > 0, limit, np.inf)[order],
    )
    plain, other = Solver(p, starts=1).solve(), Solver(disguised, starts=1).solve()
    assert other.objective == pytest.approx(plain.objective, rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("start", "end"), [(0.5, 1), (1.3, 1), (3, 5), (9, 5)])
def test_a_given_start_keeps_to_its_well(start, end, method):
    assert Solver(TWO_WELLS, method, x0=[start], starts=1).solve().x == pytest.approx([end])


def test_the_search_leaves_a_given_well():
    assert Solver(TWO_WELLS, x0=[1]).solve().objective == pytest.approx(25)


@pytest.mark.parametrize("method", METHODS)
def test_stationary_points_that_are_no_minima_are_left(method):
    def descend(p, x0):
        return Solver(p, method, x0=x0, starts=1).solve().objective

    assert descend(TWO_WELLS, [2]) in (pytest.approx(153), pytest.approx(25))
    # The derivative is 12 (x - 1) (x - 3)^2: from the right, Newton's method creeps up to the inflection.
    assert descend(program(polynomial(3, -28, 90, -108, 50)), [4]) == pytest.approx(7)
    circle = program([(1, 1, 0), (1, 0, 1)], [(0.04, 2, 0), (0.04, 0, 2)], equal=[1], lower=3)
    assert descend(circle, [12.5**0.5] * 2) == pytest.approx(7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(10))
def test_linear_programs_have_exact_zeros(seed, method):
    rng = np.random.default_rng(seed)
    n, m = (8, 4) if seed < 8 else (120, 30)
    cost, matrix = rng.uniform(1, 3, n), rng.uniform(0.1, 2, (m, n))
    equal = np.arange(m) < seed % 2
    truth = linprog(cost, -matrix[~equal], -np.ones((~equal).sum()), matrix[equal], np.ones(equal.sum()))
    one = sp.vstack([sp.csr_array((1, n)), sp.eye(n)])
    p = Program(
        np.r_[cost, np.c_[np.full(m, 2), -matrix].ravel()],
        sp.vstack([sp.eye(n), *[one] * m]),
        [n] + [n + 1] * m,
        np.r_[False, equal],
        zero_allowed=np.ones(n, bool),
    )
    result = Solver(p, method, starts=1).solve()
    assert_is_kkt_point(result)
    assert result.objective == pytest.approx(truth.fun, rel=1e-8)
    np.testing.assert_array_equal(result.x == 0, truth.x == 0)


@pytest.mark.parametrize("x0", [None, [0, 5], [1e-200, 4]])
def test_a_variable_comes_back_from_zero(x0):
    p = program([(1, 1, 0), (2, 0, 1)], [(5, 0, 0), (-1, 1, 0), (-1, 0, 1)], zero_allowed=[True, True])
    assert Solver(p, x0=x0, starts=1).solve().x.tolist() == [pytest.approx(4), 0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shortfall", [0, 1e-5, 0.5])
def test_a_deviation_is_exactly_zero_or_accurate(shortfall, method):
    """x + d >= 2 + shortfall, with x at most 2, or 3 for no shortfall."""
    rows = [(1, 0, 1)], [(3 + shortfall, 0, 0), (-1, 1, 0), (-1, 0, 1)]
    p = program(*rows, upper=[2 if shortfall else 3, np.inf], zero_allowed=[False, True])
    result = Solver(p, method).solve()
    assert result.status == ("locally_optimal" if shortfall else "optimal")
    assert result.objective == pytest.approx(shortfall, rel=1e-7, abs=0)


def test_rows_that_force_zeros():
    both = {"zero_allowed": [True, True], "upper": 3}
    gain = [(-1, 1, 0), (-2, 0, 1)]
    assert Solver(program(gain, [(1, 0, 0), (1, 0, 1)], **both)).solve().x.tolist() == [3, 0]
    assert Solver(program(gain, [(1, 0, 0), (1, 1, 1)], **both)).solve().x.tolist() == [0, 3]
    follows = program([(-1, 1, 0), (2, 0, 1)], [(1, 0, 0), (1, 1, 0), (-1, 0, 1)], **both)
    assert Solver(follows).solve().x.tolist() == [0, 0]
    ratio = Solver(program([(-1, 1, 0), (1, 0, 1)], [(2, 1, -1)], zero_allowed=[True, True])).solve()
    assert (ratio.status, ratio.objective, ratio.x.tolist()) == ("locally_optimal", 0, [0, 0])


@pytest.mark.parametrize("method", METHODS)
def test_a_single_feasible_point(method):
    p = program([(1, 1, 0), (-3, 0, 1)], [(0.125, 2, 0), (0.125, 0, 2)], [(5, 0, 0), (-1, 1, 0), (-1, 0, 1)])
    result = Solver(p, method).solve()
    assert result.status == "locally_optimal"
    np.testing.assert_allclose(result.x, 2, rtol=1e-3)


def test_a_long_row_in_a_sparse_program():
    """The least of sum(w / x + x) with sum(x^2) fixed; the multiplier solves one equation."""
    n, unit = 300, sp.eye(300)
    x = np.linspace(1, 1.2, n)
    w = x**2 * (1 - 0.2 * x)  # stationary, with a multiplier of -0.1
    p = Program(
        np.r_[w, np.ones(n), np.full(n, 1 / (x @ x))], sp.vstack([-unit, unit, 2 * unit]), [2 * n, n], [0, 1]
    )
    np.testing.assert_allclose(Solver(p, starts=1, x0=np.ones(n)).solve().x, x, rtol=1e-6)
