"""Listed scenarios, against the extensive form and against every set that could be given up."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog, minimize_scalar

import ucgp
from tests.stages.two_stage_programs import case
from ucgp import random
from ucgp.stages import arrow, giving_up, screening


@pytest.fixture
def arrow_solves(monkeypatch):
    """Whether each call of the block-arrow engine found the optimum."""
    found = []

    def recorded(*arguments):
        optimum = arrow.solve_arrow(*arguments)
        found.append(optimum is not None)
        return optimum

    monkeypatch.setattr(screening, "solve_arrow", recorded)
    return found


@pytest.mark.parametrize(
    ("seed", "scenarios"), [(0, 1), (1, 5), (2, 24), (3, 47), (4, 160), (5, 333), (6, 400)]
)
def test_the_mean_is_that_of_the_extensive_form(seed, scenarios, arrow_solves):
    own = case(seed, scenarios)
    solution, whole = own.staged(level=1).solve(), own.least_mean()
    assert solution.status == whole.status == "optimal"
    assert arrow_solves == [True] * (scenarios >= 24)
    assert solution.objective == pytest.approx(whole.objective, rel=1e-7)
    assert solution.bound <= whole.objective * (1 + 1e-8)
    assert solution.x == pytest.approx({"x": whole["x"], "y": whole["y"]}, rel=1e-4)
    for name in "uvw":
        assert solution[name] == pytest.approx(whole[name], rel=2e-3)
    assert solution.costs @ own.probability == pytest.approx(solution.objective)
    for name in ("output", "share", "limit", "room"):
        assert solution.multipliers[name] == pytest.approx(np.sum(whole.multipliers[name]), abs=1e-4)


def test_every_vector_path_gives_the_same_optimum(vector_path, arrow_solves):
    own = case(3, 50)
    assert own.staged(level=1).solve().objective == pytest.approx(own.least_mean().objective, rel=1e-7)
    assert arrow_solves == [True]


def test_threads_do_not_change_a_digit(arrow_solves):
    own = case(1, 5000)
    alone, shared = (own.staged(level=1).solve(options={"threads": count}) for count in (1, 3))
    assert arrow_solves == [True, True]
    assert alone.x == shared.x
    assert (alone["u"] == shared["u"]).all()


def test_the_arrow_leaves_other_endings_to_the_extensive_form():
    x, v = ucgp.variables("x v")
    need = random.Scenarios(np.linspace(1, 3, 40), name="need")

    def status(cost, *rows):
        return ucgp.Model(cost, [x * v >= need, *rows], recourse=[v], level=1).solve().status

    assert status(x + v, x <= 1, v <= 2.9) == "infeasible"
    assert status(v) == "unbounded"
    assert status(v + need) == "unattained"


@pytest.mark.parametrize("seed", range(4))
def test_the_mean_of_those_served_is_the_best_over_all_sets(seed):
    own = case(seed, 7, spread=0.6)
    solution = own.staged(level=0.7).solve()
    designs = [found for found in map(own.least_mean, own.likely_sets(0.7)) if found.status.solved]
    costs = own.costs_at(solution.x)
    served = ~np.isnan(costs)
    assert (solution.served == served).all()
    assert own.probability[served].sum() >= 0.7
    assert solution.objective == pytest.approx(
        np.average(costs[served], weights=own.probability[served]), rel=1e-5
    )
    best = min(designs, key=lambda found: found.objective)
    assert solution.objective >= best.objective * (1 - 1e-7)
    recounted = own.costs_at({name: best[name] for name in "xy"})
    kept = ~np.isnan(recounted)
    assert solution.objective <= np.average(recounted[kept], weights=own.probability[kept]) * (1 + 1e-5)
    if solution.objective <= best.objective * (1 + 1e-7):
        assert solution.status == "optimal"


def test_a_scenario_that_can_be_served_counts_in_the_mean():
    """The dearest scenario has the least need, so every design serves it."""
    x, v = ucgp.variables("x v")
    table = random.Scenarios({"need": [1, 2, 3, 4], "price": [50, 1, 1, 1]})
    rows = [x * v >= table["need"], v <= 2]
    solution = ucgp.Model(x + table["price"] * v, rows, recourse=[v], level=0.75).solve()
    assert solution.served.all()
    assert solution.objective == pytest.approx(2 * np.sqrt(59 / 4), rel=1e-6)


@pytest.mark.parametrize(("seed", "level"), [(0, 1), (1, 0.8), (2, 0.5)])
def test_the_quantile_is_the_best_over_all_sets(seed, level):
    own = case(seed, 6, spread=0.5)
    solution = own.staged(level=level, objective_level=0.65).solve()
    sets = list(own.likely_sets(level)) if level > 0.65 else [np.zeros(6, bool)]
    found = [own.least_maximum(kept, served) for kept in own.likely_sets(0.65) for served in sets]
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(
        min(each.objective for each in found if each.status.solved), rel=1e-6
    )


def least_tail(own, kept, tail):
    """The tail mean is the greatest of finitely many weighted means, each a posynomial."""
    (costs, rows), ceiling = own.in_full(kept), ucgp.Variable("ceiling")
    shares, weights = own.probability[kept] / own.probability[kept].sum(), []
    while True:
        cuts = [(costs * each).sum() <= ceiling for each in weights or [shares]]
        found = ucgp.Model(ceiling, [*rows.values(), *cuts]).solve()
        if not found.status.solved:
            return np.inf
        worst = linprog(
            -found[costs], A_eq=[shares * 0 + 1], b_eq=[1], bounds=[(0, p / (1 - tail)) for p in shares]
        )
        if -worst.fun <= found.objective * (1 + 1e-8):
            return found.objective
        weights = [*(weights or [shares]), worst.x.clip(0)]


@pytest.mark.parametrize(
    ("seed", "scenarios", "tail"), [(0, 6, 0.7), (1, 9, 0.3), (3, 8, 0.99), (5, 30, 0.9)]
)
def test_the_tail_mean_is_that_of_its_cuts(seed, scenarios, tail):
    own = case(seed, scenarios)
    solution = own.staged(level=1, objective_tail=tail).solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(least_tail(own, np.ones(scenarios, bool), tail), rel=1e-6)


def test_a_tail_mean_gives_up_the_best_set():
    own = case(2, 6, spread=0.7)
    solution = own.staged(level=0.8, objective_tail=0.5).solve()
    assert solution.status == "optimal"
    assert len(solution.given_up) == 1
    assert solution.objective == pytest.approx(
        min(least_tail(own, kept, 0.5) for kept in own.likely_sets(0.8)), rel=1e-6
    )


def crossed_rows(x, y, a, b, c):
    return {"first": a / x + b / y <= 1, "second": c / (x * y**0.3) + 0.1 * a * y / x <= 1}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("joint", [False, True])
def test_rows_without_recourse_give_up_their_own_scenarios_unless_joint(seed, joint):
    inputs = np.exp(0.5 * np.random.default_rng(seed).normal(size=(3, 7)))
    x, y = ucgp.variables("x y")
    rows = crossed_rows(x, y, *random.Scenarios(dict(zip("abc", inputs, strict=True))).values())
    solution = ucgp.Model(x + y, rows, level=5 / 7, joint=joint).solve()
    sets = [crossed_rows(x, y, *inputs[:, list(kept)]) for kept in combinations(range(7), 5)]
    pairs = [(one, other) for one in sets for other in ([one] if joint else sets)]
    best = min(ucgp.Model(x + y, [one["first"], other["second"]]).solve().objective for one, other in pairs)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(best, rel=1e-6)


def test_one_input_in_a_row_gives_its_quantile_of_many_scenarios():
    needs = np.random.default_rng(0).lognormal(size=(5000, 3))
    x = ucgp.Variable("x", shape=3)
    solution = ucgp.Model(x.sum(), [x >= random.Scenarios(needs)], level=0.9).solve()
    assert solution.status == "optimal"
    assert solution["x"] == pytest.approx(np.sort(needs, axis=0)[4499], rel=1e-6)


def test_a_search_that_stops_early_says_so_and_keeps_a_bound(monkeypatch):
    inputs = np.exp(0.5 * np.random.default_rng(0).normal(size=(3, 60)))
    x, y = ucgp.variables("x y")
    rows = crossed_rows(x, y, *random.Scenarios(dict(zip("abc", inputs, strict=True))).values())
    model = ucgp.Model(x + y, rows, level=0.85, joint=True)
    monkeypatch.setattr(giving_up, "_USUAL_WORK", 1)
    early, limited, proved = model.solve(), model.solve(node_limit=5), model.solve(prove=True)
    assert (early.status, limited.status, proved.status) == ("locally_optimal", "limit", "optimal")
    assert "prove=True" in early.notes[0]
    assert limited.bound <= proved.objective <= min(early.objective, limited.objective) * (1 + 1e-7)
    assert min(early.reliability.reached, limited.reliability.reached) >= 0.85 - 1e-12


def test_a_scenario_that_no_design_serves_is_given_up_or_makes_the_model_infeasible():
    x, v = ucgp.variables("x v")
    need, limit = random.Scenarios({"need": [1, 0, -2, 4, 1], "limit": [2, 2, 2, 2, -1]}).values()
    model = ucgp.Model(
        x + 0.1 * v + 0.1 / v, {"need": x * v >= need, "limit": v <= limit}, recourse="v", level=1
    )
    assert model.solve().status == "infeasible"
    solution = model.solve(level=0.8)
    assert solution.given_up == {4: ["limit"]}
    assert solution["x"] == pytest.approx(2, rel=1e-6)
    assert solution["v"] == pytest.approx([1, 1, 1, 2, np.nan], rel=1e-3, nan_ok=True)


def test_a_scenario_without_probability_asks_for_nothing():
    x, v = ucgp.variables("x v")
    need = random.Scenarios([1, 100, 2], [0.5, 0, 0.5], "need")
    solution = ucgp.Model(
        x + 0.01 * v, {"need": x * v >= need, "limit": v <= 1}, recourse=[v], level=1
    ).solve()
    assert (solution.status, list(solution.given_up)) == ("optimal", [1])
    assert solution.objective == pytest.approx(2 + 0.01 * 0.75, rel=1e-6)


DEMANDS = np.array([2.0, 5, 7, 12])


@pytest.mark.parametrize(
    ("keys", "measure"),
    [
        ({}, np.mean),
        ({"objective_level": 0.75}, lambda profits: np.sort(profits)[1]),
        ({"objective_tail": 0.5}, lambda profits: np.sort(profits)[:2].mean()),
    ],
)
@pytest.mark.parametrize("rent", [0, 40])
def test_a_newsvendor_may_lose_in_some_scenarios_or_in_all(keys, measure, rent):
    stock, sold = ucgp.variables("stock sold")
    rows = [sold <= stock, sold <= random.Scenarios(DEMANDS)]
    solution = ucgp.Model(
        maximize=5 * sold - 2 * stock - rent, constraints=rows, recourse=[sold], level=1, **keys
    ).solve()
    best = max(measure(5 * np.minimum(DEMANDS, order) - 2 * order - rent) for order in DEMANDS)
    assert solution.status.solved
    assert solution.objective == pytest.approx(best, rel=1e-5)


def test_the_mean_of_a_logarithm_is_geometric():
    saved, spent = ucgp.variables("saved spent")
    rows = [spent <= random.Scenarios([0.5, 1, 4]) * saved]
    left = ucgp.Variable("left")
    model = ucgp.Model(
        maximize=ucgp.log(left) + 2 * ucgp.log(spent),
        constraints=[*rows, left + saved <= 3],
        recourse=[spent],
        level=1,
    )
    solution = model.solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(2 * np.log([1, 2, 8]).mean(), rel=1e-6)


def test_a_plain_mean_counts_the_scenarios_given_up():
    x, v = ucgp.variables("x v")
    price, need = random.Scenarios({"price": [1, 2, 9], "need": [1, 2, 50]}).values()
    solution = ucgp.Model(
        price * x + ucgp.maximum(1, need / x), [x * v >= need, v <= 1], recourse=[v], level=0.6
    ).solve()
    best = minimize_scalar(
        lambda x: 4 * x + np.maximum(1, np.array([1, 2, 50]) / x).mean(),
        bounds=(2, 9),
        options={"xatol": 1e-9},
    )
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(best.fun, rel=1e-6)


@pytest.mark.parametrize("kind", ["signomial", "exp", "bounded", "zero"])
def test_other_kinds_of_row_agree_with_the_extensive_form(kind):
    needs = np.linspace(1, 3, 30)

    def written(shape, need):
        x = ucgp.Variable("x", upper=1.9 if kind == "bounded" else None)
        v = ucgp.Variable(
            "v", shape=shape, **{"bounded": {"lower": 0.8, "upper": 2}, "zero": {"lower": 0}}.get(kind, {})
        )
        row = {"signomial": x + v >= need, "zero": x + v >= need, "exp": ucgp.exp(need / (x * v)) <= 2 * x}
        return x + (1.5 * v if kind == "zero" else 3 * v**2), [row.get(kind, x * v >= need)]

    solution = ucgp.Model(*written((), random.Scenarios(needs)), recourse=["v"], level=1).solve()
    costs, rows = written(30, needs)
    whole = ucgp.Model(costs.sum() / 30, rows).solve()
    assert solution.status.solved
    assert solution.objective == pytest.approx(whole.objective, rel=1e-6)


@pytest.mark.parametrize("level", [1, 0.75])
def test_a_discrete_first_stage_is_the_best_of_its_values(level):
    own, sizes = case(1, 8), [1.0, 1.7, 2.4, 3.5, 5.0]
    x, (y, u, v, w) = ucgp.Variable("x", domain=sizes), ucgp.variables("y u v w")
    inputs = random.Scenarios(dict(zip("abcd", own.inputs.T, strict=True)), own.probability).values()
    model = ucgp.Model(
        own.rows(x, y, u, v, w, *inputs)[0],
        own.rows(x, y, u, v, w, *inputs)[1],
        recourse=[u, v, w],
        level=level,
        objective_level=0.75,
    )
    each = [own.staged(level=level, objective_level=0.75).solve(fix={"x": size}) for size in sizes]
    best, solution = (
        min((found for found in each if found.status.solved), key=lambda found: found.objective),
        model.solve(),
    )
    assert solution.status == "optimal"
    assert solution["x"] == pytest.approx(best["x"])
    assert solution.objective == pytest.approx(best.objective, rel=1e-5)


@pytest.mark.parametrize("keys", [{}, {"objective_tail": 0.6}, {"objective_level": 1}])
def test_sensitivities_are_the_slopes_of_the_optimum(keys):
    price, speed, most = (
        ucgp.Parameter("price", 3.0),
        ucgp.Parameter("speed", 2.0),
        ucgp.Parameter("most", 1.2),
    )
    x, y, v = ucgp.Variable("x"), ucgp.Variable("y", upper=most), ucgp.Variable("v", upper=speed)
    need = random.Scenarios(np.linspace(1, 9, 40))
    model = ucgp.Model(price * x + v + 1 / y - speed / 4, [x * v * y >= need], recourse=[v], level=1, **keys)
    solution = model.solve()
    for name, value in model.parameters.items():
        high, low = (model.solve(**{name: value * factor}).objective for factor in (1.001, 0.999))
        assert solution.sensitivities[name] == pytest.approx(
            (high - low) / 0.002 / solution.objective, abs=1e-4
        )


@pytest.mark.parametrize("keys", [{}, {"objective_tail": 0.5}, {"objective_level": 1}])
def test_terms_that_cancel_do_not_mislead(keys):
    """The middle of a square of sites is as near to each as any point is to all."""
    place = ucgp.Variable("place", shape=2)
    east, north = random.Scenarios(2e4 + np.array([[0, 0], [2, 0], [2, 2], [0, 2]]))
    solution = ucgp.Model(np.hypot(place[0] - east, place[1] - north), level=1, **keys).solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(2**0.5, rel=1e-6)


def test_a_linear_model_is_proved_although_its_program_is_signomial():
    stock = ucgp.Variable("stock")
    solution = ucgp.Model(maximize=5 * ucgp.minimum(stock, random.Scenarios(DEMANDS)) - 2 * stock).solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(5 * (2 + 5 + 7 + 7) / 4 - 14)


@pytest.mark.parametrize("keys", [{"level": 1}, {"level": 0.5}, {"level": 1, "recourse": ["lot"]}])
def test_a_row_may_hold_with_both_sides_at_zero(keys):
    """A lot is nothing, or at least the scenario's minimum."""
    x, lot = ucgp.Variable("x"), ucgp.Variable("lot", lower=0)
    solution = ucgp.Model(lot + x + 1 / x, [lot**2 >= lot * random.Scenarios(DEMANDS)], **keys).solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(2)


def test_zeros_that_rows_of_two_parts_allow_are_found():
    x, y = ucgp.variables("x y", lower=0)
    rows = [x >= y**0.5 * random.Scenarios(DEMANDS), y >= x]
    assert ucgp.Model(1 + x + y, rows, level=1).solve().objective == pytest.approx(1)


def test_a_cost_that_falls_to_a_constant_is_unattained():
    x, v = ucgp.variables("x v")
    solution = ucgp.Model(v - 3, [x * v >= random.Scenarios(DEMANDS)], recourse=[v], level=1).solve()
    assert (solution.status, solution.objective) == ("unattained", pytest.approx(-3, abs=1e-6))
