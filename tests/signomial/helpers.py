"""Small programs written term by term, and checks that use only their arrays."""

import numpy as np
import pytest

from ucgp import Program, Solver

METHODS = ("auto", "avriel-williams", "double-condensation")


def program(*rows, equal=(), **options):
    """Each row is a list of (coefficient, *exponents)."""
    terms = np.array([term for row in rows for term in row], float)
    flags = np.isin(np.arange(len(rows)), equal)
    return Program(terms[:, 0], terms[:, 1:], [len(row) for row in rows], flags, **options)


def polynomial(*coefficients):
    """In one variable, from the highest power down."""
    return [(c, power) for power, c in enumerate(reversed(coefficients)) if c]


def seeded(seed, n=5, equalities=1):
    """Rows of mixed signs that hold at x = 1, under an objective that keeps x away from 0 and infinity."""
    rng = np.random.default_rng(seed)
    unit = np.eye(n)
    objective = [(rng.uniform(0.5, 2), *(power * unit[j])) for j in range(n) for power in (2, -2)]
    rows = [[*objective, (-rng.uniform(0, 6 * n), *rng.dirichlet(np.ones(n)))]]
    for row in range(n - 1):
        loss = rng.uniform(0.1, 1)
        gains = rng.dirichlet([3, 3]) * (loss + (1 if row < equalities else 0.95))
        rows.append([(c, *rng.choice([-1, 0, 0, 0.5, 1], n)) for c in (*gains, -loss)])
    return program(*rows, equal=range(1, equalities + 1), upper=np.full(n, 1.6))


def assert_is_kkt_point(result):
    p, weights = result.program, result.term_weights
    assert result.status == "locally_optimal"
    values, terms = p.evaluate(result.x), p.term_values(result.x)
    excess = (values - 1) / (1 + np.bincount(p.term_rows, abs(terms), p.n_rows))
    assert result.objective == pytest.approx(values[0], rel=1e-9, abs=1e-12)
    assert np.where(p.equalities, abs(excess), excess)[1:].max(initial=0) < 1e-8
    assert (result.x >= p.lower * (1 - 1e-8)).all() and (result.x <= p.upper * (1 + 1e-8)).all()
    factors = np.r_[1 / (abs(result.objective) or 1), result.multipliers[1:]]
    size = 1 + abs(weights).sum()
    np.testing.assert_allclose(weights, factors[p.term_rows] * terms, atol=1e-7 * size)
    np.testing.assert_allclose(p.exponents.T @ weights + result.bound_multipliers, 0, atol=1e-7 * size)
    assert (factors[~p.equalities] >= 0).all()
    assert abs(factors * (values - 1))[1:].max(initial=0) < 1e-7 * size


def assert_slopes_match_differences(p, **options):
    solver = Solver(p, tolerance=1e-11, **options)
    result = solver.solve()
    change, step = np.random.default_rng(0).normal(size=p.n_terms), 1e-5
    above, below = (solver.solve(p.coefficients * np.exp(h * change)) for h in (step, -step))
    slope = (above.objective - below.objective) / (2 * step * abs(result.objective))
    assert result.term_weights @ change == pytest.approx(slope, rel=1e-4, abs=1e-6)
    moves = np.log(above.x / below.x) / (2 * step)
    np.testing.assert_allclose(result.derivatives(change), moves, rtol=1e-3, atol=1e-4)
