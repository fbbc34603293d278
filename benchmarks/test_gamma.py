"""The distribution of a weighted gamma sum, beside SciPy's quadrature at the same accuracy."""

import numpy as np
import pytest
from scipy.integrate import quad_vec

from ucgp.program.gamma_sums import probability, quantile, quantiles

ACCURACY = 1e-10


def gamma_row(count):
    rng = np.random.default_rng(count)
    weights, shapes = rng.uniform(0.2, 3, count), rng.choice([0.5, 1, 2, 3.5], count)
    return weights, shapes, quantile(weights, shapes, 0.95).value


def by_quadrature(weights, shapes, threshold):
    """Gil-Pelaez's formula, with the probability and its gradient sharing one adaptive integral."""

    def integrand(t):
        factors = 1 - 1j * t * weights
        wave = np.exp(-1j * t * threshold - shapes @ np.log(factors))
        return np.append(wave.imag / t, (wave * shapes / factors).real)

    parts = quad_vec(integrand, 0, np.inf, epsabs=ACCURACY, epsrel=0, norm="max")[0] / np.pi
    return 0.5 - parts[0], -parts[1:]


@pytest.mark.benchmark(group="gamma sum, probability and gradient, 20 weights")
@pytest.mark.parametrize("method", [probability, by_quadrature], ids=["ucgp", "scipy"])
def test_probability_with_gradient(benchmark, method):
    row = gamma_row(20)
    value, gradient, *_ = benchmark(method, *row)
    assert value == pytest.approx(0.95, abs=ACCURACY)
    np.testing.assert_allclose(gradient, by_quadrature(*row)[1], rtol=0, atol=ACCURACY)


@pytest.mark.parametrize("count", [2, 20, 500])
@pytest.mark.parametrize("start", ["cold", "warm", "warm with Hessian"])
def test_quantile_ucgp(benchmark, count, start):
    benchmark.group = f"gamma sum, quantile and gradient, {count} weights"
    weights, shapes, truth = gamma_row(count)
    guess = None if start == "cold" else truth * (1 + 1e-6)
    found = benchmark(quantile, weights, shapes, 0.95, guess=guess, hessian="Hessian" in start)
    assert found.value == pytest.approx(truth, rel=1e-13)


@pytest.mark.benchmark(group="gamma sum, many quantiles of 5 weights")
def test_many_quantiles_ucgp(benchmark):
    benchmark.extra_info["points"] = 1000
    weights, shapes, truth = gamma_row(5)
    found = benchmark(quantiles, np.tile(weights, 1000), np.tile(shapes, 1000), np.full(1000, 5), 0.95)
    np.testing.assert_allclose(found.values, truth, rtol=1e-13)
