"""What the keys and the expressions of a model file mean."""

import math
import random
from pathlib import Path

import numpy as np
import pytest

import ucgp
from tests.files.test_parser import random_tokens

ROOT = Path(__file__).parents[2]
ARRAYS = """
variables = ["x[n]", "f[2, n]", "t"]
minimize = "{}"
[constants]
n = "len(c)"
order = [2, 0]
[parameters]
c = [1, 2, "6/2"]
m = [[1, 2, 3], [4, 5, 6]]
half = "c/2"
[expressions]
twice = "2*cost"
cost = "c @ x"
"""
x, f, t = np.array([2.0, 3, 5]), np.arange(1.0, 7).reshape(2, 3) / 4, 7.0
c, m = np.array([1.0, 2, 3]), np.arange(1.0, 7).reshape(2, 3)


def objective_at(model, point, **settings):
    return model.crisp(**settings).evaluate(point)[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sum(c*x)", c @ x),
        ("twice + t", 2 * c @ x + t),
        ("sum(half/x)", (c / 2 / x).sum()),
        ("sum(c[i]*x[i]^i for i in range(n))", (c * x ** np.arange(3)).sum()),
        ("sum(x[i]/x[j] for i in range(n) for j in range(i))", 3 / 2 + 5 / 2 + 5 / 3),
        ("t + sum(x[i] for i in range(0))", t),
        ("sum(f[i] for i in range(2))[1]", f[:, 1].sum()),
        ("prod(x) + prod(x[i] for i in range(0, n, 2))", 30 + 10),
        ("sum(x[1:]/x[:-1]) + x[-1] + x[::-1][0]", 1.5 + 5 / 3 + 10),
        ("x[order] @ [1, t]", 5 + 2 * t),
        ("sum(m*f, axis=1)[1] + sum(f[:, 0])", (m * f)[1].sum() + f[:, 0].sum()),
        ("sum(m @ x) + sum([1, 2] @ f)", (m @ x).sum() + (np.array([1, 2]) @ f).sum()),
        ("sum(x + t + 1)", (x + t + 1).sum()),
        ("Sqrt(t)*exp(1)*ln(2)*pi*max(order)*min(3, 4)", math.sqrt(t) * math.e * math.log(2) * math.pi * 6),
        ("t*sqrt(c[1])*max(c)*t^c[0]", t**2 * math.sqrt(2) * 3),
    ],
)
def test_arrays_indices_and_sums(load, text, value):
    assert objective_at(load(ARRAYS.format(text)), np.r_[x, f.ravel(), t]) == pytest.approx(value, rel=1e-13)


def test_numbers_come_to_pythons_value(load):
    rng, compared = random.Random(3), 0
    names = {"x": 1.5, "y2": 0.75, "θ": 3.0, "_a": 2.0}
    constants = "".join(f"{name} = {value}\n" for name, value in names.items())
    while compared < 150:
        text = " ".join(random_tokens(rng, 4)).replace("@", "/").replace("1_000", "3.").replace(" 2 ", " 2. ")
        try:
            value = eval(text, {"max": max}, names)
        except (ArithmeticError, NameError, TypeError):
            continue
        if isinstance(value, float) and 1e-9 < value < 1e9 and "2E+2" not in text:
            model = load(f'variables = ["v"]\nminimize = "v*({text})"\n[constants]\n{constants}')
            assert objective_at(model, [1.0]) == pytest.approx(value, rel=1e-9), text
            compared += 1


def test_a_loop_and_an_array_state_the_same_rules(load):
    head = 'variables = ["x[4]"]\nminimize = "sum(1/x)"\n[constraints]\n'
    looped = load(head + 'rise = "x[i + 1] <= 2*x[i] for i in range(3)"').crisp()
    assert str(looped) == str(load(head + 'rise = "x[1:] <= 2*x[:-1]"').crisp())
    assert list(looped.row_names)[1:] == ["rise[0]", "rise[1]", "rise[2]"]


def test_bounds_and_levels(load):
    program = load("""
        variables = ["x[2]", "y"]
        level = 0.75
        bounds = { x = { lower = [1, 2], upper = "2*top" }, y = [0, 3] }
        constants.top = 4
        uncertain.u = ["linear(0, 4)", "empirical((1, 0), (2,0.5), (6, 1))"]
        constraints.shared = "u*y <= 1"
        constraints.own = { rule = "u[0]*y <= 1", level = 0.5 }
    """).crisp()
    assert program.lower.tolist() == [1, 2, 0] and program.upper.tolist() == [8, 8, 3]
    assert program.evaluate([1, 1, 1])[1:] == pytest.approx([3, 4, 2])


