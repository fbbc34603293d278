"""Many gamma sums at once, and wrong arguments."""

import math

import numpy as np
import pytest

from ucgp import ModelError
from ucgp.program.gamma_sums import density, probabilities, probability, quantile, quantiles

SIZES = [3, 0, 1, 12, 2]
WEIGHTS = np.append(np.linspace(-1, 3, 16), [0, 1])
SHAPES = np.append(np.linspace(0.5, 4, 16), [2, 0])


@pytest.mark.parametrize(
    ("many", "one", "arguments", "options"),
    [
        (probabilities, probability, [-2, 1, 0.5, 30, 2], {"log": True}),
        (quantiles, quantile, [0.1, 0.5, 0.9, 0.99, 0.7], {"upper": True}),
    ],
)
def test_many_sums_agree_with_one_at_a_time(many, one, arguments, options):
    found = many(WEIGHTS, SHAPES, SIZES, arguments, hessians=True, **options)
    for row, end in enumerate(np.cumsum(SIZES)):
        terms = slice(end - SIZES[row], end)
        alone = one(WEIGHTS[terms], SHAPES[terms], arguments[row], hessian=True, **options)
        together = found.values[row], found.gradients[terms], found.slopes[row], found.hessians[row]
        np.testing.assert_equal(together, tuple(alone))


def test_one_number_stands_for_all_and_guesses_change_nothing():
    cold = quantiles(WEIGHTS, 2, SIZES, 0.9)
    warm = quantiles(WEIGHTS, [2] * 18, SIZES, [0.9] * 5, guesses=cold.values * 1.01)
    np.testing.assert_allclose(warm.values, cold.values, rtol=1e-13)
    assert warm.hessians is None
    assert probabilities([], [], [], []).values.size == 0


@pytest.mark.parametrize(
    "weights", [(1, 2), np.array([1, 2], "f4"), np.array([1, 2], ">f8"), np.array([1.0, 9, 2])[::2]]
)
def test_any_array_of_real_numbers_will_do(weights):
    assert probability(weights, 1, 2).value == pytest.approx((1 - math.exp(-1)) ** 2, rel=1e-14)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (probability, ([1, math.nan], 1, 1), "weight 1 is nan"),
        (density, ([math.inf], 1, 1), "weight 0 is inf"),
        (probability, ([1, 2], [1, -1], 1), "shape 1 is -1"),
        (probability, ([1], 1e300, 1), "from 1e-9 to 1e15"),
        (probability, ([1, 2], [1], 1), "expected 2 shapes, not 1"),
        (probability, ([[1, 2]], 1, 1), "weights must be a flat sequence"),
        (probability, (["1"], 1, 1), "weights must be real numbers"),
        (probability, ([1j], 1, 1), "weights must be real numbers"),
        (probability, ([1], 1, math.nan), "threshold is nan"),
        (probability, ([1], 1, [1, 2]), "threshold must be one real number"),
        (probability, (np.ones(1_000_001), 1, 1), "may have 1000000 terms"),
        (quantile, ([1], 1, 1), "level is 1.0; it must lie strictly between"),
        (quantiles, ([1, 2], 1, [1, 1], [0.5, 0]), "level of row 1 is 0.0"),
        (quantiles, ([1, 2], 1, [1, 1], [0.5]), "expected 2 levels"),
        (probabilities, ([1, 2], 1, [1, 2], 1), "add up to 3, but there are 2"),
        (probabilities, ([1, 2], 1, [3, -1], 1), "size of row 1 is -1"),
        (probabilities, ([1, 2], 1, [1.5, 0.5], 1), "size of row 0 is 1.5"),
    ],
)
def test_a_wrong_argument_is_named(function, arguments, message):
    with pytest.raises(ModelError, match=message):
        function(*arguments)


def test_a_huge_hessian_is_refused():
    with pytest.raises(ModelError, match="5000 terms with a Hessian"):
        quantile(np.ones(5001), 1, 0.5, hessian=True)
    with pytest.raises(ModelError, match="5000 terms with a Hessian"):
        probabilities(np.ones(5001), 1, [5001], 1, hessians=True)
