"""Discrete models against the enumeration of their designs."""

import io
import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import optimize

import ucgp
from ucgp import Goal, Model, ModelError, Parameter, Variable

DOMAINS = {
    "integer": ({"domain": "integer", "upper": 6}, range(1, 7)),
    "from zero": ({"domain": "integer", "lower": 0, "upper": 4}, range(5)),
    "signed": ({"domain": "integer", "lower": -3, "upper": 2}, range(-3, 3)),
    "binary": ({"domain": "binary"}, (0, 1)),
    "catalogue": ({"domain": [4.7, 1.0, 2.2, 0.47]}, (0.47, 1.0, 2.2, 4.7)),
    "signed catalogue": ({"domain": [-2.0, -0.5, 1.5, 3.0]}, (-2.0, -0.5, 1.5, 3.0)),
    "step": ({"domain": {"step": 0.1}, "lower": 0.25, "upper": 0.7}, (0.3, 0.4, 0.5, 0.6, 0.7)),
}
POSITIVE = ("integer", "catalogue", "step")


def drawn_variables(rng, kinds, count):
    chosen = [DOMAINS[kind] for kind in rng.choice(kinds, count)]
    variables = [Variable(f"x{j}", **keywords) for j, (keywords, _) in enumerate(chosen)]
    return variables, np.array(list(itertools.product(*(values for _, values in chosen))), float).T


def drawn_sum(rng, count, powers, signs):
    """A function of variables, or of arrays of their values."""
    coefficients = rng.uniform(0.3, 3, 3) * rng.choice(signs, 3)
    exponents = rng.choice(powers, (3, count)) * (rng.random((3, count)) < 0.6)
    return lambda x: sum(
        c * math.prod((own ** float(p) for own, p in zip(x, row, strict=True)), start=1.0)
        for c, row in zip(coefficients.tolist(), exponents, strict=True)
    )


def assert_best(solution, least, sense=1):
    assert solution.status == "optimal"
    assert sense * solution.objective == pytest.approx(least, rel=2e-4, abs=1e-7)
    assert sense * solution.bound <= least + 1e-7 * (1 + abs(least))


@pytest.mark.parametrize("seed", range(25))
def test_geometric_models_are_proved_unasked(seed):
    rng = np.random.default_rng(seed)
    x, designs = drawn_variables(rng, POSITIVE, 4)
    cost, row = (drawn_sum(rng, 4, (-2, -1, -0.5, 0.7, 1, 2), [1]) for _ in range(2))
    most = np.quantile(row(designs), 0.3) * 1.001
    solution = Model(cost(x), [row(x) <= most], variables=x).solve()
    assert_best(solution, cost(designs)[row(designs) <= most].min())
    assert all(value in own for value, own in zip(solution.x.values(), designs, strict=True))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("mixed", [False, True])
def test_signomial_models_with_zeros_and_signs(seed, mixed):
    """A continuous variable, which only passes the cost on, keeps the tape from enumerating."""
    rng = np.random.default_rng(seed)
    x, designs = drawn_variables(rng, list(DOMAINS), 3)
    cost, row = (drawn_sum(rng, 3, (1, 1, 2, 3), [1, -1]) for _ in range(2))
    most, sense = np.quantile(row(designs), 0.4) + 1e-3, rng.choice([1, -1])
    objective, rules = cost(x), [row(x) <= most]
    if mixed:
        objective = Variable("passed", domain="real", lower=-1e5, upper=1e5)
        rules.append(objective >= cost(x))
    aim = {"minimize": objective} if sense > 0 else {"maximize": -objective}
    solution = Model(constraints=rules, variables=x, **aim).solve(prove=mixed)
    assert_best(solution, cost(designs)[row(designs) <= most].min(), sense)


@pytest.mark.parametrize("seed", range(8))
def test_linear_models_agree_with_highs(seed):
    rng = np.random.default_rng(seed)
    matrix, cost = rng.uniform(0, 5, (4, 12)), rng.uniform(1, 9, 12)
    most = matrix.sum(axis=1) * 0.8
    whole, part = Variable("whole", 9, lower=0, domain="integer"), Variable("part", 3, lower=0, upper=1)
    used = matrix[:, :9] @ whole + matrix[:, 9:] @ part
    solution = Model(maximize=cost[:9] @ whole + cost[9:] @ part, constraints=[used <= most]).solve()
    peer = optimize.milp(
        -cost,
        constraints=optimize.LinearConstraint(matrix, ub=most),
        integrality=np.arange(12) < 9,
        bounds=optimize.Bounds(0, np.r_[np.full(9, np.inf), np.ones(3)]),
        options={"mip_rel_gap": 1e-9},
    )
    assert_best(solution, peer.fun, -1)


