"""Whole solves from the arrays, set-up included. The peers' input is prepared before the clock starts."""

import pytest

import ucgp
from benchmarks import corpus, instances, peers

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


def solve(arrays, method="auto"):
    return ucgp.Solver(ucgp.Program(*arrays), method).solve()


def rounds_for(arrays):
    """Enough that one busy moment of the machine cannot hold them all."""
    return max(2, min(100, 20_000 // len(arrays[0])))


@pytest.fixture(scope="module", params=CASES, ids=lambda case: f"{case[0]}({case[1]})")
def case(request):
    family, size = request.param
    arrays = getattr(instances, family)(size)
    return arrays, solve(arrays).objective, CASES[request.param], f"solve {family}({size})"


@pytest.mark.parametrize("method", ["auto", "cutting-plane", "interior-point"])
def test_ucgp(benchmark, case, method):
    arrays, optimum, methods, benchmark.group = case
    if method not in methods:
        pytest.skip("not a method for this shape")
    result = benchmark(solve, arrays, method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-7))


@pytest.mark.parametrize("peer", [peers.clarabel, peers.ecos, peers.ipopt])
def test_peer(benchmark, case, peer):
    arrays, optimum, _, benchmark.group = case
    if peer is not peers.ipopt and len(arrays[0]) > MOST_CONIC_TERMS:
        pytest.skip("too large for the conic peers")
    found = benchmark.pedantic(peer(peers.Problem(*arrays)), rounds=rounds_for(arrays))
    if peer is peers.ipopt:
        assert found == pytest.approx(optimum, rel=1e-5)
    elif found != pytest.approx(optimum, rel=1e-5):
        benchmark.extra_info["wrong"] = True


@pytest.mark.parametrize("solver", ["ucgp", "clarabel", "ecos", "ipopt"])
@pytest.mark.parametrize("name", [name for name, best in corpus.best_values("gp").items() if best])
def test_real_program(benchmark, name, solver):
    problem, best = corpus.load("gp", name), corpus.best_values("gp")[name]
    benchmark.group = f"real geometric programs: {name}"
    if solver == "ucgp":
        result = benchmark.pedantic(solve, (problem,), rounds=rounds_for(problem))
        assert result.objective == pytest.approx(best, rel=1e-5)
        return
    if solver != "ipopt" and len(problem.coefficients) > MOST_CONIC_TERMS:
        pytest.skip("too large for the conic peers")
    found = benchmark.pedantic(getattr(peers, solver)(problem), rounds=rounds_for(problem))
    benchmark.extra_info["wrong"] = bool(found != pytest.approx(best, rel=1e-5))
