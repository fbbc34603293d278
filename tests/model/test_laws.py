"""The named laws, the exact forms of several variables, and the copula, against SciPy and simulation."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import ucgp
from ucgp import ModelError, exp, log, random, sqrt
from ucgp.algebra.draws import Draws, clopper_pearson
from ucgp.algebra.recorder import recorded

x, y = ucgp.variables("x y")
Z = stats.norm.ppf(0.9)
LAWS = [
    (random.Lognormal, (0.5, 0.3), stats.lognorm(0.3, scale=np.exp(0.5))),
    (random.Uniform, (2, 5), stats.uniform(2, 3)),
    (random.Triangular, (1, 2, 5), stats.triang(0.25, 1, 4)),
    (random.Weibull, (3, 2), stats.weibull_min(3, scale=2)),
]
p, q, r = (random.Lognormal(*own) for own in [(0.5, 0.2, "p"), (0.1, 0.15, "q"), (-0.3, 0.25, "r")])
a, b = random.Normal(2, 0.3, name="a"), random.Normal(1, 0.1, name="b")
g, h = random.Gamma(2, 0.1, name="g"), random.Gamma(3, 0.1, name="h")
u, w = random.Uniform(1, 3, name="u"), random.Weibull(3, 2, name="w")


@pytest.mark.parametrize(("kind", "arguments", "law"), LAWS)
def test_a_law_is_scipys(kind, arguments, law):
    variable, levels = kind(*arguments, name="v"), np.array([1e-9, 0.1, 0.5, 0.9, 1 - 1e-6])
    assert variable.inverse(levels) == pytest.approx(law.ppf(levels))
    assert variable.distribution([-1, 2.2, 99]) == pytest.approx(law.cdf([-1, 2.2, 99]))
    assert variable.expected_value() == pytest.approx(law.mean())
    model = ucgp.Model(x * variable + y * variable**-2, [x >= variable, y * variable >= 1], level=0.9)
    solution = model.solve()
    best = law.ppf(0.9) * law.mean() + law.expect(lambda t: t**-2) / law.ppf(0.1)
    assert solution.objective == pytest.approx(best, rel=1e-6)
    assert solution.verify(20_000).met
    for name, value in model.parameters.items():
        up, down = (model.solve(parameters={name: value * own}).objective for own in (1.0001, 0.9999))
        assert solution.sensitivities[name] == pytest.approx((up - down) / 2e-4 / best, abs=1e-3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: random.Lognormal(0, -1),
        lambda: random.Uniform(2, 1),
        lambda: random.Triangular(1, 3, 2),
        lambda: random.Weibull(0, 1),
    ],
)
def test_wrong_arguments_are_refused(make):
    with pytest.raises(ModelError, match="needs"):
        make()


def lognormal(mu, *sigmas):
    return np.exp(mu + Z * np.linalg.norm(sigmas))


@pytest.mark.parametrize(
    ("rule", "least"),
    [
        (x >= p * q**2 / r, lognormal(1, 0.2, 0.3, 0.25)),
        (p / (q * x) <= 1, lognormal(0.4, 0.2, 0.15)),
        (p <= q * x, lognormal(0.4, 0.2, 0.15)),
        (x * r >= p * r + r, 1 + lognormal(0.5, 0.2)),
        (x >= p * q + sqrt(p * q), lognormal(0.6, 0.2, 0.15) + lognormal(0.6, 0.2, 0.15) ** 0.5),
        (log(x) >= a + b, lognormal(3, 0.3, 0.1)),
        (x >= exp(a) * exp(-2 * b) * p, lognormal(0.5, 0.3, 0.2, 0.2)),
        (x >= exp(a + b) / exp(a), lognormal(1, 0.1)),
        (log(x) >= log(2 * p) + a, 2 * lognormal(2.5, 0.2, 0.3)),
        (x >= log(p * q) + a, np.log(lognormal(2.6, 0.2, 0.15, 0.3))),
        (log(x) >= g + h, np.exp(stats.gamma(5, scale=0.1).ppf(0.9))),
        (x >= exp(g) * exp(h), np.exp(stats.gamma(5, scale=0.1).ppf(0.9))),
        (x >= sqrt(1 + p * q), (1 + lognormal(0.6, 0.2, 0.15)) ** 0.5),
        (x >= 1 / (a + b), 1 / (3 - Z * np.hypot(0.3, 0.1))),
        (x >= 1 / (g + h), 1 / stats.gamma(5, scale=0.1).ppf(0.1)),
        (x >= ucgp.maximum(a + b, 1), 3 + Z * np.hypot(0.3, 0.1)),
        (a / (b * x) <= 1, np.roots([1 - (0.1 * Z) ** 2, -4, 4 - (0.3 * Z) ** 2]).max()),
        (exp(a / x + b / x) <= 2, (3 + Z * np.hypot(0.3, 0.1)) / np.log(2)),
    ],
    ids=str,
)
def test_exact_forms(rule, least):
    solution = ucgp.Model(x, [rule], level=0.9, samples=16).solve()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(least, rel=1e-7))
    check = solution.verify(20_000)["c1"]
    assert check.low < 0.9 < check.high


def test_random_exponents_are_linear_under_a_logarithm():
    solution = ucgp.Model(maximize=x, constraints=[x**a * y**b <= 100, y >= 2], level=0.9).solve()
    logs = np.log([solution[x], 2])
    assert solution.status.solved
    assert logs @ [2, 1] + Z * np.linalg.norm(logs * [0.3, 0.1]) == pytest.approx(np.log(100))


def test_the_quantile_of_an_objective_and_its_sensitivities():
    model = ucgp.Model(p * q * (x + 1 / x), objective_level=0.9)
    solution = model.solve()
    assert solution.objective == pytest.approx(2 * lognormal(0.6, 0.2, 0.15))
    assert solution.sensitivities["p.sigma"] == pytest.approx(Z * 0.2**2 / 0.25, rel=1e-6)
    assert model.sweep(**{"p.sigma": [0, 0.2]}).objective[0] == pytest.approx(2 * lognormal(0.6, 0.15))
    gain = ucgp.Model(maximize=p / q * x, constraints=[x <= 1], objective_level=0.9).solve()
    assert gain.objective == pytest.approx(1 / lognormal(-0.4, 0.2, 0.15))


def test_arrays_merge_row_by_row():
    v, loads = ucgp.Variable("v", 3), random.Lognormal([0, 1, 2], [0.1, 0.2, 0.3], name="loads")
    solution = ucgp.Model(v.sum(), [loads <= q * v], level=0.9).solve()
    assert solution[v] == pytest.approx([lognormal(k - 0.1, 0.1 * (k + 1), 0.15) for k in range(3)])


def test_a_mean_is_a_product_of_moments():
    model = ucgp.Model(u / w * p**2 * exp(a - b) * x, [x >= 1])
    moments = 2 * special.gamma(1 - 1 / 3) / 2 * np.exp(1 + 0.08) * np.exp(1 + 0.05)
    assert model.solve().objective == pytest.approx(moments, rel=1e-7)
    shared = integrate.quad(lambda t: t * np.exp(t) * stats.norm.pdf(t, 2, 0.3), -2, 6)[0]
    assert ucgp.Model(a * exp(a) * x, [x >= 1]).solve().objective == pytest.approx(shared, rel=1e-7)


@pytest.mark.parametrize("factor", [w**-3, w**-4, 1 / random.Uniform(0, 1), exp(p)], ids=str)
def test_an_infinite_mean_is_refused_even_with_samples(factor):
    with pytest.raises(ModelError, match="infinite"):
        ucgp.Model(factor * x, [x >= 1], samples=64).solve()


@pytest.mark.parametrize(
    "rule", [x >= p + q, x >= u * w, x >= a * b, x >= p * q + p, x >= ucgp.maximum(a, b)], ids=str
)
def test_a_row_without_an_exact_form_asks_for_samples(rule):
    with pytest.raises(ModelError, match=r"constraint c1 has no exact form.*samples"):
        ucgp.Model(x, [rule], level=0.9).solve()


def test_a_divisor_that_may_be_negative_is_refused():
    wide = random.Normal(1, 0.5, name="wide")
    for rule in (a / (wide * x) <= 1, x >= 1 / (wide + b - 1)):
        with pytest.raises(ModelError):
            ucgp.Model(x, [rule], level=0.9).solve()


@pytest.mark.parametrize("rho", [-0.6, 0.0, 0.7, 1.0])
def test_correlated_normals_and_lognormals_stay_exact(rho):
    def solved(objective, rule):
        model = ucgp.Model(
            objective,
            [rule],
            level=0.9,
            correlation=random.Correlation([a, b, p, q], rho * same + np.diag([1 - rho] * 4)),
        )
        solution = pickle.loads(pickle.dumps(model)).solve()
        assert all(check.low < 0.9 < check.high for check in solution.verify(20_000).values())
        return solution.objective

    same = np.kron(np.eye(2), np.ones((2, 2)))
    assert solved(x, x >= a + b) == pytest.approx(3 + Z * np.sqrt(0.1 + 0.06 * rho))
    assert solved(x, x >= p / q) == pytest.approx(lognormal(0.4, np.sqrt(0.0625 - 0.06 * rho)))
    assert solved(x * a * b, x >= 1) == pytest.approx(2 + 0.03 * rho)
    assert solved(x * p * q, x >= 1) == pytest.approx(np.exp(0.6 + (0.0625 + 0.06 * rho) / 2))
    solved(x + y, a / x + b / y <= 1)
    solved(x + y, a * (3 - x) + b * (2 - y) <= 1)


def test_other_correlated_variables_ask_for_samples():
    for objective, rule, pair in [
        (x, x >= g + h, [g, h]),
        (u * w * x, x >= 1, [u, w]),
        (u * p * x, x >= 1, [u, p]),
    ]:
        model = ucgp.Model(objective, [rule], level=0.9, correlation=random.Correlation(pair, 0.5))
        with pytest.raises(ModelError, match=r"correlated.*samples"):
            model.solve()
        assert model.solve(correlation=0).objective == pytest.approx(
            ucgp.Model(objective, [rule], level=0.9).solve().objective
        )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (
            lambda: random.Correlation([a, b, p], -0.9),
            "correlation must be symmetric and positive semidefinite",
        ),
        (lambda: random.Correlation([a, b], [[2, 0], [0, 1]]), "1 on its diagonal"),
        (lambda: random.Correlation([a, b], np.eye(3)), "lists 2 random variables"),
        (lambda: random.Correlation([a, x], 0.5), "must list random variables"),
        (lambda: random.Correlation([a, a * b], 0.5), "must list random variables"),
        (lambda: random.Correlation([a], 0.5), "two or more"),
        (lambda: random.Correlation(random.MultivariateNormal(0, np.eye(2)), 0.5), "covariance of its own"),
        (lambda: ucgp.Model(x, correlation=random.Correlation([a, a], 0.5)), "lists a twice"),
        (lambda: ucgp.Model(x, correlation=np.eye(2)), "Correlation"),
    ],
)
def test_a_wrong_correlation_is_refused(make, cause):
    with pytest.raises(ModelError, match=cause):
        make()


@pytest.mark.parametrize("kind", ["sobol", "fresh"])
def test_draws_keep_their_laws_and_take_the_correlation(kind):
    chi, pair = random.ChiSquare(3), random.Exponential(0, [1, 2])
    model = ucgp.Model(x * chi * pair.sum() * u, correlation=random.Correlation([chi, pair[1]], 0.8))
    problem = model._patterns.problem
    source = Draws(problem, recorded(problem.symbols))
    drawn = source.sobol(5000, 1) if kind == "sobol" else source.fresh(5000, np.random.default_rng(1))
    values = np.vstack([drawn[own._symbol.first] for own in (chi, pair, u)])
    laws = stats.chi2(3), stats.expon(0, 1), stats.expon(0, 2), stats.uniform(1, 2)
    beliefs = np.array([law.cdf(own) for law, own in zip(laws, values, strict=True)])
    assert min(stats.kstest(own, "uniform").pvalue for own in beliefs) > 0.001
    wanted = np.eye(4)
    wanted[0, 2] = wanted[2, 0] = 0.8
    assert np.corrcoef(stats.norm.ppf(beliefs)) == pytest.approx(wanted, abs=0.05)


@pytest.mark.parametrize("count", [0, 7, 50])
def test_the_interval_is_clopper_and_pearsons(count):
    wanted = stats.binomtest(count, 50).proportion_ci(0.99)
    assert clopper_pearson(count, 50, 0.99) == pytest.approx((count / 50, *wanted))
