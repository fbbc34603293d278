"""Evaluation and condensation against mpmath and SciPy, on every vector path."""

import os
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import logsumexp, softmax

import ucgp
from benchmarks import instances
from ucgp._core.base import simd

pytestmark = pytest.mark.usefixtures("vector_path")


@pytest.mark.parametrize("count", [1, 7, 8, 9, 700])
def test_exp_and_log_are_right_to_rounding(count):
    """Row i is 1 + exp(y_i), so that its share and its logarithm show one exp and one log."""
    rng = np.random.default_rng(count)
    y = rng.uniform(-1, 1, count) * 10 ** rng.uniform(-3, 2.6, count)
    exponents = sp.csr_array((np.ones(count), (2 * np.arange(count), np.arange(count))), (2 * count, count))
    values, shares = ucgp.Program(np.ones(2 * count), exponents, np.full(count, 2)).evaluate_logs(y)
    with mpmath.workdps(40):
        true_values = [float(mpmath.log(1 + mpmath.exp(each))) for each in y]
        true_shares = [float(1 / (1 + mpmath.exp(-each))) for each in y]
    np.testing.assert_allclose(values, true_values, rtol=5e-16, atol=3e-16)
    np.testing.assert_allclose(shares[::2], true_shares, rtol=8e-16)


@pytest.mark.parametrize("spread", [1, 1e3, 1e100])
def test_nothing_overflows(spread):
    coefficients, exponents, sizes = instances.scattered(200)
    y = np.random.default_rng(0).normal(0, spread, 200)
    values, shares = ucgp.Program(coefficients, exponents, sizes).evaluate_logs(y)
    rows = np.split(np.log(coefficients) + exponents @ y, np.cumsum(sizes)[:-1])
    np.testing.assert_allclose(values, [logsumexp(row) for row in rows], rtol=1e-13, atol=1e-14 * spread)
    np.testing.assert_allclose(shares, np.concatenate([softmax(row) for row in rows]), atol=1e-11)


def test_a_condensation_touches_from_below_with_the_rows_gradient():
    program = ucgp.Program(*instances.scattered(5))
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=5)
    condensed = program.condense(x)
    assert condensed.evaluate(x) == pytest.approx(program.evaluate(x), rel=1e-12)
    for other in rng.lognormal(size=(20, 5)):
        assert (condensed.evaluate(other) <= program.evaluate(other)).all()
    step = np.exp(1e-6 * np.eye(5))
    slopes = [np.log(program.evaluate(x * each) / program.evaluate(x / each)) / 2e-6 for each in step]
    np.testing.assert_allclose(condensed.exponents.toarray().T, slopes, atol=1e-8)


def test_the_environment_chooses_the_path(vector_path):
    command = [sys.executable, "-m", "ucgp", "--version"]
    said = subprocess.check_output(command, env={**os.environ, "UCGP_SIMD": vector_path}, text=True)
    assert f"vector path: {vector_path}" in said
    with pytest.raises(ValueError, match="no vector path 'sse9'"):
        simd.use_path("sse9")
