"""Uncertain and random goals, against closed forms, grids and simulation."""

import numpy as np
import pytest
from scipy import stats

import ucgp
from ucgp import Goal, random, uncertain

x, y = ucgp.variables("x y", lower=0)
DRAWS = 400_000


def test_an_uncertain_goal_is_measured_against_its_quantiles():
    price, budget = uncertain.Linear(1, 3, name="price"), uncertain.Linear(10, 20, name="budget")
    solution = ucgp.Model(
        goals={"make": Goal(x >= 6), "cost": Goal(price * x <= budget, 2, level=0.9)}
    ).solve()
    cost = solution.goals["cost"]
    assert (cost.kind, cost.met, solution.status) == ("units", False, "optimal")
    assert (cost.value, cost.target, cost.under, cost.over) == pytest.approx((16.8, 11, 0, 5.8))
    assert cost.probability == pytest.approx(14 / 22)  # 6 (1 + 2p) = 20 - 10p


@pytest.mark.parametrize("law", ["exponential", "chisquare"])
@pytest.mark.parametrize("where", ["right", "some", "all"])
@pytest.mark.parametrize("relation", ["<=", ">="])
def test_the_six_cases(law, where, relation):
    """On the line x + y = 4, against the best of a grid of simulated probabilities."""
    if law == "exponential":
        made = [random.Exponential(s, t, name=n) for s, t, n in ((1, 2, "a"), (2, 1, "b"), (9, 3, "c"))]
        laws = [stats.expon(1, 2), stats.expon(2, 1), stats.expon(9, 3)]
    else:
        made, laws = (
            [random.ChiSquare(k, name=f"k{k}") for k in (3, 4, 12)],
            [stats.chi2(k) for k in (3, 4, 12)],
        )
    rng = np.random.default_rng(0)
    draws = [each.rvs(DRAWS, random_state=rng) for each in laws]
    limit = 13 if relation == "<=" else 11

    def sides(a, b, c, u, v):
        return {
            "right": (3 * u + 3.2 * v, c),
            "some": (a * u + 3.4 * v * (1 if relation == "<=" else 0.75), limit),
            "all": (a * u + b * v, limit),
        }[where]

    def simulated(u):
        left, right = sides(*draws, u, 4 - u)
        return np.mean(left <= right if relation == "<=" else left >= right)

    left, right = sides(*made, x, y)
    goals = [Goal(x + y == 4), Goal(left <= right if relation == "<=" else left >= right, 2, level=0.95)]
    solution = ucgp.Model(goals=goals).solve()
    goal = solution.goals["g2"]
    assert solution.status.solved and goal.kind == ("units" if where == "right" else "probability")
    assert goal.probability == pytest.approx(simulated(solution["x"]), abs=0.004)
    assert goal.probability >= max(map(simulated, np.linspace(0, 4, 41))) - 0.004
    if where == "right":
        want = 12 - laws[2].ppf(0.05) if relation == "<=" else laws[2].ppf(0.95) - 12.8
    assert solution.achievement[1] == pytest.approx(want if where == "right" else 0.95 - goal.probability)


@pytest.mark.parametrize("correlation", [0.0, 0.4, -0.6])
def test_gaussian_goals_find_the_least_variance(correlation):
    covariance = np.array([[1, 2 * correlation], [2 * correlation, 4]])
    price, w = random.MultivariateNormal([3, 3], covariance, name="price"), ucgp.Variable("w", 2, lower=0)
    solution = ucgp.Model(
        goals=[Goal(w.sum() >= 2), Goal(price @ w <= 7, 2, level=0.99), Goal(w[0] <= 0, 3)]
    ).solve()
    shares = np.linalg.solve(covariance, np.ones(2))
    assert solution["w"] == pytest.approx(2 * shares / shares.sum(), rel=1e-7)
    assert solution.achievement[1] == pytest.approx(
        0.99 - stats.norm.cdf(np.sqrt(shares.sum()) / 2), abs=1e-10
    )
    assert solution.proved[:2] == [True, True]


@pytest.mark.parametrize("power", [1, -1, 2])
def test_one_variable_of_any_law(power):
    law = stats.weibull_min(2, scale=2)
    a = random.Continuous(law, name="a")
    solution = ucgp.Model(goals=[Goal(x >= 4), Goal(a**power * x <= 6, 2, level=0.99)]).solve()
    reached = law.cdf(1.5 ** (1 / power)) if power > 0 else law.sf(1 / 1.5)
    assert solution.achievement == pytest.approx([0, 0.99 - reached]) and solution.status == "optimal"


