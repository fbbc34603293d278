import io
import pickle

import numpy as np
import pytest
from scipy.spatial import KDTree

import ucgp
from tests.sweeps.cases import assert_same_table, published
from ucgp import random, uncertain
from ucgp.fronts.spacing import undominated

x, y, z = ucgp.variables("x y z")


def points_of(front):
    return np.column_stack(list(front.objectives.values()))


def dominated(points):
    below = points[:, None] <= points
    return (below.all(axis=2) & ~np.eye(len(points), dtype=bool)).any(axis=0)


def steps_of(front):
    points = points_of(front)
    return np.hypot(*(np.diff(points, axis=0) / np.ptp(points, axis=0)).T)


def hyperbola(unit=1.0):
    """a*b is 1 + 2*level along its front."""
    need = uncertain.Linear(1, 3, name="need")
    return ucgp.Model(
        objectives={"a": unit * x, "b": y}, constraints=[x * y >= need, x <= 50, y <= 20], level=0.5
    )


def seeded(seed, count):
    rng = np.random.default_rng(seed)
    w = ucgp.Variable("w", shape=4)
    centres = np.exp(rng.uniform(-1, 1, (count, 4)))
    objectives = {f"f{k}": 10.0**k * (w / centre + centre / w).sum() for k, centre in enumerate(centres)}
    return ucgp.Model(objectives=objectives, constraints=[w.sum() <= 4, w[0] * w[1] >= 0.8])


@pytest.mark.parametrize("columns", [2, 3])
def test_the_filter_keeps_exactly_the_undominated(columns):
    points = np.random.default_rng(0).integers(0, 30, (3000, columns)).astype(float)
    points = points[points.sum(axis=1) > 12 * columns]
    distinct = np.unique(points, axis=0)
    np.testing.assert_array_equal(points[undominated(points)], distinct[~dominated(distinct)])


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
@pytest.mark.parametrize("count", [2, 3, 40, 1000])
def test_a_known_front_is_traced_from_end_to_end(count, unit):
    front = hyperbola(unit).pareto(count, level=0.75)
    assert front.counts == {"optimal": count}
    np.testing.assert_allclose(front["a"] * front["b"], 2.5 * unit, rtol=1e-7)
    np.testing.assert_allclose(front["x"][[0, -1]], [0.125, 50], rtol=1e-7)
    assert front.ideal == pytest.approx({"a": 0.125 * unit, "b": 0.05})
    assert front.payoff.nadir == pytest.approx({"a": 50 * unit, "b": 20})
    assert steps_of(front).max() < 1.2 * steps_of(front).min()


@pytest.mark.parametrize("method", ["auto", "cutting-plane", "interior-point"])
@pytest.mark.parametrize("seed", range(4))
def test_each_point_is_the_best_under_its_own_limit(seed, method):
    model = seeded(seed, 2)
    front = model.pareto(60, method=method)
    assert len(front) == 60
    assert not dominated(points_of(front)).any()
    assert steps_of(front).max() < 1.1 * steps_of(front).min()
    for a, b in points_of(front)[5:-5:10]:
        assert model.limited("f0", {"f1": b}).solve().objective == pytest.approx(a, rel=1e-6)


def test_a_long_front_takes_few_calls(monkeypatch):
    calls, solve_many = [], ucgp.Solver.solve_many

    def counting(solver, rows, *arguments, **options):
        calls.append(len(rows))
        return solve_many(solver, rows, *arguments, **options)

    monkeypatch.setattr(ucgp.Solver, "solve_many", counting)
    assert len(seeded(0, 2).pareto(1000)) == 1000
    assert len(calls) <= 7
    assert sum(calls) < 2500


def test_an_endless_front_is_cut_and_says_so():
    model = published("mandal2017_box_linear")
    front = model.pareto(20)
    assert list(front.payoff.status) == ["optimal", "unbounded"]
    assert front.ideal == pytest.approx({"f1": front["f1"][0], "f2": 0})
    assert front["f1"][-1] == pytest.approx(10 * front["f1"][0])
    assert "cut at f1" in front.notes[0]
    limited = model.pareto(20, limits={"f1": 2000, "f2": 500})
    assert (limited["f1"][-1], limited["f2"][0]) == pytest.approx((2000, 500))
    assert not limited.notes


@pytest.mark.parametrize("limits", [None, {"a": 3}])
@pytest.mark.parametrize("floor", [0, 1])
def test_a_front_that_is_endless_both_ways(floor, limits):
    front = ucgp.Model(objectives={"a": x + floor, "b": 1 / x + floor}).pareto(15, limits=limits)
    assert len(front) == 15
    np.testing.assert_allclose((front["a"] - floor) * (front["b"] - floor), 1, rtol=1e-6)
    assert 2 < front["a"].max() < 100
    assert 2 < front["b"].max() < 100


