"""The two-stage wing of `examples/`: on listed scenarios beside the peers, and sampled to a true 95%."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import ucgp
from benchmarks import peers

WING = Path(__file__).parents[1] / "examples" / "two_stage_wing.toml"
MOST_MEGABYTES = 500
LISTED = "two-stage wing, 1,000 scenarios, compiling included"
SAMPLED = "that wing at a true 95% from 4,096 draws, validated; the peer solves those 1,000 scenarios"
MEAN_DRAG = 351.39016  # over the first 1,000 scenarios

SOLVE = """
import json, sys, time
import ucgp

def megabytes(field):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if field in line) * 1024 / 1e6

ucgp.load(sys.argv[1]).solve()  # imports are not timed
model = ucgp.load(sys.argv[1])
start = time.perf_counter()
status = model.solve(options={"threads": 1}).status
seconds = time.perf_counter() - start
print(json.dumps({"status": status, "seconds": seconds, "peak_megabytes": megabytes("VmHWM")}))
"""


def listed_wing(folder: Path, count: int) -> Path:
    """The example with a table of independent draws in the place of its distributions, all to be served."""
    document = tomllib.loads(WING.read_text())
    names, parameters = list(document.pop("random")), ucgp.load(WING).parameters
    centres, spreads = (np.array([parameters[f"{name}.{key}"] for name in names]) for key in ("mu", "sigma"))
    draws = np.exp(centres + spreads * np.random.default_rng(0).normal(size=(count, len(names))))
    np.savetxt(folder / "draws.csv", draws, "%.10g", ",", header=",".join(names), comments="")
    del document["samples"]
    (folder / "wing.json").write_text(
        json.dumps(document | {"level": 1, "scenarios": {"table": "draws.csv"}})
    )
    return folder / "wing.json"


def extensive_form(path: Path) -> peers.Problem:
    """From an ordinary model with an array for each recourse variable."""
    document = json.loads(path.read_text())
    names = (path.parent / "draws.csv").read_text().partition("\n")[0].split(",")
    count, later = len(ucgp.load(path).solve().probabilities), document["recourse"]
    whole = {
        "variables": [f"{name}[{count}]" if name in later else name for name in document["variables"]],
        "minimize": f"mean({document['minimize']})",
        "constants": {name: {"table": "draws.csv"} for name in names},
        "constraints": document["constraints"],
    }
    path.with_name("whole.json").write_text(json.dumps(whole))
    program = ucgp.load(path.with_name("whole.json")).crisp()
    return peers.Problem(program.coefficients, sp.csr_array(program.exponents), program.sizes)


def from_loading(benchmark, path: Path) -> ucgp.Solution:
    """Each round solves a model that has never been compiled, on one thread."""
    ucgp.load(path).solve()  # imports are not timed

    def solve(model):
        return model.solve(options={"threads": 1})

    return benchmark.pedantic(solve, setup=lambda: ((ucgp.load(path),), {}), rounds=10)


@pytest.mark.benchmark(group=LISTED)
def test_listed_ucgp(benchmark, tmp_path):
    solution = from_loading(benchmark, listed_wing(tmp_path, 1000))
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(MEAN_DRAG, rel=1e-6)


@pytest.mark.benchmark(group=LISTED)
@pytest.mark.parametrize("peer", [peers.clarabel, peers.ipopt], ids=["clarabel", "ipopt"])
def test_listed_peer(benchmark, tmp_path, peer):
    assert benchmark(peer(extensive_form(listed_wing(tmp_path, 1000)))) == pytest.approx(MEAN_DRAG, rel=1e-5)


@pytest.mark.benchmark(group=SAMPLED)
def test_sampled_ucgp(benchmark):
    solution = from_loading(benchmark, WING)
    assert solution.status == "locally_optimal"
    assert solution.verify(400_000).joint.reached == pytest.approx(0.95, abs=0.003)


@pytest.mark.benchmark(group=SAMPLED)
@pytest.mark.parametrize("peer", [peers.ipopt], ids=["ipopt"])
def test_sampled_peer(benchmark, tmp_path, peer):
    test_listed_peer(benchmark, tmp_path, peer)


@pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory from /proc")
@pytest.mark.benchmark(group="two-stage wing, by scenarios")
@pytest.mark.parametrize("count", [10_000, 100_000], ids=["10,000", "100,000"])
def test_many_ucgp(benchmark, tmp_path, count):
    command = [sys.executable, "-c", SOLVE, listed_wing(tmp_path, count)]
    benchmark.extra_info |= (measured := json.loads(benchmark.pedantic(subprocess.check_output, (command,))))
    assert measured["status"] == "optimal"
    assert measured["peak_megabytes"] < MOST_MEGABYTES
