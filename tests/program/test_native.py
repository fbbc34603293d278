"""A solver's C functions, called through ctypes, cffi, Numba and a C file."""

import ctypes
import gc
import os
import pickle
import re
import shlex
import subprocess
import sys
import sysconfig
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ucgp

EXAMPLE = Path(__file__).parents[2] / "examples" / "embedding" / "volumes.c"
HEADER = Path(ucgp.get_include(), "ucgp.h")
CODES = {status: code for code, status in enumerate(ucgp.Status)}
BOX = ucgp.Program([8, 11, 9, 5], [[1, 0, 1], [0, 1, 1], [1, 1, 0], [-1, -1, -1]], [3, 1])
# The first header, which no later release may break.
FIRST_STRUCTURE = """
    typedef struct solver solver;
    struct solver {
        int version, n_terms, n_variables, n_rows;
        void *internal;
        int (*solve)(solver *, const double *, double *, double *);
        int (*solve_full)(solver *, const double *, const double *, const double *, double *, double *,
                          double *);
    };
"""


def valley(**options):
    """a x + c / x, whose least value is 2 sqrt(a c)."""
    return ucgp.Solver(ucgp.Program([1, 4], [[1], [-1]], [2]), **options)


def call(native, coefficients=None, lower=None, upper=None):
    given = [None if each is None else np.array(each, float) for each in (coefficients, lower, upper)]
    found = [np.full(size, -1.0) for size in (1, native.n_variables, native.n_terms)]
    code = native.solve_full(
        native.handle, *(each is not None and each.ctypes.data for each in given + found)
    )
    return code, found[0][0], *found[1:]


def test_null_stands_for_the_programs_own_and_for_what_is_not_wanted():
    native, objective = valley().native(), ctypes.c_double()
    assert native.solve(native.handle, None, ctypes.byref(objective), None) == 0
    assert objective.value == pytest.approx(4, rel=1e-8)
    assert native.solve(native.handle, None, None, None) == 0
    assert native.solve(None, None, None, None) == -1


def test_bounds_hold_for_one_call_and_the_weights_are_the_terms_shares():
    native = valley().native()
    code, objective, x, weights = call(native, [1, 9], upper=[1])
    assert (code, objective, x[0]) == (0, pytest.approx(10), pytest.approx(1))
    assert weights == pytest.approx([0.1, 0.9], rel=1e-6)
    assert call(native, lower=[4])[1] == pytest.approx(5)
    assert call(native)[1] == pytest.approx(4)


@pytest.mark.parametrize(
    ("given", "status"),
    [
        ({"lower": [3], "upper": [2]}, "infeasible"),
        ({"lower": [np.nan]}, "invalid"),
        ({"upper": [-1]}, "invalid"),
        ({"coefficients": [1, np.inf]}, "invalid"),
        ({"coefficients": [-1, 4]}, "unbounded"),
    ],
)
def test_a_bad_point_is_a_status_and_the_next_is_solved(given, status):
    native = valley().native()
    assert call(native, **given)[0] == CODES[status]
    assert call(native, [1, 16])[:2] == (0, pytest.approx(8))


def test_it_agrees_with_solve_at_seeded_points():
    solver, rng = ucgp.Solver(BOX), np.random.default_rng(0)
    for _ in range(30):
        coefficients, lower, upper = rng.uniform(1, 9, 4), rng.uniform(0, 1.5, 3), rng.uniform(1.5, 3, 3)
        expected = solver.solve(coefficients, lower=lower, upper=upper)  # they share one workspace
        code, objective, x, weights = call(solver.native(), coefficients, lower, upper)
        assert code == CODES[expected.status]
        if expected.status == "optimal":
            assert objective == pytest.approx(expected.objective, rel=1e-7)
            assert [*x, *weights] == pytest.approx([*expected.x, *expected.term_weights], abs=1e-4)


def test_it_keeps_to_a_programs_domains():
    native = ucgp.Solver(ucgp.Program([1, 4], [[1], [-1]], [2], domains={0: "integer"})).native()
    code, objective, x, _ = call(native, [1, 11])
    assert (code, x[0], objective) == (0, 3, pytest.approx(3 + 11 / 3))


def test_the_solver_lives_as_long_as_either_function_and_the_handle_as_long_as_the_solver():
    solver = valley()
    handle, alive = solver.native().handle, weakref.ref(solver)
    gc.collect()
    solve = solver.native().solve
    assert solver.native().handle == handle
    del solver
    gc.collect()
    assert alive() is not None and solve(handle, None, None, None) == 0
    del solve
    gc.collect()
    assert alive() is None


