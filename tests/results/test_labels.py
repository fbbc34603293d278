"""Data with labels is aligned by them, or refused. The truth is the closed form of an order quantity."""

import pickle

import numpy as np
import pytest

import ucgp
from ucgp import ModelError, Parameter, Variable

pd = pytest.importorskip("pandas")

ITEMS = ["bolts", "hinges", "panels"]
HOLD = pd.Series([1.0, 4.0, 16.0], ITEMS)
ORDER = pd.Series([4.0, 144.0, 25.0], ITEMS)
BEST = np.sqrt(ORDER / HOLD).to_numpy()
TURNED = ["panels", "bolts", "hinges"]

COSTS = {
    "operators": lambda x, a, b: (a * x + b / x).sum(),
    "apart": lambda x, a, b: (x * a).sum() + (b * x**-1).sum(),
    "products": lambda x, a, b: a @ x + np.dot(1 / x, b),
    "functions": lambda x, a, b: np.sum(a * np.sqrt(x) ** 2 + np.divide(b, np.exp(np.log(x)))),
    "stack": lambda x, a, b: ucgp.stack([a * x, b / x]).sum(),
    "maximum": lambda x, a, b: ucgp.maximum(a * x, b / x).sum(),
    "parameters": lambda x, a, b: (Parameter("a", a) * (x + Parameter("b", b) / a / x)).sum(),
    "column": lambda x, a, b: (x[:, None].T * a + b / x.reshape(1, -1)).sum(),
    "where": lambda x, a, b: (np.where(b > 5, x * a, a * x) + b / x).sum(),
    "by label": lambda x, a, b: sum(a[item] * x[item] + b[item] / x.loc[item] for item in ITEMS),
    "picked": lambda x, a, b: (a * x[TURNED] + b / x).sum(),
    "uncertain": lambda x, a, b: (a * x + ucgp.uncertain.Linear(0.5 * b, 1.5 * b[ITEMS]) / x).sum(),
}


@pytest.mark.parametrize("form", COSTS)
def test_data_in_any_order_is_aligned(form):
    x = Variable("x", index=ITEMS)
    solution = ucgp.Model(COSTS[form](x, HOLD[::-1], ORDER[TURNED])).solve()
    assert solution["x"] == pytest.approx(BEST, rel=1e-3)


@pytest.mark.parametrize("form", ["operators", "apart", "products", "functions", "maximum", "parameters"])
def test_a_variable_without_labels_cannot_meet_two_orders(form):
    x = Variable("x", 3)
    try:
        model = ucgp.Model(COSTS[form](x, HOLD, ORDER[TURNED]))
    except ModelError as error:
        assert "give it an index" in str(error)
    else:
        assert model.solve().objective == pytest.approx(2 * np.sqrt(HOLD * ORDER).sum())


def test_a_limit_in_another_order_is_noticed_in_another_row():
    x = Variable("x", 3)
    with pytest.raises(ModelError, match=r"x has no labels.*bolts, hinges.*panels, bolts"):
        ucgp.Model((HOLD / x).sum(), [x <= ORDER[TURNED]])


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (HOLD.rename({"bolts": "Bolts"}), "lacks bolts, and it adds Bolts"),
        (HOLD.reset_index(drop=True), "adds 0, 1, 2"),
        (HOLD.rename({"bolts": "hinges"}), "lacks bolts"),
    ],
)
def test_other_labels_are_refused_by_name(other, cause):
    x = Variable("x", index=ITEMS)
    model = ucgp.Model((Parameter("hold", HOLD) * x + 1 / x).sum())
    for use in (
        lambda: x * other,
        lambda: x <= other,
        lambda: Variable("y", index=ITEMS, upper=other),
        lambda: model.solve(hold=other),
        lambda: model.sweep(hold=[HOLD, other]),
        lambda: model.solve(x0={"x": other}),
    ):
        with pytest.raises(ModelError, match=cause):
            use()
    assert (x.by_position() * other).shape == (x * other.to_numpy()).shape == (3,)


