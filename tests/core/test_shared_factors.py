"""Threads change the time of a large factor, and never a bit of it."""

import _thread
import operator
import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp

import ucgp
from benchmarks import instances
from tests.core import patterns
from tests.program.certificates import assert_certified
from ucgp._core.linalg.binding import Factorization

SHAPES = {
    "mesh": lambda rng: patterns.mesh(150, 140),
    "cube": lambda rng: patterns.mesh(17, 16, 15),
    "forest": lambda rng: sp.block_diag([patterns.mesh(30, n) for n in range(10, 40)]),
    "arrow": lambda rng: patterns.bordered(sp.block_diag([patterns.mesh(20, 20)] * 40), 30),
    "dense": lambda rng: patterns.scatter(555, 400, rng),
}


def factor_and_matrix(name):
    rng = np.random.default_rng(0)
    pattern = sp.csr_array(SHAPES[name](rng))
    signs = rng.choice([-1, 1], pattern.shape[0])
    matrix = patterns.quasi_definite(pattern, signs, rng)
    start, neighbours, entries = patterns.upper_rows(matrix)
    return Factorization(start, neighbours), matrix, np.r_[matrix.diagonal(), entries], signs


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize("name", SHAPES)
def test_any_number_of_threads_gives_the_same_bits(name):
    factor, matrix, entries, signs = factor_and_matrix(name)
    assert (factor.branches > 1) == (name != "dense")
    x, found = np.random.default_rng(1).normal(size=len(signs)), []
    for threads in (1, 2, 5, 100):
        factor.load(entries)
        assert factor.factorize(signs, threads=threads) == 0
        found.append(factor.solve(matrix @ x))
    np.testing.assert_allclose(found[0], x, rtol=0, atol=1e-11)
    assert (np.array(found) == found[0]).all()


@pytest.mark.parametrize("name", ["mesh", "dense"])
def test_every_thread_s_lost_pivots_are_counted(name):
    factor, _, entries, signs = factor_and_matrix(name)
    entries[: len(signs) : 50] = np.nan
    factor.load(entries)
    assert factor.factorize(signs, threads=3) == len(signs[::50])


@pytest.mark.parametrize("name", ["cube", "dense"])
def test_the_clock_and_ctrl_c_stop_all_threads_and_spoil_nothing(name):
    factor, matrix, entries, signs = factor_and_matrix(name)
    factor.load(entries)
    assert factor.factorize(signs, seconds=0, threads=2) is None
    with pytest.raises(KeyboardInterrupt):
        list(map(operator.call, [_thread.interrupt_main, partial(factor.factorize, threads=2)]))
    factor.load(entries)
    assert factor.factorize(threads=2) == 0
    np.testing.assert_allclose(factor.solve(matrix @ np.ones(len(signs))), 1, atol=1e-11)


@pytest.mark.parametrize(("family", "size"), [("circuit", 3000), ("scattered", 400)])
def test_solvers_that_want_the_threads_at_once_all_get_the_same_answer(family, size):
    program = ucgp.Program(*getattr(instances, family)(size))
    alone = ucgp.Solver(program, threads=1).solve()
    assert_certified(program, alone)
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(lambda threads: ucgp.Solver(program, threads=threads).solve(), [None, 2, 4]):
            assert (result.x == alone.x).all() and (result.term_weights == alone.term_weights).all()


def test_a_model_s_answer_is_the_same_on_any_threads():
    rng = np.random.default_rng(0)
    x = ucgp.Variable("x", shape=500)
    first, second, third = rng.integers(500, size=(3, 3000))
    model = ucgp.Model((1 / x).sum(), [x[first] * x[second] + x[third] <= rng.uniform(1, 2, 3000)])
    alone = model.solve(threads=1)
    assert alone.status == "optimal"
    assert model.solve().objective == model.solve(threads=3).objective == alone.objective


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_beside_a_shared_solve_has_its_own_threads():
    program = ucgp.Program(*instances.scattered(400))
    objective = ucgp.Solver(program, threads=1).solve().objective
    with ThreadPoolExecutor(1) as pool, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of a fork beside threads
        busy = pool.submit(lambda: [ucgp.Solver(program, threads=2).solve() for _ in range(10)])
        if (child := os.fork()) == 0:
            os._exit(int(ucgp.Solver(program, threads=2).solve().objective != objective))
        assert os.waitpid(child, 0)[1] == 0
        assert {result.objective for result in busy.result()} == {objective}