def test_fronts_of_one_point_and_of_none():
    agreed = ucgp.Model(objectives={"a": x + 1 / x, "b": x**2 + x**-2}).pareto(10)
    assert (list(agreed["x"]), agreed.notes) == (
        [pytest.approx(1)],
        ["one design is best in every objective"],
    )
    hopeless = ucgp.Model(objectives={"a": x, "b": 1 / x}, constraints=[x <= 1, x >= 2]).pareto(10)
    assert list(hopeless.status) == ["infeasible"]
    with pytest.raises(ucgp.ModelError, match="objective b has no minimum"):
        ucgp.Model(objectives={"a": x + 1 / x, "b": y}).pareto(10)


def test_a_profit_is_traded_through_zero():
    model = ucgp.Model(objectives={"loss": 3 + x - 4 * x**0.5, "size": x}, constraints=[x >= 0.25])
    front = model.pareto(30)
    assert (len(front), front["x"][0], front["x"][-1]) == (30, pytest.approx(4), pytest.approx(0.25))
    assert steps_of(front).max() < 1.1 * steps_of(front).min()


def test_a_concave_front_is_covered_where_no_weights_reach():
    rules = [x**2 + y**2 >= 1, x >= 0.1, y >= 0.1]
    front = ucgp.Model(objectives={"a": x, "b": y}, constraints=rules).pareto(25)
    np.testing.assert_allclose(front["a"] ** 2 + front["b"] ** 2, np.ones(25), rtol=1e-6)
    assert steps_of(front).max() < 1.1 * steps_of(front).min()


@pytest.mark.parametrize("points", [25, 40, 100])
def test_a_front_with_a_gap_spreads_over_its_pieces(points):
    hump = 10 + x**3 - 6 * x**2 + 9 * x  # its height at x = 1 is reached again only at 4
    model = ucgp.Model(objectives={"a": x, "b": 30 - hump}, constraints=[x >= 0.1, x <= 4.5])
    front = model.pareto(points, x0={"x": 4.4})
    assert len(front) >= points - 2
    assert not dominated(points_of(front)).any()
    assert not ((front["x"] > 1.05) & (front["x"] < 3.99)).any()
    assert min((front["x"] < 2).sum(), (front["x"] > 2).sum()) > points / 5


def assert_covers(front, truth, gaps):
    """Against the undominated points of a fine grid: each piece to its ends, and no design beaten."""
    span = np.ptp(truth := truth[undominated(truth)], axis=0)
    points, truth = points_of(front) / span, truth / span
    edges = (np.hypot(*np.diff(truth, axis=0).T) > 0.02).nonzero()[0]
    assert len(edges) == gaps == sum("gap" in note for note in front.notes)
    tree = KDTree(points)
    assert tree.query(truth)[0].max() < 1.2 / len(points)
    assert tree.query(truth[[0, *edges, *(edges + 1), -1]])[0].max() < 3e-3
    assert (points[:, None] - truth).min(axis=2).max() < 1e-5


def ripples(t):
    """Its minima at 1, 2 and 3 are each lower than the last."""
    return 5 + ((t - 1) * (t - 2) * (t - 3)) ** 2 - 0.1 * t


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize(
    ("second", "upper", "gaps"),
    [(lambda t: 9 - 10 * t + 4.8 * t**2 - 0.72 * t**3, 4, 1), (ripples, 3.3, 2)],
)
def test_each_piece_is_traced_to_its_ends_and_each_gap_is_noted(second, upper, gaps, unit, swapped):
    t, grid, order = (
        ucgp.Variable("t", lower=0.8, upper=upper),
        np.linspace(0.8, upper, 20_001),
        1 - 2 * swapped,
    )
    front = ucgp.Model(objectives=dict(zip("ab", [t, unit * second(t)][::order], strict=True))).pareto(60)
    assert len(front) == 60
    assert_covers(front, np.column_stack([grid, unit * second(grid)][::order]), gaps)


def test_a_feasible_set_in_three_parts_gives_three_pieces():
    t, grid = ucgp.Variable("t", lower=0.5, upper=4), np.linspace(0.5, 4, 20_001)
    model = ucgp.Model(
        objectives={"a": t, "b": 1 / t}, constraints=[(t - 1) * (t - 1.5) * (t - 2) * (t - 3) >= 0]
    )
    grid = grid[(grid - 1) * (grid - 1.5) * (grid - 2) * (grid - 3) >= 0]
    assert_covers(model.pareto(60), np.column_stack([grid, 1 / grid]), 2)
    for count in (2, 3, 5, 6):
        front = model.pareto(count)
        assert (len(front), front["t"][0], front["t"][-1]) == (count, pytest.approx(0.5), pytest.approx(4))
    assert front["t"] == pytest.approx([0.5, 1, 1.5, 2, 3, 4], rel=1e-4)


@pytest.mark.parametrize(("upper", "gaps"), [(1.5, 0), (4, 1)])
def test_three_objectives_cover_each_piece_and_note_the_gap(upper, gaps):
    def objectives(s, t):
        return s, t, 9 - 10 * s + 4.8 * s**2 - 0.72 * s**3 + 1 / t

    s, t = ucgp.Variable("s", lower=0.8, upper=upper), ucgp.Variable("t", lower=1, upper=3)
    front = ucgp.Model(objectives=dict(zip("abc", objectives(s, t), strict=True))).pareto(60)
    grid = np.meshgrid(np.linspace(0.8, upper, 100), np.linspace(1, 3, 30))
    truth = np.column_stack(objectives(*map(np.ravel, grid)))
    span = np.ptp(truth := truth[undominated(truth)], axis=0)
    assert KDTree(points_of(front) / span).query(truth / span)[0].max() < 0.2
    assert (points_of(front)[:, None] - truth).min(axis=2).max() < 5e-3
    assert sum("gap" in note for note in front.notes) == gaps