def test_parameters_stay_parameters_inside_distributions_and_other_parameters(load):
    model = load("""
        variables = ["x"]
        minimize = "x*sum(u)"
        parameters = { top = "3*base", base = 1, scale = [1, 10] }
        uncertain.u = "linear(base*scale, top*scale)"
    """)
    assert objective_at(model, [1.0]) == pytest.approx(22)
    assert objective_at(model, [1.0], parameters={"base": 2}) == pytest.approx(44)


@pytest.mark.parametrize(
    ("given", "value"),
    [
        ({"c": 2}, 2 * x.sum()),
        ({"c": "[1, 1, 1/5]"}, 6),
        ({"c": np.array([3, 2, 1])}, 17),
        ({"c[1]": 10, "c[0]": np.float64(0.5)}, 46),
    ],
)
def test_the_caller_replaces_values(load, given, value):
    assert objective_at(load(ARRAYS.format("cost"), **given), np.r_[x, f.ravel(), t]) == pytest.approx(value)


def test_a_new_constant_resizes_the_model(load):
    assert load('variables = ["x[n]"]\nconstants.n = 2', n=5).crisp().n_variables == 5


def test_parameters_from_a_table(load, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "t.csv").write_text("Prices\n\nItem;Cost;Unit Mass\nnut;1,5;2\nbolt;2,5;8\n")
    model = load("""
        variables = ["x[len(cost)]"]
        minimize = "cost @ x + 10*bolt*x[0] + 100*both[0, 1]*x[1]"
        [parameters]
        cost = { table = "data/t.csv" }
        bolt = { table = 'data\\t.csv', column = "unit_mass", row = "Bolt" }
        both = { table = "data/t.csv", columns = ["cost", "unit mass"] }
    """)
    assert objective_at(model, [1, 3]) == pytest.approx(1.5 + 7.5 + 80 + 600)


def test_thousands_of_terms_and_of_chained_names(load):
    n = 3000
    chain = "".join(f'e{k} = "e{k - 1}*1"\n' for k in range(n, 0, -1))
    terms = " + ".join(f"{k}*x^{k}" for k in range(1, n + 1))
    model = load(f'variables = ["x"]\nminimize = "{terms} + e{n}"\n[expressions]\n{chain}e0 = "1/x"')
    assert objective_at(model, [1.0]) == pytest.approx(n * (n + 1) / 2 + 1)


@pytest.mark.parametrize("name", ["model.toml", "model.json"])
def test_the_stored_samples_of_format_1_still_open(name):
    model = ucgp.load(ROOT / "tests" / "data" / "formats" / "1" / name)
    assert model.name == "format 1"
    program = model.crisp()
    assert program.evaluate([1, 1, 1]) == pytest.approx([1.5 + 2.5 + 3, 5.6 / 40, 4 / 40, 0.5, 0.5])
    assert program.upper.tolist() == [math.inf, math.inf, 10]


def test_the_start_reaches_the_solver(load):
    text = 'variables = ["x[2]"]\nminimize = "sum((x - 1)^2*(x - 4)^2 + 1)"\nstart = { x = [0.9, "4 + 1/4"] }'
    assert load(text).solve(starts=1)["x"] == pytest.approx([1, 4], rel=1e-5)


def test_the_box_example_has_its_closed_form():
    price, volume = 23 / 3, 4.7
    solution = ucgp.load(ROOT / "examples" / "box.toml").solve()
    assert solution.objective == pytest.approx(3 * (price * 11 * 9 * volume**2) ** (1 / 3), rel=1e-7)


def test_the_shiraz_example_is_the_published_one():
    assert ucgp.load(ROOT / "examples" / "shiraz.toml").solve().objective == pytest.approx(
        86.3731090628, rel=1e-7
    )


def test_the_stock_example_agrees_with_slsqp():
    from scipy.optimize import minimize

    demand, order, hold, volume = np.loadtxt(
        ROOT / "examples" / "stock.csv", delimiter=",", skiprows=1, usecols=range(1, 5), unpack=True
    )
    rules = [lambda q: 150 - volume @ q, lambda q: 45 - (1.16 * demand / q).sum()]
    peer = minimize(
        lambda q: (order * demand / q + hold * q / 2).sum(),
        [500, 200, 80, 300],
        method="SLSQP",
        constraints=[{"type": "ineq", "fun": rule} for rule in rules],
        options={"ftol": 1e-11, "maxiter": 500},
    )
    assert ucgp.load(ROOT / "examples" / "stock.toml").solve().objective == pytest.approx(peer.fun, rel=1e-6)