def test_values_bounds_and_levels_are_aligned():
    x = Variable("x", index=ITEMS, upper=Parameter("cap", dict(zip(TURNED, [1, 9, 9], strict=True))))
    model = ucgp.Model((Parameter("hold", 1.0, index=ITEMS) * x + ORDER / x).sum())
    right = np.minimum(BEST, [9, 9, 1])
    assert model.solve(hold=HOLD[TURNED])["x"] == pytest.approx(right, rel=1e-3)
    assert model.solve(hold=HOLD[TURNED].to_dict())["x"] == pytest.approx(right, rel=1e-3)
    for cases in (pd.DataFrame([HOLD, HOLD])[TURNED], [HOLD, HOLD[TURNED]]):
        assert model.sweep(hold=cases)["x"][1] == pytest.approx(right, rel=1e-3)
    assert model.sweep(**{"hold[hinges]": [1, 4]})["x[hinges]"] == pytest.approx([9, 6], rel=1e-3)

    y, levels = Variable("y", index=ITEMS), pd.Series([0.9, 0.1, 0.5], TURNED)
    rule = y >= ucgp.uncertain.Linear(np.ones(3), 2)
    assert ucgp.Model(y.sum(), [ucgp.chance(rule, levels)]).solve()["y"] == pytest.approx([1.1, 1.5, 1.9])
    assert ucgp.Model(y.sum(), [rule]).solve(levels={"c1": levels})["y"] == pytest.approx([1.1, 1.5, 1.9])


def test_a_frame_is_aligned_along_both_axes():
    frame = pd.DataFrame([[1.0, 4, 9], [16, 25, 36]], ["north", "south"], ITEMS)
    flow = Variable("flow", index=[["north", "south"], ITEMS])
    model = ucgp.Model(
        (flow + frame.iloc[::-1][TURNED] / flow).sum(), [flow.sum(axis=0) <= ORDER[TURNED] + 1]
    )
    solution = pickle.loads(pickle.dumps(model)).solve()
    assert solution["flow"][:, 1:] == pytest.approx(np.sqrt(frame.to_numpy()[:, 1:]), rel=1e-3)
    assert solution.tight == ["c1[bolts]"]
    assert str(flow["south", "hinges"]) == str(flow.T["hinges"]["south"]) == "flow[south,hinges]"


def test_slices_pair_off_by_position_with_each_other_only():
    stock = Variable("stock", index=[2030, 2031, 2032])
    model = ucgp.Model(stock.sum(), [stock[1:] >= 2 * stock[:-1], stock.loc[2030] >= 1])
    assert model.solve()["stock"] == pytest.approx([1, 2, 4])
    assert str(stock[1:] * pd.Series({2032: 5, 2031: 7})) == "[5*stock[2032], 7*stock[2031]]"
    with pytest.raises(ModelError, match="do not match"):
        stock[1:] * pd.Series({2030: 5, 2031: 7})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Variable("x", index=["a", "b", "a"]), "'a' twice"),
        (lambda: Variable("x", 3, index=["a", "b"]), "has 2 labels"),
        (lambda: Variable("x", index={"a", "b"}), "in order"),
        (lambda: Variable("x", index="ab"), "in order"),
        (lambda: Variable("x", index=ITEMS)["nuts"], "'nuts' is not among"),
    ],
)
def test_a_wrong_index_is_refused(make, cause):
    with pytest.raises(ModelError, match=cause):
        make()


def test_a_folder_keeps_the_labels(tmp_path):
    pytest.importorskip("pyarrow")
    x = Variable("x", index=ITEMS)
    ucgp.Model((x + Parameter("k", 1) * ORDER / x).sum()).sweep(k=[1, 4], folder=tmp_path / "run")
    assert ucgp.open_sweep(tmp_path / "run").to_pandas()["x[panels]"].tolist() == pytest.approx([5, 10], 1e-3)


def test_a_covariance_is_aligned_with_its_mean():
    covariance = pd.DataFrame([[1.0, 1, 0], [1, 4, 0], [0, 0, 9]], ITEMS, ITEMS)
    need = ucgp.random.MultivariateNormal(HOLD, covariance.loc[TURNED, ITEMS[::-1]])
    x = Variable("x")
    solution = ucgp.Model(x, [need["bolts"] + need["hinges"] <= x], level=0.8413447460685429).solve()
    assert solution.objective == pytest.approx(5 + 7**0.5)
    with pytest.raises(ModelError, match="one order of their labels"):
        ucgp.random.MultivariateNormal(HOLD, Parameter("c", covariance.loc[TURNED, TURNED]))


def test_a_multi_index_is_one_axis():
    route = Variable("route", index=pd.MultiIndex.from_tuples([("north", 1), ("south", 2)]))
    assert str(route["south", 2]) == str(route.loc["south", 2]) == str(route[1]) == "route[south,2]"


def test_a_list_of_series_is_aligned():
    x, rows = Variable("x", index=ITEMS), [HOLD[TURNED], ORDER]
    for need in (rows, Parameter("need", rows), ucgp.random.Scenarios(rows)):
        level = 1 if isinstance(need, ucgp.random.Scenarios) else None
        assert ucgp.Model(x.sum(), [x >= need], level=level).solve()["x"] == pytest.approx(ORDER.to_numpy())
