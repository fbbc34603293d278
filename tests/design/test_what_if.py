"""Holding a variable, or freeing a parameter, gives the answer of the model that is written that way."""

import pickle

import numpy as np
import pytest

import ucgp
from ucgp import Goal, Model, ModelError, Parameter, Variable


def plot():
    x, y = ucgp.variables("x y")
    k = Parameter("k", 1.0)
    return Model(x + y + k + 4 / k, {"area": x * y >= 9}), x, y, k


def test_a_held_variable_keeps_its_place_and_gets_a_sensitivity():
    model, x, y, _ = plot()
    solution = model.solve(fix={x: 1})
    assert solution.status == "optimal" and solution.x == pytest.approx({"x": 1, "y": 9})
    assert solution[x * y] == pytest.approx(9)
    assert solution.sensitivities["x"] == solution.sensitivities["fix.x"] == pytest.approx(-8 / 15)
    assert solution.derivatives("x") == pytest.approx({"x": 1, "y": -9}, rel=1e-5)
    assert model.solve().objective == pytest.approx(11)
    twin = pickle.loads(pickle.dumps(model.what_if(fix={"x": 4.5})))
    assert twin.parameters == {"k": 1, "fix.x": 4.5} and twin.solve().objective == pytest.approx(11.5)
    assert twin.solve(fix={"x": 1}).objective == pytest.approx(15)


def test_a_variable_is_swept_in_the_order_given(tmp_path):
    model = plot()[0]
    table = model.sweep(fix={"x": [1, 3, 4.5]}, k=[1, 2], sensitivities=["x"])
    assert table.objective.reshape(3, 2) == pytest.approx(np.add.outer([10, 6, 6.5], [5, 4]))
    assert table["x"] == pytest.approx(table["fix.x"])
    assert model.sweep(k=[1, 2], fix={"x": [1, 3]}).objective.ravel() == pytest.approx([15, 11, 14, 10])
    cases = [{"x": 1, "y": 9}, {"x": 2, "y": 2}]
    assert list(map(str, model.sweep(fix=cases).status)) == ["optimal", "infeasible"]
    pytest.importorskip("pyarrow")
    model.sweep(fix={"x": [1, 3]}, folder=tmp_path / "run")
    assert plot()[0].sweep(fix={"x": [1, 3]}, folder=tmp_path / "run").objective == pytest.approx([15, 11])
    with pytest.raises(ModelError):
        model.sweep(fix={"x": [1, 3]}, free=["k"], folder=tmp_path / "run")


def test_single_elements_are_held():
    w = Variable("w", index=["a", "b", "c"])
    model = Model(w.sum(), [w.prod() >= 8])
    for key in ("w[1]", "w[b]", w[1]):
        assert model.solve(fix={key: 8})[w] == pytest.approx([1, 8, 1])
    assert model.solve(fix={w: {"c": 1, "a": 2, "b": 4}})[w] == pytest.approx([2, 4, 1])


def test_bounds_still_hold_and_zero_is_a_value():
    x, y = Variable("x", lower=0, upper=5), Variable("y")
    model = Model(y + 2 * x, [x + y >= 3, y >= 1])
    assert model.solve(fix={"x": 0}).x == pytest.approx({"x": 0, "y": 3})
    beyond = model.solve(fix={"x": 6})
    assert beyond.status == "infeasible" and beyond.conflict[:2] == (("fix.x",), ("x <= 5",))


def test_holding_a_variable_can_make_a_model_geometric():
    x, y, z = ucgp.variables("x y z")
    model = Model(y * z + 1 / x, [x * y + y >= 4, z * ucgp.sqrt(3 - x) >= 1])
    solution = model.solve(fix={"x": 1})
    assert solution.program.is_geometric and solution.objective == pytest.approx(2**0.5 + 1)


def test_a_solution_may_be_held_whole():
    x, y, z = ucgp.variables("x y z")
    model = Model(x + 2 * y + 3 * z, [x * y * z == 7, 1 / x + 1 / y <= 0.9])
    best = model.solve()
    again = model.solve(fix={name: value * (1 - 1e-10) for name, value in best.x.items()})
    assert again.status == "optimal" and again.objective == pytest.approx(best.objective)


