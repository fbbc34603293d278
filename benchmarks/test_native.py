"""What a C call adds to the engine: a loop in Numba, beside the core's own loop over the same solves."""

import numpy as np
import pytest

import ucgp
from benchmarks.test_warm import BOX, rows_for

POINTS = 50_000
ONE_BY_ONE = 9  # iterations; with a limit this low, a batch does not solve several points at once


@pytest.mark.benchmark(group="one call from compiled code, 3 variables")
@pytest.mark.parametrize("caller", ["ucgp the core itself", "ucgp numba"])
def test_call(benchmark, caller):
    rows, solver = rows_for(BOX, POINTS, "path"), ucgp.Solver(ucgp.Program(*BOX), max_iterations=ONE_BY_ONE)
    benchmark.extra_info["points"] = POINTS
    if "core" in caller:
        found = benchmark(solver.solve_many, rows, 1).objective
    else:
        native = solver.native()
        solve = native.solve

        @pytest.importorskip("numba").njit
        def run(handle, rows):
            objective, x = np.empty(len(rows)), np.empty((len(rows), 3))
            for i in range(len(rows)):
                solve(handle, rows[i].ctypes.data, objective[i:].ctypes.data, x[i].ctypes.data)
            return objective

        run(native.handle, rows[:1])
        found = benchmark(run, native.handle, rows)
    np.testing.assert_allclose(found, 3 * (rows[:, :3].prod(axis=1) * rows[:, 3] ** 2) ** (1 / 3), rtol=1e-6)