def test_a_met_chance_goal_is_held_at_its_level():
    a = random.Exponential([1, 1], [1, 1], name="a")
    solution = ucgp.Model(goals=[Goal(a[0] * x + a[1] * y <= 10, level=0.95), Goal(x + y >= 9, 2)]).solve()
    each = 10 / (2 + stats.gamma(2).ppf(0.95))
    assert (solution["x"], solution["y"]) == pytest.approx((each, each), rel=1e-8)
    assert solution.goals["g1"].met and solution.verify().met


def test_a_flat_probability_does_not_trap_the_search():
    """The certain price is best at every ordinary level, and is just over the budget."""
    a = random.Gamma(3, 5, name="a")
    solution = ucgp.Model(goals=[Goal(x + y >= 1), Goal((a + 0.9) * x + 1.01 * y <= 1, 2, level=0.9)]).solve()
    assert (solution["x"], solution["y"]) == (pytest.approx(1), 0)
    assert solution.goals["g2"].probability == pytest.approx(stats.gamma(3, scale=5).cdf(0.1), rel=1e-9)


def test_a_hopeless_goal_is_proved_so_and_holds_nothing_back():
    a = random.Exponential(2, 1, name="a")
    solution = ucgp.Model(goals=[Goal(x >= 6), Goal(a * x <= 10, 2, level=0.8), Goal(x >= 50, 3)]).solve()
    assert solution.achievement == [0, 0.8, 0] and solution.status == "optimal"


def test_certainty_is_chosen_where_it_fits_the_budget():
    a = random.Exponential([0, 0], [1, 1], name="a")
    z = ucgp.Variable("z", lower=0)
    goals = [Goal(a[0] * x + a[1] * y + 2 * z <= 10, level=0.99), Goal(x + y + z >= 6, 2)]
    solution = ucgp.Model(goals=goals).solve()
    assert solution.x == {"x": 0, "y": 0, "z": pytest.approx(5)} and solution.goals["g1"].probability == 1


@pytest.mark.parametrize("seed", range(20))
def test_rival_goals_against_a_grid(seed):
    """Two chance goals pull one variable apart, and often the best is to give one up."""
    rng = np.random.default_rng(seed)
    spreads, weights, gap = rng.uniform(0.03, 0.4, 2), rng.uniform(0.5, 2, 3), rng.uniform(1, 2.5)
    a, b = random.Normal(1, spreads[0], name="a"), random.Exponential(0.8, spreads[1], name="b")
    rules = [a * x >= 2 * gap, b * x <= 2, x <= 3]
    goals = [Goal(rule, 1, weight, 0.9) for rule, weight in zip(rules, weights * [1, 1, 0.05], strict=True)]
    grid = np.linspace(0.01, 12, 200_001)
    shortfalls = [
        0.9 - stats.norm(1, spreads[0]).sf(2 * gap / grid),
        0.9 - stats.expon(0.8, spreads[1]).cdf(2 / grid),
        0.05 * (grid - 3),
    ]
    best = (weights @ np.clip(shortfalls, 0, None)).min()
    solution = ucgp.Model(goals=goals).solve()
    assert solution.status.solved and best - 1e-3 <= solution.achievement[0] <= best + 1e-8


def test_every_kind_in_one_model():
    u, v = ucgp.variables("u v")
    a, b = random.Exponential(1, 1, name="a"), random.Exponential(1, 1, name="b")
    need = uncertain.Linear(2, 6, name="need")
    goals = [Goal(u * v >= need, level=0.5), Goal(a * u**2 + b * v**2 <= 20, 2, level=0.99), Goal(u >= 3, 3)]
    solution = ucgp.Model(goals=goals, constraints=[ucgp.chance(a * u <= 50, 0.9)]).solve()
    assert solution.achievement == pytest.approx([0, 0.99 - stats.gamma(2).cdf(3), 1], abs=1e-7)


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        (lambda a, b, u: a * b * x <= 1, "goal g1 has no exact form"),
        (lambda a, b, u: a * x + u * y <= 1, "goal g1 mixes"),
        (lambda a, b, u: a * x == 1, "goal g1 is an equality"),
        (lambda a, b, u: ucgp.exp(a * x) <= 9, "goal g1 has no exact probability"),
    ],
)
def test_a_goal_with_no_exact_form_is_refused(rule, said):
    made = random.ChiSquare(2, name="a"), random.ChiSquare(3, name="b"), uncertain.Linear(1, 2, name="u")
    with pytest.raises(ucgp.ModelError, match=said):
        ucgp.Model(goals=[Goal(rule(*made), level=0.9)]).solve()


