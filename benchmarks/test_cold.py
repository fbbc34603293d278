"""Whole solves from the arrays, set-up included, each run by `ucgp bench`."""

import pytest

import ucgp
from benchmarks import corpus, instances

BOTH = ("auto", "cutting-plane")
CASES = {
    ("scattered", 10): BOTH,
    ("scattered", 100): BOTH,
    ("scattered", 1000): ("auto",),
    ("radio", 30): BOTH,
    ("radio", 200): ("auto",),
    ("circuit", 1000): ("auto",),
    ("circuit", 10000): ("auto",),
    ("scenarios", 1000): ("auto", "interior-point"),
}
MOST_CONIC_TERMS = 15_000  # beyond this Clarabel and ECOS are slower than Ipopt, or wrong
PEERS_VIOLATION = 1e-3  # lenient, since leaving a fast peer out would raise the ratio
PEERS = ["clarabel", "ecos", "ipopt"]


def time_peer(benchmark, bench, path, peer, optimum):
    """It counts if it claims the optimum and has it, at a design that nearly keeps the rows."""
    if peer != "ipopt" and ucgp.Program.load(path).n_terms > MOST_CONIC_TERMS:
        pytest.skip("too large for the conic peers")
    found = bench(path, peer)
    is_right = found.status == "optimal" and found.objective == pytest.approx(optimum, rel=1e-5)
    benchmark.extra_info["wrong"] = not (is_right and found.violation <= PEERS_VIOLATION)


@pytest.fixture(scope="module", params=CASES, ids=lambda case: f"{case[0]}({case[1]})")
def case(request, tmp_path_factory):
    family, size = request.param
    program, path = ucgp.Program(*getattr(instances, family)(size)), tmp_path_factory.mktemp(family) / "p.npz"
    program.save(path)
    return path, ucgp.Solver(program).solve().objective, CASES[request.param], f"solve {family}({size})"


@pytest.mark.parametrize("method", ["auto", "cutting-plane", "interior-point"])
def test_ucgp(benchmark, bench, case, method):
    path, optimum, methods, benchmark.group = case
    if method not in methods:
        pytest.skip("not a method for this shape")
    found = bench(path, method)
    assert (found.status, found.objective) == ("optimal", pytest.approx(optimum, rel=1e-7))


@pytest.mark.parametrize("peer", PEERS)
def test_peer(benchmark, bench, case, peer):
    path, optimum, _, benchmark.group = case
    time_peer(benchmark, bench, path, peer, optimum)
    assert peer != "ipopt" or not benchmark.extra_info["wrong"]


@pytest.mark.parametrize("solver", ["ucgp", *PEERS])
@pytest.mark.parametrize("name", [name for name, best in corpus.best_values("gp").items() if best])
def test_real_program(benchmark, bench, name, solver):
    path, best = corpus.path("gp", name), corpus.best_values("gp")[name]
    benchmark.group = f"real geometric programs: {name}"
    if solver == "ucgp":
        assert bench(path, "auto").objective == pytest.approx(best, rel=1e-5)
    else:
        time_peer(benchmark, bench, path, solver, best)


@pytest.fixture(
    scope="module",
    params=[("scattered", 1000), ("circuit", 10_000), ("circuit", 100_000)],
    ids=lambda case: f"{case[0]}({case[1]})",
)
def large(request):
    family, size = request.param
    return getattr(instances, family)(size), f"threads, one solve of {family}({size})"


@pytest.mark.parametrize("threads", [1, 2], ids=["one thread", "two threads"])
def test_threads_ucgp(benchmark, large, threads):
    arrays, benchmark.group = large
    result = benchmark.pedantic(
        lambda: ucgp.Solver(ucgp.Program(*arrays), threads=threads).solve(),
        rounds=max(3, 120_000 // len(arrays[0])),
    )
    assert result.status == "optimal"
