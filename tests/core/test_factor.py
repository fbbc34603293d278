import numpy as np
import pytest
import qdldl
import scipy.sparse as sp

from tests.core import patterns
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