WRITINGS = {
    "a root of a sum": lambda x, k: ucgp.sqrt(x + k) + 9 / (x * k),
    "brackets": lambda x, k: (x + 1) * (k + 2) + (k + 1) ** 2 + 30 / (x * k),
    "a maximum": lambda x, k: ucgp.maximum(k, 2 / k, 1.5) * (x + 1 / x) + k,
    "an exponential": lambda x, k: ucgp.exp(k / 2) * x + 4 / (x * k),
    "an exponent": lambda x, k: (x + 1) ** k + 9 / (k * x) + k,
    "a logarithm that divides": lambda x, k: x + k + 1 / x + 1 / ucgp.log(k + 1),
    "nested": lambda x, k: (ucgp.sqrt(1 + k**2) + x) ** 1.5 + 5 / (x * k),
}


@pytest.mark.parametrize("name", WRITINGS)
def test_functions_follow_what_is_held_and_freed(name):
    write = WRITINGS[name]
    x, k = Variable("x", upper=9), Parameter("k", 1.5)
    as_variable, as_parameter = Model(write(x, Variable("k"))), Model(write(x, k))
    freed = as_parameter.solve(free="k")
    assert freed.status.solved and freed.objective == pytest.approx(as_variable.solve().objective, rel=1e-7)
    assert freed[k] == freed["k"] and freed[write(x, k)] == pytest.approx(freed.objective)
    held, given = as_variable.solve(fix={"k": 0.7}), as_parameter.solve(k=0.7)
    assert held.status.solved and held.objective == pytest.approx(given.objective, rel=1e-7)
    assert held.status == given.status or name == "an exponent"  # that stays exp(k*log(x + 1))


def test_a_freed_parameter_takes_bounds_and_moves_those_that_it_sets():
    room = Parameter("room", 1.0)
    x = Variable("x", 2, upper=room * [1, 2])
    model = Model((4 / x).sum() + 1.5 * room)
    assert model.solve(free=[room]).x["room"] == pytest.approx(2, rel=1e-4)
    assert model.solve(free={"room": (None, 1.5)})[x] == pytest.approx([1.5, 3])
    costs = Parameter("costs", [1.0, 1.0])
    both = Model((costs + 4 / costs).sum()).solve(free=["costs"], fix={"costs[0]": 1})
    assert both["costs"] == pytest.approx([1, 2], rel=1e-4)


def test_chance_rows_goals_and_fronts_take_both():
    x, y = ucgp.variables("x y")
    k, need = Parameter("k", 1.0), ucgp.uncertain.Linear(2, 6, name="need")
    model = Model(maximize=1 / (x + y), constraints=[x * y >= need], level=0.75)
    assert model.solve(fix={"x": 1}).objective == pytest.approx(1 / 6)
    goals = Model(goals={"big": Goal(x * y >= 12), "few": Goal(y <= k, 2)}, constraints=[y <= 5])
    assert goals.solve(fix={"x": 2}).achievement == pytest.approx([2, 4])
    assert goals.solve(fix={"x": 2}, free=["k"]).achievement == pytest.approx([2, 0])
    assert goals.sweep(fix={"x": [2, 4]}).achievement == pytest.approx(np.array([[2, 4], [0, 2]]))
    two = Model(objectives={"a": x + k + 4 / k, "b": y}, constraints=[x * y >= 4, y >= 1, x >= 1])
    front = two.pareto(4, free=["k"])
    assert (front["a"] - 4) * front["b"] == pytest.approx(4, rel=1e-5)
    assert two.lexicographic(fix={"x": 2}).objectives == pytest.approx({"a": 7, "b": 2})
    assert two.limited("a", {"b": 2}).solve(free=["k"]).objective == pytest.approx(6)


