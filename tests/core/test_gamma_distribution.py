"""Values of the distribution of a gamma sum, against mpmath, closed forms and simulation."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from tests.core.gamma_truth import by_convolution, by_partial_fractions, by_series
from ucgp.program.gamma_sums import density, probability, quantile


def close(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


def assert_tails(weights, shapes, threshold, truth, rel=1e-12):
    for upper, tail in enumerate(truth):
        assert probability(weights, shapes, threshold, upper=upper).value == close(float(tail), rel)
        logarithm = mp.log(tail) if tail < 0.5 else mp.log1p(-truth[1 - upper])
        found = probability(weights, shapes, threshold, upper=upper, log=True).value
        assert found == close(float(logarithm), rel)


@pytest.mark.parametrize("shape", [0.01, 0.5, 1, 2.5, 30, 1e4])
@pytest.mark.parametrize("count", [1, 2, 500])
def test_equal_weights_give_one_gamma_variable(vector_path, shape, count):
    for level in (1e-3, 0.3, 0.9, 1 - 1e-12):
        x = float(stats.gamma.ppf(level, shape))
        with mp.workdps(40):
            lower = mp.gammainc(shape, 0, x, regularized=True)
            truth = lower, 1 - lower
            height = float(mp.exp((shape - 1) * mp.log(x) - x - mp.loggamma(shape)))
        rel = 1e-10 if shape / count < 0.01 else 2e-12
        assert_tails([4.0] * count, shape / count, 4 * x, truth, rel)
        assert_tails([-4.0] * count, shape / count, -4 * x, truth[::-1], rel)
        assert density([4.0] * count, shape / count, 4 * x).value == close(height / 4, rel)


@pytest.mark.parametrize("deviations", [-12, -0.3, 2, 12])
def test_many_large_shapes_do_not_pile_up_rounding(vector_path, deviations):
    total = 500 * 10_000
    x = total + deviations * math.sqrt(total)
    with mp.workdps(60):
        lower = mp.exp(total * mp.log(x) - x - mp.loggamma(total + 1))
        lower *= mp.hyp1f1(1, total + 1, x, maxterms=10**6)
        truth = lower, 1 - lower
    assert_tails([1.0] * 500, 10_000, x, truth, 2e-11)


EXPONENTIAL_WEIGHTS = {
    "distinct": [1.0, 2.0, 3.5],
    "nearly equal": [1.0, 1 + 1e-9, 1 - 1e-12, 1 + 2**-52],
    "widely spread": np.logspace(-12, 12, 9),
    "mixed signs": [3.0, -1.0, 0.5, -2.5],
    "mixed and spread": [1e-12, -1e-6, 1.0, -1e6, 1e12],
    "a speck against the rest": [1e-12, -1e12, -3.0],
}


@pytest.mark.parametrize("weights", EXPONENTIAL_WEIGHTS.values(), ids=EXPONENTIAL_WEIGHTS)
def test_exponential_variables_match_partial_fractions(vector_path, weights):
    thresholds = [weight * factor for weight in weights for factor in (1e-9, 0.7, 5, 200)]
    for threshold in thresholds + ([0.0] if min(weights) < 0 else []):
        assert_tails(weights, 1, threshold, by_partial_fractions(weights, threshold, 400))


@pytest.mark.parametrize("mixed", [False, True])
def test_five_hundred_widely_spread_weights(mixed):
    rng = np.random.default_rng(0)
    weights = 10 ** rng.uniform(-12, 12, 500) * (rng.choice([-1, 1], 500) if mixed else 1)
    threshold = 0.0 if mixed else 0.3 * weights.sum()
    assert_tails(weights, 1, threshold, by_partial_fractions(weights, threshold, 60))


@pytest.mark.parametrize(("count", "spread"), [(2, 3), (7, 3), (20, 2), (500, 1.05)])
def test_any_shapes_match_the_series(count, spread):
    rng = np.random.default_rng(count)
    weights, shapes = rng.uniform(1, spread, count), rng.choice([0.01, 0.5, 1.5, 3.7], count)
    for level in (1e-9, 0.4, 1 - 1e-9):
        found = quantile(weights, shapes, level).value
        truth = by_series(weights, shapes, found, 130 if count == 500 else 300)
        assert_tails(weights, shapes, found, truth)
        assert float(min(truth)) == close(min(level, 1 - level), 1e-11)


@pytest.mark.parametrize(
    ("weights", "shapes", "threshold"),
    [
        ((1e12, 1e-12), (0.01, 0.5), 2e-12),
        ((1e12, -1e-12), (0.01, 0.01), 1e-15),
        ((1e-12, -1e12), (0.5, 0.01), 1e-12),
        ((1.0, -2.0), (0.5, 0.5), 1e-9),
        ((1.0, -3.0), (7.5, 0.5), 2.0),
    ],
)
def test_two_variables_match_their_convolution(weights, shapes, threshold):
    assert_tails(weights, shapes, threshold, by_convolution(weights, shapes, threshold), 1e-11)


@pytest.mark.parametrize("shapes", [(0.01, 0.01), (0.5, 0.5), (0.01, 3), (1, 1), (1e4, 0.01), (20, 9.5)])
@pytest.mark.parametrize("ratio", [1e-24, 1e-3, 1, 1e3, 1e24])
def test_a_difference_at_zero_is_a_beta_probability(shapes, ratio):
    with mp.workdps(60):
        lower = mp.betainc(*shapes, 0, mp.mpf(ratio) / (1 + mp.mpf(ratio)), regularized=True)
        upper = mp.betainc(*shapes[::-1], 0, 1 / (1 + mp.mpf(ratio)), regularized=True)
    assert_tails([1.0, -ratio], shapes, 0.0, (lower, upper), 1e-11)


@pytest.mark.parametrize("shape", [0.51, 0.75, 1, 1.2, 6])
def test_the_density_of_a_difference_at_zero(shape):
    truth = math.gamma(2 * shape - 1) / (2 ** (2 * shape - 1) * math.gamma(shape) ** 2)
    assert density([1, -1], shape, 0).value == close(truth)


def test_the_density_at_zero_is_infinite_for_a_total_shape_up_to_one():
    assert density([1, -1], 0.5, 0).value == density([1, -3], 0.01, 0).value == math.inf
    assert density([1, -1], 0.5, 1e-30).value == close(special.k0(1e-30) / math.pi)


def test_a_large_shape_with_a_small_weight_turns_the_path_back():
    # It acts as a constant past the threshold until the path is far out. Pr{E > y} is exp(-y) for y > 0.
    weight, shape = 1e-4, 1e4
    truth = math.exp(0.5 - shape * math.log1p(weight))
    assert probability([weight, -1], [shape, 1], 0.5).value == close(truth)


@pytest.mark.parametrize("excess", [1e-20, 1e-150, 1e-300])
@pytest.mark.parametrize("shapes", [(0.01, 0.02), (0.5, 4), (1e4, 1)])
def test_just_above_the_edge_the_probability_is_a_power(excess, shapes):
    total = sum(shapes)
    truth = total * math.log(excess) - shapes[1] * math.log(3) - math.lgamma(total + 1)
    found = probability([1, 3], shapes, excess, log=True)
    assert (found.value, found.slope) == close((truth, total / excess))


def test_constants_are_taken_from_the_threshold_exactly():
    assert probability([1, 1e-20, -1, 2], [0, 0, 0, 1], 3e-20).value == close(1e-20)
    assert probability([5, 1], [0, 1], math.nextafter(5, 6)).value == close(2.0**-50)


@pytest.mark.parametrize("threshold", [-math.inf, -1e300, 4.0, 5.0])
def test_up_to_the_edge_nothing_is_probable_and_nothing_changes(threshold):
    for sign in (1, -1):
        row = np.array([5, 1, 2, 0]) * sign, [0, 0.01, 0.5, 1], sign * threshold
        found = probability(*row, upper=sign < 0, hessian=True)
        assert found.value == found.slope == density(*row).value == 0
        assert not found.gradient.any() and not found.hessian.any()
        assert probability(*row, upper=sign > 0).value == 1
        assert probability(*row, upper=sign < 0, log=True).value == -math.inf


@pytest.mark.parametrize("threshold", [1e3, 1e24, 1e200])
def test_the_logarithm_goes_on_where_the_tail_underflows(threshold):
    found = probability([1, 0.5], 1, threshold, upper=True, log=True)
    assert (found.value, found.slope) == close((math.log(2) - threshold, -1))
    assert density([1, 0.5], 1, threshold, log=True).value == close(math.log(2) - threshold)
    assert probability([1, 0.5], 1, math.inf).value == 1


def test_a_sum_with_nothing_random_is_a_step():
    assert [probability([2, 0], [0, 3], x).value for x in (1, 2, 3)] == [0, 1, 1]
    assert probability([], [], 0).value == 1
    assert quantile([2, 0], [0, 3], 0.9).value == 2


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1000])
def test_the_unit_of_the_weights_does_not_matter(scale):
    weights, shapes = np.array([1, -0.5, 2]), [0.5, 2, 3]
    assert probability(weights * scale, shapes, 3 * scale).value == probability(weights, shapes, 3).value
    assert quantile(weights * scale, shapes, 0.9).value == quantile(weights, shapes, 0.9).value * scale


@pytest.mark.parametrize("seed", range(3))
def test_simulation_confirms_the_level_and_the_conditional_means(seed):
    rng = np.random.default_rng(seed)
    weights, shapes = rng.normal(size=6), rng.choice([0.1, 0.5, 1, 8], 6)
    draws = rng.gamma(shapes, size=(400_000, 6))
    sums = draws @ weights
    found = quantile(weights, shapes, 0.9)
    assert np.mean(sums <= found.value) == pytest.approx(0.9, abs=4 * 0.3 / len(sums) ** 0.5)
    near = draws[np.argsort(abs(sums - found.value))[:4000]]
    assert (abs(near.mean(axis=0) - found.gradient) < 4 * near.std(axis=0) / len(near) ** 0.5).all()
