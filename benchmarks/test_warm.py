"""Re-solves of one program: along a path, over independent draws, on two threads, and one call at a time.

Coefficients vary by up to 10 %. A peer solves a run of neighbouring points from the same rows.
"""

import numpy as np
import pytest
import scipy.sparse as sp

import ucgp
from benchmarks import instances, peers

PROGRAMS = {
    "wing": (instances.wing, 50_000),
    "scattered(10)": (lambda: instances.scattered(10), 20_000),
    "circuit(100)": (lambda: instances.circuit(100), 500),
}
PEER_POINTS = 10
BOX = peers.Problem(
    np.array([8.0, 11, 9, 5]),
    sp.csr_array([[1.0, 0, 1], [0, 1, 1], [1, 1, 0], [-1, -1, -1]]),
    np.array([3, 1]),
)


def rows_for(problem, points, shape):
    draws = np.random.default_rng(0).uniform(-0.1, 0.1, (points, len(problem.coefficients)))
    change = draws if shape == "draws" else np.linspace(-1, 1, points)[:, None] * draws[0]
    return problem.coefficients * (1 + change)


def solve_many(problem, rows, threads=1):
    return ucgp.Solver(ucgp.Program(*problem)).solve_many(rows, threads)


@pytest.fixture(
    scope="module", params=[(name, shape) for name in PROGRAMS for shape in ("path", "draws")], ids=" ".join
)
def sweep(request):
    name, shape = request.param
    make, points = PROGRAMS[name]
    problem = peers.Problem(*make())
    return problem, rows_for(problem, points, shape), f"sweep {name}, {shape}"


def test_ucgp(benchmark, sweep):
    problem, rows, benchmark.group = sweep
    benchmark.extra_info["points"] = len(rows)
    assert set(benchmark(solve_many, problem, rows).status) == {"optimal"}


@pytest.mark.parametrize("peer", [peers.clarabel, peers.ecos, peers.warm_ipopt, peers.cvxpy_with_parameters])
def test_peer(benchmark, sweep, peer):
    problem, rows, benchmark.group = sweep
    rows = rows[:PEER_POINTS]
    if peer in (peers.clarabel, peers.ecos):
        runs = [peer(problem._replace(coefficients=row)) for row in rows]
    else:
        rerun = peer(problem)
        runs = [lambda row=row: rerun(row) for row in rows]
    benchmark.extra_info["points"] = len(rows)
    found = benchmark.pedantic(lambda: [run() for run in runs], rounds=5)
    benchmark.extra_info["wrong"] = not np.allclose(found, solve_many(problem, rows).objective, rtol=1e-5)


@pytest.mark.parametrize("threads", [1, 2], ids=["one thread", "two threads"])
@pytest.mark.parametrize("name", PROGRAMS)
def test_threads_ucgp(benchmark, name, threads):
    make, points = PROGRAMS[name]
    problem = peers.Problem(*make())
    rows = rows_for(problem, 10 * points, "draws")
    benchmark.group, benchmark.extra_info["points"] = f"threads, {name} draws", len(rows)
    assert benchmark(solve_many, problem, rows, threads).solved.all()


@pytest.mark.benchmark(group="one call from Python, 3 variables")
@pytest.mark.parametrize("solver", ["ucgp", "ecos"])
def test_one_call(benchmark, solver):
    rows = list(rows_for(BOX, 1000, "path"))
    if solver == "ucgp":
        solve = ucgp.Solver(ucgp.Program(*BOX)).solve
        found = benchmark(lambda: [solve(row).objective for row in rows])
    else:
        runs = [peers.ecos(BOX._replace(coefficients=row)) for row in rows]
        found = benchmark(lambda: [run() for run in runs])
    benchmark.extra_info["points"] = len(rows)
    np.testing.assert_allclose(
        found, [3 * (row[:3].prod() * row[3] ** 2) ** (1 / 3) for row in rows], rtol=1e-6
    )