@pytest.mark.parametrize("seed", range(40))
def test_goals_keep_their_order(seed):
    rng = np.random.default_rng(seed)
    x, designs = drawn_variables(rng, list(DOMAINS), 3)
    powers = (1,) if seed % 2 else (1, 2)
    sums = [drawn_sum(rng, 3, powers, [1, -1]) for _ in range(3)]
    if seed % 4 == 1:
        sums = [
            lambda x, a=a: a[0] * x[0] + a[1] * x[1] + a[2] * x[2]
            for a in rng.integers(-5, 6, (3, 3)).tolist()
        ]
    targets = [
        float(np.quantile(own(designs), share)) for own, share in zip(sums, (0.4, 0.1, 0.05), strict=True)
    ]
    goals = [Goal(sums[k](x) + 0 * x[0] <= targets[k], priority=k + 1) for k in range(3)]
    solution = Model(goals=goals, variables=x).solve()
    misses = np.array(
        [np.maximum(own(designs) - target, 0) for own, target in zip(sums, targets, strict=True)]
    )
    assert solution.status == "optimal"
    assert solution.achievement == pytest.approx(min(map(tuple, misses.T.round(9))), rel=2e-4, abs=1e-7)


def test_geometric_goals_beside_a_continuous_variable():
    count, size = Variable("count", domain="integer"), Variable("size")
    goals = [Goal(count * size >= 10, priority=1), Goal(count**1.5 * 2 + count * size**2 <= 1, priority=2)]
    solution = Model(goals=goals).solve()
    assert solution.status == "optimal"
    assert solution.achievement[1] == pytest.approx(min(2 * n**1.5 + 100 / n - 1 for n in range(1, 50)))


def test_a_square_that_cancels_is_proved_as_written():
    a, b, c, d = ucgp.variables("a b c d", lower=12, upper=40, domain="integer")
    products = np.outer(*[np.arange(12.0, 41)] * 2).ravel()
    least = ((1 / 6.931 - np.unique(products)[:, None] / np.unique(products)) ** 2).min()
    solution = Model((1 / 6.931 - a * b / (c * d)) ** 2).solve(prove=True)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(least, rel=1e-4, abs=0)


def test_the_gap_is_a_share_of_the_model_s_own_objective():
    m, n = ucgp.variables("m n", domain="integer")
    least = min(i + 1.1 * math.ceil(100_001 / i) for i in range(200, 500))
    solution = Model(m + 1.1 * n - 663, [m * n >= 100_001]).solve(gap=1e-2)
    assert solution.status == "optimal" and solution.gap <= 1e-2
    assert solution.objective == pytest.approx(least - 663, rel=1e-2)


def knapsack(count=30):
    rng = np.random.default_rng(1)
    taken, weights = Variable("taken", count, domain="binary"), rng.uniform(10, 20, count)
    return Model(maximize=(weights + 3) @ taken + 5, constraints=[weights @ taken <= weights.sum() / 2])


def sizing(count=14):
    rng = np.random.default_rng(2)
    size = Variable("size", count, domain=[1, 2, 4, 8, 16])
    delay = (rng.uniform(1, 9, count) / size).sum()
    return Model(maximize=7 + 1 / delay, constraints=[rng.uniform(1, 2, count) @ size <= 5.3 * count])


@pytest.mark.parametrize("model", [knapsack(16), sizing()])
def test_a_limit_leaves_a_design_and_a_bound_in_the_model_s_terms(model):
    log, best = io.StringIO(), model.solve(gap=1e-7).objective
    cut = model.solve(node_limit=2, gap=1e-7, log=log)
    assert cut.status == "limit" and cut.bound >= best
    assert not cut.objective > best * (1 + 1e-9)
    assert float(log.getvalue().splitlines()[-1].split()[-2]) == pytest.approx(cut.bound)
    assert cut.to_dict()["bound"] == cut.bound and "bound" in str(cut)


def test_no_whole_numbers_fit():
    m, n = ucgp.variables("m n", domain="integer")
    assert Model(m + n, [m * n >= 10.2, m + n <= 6.5]).solve().status == "infeasible"
    k = Variable("k", 2, lower=-9, upper=9, domain="integer")
    assert Model(k.sum(), [2 * k[0] - 2 * k[1] == 1]).solve().status == "infeasible"
    assert Model(goals=[Goal(k[0] <= 0)], constraints=[2 * k.sum() == 1]).solve().status == "infeasible"


