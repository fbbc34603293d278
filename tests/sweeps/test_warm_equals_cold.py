"""Whatever the order, the chunks or the threads, each row is what a cold solve of that point gives."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.stats

import ucgp
from tests.sweeps.cases import DATA, assert_equals_solves, assert_same_table, published
from ucgp import random, uncertain


def seeded_model(seed):
    """Its rows become active and infeasible as `size` grows; `extra` and `power` change its pattern."""
    rng = np.random.default_rng(seed)
    x = ucgp.Variable("x", shape=3, lower=0.05, upper=20)
    size, extra, power = (ucgp.Parameter(name, 1.0) for name in ("size", "extra", "power"))
    wear = uncertain.Triangular(0.5, 1, 2, name="wear")

    def term():
        return rng.uniform(0.2, 1) * (x ** rng.uniform(-1, 1, 3).round(1)).prod()

    rules = [size * wear * term() + term() <= 2 for _ in range(4)] + [extra * term() + 0.1 * x[0] <= 1]
    return ucgp.Model((x + rng.uniform(0.5, 4, 3) / x).sum() + extra * x[1] ** power, rules, level=0.5)


def seeded_points(seed, count):
    rng = np.random.default_rng(seed)
    return {
        "level": rng.uniform(-0.05, 1.05, count),
        "size": np.exp(rng.uniform(-4, 4, count)),
        "extra": rng.choice([0, 0.5, 1, 3], count),
        "power": rng.choice([-1, 0, 1, 2.5], count),
        "wear.b": rng.uniform(0.4, 2.1, count),
    }


def as_calls(columns):
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [{"level": row.pop("level", None), "parameters": row} for row in rows]


def paired(model, columns, **options):
    others = {name: values for name, values in columns.items() if name != "level"}
    return model.sweep(level=columns.get("level"), parameters=others, paired=True, **options)


@pytest.mark.parametrize("method", ["auto", "cutting-plane", "interior-point"])
@pytest.mark.parametrize("seed", range(4))
def test_rows_equal_cold_solves(seed, method):
    columns = seeded_points(seed, 50)
    table = paired(seeded_model(seed), columns, method=method)
    assert table.counts.keys() == {"optimal", "infeasible", "invalid"}
    assert_equals_solves(partial(seeded_model, seed), table, as_calls(columns))


@pytest.mark.parametrize("seed", range(4))
def test_order_chunks_threads_and_executors_change_nothing(seed):
    model, columns = seeded_model(seed), seeded_points(seed + 10, 400)
    plain = paired(model, columns, threads=1)
    with ThreadPoolExecutor(3) as pool:
        for options in ({"threads": 3}, {"chunk_size": 7}, {"executor": pool, "chunk_size": 33}):
            assert_same_table(paired(model, columns, **options), plain)
    order = np.random.default_rng(seed).permutation(400)
    shuffled = paired(model, {name: values[order] for name, values in columns.items()})
    assert list(shuffled.status) == list(plain.status[order])
    np.testing.assert_allclose(shuffled.objective, plain.objective[order], rtol=1e-7)


@pytest.mark.parametrize("chunk_size", [None, 1, 11])
def test_a_grid_equals_its_points_paired(chunk_size):
    model = seeded_model(0)
    grid = model.sweep(size=[30, 0.1, 3, 1], power=[2, -1, 0], level=[0.9, 0.2, 1], chunk_size=chunk_size)
    pairs = paired(model, grid.inputs)
    assert list(grid.status) == list(pairs.status)
    np.testing.assert_allclose(grid["x"], pairs["x"], rtol=1e-4)


def test_one_model_is_swept_from_several_threads_at_once():
    model, columns = seeded_model(1), seeded_points(1, 200)
    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(lambda _: paired(model, columns), range(4)))
    for table in tables:
        assert_same_table(table, paired(seeded_model(1), columns))


def profit():
    x, price, fixed = ucgp.Variable("x"), ucgp.Parameter("price", 5), ucgp.Parameter("least", 0.1)
    return ucgp.Model(maximize=price * x**0.5 - x - 1 / x, constraints=[x >= fixed, x <= 50])


def premise():
    x, scale = ucgp.Variable("x"), uncertain.Linear(1, 2, name="scale")
    holding = ucgp.Parameter("holding", 0.1)
    gain = scale * 4 * x**0.5 - scale * x - holding * x
    return ucgp.Model(maximize=gain, constraints=[x >= ucgp.Parameter("least", 1)], objective_level="level")


def vanishing():
    x, a, b = ucgp.Variable("x"), ucgp.Parameter("a", 1), ucgp.Parameter("b", 1)
    return ucgp.Model(x + a / x + b)


def turning():
    x, c = ucgp.Variable("x", lower=0.1, upper=10), uncertain.Normal(0.5, 1, name="c")
    return ucgp.Model(1 / x, [c * x + 0.2 * x**2 <= 2])


def integrated():
    x, c = ucgp.Variable("x"), uncertain.Triangular(1, 2, 4, name="c")
    return ucgp.Model(x / c + c**-0.5 / x)


def gaussian():
    x, y = ucgp.variables("x y")
    a, b = random.Normal(1, 0.2, name="a"), random.Normal(2, 0.3, name="b")
    return ucgp.Model(1 / (x * y), [a * x + b * y <= 4])


def chi_square():
    x, y = ucgp.variables("x y")
    a, b = random.ChiSquare(ucgp.Parameter("k", 2), name="a"), random.Exponential(0, 1, name="b")
    return ucgp.Model(1 / (x * y), [a * x + b * y <= 4])


@pytest.mark.parametrize(
    ("make_model", "axes", "statuses"),
    [
        (profit, {"price": [5, 0.5, 3, 1], "least": [0.1, 2, 60]}, {"optimal", "infeasible"}),
        (premise, {"level": [0.3, 0.8], "least": [1, 8, 100]}, {"optimal", "invalid"}),
        (vanishing, {"a": [4, 0, 1], "b": [-5, 0, 2]}, {"optimal", "unbounded", "unattained"}),
        (turning, {"level": np.linspace(0.02, 0.98, 13)}, {"optimal"}),
        (integrated, {"c.a": [-1, 0.5, 1, 3], "c.c": [3, 5]}, {"optimal", "invalid"}),
        (gaussian, {"level": [0.2, 0.5, 0.9, 0.4, 0.99]}, {"optimal"}),
        (chi_square, {"level": [0.5, 0.9], "k": [1, 2.5, -1, 6]}, {"invalid"}),
        (partial(published, "mondal2022_ex2_triangular"), {"level": np.linspace(0.01, 0.99, 9)}, {"optimal"}),
    ],
)
def test_changes_of_pattern_and_status(make_model, axes, statuses):
    table = make_model().sweep(axes.get("level"), parameters={k: v for k, v in axes.items() if k != "level"})
    assert statuses <= table.counts.keys()
    assert "failed" not in table.counts
    assert_equals_solves(make_model, table, as_calls(table.inputs))


@pytest.mark.parametrize(
    ("make_model", "name", "values", "fixed"),
    [
        (partial(seeded_model, 2), "size", [0.5, 1, 2, 1e6], {}),
        (partial(seeded_model, 2), "power", [0.5, 2], {}),
        (partial(seeded_model, 3), "level", [0.2, 0.6, 0.9], {}),
        (profit, "price", [3, 5], {}),
        (integrated, "c.b", [1.5, 3], {}),
        (gaussian, "level", [0.7, 0.95], {}),
        (chi_square, "k", [1, 3], {"level": 0.9}),
    ],
)
def test_slopes_match_finite_differences(make_model, name, values, fixed):
    model, values, step = make_model(), np.array(values, float), 1e-4

    def swept(at, **options):
        return paired(model, {name: at} | fixed, tolerance=1e-11, **options)

    up, down = swept(values * (1 + step)), swept(values * (1 - step))
    full = swept(values, sensitivities=True, derivatives=name)
    assert full.solved.any()
    change = (up.objective - down.objective) / (2 * step)
    for table in (full, swept(values, sensitivities=[name])):
        np.testing.assert_allclose(table.sensitivities[name], change / table.objective, rtol=1e-4, atol=1e-6)
    slopes = ((up["x"] - down["x"]).T / (2 * step * values)).T
    np.testing.assert_allclose(full[f"d(x)/d({name})"], slopes, rtol=2e-3, atol=1e-4)
    if name == "level":
        np.testing.assert_allclose(sum(full.level_prices.values()), change / values, rtol=1e-4, atol=1e-6)


def test_every_sensitivity_is_that_of_the_solution():
    model, levels = published("mondal2022_ex2_triangular"), np.linspace(0.9, 0.1, 300)
    table = model.sweep(level=levels, sensitivities=True)
    for row in (0, 140, 299):
        alone = model.solve(levels[row])
        for group in ("sensitivities", "level_prices"):
            found = {name: values[row] for name, values in getattr(table, group).items()}
            assert found == pytest.approx(getattr(alone, group), rel=1e-5, abs=1e-8)


@pytest.mark.parametrize(
    "path", sorted(DATA.glob("published/models/[kms]*.toml")), ids=lambda path: path.stem
)
def test_published_models_across_their_levels(path):
    table = ucgp.load(path).sweep(level=[0.6, 0.95, 0.3, 0.05, 0.8])
    assert table.solved.any()
    assert_equals_solves(partial(ucgp.load, path), table, as_calls(table.inputs), designs=False)


def test_a_sweep_tries_variables_at_zero():
    (x,), (on,), p = ucgp.variables("x"), ucgp.variables("on", lower=0, upper=4), ucgp.Parameter("p", 1.0)
    table = ucgp.Model(x + p / x, [on * x <= on / 2]).sweep(p=[0.04, 1, 4], sensitivities=True)
    assert table.counts == {"optimal": 3} and list(table["on"][1:]) == [0, 0]
    assert table.objective == pytest.approx([0.4, 2, 4], rel=1e-8)
    assert table.sensitivities["p"] == pytest.approx(0.5, rel=1e-6)


def test_a_sweep_keeps_its_tolerance_beside_a_constant_that_cancels():
    (x, y), left = ucgp.variables("x y"), ucgp.Parameter("left", 1.0)
    amounts = np.geomspace(1e-5, 1, 200)
    table = ucgp.Model(x + y - 4 + left, [x * y >= 4]).sweep(left=amounts)
    assert table.objective == pytest.approx(amounts, rel=1e-7, abs=0)
    assert ucgp.Model((x - 1000 * left) ** 2 + 1).sweep(left=[1, 1.5]).objective == pytest.approx(1, rel=1e-6)


def test_a_swept_infimum_beside_a_constant_has_a_design_near_it():
    (x,), p = ucgp.variables("x"), ucgp.Parameter("p", 1.0)
    table = ucgp.Model(maximize=5 * p - x).sweep(p=[1, 1.5])
    assert table.counts == {"unattained": 2} and list(table.objective) == [5, 7.5]
    assert (table["x"] < 5e-8).all()


def test_a_gaussian_row_has_a_price_at_one_half():
    x, y = ucgp.variables("x y")
    rule = random.Normal(2, 0.5, name="a") * x + random.Normal(2, 0.5, name="b") * y <= 10
    levels = np.array([0.5, 0.6])
    table = ucgp.Model(maximize=x * y, constraints={"r": rule}).sweep(level=levels, sensitivities=True)
    z = scipy.stats.norm.ppf(levels)  # the optimum is 100 / (4 + z / sqrt(2))^2
    prices = -200 / (4 + z / 2**0.5) ** 3 / 2**0.5 / scipy.stats.norm.pdf(z)
    assert table.level_prices["r"] == pytest.approx(prices, rel=1e-4)
