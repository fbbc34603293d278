"""The tape's products of powers, on each vector path."""

import numpy as np
import pytest

import ucgp
from ucgp.algebra.recorder import recorded

POWERS = [0, 1, -1, 2, -2, 3, 0.5, -0.5, 1.5, -0.2, 7, 40]


@pytest.mark.parametrize("count", [1, 3, 37])
@pytest.mark.parametrize("decades", [1, 7])
def test_sums_of_products_of_powers(vector_path, count, decades):
    rng = np.random.default_rng(count)
    x, points = ucgp.Variable("x", 2), 10 ** rng.uniform(-decades, decades, (2, count))
    first, second = np.array(POWERS), np.roll(POWERS, 5)
    products = 3 * x[0] ** first * x[1] ** second
    rows = ucgp.stack([products, products - 2 * x[0]])
    recorder = recorded(rows._symbols.values())
    values, sizes = recorder.measure(rows._terms, {next(iter(x._symbols)): points})
    exact = 3 * points[0].astype(np.longdouble) ** first[:, None] * points[1] ** second[:, None]
    usable = np.tile((exact > 1e-300) & (exact < 1e300), (2, 1))
    wanted, bulk = np.vstack([exact, exact - 2 * points[0]]), np.vstack([exact, exact + 2 * points[0]])
    assert (abs(values - wanted) <= 1e-13 * bulk)[usable].all()
    assert (abs(sizes - bulk) <= 1e-13 * bulk)[usable].all()
