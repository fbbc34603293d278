"""One start and the whole search of a signomial program beside Ipopt, the methods, and a sweep.

UCGP_CORPUS may name a folder of further programs.
"""

from functools import partial

import numpy as np
import pytest

import ucgp
from benchmarks import corpus
from benchmarks.signomials import exchangers, mixed, shipping

AGREEMENT = 1e-4
OPTIONS = {"ucgp one start": {"starts": 1}, "ucgp whole search": {}}
FAMILIES = {exchangers: (3, 10, 30), mixed: (10, 100, 1000), shipping: (4, 12, 24)}
SEEDED = {f"{family.__name__} {n}": partial(family, n) for family, sizes in FAMILIES.items() for n in sizes}
PROGRAMS = SEEDED | {name: partial(corpus.load, "sp", name) for name in corpus.best_values("sp")}


def solve(problem, **options):
    """From the arrays to the answer, set-up included."""
    return ucgp.Solver(ucgp.Program(*problem), **options).solve()


@pytest.mark.parametrize("solver", [*OPTIONS, "ipopt"])
@pytest.mark.parametrize("name", PROGRAMS)
def test_beside_ipopt(benchmark, bench, tmp_path, name, solver):
    benchmark.group = f"signomial programs: {name}"
    problem, path = PROGRAMS[name](), tmp_path / "p.npz"
    ucgp.Program(*problem).save(path)
    options = OPTIONS.get(solver, {"starts": 1})
    ours = solve(problem, **options)
    assert ours.status in ("optimal", "locally_optimal")
    if solver in OPTIONS:
        benchmark.extra_info["variant"] = solver.removeprefix("ucgp ")
        assert bench(path, "auto", **options).objective == pytest.approx(ours.objective)
        return
    found = bench(path, "ipopt")
    is_same = found.status != "limit" and found.objective == pytest.approx(ours.objective, rel=AGREEMENT)
    benchmark.extra_info["wrong"] = not is_same


@pytest.mark.benchmark(group="mixed(100)")
@pytest.mark.parametrize("starts", [1, None], ids=["ucgp one start", "ucgp whole search"])
@pytest.mark.parametrize("method", ["auto", "avriel-williams", "double-condensation"])
def test_methods(benchmark, method, starts):
    problem = mixed(100)
    result = benchmark(solve, problem, method=method, starts=starts)
    assert result.objective == pytest.approx(solve(problem).objective, rel=1e-3)


@pytest.mark.benchmark(group="a sweep of mixed(10)")
@pytest.mark.parametrize("start", ["ucgp from the neighbour", "ucgp afresh"])
def test_sweep(benchmark, start):
    problem = mixed(10)
    change = np.random.default_rng(0).uniform(-0.1, 0.1, len(problem.coefficients))
    rows = problem.coefficients * (1 + np.linspace(-1, 1, 200)[:, None] * change)
    benchmark.extra_info["points"] = len(rows)

    def afresh():
        return [solve(problem._replace(coefficients=row), starts=1).objective for row in rows]

    def warm():
        return ucgp.Solver(ucgp.Program(*problem), starts=1).solve_many(rows, threads=1).objective

    np.testing.assert_allclose(benchmark(afresh if "afresh" in start else warm), afresh(), rtol=1e-7)