def test_whole_numbers_without_end():
    k = Variable("k", 2, lower=0, domain="integer")
    assert Model(maximize=k[0] - 0.5 * k[1], constraints=[k[0] <= k[1] + 0.5]).solve().status == "unbounded"


def test_a_row_is_not_divided_by_a_choice_of_zero():
    lit, heat = Variable("lit", domain="binary"), Variable("heat", lower=0, upper=9)
    solution = Model(maximize=heat - lit, constraints=[lit * heat <= lit / 2]).solve(prove=True)
    assert solution.status == "optimal" and solution.x == {"lit": 0, "heat": 9}


def pipes(**bounds):
    count, bore = Variable("count", domain="integer", **bounds), Variable("bore")
    cost = Parameter("price", 3.0) * count ** Parameter("power", 1.0) + count * bore**2
    return Model(cost, [count * bore >= Parameter("need", 10.0)])


@pytest.mark.parametrize("bounds", [{}, {"upper": Parameter("most", 6.0)}])
def test_sensitivities_hold_the_choices(bounds):
    solution = pipes(**bounds).solve()
    cost = 3 * 6 + 100 / 6
    assert solution["count"] == 6 and solution.objective == pytest.approx(cost)
    expected = {"price": 18 / cost, "need": 2 * 100 / 6 / cost, "power": 18 * math.log(6) / cost}
    assert solution.sensitivities == pytest.approx(
        expected | dict.fromkeys(["most"] * len(bounds), 0), abs=1e-5
    )
    assert solution.derivatives("need") == pytest.approx({"count": 0, "bore": 1 / 6}, abs=1e-5)
    assert any("choices held" in note for note in solution.notes)


def test_a_sweep_follows_the_choices_and_their_bounds():
    needs, counts = np.linspace(2, 30, 15), np.arange(1, 9)[:, None]
    table = pipes(lower=2, upper=Parameter("most", 8.0)).sweep(most=[1.0, 4.5, 8.0], need=needs)
    assert set(map(str, table.status.ravel()[:15])) == {"infeasible"}
    for row, most in ((1, 4), (2, 8)):
        least = (3 * counts + needs**2 / counts)[1:most].min(axis=0)
        assert table.objective.reshape(3, 15)[row] == pytest.approx(least, rel=1e-4)
        assert (table["bound"].reshape(3, 15)[row] <= least * (1 + 1e-9)).all()


def test_a_folder_knows_the_domains(tmp_path):
    pytest.importorskip("pyarrow")

    def model(domain):
        x = Variable("x", domain=domain, lower=1, upper=4)
        return Model(x + Parameter("p", 2.0) / x)

    model([1, 2, 4]).sweep(p=[1, 9], folder=tmp_path)
    with pytest.raises(ModelError):
        model([1, 3, 4]).sweep(p=[1, 9], folder=tmp_path)


def test_chance_rows_and_pickles():
    count, bore = Variable("count", domain="integer", upper=12), Variable("bore", domain=[0.1, 0.2, 0.25])
    flow = ucgp.random.Normal(3, 0.5, name="flow")
    model = Model(100 * count * bore**1.5 + 2 * count, [60 * count * bore**2.5 >= flow], level=0.95)
    designs = itertools.product(range(1, 13), [0.1, 0.2, 0.25])
    least = min(100 * n * d**1.5 + 2 * n for n, d in designs if 60 * n * d**2.5 >= 3 + 0.5 * 1.644854)
    assert_best(pickle.loads(pickle.dumps(model)).solve(), least)


@pytest.mark.parametrize("seed", range(5))
def test_a_front_is_every_undominated_design(seed):
    rng = np.random.default_rng(seed)
    x, designs = drawn_variables(rng, POSITIVE, 3)
    one, other = drawn_sum(rng, 3, (0.5, 1, 2), [1]), drawn_sum(rng, 3, (-1, -2), [1])
    points = np.unique(np.array([one(designs), other(designs)]).T.round(10), axis=0)
    best = points[points[:, 1] < np.minimum.accumulate(np.r_[np.inf, points[:-1, 1]])]
    model = Model(objectives={"one": one(x), "other": other(x)}, variables=x)
    front = model.pareto(200, gap=1e-8)
    assert pytest.approx(best) == np.array([front["one"], front["other"]]).T
    assert list(model.lexicographic(["other", "one"]).objectives.values()) == pytest.approx(best[-1])


def test_a_front_of_pieces():
    count, size = Variable("count", domain="integer", upper=3), Variable("size", lower=1, upper=1.2)
    front = Model(objectives={"cost": count * size, "delay": 1 / (count * size)}).pareto(12)
    assert len(front["cost"]) == 12 and set(front["count"].tolist()) == {1, 2, 3}
    assert front["cost"] * front["delay"] == pytest.approx(1)


