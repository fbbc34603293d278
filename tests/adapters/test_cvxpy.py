"""Values and duals against CVXPY's own solve, for each atom that its rules allow."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest

import ucgp
from ucgp import ModelError

cp = pytest.importorskip("cvxpy")

RNG = np.random.default_rng(0)
TARGET, SQUARE = RNG.uniform(0.5, 2, (2, 3)), RNG.uniform(0.5, 2, (3, 3))
EXACT = {"solver": "CLARABEL", "tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}

# Each is convex in the logarithms of a 2 x 3 matrix.
ATOMS = {
    "sum": lambda x: cp.sum(x, axis=0),
    "sum keepdims": lambda x: cp.sum(x, axis=1, keepdims=True),
    "add": lambda x: x + x[0, 1] + TARGET,
    "product of sums": lambda x: cp.multiply(x[0] + x[1], x[0] + 2),
    "matrix product": lambda x: x @ SQUARE,
    "matrix product of sums": lambda x: (x + 1) @ (x.T + 2),
    "inner product": lambda x: x[0] @ x[1],
    "quotient": lambda x: (x[0] + 1) / x[1],
    "power of a sum": lambda x: (x[0] + x[1]) ** 0.37,
    "negative power": lambda x: cp.multiply(x[0] ** 2, cp.minimum(x[1], 0.9) ** -1.5),
    "prod": lambda x: cp.prod(x + 1, axis=0),
    "cumprod": lambda x: cp.cumprod(x, axis=1),
    "cumprod down": lambda x: cp.cumprod(x, axis=0),
    "geo_mean": lambda x: cp.geo_mean(x[0] + x[1], [1, 0, 3]),
    "gmatmul": lambda x: cp.gmatmul(np.array([[1.0, -0.5], [0.3, 2], [0, 1]]), x),
    "pnorm": lambda x: cp.pnorm(x[0] + x[1], 3),
    "norm by axis": lambda x: cp.pnorm(x, 2, axis=0),
    "norm1": lambda x: cp.norm1(x[1]),
    "norm_inf": lambda x: cp.norm_inf(x[0]),
    "quad_form": lambda x: cp.quad_form(x[0], SQUARE + SQUARE.T),
    "quad_over_lin": lambda x: cp.quad_over_lin(x[0], x[1, 0]),
    "trace": lambda x: cp.trace(x[:, 1:]),
    "max": lambda x: cp.max(x + 1, axis=1),
    "maximum": lambda x: cp.maximum(x[0], x[1] + x[0, 0], 0.8),
    "min": lambda x: x[0] ** 3 / cp.min(x),
    "one_minus_pos": lambda x: cp.one_minus_pos(x / 4) ** -1,
    "diff_pos": lambda x: cp.diff_pos(4 * x[0], x[1]) ** -1,
    "pf_eigenvalue": lambda x: cp.pf_eigenvalue(x[:, :2]),
    "eye_minus_inv": lambda x: cp.eye_minus_inv(x[:, :2] / 5),
    "reshape": lambda x: cp.reshape(x, (3, 2), order="F"),
    "stacks": lambda x: cp.vstack([cp.hstack([x[0], x[1, :1]]), cp.hstack([x[1, ::-1], x[0, :1] + 1])]),
    "lists of indices": lambda x: x[[0, 1, 1], [2, 0, 2]],
    "diagonal": lambda x: cp.diag(x[:, :2]),
    "exp": lambda x: cp.exp(x[0] + x[1]),
    "xexp": lambda x: cp.xexp(x),
    "log": lambda x: cp.log(3 * x) ** -1,
}
# Where the lowest supported CVXPY cannot state the problem, or cannot solve it to compare with.
NEWER_ATOMS = ("cumprod", "cumprod down", "norm by axis", "norm1", "quad_form", "stacks")
NEWER = pytest.mark.skipif(cp.__version__.startswith("1.5."), reason="beyond CVXPY 1.5")


def answer(problem, **options):
    problem.solve(**options)
    values = [np.copy(variable.value) for variable in problem.variables()]
    return problem.status, problem.value, values, [np.copy(rule.dual_value) for rule in problem.constraints]


def assert_as_cvxpy(problem):
    status, optimum, values, duals = answer(problem, method="ucgp")
    _, want_optimum, want_values, want_duals = answer(problem, gp=True, **EXACT)
    assert status == "optimal" and optimum == pytest.approx(want_optimum, rel=1e-6)
    for got, want in zip(values + duals, want_values + want_duals, strict=True):
        assert got.shape == want.shape and got == pytest.approx(want, rel=1e-3, abs=1e-4)


def box():
    sides = cp.Variable(3, pos=True, name="sides")
    wall, floor = (
        cp.Parameter(pos=True, name="wall", value=100),
        cp.Parameter(pos=True, name="floor", value=10),
    )
    h, w, d = sides
    rules = [2 * (h * w + h * d) <= wall, w * d <= floor, h / w <= 2, h / w >= 0.5, d == 1.5 * w]
    return cp.Problem(cp.Maximize(cp.prod(sides)), rules)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[NEWER] * (name in NEWER_ATOMS)) for name in ATOMS]
)
def test_an_atom(name):
    x = cp.Variable((2, 3), pos=True)
    atom = ATOMS[name](x)
    weights = np.random.default_rng(1).uniform(0.5, 2, atom.shape)
    x.value = 0.9 * TARGET
    cost = cp.sum(x / TARGET + TARGET / x)
    assert_as_cvxpy(
        cp.Problem(
            cp.Minimize(cost), [cp.sum(cp.multiply(weights, atom)) <= 0.9 * np.sum(weights * atom.value)]
        )
    )


def test_a_maximum_with_an_equality_and_new_parameter_values():
    problem = box()
    for wall in (100, 40, 300):
        problem.param_dict["wall"].value = wall
        assert_as_cvxpy(problem)
    problem.solve(method="ucgp", gp=True, algorithm="cutting-plane", tolerance=1e-9)
    assert problem.solver_stats.solver_name == "ucgp"


def test_duals_of_arrays_and_of_rows_with_like_terms():
    x = cp.Variable((2, 3), pos=True)
    rules = [
        x[0] + 0.5 <= TARGET[0] + 0.2 + 0.5,
        x[1] + x[1] ** 2 <= 1.8 * x[1],
        x[:, :2] >= 0.1,
        x[0, 0] == 0.3,
    ]
    assert_as_cvxpy(cp.Problem(cp.Minimize(cp.sum(TARGET / x)), rules))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_parameters_in_exponents_and_in_any_expression():
    x, power, share = cp.Variable(pos=True), cp.Parameter(value=2.0), cp.Parameter(pos=True, value=0.25)
    problem = cp.Problem(cp.Minimize(x**power + cp.abs(1 - share) / x))
    for power.value, share.value in [(2.0, 0.25), (3.0, 0.5)]:
        best = ((1 - share.value) / power.value) ** (1 / (power.value + 1))
        problem.solve(method="ucgp")
        assert x.value == pytest.approx(best, rel=1e-6)
    share.value = 1.0
    with pytest.raises(ModelError, match="must stay positive"):
        problem.solve(method="ucgp")
    share.value = 0.5
    with pytest.raises(ModelError, match="the atom abs"):
        ucgp.from_cvxpy(problem)


@NEWER
def test_bounds_and_symmetry():
    x = cp.Variable(3, pos=True, bounds=[np.array([2, 0, 0.1]), np.array([5, np.inf, 0.5])])
    square = cp.Variable((2, 2), pos=True)
    square.attributes["symmetric"] = True
    cost = cp.sum(x + x**-1) + square[0, 1] + 4 / square[1, 0] + cp.trace(square + square**-1)
    assert cp.Problem(cp.Minimize(cost)).solve(method="ucgp") == pytest.approx(2.5 + 2 + 2.5 + 4 + 4)
    assert x.value == pytest.approx([2, 1, 0.5]) and square.value == pytest.approx(np.array([[1, 2], [2, 1]]))


def test_a_long_product_of_sums_is_not_multiplied_out():
    x = cp.Variable(60, pos=True)
    problem = cp.Problem(cp.Minimize(cp.prod(x + x**-1)))
    assert problem.solve(method="ucgp") == pytest.approx(2.0**60, rel=1e-6)


@pytest.mark.parametrize(("sense", "lost", "endless"), [("Minimize", np.inf, 0), ("Maximize", 0, np.inf)])
def test_endings(sense, lost, endless):
    x = cp.Variable(pos=True, value=1.0)
    for rules, status, value in [([x >= 2, x <= 1], "infeasible", lost), ([], "unbounded", endless)]:
        problem = cp.Problem(getattr(cp, sense)(x), rules)
        assert (problem.solve(method="ucgp"), problem.status, x.value) == (value, status, None)


def test_a_limit():
    problem = box()
    problem.solve(method="ucgp", algorithm="interior-point", max_iterations=1)
    assert problem.status == "user_limit"


def test_errors_are_of_the_classes_that_cvxpy_raises():
    x, unset = cp.Variable(pos=True), cp.Parameter(pos=True)
    for objective, rules, kind in [
        (cp.Maximize(x + 1 / x), [x <= 2], cp.error.DGPError),
        (cp.Minimize(cp.Variable()), [], cp.error.DGPError),
        (cp.Minimize(x), [cp.SOC(x, cp.hstack([x, x]))], cp.error.DGPError),
        (cp.Minimize(x), [x >= unset], cp.error.ParameterError),
    ]:
        for options in ({"gp": True}, {"method": "ucgp"}):
            with pytest.raises(kind):
                cp.Problem(objective, rules).solve(**options)
    x.attributes["diag"] = True
    with pytest.raises(cp.error.SolverError, match="diag"):
        cp.Problem(cp.Minimize(x)).solve(method="ucgp")


def test_refusals_name_the_item():
    x, free = cp.Variable(2, pos=True, name="x"), cp.Variable(name="free")
    for cost, rules, cause in [
        (free, [], "free must be declared with pos=True"),
        (x[0] - x[1], [], r"x\[0\].*DGP"),
        (x[0], [cp.sum(x) >= 1], "Sum.*DGP"),
        (x[0], [cp.FiniteSet(x[0], [0, 2])], "FiniteSet"),
        (x[0] * cp.Parameter(pos=True, name="unset"), [], "unset has no value"),
        (cp.pnorm(x, -1), [], "(?i)pnorm"),
    ]:
        with pytest.raises(ModelError, match=cause):
            cp.Problem(cp.Minimize(cost), rules).solve(method="ucgp")
    with pytest.raises(ModelError, match="not solver"):
        box().solve(method="ucgp", solver="ECOS")
    with pytest.raises(ModelError, match="CVXPY Problem"):
        ucgp.from_cvxpy("box")


def test_the_program_takes_the_coefficients_of_other_parameter_values():
    problem = box()
    model = ucgp.from_cvxpy(problem)
    assert model.parameters == {"wall": 100, "floor": 10} and list(model.variables) == ["sides"]
    walls = [30, 60, 200]
    batch = ucgp.Solver(model.crisp()).solve_many([model.crisp(wall=wall).coefficients for wall in walls])
    for problem.param_dict["wall"].value, reciprocal in zip(walls, batch.objective, strict=True):
        assert 1 / reciprocal == pytest.approx(problem.solve(gp=True, **EXACT), rel=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_expressions_of_parameters_follow_them():
    x, p = cp.Variable(pos=True), cp.Parameter(2, pos=True, name="p", value=[0.2, 0.3])
    cost = (cp.sum(p) * x) ** 0.5 + cp.max(p) * cp.exp(p[0]) / x
    problem = cp.Problem(cp.Minimize(cost), [x <= 1 - cp.pnorm(p, 2)])
    model = ucgp.from_cvxpy(problem)
    p.value = np.array([0.6, 0.4])
    assert model.solve(p=p.value).objective == pytest.approx(problem.solve(method="ucgp"), rel=1e-7)


def test_a_parameter_made_uncertain():
    problem = box()
    wall = problem.param_dict["wall"]
    for key in ("wall", wall):
        got = ucgp.from_cvxpy(problem, {key: ucgp.uncertain.Linear(20, 120)}, level=0.9).solve()
        wall.value = 30
        assert got.objective == pytest.approx(problem.solve(gp=True, **EXACT), rel=1e-6)
    with pytest.raises(ModelError, match="did you mean 'wall'"):
        ucgp.from_cvxpy(problem, {"walls": 3})


def test_items_of_one_name_stay_apart():
    x, y = cp.Variable(pos=True, name="x"), cp.Variable(pos=True, name="x")
    cp.Problem(cp.Minimize(x + y), [x >= 1, y >= cp.Parameter(pos=True, name="x", value=2)]).solve(
        method="ucgp"
    )
    assert (x.value, y.value) == pytest.approx((1, 2))


def test_a_solved_problem_can_be_freed():
    problem = box()
    problem.solve(method="ucgp")
    alive = weakref.ref(problem)
    del problem
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize(
    "imports",
    [
        "import cvxpy, ucgp",
        "import ucgp, sys, importlib.util; assert not {'cvxpy', 'gpkit', 'scipy'} & sys.modules.keys();"
        "importlib.util.find_spec('cvxpy'); import cvxpy; assert 'ucgp' not in repr(cvxpy.__loader__)",
    ],
)
def test_the_order_of_imports_does_not_matter(imports):
    solve = "x = cvxpy.Variable(pos=True); print(cvxpy.Problem(cvxpy.Minimize(x + 4/x)).solve(method='ucgp'))"
    printed = subprocess.check_output([sys.executable, "-c", f"{imports}; {solve}"])
    assert float(printed) == pytest.approx(4)


@pytest.mark.parametrize("mean", [cp.harmonic_mean, lambda x: cp.pnorm(x, -2.5)])
def test_a_norm_with_a_negative_power_is_concave(mean):
    x = cp.Variable(3, pos=True)
    if not mean(x).is_log_log_concave():
        with pytest.raises(ModelError, match="negative p"):
            cp.Problem(cp.Minimize(mean(x)), [x >= 1]).solve(method="ucgp")
    else:
        assert_as_cvxpy(cp.Problem(cp.Maximize(mean(cp.minimum(x, 1))), [TARGET[0] @ x <= 2]))
        assert_as_cvxpy(cp.Problem(cp.Minimize(TARGET[0] @ x), [mean(x) >= 2]))


def test_an_infinite_limit_binds_nothing():
    x = cp.Variable((2, 2), pos=True, name="x")
    rules = [x <= np.array([[0.5, np.inf], [np.inf, 0.25]]), cp.sum(x) <= np.inf, x[0, 1] <= [np.inf, 0.8]]
    problem = cp.Problem(cp.Minimize(cp.sum(x + x**-1)), rules)
    best = np.array([[0.5, 0.8], [1, 0.25]])
    optimum = np.sum(best + 1 / best)
    slopes = (1 / best - best) / optimum
    assert problem.solve(method="ucgp") == pytest.approx(optimum)
    assert rules[0].dual_value == pytest.approx(np.diag(np.diag(slopes)), abs=1e-6)
    assert rules[1].dual_value == 0 and rules[2].dual_value == pytest.approx([0, slopes[0, 1]], abs=1e-6)
    assert ucgp.from_cvxpy(problem).solve()["x"] == pytest.approx(best, rel=1e-4)


def positive_whole(shape=(), integer=True):
    try:
        return cp.Variable(shape, pos=True, integer=integer)
    except ValueError:
        pytest.skip("this CVXPY allows a variable only one attribute")


def test_finite_sets_and_whole_numbers():
    x, n = cp.Variable(2, pos=True), positive_whole()
    rules = [cp.FiniteSet(x, [1, 2.5, 4]), cp.FiniteSet(x[0] * n, [5, 12, 30]), cp.prod(x) * n >= 11]
    problem = cp.Problem(cp.Minimize(x[0] + 2 * x[1] + n), rules)
    designs = [(a, b, k) for a in (1, 2.5, 4) for b in (1, 2.5, 4) for k in range(1, 31)]
    least = min((a + 2 * b + k, a, b, k) for a, b, k in designs if a * k in (5, 12, 30) and a * b * k >= 11)
    assert problem.solve(method="ucgp") == pytest.approx(least[0])
    assert problem.status == cp.OPTIMAL and (*x.value, n.value) == least[1:]


def test_some_elements_are_whole():
    x = positive_whole(3, [(0, 2)])
    cp.Problem(cp.Minimize(cp.sum(x)), [x >= 1.5]).solve(method="ucgp")
    assert x.value == pytest.approx([2, 1.5, 2])
