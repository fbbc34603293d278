"""A front of 1,000 points for Mandal and Islam's box, beside CVXPY with its weights as parameters.

CVXPY compiles before it is timed, and solves a sample; `extra_info["points"]` says how many.
"""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import ucgp

BOX = Path(__file__).parents[1] / "tests/data/published/models/mandal2017_box_linear.toml"
POINTS = 1000
SHARES = np.linspace(0.2, 0.99, POINTS)  # of the first objective
SAMPLE = SHARES[::10]

pytestmark = pytest.mark.benchmark(group="front of 1,000 points")


def on_a_fresh_model(benchmark, action):
    benchmark.extra_info["points"] = POINTS
    return benchmark.pedantic(action, setup=lambda: ((ucgp.load(BOX),), {}), rounds=20)


def assert_on_the_front(first, second):
    """The best box has x2 = 2 x3 and a tight constraint, so the second objective fixes the first."""
    x3 = 800 * 2 * 1.12 / 4 / np.asarray(second)
    np.testing.assert_allclose(first, np.asarray(second) / 20 + 80 * x3**2, rtol=1e-3)


def test_pareto_ucgp(benchmark):
    front = on_a_fresh_model(benchmark, lambda model: model.pareto(POINTS, threads=1))
    assert front.counts == {"optimal": POINTS}
    assert_on_the_front(front["f1"], front["f2"])


def test_weights_ucgp(benchmark):
    weights = {"f1": SHARES, "f2": 1 - SHARES}
    table = on_a_fresh_model(benchmark, lambda model: model.sweep(weights=weights, threads=1))
    assert_on_the_front(table["f1"], table["f2"])


@pytest.mark.parametrize("solver", ["CLARABEL", "ECOS"])
def test_weights_cvxpy(benchmark, solver):
    x1, x2, x3 = (cp.Variable(pos=True) for _ in range(3))
    share, rest = cp.Parameter(pos=True), cp.Parameter(pos=True)
    first, second = 40 / (x1 * x2 * x3) + 40 * x2 * x3, 800 / (x1 * x2 * x3)
    problem = cp.Problem(cp.Minimize(share * first + rest * second), [1.12 * x1 * x2 + 2.24 * x1 * x3 <= 4])

    def solve(weight):
        share.value, rest.value = weight, 1 - weight
        problem.solve(gp=True, solver=solver, enforce_dpp=True)
        return first.value, second.value

    solve(0.5)
    benchmark.extra_info["points"] = len(SAMPLE)
    assert_on_the_front(*np.transpose(benchmark(lambda: [solve(weight) for weight in SAMPLE])))