def test_an_option_yields_to_a_parameter():
    x = Variable("x", domain="integer")
    model = Model(x + Parameter("gap", 1.0) / x)
    assert model.solve(gap=9, options={"gap": 1e-6}).objective == pytest.approx(6)


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"domain": []}, "catalogue of bore is empty"),
        ({"domain": "whole"}, "domain of bore must be"),
        ({"domain": "integer", "lower": 1.2, "upper": 1.8}, "bore has no value of its domain"),
        ({"domain": [1, 2], "lower": 3}, "bore has no value of its domain"),
        ({"domain": "binary", "lower": 2}, "bore has no value of its domain"),
        ({"domain": {"step": 2}, "upper": 1}, "bore has no value of its domain"),
        ({"domain": "real", "lower": 1, "upper": -1}, "bore has no value of its domain"),
        ({"lower": -1}, 'give it the domain "real"'),
    ],
)
def test_wrong_domains_are_refused_by_name(keywords, complaint):
    with pytest.raises(ModelError, match=complaint):
        Variable("bore", **keywords)


@pytest.mark.parametrize("options", [{"gap": -1}, {"prove": "yes"}, {"node_limit": 0}])
def test_wrong_options_are_refused(options):
    x = Variable("x")
    with pytest.raises(ModelError, match=next(iter(options))):
        Model(x + 1 / x).solve(**options)


def test_a_descent_that_holds_the_choices_proves_nothing():
    count, size = Variable("count", domain=[1, 2]), Variable("size", lower=1, upper=3)
    assert Model(ucgp.log(size * count**1.5 - 1.5)).solve(prove=True).status == "unbounded"
    pole = Model(maximize=count + 1e-3 * count / (size * count - 1.5)).solve(prove=True, threads=1)
    assert pole.status in ("unbounded", "locally_optimal") and pole.bound == math.inf


def test_goals_that_are_not_convex_stay_unproved():
    count, x = Variable("count", domain="integer", upper=3), Variable("x", domain="real", lower=-2, upper=2)
    plan = Model(goals=[Goal(x**4 - 2 * x**2 + x / 4 + count <= -9)]).solve()
    assert plan.status == "locally_optimal" and plan.proved == [False]
    assert plan.bound[0] < plan.achievement[0]


@pytest.mark.parametrize("model", [knapsack(16), sizing()])
def test_ctrl_c_leaves_the_best_design(model):
    class Interrupting(io.StringIO):
        interrupts = True

        def write(self, text):
            if self.interrupts and text[:9].strip().isdigit():
                self.interrupts = False
                raise KeyboardInterrupt
            return super().write(text)

    cut, best = model.solve(log=Interrupting()), model.solve()
    assert cut.status == "limit" and cut.bound >= best.objective
    assert not cut.objective > best.objective * (1 + 1e-6)


@pytest.mark.parametrize("limit", [{"node_limit": 3}, {"time_limit": 0}])
def test_a_limit_on_goals_leaves_a_bound(limit):
    rng = np.random.default_rng(1)
    taken, weights = Variable("taken", 12, domain="binary"), rng.uniform(10, 20, 12)
    model = Model(goals=[Goal((weights + 3) @ taken >= 999)], constraints=[weights @ taken <= 80])
    best, cut = model.solve(), model.solve(**limit)
    assert best.status == "optimal" and cut.status == "limit" and cut.proved == [False]
    assert cut.bound[0] <= best.achievement[0] and not cut.achievement[0] < best.achievement[0]
    assert cut.to_dict()["nodes"] <= 3 and "bound" in str(cut)


def test_a_product_of_counts_from_zero_is_geometric_unless_it_must_be_zero():
    counts, size = Variable("counts", 3, domain="integer", lower=0), Variable("size", lower=1, upper=2)
    rule = counts @ [1, 2, 3] + size <= Parameter("most", 20.0)
    model = Model(maximize=np.prod(counts**0.3) * size + 1, constraints=[rule])
    designs = np.array(list(itertools.product(range(20), repeat=3)))
    sizes = np.minimum(20 - designs @ [1, 2, 3], 2)
    assert_best(model.solve(), -((designs**0.3).prod(axis=1) * sizes + 1)[sizes >= 1].max(), -1)
    table = model.sweep(most=[0.5, 4.0, 20.0], prove=True)
    assert list(map(str, table.status)) == ["infeasible", "optimal", "optimal"] and table.objective[1] == 1