def test_a_held_variable_leaves_a_random_goal_measured_in_probability():
    x, wear = Variable("x"), ucgp.random.Normal(1, 0.5, name="wear")
    model = Model(goals=[Goal(wear * x <= 3, level=0.9)])
    assert model.solve(fix={x: 3}).achievement == pytest.approx([0.9 - 0.5])


def test_a_design_is_held_before_its_recourse():
    size, speed = ucgp.variables("size speed")
    need = ucgp.random.Scenarios([2.0, 6.0], name="need")
    model = Model(size + speed, [size * speed >= need], recourse=[speed], level=1)
    assert model.solve(fix={size: 1}).objective == pytest.approx(1 + 4)
    assert model.sweep(fix={size: [1, 2]}).objective == pytest.approx([5, 4])
    assert model.evaluate({size: 1}).objective == pytest.approx(1 + 4)


def test_discrete_and_signed_variables_are_held():
    n, on = Variable("n", domain="integer", upper=9), Variable("on", domain="binary")
    tilt, aim = Variable("tilt", domain="real"), Parameter("aim", -1)
    model = Model(n + 5 * on + (tilt - aim) ** 2 + (aim + 3) ** 2, [n + 4 * on >= 4.5])
    assert model.solve(fix={on: 0, tilt: -2}).objective == pytest.approx(5 + 1 + 4)
    assert model.solve(fix={on: 1, tilt: -2}, free=[aim]).objective == pytest.approx(6.5)
    assert model.solve(fix={n: 2.5}).status == "infeasible"


def test_units_carry_over():
    quantity = pytest.importorskip("pint").Quantity
    x, y = Variable("x", 2, units="cm"), Variable("y", units="m")
    area = Parameter("area", 1, units="m^2")
    model = Model(
        y + 4 * ucgp.unit("m^3") / area, [ucgp.sqrt(x[0] ** 2 + x[1] ** 2) * y >= area, x <= ucgp.unit("m")]
    )
    solution = model.solve(fix={x[0]: quantity(0.6, "m"), "x[1]": 80}, free=["area"])
    assert solution["area"] == pytest.approx(2, rel=1e-4) and solution.objective == pytest.approx(4)
    assert (solution.units["area"], solution.units["fix.x[0]"]) == ("m^2", "cm")


def test_the_keywords_yield_to_a_models_own_names():
    x, fix, free = Variable("x"), Parameter("fix", 1), Parameter("free", 1)
    model = Model(x + fix * free / x)
    assert model.solve(fix=2, free=8).objective == pytest.approx(8)
    assert model.solve(fix=2, options={"fix": {"x": 1}}).objective == pytest.approx(3)
    assert model.sweep(free=[1, 4], options={"fix": {"x": 2}}).objective == pytest.approx([2.5, 4])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"x": 1}, r"x is a variable, not a parameter; hold it with fix=\{'x'"),
        ({"parameters": {"w[0]": 1}}, r"w\[0\] is a variable"),
        ({"fix": {"k": 1}}, "k is a parameter"),
        ({"fix": {"xx": 1}}, "did you mean 'x'"),
        ({"fix": ["x"]}, "fix must be a dictionary"),
        ({"fix": {"w": 1, "w[0]": 2}}, r"gives w\[0\] twice"),
        ({"fix": {"w[2]": 2}}, r"there is no w\[2\]"),
        ({"fix": {"w": [1, 2, 3]}}, "does not fit"),
        ({"fix": {"x": np.nan}}, "NaN"),
        ({"free": ["x"]}, "x is a variable already"),
        ({"free": ["kk"]}, "did you mean 'k'"),
        ({"free": {"k": 3}}, r"as \(lower, upper\)"),
        ({"free": ["spread"]}, "it is in the distribution of need"),
        ({"free": ["need.a"]}, "it is in the distribution of need"),
    ],
)
def test_wrong_questions_are_named(call, message):
    x, w, k = Variable("x"), Variable("w", 2), Parameter("k", 1)
    need = ucgp.uncertain.Linear(1, 1 + Parameter("spread", 1), name="need")
    with pytest.raises(ModelError, match=message):
        Model(x + k * w.sum(), [x * w >= need], level=0.5).solve(**call)