def test_random_coefficients_are_traded_at_their_level():
    a, b = random.Normal(1, 0.2, name="a"), random.Normal(2, 0.3, name="b")
    rules = [a * x + b * y <= 4, x >= 0.2, y >= 0.2]
    front = ucgp.Model(objectives={"p": 1 / x, "q": 1 / y}, constraints=rules).pareto(20, level=0.975)
    spread = np.hypot(0.2 * front["x"], 0.3 * front["y"])
    np.testing.assert_allclose(front["x"] + 2 * front["y"] + 1.959963985 * spread, np.full(20, 4), rtol=1e-7)


def test_three_objectives_cover_a_known_surface():
    rules = [1 / x + 1 / y + 1 / z <= 1, x <= 8, y <= 8, z <= 8]
    front = ucgp.Model(objectives={"a": x, "b": y, "c": z}, constraints=rules).pareto(120)
    points = points_of(front)
    np.testing.assert_allclose((1 / points).sum(axis=1), np.ones(120), rtol=1e-6)
    truth = 1 / np.random.default_rng(0).dirichlet([1, 1, 1], 20_000)
    tree = KDTree(points)
    widest_hole, closest_pair = (
        tree.query(truth[truth.max(axis=1) <= 8])[0].max(),
        tree.query(points, 2)[0][:, 1].min(),
    )
    assert widest_hole < 1.6 * closest_pair


@pytest.mark.parametrize("seed", range(3))
def test_no_point_of_three_objectives_can_be_improved(seed):
    model = seeded(seed, 3)
    front = model.pareto(40)
    points, weights = points_of(front), np.random.default_rng(seed).dirichlet([1, 1, 1], 3000)
    assert len(front) == 40
    sides = np.ptp(points, axis=0)
    rivals = points_of(model.sweep(weights=dict(zip(front.objectives, (weights / sides).T, strict=True))))
    assert not (rivals[:, None] < points - 1e-5 * sides).all(axis=2).any()
    assert KDTree(points / sides).query(rivals / sides)[0].max() < 0.2


@pytest.mark.parametrize("method", ["auto", "cutting-plane", "interior-point"])
def test_a_variable_that_only_one_objective_cares_for_is_not_wasted(method):
    objectives = {"a": x, "b": 1 / x, "c": x + z + 1 / z}
    front = ucgp.Model(objectives=objectives, constraints=[x >= 1, x <= 5]).pareto(30, method=method)
    assert len(front) == 30
    np.testing.assert_allclose(front["c"], front["a"] + 2, atol=0.01)
    assert np.diff(front["a"]).max() < 0.35


def test_a_front_is_a_table_and_a_picture():
    figures = pytest.importorskip("matplotlib.figure")
    front = hyperbola().pareto(12)
    assert_same_table(back := pickle.loads(pickle.dumps(front)), front)
    assert list(back.payoff["minimised"]) == ["a", "b"]
    ax = front.plot("x", ax=figures.Figure().add_subplot())
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), points_of(front))
    np.testing.assert_array_equal(ax.collections[0].get_array(), front["x"])
    ax = seeded(0, 3).pareto(10).plot(ax=figures.Figure().add_subplot(projection="3d"))
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert ax.get_zlabel() == "f2"


def lopsided(seed, count):
    """Terms and objectives of very different sizes, so that some are too faint for the tolerance."""
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 9)
    w = ucgp.Variable("w", shape=size, lower=0.01, upper=100)

    def terms(most):
        return sum(
            rng.uniform(0.2, 2) * (w ** (rng.integers(-2, 3, size) * (rng.random(size) < 0.5))).prod()
            for _ in range(rng.integers(1, most + 1))
        )

    objectives = {f"f{k}": 10.0 ** rng.integers(-6, 7) * terms(4) for k in range(count)}
    return ucgp.Model(
        objectives=objectives, constraints=[terms(3) <= 6 for _ in range(rng.integers(1, size + 3))]
    )


@pytest.mark.parametrize("seed", [1, 13, 53, 63, 109, 115])
def test_faint_terms_break_neither_the_corners_nor_the_front(seed):
    model = lopsided(seed, 2)
    front = model.pareto(30)
    assert (front.payoff.counts, front.counts) == ({"optimal": 2}, {"optimal": 30})
    for name, other in (("f0", "f1"), ("f1", "f0")):
        least = model.solve(weights={name: 1, other: 0}).objective
        assert front.ideal[name] == pytest.approx(least, rel=3e-8)
        assert front[name].min() == pytest.approx(least, rel=2e-7)
    assert steps_of(front).max() < 0.2
