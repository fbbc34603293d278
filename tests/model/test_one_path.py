"""Solves and sweeps take one path: the same answers in any order, with bounds and derivatives."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ucgp
from ucgp import Model, ModelError, Parameter, Variable, random, uncertain
from ucgp.solving import answers

x, y = ucgp.variables("x y")
p = Parameter("p", 1.0)
u, v = ucgp.variables("u v", lower=0, upper=9)

# Each has a pattern, a form or a status that changes with p.
CHANGING = {
    "divisor": lambda: Model(x, [p / (x - 2) <= 1, x >= 0.01]),
    "signs": lambda: Model(x + p * y + 1 / (x * y), [y <= 5]),
    "exponent": lambda: Model(x + 3 * x ** (-1 - p * p)),
    "profit": lambda: Model(maximize=p * x**0.5 - x, constraints=[x >= 1]),
    "no room": lambda: Model(maximize=3 * x**0.5 - x, constraints=[x >= 2, x * (1 + p * p) <= 5]),
    "constant": lambda: Model(x + 1 / x - 2 * p),
    "infimum": lambda: Model(1 / x - 1 - p * p),
    "circle": lambda: Model(maximize=v, constraints=[u * v <= (1 + p * p) * u / 2]),
    "no gain": lambda: Model(maximize=u * v, constraints=[p * p * u <= 0]),
    "root": lambda: Model(x + 4 / x + ucgp.sqrt(p * p * y + p * p * x), [y >= 1]),
    "logarithms": lambda: Model(p * ucgp.log(1 + x) - ucgp.log(y), [ucgp.log(y) + abs(p) * ucgp.log(x) <= p]),
    "bound": lambda: Model(Variable("w", lower=p * p, upper=3) + 1),
}
VALUES = [-1.0, 0.0, 0.5, 1.0, 2.0]


def ending(solution):
    return str(solution.status), solution.objective, *np.hstack(list(solution.x.values()))


@pytest.mark.parametrize("name", CHANGING)
def test_an_answer_never_depends_on_earlier_calls(name):
    fresh = {value: ending(CHANGING[name]().solve(p=value)) for value in VALUES}
    model = CHANGING[name]()
    for first, second in itertools.permutations(VALUES, 2):
        model.solve(p=first)
        np.testing.assert_equal(ending(model.solve(p=second)), fresh[second])
    table = model.sweep(p=VALUES)
    np.testing.assert_array_equal(table.objective, CHANGING[name]().sweep(p=VALUES).objective)
    assert list(table.status) == [fresh[value][0] for value in VALUES]
    np.testing.assert_allclose(table.objective, [fresh[value][1] for value in VALUES], rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", ["profit", "no room", "infimum", "circle", "no gain"])
def test_no_point_of_a_sweep_is_solved_alone(name, monkeypatch):
    calls, task = [], answers.Task
    monkeypatch.setattr(answers, "Task", lambda *arguments: calls.append(1) or task(*arguments))
    table = CHANGING[name]().sweep(p=np.linspace(0.1, 2, 200), sensitivities=True, derivatives="p")
    assert len(calls) < 15 and "invalid" not in table.counts


def test_threads_may_share_a_model():
    model = CHANGING["signs"]()
    values = VALUES * 40
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda value: ending(model.solve(p=value)), values))
    np.testing.assert_equal(found, [ending(model.solve(p=value)) for value in values])


def test_a_solution_pickles():
    solution = Model(x + uncertain.Linear(1, 3, name="a") * p / x).solve(p=2)
    twin = pickle.loads(pickle.dumps(solution))
    assert twin.to_dict() == solution.to_dict() and twin.derivatives("p")["x"] == pytest.approx(0.5)


@pytest.mark.parametrize("own", [0.0, 1.0])
@pytest.mark.parametrize(
    "build",
    [
        lambda a, b: Model(a * x**2 + b * y**2 + 4 * x + y + 1 / (x * y)),
        lambda a, b: Model(1 / (x * y), [a * x**2 + b * y**2 + x + y <= 4]),
        lambda a, b: Model(x + y + 1 / (x * y) + a * ucgp.sqrt(x + y) + b * (x + 1) * (y + 1)),
        lambda a, b: Model(1 / (x * y), [uncertain.Linear(1, 2) * a * x**2 + b * y + x + y <= 4], level=0.9),
        lambda a, b: Model(x + y, [a * x + b * y + x * y >= 1, x >= 0.1, y >= 0.1]),
    ],
)
def test_crisp_coefficients_fit_a_solver_of_the_same_model(build, own):
    model = build(Parameter("a", own), Parameter("b", 1.0))
    solver = ucgp.Solver(model.crisp())
    for a, b in itertools.product([0, 2], repeat=2):
        result = solver.solve(model.crisp(a=a, b=b).coefficients)
        assert result.objective == pytest.approx(model.solve(a=a, b=b).objective, rel=1e-6)


def test_a_gaussian_row_keeps_its_deviation_at_the_median():
    model = Model(1 / (x * y), [random.Normal([2, 3], 0.5) @ ucgp.stack([x, y]) <= 10], level=0.9)
    result = ucgp.Solver(model.crisp()).solve(model.crisp(level=0.5).coefficients)
    assert result.objective == pytest.approx(6 / 25)


def test_bounds_may_hold_parameters():
    low, high = Parameter("low", [0.0, 1.0]), Parameter("high", 3.0)
    w = Variable("w", 2, lower=low, upper=high / 2)
    model = Model(w[0] + w[1] + 9 / w[1])
    solution = model.solve()
    assert (
        solution.status == "optimal"
        and solution["w"] == pytest.approx([0, 1.5])
        and w.upper.tolist() == [1.5, 1.5]
    )
    assert solution.sensitivities["high"] == pytest.approx((1.5 - 6) / 7.5)
    assert solution.derivatives("high")["w"] == pytest.approx([0, 0.5], abs=1e-7)
    assert solution.derivatives("low")["w"][0] == pytest.approx([1, 0], abs=1e-6)
    assert model.solve(low=[0.5, 4], high=10).objective == pytest.approx(0.5 + 4 + 9 / 4)
    assert model.crisp(high=8).upper.tolist() == [4, 4]
    crossed = model.solve(low=[2, 1])
    assert crossed.status == "infeasible" and crossed.conflict.bounds == ("w[0] >= 2", "w[0] <= 1.5")
    with pytest.raises(ModelError, match=r"w\[0\] has the bounds \[-1, 1.5\]"):
        model.solve(low=[-1, 1])
    table = model.sweep(high=[-1, 1, 2, 4, 8])
    assert list(table.status) == ["invalid", "infeasible", "optimal", "optimal", "optimal"]
    assert table.objective[2:] == pytest.approx([10, 6.5, 6])
    with pytest.raises(ModelError, match="only numbers and parameters"):
        Variable("z", upper=x)


@pytest.mark.parametrize(
    ("model", "best"),
    [
        (Model(x + 4 / x), 4),
        (Model(x + 4 / x - 7), -3),
        (Model(maximize=x * y, constraints=[x + y <= 4]), 4),
        (Model(maximize=4 * x**0.5 - x + 1), 5),
        (Model(3.0, [x >= 1]), 3),
    ],
)
def test_a_solution_carries_its_bound(model, best):
    solution, sense = model.solve(), model._patterns.problem.sense
    assert 0 <= sense * (best - solution.bound) < 1e-7 * abs(best)


def rich_model():
    """Laws, an integral, a gamma row, a bound and an exponent, each with inputs of its own."""
    w = Variable("w", 2, upper=Parameter("cap", [1.1, 50.0]))
    price, need = uncertain.Triangular(1, 2, 4, name="price"), uncertain.Lognormal(0.1, 0.2, name="need")
    use, rate = random.Gamma([2.0, 3.0], 0.5, name="use"), random.Continuous("weibull_min", 2.0, name="rate")
    cost = x / price + (Parameter("cost", [9.0, 2.0]) / w).sum() + w[1] ** Parameter("power", 1.5) + y
    return Model(cost, [x * y >= need, use @ w <= 6, rate <= y * x**0.2], level=0.8)


def test_derivatives_agree_with_differences():
    model = rich_model()
    solution, weights = model.solve(), {"w": np.array([1.0, -2.0]), "x": 0.5}
    gradient = solution.gradient(weights)
    for name, value in {**model.parameters, "level": 0.8}.items():
        direction = np.linspace(1, 2, np.size(value)).reshape(np.shape(value))
        given = [{name: value + side * 1e-5 * direction} for side in (1, -1)]
        up, down = (model.solve(tolerance=1e-12, **each) for each in given)
        moves = {key: (up[key] - down[key]) / 2e-5 for key in solution.x}
        for key, slopes in solution.derivatives(name).items():
            assert np.dot(slopes, direction) == pytest.approx(moves[key], rel=1e-3, abs=1e-5), (name, key)
        total = sum(np.sum(weights[key] * moves[key]) for key in weights)
        assert np.sum(gradient[name] * direction) == pytest.approx(total, rel=1e-3, abs=1e-5), name
        if np.all(value != 0):
            slope = np.sum(solution.sensitivities[name] * solution.objective / value * direction)
            assert slope == pytest.approx((up.objective - down.objective) / 2e-5, rel=1e-4, abs=1e-6), name


@pytest.mark.parametrize("threads", [1, 2])
def test_a_sweep_s_derivatives_are_those_of_its_solves(threads):
    model, levels = rich_model(), np.linspace(0.6, 0.9, 5)
    table = model.sweep(level=levels, derivatives=["cost", "level"], sensitivities=True, threads=threads)
    weights = np.arange(10.0).reshape(5, 2)
    gradient = table.gradient({"w": weights})
    for point, level in enumerate(levels):
        alone = model.solve(level)
        assert table["d(w)/d(cost)"][point] == pytest.approx(
            alone.derivatives("cost")["w"], rel=1e-4, abs=1e-6
        )
        assert table["d(x)/d(level)"][point] == pytest.approx(alone.derivatives("level")["x"], rel=1e-4)
        for name, slopes in alone.gradient({"w": weights[point]}).items():
            assert gradient[name][point] == pytest.approx(slopes, rel=1e-3, abs=1e-5)
            assert table.sensitivities[name][point] == pytest.approx(alone.sensitivities[name], abs=1e-5)


def test_wrong_gradients_are_refused():
    model = Model(x + p / x, [x <= 5 - p])
    with pytest.raises(ModelError, match="unknown variable 'z'"):
        model.solve().gradient({"z": 1})
    with pytest.raises(ModelError, match="does not fit"):
        model.solve().gradient({x: [1, 2]})
    with pytest.raises(ModelError, match="infeasible"):
        model.solve(p=6).gradient({x: 1})
    table = model.sweep(p=[1, 6])
    np.testing.assert_allclose(table.gradient({x: 1})["p"], [0.5, np.nan], rtol=1e-6)
    with pytest.raises(ModelError, match="read back"):
        pickle.loads(pickle.dumps(table)).gradient({x: 1})


def test_the_keyword_options_yields_to_a_parameter():
    assert Model(x + p / x**2).solve(options={"max_iterations": 0}, p=4).status == "limit"
    model = Model(x + Parameter("options", 1.0) / x)
    assert model.solve(options=9).objective == pytest.approx(6)
    assert model.sweep(options=[4, 9]).objective == pytest.approx([4, 6])
    assert model.solve(options={"method": "kelley"}).result.method == "kelley"
    with pytest.raises(ModelError, match="unknown option 'speed'"):
        model.solve(options={"speed": 1})
