"""The box through `Model`, as a user writes it: a first solve, further solves, derivatives and threads.

Its optimum has a closed form, to which every answer is held.
"""

import contextlib
import io

import numpy as np
import pytest
import scipy.sparse as sp

import ucgp
from benchmarks import peers

LID, LEVEL = 9.0, 0.5
CALLS, SWEPT = 200, 2000
THREADED_POINTS = 1_000_000
POWERS = sp.csr_array([[1.0, 0, 1], [0, 1, 1], [1, 1, 0], [-1, -1, -1]])
AGAIN = "the box again"


def volume(level):
    return 2 + 4 * level


def least_cost(lid, level=LEVEL):
    return 3 * (8 * 11 * lid * volume(level) ** 2) ** (1 / 3)


def draws(low, high, count):
    return np.random.default_rng(0).uniform(low, high, count)


def box():
    x, y, z = ucgp.variables("x y z")
    lid, need = ucgp.Parameter("lid", LID), ucgp.uncertain.Linear(2, 6, name="need")
    return ucgp.Model(8 * x * z + 11 * y * z + lid * x * y, [x * y * z >= need], level=LEVEL)


def in_gpkit():
    import gpkit

    x, y, z = map(gpkit.Variable, "xyz")
    model = gpkit.Model(8 * x * z + 11 * y * z + LID * x * y, [x * y * z >= volume(LEVEL)])
    with contextlib.redirect_stdout(io.StringIO()):
        return float(model.solve(verbosity=0).cost)


def in_cvxpy():
    import cvxpy as cp

    x, y, z = (cp.Variable(pos=True) for _ in "xyz")
    problem = cp.Problem(cp.Minimize(8 * x * z + 11 * y * z + LID * x * y), [x * y * z >= volume(LEVEL)])
    return problem.solve(gp=True)


@pytest.mark.benchmark(group="the box, written and solved once")
@pytest.mark.parametrize("tool", ["ucgp", "gpkit", "cvxpy"])
def test_first_solve(benchmark, tool):
    run = {"ucgp": lambda: box().solve().objective, "gpkit": in_gpkit, "cvxpy": in_cvxpy}[tool]
    run()  # imports are not timed
    assert benchmark(run) == pytest.approx(least_cost(LID), rel=1e-5)


@pytest.mark.benchmark(group=AGAIN)
@pytest.mark.parametrize("keyword", ["lid", "level"], ids=["a new parameter", "a new level"])
def test_again_ucgp(benchmark, keyword):
    values = draws(5, 15, CALLS) if keyword == "lid" else draws(0.1, 0.9, CALLS)
    solve, calls = box().solve, [{keyword: value} for value in values.tolist()]
    benchmark.extra_info["points"] = CALLS
    found = benchmark(lambda: [solve(**call).objective for call in calls])
    np.testing.assert_allclose(found, least_cost(**{"lid": LID, keyword: values}), rtol=1e-6)


@pytest.mark.benchmark(group=AGAIN)
@pytest.mark.parametrize("derivatives", [["lid"]], ids=["a swept point with derivatives"])
def test_derivatives_ucgp(benchmark, derivatives):
    model, lids = box(), draws(5, 15, SWEPT)
    benchmark.extra_info["points"] = SWEPT
    table = benchmark(model.sweep, lid=lids, derivatives=derivatives, threads=1)
    heights = volume(LEVEL) * lids / (least_cost(lids) / 3)  # the lid takes a third of the cost
    np.testing.assert_allclose(table["d(z)/d(lid)"], 2 / 3 * heights / lids, rtol=1e-5)


@pytest.mark.benchmark(group=AGAIN)
@pytest.mark.parametrize("peer", [peers.clarabel, peers.ecos])
def test_again_peer(benchmark, peer):
    lids = draws(5, 15, CALLS)
    runs = [
        peer(peers.Problem(np.array([8, 11, lid, volume(LEVEL)]), POWERS, np.array([3, 1]))) for lid in lids
    ]
    benchmark.extra_info["points"] = CALLS
    np.testing.assert_allclose(benchmark(lambda: [run() for run in runs]), least_cost(lids), rtol=1e-5)


@pytest.mark.benchmark(group="threads, a million levels of the box")
@pytest.mark.parametrize("threads", [1, 2], ids=["one thread", "two threads"])
def test_threads_ucgp(benchmark, threads):
    model, levels = box(), np.linspace(0.01, 0.99, THREADED_POINTS)
    benchmark.extra_info["points"] = THREADED_POINTS
    table = benchmark.pedantic(model.sweep, (levels,), {"threads": threads}, rounds=10)
    np.testing.assert_allclose(table.objective, least_cost(LID, levels), rtol=1e-6)
