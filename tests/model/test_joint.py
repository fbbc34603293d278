"""Joint levels, against SLSQP on the product of the probabilities."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import ucgp
from ucgp import Model, ModelError, random, uncertain

x, y, z = ucgp.variables("x y z")
p, q, s = (random.Lognormal(*own) for own in [(1, 0.4, "p"), (0, 0.2, "q"), (0, 0.1, "s")])
b, c, d = (random.Normal(*own) for own in [(2, 0.3, "b"), (1, 0.25, "c"), (3, 0.5, "d")])
P, Q, D = stats.lognorm(0.4, scale=np.e), stats.lognorm(0.2), stats.norm(3, 0.5)
Phi = stats.norm.cdf


def best(cost, probability, level, start):
    found = optimize.minimize(
        lambda logs: np.log(cost(*np.exp(logs))),
        np.log(start),
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda logs: 1 - np.log(probability(*np.exp(logs))) / np.log(level),
        },
        options={"ftol": 1e-13, "maxiter": 300},
    )
    assert probability(*np.exp(found.x)) == pytest.approx(level, abs=1e-8)
    return np.exp(found.fun)


def sums(x, y):
    return Phi((1 - 2 / x - 1 / y) / np.hypot(0.3 / x, 0.25 / y))


CASES = {
    "lognormal and normal": ([x >= p, b / x + c / y <= 1], lambda x, y: P.cdf(x) * sums(x, y)),
    "posynomial": ([q * (1 / x + 1 / y) <= 1, y >= p], lambda x, y: Q.cdf(1 / (1 / x + 1 / y)) * P.cdf(y)),
    "rectangular": (
        [q <= x, x <= 6 * q, y >= p],
        lambda x, y: (Q.cdf(x) - Q.cdf(x / 6)) * P.cdf(y),
    ),
    "product on both sides": (
        [q / s <= x, x * s <= 6 * q, y >= d],
        lambda x, y: (Phi(np.log(x) / 0.05**0.5) - Phi(np.log(x / 6) / 0.05**0.5)) * D.cdf(y),
    ),
    "one variable twice": ([x >= p, y >= 2 * p, y >= d], lambda x, y: P.cdf(min(x, y / 2)) * D.cdf(y)),
    "a normal divisor": (
        [9 / (d * x) <= 1, d * x <= 40, y >= q],
        lambda x, y: (D.cdf(40 / x) - D.cdf(9 / x)) * Q.cdf(y),
    ),
    "other laws": (
        [x * random.Weibull(3, 2) >= 1, y >= random.Gamma(2, 1), x >= random.Triangular(1, 2, 9)],
        lambda x, y: (
            stats.weibull_min.sf(1 / x, 3, scale=2) * stats.gamma.cdf(y, 2) * stats.triang.cdf(x, 1 / 8, 1, 8)
        ),
    ),
    "inside a function": (
        [x >= ucgp.sqrt(1 + p), ucgp.log(y) >= b + c],
        lambda x, y: P.cdf(x**2 - 1) * Phi((np.log(y) - 3) / np.hypot(0.3, 0.25)),
    ),
}


@pytest.mark.parametrize("level", [0.85, 0.99])
@pytest.mark.parametrize("name", CASES)
def test_the_risk_is_shared_out_best(name, level):
    rules, probability = CASES[name]
    solution = Model(x + 4 * y, rules, level=level, joint=True).solve()
    design = solution[x], solution[y]
    assert solution.status == "optimal"
    assert probability(*design) == pytest.approx(level, abs=1e-7)
    if name != "one variable twice":  # a kink, at which SLSQP stalls
        assert solution.objective == pytest.approx(
            best(lambda x, y: x + 4 * y, probability, level, np.multiply(design, 1.02)), rel=1e-6
        )
    else:
        assert design[0] == pytest.approx(design[1] / 2)


def test_a_row_with_its_own_level_stays_apart():
    rules = {"one": x >= q, "other": y >= s**2, "apart": ucgp.chance(z >= d, 0.6)}
    model = pickle.loads(pickle.dumps(Model(x + y + z, rules, level=0.81, joint=True, samples=16)))
    solution = model.solve()
    assert solution.x == pytest.approx({"x": Q.ppf(0.9), "y": Q.ppf(0.9), "z": D.ppf(0.6)}, rel=1e-4)
    assert solution.row_levels == pytest.approx({"one": 0.9, "other": 0.9}, abs=1e-4)
    assert solution.to_dict()["row_levels"] == solution.row_levels
    assert solution.tight == ["one", "other", "apart"]
    assert "_margin" not in str(solution)
    check = solution.verify(50_000)
    assert check.met
    assert check["joint level"].low < 0.81 < check["joint level"].high
    assert model.solve(levels={"one": 0.5}).x == pytest.approx({"x": 1, "y": Q.ppf(0.81), "z": D.ppf(0.6)})


def test_a_design_that_meets_each_row_alone_misses_the_joint_level():
    model = Model(x + y, [x >= q, y >= s**2], level=0.9, joint=True)
    own = model.evaluate({x: Q.ppf(0.91), y: Q.ppf(0.91)})
    assert not own.verify(20_000).met
    assert own.violated == ["joint level"]
    assert model.evaluate(model.solve()).feasible


def test_a_bounded_law_may_take_no_risk():
    u = random.Uniform(1, 1.01)
    solution = Model(x + y, [x >= u, y >= p], level=0.9, joint=True).solve()
    assert solution.x == pytest.approx({"x": 1.01, "y": P.ppf(0.9)}, rel=1e-6)


@pytest.mark.parametrize("level", [0.3, 0.999999])
def test_many_rows_and_far_levels(level):
    v, loads = ucgp.Variable("v", 30), random.Lognormal(np.zeros(30), 0.2)
    solution = Model(v.sum(), [v >= loads], level=level, joint=True).solve()
    assert (solution.status, solution.objective) == (
        "optimal",
        pytest.approx(30 * Q.ppf(level ** (1 / 30)), rel=1e-7),
    )


@pytest.mark.parametrize("level", [0.55, 0.7])
def test_normal_rows_are_only_local_below_four_fifths(level):
    rules, probability = CASES["lognormal and normal"]
    solution = Model(x + 40 * y, rules, level=level, joint=True).solve()
    assert solution.status == "locally_optimal"
    assert "not convex" in solution.notes[0]
    assert solution.objective == pytest.approx(
        best(lambda x, y: x + 40 * y, probability, level, [9, 2]), rel=1e-6
    )


def test_infeasible_only_together():
    most = Q.ppf(0.93)
    solution = Model(
        x + y, {"one": x >= q, "other": y >= s**2, "room": x + y <= 2 * most}, level=0.9, joint=True
    ).solve()
    assert solution.status == "infeasible"
    assert {"one", "other", "room"} <= set(solution.conflict.constraints)
    assert "room" in str(solution)


def test_sweeps_and_derivatives():
    model = Model(x + 4 * y, CASES["lognormal and normal"][0], level=0.9, joint=True)
    table = model.sweep(level=[0.85, 0.9, 0.95, 2], sensitivities=True)
    assert table.status[-1] == "invalid"
    assert table.objective[:3] == pytest.approx([model.solve(level).objective for level in (0.85, 0.9, 0.95)])
    solution = model.solve()
    for name in ("level", "p.mu", "p.sigma", "b.sd", "c.mean"):
        value = solution.parameters[name]
        up, down = (model.solve(**{name: value * factor}, tolerance=1e-10) for factor in (1.002, 0.998))
        share = (up.objective - down.objective) / 4e-3 / solution.objective
        assert solution.sensitivities[name] == pytest.approx(share, rel=2e-3)
        assert table.sensitivities[name][1] == pytest.approx(share, rel=2e-3)
    assert solution.derivatives("c.mean")["y"] == pytest.approx((up[y] - down[y]) / 4e-3, rel=1e-2)


def test_fronts():
    model = Model(
        objectives={"x": x, "y": y}, constraints=[x >= p, y >= d, x <= 9, y <= 5], level=0.9, joint=True
    )
    front = model.pareto(6)
    assert len(front) == 6
    assert P.cdf(front["x"]) * D.cdf(front["y"]) == pytest.approx(0.9, abs=1e-6)
    assert model.lexicographic().x == pytest.approx({"x": P.ppf(0.9 / D.cdf(5)), "y": 5}, rel=2e-3)


def test_whole_numbers():
    m, n = ucgp.variables("m n", upper=30, domain="integer")
    solution = Model(m + 1.7 * n, [m >= 2 * p, n >= 3 * d], level=0.9, joint=True).solve()
    pairs = itertools.product(range(1, 31), repeat=2)
    wanted = min(i + 1.7 * j for i, j in pairs if P.cdf(i / 2) * D.cdf(j / 3) >= 0.9)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(wanted))


def test_beliefs_take_the_least_row():
    need, room = uncertain.Linear(2, 6, name="need"), uncertain.Linear(2, 4, name="room")
    rules = [x * y >= need, x <= room, y >= need / 9]
    together, apart = (Model(x + 3 * y, rules, level=0.9, joint=joint).solve() for joint in (True, False))
    assert (together.status, together.objective, together.notes) == (
        "optimal",
        pytest.approx(apart.objective),
        [],
    )


def test_a_belief_taken_both_ways_is_widened():
    need, other = uncertain.Linear(2, 6, name="need"), uncertain.Linear(1, 2, name="other")
    rules = [x >= need, y <= need * other, ucgp.chance(z >= need, 0.75)]
    solution = Model(x + 1 / y + z, rules, level=0.9, joint=True).solve()
    assert solution.x == pytest.approx({"x": 5.8, "y": 2.2 * 1.1, "z": 5})
    assert "need" in solution.notes[0]
    assert "(1 + level)/2" in solution.notes[0]
    assert solution.verify().met


@pytest.mark.parametrize(
    ("rules", "keys", "cause"),
    [
        ([x >= p * s, y >= q * s], {}, "c1 and constraint c2 share s.*samples"),
        ([x >= b + c, y >= b + d], {}, "share b.*samples"),
        ([x >= p, y >= d], {"correlation": random.Correlation([p, d], 0.3)}, "are correlated.*samples"),
        ([x >= p + q, y >= d], {}, "c1 holds several variables.*samples"),
        ([x >= random.Continuous("t", 3), y >= d], {}, "not known to be convex.*samples"),
        ([x >= p, y >= d], {"level": 0.4}, "above the level 0.5.*samples"),
        ([x >= p, y >= uncertain.Linear(1, 2)], {}, "no common level"),
        ([x >= p], {"joint": "yes"}, "joint must be true or false"),
    ],
)
def test_refusals(rules, keys, cause):
    with pytest.raises(ModelError, match=cause):
        Model(x + y, rules, **{"level": 0.9, "joint": True} | keys).solve()


def test_a_margin_does_not_cross_zero_where_the_row_would_turn():
    solution = Model(1 / x + y, [x <= d**2, x <= 9 * d**2, y >= q], level=0.9, joint=True).solve()
    wanted = best(lambda x, y: 1 / x + y, lambda x, y: D.sf(x**0.5) * Q.cdf(y), 0.9, [4, 1.4])
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(wanted, rel=1e-6))
