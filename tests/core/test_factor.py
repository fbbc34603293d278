import _thread
import operator
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import qdldl
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from tests.core import patterns
from ucgp._core.base import simd
from ucgp._core.linalg.binding import Factorization

# For each layout, patterns that lead to it.
SHAPES = {
    "tiny": ("dense", lambda rng: patterns.scatter(10, 3, rng)),
    "full": ("dense", lambda rng: patterns.scatter(210, 150, rng)),
    "diagonal": ("columns", lambda rng: patterns.scatter(300, 0, rng)),
    "tree": ("columns", lambda rng: patterns.tree(400, rng)),
    "forest": ("columns", lambda rng: patterns.scatter(500, 1.2, rng)),
    "arrow": ("columns", lambda rng: patterns.bordered(patterns.tree(600, rng), 1)),
    "mesh": ("fronts", lambda rng: patterns.mesh(30, 33)),
    "cube": ("fronts", lambda rng: patterns.mesh(11, 11, 11)),
    "cliques": ("fronts", lambda rng: patterns.cliques(700, 300, 20, rng)),
    "blocks": ("fronts", lambda rng: sp.block_diag([patterns.scatter(n, n, rng) for n in (1, 50, 130, 97)])),
    "tall": ("fronts", lambda rng: patterns.bordered(patterns.cliques(900, 200, 30, rng), 400)),
}


def loaded(matrix, scratch=0.0, **options):
    start, neighbours, entries = patterns.upper_rows(matrix)
    factor = Factorization(start, neighbours, **options)
    factor.load(np.r_[matrix.diagonal(), entries], scratch)
    return factor


def assert_solves(factor, matrix, rng):
    x = rng.normal(size=matrix.shape[0])
    np.testing.assert_allclose(factor.solve(matrix @ x), x, rtol=0, atol=1e-11)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=SHAPES)
def shape(request, rng):
    layout, build = SHAPES[request.param]
    return layout, sp.csr_array(build(rng))


def test_each_layout_agrees_with_qdldl(shape, vector_path, rng):
    layout, pattern = shape
    signs = rng.choice([-1, 1], pattern.shape[0])
    matrix = patterns.quasi_definite(pattern, signs, rng)
    factor = loaded(matrix)
    assert factor.layout == layout
    assert factor.factorize(signs) == 0
    vector = rng.normal(size=len(signs))
    expected = qdldl.Solver(sp.csc_matrix(matrix)).solve(vector)
    np.testing.assert_allclose(factor.solve(vector), expected, rtol=0, atol=1e-12)


def test_dense_factors_of_every_size_ignore_their_scratch(vector_path, rng):
    for size in [*range(42), 63, 64, 65, 95, 96, 97, 193, 481, 500]:
        signs = rng.choice([-1, 1], size)
        matrix = patterns.quasi_definite(np.ones((size, size)), signs, rng)
        factor = loaded(matrix, scratch=1e6, dense=True)
        assert factor.factorize(signs) == 0
        assert_solves(factor, matrix, rng)


def test_random_patterns_with_borders(vector_path, rng):
    layouts = set()
    for _ in range(60):
        size, border = int(rng.integers(1, 400)), int(rng.integers(0, 4))
        pattern = patterns.cliques(size, int(rng.integers(1, size + 1)), int(rng.integers(1, 12)), rng)
        pattern = patterns.bordered(patterns.shuffled(pattern, rng), int(rng.integers(0, border + 1)))
        signs = rng.choice([-1, 1], pattern.shape[0])
        matrix = patterns.quasi_definite(pattern, signs, rng)
        factor = loaded(matrix, border=min(border, size))
        layouts.add(factor.layout)
        assert factor.factorize(signs) == 0
        assert_solves(factor, matrix, rng)
    assert layouts == {"dense", "columns", "fronts"}


@pytest.mark.parametrize(("size", "count"), [(1, 1), (3, 0), (10, 40), (37, 5), (200, 200), (410, 100)])
def test_outer_products_of_either_sign(size, count, vector_path, rng):
    vectors, scales = rng.normal(size=(count, size)), rng.uniform(-1, 1, count)
    base = 4.0 * (size + count) * np.eye(size)
    factor = loaded(base, dense=True)
    factor.add_outer_products(vectors, scales)
    assert factor.factorize() == 0
    assert_solves(factor, base + vectors.T * scales @ vectors, rng)


def test_one_analysis_serves_many_matrices(shape, vector_path, rng):
    start, neighbours, _ = patterns.upper_rows(shape[1])
    factor = Factorization(start, neighbours)
    size = len(start) - 1
    factor.load(np.full(size + len(neighbours), np.nan))
    assert factor.factorize() == size
    factor.solve(np.ones(size))
    for _ in range(2):
        signs = rng.choice([-1, 1], size)
        matrix = patterns.quasi_definite(shape[1], signs, rng)
        factor.load(np.r_[matrix.diagonal(), patterns.upper_rows(matrix)[2]])
        assert factor.factorize(signs) == 0
        assert_solves(factor, matrix, rng)


def test_scaling_the_variables_changes_nothing(shape, rng):
    size = shape[1].shape[0]
    matrix = patterns.quasi_definite(shape[1], np.ones(size), rng)
    scales = 10 ** rng.uniform(-7, 7, size)
    factor = loaded(sp.diags_array(scales) @ matrix @ sp.diags_array(scales))
    assert factor.factorize() == 0
    x = rng.normal(size=size)
    np.testing.assert_allclose(scales * factor.solve(scales * (matrix @ x)), x, rtol=0, atol=1e-11)


