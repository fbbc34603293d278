import mpmath
import numpy as np
import pytest
from scipy import stats

import ucgp
from ucgp import ModelError, Parameter
from ucgp.uncertain import Empirical, Linear, Lognormal, Normal, Trapezoidal, Triangular, Zigzag

LEVELS = np.linspace(0.001, 0.999, 97)
SCALE = np.sqrt(3) / np.pi
TWINS = [
    (Linear(2, 6), stats.uniform(2, 4)),
    (Zigzag(1, 2, 6), stats.rv_histogram(([1, 1], [1, 2, 6]), density=False)),
    (Normal(3, 2), stats.logistic(3, 2 * SCALE)),
    (Lognormal(1, 0.5), stats.fisk(1 / (0.5 * SCALE), scale=np.e)),
    (Triangular(5, 8, 10), stats.triang(0.6, 5, 5)),
    (Triangular(5, 5, 10), stats.triang(0, 5, 5)),
    (Triangular(5, 10, 10), stats.triang(1, 5, 5)),
    (Trapezoidal(1, 2, 4, 11), stats.trapezoid(0.1, 0.3, 1, 10)),
    (Trapezoidal(1, 1, 3, 3), stats.uniform(1, 2)),
    (Empirical([(1, 0), (2, 0.3), (5, 1)]), stats.rv_histogram(([3, 7], [1, 2, 5]), density=False)),
]


@pytest.mark.parametrize(("variable", "twin"), TWINS, ids=[variable.name for variable, _ in TWINS])
def test_curves_agree_with_scipy(variable, twin):
    points = np.linspace(-3, 14, 171)
    assert variable.inverse(LEVELS) == pytest.approx(twin.ppf(LEVELS), rel=1e-12)
    assert variable.distribution(points) == pytest.approx(twin.cdf(points), abs=1e-13)
    assert variable.expected_value() == pytest.approx(twin.mean(), rel=1e-12)


def test_an_empirical_variable_keeps_leftover_belief_at_its_ends():
    variable = Empirical([(1, 0.2), (2, 0.5), (3, 0.5), (5, 0.9)])
    assert variable.inverse([0.1, 0.35, 0.5, 0.7, 0.95]) == pytest.approx([1, 1.5, 2, 4, 5])
    assert variable.distribution([0.9, 1, 2.5, 5, 5.1]) == pytest.approx([0, 0.2, 0.5, 0.9, 1])
    integral = mpmath.quad(lambda a: variable.inverse(float(a)), [1e-15, 0.2, 0.5, 0.9, 1 - 1e-15])
    assert variable.expected_value() == pytest.approx(float(integral))


def test_arguments_may_be_arrays_and_expressions():
    lid = Parameter("lid", 10)
    variable = Linear(np.array([1, 2, 3]), 0.9 * lid)
    assert variable.shape == (3,)
    assert variable.expected_value() == pytest.approx([5, 5.5, 6])
    assert Lognormal(0, 2).expected_value() == np.inf


@pytest.mark.parametrize(
    "wrong",
    [
        lambda: Linear(3, 2, name="cost"),
        lambda: Linear(2, np.inf, name="cost"),
        lambda: Linear(np.nan, 2, name="cost"),
        lambda: Linear([1, 2], [3, 4, 5], name="cost"),
        lambda: Linear(Linear(0, 1), 2, name="cost"),
        lambda: Zigzag(1, 5, 4, name="cost"),
        lambda: Normal(1, -1, name="cost"),
        lambda: Triangular(1, [2, 7], 4, name="cost"),
        lambda: Trapezoidal(1, 3, 2, 4, name="cost"),
        lambda: Empirical([(1, 0.5)], name="cost"),
        lambda: Empirical([(1, 0.5), (2, 0.4)], name="cost"),
        lambda: Empirical([(1, 0.5), (2, 1.4)], name="cost"),
    ],
)
def test_wrong_arguments_name_the_variable(wrong):
    with pytest.raises(ModelError, match="cost"):
        wrong()


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
@pytest.mark.parametrize("name", ["a", None])
def test_scipy_s_newer_normal_sums_exactly(name):
    x = ucgp.Variable("x")
    first = ucgp.random.Continuous(stats.Normal(mu=10, sigma=3), name=name)
    second = ucgp.random.Continuous(5 - 2 * stats.Normal(), loc=1, scale=2)
    model = ucgp.Model(x, [x >= first + second], level=0.9)
    assert model.solve().objective == pytest.approx(stats.norm(21, 5).ppf(0.9))
    if name:
        assert model.solve(parameters={"a.loc": 1}).objective == pytest.approx(stats.norm(22, 5).ppf(0.9))