def test_a_goal_met_with_certainty_is_held_beside_a_missed_one():
    """The budget is spent to the last unit at the certain price, where the least risk would lose it."""
    a, z = random.Exponential([0, 0], [1, 1], name="a"), ucgp.Variable("z", lower=0)
    goals = [
        Goal(a[0] * x + a[1] * y + 2 * z <= 10, weight=100, level=0.99),
        Goal(x + y + z >= 6),
        Goal(x >= 1, 2),
    ]
    solution = ucgp.Model(goals=goals).solve()
    assert solution.status.solved and solution.achievement == pytest.approx([1, 1]) and solution["x"] == 0


def test_a_probability_that_rises_for_ever_is_unattained():
    solution = ucgp.Model(goals=[Goal(random.Normal(1, 1) * x >= 5, level=0.99)]).solve()
    assert solution.status == "unattained" and solution.achievement == pytest.approx(
        [0.99 - stats.norm.cdf(1)]
    )


def test_a_goal_that_is_met_without_risk_may_be_given_up():
    a = random.Exponential(5, 1, name="a")
    goals = [Goal(a * x + 3 * y <= 5, weight=20, level=0.7), Goal(x + y >= 17, weight=5)]
    assert ucgp.Model(goals=goals).solve().achievement == pytest.approx([20 * 0.7])


def test_holding_a_goal_without_risk_proves_nothing():
    a = random.Exponential(2, 1, name="a")
    model = ucgp.Model(goals=[Goal(a * x + 5 * y <= 8, weight=5, level=0.3), Goal(3 * y == 9)])
    assert model.solve().achievement == pytest.approx([5 * 0.3])
    assert model.solve(starts=1).status == "locally_optimal"


def test_a_met_chance_goal_yields_to_a_goal_in_units():
    a = random.Normal(2, 0.5, name="a")
    solution = ucgp.Model(goals=[Goal(a * x <= 10, level=0.9), Goal(x >= 30, weight=0.05)]).solve()
    assert solution.achievement == pytest.approx([0.9 - stats.norm(2, 0.5).cdf(10 / 30)])


@pytest.mark.parametrize("wanted", [x, y])
def test_a_tie_between_separate_optima_is_left_to_the_next_priority(wanted):
    """At so low a probability it is best to stake all on one price, and either will do."""
    a = random.Exponential([3, 3], [1, 1], name="a")
    goals = [Goal(x + y >= 3), Goal(a[0] * x + a[1] * y <= 10, 2, level=0.99), Goal(wanted >= 4, 3)]
    assert ucgp.Model(goals=goals).solve().achievement == pytest.approx([0, 0.99 - stats.expon.cdf(1 / 3), 1])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("case", ["normal", "exponential", "exponential income"])
def test_a_low_probability_is_staked_on_the_best_variable(case, seed):
    """Each variable alone is a local optimum, and at most of them the probability is flat."""
    rng = np.random.default_rng(seed)
    means, spreads, w = rng.uniform(2, 5, 8), rng.uniform(0.2, 1.5, 8), ucgp.Variable("w", 8, lower=0)
    total = (random.Normal if case == "normal" else random.Exponential)(means, spreads, name="a") @ w
    law = (stats.norm if case == "normal" else stats.expon)(means, spreads)
    if case == "exponential income":
        target = (means + spreads).max() + 2
        goals, best = [Goal(w.sum() <= 1), Goal(total >= target, 2, level=0.9)], law.sf(target).max()
    else:
        target = means.min() + (-1 if case == "normal" else 0.05)
        goals, best = [Goal(w.sum() >= 1), Goal(total <= target, 2, level=0.9)], law.cdf(target).max()
    assert ucgp.Model(goals=goals).solve().goals["g2"].probability == pytest.approx(best, rel=1e-7)