def test_a_goal_s_target_and_weight_can_be_set(load):
    text = """
        variables = ["x", "v[2]"]
        [goals]
        floor = "4 <= x"
        roof = { rule = "x <= 3", priority = 2, weight = 2 }
        rest = { rule = "v + x <= [1, 2]", priority = 3 }
        tied = { rule = "v[0] >= v[1]", priority = 4 }
        [bounds]
        v = [1, 9]
    """
    assert load(text).solve().achievement == pytest.approx([0, 2, 7, 0], abs=1e-8)
    changed = load(text, **{"floor.target": "2*3", "roof.target": 1, "roof.weight": 5, "rest.target": 4})
    assert changed.solve().achievement == pytest.approx([0, 25, 6, 0], abs=1e-8)
    assert changed.parameters["floor.target"] == 6
    with pytest.raises(ucgp.ModelError, match=r"cannot set 'tied\.target'"):
        load(text, **{"tied.target": 1})


NUMPY_IN_FILES = {
    "cumsum(X)": np.cumsum,
    "cumsum(X, axis=0)": lambda x: np.cumsum(x, 0),
    "cumsum(X[i] for i in range(2))": lambda x: np.cumsum(x, 0),
    "cumprod(X, axis=1)": lambda x: np.cumprod(x, 1),
    "diff(X)": np.diff,
    "outer(X[0], [1, 2])": lambda x: np.outer(x[0], [1, 2]),
    "hypot(X - 3, 2)": lambda x: np.hypot(x - 3, 2),
    "norm(X - 3)": lambda x: np.linalg.norm(x - 3),
    "norm(X[0] - 2, 1) + norm(X[0] - 9, inf)": lambda x: abs(x[0] - 2).sum() + abs(x[0] - 9).max(),
    "norm(X, ord=3, axis=1)": lambda x: np.linalg.norm(x, 3, 1),
    "log2(X) + log10(X) + log1p(X)": lambda x: np.log2(x) + np.log10(x) + np.log1p(x),
    "amax(X, axis=0) + amin(X) + mean(X, axis=0)": lambda x: x.max(0) + x.min() + x.mean(0),
    "X/sum(X, axis=1, keepdims=true)": lambda x: x / x.sum(1, keepdims=True),
    "max(X, axis=1, keepdims=True)": lambda x: x.max(1, keepdims=True),
}


@pytest.mark.parametrize("name", ["x", "numbers"])
@pytest.mark.parametrize("written", NUMPY_IN_FILES)
def test_numpy_s_functions_mean_the_same_in_a_file(load, written, name):
    numbers = np.array([[1.5, 4, 2.5], [3.5, 0.5, 5]])
    want = NUMPY_IN_FILES[written](numbers)
    weights = np.arange(1, 1 + np.size(want)).reshape(np.shape(want))
    model = load(f"""
variables = ["x[2, 3]"]
minimize = "1000 + sum(x) + sum(weights*({written.replace("X", name)}))"
constants = {{ numbers = {numbers.tolist()}, weights = {weights.tolist()} }}
constraints.held = "x == numbers"
""")
    assert model.solve().objective == pytest.approx(1000 + numbers.sum() + np.sum(weights * want), rel=1e-7)


def test_a_file_s_own_name_comes_before_a_function_s(load):
    text = 'variables = ["x"]\nminimize = "{}"\nparameters = {{ norm = 4, mean = 1 }}'
    assert load(text.format("mean*x + norm/x")).solve().objective == pytest.approx(4)
    with pytest.raises(ucgp.ModelError, match="'mean' is no function; multiply with"):
        load(text.format("mean(x + norm/x)"))


@pytest.mark.parametrize("spares", ["sum(s)", "c @ s", "sum(u*s)", "sum(s[i] for i in range(n))"])
def test_an_array_may_be_empty(tmp_path, spares):
    path = tmp_path / "model.toml"
    path.write_text(
        f'variables = ["x", "s[n]", "m[2, n]"]\nminimize = "x + 4/x + {spares}"\n[constants]\nn = 0\n'
        '[parameters]\nc = []\n[uncertain]\nu = "linear(c, c + 1)"\n[constraints]\ncap = "m <= c"'
    )
    solution = ucgp.load(path).solve(level=0.9)
    assert solution.objective == pytest.approx(4) and solution["m"].shape == (2, 0)
