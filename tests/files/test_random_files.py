"""[random], against SciPy's quantiles."""

import pytest
from scipy import stats

from ucgp import ModelError

MODEL = """\
variables = ["x"]
minimize = "x"
level = 0.9
parameters = {{ p = 2 }}
random = {{ need = "{}" }}
constraints = {{ enough = "x >= sum(need)" }}
"""


@pytest.mark.parametrize(
    ("written", "law"),
    [
        ("Normal(3, p/4)", stats.norm(3, 0.5)),
        ("normal(sd=0.5, mean=3)", stats.norm(3, 0.5)),
        ("exponential(1, p)", stats.expon(1, 2)),
        ("chi_square(5)", stats.chi2(5)),
        ("gamma([p, 1.5], 3)", stats.gamma(3.5, scale=3)),
        ("multivariate_normal([3, 4], [[1, 0.5], [0.5, p]])", stats.norm(7, 2)),
        ("weibull_min(p, scale=3)", stats.weibull_min(2, scale=3)),
        ("uniform(loc=2, scale=4)", stats.uniform(2, 4)),
        ("uniform(2, 6)", stats.uniform(2, 4)),
        ("lognormal(0, p/4)", stats.lognorm(0.5)),
        ("triangular(1, p, 5)", stats.triang(0.25, 1, 4)),
        ("weibull(p, 3)", stats.weibull_min(2, scale=3)),
    ],
)
def test_a_distribution(load, written, law):
    assert load(MODEL.format(written)).solve().objective == pytest.approx(law.ppf(0.9), rel=1e-6)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("uniform(6, 2)", "needs a <= b"),
        ("exponential(2)", r"write exponential\(shift, scale\)"),
        ("normal(3, mean=1)", r"write normal\(mean, sd\)"),
        ("weibul(2)", "did you mean 'weibull"),
        ("zigzag(1, 2, 3)", r"belongs under \[uncertain\]"),
        ("normal(3, -1)", "sd"),
    ],
)
def test_a_wrong_one(load, written, cause):
    with pytest.raises(ModelError, match=f"random.need: .*{cause}"):
        load(MODEL.format(written))


def test_the_caller_replaces_an_argument(load):
    model = load(MODEL.format("weibull_min(2)"), **{"need.c": 3, "need.scale": "2*p"})
    assert model.solve().objective == pytest.approx(stats.weibull_min(3, scale=4).ppf(0.9), rel=1e-6)
