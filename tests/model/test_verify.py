"""The levels that solutions reach, by `verify` and by simulations that share nothing with it."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import ucgp
from ucgp import Model, ModelError, Variable, chance, random, uncertain

x, y = ucgp.variables("x y")
DRAWS = 1_000_000


def normals(rng, size):
    mean, sd = rng.uniform(2, 4, size), rng.uniform(0.1, 0.6, size)
    return random.Normal(mean, sd), rng.normal(mean, sd, (DRAWS, size))


def correlated(rng, size):
    mean, root = rng.uniform(2, 4, size), rng.normal(0, 0.25, (size, size))
    return random.MultivariateNormal(mean, root @ root.T), mean + rng.normal(size=(DRAWS, size)) @ root.T


def exponentials(rng, size):
    shift, scale = rng.uniform(0, 2, size), rng.uniform(0.3, 2, size)
    return random.Exponential(shift, scale), shift + rng.exponential(scale, (DRAWS, size))


def chi_squares(rng, size):
    k = rng.integers(1, 8, size)
    return random.ChiSquare(k), rng.chisquare(k, (DRAWS, size))


def gammas(rng, size):
    shape, scale = rng.uniform(0.4, 5, size), rng.uniform(0.3, 2, size)
    return random.Gamma(shape, scale), rng.gamma(shape, scale, (DRAWS, size))


def terms_of(v, powers):
    return [v[0] ** p[0] * v[1] ** p[1] * v[2] ** p[2] for p in powers]


# Each gives a row that must be at most 0, from four random numbers and four terms. The first holds v down.
ROWS = {
    "below": lambda r, t: r[0] * t[0] + r[1] * t[1] + r[2] * t[2] + 0.5 * t[3] - 20,
    "random limit": lambda r, t: r[0] * t[0] + r[1] * (t[1] + t[2]) + r[2] * t[3] - 15 - 4 * r[3],
    "above": lambda r, t: 20 - r[0] / t[0] - r[1] / t[1] - r[2] / t[2],
    "both signs": lambda r, t: r[0] * (t[0] - 0.3 * t[1]) + r[1] * t[2] + 9 * t[1] - 20,
    "no constant": lambda r, t: r[0] * t[0] + r[1] * t[1] - (r[2] + 5) / t[2],
    "one variable": lambda r, t: r[0] * (t[0] - t[1]) + 20 * t[1] + 5 * t[2] - 40,
}


def confirm(held, level):
    assert abs(held.mean() - level) < 4.5 * np.sqrt(level * (1 - level) / DRAWS)


@pytest.mark.parametrize("level", [0.3, 0.93])
@pytest.mark.parametrize("row", ROWS)
@pytest.mark.parametrize("family", [normals, correlated, exponentials, chi_squares, gammas])
def test_a_million_draws_confirm_the_level_of_a_constraint(family, row, level):
    rng = np.random.default_rng([list(ROWS).index(row), int(level * 100), len(family.__name__)])
    (numbers, draws), v = family(rng, 4), Variable("v", 3, lower=0.02, upper=200)
    powers = np.eye(4, 3) + rng.uniform(0.05, 0.3, (4, 3))
    rule = ROWS[row](numbers, terms_of(v, powers)) <= 0
    solution = Model(((v**-1) * rng.uniform(1, 2, 3)).sum(), {"row": rule}, level=level).solve()
    assert solution.status.solved and solution.tight == ["row"]
    confirm(ROWS[row](draws.T, terms_of(solution[v], powers)) <= 1e-6, level)


@pytest.mark.parametrize("level", [0.3, 0.93])
@pytest.mark.parametrize("family", [normals, correlated, exponentials, gammas])
@pytest.mark.parametrize(
    "cost",
    [
        lambda r, x, y: r[0] * x + r[1] * y + r[2] / (x * y) + x + y,
        lambda r, x, y: x**2 + y**2 - r[0] * x - r[1] * y - x - y,
        lambda r, x, y: r[0] * x**2 + r[1] * y**2 - (r[2] + 9) * x**0.5 * y**0.5,
    ],
)
def test_a_million_draws_confirm_a_quantile_objective_and_find_no_better_neighbour(cost, family, level):
    numbers, draws = family(np.random.default_rng(len(family.__name__)), 3)
    solution = Model(cost(numbers, x, y), objective_level=level).solve()
    assert solution.status.solved
    best = np.array([solution[x], solution[y]])
    confirm(cost(draws.T, *best) <= solution.objective, level)
    here = np.quantile(cost(draws.T, *best), level)
    for move in ([1.1, 1], [0.9, 1], [1, 1.1], [1, 0.9]):
        assert np.quantile(cost(draws.T, *best * move), level) > here


def test_verify_agrees_with_the_exact_probabilities():
    a, b, w = random.Normal(2, 0.5), random.Normal(3, 1), random.Continuous(stats.lognorm(0.3))
    rules = {"sum": a * x + b * y <= 10, "own": chance(w * x <= 1, 0.8), "loose": w * y <= 3, "crisp": x <= 9}
    solution = Model(maximize=x * y, constraints=rules, level=0.95).solve()
    found, loose = solution.verify(), stats.lognorm.cdf(3 / solution[y], 0.3)
    assert list(found) == ["sum", "own", "loose"] and found.met and found.draws == DRAWS
    for check, truth in zip([*found.values(), found.joint], [0.95, 0.8, loose, 0.95 * 0.8], strict=True):
        assert check.low < truth < check.high and check.high - check.low < 0.004
    assert json.loads(json.dumps(found.to_dict()))["checks"]["own"]["level"] == 0.8
    assert "hold together with probability 0.7" in str(found) and "<table>" in found._repr_html_()
    assert pickle.loads(pickle.dumps(found)) == solution.verify() != solution.verify(seed=1)


def test_verify_draws_correlated_variables_together():
    m = random.MultivariateNormal([2, 3], [[1, 0.8], [0.8, 1]])
    found = Model(x + y, {"r": ucgp.stack([x, y]) >= m}, level=0.9).solve().verify()
    truth = stats.multivariate_normal(cov=[[1, 0.8], [0.8, 1]]).cdf([stats.norm.ppf(0.9)] * 2)
    assert list(found) == ["r[0]", "r[1]"] and found.joint.low < truth < found.joint.high


def test_verify_reads_beliefs_off_the_distributions():
    need, cost = uncertain.Linear(2, 6), uncertain.Normal(4, 1)
    flat = uncertain.Empirical([(1, 0.2), (5.6, 0.7)])
    rules = {"tight": x >= need, "loose": x >= cost / 1.2, "sure": x <= 9 * need, "flat": x >= flat}
    found = Model(cost * x, rules, level=0.9, objective_level=0.7).solve().verify()
    reached = {"objective": 0.7, "tight": 0.9, "loose": cost.distribution(5.6 * 1.2), "sure": 1, "flat": 1}
    assert {name: check.reached for name, check in found.items()} == pytest.approx(reached, abs=1e-7)
    assert found.met and found.joint is None and found.draws == 0


@pytest.mark.parametrize("need", [uncertain.Linear(2, 6), random.Continuous("uniform", 2, 4)])
def test_verify_exposes_a_design_that_misses_its_level(need):
    solution = Model(x, {"need": x >= need}, level=0.9).solve()
    solution._outcome.x[0] = 5
    found = solution.verify()
    assert not found.met and found["need"].reached == pytest.approx(0.75, abs=0.002) and "NO" in str(found)


def test_a_long_verification_is_shown_in_part():
    v = Variable("v", 100)
    found = Model(v.sum(), [v >= uncertain.Linear(1, 2)], level=0.9).solve().verify()
    assert len(found) == 100 and "40 more" in str(found)


def test_verify_refuses_what_it_cannot_do():
    need = random.Normal(5, 1)
    with pytest.raises(ModelError, match="infeasible, so there is no design"):
        Model(x, [x >= need, x <= 1], level=0.9).solve().verify()
    solution = Model(x, [x >= need], level=0.9).solve()
    for options in ({"draws": 0}, {"draws": 2.5}, {"seed": -1}):
        with pytest.raises(ModelError, match="whole number"):
            solution.verify(**options)
    assert not Model(x + 1 / x).solve().verify()
