"""What `ucgp.LinearProgram` promises its callers."""

import resource
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

from tests.core.linear_programs import assert_proved, large_sparse, mixed
from ucgp import LinearProgram, ModelError, Status

ROWS = np.array([[1.0, 0.0], [0.0, 2.0], [3.0, 2.0]])
INF = np.inf


def plant(rows=ROWS):
    return LinearProgram([-3, -5], rows, row_upper=[4, 12, 18], lower=0)


def test_every_field_of_an_optimum():
    result = plant().solve()
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(-36)
    assert result.x == pytest.approx([2, 6])
    assert result.row_values == pytest.approx([2, 12, 18])
    assert result.row_duals == pytest.approx([0, -1.5, -1])
    assert result.reduced_costs.tolist() == [0, 0]
    assert result.column_basis.tolist() == [0, 0]
    assert result.row_basis.tolist() == [0, 1, 1]
    assert result.pivots >= 2
    assert result.farkas is None and result.ray is None


@pytest.mark.parametrize(
    "form",
    [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, np.asfortranarray, np.int8, np.ndarray.tolist],
)
def test_forms_of_rows(form):
    assert plant(form(ROWS)).solve().x == pytest.approx([2, 6])


def test_repeated_sparse_entries_add_up():
    rows = sp.csr_array(([1.0, 1.0, 3.0, -1.0], [1, 0, 0, 1], [0, 4]), shape=(1, 2))
    assert LinearProgram([1, 0], rows, 8).solve().x == pytest.approx([2, 0])


def test_a_solved_program_needs_no_pivots_and_results_are_copies():
    program = plant()
    first = program.solve()
    assert program.solve().pivots == 0
    assert program.add_rows([1, 1], upper=7) == range(3, 4)
    assert program.solve().objective == pytest.approx(-33)
    assert first.x == pytest.approx([2, 6])
    program.drop_rows([0])
    assert program.solve().pivots == 0
    program.drop_rows(-1)
    assert program.solve().objective == pytest.approx(-36)
    assert (program.n_rows, program.n_columns) == (2, 2)


def test_partial_changes_keep_the_rest():
    program = plant()
    program.set_bounds(upper=5, columns=1)
    assert program.solve().x == pytest.approx([8 / 3, 5])
    program.set_row_bounds(upper=[1], rows=[True, False, False])
    assert program.solve().x == pytest.approx([1, 5])
    program.set_cost(2, columns=[0])
    assert program.solve().x == pytest.approx([0, 5])


@pytest.mark.parametrize("factor", ["dense", "sparse"])
def test_no_rows_and_empty_rows(factor):
    program = LinearProgram([1, -1, 0], lower=[2, 0, -INF], upper=[INF, 3, INF], factor=factor)
    assert program.solve().x.tolist() == [2, 3, 0]
    assert program.solve().column_basis.tolist() == [-1, 1, 2]
    program.add_rows(np.empty((0, 3)))
    program.add_rows([0, 0, 0], 1, 2)
    assert program.solve().status == "infeasible"
    assert np.isnan(program.solve().objective)
    program.drop_rows([0])
    program.set_bounds(upper=1e20)
    result = program.solve()
    assert (result.status, result.objective, result.ray.tolist()) == ("unbounded", -INF, [0, 1, 0])


@pytest.mark.parametrize("factor", ["dense", "sparse"])
def test_a_solve_goes_on_after_a_limit(factor):
    problem = large_sparse(0, 300)
    program = problem.program(factor=factor)
    stopped = program.solve(max_pivots=5)
    assert (stopped.status, stopped.pivots) == ("limit", 5)
    assert program.solve(time_limit=0).status == "limit"
    assert_proved(problem, program.solve())


def test_a_signal_stops_a_solve_and_the_program_survives():
    rng = np.random.default_rng(0)
    program = LinearProgram(rng.normal(size=1200), rng.normal(size=(1500, 1200)), -1, 1, factor="sparse")

    def interrupt(*_):
        with pytest.raises(RuntimeError, match="being solved"):
            program.drop_rows([0])
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            program.solve()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    program.drop_rows(range(1500))
    program.set_bounds(0, 0)
    assert program.solve().objective == 0


