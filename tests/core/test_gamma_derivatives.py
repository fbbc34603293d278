"""Quantiles and derivatives of a gamma sum, against mpmath, finite differences and exact identities."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from tests.core.gamma_truth import by_partial_fractions
from ucgp._core.gamma.bindings import work_done
from ucgp.program.gamma_sums import density, probability, quantile

ROWS = {
    "positive": ([1.0, 2.0, 0.7], [0.5, 1, 3], 6.0),
    "low in the tail": ([1.0, 2.0, 0.7], [0.5, 1, 3], 0.3),
    "equal": ([1.5, 1.5, 1.5], [0.5, 0.01, 2], 9.0),
    "a zero and a constant": ([1.0, 0.0, -0.4, 2.0], [2.5, 1.5, 0, 0.5], 4.0),
    "mixed signs": ([1.0, -2.0, 0.0, 0.3], [1, 0.5, 2, 40], 5.0),
    "at zero": ([1.0, -2.0, 0.0, 0.6], [4, 2.5, 1, 1], 0.0),
    "many": (np.linspace(-1, 2, 13), np.linspace(0.2, 3, 13), 25.0),
}
each_row = pytest.mark.parametrize(("weights", "shapes", "threshold"), ROWS.values(), ids=ROWS)


def differences(function, point, step=2e-4):
    """The derivative along each axis, to fourth order."""

    def across(move):
        return np.subtract(function(point + move), function(point - move))

    return np.array(
        [(8 * across(move) - across(2 * move)) / (12 * step) for move in step * np.eye(len(point))]
    )


def assert_matches(found, estimate):
    np.testing.assert_allclose(found, estimate, rtol=1e-8, atol=1e-9 * abs(estimate).max())


def slopes(result):
    return np.append(result.gradient, result.slope)


@each_row
@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("log", [False, True])
def test_derivatives_of_the_probability(vector_path, weights, shapes, threshold, upper, log):
    def at(point):
        return probability(point[:-1], shapes, point[-1], upper=upper, log=log, hessian=True)

    point = np.append(weights, threshold)
    assert_matches(slopes(at(point)), differences(lambda p: at(p).value, point))
    assert_matches(at(point).hessian, differences(lambda p: slopes(at(p)), point))


@each_row
@pytest.mark.parametrize("log", [False, True])
def test_derivatives_of_the_density(weights, shapes, threshold, log):
    def at(point):
        return density(point[:-1], shapes, point[-1], log=log)

    point = np.append(weights, threshold)
    assert_matches(slopes(at(point)), differences(lambda p: at(p).value, point))


@each_row
@pytest.mark.parametrize("upper", [False, True])
def test_derivatives_of_the_quantile(weights, shapes, threshold, upper):
    level = probability(weights, shapes, threshold, upper=upper)
    found = quantile(weights, shapes, level.value, upper=upper, hessian=True)
    assert found.value == pytest.approx(threshold, abs=1e-11)
    assert found.slope == pytest.approx(1 / level.slope, rel=1e-10)

    def at(point):
        return quantile(point, shapes, level.value, upper=upper)

    assert_matches(found.gradient, differences(lambda p: at(p).value, np.array(weights)))
    assert_matches(found.hessian, differences(lambda p: at(p).gradient, np.array(weights)))


@pytest.mark.parametrize("weights", [[1.0, 1 + 1e-9, 3.0, 0.0], [1e-12, -1e-3, 1.0, 1e12], [2.0, -1.0, -0.5]])
@pytest.mark.parametrize("level", [1e-30, 0.05, 0.5, 0.95, 1 - 1e-12])
def test_the_quantile_and_its_means_match_mpmath_to_thirteen_digits(weights, level):
    found = quantile(weights, 1, level)
    with mp.workdps(250):
        point, step = [*map(mp.mpf, weights), mp.mpf(found.value)], mp.mpf("1e-60")

        def lower(moved=None):
            *w, x = (value + step * (t == moved) for t, value in enumerate(point))
            return by_partial_fractions(w, x, 250)[0]

        *gradient, height = ((lower(t) - lower()) / step for t in range(len(point)))
        assert abs((lower() - level) / height) < 1e-13 * (np.abs(weights) @ found.gradient)
        np.testing.assert_allclose(found.gradient, [float(-g / height) for g in gradient], rtol=1e-13)


@pytest.mark.parametrize("shapes", [(0.01, 0.02), (0.5, 0.5), (0.3, 1.2)])
def test_derivatives_in_the_weights_stay_finite_where_the_density_has_a_cusp(shapes):
    def at(point):
        return probability(point, shapes, 0, hessian=True)

    point = np.array([1.0, -2.0])
    assert_matches(at(point).gradient, differences(lambda p: at(p).value, point))
    assert_matches(at(point).hessian[:2, :2], differences(lambda p: at(p).gradient, point))
    assert math.isnan(at(point).hessian[2, 2])


@pytest.mark.parametrize("shape", [0.01, 0.5, 1, 1.5, 1e4])
def test_the_median_of_a_symmetric_sum_is_zero(shape):
    found = quantile([1, -1, 0], shape, 0.5, hessian=True)
    assert abs(found.value) < 1e-14 * max(shape, 1)
    assert found.gradient[0] == pytest.approx(found.gradient[1], rel=1e-13, abs=1e-13)
    assert found.gradient[2] == shape
    assert np.isfinite(found.hessian).all()


@pytest.mark.parametrize("shape", [0.01, 0.5, 1, 7, 1e4])
@pytest.mark.parametrize("level", [0.01, 0.5, 0.999])
def test_one_variable_has_the_gamma_quantile(shape, level):
    truth = stats.gamma.ppf(level, shape)
    assert quantile([3], shape, level).value == pytest.approx(3 * truth, rel=1e-12, abs=0)
    assert quantile([-3], shape, level, upper=True).gradient == pytest.approx([truth], rel=1e-12, abs=0)


def test_a_quantile_that_underflows_is_the_edge():
    found = quantile([1, 2, 0], [0.01, 0, 3], 1e-9)
    assert found.value == 2
    assert found.gradient == pytest.approx([0, 1, 3], abs=1e-280)


def test_with_every_weight_zero_the_gradient_is_one_sided():
    found = quantile([0.0, -0.0, 5.0], [1, 1, 0], 0.9, hessian=True)
    assert found.gradient == pytest.approx([-math.log(0.1), -math.log(0.9), 1], rel=1e-13)
    assert not found.hessian.any()


def awkward_rows(count, spreads=(0, 1e-8, 0.3, 3, 12)):
    rng = np.random.default_rng(6)
    for _ in range(count):
        size, spread = rng.choice([1, 2, 3, 6, 20, 60]), rng.choice(spreads)
        weights = 10 ** rng.uniform(-spread, spread, size) * rng.choice([1, rng.choice([-1, 1])], size)
        shapes = 10 ** rng.uniform(-2, rng.choice([0, 2, 4]), size)
        yield weights, shapes, 0.5 * 10 ** -rng.exponential(rng.choice([0.5, 10])), bool(rng.integers(2))


def test_awkward_sums_obey_the_exact_identities(vector_path):
    for weights, shapes, level, upper in awkward_rows(1500):
        found = quantile(weights, shapes, level, upper=upper)
        if found.value == 0:  # underflow beside the edge
            continue
        assert abs(weights @ found.gradient - found.value) < 1e-13 * (abs(weights) @ found.gradient)
        back = probability(weights, shapes, found.value, upper=upper, log=True)
        assert back.value == pytest.approx(math.log(level), abs=1e-12 + 1e-14 * abs(found.value * back.slope))
        # Adding 1 to a shape changes the probability by weight / shape times the derivative in that weight.
        raised = probability(weights, shapes + np.eye(len(shapes))[0], found.value, upper=upper, log=True)
        change = weights[0] * back.gradient[0] / shapes[0]
        assert math.exp(raised.value - back.value) == pytest.approx(1 + change, rel=1e-10, abs=1e-10)


def test_no_guess_misleads_the_quantile():
    for weights, shapes, level, upper in awkward_rows(300, spreads=(0.3, 12, 140)):
        cold = quantile(weights, shapes, level, upper=upper)
        slack = 1e-12 * (abs(weights) @ cold.gradient + abs(level * cold.slope)) + 1e-110 * abs(weights).max()
        for guess in (0, 1e-200, -cold.value, 3 * cold.value, math.inf, math.nan):
            assert abs(quantile(weights, shapes, level, upper=upper, guess=guess).value - cold.value) <= slack


@pytest.mark.parametrize(("move", "integrals"), [(1e-5, 1), (1e-2, 2)])
def test_a_nearby_quantile_takes_one_or_two_integrals(move, integrals):
    rng = np.random.default_rng(1)
    for _ in range(50):
        weights, shapes = rng.normal(1, 1, 20), rng.uniform(0.5, 3, 20)
        means = quantile(weights, shapes, 0.95).gradient
        weights *= 1 + move * rng.normal(size=20)
        before = work_done()
        warm = quantile(weights, shapes, 0.95, guess=weights @ means)
        done, panels = np.subtract(work_done(), before)
        assert done <= integrals and panels <= 4 * done
        np.testing.assert_allclose(warm.gradient, quantile(weights, shapes, 0.95).gradient, rtol=1e-13)