@pytest.mark.parametrize("spoilt", [np.nan, np.inf, -np.inf, -3.0, 0.0, 1e-250])
def test_a_lost_pivot_drops_its_unknown(shape, spoilt, vector_path, rng):
    size = shape[1].shape[0]
    matrix = patterns.quasi_definite(shape[1], np.ones(size), rng)
    lost = rng.choice(size, 3, replace=False)
    x = rng.normal(size=size)
    x[lost] = 0
    vector = matrix @ x
    vector[lost] = 1e6
    matrix[lost, lost] = spoilt
    factor = loaded(matrix)
    assert factor.factorize() == 3
    np.testing.assert_allclose(factor.solve(vector), x, rtol=0, atol=1e-11)


def test_singular_systems_get_a_bounded_solution(shape, vector_path, rng):
    """A graph's Laplacian loses one pivot in each connected part."""
    weights = abs(patterns.quasi_definite(shape[1], np.zeros(shape[1].shape[0]), rng))
    laplacian = sp.diags_array(weights.sum(axis=1)) - weights
    scales = 10 ** rng.uniform(-5, 7, laplacian.shape[0])
    factor = loaded(sp.diags_array(scales) @ laplacian @ sp.diags_array(scales))
    assert factor.factorize(floor=1e-10) == connected_components(weights)[0]
    vector = laplacian @ rng.uniform(-1, 1, len(scales))
    x = scales * factor.solve(scales * vector)
    assert abs(x).max() <= 2
    np.testing.assert_allclose(laplacian @ x, vector, rtol=0, atol=1e-10)


def test_noise_under_many_lost_pivots_stays_small(vector_path, rng):
    basis = rng.normal(size=(150, 5))
    matrix = basis @ basis.T
    factor = loaded(matrix, dense=True)
    assert factor.factorize(floor=1e-11) == 145
    vector = matrix @ rng.normal(size=150)
    np.testing.assert_allclose(matrix @ factor.solve(vector), vector, rtol=0, atol=1e-9)


def test_no_repair_proves_the_inertia(shape, rng):
    size = shape[1].shape[0]
    matrix = patterns.quasi_definite(shape[1], np.ones(size), rng)
    least = np.linalg.eigvalsh(matrix.toarray())[0]
    assert loaded(matrix - (least - 1e-6) * sp.eye_array(size)).factorize() == 0
    assert loaded(matrix - (least + 1e-6) * sp.eye_array(size)).factorize() > 0


def test_a_border_may_have_no_diagonal(shape, rng):
    size = shape[1].shape[0]
    inner = patterns.quasi_definite(shape[1], np.ones(size), rng)
    rows = sp.csr_array(([1.0, -2.0, 1.0], ([0, 0, 1], [0, 5, 7])), shape=(2, size))
    matrix = sp.block_array([[inner, rows.T], [rows, None]], format="csr")
    factor = loaded(matrix, border=2)
    assert factor.factorize(np.r_[np.ones(size), -1, -1]) == 0
    assert_solves(factor, matrix, rng)


@pytest.mark.parametrize("sides", [(600,), (15, 15, 15)])
def test_a_long_factorisation_heeds_the_clock(sides, rng):
    pattern = patterns.mesh(*sides)
    matrix = patterns.quasi_definite(pattern, np.ones(pattern.shape[0]), rng)
    assert loaded(matrix, dense=len(sides) == 1).factorize(seconds=0) is None


def test_a_factor_past_the_index_range_is_refused(rng):
    with pytest.raises(MemoryError):
        Factorization(np.zeros(50_001, int), [], dense=True)
    with pytest.raises(MemoryError):
        Factorization(*patterns.upper_rows(patterns.scatter(90_000, 24, rng))[:2])


@pytest.mark.parametrize("step", ["factorize", "order_nodes"])
def test_ctrl_c_stops_the_work_and_spoils_nothing(step, rng):
    matrix = patterns.quasi_definite(patterns.mesh(15, 15, 15), np.ones(15**3), rng)
    entries = np.r_[matrix.diagonal(), patterns.upper_rows(matrix)[2]]
    factor, ones = loaded(matrix), np.ones(15**3)
    work = factor.factorize if step == "factorize" else partial(factor.rehearse, entries, ones, ones, 0, 0)
    with pytest.raises(KeyboardInterrupt) as stop:
        # No bytecode runs between these two calls, so the signal is still pending in the second.
        list(map(operator.call, [_thread.interrupt_main, work]))
    assert any(entry.name.endswith(step) for entry in stop.traceback)
    factor.load(entries)
    assert factor.factorize() == 0
    assert_solves(factor, matrix, rng)


def test_a_factor_outlives_a_change_of_vector_path(shape, vector_path, rng):
    matrix = patterns.quasi_definite(shape[1], np.ones(shape[1].shape[0]), rng)
    factor = loaded(matrix)
    factor.factorize()
    simd.use_path(simd.available_paths()[-1])
    assert_solves(factor, matrix, rng)


def test_scipy_is_imported_only_for_a_large_portable_product():
    script = """
import sys
from ucgp._core.base import simd
from ucgp._core.linalg.binding import Factorization
simd.use_path("portable")
for size in 50, 400:
    factor = Factorization([0] * (size + 1), [], dense=True)
    factor.load([1.0] * size)
    factor.factorize()
    print("scipy" in sys.modules)
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert printed.stdout.split() == ["False", "True"]
