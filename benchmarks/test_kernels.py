"""Evaluation with condensation weights, of a million terms, beside the same in NumPy and SciPy."""

import numpy as np
import pytest

import ucgp
from benchmarks import instances
from ucgp._core.base import simd

pytestmark = pytest.mark.benchmark(group="evaluation with weights, a million terms")


@pytest.fixture(scope="module")
def case():
    coefficients, exponents, sizes = instances.scenarios(10_000)
    logs, starts = np.log(coefficients), np.cumsum(sizes) - sizes
    y = np.random.default_rng(0).normal(size=exponents.shape[1])

    def in_numpy():
        terms = exponents @ y
        terms += logs
        largest = np.maximum.reduceat(terms, starts)
        terms -= np.repeat(largest, sizes)
        np.exp(terms, out=terms)
        sums = np.add.reduceat(terms, starts)
        terms /= np.repeat(sums, sizes)
        return largest + np.log(sums), terms

    return ucgp.Program(coefficients, exponents, sizes), y, in_numpy


@pytest.mark.parametrize("path", simd.available_paths())
def test_ucgp(benchmark, case, path):
    program, y, in_numpy = case
    before = simd.current_path()
    simd.use_path(path)
    try:
        found = benchmark(program.evaluate_logs, y)
    finally:
        simd.use_path(before)
    for ours, theirs in zip(found, in_numpy(), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-13)


def test_numpy(benchmark, case):
    _, weights = benchmark(case[2])
    assert weights.sum() == pytest.approx(case[0].n_rows)