def test_threads_get_the_same_answers():
    def solve(seed):
        return mixed(seed, 40).program().solve().x.tolist()

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solve, range(40))) == [solve(seed) for seed in range(40)]


@pytest.mark.parametrize("factor", ["dense", "sparse"])
def test_memory_is_bounded_as_rows_come_and_go(factor):
    rows = np.random.default_rng(0).normal(size=(200, 40))
    program = LinearProgram(np.ones(40), lower=-1, upper=1, factor=factor)
    everything = np.ones(200, bool)

    def peak_bytes_after(rounds):
        for _ in range(rounds):
            program.add_rows(rows, upper=20)
            program.solve(max_pivots=1)
            program.drop_rows(everything)
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    start = peak_bytes_after(10)
    assert peak_bytes_after(1500) - start < 1500 * rows.nbytes / 2


def corrupt_matrix():
    matrix = sp.csr_array(ROWS)
    matrix.indices[-1] = 7
    return matrix


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.add_rows([1, 2, 3]), "expected 2 columns"),
        (lambda p: p.add_rows(sp.eye_array(3)), "expected 2 columns"),
        (lambda p: p.add_rows([[1, 1], [1]]), "real numbers"),
        (lambda p: p.add_rows(np.array([1j, 1])), "real numbers"),
        (lambda p: p.add_rows([[1, 1], [1, np.nan]], upper=0), "row 4 holds nan"),
        (lambda p: p.add_rows(sp.csr_array([[1, 1], [1, INF]]), upper=0), "row 4 holds inf"),
        (lambda p: p.add_rows(corrupt_matrix()), "column 7"),
        (lambda p: p.add_rows(ROWS, upper=[1, 2]), "upper has shape"),
        (lambda p: p.add_rows([1, 1], 2, 1), "row 3 has limits 2.0 and 1.0"),
        (lambda p: p.drop_rows([3]), "no row 3"),
        (lambda p: p.drop_rows([0.5]), "whole numbers"),
        (lambda p: p.drop_rows([True]), "mask has shape"),
        (lambda p: p.set_cost([1, INF]), "cost of column 1"),
        (lambda p: p.set_cost(None), "not None"),
        (lambda p: p.set_cost("high"), "real numbers"),
        (lambda p: p.set_cost(1, columns=-3), "no column -3"),
        (lambda p: p.set_bounds(upper=[1, -1]), "column 1 has limits"),
        (lambda p: p.set_bounds(lower=INF), "column 0 has limits"),
        (lambda p: p.set_row_bounds(upper=[0, 0, np.nan]), "row 2 has limits"),
        (lambda p: p.solve(time_limit=np.nan), "time_limit"),
        (lambda p: p.solve(max_pivots=-1), "max_pivots"),
        (lambda _: LinearProgram([]), "at least one column"),
        (lambda _: LinearProgram([1], row_upper=1), "without rows"),
        (lambda _: LinearProgram([1], tolerance=0), "tolerance"),
        (lambda _: LinearProgram([1], factor="lu"), "factor"),
        (lambda _: LinearProgram(np.ones(20_000), factor="dense"), "at most 10000"),
    ],
)
def test_a_wrong_call_names_its_cause_and_changes_nothing(change, message):
    program = plant()
    with pytest.raises(ModelError, match=message):
        change(program)
    assert program.n_rows == 3
    assert program.solve().objective == pytest.approx(-36)


@pytest.mark.parametrize("dropped", [True, False])
def test_a_negligible_entry_does_not_make_a_feasible_program_infeasible(dropped):
    lp = LinearProgram([0, 0, 0, 0])
    lp.add_rows([[0.5, 0, 0, -2], [-4.5e-23, -0.5, 0, 0], [0.39, 0, -0.5, 0]], upper=[0.375, -0.225, 0.12])
    lp.solve()
    if dropped:
        lp.drop_rows([1, 2])
    lp.add_rows([[-0.05, -0.5, 0, 0]], upper=[-0.26])
    lp.set_cost([0, 1, 0, 0])
    lp.set_bounds(0, [1.7, np.inf, np.inf, np.inf])
    result = lp.solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(0.35 if dropped else 0.45)
