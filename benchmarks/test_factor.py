"""The linear algebra of one interior-point solve, on each family's normal equations, beside QDLDL."""

import numpy as np
import pytest
import qdldl
import scipy.sparse as sp

from benchmarks import instances
from ucgp._core.linalg.binding import Factorization

FACTORIZATIONS, SOLVES_EACH = 12, 3
LONG_ROW = 50
CASES = [
    ("scattered", 10),
    ("scattered", 100),
    ("scattered", 1000),
    ("radio", 200),
    ("circuit", 30),
    ("circuit", 1000),
    ("circuit", 10000),
]


def normal_equations(exponents, sizes):
    """A matrix with a clique for each row, and how many long rows became border nodes instead."""
    terms = sp.csr_array(exponents != 0, dtype=float)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    rows = sp.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))), (len(sizes), len(owners)))
    rows = rows @ terms
    long = np.diff(rows.indptr) > LONG_ROW
    if long.sum() > terms.shape[1] / 4:
        long[:] = False
    inner = terms.T @ terms + rows[~long].T @ rows[~long] + sp.eye_array(terms.shape[1])
    border = int(long.sum())
    return sp.block_array([[inner, rows[long].T], [rows[long], -sp.diags_array(np.ones(border))]]), border


@pytest.fixture(scope="module", params=CASES, ids=lambda case: f"{case[0]}({case[1]})")
def system(request):
    family, size = request.param
    matrix, border = normal_equations(*getattr(instances, family)(size)[1:])
    return matrix, border, matrix @ np.ones(matrix.shape[0]), f"linear algebra of {family}({size})"


def test_ucgp(benchmark, system):
    matrix, border, vector, benchmark.group = system
    upper = sp.csr_array(sp.triu(matrix, 1))
    factor = Factorization(upper.indptr, upper.indices, border)
    entries = np.r_[matrix.diagonal(), upper.data]
    signs = np.sign(matrix.diagonal())
    x = benchmark(factor.rehearse, entries, signs, vector, FACTORIZATIONS, SOLVES_EACH)
    np.testing.assert_allclose(x, 1, rtol=1e-6)


def test_qdldl(benchmark, system):
    matrix, _, vector, benchmark.group = system
    upper = sp.csc_matrix(sp.triu(matrix))

    def run():
        solver = qdldl.Solver(upper, upper=True)
        for step in range(FACTORIZATIONS):
            if step:
                solver.update(upper, upper=True)
            for _ in range(SOLVES_EACH):
                x = solver.solve(vector)
        return x

    np.testing.assert_allclose(benchmark(run), 1, rtol=1e-6)
