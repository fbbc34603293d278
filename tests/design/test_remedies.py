"""A remedy makes a model feasible, and a value just short of it does not."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

import ucgp
from ucgp import Goal, Model, Parameter, Variable


def field(**aim):
    x, y = ucgp.variables("x y")
    need, width, fence, price = map(Parameter, ("need", "width", "fence", "price"), (20, 2, 10, 3))
    rows = {"area": x * y >= need, "plot": x <= width, "wire": x + y <= fence, "idle": y <= 99}
    return Model(constraints=rows, **{key: write(price * x, y) for key, write in aim.items()})


FIELD = {"fence": 12, "need": 16, "width": 5 - 5**0.5}


def assert_nearest(model, **keywords):
    solution = model.solve(**keywords)
    assert solution.remedies
    for name, value in solution.remedies.items():
        old = solution._before_remedies[name].reshape(np.shape(value))
        for share, mended in ((1, True), (1 - 1e-3, False)):
            trial = model.solve(**keywords | {name: old + share * (value - old)})
            assert trial.status.solved == mended, name
    return solution


@pytest.mark.parametrize(
    "aim",
    [
        {"minimize": lambda cost, y: cost},
        {"maximize": lambda cost, y: cost - y},
        {"goals": lambda cost, y: [Goal(cost <= 1), Goal(y == 3, 2)]},
        {"objectives": lambda cost, y: {"a": cost, "b": y}, "weights": lambda cost, y: {"a": 1, "b": 2}},
        {},
    ],
)
def test_the_nearest_values_come_least_factor_first(aim):
    solution = assert_nearest(field(**aim))
    assert list(solution.remedies) == list(FIELD) and solution.remedies == pytest.approx(FIELD, rel=3e-6)
    assert "\n  need: 20 -> 15.999\n" in str(solution)
    assert json.loads(json.dumps(solution.to_dict()))["remedies"] == solution.remedies


def test_the_conflict_is_ranked():
    solution = field(minimize=lambda cost, y: cost).solve()
    s = brentq(lambda s: 2 * s * (10 * s - 2 * s) * s - 20, 1, 2)  # with every row loosened by s
    weights = np.array([10 / 8, 1, 1 - 2 / 8])  # d log(area) / d log of the wire, the area and the plot
    assert solution.conflict.constraints == ("wire", "area", "plot")
    assert solution.conflict.relaxation == pytest.approx(s)
    assert list(solution.conflict_shares.values()) == pytest.approx(weights / weights.sum(), rel=1e-5)


def test_a_feasible_model_and_a_hopeless_one_have_none():
    solution = field().solve(fence=13)
    assert (solution.remedies, solution.conflict_shares, solution.missing_bounds) == ({}, {}, [])
    x, y, a, b = Variable("x"), Variable("y"), Parameter("a", 3), Parameter("b", 5)
    assert Model(x, [x >= a, x <= 1, y >= b, y <= 1]).solve().remedies == {}  # no one change mends both


def test_a_signomial_model_has_remedies_and_a_conflict():
    x, y = Variable("x", upper=3), Variable("y")
    need, room = Parameter("need", 10), Parameter("room", 4)
    solution = assert_nearest(Model(x * y, {"enough": x + y >= need, "small": y <= room, "idle": x >= 1}))
    assert solution.remedies == pytest.approx({"need": 7, "room": 7}, rel=1e-5)
    assert solution.conflict[:2] == (("enough", "small"), ("x <= 3",))


def test_a_remedy_at_another_local_optimum_is_found():
    """Loosened least, the fuel is in the wing. A faster landing is enough only with it in the body."""
    weight, wing, fuel, area, aspect, speed, lift, body = ucgp.variables(
        "weight wing fuel area aspect speed lift body"
    )
    in_wing, landing = 0.0036 * (area**3 / aspect) ** 0.5, Parameter("landing", 25)
    friction = 0.074 / (69_296 * speed * (area / aspect) ** 0.5) ** 0.2
    drag = 0.615 * area * speed**2 * (0.1 * body / area + 2.43 * friction + lift**2 / (2.89 * aspect))
    spar = 5.5e-4 * (aspect**3 * (6250 + 8015 * body) * weight * area) ** 0.5
    rows = [
        weight >= 6250 + wing + fuel,
        6250 + wing + fuel / 2 <= 0.615 * area * lift * speed**2,
        weight <= 0.984 * area * landing**2,
        fuel >= 1500 * drag / speed,
        wing >= 60 * area + spar,
        fuel / 8015 <= in_wing + body,
        area <= 30,
    ]
    assert 45 < assert_nearest(Model(fuel, rows)).remedies["landing"] < 52


def test_inputs_in_exponents_differences_and_bounds():
    power, loss, top = Parameter("power", 2), Parameter("loss", 0.5), Parameter("top", 3)
    x = Variable("x", upper=top)
    solution = assert_nearest(Model(x, [(1 - loss) * x**power >= 6, x >= Parameter("zero", 0)]))
    right = {"power": np.log(12) / np.log(3), "top": 12**0.5, "loss": 1 / 3}
    assert list(solution.remedies) == list(right) and solution.remedies == pytest.approx(right, rel=1e-5)


def test_crossed_bounds_clashing_equalities_and_a_zero():
    low, high = Parameter("low", 5), Parameter("high", 6)
    x = Variable("x", lower=low, upper=high)
    assert assert_nearest(Model(x), high=2).remedies == pytest.approx({"low": 2, "high": 5}, rel=1e-5)
    y, z = Variable("y", upper=4), Variable("z", upper=2)
    assert assert_nearest(Model(y, [y * z == 2 * low])).remedies == pytest.approx({"low": 4}, rel=1e-5)
    spare = Parameter("spare", 0)
    assert assert_nearest(Model(y, [y + spare >= 6])).remedies == pytest.approx({"spare": 2}, rel=1e-5)


def test_an_array_is_scaled_whole_and_changed_element_by_element():
    x, need = Variable("x", 3), Parameter("need", [1, 4, 7], index=["a", "b", "c"])
    solution = assert_nearest(Model(x.prod(), [x >= need, x.sum() <= 9]))
    assert list(solution.remedies) == ["need", "need[c]", "need[b]"]
    assert solution.remedies["need"] == pytest.approx([0.75, 3, 5.25], rel=1e-5)
    assert "need: every element times 0.74999" in str(solution)


def test_a_held_variable_a_level_and_a_distribution_are_inputs_too():
    x, need = Variable("x", upper=5), ucgp.uncertain.Linear(2, 6, name="need")
    model = Model(x, [x >= need], level=0.9)
    right = {"need.b": 2 + 3 / 0.9, "level": 0.75}
    assert assert_nearest(model).remedies == pytest.approx(right, rel=1e-5)
    assert model.solve(level=0.5, fix={"x": 3}).remedies["fix.x"] == pytest.approx(4, rel=1e-5)


def test_a_linear_program_is_loosened_linearly():
    ship, tilt = Variable("ship", (2, 2), lower=0), Variable("tilt", domain="real")
    supply, demand = Parameter("supply", [3, 4]), Parameter("demand", 5)
    rows = {"supply": ship.sum(1) <= supply, "demand": ship.sum(0) >= demand}
    solution = assert_nearest(Model(ship.sum(), rows))
    right = {"demand": 3.5, "supply[1]": 7, "supply[0]": 6}
    assert {name: solution.remedies[name] for name in right} == pytest.approx(right, rel=1e-5)
    assert solution._infeasibility._least.outcome.status == "optimal"
    signed = assert_nearest(Model(tilt, [tilt <= -demand, tilt >= Parameter("floor", -2)]))
    assert signed.remedies == pytest.approx({"demand": 2, "floor": -5}, rel=1e-5)


def test_discrete_joint_and_robust_models_have_remedies():
    n, x, need = Variable("n", domain=[2, 3, 7]), Variable("x", 2), Parameter("need", 4)
    assert assert_nearest(Model(n, [n >= need, n <= Parameter("room", 5)])).remedies == pytest.approx(
        {"need": 3, "room": 7}, rel=1e-5
    )
    loads = ucgp.random.Uniform(0, [1, 1], name="load")
    joint = Model(x.sum(), [x >= need * loads, x.sum() <= 6], level=0.81, joint=True).solve()
    assert (joint.remedies["need"], joint.remedies["level"]) == pytest.approx((3 / 0.9, 0.75**2), rel=1e-4)
    robust = Model(x.sum(), [x >= need * ucgp.robust.Interval(0.5, 1, name="gust"), x.sum() <= 6]).solve()
    assert robust.remedies["need"] == pytest.approx(3, rel=1e-5)


def test_an_infinite_limit_is_no_obstacle():
    x, need, top = Variable("x", upper=4), Parameter("need", 8), Parameter("top", np.inf)
    assert assert_nearest(Model(x, [x >= need, x <= top])).remedies == pytest.approx({"need": 4}, rel=1e-5)


def test_a_limit_on_an_objective_is_mended():
    x, y = Variable("x"), Variable("y", upper=4)
    model = Model(objectives={"a": x, "b": y}, constraints=[x * y >= Parameter("need", 8)]).limited(
        "b", {"a": 1}
    )
    assert assert_nearest(model).remedies == pytest.approx({"need": 4, "limit.a": 2}, rel=1e-5)


def test_a_point_of_a_sweep_has_its_remedies():
    for model in (field(minimize=lambda cost, y: cost), field(goals=lambda cost, y: [Goal(cost <= 1)])):
        table = model.sweep(price=[1, 2], need=[10, 20])
        assert table.solution(2).status == "optimal" and table.solution(-2).parameters["need"] == 10
        assert table.solution(1).remedies == pytest.approx(FIELD, rel=3e-6)
    with pytest.raises(ucgp.ModelError, match="rows 0 to 3, not 4"):
        table.solution(4)


def test_a_front_has_remedies_among_its_limits():
    model = field(objectives=lambda cost, y: {"a": cost, "b": y})
    for find in (model.pareto, model.payoff, model.lexicographic):
        assert find().remedies == pytest.approx(FIELD, rel=3e-6)
        found = find(need=10, limits={"b": 4})
        assert found.remedies == pytest.approx({"need": 8, "width": 2.5, "limit.b": 5}, rel=1e-5)
        assert "limit.b: 4 -> 5.0001" in str(found) and find(need=10).remedies == {}


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 7])
def test_no_remedy_of_a_random_program_is_missed(seed):
    """Freeing a parameter and optimising it finds the same value by another road."""
    rng = np.random.default_rng(seed)
    x, p = Variable("x", 4, lower=0.5, upper=2), [Parameter(f"p{k}", rng.uniform(1, 3)) for k in range(6)]
    rows = [
        sum(p[k] * (x ** rng.integers(-1, 2, 4)).prod() for k in pair) <= 2.2
        for pair in ((0, 1), (2, 3), (0, 4))
    ]
    solution = Model(p[5] * x.sum(), rows).solve()
    assert solution.status == "infeasible"
    right = {}
    for own in p[:5]:
        best = Model(maximize=own, constraints=rows).solve(free=[own])
        right |= {own.name: best.objective} if best.status.solved else {}
    assert solution.remedies == pytest.approx(right, rel=1e-5, abs=1e-6)


def test_an_unbounded_model_names_the_missing_bound():
    area, lift, speed = Variable("area"), Variable("lift"), Variable("speed", upper=30)
    solution = Model(area, [area * lift * speed**2 >= 1000]).solve()
    assert solution.status == "unbounded" and solution.missing_bounds == [
        {"lift": "upper"},
        {"area": "lower"},
    ]
    assert str(solution).endswith("missing: an upper bound on lift\n     or: a lower bound on area")


def test_bounds_that_are_needed_together_are_named_together():
    x, y, z = Variable("x", 5), Variable("y"), Variable("z", lower=1)
    assert Model(x.sum() * y * z).solve().missing_bounds == [{"x": "lower", "y": "lower"}]
    assert Model(z + 1 / y).solve().missing_bounds == [{"y": "upper"}]  # unattained
    assert Model(z - y, [y >= z]).solve().missing_bounds == [{"y": "upper"}]  # signomial
    assert Model(goals=[Goal(y + z <= 1)]).solve().missing_bounds == [{"y": "lower"}]
