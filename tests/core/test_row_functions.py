"""Each kind of row against closed forms, and its derivatives against differences."""

import numpy as np
import pytest
from scipy import stats

from ucgp import ExpRow, GammaRow, Program
from ucgp._core.functions.binding import row_derivatives

ROWS = {  # the terms, the function, and g there
    "sum": ([0.5, -2, 0, 3], None, 0.5),
    "exp below": ([0.5, -2, 3], ExpRow(), -1.5 - np.log(3)),
    "exp above": ([0.5, 2, -0.3], ExpRow(), np.log(0.3) - 2.5),
    "level": ([2, -0.5, 2, 0], GammaRow([1.5, 0, 3, 2], 0.9), 2 * stats.gamma.ppf(0.9, 4.5) - 1.5),
    "odds": ([0.3, 0.3, 0.3, 0.25], GammaRow([1, 2, 4]), 0.3 * stats.gamma.ppf(0.2, 7) - 1),
    "both signs": ([1, -1, 9], GammaRow([1, 1]), np.log(5) - 1),  # Laplace's distribution
    "nothing random": ([1, 2, 9], GammaRow([0, 0]), 2),
}


def at(terms, function, logs):
    functions = {1: function} if function else None
    program = Program([1, *terms], np.ones((1 + len(terms), 1)), [1, len(terms)], functions=functions)
    return row_derivatives(program._table, 1, logs)


@pytest.mark.parametrize("name", ROWS)
def test_values_and_derivatives(name):
    terms, function, truth = ROWS[name]
    logs = np.log(abs(np.array(terms)) + 1e-300)
    assert at(terms, function, logs)[0] == pytest.approx(truth, rel=1e-12)
    logs += np.random.default_rng(0).normal(0, 0.3, len(terms))
    _, gradient, hessian, _ = at(terms, function, logs)
    for term, step in enumerate(1e-5 * np.eye(len(terms))):
        above, below = at(terms, function, logs + step), at(terms, function, logs - step)
        assert gradient[term] == pytest.approx((above[0] - below[0]) / 2e-5, abs=1e-8)
        np.testing.assert_allclose(hessian[term], (above[1] - below[1]) / 2e-5, atol=1e-7)


def test_slopes_by_shapes():
    terms, function, _ = ROWS["level"]
    slope = (stats.gamma.ppf(0.9, 4.5 + 1e-4) - stats.gamma.ppf(0.9, 4.5 - 1e-4)) / 1e-4
    by_shape = at(terms, function, [np.log(2), np.log(0.5), np.log(2), -np.inf])[3]
    np.testing.assert_allclose(by_shape, [slope, 0, slope, 0], rtol=1e-7)
