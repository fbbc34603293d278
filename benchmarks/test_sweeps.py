"""Sweeps of whole models, with the transform included, and a long one streamed to a folder.

A peer solves a sample of the points. `extra_info["points"]` says how many a round solved, so that times
can be compared a point.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ucgp
from benchmarks import peers

MONDAL = Path(__file__).parents[1] / "tests/data/published/models/mondal2022_ex2_triangular.toml"
LEVELS = np.linspace(0.01, 0.99, 100_000)
SAMPLE = slice(None, None, 500)
STREAMED_POINTS = 10_000_000
MOST_MEGABYTES = 500

STREAM = """
import json, resource, sys
import numpy as np, ucgp
file, folder, shape = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
corners = {"b10.c": np.linspace(30, 50, shape[1])} if len(shape) > 1 else {}
table = ucgp.load(file).sweep(level=np.linspace(0.01, 0.99, shape[0]), parameters=corners, folder=folder)
counts, peak = table.counts, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
if sys.platform == "linux":  # where ru_maxrss starts from the parent's
    peak = next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line) * 1024 / 1e6
print(json.dumps([counts, peak]))
"""


@pytest.fixture(scope="module")
def ecos_runs():
    model = ucgp.load(MONDAL)
    programs = (model.crisp(level) for level in LEVELS[SAMPLE])
    return [peers.ecos(peers.Problem(p.coefficients, p.exponents, p.sizes)) for p in programs]


@pytest.mark.benchmark(group="sweep of mondal2022_ex2 over 100,000 levels")
@pytest.mark.parametrize("threads", [1, 2], ids=["one thread", "two threads"])
def test_levels_ucgp(benchmark, ecos_runs, threads):
    """On a model that is loaded afresh for each round, so that its compilation counts."""
    benchmark.extra_info["points"] = len(LEVELS)
    table = benchmark.pedantic(
        lambda model: model.sweep(level=LEVELS, threads=threads),
        setup=lambda: ((ucgp.load(MONDAL),), {}),
        rounds=10,
    )
    assert table.counts == {"optimal": len(LEVELS)}
    np.testing.assert_allclose(table.objective[SAMPLE], [run() for run in ecos_runs], rtol=1e-6)


@pytest.mark.benchmark(group="sweep of mondal2022_ex2 over 100,000 levels")
def test_levels_ecos(benchmark, ecos_runs):
    benchmark.extra_info["points"] = len(ecos_runs)
    found = benchmark(lambda: [run() for run in ecos_runs])
    np.testing.assert_allclose(found, ucgp.load(MONDAL).sweep(level=LEVELS[SAMPLE]).objective, rtol=1e-6)


@pytest.mark.benchmark(group="ten million points to a folder")
@pytest.mark.parametrize("axes", [1, 2], ids=["one axis", "a grid"])
def test_streaming_ucgp(benchmark, tmp_path, axes):
    """In a process of its own, whose peak memory includes the interpreter and the caller's array."""
    points = STREAMED_POINTS // (50 if benchmark.disabled else 1)
    shape = [points] if axes == 1 else [points // 1000, 1000]
    command = [sys.executable, "-c", STREAM, str(MONDAL), str(tmp_path), json.dumps(shape)]
    counts, peak = json.loads(benchmark.pedantic(subprocess.check_output, (command,), rounds=1))
    benchmark.extra_info |= {"points": points, "peak_megabytes": round(peak)}
    for chunk in tmp_path.glob("chunk-*"):
        chunk.unlink()
    assert counts == {"optimal": points}
    assert peak < MOST_MEGABYTES