def test_a_solver_still_pickles_and_a_handle_does_not():
    solver = valley()
    native = solver.native()
    assert pickle.loads(pickle.dumps(solver)).native().handle != native.handle
    with pytest.raises(TypeError, match="pickle the Solver"):
        pickle.dumps(native)


@pytest.mark.parametrize("fault", ["raises", "calls the solver"])
def test_an_error_is_never_taken_for_optimal(fault, monkeypatch):
    class Log:
        def write(self, text):
            if fault == "calls the solver":
                inner.append(call(solver.native())[0])
            raise OSError("the disk is full")

    inner, printed, solver = [], [], valley(log=Log())
    monkeypatch.setattr(sys, "unraisablehook", lambda error: printed.append(error.exc_type))
    assert call(solver.native())[:2] == (-1, -1)
    assert printed[-1] is OSError and inner == [-1] * (fault != "raises")


def test_threads_take_turns_even_if_one_holds_the_gil():
    solver = valley()
    native = solver.native()
    holding = ctypes.PYFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 4)(native.solve_address)

    def work(way):
        coefficients, objective = np.array([1.0, way**2]), np.zeros(1)
        for _ in range(2000):
            if way == 1:
                objective[0] = solver.solve(coefficients).objective
            else:
                solve = holding if way == 2 else native.solve
                solve(native.handle, coefficients.ctypes.data, objective.ctypes.data, None)
            assert abs(objective[0] - 2 * way) < 1e-6

    with ThreadPoolExecutor(3) as pool:
        assert len(list(pool.map(work, [1, 2, 3]))) == 3


def test_the_header_lists_the_statuses_by_their_codes():
    listed = re.findall(r"UCGP_(\w+) = (\d+)", HEADER.read_text())
    assert {name.lower(): int(code) for name, code in listed} == CODES


def test_cffi_finds_the_structure_of_the_first_header():
    ffi, native = pytest.importorskip("cffi").FFI(), ucgp.Solver(BOX).native()
    ffi.cdef(FIRST_STRUCTURE)
    solver, objective, x = ffi.cast("solver *", native.handle), ffi.new("double *"), ffi.new("double[3]")
    assert (solver.version >= 1, solver.n_terms, solver.n_variables, solver.n_rows) == (True, 4, 3, 2)
    assert solver.solve(solver, [1, 1, 1, 8], objective, x) == 0
    assert [objective[0], *x] == pytest.approx([12, 2, 2, 2], rel=1e-4)
    assert solver.solve_full(solver, [1, 1, 1, 8], ffi.NULL, [9, 8, 1], objective, x, ffi.NULL) == 0
    assert objective[0] == pytest.approx(8 + 2 * 8**0.5)


def test_numba_calls_both_entries_from_several_threads():
    numba = pytest.importorskip("numba")
    natives = [valley().native() for _ in range(2)]
    solve, solve_full = natives[0].solve, natives[0].solve_full

    @numba.njit(nogil=True)
    def run(handle, costs):
        c, upper, weights, found = np.ones(2), np.ones(1), np.zeros(2), np.zeros((len(costs), 3))
        for i in range(len(costs)):
            c[1] = costs[i]
            solve(handle, c.ctypes, found[i].ctypes, 0)
            solve_full(handle, c.ctypes, 0, upper.ctypes, found[i, 1:].ctypes, 0, weights.ctypes)
            found[i, 2] = weights[0]
        return found

    costs = np.linspace(2, 9, 200)
    with ThreadPoolExecutor(2) as pool:
        for found in pool.map(lambda native: run(native.handle, costs), natives):
            np.testing.assert_allclose(found.T, [2 * costs**0.5, 1 + costs, 1 / (1 + costs)], rtol=1e-5)


def test_the_c_example_compiles_against_the_header_alone(tmp_path):
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-shared", "-fPIC"]
    subprocess.run([*compiler, *flags, "-I", HEADER.parent, EXAMPLE, "-o", tmp_path / "boxes.so"], check=True)
    cheapest = ctypes.CDLL(str(tmp_path / "boxes.so")).cheapest_boxes
    cheapest.argtypes = [
        ctypes.c_void_p,
        ctypes.c_int,
        ctypes.c_void_p,
        ctypes.c_double,
        *[ctypes.c_void_p] * 2,
    ]
    native, volumes, costs, shares = ucgp.Solver(BOX).native(), np.linspace(5, 9, 50), *np.zeros((2, 50))
    assert cheapest(native.handle, 50, volumes.ctypes.data, 1.0, costs.ctypes.data, shares.ctypes.data) == 50
    np.testing.assert_allclose(costs, 9 * volumes + 2 * (88 * volumes) ** 0.5, rtol=1e-7)  # at the height 1
    np.testing.assert_allclose(shares, 9 * volumes / costs, rtol=1e-5)
