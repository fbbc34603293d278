"""Rows and means without an exact form, solved on samples, against quadrature and independent simulation."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import ucgp
from ucgp import Model, maximum, random

x, y = ucgp.variables("x y")


def gaussian_copula(rho, laws, count=400_000):
    scores = np.random.default_rng(11).multivariate_normal([0, 0], [[1, rho], [rho, 1]], count).T
    return [law.ppf(stats.norm.cdf(own)) for law, own in zip(laws, scores, strict=True)]


@pytest.mark.parametrize("rho", [-0.5, 0.8])
def test_dependent_exponential_and_chi_square_coefficients(rho):
    wear, fuel = random.Exponential(1, 2), random.ChiSquare(3)
    keys = {"level": 0.9, "samples": 4096, "correlation": random.Correlation([wear, fuel], rho)}
    solution = Model(maximize=x * y, constraints=[wear * x + fuel * y <= 30], **keys).solve()
    first, second = gaussian_copula(rho, [stats.expon(1, 2), stats.chi2(3)], 200_000)
    best = max(
        ratio * (30 / np.quantile(first + ratio * second, 0.9)) ** 2 for ratio in np.geomspace(0.6, 1.6, 11)
    )
    assert solution.status == "locally_optimal"
    assert (first * solution[x] + second * solution[y] <= 30).mean() == pytest.approx(0.9, abs=0.008)
    assert solution.objective == pytest.approx(best, rel=0.03)


def test_correlated_rows_of_a_joint_level():
    p, q = random.Lognormal(0, 0.3), random.Lognormal(0, 0.3)
    keys = {"level": 0.9, "joint": True, "samples": 4096, "correlation": random.Correlation([p, q], 0.7)}
    solution = Model(x + y, [x >= p, y >= q], **keys).solve()
    together = stats.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]])
    score = optimize.brentq(lambda z: together.cdf([z, z]) - 0.9, 1, 2, xtol=1e-4)
    assert solution.objective == pytest.approx(2 * np.exp(0.3 * score), rel=0.01)


def test_the_mean_of_a_maximum():
    need, law = random.Weibull(2, 3), stats.weibull_min(2, scale=3)
    solution = Model(x + 4 * maximum(need / x, 1), samples=2048).solve()
    best = optimize.minimize_scalar(
        lambda x: x + 4 * law.cdf(x) + 4 * integrate.quad(lambda t: t / x * law.pdf(t), x, 30)[0],
        bounds=(1, 9),
    )
    assert solution.objective == pytest.approx(best.fun, rel=1e-3)
    assert solution[x] == pytest.approx(best.x, rel=0.01)


def test_a_row_that_is_not_geometric():
    u, v = random.Uniform(1, 3), random.Uniform(1, 3)
    solution = Model(x**2 + y**2, [u * x + v * y >= 1], level=0.875, samples=2048).solve()
    assert solution.status == "locally_optimal"
    assert solution.objective == pytest.approx(2 / 9, rel=0.02)  # u + v is above 3 with the probability 7/8


def test_the_mean_of_a_product_of_dependent_variables():
    u, w = random.Uniform(1, 3), random.Weibull(2, 1)
    solution = Model(u * w * x + 1 / x, samples=2048, correlation=random.Correlation([u, w], 0.9)).solve()
    first, second = gaussian_copula(0.9, [stats.uniform(1, 2), stats.weibull_min(2)])
    assert solution.objective == pytest.approx(2 * (first * second).mean() ** 0.5, rel=3e-3)


def test_a_front_says_that_it_cannot_use_samples():
    rules = [random.Uniform(1, 2) / x + random.Uniform(1, 2) / y <= 1]
    model = Model(objectives={"x": x, "y": y}, constraints=rules, level=0.9, samples=64)
    with pytest.raises(ucgp.ModelError, match="samples give no front"):
        model.pareto(4)
