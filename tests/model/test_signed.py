"""Variables of either sign, and proofs, against closed forms and grids."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import ucgp
from ucgp import Goal, Model, ModelError, Parameter, Variable

# Each takes NumPy, or ucgp, and two numbers or variables.
FUNCTIONS = {
    "cubic": lambda f, x, y: x**3 - 2 * x * y + y**2,
    "camel": lambda f, x, y: 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4,
    "abs": lambda f, x, y: abs(x + 1) - abs(y - 0.5) + x * y / 4,
    "maximum": lambda f, x, y: f.maximum(x, y) + 0.1 * x * y,
    "minimum": lambda f, x, y: f.minimum(x, -y) * y + x**2,
    "exp": lambda f, x, y: f.exp(x) - x * y + f.exp(-y),
    "root of a square": lambda f, x, y: f.sqrt(x**2) + 2 * x + (y + 1) ** 2,
    "norm": lambda f, x, y: f.sqrt(x**2 + y**2 + 1) * x,
    "log": lambda f, x, y: f.log(x**2 + 0.5) + x - y * f.log(y + 3),
    "quotient": lambda f, x, y: (x - y) / (x**2 + 1),
    "brackets": lambda f, x, y: (x + 1) * (y - 1) * (x - y),
}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("prove", [False, True])
def test_functions_of_either_sign(name, sense, prove):
    function, axis = FUNCTIONS[name], np.linspace(-2, 2, 401)
    x, y = ucgp.variables("x y", lower=-2, upper=2, domain="real")
    aim = {"minimize" if sense > 0 else "maximize": function(ucgp, x, y)}
    solution = Model(constraints=[x + y <= 1], **aim).solve(prove=prove)
    across, up = np.meshgrid(axis, axis)
    least = (sense * function(np, across, up))[across + up <= 1 + 1e-12].min()
    assert solution.status == "optimal" or (solution.status == "locally_optimal" and not prove)
    assert solution.objective == pytest.approx(function(np, solution["x"], solution["y"]), abs=1e-7)
    assert sense * solution.bound <= least + 1e-7
    assert least - 0.02 <= sense * solution.objective <= least + 2e-4 * (1 + abs(least))


def test_least_squares_of_many_variables_are_proved():
    rng = np.random.default_rng(0)
    matrix, wanted, x = rng.normal(size=(120, 60)), rng.normal(size=120), Variable("x", 60, domain="real")
    solution = Model(((matrix @ x - wanted) ** 2).sum()).solve()
    assert solution.status == "optimal"
    assert solution["x"] == pytest.approx(np.linalg.lstsq(matrix, wanted, rcond=None)[0], abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_linear_programs_agree_with_highs(seed):
    rng = np.random.default_rng(seed)
    matrix, most, cost = rng.normal(size=(12, 5)), rng.normal(0.6, size=12), rng.normal(size=5)
    x = Variable("x", 5, domain="real")
    solution = Model(cost @ x, [matrix @ x <= most]).solve()
    peer = optimize.linprog(cost, matrix, most, bounds=(None, None))
    assert solution.status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[peer.status]
    assert peer.status or solution.objective == pytest.approx(peer.fun)


@pytest.mark.parametrize("prove", [False, True])
def test_what_positive_variables_would_get_wrong(prove):
    x, y = Variable("x", domain="real", lower=-3, upper=-1), Variable("y", domain="real", lower=-3, upper=3)
    cases = [
        (Model(1 / x), -1),
        (Model(maximize=x), -1),
        (Model(y - 1), -4),
        (Model(y, [x * y <= 2]), -2),
        (Model(y, [y**2 <= y]), 0),
        (Model(y, [x * y == 0]), 0),
        (Model(y ** Parameter("power", 2.0) + 2 * y), -1),
        (Model(y ** Parameter("power", 0.5) + y), 0),
        (Model(y, [ucgp.log(y + 2) >= 0]), -1),
        (Model(ucgp.sqrt(-y) + (y + 9) ** 2), 36 + math.sqrt(3)),
    ]
    for model, best in cases:
        solution = model.solve(prove=prove)
        assert solution.status.solved and solution.objective == pytest.approx(best, abs=1e-5)


def test_a_cubic_falls_without_end():
    s = Variable("s", domain="real")
    assert Model(s**3 - 3 * s).solve().status == "unbounded"


def test_sensitivities_and_sweeps_cross_zero():
    x, centre = Variable("x", domain="real", lower=Parameter("floor", -2.0)), Parameter("centre", -3.0)
    model = Model((x - centre) ** 2 + 1)
    assert model.solve().sensitivities == pytest.approx({"centre": 3, "floor": -2}, rel=1e-5)
    table = model.sweep(centre=[-3.0, -1.0, 0.0, 2.0], derivatives=["centre"])
    assert table["x"] == pytest.approx([-2, -1, 0, 2], abs=1e-7)
    assert table["d(x)/d(centre)"] == pytest.approx([0, 1, 1, 1], abs=1e-4)
    assert model.solve(floor=1.0, x0={"x": -5})["x"] == 1


@pytest.mark.parametrize("side", [1, -1])
def test_a_chance_row_takes_the_quantile_that_the_sign_calls_for(side):
    x = Variable("x", domain="real", lower=-50, upper=50)
    believed = Model(maximize=side * x, constraints=[ucgp.uncertain.Linear(-2, 4) * x <= 1], level=0.9)
    assert believed.solve()["x"] == pytest.approx(1 / 3.4 if side > 0 else -1 / 1.4)
    drawn = Model(maximize=side * x, constraints=[ucgp.random.Normal(1, 2) * x <= 1], level=0.9)
    assert drawn.solve()["x"] == pytest.approx(1 / (1 + side * 2 * stats.norm.ppf(0.9)))


def test_a_gaussian_row_with_short_sales():
    mean, spread = np.array([0.1, -0.3, 0.05]), np.array([0.1, 0.2, 0.1])
    x, gain = Variable("x", 3, domain="real"), ucgp.random.Normal(mean, spread, name="gain")
    solution = Model((x**2).sum(), [gain @ x >= 1], level=0.9).solve()
    reached = {
        "type": "ineq",
        "fun": lambda x: mean @ x - stats.norm.ppf(0.9) * np.linalg.norm(spread * x) - 1,
    }
    peer = optimize.minimize(lambda x: x @ x, 50 * mean, constraints=reached, tol=1e-12)
    assert solution.status == "optimal" and solution["x"] == pytest.approx(peer.x, rel=1e-4)


def test_goals_and_fronts():
    x = Variable("x", domain="real")
    plan = Model(goals=[Goal(x <= -2, priority=1), Goal(x**2 <= 1, priority=2)]).solve()
    assert plan.status == "optimal" and plan["x"] == pytest.approx(-2)
    front = Model(objectives={"left": (x + 2) ** 2, "right": (x - 1) ** 2}).pareto(7)
    assert np.sqrt(front["left"]) + np.sqrt(front["right"]) == pytest.approx(np.full(7, 3.0), abs=1e-4)


def test_a_negative_term_is_no_infinite_limit():
    x = Variable("x", domain="real", lower=-2, upper=-1)
    with pytest.raises(ModelError, match="infinite"):
        Model(x, [Parameter("most", math.inf) * x >= 1]).solve()


def needle():
    x, y = ucgp.variables("x y", lower=1, upper=10)
    w = Variable("w", lower=0.5, upper=100)
    well = (w - 1) * ((x / 8) ** 60 + (8 / x) ** 60 + (y / 7) ** 60 + (7 / y) ** 60) <= Parameter(
        "depth", 280.0
    )
    return Model((x - 2) ** 2 + (y - 2) ** 2 + 21 - w, [well])


def test_a_proof_finds_what_the_local_search_misses():
    solution = needle().solve(prove=True)
    assert solution.status == "optimal" and solution.objective == pytest.approx(10.94404, rel=2e-4)
    assert solution.bound <= 10.94404 and solution.gap <= 1e-4
    table = needle().sweep(depth=[100.0, 280.0], prove=True)
    assert table.objective == pytest.approx([20, 10.94404], rel=2e-4)


def test_a_proof_keeps_the_designs_at_zero():
    x, y = Variable("x", lower=0, upper=1), Variable("y", lower=0.1, upper=4)
    solution = Model(x - y - y**2, [x * y <= x / 2]).solve(prove=True)
    assert solution.status == "optimal" and solution.objective == pytest.approx(-20)


def test_many_kinks_are_a_linear_program():
    rng = np.random.default_rng(3)
    matrix, wanted, x = rng.normal(size=(80, 30)), rng.normal(size=80), Variable("x", 30, domain="real")
    solution = Model(abs(matrix @ x - wanted).sum()).solve()
    dual = optimize.linprog(wanted, A_eq=matrix.T, b_eq=np.zeros(30), bounds=(-1, 1))
    assert solution.status == "optimal" and solution.objective == pytest.approx(-dual.fun)


def test_a_logarithm_of_exponentials_is_convex_and_its_negative_is_not():
    x = Variable("x", domain="real", lower=-9, upper=9)
    softened = ucgp.log(1 + ucgp.exp(x))
    solution = Model(softened - x / 4).solve()
    assert solution.status == "optimal" and solution["x"] == pytest.approx(-math.log(3), abs=1e-5)
    assert Model(x / 4 - softened).solve().status == "locally_optimal"
    assert Model(ucgp.log(ucgp.exp(x) + x**2 + 1)).solve().status == "locally_optimal"


def test_an_exponential_falls_to_zero():
    solution = Model(ucgp.exp(Variable("x", domain="real"))).solve()
    assert solution.status == "unbounded" and solution.objective == 0


@pytest.mark.parametrize(("domain", "far"), [("real", -2e5), ("real", -2e6), (None, 2e6), (None, 2e9)])
def test_a_far_origin_hides_no_other_term(domain, far):
    x, y = ucgp.variables("x y", domain=domain)
    solution = Model((x - far) ** 2 + (y - 3e-5) ** 2 + 1).solve()
    assert solution.status == "optimal" and solution.objective == pytest.approx(1, rel=1e-7)


def test_a_quantile_of_the_objective_follows_the_sign():
    x = Variable("x", domain="real")
    solution = Model(ucgp.uncertain.Linear(1, 3) * x + x**2, objective_level=0.9).solve()
    assert solution["x"] == pytest.approx(-0.6, abs=1e-6) and solution.verify() is not None


def test_a_proof_names_the_bounds_that_it_lacks():
    x, y = ucgp.variables("x y", domain="real")
    solution = Model(x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2).solve(prove=True, node_limit=20_000)
    assert solution.objective == pytest.approx(-1) and solution.status != "optimal"
    assert solution.status == "limit" or (solution.needs_bounds and "finite bounds" in solution.notes[0])


@pytest.mark.parametrize("kinked", [False, True])
def test_many_sensitivities_come_from_the_multipliers(kinked):
    rng = np.random.default_rng(4)
    matrix, values = rng.normal(size=(40, 5)), rng.normal(size=40)
    x = Variable("x", 5, domain="real", lower=Parameter("floor", -0.01))
    misses, total = matrix @ x - Parameter("wanted", values), Parameter("total", 0.7)
    loss = abs(misses).sum() if kinked else (misses**2).sum()
    model = Model(maximize=-loss, constraints=[x.sum() >= total])
    solution, nudge = model.solve(), 1e-6 * rng.normal(size=40)
    for name, value, share in (("wanted", values, nudge), ("total", 0.7, 1e-6), ("floor", -0.01, 1e-4)):
        up, down = (model.solve(**{name: value * (1 + side * share)}).objective for side in (1, -1))
        expected = (up - down) / 2 / solution.objective
        assert np.sum(solution.sensitivities[name] * share) == pytest.approx(expected, rel=1e-3, abs=1e-13)


@pytest.mark.parametrize("origin", [0, 200, 2e4])
def test_a_proof_far_from_the_origin_is_as_close(origin):
    x, y = ucgp.variables("x y", lower=origin + 1, upper=origin + 10)
    along, up, axis = x - origin, y - origin, np.linspace(2, 4, 200_001)
    model = Model((along - 3) ** 2 * (along - 8) ** 2 + along / 10 + (up - 2) ** 2)
    solution = model.solve(prove=True, x0={"x": origin + 8}, starts=1)
    least = ((axis - 3) ** 2 * (axis - 8) ** 2 + axis / 10).min()
    assert solution.status == "optimal" and solution.objective == pytest.approx(least, rel=1e-4)
    assert least * (1 - 2e-4) <= solution.bound <= least


@pytest.mark.parametrize("prove", [False, True])
def test_a_local_infimum_is_no_bound(prove):
    x, size = Variable("x", domain="real", lower=-2, upper=2), Variable("size", upper=5)
    model = Model(x**4 - 2 * x**2 + x / 4 + size + 3)
    solution, axis = model.solve(x0={"x": 1}, starts=1, prove=prove), np.linspace(-2, 0, 20_001)
    least = (axis**4 - 2 * axis**2 + axis / 4 + 3).min()
    assert solution.bound <= least
    assert not prove or solution.objective == pytest.approx(least, rel=2e-4)


def test_a_sum_of_squares_at_zero_is_proved_without_bounds():
    x, weight = Variable("x", 6, domain="real"), Parameter("weight", 1.0)
    model = Model((100 * (x[1:] - x[:-1] ** 2) ** 2 + weight * (1 - x[:-1]) ** 2).sum() + 2)
    solution = model.solve(prove=True)
    assert solution.status == "optimal" and solution.bound == 2 and solution["x"] == pytest.approx(1)
    y = Variable("y", domain="real", lower=-1, upper=3)
    falling = Model((y - 1) ** 2 + weight * (y - 1) ** 4).solve(weight=-1, prove=True, x0={"y": 1}, starts=1)
    assert falling.status == "optimal" and falling.objective == pytest.approx(-12)
