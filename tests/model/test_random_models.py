"""Random nested models against the same formulas on floats, and against a dense grid of designs."""

import operator
from types import SimpleNamespace

import numpy as np
import pytest

import ucgp

LOW, HIGH, POINTS = 0.3, 3.0, 201
ON_NUMBERS = SimpleNamespace(exp=np.exp, log=np.log, sqrt=np.sqrt, maximum=np.maximum, minimum=np.minimum)


def formula(rng, depth):
    """A function of a namespace and two variables, which has a value throughout the box."""
    if depth == 0:
        factor, first, second = rng.uniform(0.3, 2), *rng.choice([-2, -1, -0.5, 0, 0.5, 1, 2], 2).tolist()
        return lambda on, x, y: factor * x ** (first or 1) * y**second
    a, b, kind = formula(rng, depth - 1), formula(rng, rng.integers(depth)), rng.integers(10)
    if kind < 4:
        combine = (operator.add, operator.add, operator.sub, operator.mul)[kind]
        return lambda *at: combine(a(*at), b(*at))
    leaf = formula(rng, 0)
    return (
        lambda on, *at: on.maximum(a(on, *at), b(on, *at)),
        lambda on, *at: on.minimum(a(on, *at), b(on, *at)),
        lambda on, *at: abs(a(on, *at) - b(on, *at)),
        lambda on, *at: on.sqrt(a(on, *at) ** 2 + leaf(on, *at)),
        lambda on, *at: on.log(1 + leaf(on, *at)) * a(on, *at),
        lambda on, *at: a(on, *at) / (1 + leaf(on, *at)),
    )[kind - 4]


@pytest.mark.parametrize("seed", range(80))
def test_the_answer_is_feasible_and_no_design_that_it_should_beat_is_better(seed):
    rng = np.random.default_rng(seed)
    cost, row, planted = formula(rng, 2), formula(rng, 2), rng.uniform(LOW, HIGH, 2)
    limit, unit = row(ON_NUMBERS, *planted) + 0.1, 10.0 ** rng.choice([0, 0, -6, 6])
    x, y = ucgp.variables("x y", lower=LOW * unit, upper=HIGH * unit)
    solution = ucgp.Model(cost(ucgp, x / unit, y / unit), [row(ucgp, x / unit, y / unit) <= limit]).solve()
    assert solution.status in ("optimal", "locally_optimal")

    design = solution[x] / unit, solution[y] / unit
    assert row(ON_NUMBERS, *design) <= limit + 1e-6 * (1 + abs(limit))
    assert solution.objective == pytest.approx(cost(ON_NUMBERS, *design), rel=1e-7, abs=1e-7)
    reach = HIGH / LOW if solution.status == "optimal" else 1.002
    grid = np.meshgrid(*(np.geomspace(max(v / reach, LOW), min(v * reach, HIGH), POINTS) for v in design))
    rivals = cost(ON_NUMBERS, *grid)[row(ON_NUMBERS, *grid) <= limit]
    assert rivals.min(initial=np.inf) >= solution.objective - 1e-5 * (1 + abs(solution.objective))
