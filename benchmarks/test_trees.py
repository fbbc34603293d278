"""Branch and bound beside SCIP, at a gap of 1e-4: discrete programs, and proofs of signomial optima.

UCGP_CORPUS may name a folder of real programs, whose proofs.json gives SCIP's best form of each.
"""

import pytest

import ucgp
from benchmarks import corpus
from benchmarks.discrete import batch_plant, cells
from benchmarks.scip import scip
from benchmarks.signomials import exchangers

GAP = 1e-4
FAMILIES = {"cells(20)": (cells, 20), "batch_plant(24)": (batch_plant, 24)}
PROOFS = {name: form for name, form in corpus.proofs().items() if form["proved"]}


def prove(problem, domains=None, threads=None):
    """From the arrays to the proof, set-up included."""
    return ucgp.Solver(ucgp.Program(*problem, domains=domains), prove=True, gap=GAP, threads=threads).solve()


def compare(benchmark, solver, problem, domains=None, **form):
    ours = prove(problem, domains)
    assert ours.status == "optimal"
    if solver == "scip":
        value, _, proved = benchmark.pedantic(scip(problem, domains, GAP, **form), rounds=2)
        benchmark.extra_info["wrong"] = not (proved and value == pytest.approx(ours.objective, rel=2 * GAP))
    else:
        threads = 1 if "one thread" in solver else None
        assert benchmark.pedantic(prove, (problem, domains, threads), rounds=5).objective == ours.objective


@pytest.mark.parametrize("solver", ["ucgp", "ucgp one thread", "scip"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", FAMILIES)
def test_discrete(benchmark, name, seed, solver):
    benchmark.group = f"discrete, {name}: seed {seed}"
    family, size = FAMILIES[name]
    compare(benchmark, solver, *family(size, seed))


@pytest.mark.benchmark(group="a proof for exchangers(3)")
@pytest.mark.parametrize("solver", ["ucgp", "scip"])
def test_seeded_proof(benchmark, solver):
    compare(benchmark, solver, exchangers(3), logs=False)


@pytest.mark.parametrize("solver", ["ucgp", "scip"])
@pytest.mark.parametrize("name", PROOFS)
def test_real_proof(benchmark, name, solver):
    benchmark.group = f"proofs of real signomial programs: {name}"
    form = {"logs": PROOFS[name]["formulation"] != "x", "quick": PROOFS[name]["quick"]}
    compare(benchmark, solver, corpus.load("sp", name), **form)
