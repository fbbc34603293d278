"""How time and memory grow with size, each program in a process of its own."""

import json
import subprocess
import sys

import numpy as np
import pytest

from benchmarks import instances

SIZES = {
    "scattered": [10, 30, 100, 300, 1000, 3000],
    "circuit": [10, 100, 1000, 10_000, 100_000],
    "radio": [10, 30, 100, 300, 1000],
    "scenarios": [1, 10, 100, 1000, 10_000],
}
MOST_MEGABYTES = 2000

SOLVE = """
import json, sys, time
import numpy as np, ucgp
from ucgp.program import CompressedRows

def megabytes(field):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if field in line) * 1024 / 1e6

c, sizes, data, indices, indptr, shape = np.load(sys.argv[1]).values()
exponents, times, before = CompressedRows(data, indices, indptr, tuple(shape)), [], megabytes("VmRSS")
while len(times) < 2 or sum(times) < 0.3:
    start = time.perf_counter()
    status = ucgp.Solver(ucgp.Program(c, exponents, sizes), threads=1).solve().status
    times.append(time.perf_counter() - start)
peak = megabytes("VmHWM")
memory = {"peak_megabytes": peak, "added_megabytes": peak - before}
print(json.dumps({"status": status, "seconds": min(times), **memory}))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory from /proc")
@pytest.mark.benchmark(group="growth")
@pytest.mark.parametrize(("family", "size"), [(family, size) for family in SIZES for size in SIZES[family]])
def test_ucgp(benchmark, tmp_path, family, size):
    coefficients, exponents, sizes = getattr(instances, family)(size)
    file = tmp_path / "program.npz"
    np.savez(file, coefficients, sizes, exponents.data, exponents.indices, exponents.indptr, exponents.shape)
    measured = json.loads(benchmark.pedantic(subprocess.check_output, ([sys.executable, "-c", SOLVE, file],)))
    benchmark.extra_info |= {"family": family, "size": size, "terms": len(coefficients), **measured}
    assert measured["status"] == "optimal"
    assert measured["peak_megabytes"] < MOST_MEGABYTES
