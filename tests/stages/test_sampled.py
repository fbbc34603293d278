"""Sampled models, against closed forms, quadrature and simulations that share no code with the solver."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import ucgp
from ucgp import random, uncertain
from ucgp.stages import sampling


def least(function, low, high):
    return optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-8})


def capacity(price=1.0, **keys):
    """A draw is served if need <= 2 x, and then costs x + price * need / x."""
    x, v = ucgp.variables("x v")
    rows = {"output": x * v >= random.Lognormal(0, 0.5, name="need"), "speed": v <= 2}
    return ucgp.Model(x + price * v, rows, recourse=[v], **({"samples": 2048} | keys))


NEED = stats.lognorm(0.5)


def mean_need(low, high):
    """Between two values."""
    scores = np.log([low, high]) / 0.5
    return NEED.mean() * np.diff(stats.norm.cdf(scores - 0.5))[0] / np.diff(stats.norm.cdf(scores))[0]


@pytest.mark.parametrize(("price", "level"), [(1, 0.95), (1, 0.3), (2.2, 0.6), (6, 0.5), (40, 0.99)])
def test_the_mean_of_those_served_has_its_closed_form(price, level):
    """With a high price the level does not bind, and the draws that a larger design takes on count too."""
    best = least(lambda x: x + price * mean_need(1e-9, 2 * x) / x, NEED.ppf(level) / 2, 20)
    solution = capacity(price, level=level).solve()
    assert solution.status == "locally_optimal"
    assert solution.objective == pytest.approx(best.fun, rel=2e-3)
    assert solution["x"] == pytest.approx(best.x, rel=0.03)
    assert solution.reliability.low <= NEED.cdf(2 * solution["x"]) <= solution.reliability.high
    tried = solution.validation
    assert abs(tried.objective - best.fun) <= 4 * tried.objective_error + 2e-3 * best.fun


def test_the_quantile_and_the_tail_mean_have_their_closed_forms():
    floor = NEED.ppf(0.9) / 2
    quantile = least(lambda x: x + 0.3 * NEED.ppf(0.8) / x, floor, 9)
    assert capacity(0.3, level=0.9, objective_level=0.8).solve().objective == pytest.approx(
        quantile.fun, rel=3e-3
    )
    tail = least(lambda x: x + 3 * mean_need(NEED.ppf(0.7 * NEED.cdf(2 * x)), 2 * x) / x, floor, 9)
    assert capacity(3, level=0.9, objective_tail=0.7).solve().objective == pytest.approx(tail.fun, rel=3e-3)


def test_the_mean_of_a_maximum_is_its_integral():
    x = ucgp.Variable("x")
    need = random.Uniform(1, 5, name="need")
    model = ucgp.Model(x + ucgp.maximum(need / x, 1) ** 2, samples=1024)
    best = least(lambda x: x + integrate.quad(lambda d: max(d / x, 1) ** 2 / 4, 1, 5, points=[x])[0], 1, 5)
    assert model.solve().objective == pytest.approx(best.fun, rel=1e-4)


def test_a_tail_mean_needs_no_recourse():
    x = ucgp.Variable("x")
    solution = ucgp.Model(x + random.Uniform(0, 10) / x, objective_tail=0.8, samples=1024).solve()
    assert solution.objective == pytest.approx(6, rel=1e-3)


def shared_shock(count=2, **keys):
    x = ucgp.Variable("x", shape=count)
    needs = random.Lognormal(np.zeros(count), 0.2, name="need") * random.Gamma(9, 1 / 9, name="shock")
    return ucgp.Model((np.arange(1, count + 1) * x).sum(), [x >= needs], joint=True, **keys)


SHOCKS = stats.gamma(9, scale=1 / 9).ppf((np.arange(2000) + 0.5) / 2000)


def joint_probability(x):
    return stats.norm.cdf(np.log(x[:, None] / SHOCKS) / 0.2).prod(axis=0).mean()


@pytest.mark.parametrize("count", [2, 8])
def test_joint_rows_with_a_shared_input_share_their_risk_out(count):
    prices = np.arange(1, count + 1)
    level = {"type": "ineq", "fun": lambda x: joint_probability(x) - 0.9}
    best = optimize.minimize(
        lambda x: prices @ x, np.full(count, 2.0), constraints=level, bounds=[(1, 9)] * count
    )
    solution = shared_shock(count, level=0.9, samples=4096).solve()
    assert solution.objective == pytest.approx(best.fun, rel=0.01)
    assert joint_probability(solution["x"]) == pytest.approx(0.9, abs=0.006)


def test_answers_reach_their_level_as_often_as_their_intervals_say():
    """Few samples overfit, so that the tightening is at work too. The truth is a separate simulation."""
    rng = np.random.default_rng(2024)
    needs = rng.lognormal(0, 0.2, (400_000, 4)) * rng.gamma(9, 1 / 9, (400_000, 1))
    model, covered, tightened, truths = shared_shock(4, level=0.9, samples=64), 0, 0, []
    for seed in range(40):
        solution = model.solve(seed=seed)
        truths.append((needs <= solution["x"]).all(axis=1).mean())
        assert solution.status == "locally_optimal"
        assert solution.reliability.high >= 0.9
        covered += solution.reliability.low <= truths[-1] <= solution.reliability.high
        tightened += solution._found.tightenings > 0
    assert covered >= 38  # 99% intervals miss three times in 40 with probability 0.7%
    assert tightened >= 10
    assert min(truths) >= 0.9 - 0.012  # the width of an interval


def test_a_level_that_fresh_draws_deny_ends_at_the_limit(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_TIGHTENINGS", 0)
    solution = shared_shock(8, level=0.99, samples=16).solve()
    assert solution.status == "limit"
    assert solution.reliability.high < 0.99
    assert not solution.validation.met
    assert "more samples" in solution.notes[0]


def test_dependent_inputs_are_drawn_from_their_copula():
    x, y = ucgp.variables("x y")
    a, b = random.Exponential(1, 1, name="a"), random.ChiSquare(3, name="b")
    tie = random.Correlation([a, b], [[1, 0.8], [0.8, 1]])
    solution = ucgp.Model(x + y, [a / x + b / y <= 1], level=0.9, samples=2048, correlation=tie).solve()
    scores = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 100_000)
    first, second = (
        stats.expon(1).ppf(stats.norm.cdf(scores[:, 0])),
        stats.chi2(3).ppf(stats.norm.cdf(scores[:, 1])),
    )
    best = least(lambda share: np.quantile(first / share + second / (1 - share), 0.9), 0.1, 0.9)
    assert solution.objective == pytest.approx(best.fun, rel=0.01)


def test_rows_with_an_exact_form_keep_it_beside_sampled_ones():
    x, y, z, w = ucgp.variables("x y z w")
    rows = {
        "sampled": random.Uniform(0, 1) / x + random.Uniform(0, 1) / x <= 1,
        "exact": ucgp.chance(y >= random.Normal(10, 2), 0.99),
        "believed": z >= uncertain.Linear(2, 6),
        "crisp": w * x >= 2,
    }
    solution = ucgp.Model(x + y + z + 0.1 * w * random.Gamma(2, 3), rows, level=0.92, samples=1024).solve()
    assert [solution["y"], solution["z"]] == pytest.approx([stats.norm(10, 2).ppf(0.99), 5.68], rel=1e-7)
    assert solution["x"] == pytest.approx(1.6, rel=5e-3)
    assert solution.objective == pytest.approx(solution[x + y + z + 0.6 * w], rel=1e-9)
    checks = solution.verify(20_000)
    assert set(checks) == {"sampled", "exact", "believed"}
    assert checks.met


def test_an_exact_form_wins_even_with_samples():
    x = ucgp.Variable("x")
    solution = ucgp.Model(x, [x >= random.Normal(10, 2)], level=0.9, samples=64).solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(stats.norm(10, 2).ppf(0.9))


def test_listed_scenarios_are_drawn_beside_distributions():
    x = ucgp.Variable("x")
    need = random.Scenarios([1, 3], [0.7, 0.3]) * random.Uniform(1, 2)
    assert ucgp.Model(x, [x >= need], level=0.85, samples=2048).solve()["x"] == pytest.approx(4.5, rel=0.01)


def test_draws_may_change_a_coefficient_s_sign_or_have_no_value():
    x, v = ucgp.variables("x v")
    need = random.Normal(1, 1, name="need")
    signed = ucgp.Model(
        x + 0.01 * v, [x * v >= need, v <= 1, v >= 0.5], recourse=[v], level=0.9, samples=1024
    )
    assert signed.solve()["x"] == pytest.approx(stats.norm(1, 1).ppf(0.9), rel=0.01)
    rooted = ucgp.Model(x, [x * v >= need**0.5, v <= 1], recourse=[v], level=0.7, samples=1024).solve()
    assert rooted["x"] ** 2 == pytest.approx(stats.norm(1, 1).ppf(0.7 + stats.norm.cdf(-1)), rel=0.02)


def test_rows_that_all_draws_share_may_bind_without_costing_reliability():
    x, y, v = ucgp.variables("x y v")
    rows = [v >= x, v <= 2, y * v >= random.Lognormal(0, 0.5)]
    solution = ucgp.Model(y + 9 / x, rows, recourse=[v], level=0.9, samples=1024).solve()
    assert solution.x == pytest.approx({"x": 2, "y": NEED.ppf(0.9) / 2}, rel=5e-3)


def test_a_level_of_one_serves_every_draw():
    x, v = ucgp.variables("x v")
    model = ucgp.Model(x + v, [x * v >= random.Uniform(1, 4), v <= 1], recourse=[v], level=1, samples=256)
    solution = model.solve()
    assert (solution.status, solution.reliability.reached) == ("locally_optimal", 1)
    assert solution["x"] == pytest.approx(4, rel=1e-3)


def test_a_signomial_recourse_is_sampled_too():
    x, v = ucgp.variables("x v")
    rows = [x + v >= random.Uniform(2, 6), v <= 1]
    solution = ucgp.Model(x + 0.1 * v + 0.01 / v, rows, recourse=[v], level=0.9, samples=256).solve()
    assert solution["x"] == pytest.approx(4.6, rel=0.01)


def test_a_catalogue_gives_the_least_size_that_reaches_the_level():
    x, (y, v) = ucgp.Variable("x", domain=[0.5, 1, 1.5, 2, 4]), ucgp.variables("y v")
    rows = [x * y * v >= random.Lognormal(0, 0.5), v <= 1]
    solution = ucgp.Model(x + 2 * y, rows, recourse=[v], level=0.9, samples=512).solve()
    assert solution.x == pytest.approx({"x": 2, "y": NEED.ppf(0.9) / 2}, rel=0.01)


def test_how_a_sampled_model_without_an_optimum_ends():
    x, v = ucgp.variables("x v")
    need = random.Lognormal(0, 0.5)

    def status(cost, *rows):
        return ucgp.Model(cost, [x * v >= need, *rows], recourse=[v], level=0.9, samples=256).solve().status

    assert status(x + v, x <= 1, v <= 1) == "locally_infeasible"
    assert status(x + v, x <= 1, x >= 2, v <= 1) == "infeasible"
    assert status(v, v <= 1) == "unbounded"


def test_a_seed_fixes_the_answer():
    model = capacity(level=0.9, samples=256, seed=3)
    assert model.solve().to_dict() == model.solve(seed=3).to_dict() != model.solve(seed=4).to_dict()


def test_verify_solves_the_recourse_of_new_draws():
    solution = capacity(level=0.9).solve()
    tried = solution.verify(50_000)
    assert tried.draws == 50_000
    assert tried.joint.low <= NEED.cdf(2 * solution["x"]) <= tried.joint.high
    x = solution["x"]
    assert tried.objective == pytest.approx(x + mean_need(1e-9, 2 * x) / x, abs=4 * tried.objective_error)
    assert tried.failures == pytest.approx(dict.fromkeys(["output", "speed"], 1 - tried.joint.reached))


def test_sensitivities_are_the_slopes_of_the_closed_form():
    price = ucgp.Parameter("price", 0.8)

    def optimum(price, sigma):
        z = stats.norm.ppf(0.9)
        x = np.exp(sigma * z) / 2
        return x + price * np.exp(sigma**2 / 2) * stats.norm.cdf(z - sigma) / 0.9 / x

    found = capacity(price, level=0.9, samples=8192).solve().sensitivities
    assert found["price"] == pytest.approx(
        np.log(optimum(0.808, 0.5) / optimum(0.8, 0.5)) / np.log(1.01), abs=0.01
    )
    assert found["need.sigma"] == pytest.approx(
        np.log(optimum(0.8, 0.505) / optimum(0.8, 0.5)) / np.log(1.01), abs=0.01
    )


def test_a_newsvendor_orders_the_critical_fractile():
    stock, demand = ucgp.Variable("stock"), random.Normal(100, 10)
    loss = 3 * ucgp.maximum(demand - stock, 0) + 2 * ucgp.maximum(stock - demand, 0)
    solution, score = ucgp.Model(loss, samples=1024).solve(), stats.norm.ppf(0.6)
    assert solution["stock"] == pytest.approx(100 + 10 * score, abs=0.1)
    assert solution.objective == pytest.approx(50 * stats.norm.pdf(score), rel=1e-3)


def test_the_reliability_counts_the_exact_rows_too():
    x, y = ucgp.variables("x y")
    rows = [x >= random.Uniform(0, 1) + random.Uniform(0, 1), y >= random.Normal(10, 1)]
    reached = ucgp.Model(x + y, rows, level=0.9, samples=1024).solve().reliability
    assert reached.low <= 0.81 <= reached.high


def two_dice():
    """Their sum is below 1.6 with probability 0.92."""
    return random.Uniform(0, 1) + random.Uniform(0, 1)


@pytest.mark.parametrize(("price", "bought"), [(5, 0), (0.5, 0.6)])
def test_a_variable_may_end_at_zero_or_leave_it(price, bought):
    x, extra = ucgp.Variable("x"), ucgp.Variable("extra", lower=0)
    solution = ucgp.Model(
        x**2 / 4 + price * extra, [x + extra >= two_dice()], level=0.92, samples=1024
    ).solve()
    assert solution.status == "locally_optimal"
    assert solution.x == pytest.approx({"x": 1.6 - bought, "extra": bought}, abs=0.02)


def test_a_real_variable_crosses_zero():
    offset = ucgp.Variable("offset", domain="real")
    solution = ucgp.Model(offset, [offset >= two_dice() - 1.7], level=0.92, samples=1024).solve()
    assert solution.objective == pytest.approx(-0.1, abs=0.01)


@pytest.mark.parametrize(("rent", "opened"), [(0.3, 1), (3, 0)])
def test_a_binary_choice_is_made_on_samples(rent, opened):
    x, is_open, hired = (
        ucgp.Variable("x"),
        ucgp.Variable("open", domain="binary"),
        ucgp.Variable("hired", upper=0.1),
    )
    rows = [x + is_open + hired >= two_dice()]
    solution = ucgp.Model(x + rent * is_open, rows, recourse=[hired], level=0.92, samples=256).solve()
    assert solution.x == pytest.approx({"x": 1.5 - opened, "open": opened}, abs=0.03)


def test_each_row_of_an_array_reaches_its_own_level():
    x, spans = ucgp.Variable("x", shape=12), np.arange(1.0, 13)
    rows = [x >= random.Uniform(0, spans) + random.Uniform(0, spans)]
    solution = ucgp.Model(x.sum(), rows, level=0.92, samples=1024).solve()
    assert solution["x"] == pytest.approx(1.6 * spans, rel=0.02)
    assert len(solution.validation) == 12
