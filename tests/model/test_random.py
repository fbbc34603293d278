"""Random variables, and the exact form of the rows that hold them."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import ucgp
from tests.model.helpers import coefficient, rows_of
from ucgp import Model, ModelError, Parameter, Variable, chance, exp, log, maximum
from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import FITTING, classify
from ucgp.random import ChiSquare, Continuous, Exponential, Gamma, MultivariateNormal, Normal
from ucgp.uncertain import Linear

x, y, z = ucgp.variables("x y z")
a, b = Normal(2, 0.5, name="a"), Normal(3, 1, name="b")
e, c, g = Exponential(1, 2, name="e"), ChiSquare(3, name="c"), Gamma(2.5, 0.4, name="g")
w = Continuous(stats.weibull_min(2, scale=3), name="w")
m = MultivariateNormal([2, 3], [[1, 0.3], [0.3, 2]], name="m")

LAWS = [
    (a, stats.norm(2, 0.5)),
    (e, stats.expon(1, 2)),
    (c, stats.chi2(3)),
    (g, stats.gamma(2.5, scale=0.4)),
    (w, stats.weibull_min(2, scale=3)),
    (Continuous("lognorm", s=0.4, scale=Parameter("median", 2)), stats.lognorm(0.4, scale=2)),
    (Continuous(stats.beta, 2, 5, 1, 3), stats.beta(2, 5, 1, 3)),
    (Continuous(stats.t(5, 20)), stats.t(5, 20)),
]
if hasattr(stats, "Uniform"):
    LAWS.append((Continuous(stats.Uniform(a=1, b=4)), stats.uniform(1, 3)))


@pytest.mark.parametrize(("variable", "truth"), LAWS)
def test_one_variable_takes_its_quantile_in_the_right_direction(variable, truth):
    levels = np.array([1e-9, 0.2, 0.5, 0.9, 1 - 1e-9])
    assert variable.inverse(levels) == pytest.approx(truth.ppf(levels), rel=1e-7)
    assert variable.distribution(truth.ppf(levels)) == pytest.approx(levels, rel=1e-6)
    assert variable.expected_value() == pytest.approx(truth.mean())
    for rule, expected in [
        (variable * x <= 1, truth.ppf(0.9)),
        (x <= variable, 1 / truth.ppf(0.1)),
        (x / variable <= 1, 1 / truth.ppf(0.1)),
        (x * (1 + variable) ** 0.5 <= 1, (1 + truth.ppf(0.9)) ** 0.5),
        (variable * x + variable**2 * x <= 1, truth.ppf(0.9) + truth.ppf(0.9) ** 2),
    ]:
        model = pickle.loads(pickle.dumps(Model(1 / x, [rule], level=0.9)))
        assert coefficient(model) == pytest.approx(expected)
    assert model.solve().verify(draws=20_000)["c1"].reached == pytest.approx(0.9, abs=0.01)


def test_a_gaussian_row_is_the_published_geometric_program():
    program = Model(1 / (x * y), [a * x + b * y <= 10], level=0.95).crisp()
    assert program.is_geometric
    assert rows_of(program)[1:] == [
        pytest.approx({(("x", 1),): 0.2, (("y", 1),): 0.3, (("_t1", 0.5),): stats.norm.ppf(0.95) / 10}),
        pytest.approx({(("x", 2), ("_t1", -1)): 0.25, (("y", 2), ("_t1", -1)): 1}),
    ]
    assert Model(1 / (x * y), [a * x + b * y <= 10], level=0.5).solve().program.n_variables == 2


@pytest.mark.parametrize(
    ("total", "truth"),
    [
        (a + 2 * b, stats.norm(8, 4.25**0.5)),
        (m[0] - m[1] + 9, stats.norm(8, 2.4**0.5)),
        (e + c, stats.chi2(5, 1)),
        (5 * g + Continuous(stats.chi2(3, 1)) + Continuous("expon", scale=2), stats.chi2(10, 1)),
        (a + Continuous(stats.norm(3, 1)), stats.norm(5, 1.25**0.5)),
    ],
)
def test_variables_that_multiply_one_monomial_leave_a_single_term(total, truth):
    for level in (0.3, 0.9):
        assert coefficient(Model(1 / x, [total * x <= 1], level=level)) == pytest.approx(truth.ppf(level))
        assert 1 / coefficient(Model(1 / x, [x <= total], level=level)) == pytest.approx(truth.isf(level))


def test_variables_that_cancel_leave_a_crisp_row():
    twins = MultivariateNormal([3, 1], [[1, 1], [1, 1]])
    assert coefficient(Model(1 / x, [(twins[0] - twins[1]) * x <= 1], level=0.9)) == pytest.approx(2)
    absent = Model(1 / x, [a * x + Parameter("p", 0) * a * e * y <= 1], level=0.9)
    assert coefficient(absent) == pytest.approx(stats.norm.ppf(0.9, 2, 0.5))


def expect(truth, function):
    return integrate.quad(lambda level: function(truth.ppf(level)), 0, 1, epsabs=1e-11, limit=200)[0]


@pytest.mark.parametrize(
    ("number", "mean"),
    [
        (a * b * e, 2 * 3 * 3),
        (a**2 * b**3, 4.25 * 36),
        ((a - b) ** 2, 2.25),
        (1 / c, 1),
        (g**0.5 * w**2, 0.4**0.5 * special.gamma(3) / special.gamma(2.5) * 9),
        (Continuous("betaprime", 5, 6) ** 2, 1.5),
        (Continuous("rice", 0.7) ** 2, 2.49),
        (exp(a) * a, np.exp(2.125) * 2.25),
        (log(e) / (1 + e), expect(stats.expon(1, 2), lambda v: np.log(v) / (1 + v))),
        (m[0] * m[1] + m[1] ** 2 * a, 6.3 + 22),
    ],
)
def test_an_objective_is_its_mean(number, mean):
    assert coefficient(Model(number * x, [x >= 1]), row=0) == pytest.approx(mean, rel=1e-8)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Model(x, {"r": a * b * x <= 1}), r"constraint r has no exact form.*a\*b.*What works"),
        (lambda: Model(x, {"r": a * x + y / b <= 1}), r"constraint r has no exact form.*b\^-1"),
        (lambda: Model(x, {"r": exp(a * b) * x <= 1}), r"not linear in its random variables \(a, b\)"),
        (lambda: Model(x, {"r": a * x + e * y <= 1}), r"a \(normal\) and e \(exponential\).*What works"),
        (lambda: Model(x, {"r": w * x + Continuous("pareto", 3, name="p") <= y}), r"w \(weibull_min\) and p"),
        (
            lambda: Model(x, {"r": a * x <= Linear(1, 2, name="u")}),
            "r mixes the uncertain u with the random a",
        ),
        (
            lambda: Model(a * x + Linear(1, 2, name="u") / x),
            "objective mixes the uncertain u with the random a",
        ),
        (lambda: Model(x, {"r": a * x == 1}), "r is an equality with the random a"),
        (
            lambda: Model(x, {"r": e * x + y / e <= 1}),
            "r cannot be shown to rise or to fall with the random e",
        ),
        (lambda: Model(x, {"r": x / b >= 1}), "r cannot be shown to rise or to fall with the random b"),
        (lambda: Model(x, [x / (b - 1) >= 1]), r"\(b - 1\) must be positive as a divisor"),
        (
            lambda: Model(x, [x / (Linear(0, 5, name="u") - 1) >= 1]),
            r"\(u - 1\) must be positive as a divisor",
        ),
        (lambda: Model(x, [x >= log(b)]), r"log\(b\) has no finite value"),
        (lambda: Model(x / a), r"expected value of a\^-1 is infinite"),
        (lambda: Model(x / ChiSquare(2, name="k")), r"expected value of k\^-1 is infinite"),
        (lambda: Model(x / Continuous("uniform", -1, 3, name="u")), r"expected value of u\^-1"),
        (lambda: Model(x * Continuous("cauchy", name="u")), "expected value of u is infinite or undefined"),
        (lambda: Model(x * Continuous("foldcauchy", 1, name="u") ** 2), r"u\^2 is infinite"),
        (lambda: Model(x * exp(e)), r"expected value of exp\(e\) is infinite"),
        (lambda: Model(x * (e + c) ** 0.5), r"several random variables inside \(e \+ c\)"),
        (lambda: Model(x * m[0] ** 2 * m[1]), "correlated m"),
        (lambda: Model(maximum(a * x, 1 / x)), "no closed form"),
        (lambda: Normal(1, -1, name="n"), r"random variable n: normal\(1, -1\) needs sd >= 0"),
        (lambda: Exponential(0, -1), "needs scale >= 0"),
        (lambda: ChiSquare(0), "needs k > 0"),
        (lambda: Gamma(np.nan, 1, name="n"), "n.shape.*NaN"),
        (lambda: Normal(x, 1), "only numbers and parameters"),
        (
            lambda: MultivariateNormal(0, [[1, 2], [2, 1]], name="v"),
            "v.covariance must be symmetric and positive",
        ),
        (lambda: MultivariateNormal(0, [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: MultivariateNormal(0, [[0, 0.1], [0.1, 1]]), "positive semidefinite"),
        (lambda: MultivariateNormal(0, [1, 2]), "square matrix"),
        (lambda: MultivariateNormal([1, 2, 3], np.eye(2)), "has 2 rows"),
        (lambda: Continuous(stats.poisson(3)), "continuous distribution"),
        (lambda: Continuous("weibul_min", 2), "did you mean 'weibull_min'"),
        (lambda: Continuous("beta", 2), "beta takes a, b, loc, scale"),
        (lambda: Continuous("beta", 2, 3, a=1), "once each"),
        (lambda: Continuous(stats.beta(-1, 2)), "that SciPy allows"),
    ],
)
def test_refusals_name_the_cause(build, message):
    with pytest.raises(ModelError, match=message):
        build().crisp(level=0.9)


def test_a_solve_checks_the_values_that_it_is_given():
    model = Model(1 / (x * y), [m[0] * x + m[1] * y + a * x <= 10], level=0.9)
    with pytest.raises(ModelError, match="positive semidefinite"):
        model.solve(parameters={"m.covariance": [[1, 3], [3, 1]]})
    with pytest.raises(ModelError, match="needs sd >= 0"):
        model.solve(parameters={"a.sd": -1})


def test_one_pattern_serves_every_level_and_argument():
    model = Model(
        e * x + w**2 / y + 1 / (x * z),
        [a * x + m @ ucgp.stack([y, z]) <= 10, e * x + c * (y + z) <= 30 + g, w * z <= 9, x <= e + g],
        level=0.9,
    )
    rng, count = np.random.default_rng(0), 300
    levels = rng.uniform(0.55, 0.99, count)
    values = {
        name: v * rng.uniform(0.9, 1.1, (count, *[1] * np.ndim(v))) for name, v in model.parameters.items()
    }
    given = model._settings.at_points(levels, parameters=values)
    compiled = model._patterns.at({})
    assert (classify(Points(compiled.context.tape, given, count))[0] == FITTING).all()
    coefficients, shapes = (
        compiled.evaluate(sums, given) for sums in (compiled.division.coefficients, compiled.division.shapes)
    )
    for point in (0, 150, 299):
        alone = Model(model._objectives["objective"], model.constraints)
        program = alone.crisp(levels[point], parameters={name: rows[point] for name, rows in values.items()})
        assert coefficients[:, point] == pytest.approx(program.coefficients, rel=1e-12)
        assert shapes[:, point] == pytest.approx(program.shapes)


def test_each_row_of_a_vector_constraint_has_its_own_form():
    v, u = Variable("v", 2), Exponential(0, [1, 2], name="u")
    rows = ucgp.stack([u @ v, a * v[0] + b * v[1], w * v.sum(), u.sum() * v[0], Linear(1, 3) * v[1], v.sum()])
    whole = Model(maximize=v.prod(), constraints=[chance(rows <= 9, [0.9, 0.8, 0.7, 0.95, 0.6, 0.5])])
    apart = [
        chance(row <= 9, level) for row, level in zip(rows, [0.9, 0.8, 0.7, 0.95, 0.6, 0.5], strict=True)
    ]
    assert whole.solve().objective == pytest.approx(
        Model(maximize=v.prod(), constraints=apart).solve().objective
    )


@pytest.mark.parametrize("sd", [1, 0.05])
def test_a_variance_may_vanish_at_the_optimum(sd):
    """The optimum has y = z, and a search along that line gives its value."""
    n = Normal(0, [sd, sd])
    solution = Model(
        maximize=x * x * y * z, constraints=[n[0] * (x - y) + n[1] * (x - z) + x + y + z <= 6]
    ).solve(0.95)
    ratios = np.linspace(0.1, 1, 90_001)
    sizes = 6 / (stats.norm.ppf(0.95) * sd * 2**0.5 * (1 - ratios) + 1 + 2 * ratios)
    assert solution.status.solved and solution.objective == pytest.approx(
        (sizes**4 * ratios**2).max(), rel=1e-7
    )


def test_a_sweep_over_shapes_and_levels_equals_single_solves():
    model = Model(maximize=x * y, constraints=[e * x + c * y <= 10, a * x + b * y <= 12], level=0.9)
    table = model.sweep(level=[0.2, 0.5, 0.9], parameters={"c.k": [1, 5.5]})
    alone = [
        model.solve(level, parameters={"c.k": k}).objective for level in (0.2, 0.5, 0.9) for k in (1, 5.5)
    ]
    assert table.objective == pytest.approx(alone, rel=1e-6)


def test_an_earlier_solve_does_not_change_a_status():
    model = Model(maximize=x * y, constraints=[a * x + b * y <= 10])
    assert [model.solve(level).status for level in (0.3, 0.5, 0.9)] == [
        "locally_optimal",
        "optimal",
        "optimal",
    ]


@pytest.mark.parametrize(
    ("source", "second_moment"),
    [
        (stats.rv_histogram(([1, 0, 3], [1, 2, 3, 4]), density=False), 7 / 12 + 37 / 4),
        (stats.triang(0.2, 1, 3), 5.26),
        (stats.dgamma(3), 12),
    ],
)
def test_a_mean_is_exact_across_the_kinks_and_gaps_of_a_scipy_distribution(source, second_moment):
    model = Model(Continuous(source) ** 2 * x + 1 / x)
    assert rows_of(model.crisp())[0][(("x", 1),)] == pytest.approx(second_moment, rel=1e-9)


def test_each_point_of_a_sweep_finds_its_own_kink():
    peak, peaks = Parameter("peak", 0.2), np.array([0.1, 0.37, 0.8])
    model = Model(Continuous("triang", peak) ** 2 * x + 1 / x)
    assert model.sweep(peak=peaks).objective == pytest.approx(
        2 * ((1 + peaks + peaks**2) / 6) ** 0.5, rel=1e-8
    )
    assert model.solve().sensitivities["peak"] == pytest.approx(0.2 * 1.4 / 1.24 / 2, rel=1e-4)
