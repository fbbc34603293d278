"""A variable that the objective hardly feels is still put in its place."""

import numpy as np
import pytest

import ucgp

METHODS = ["auto", "interior-point", "cutting-plane"]
# Coefficients, exponents, sizes and the optimum
FAINT = {
    "weight": ([1, 9, 1e-8, 4e-8], [[1, 0], [-1, 0], [0, 1], [0, -1]], [4], [3, 2]),
    "beside a constant": ([1e8, 1, 16], [[0], [2], [-1]], [3], [2]),
    "held by a row": (
        [1, 9, 1e-8, 2, 0.01, 0.01],
        [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 0], [0, 1]],
        [3, 1, 2],
        [3, 2],
    ),
    "exponent, and a loose row": (
        [1, 1.002, 1, 1, 1e-9, 1e-9],
        [[1e-4, 0], [-1e-4, 0], [0, 1], [0, -1], [1, 0], [0, 1]],
        [4, 2],
        [1.002**5000, 1],
    ),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", FAINT)
def test_places_a_faint_variable_in_any_units(name, method):
    coefficients, exponents, sizes, optimum = FAINT[name]
    for logs in np.random.default_rng(0).uniform(-25, 25, (5, len(optimum))):
        program = ucgp.Program(coefficients * np.exp(exponents @ logs), exponents, sizes)
        result = ucgp.Solver(program, method=method, time_limit=10).solve()
        assert result.status == "optimal"
        assert result.x * np.exp(logs) == pytest.approx(optimum, rel=1e-4)


def test_a_bound_that_only_touches_the_optimum_costs_x_no_digits():
    for scale, power in np.random.default_rng(0).uniform(0.5, 3, (50, 2)):
        best = (scale * power) ** (-1 / (power + 1))
        program = ucgp.Program([scale, 1], [[power], [-1]], [2], upper=best)
        assert ucgp.Solver(program).solve().x[0] == pytest.approx(best, rel=1e-9)
