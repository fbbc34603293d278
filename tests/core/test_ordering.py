import numpy as np
import pytest
import qdldl
import scipy.sparse as sp

from tests.core import patterns
from ucgp._core.linalg.binding import Factorization, elimination_order


def order_of(pattern, border=0):
    order = elimination_order(*patterns.upper_rows(pattern)[:2], border)
    assert sorted(order) == list(range(pattern.shape[0]))
    return order


def column_lengths(pattern, order):
    """The entries below each pivot, by elimination on sets."""
    upper = sp.csr_array(sp.triu(pattern[order][:, order], 1))
    columns = [set(upper.indices[upper.indptr[j] : upper.indptr[j + 1]]) for j in range(len(order))]
    for column in columns:
        if column:
            parent = min(column)
            columns[parent] |= column - {parent}
    return np.array([len(column) for column in columns])


@pytest.mark.parametrize("size", [0, 1, 2, 17, 100])
@pytest.mark.parametrize("entry", [0.0, 1.0])
def test_empty_and_complete_graphs(size, entry):
    assert len(order_of(np.full((size, size), entry))) == size


@pytest.mark.parametrize("seed", range(5))
def test_a_tree_has_no_fill(seed):
    rng = np.random.default_rng(seed)
    pattern = patterns.shuffled(patterns.tree(500, rng), rng)
    assert column_lengths(pattern, order_of(pattern)).sum() == 499


@pytest.mark.parametrize(
    "build",
    [
        lambda rng: patterns.mesh(50, 50),
        lambda rng: patterns.mesh(10, 10, 10),
        lambda rng: patterns.scatter(800, 3, rng),
        lambda rng: patterns.scatter(400, 20, rng),
        lambda rng: patterns.cliques(2000, 1500, 8, rng),
        lambda rng: patterns.bordered(patterns.cliques(1000, 300, 15, rng), 3),
    ],
)
def test_fill_is_as_low_as_under_the_ordering_of_qdldl(build):
    rng = np.random.default_rng(1)
    pattern = patterns.shuffled(build(rng), rng)
    matrix = patterns.quasi_definite(pattern, np.ones(pattern.shape[0]), rng)
    reference = qdldl.Solver(sp.csc_matrix(matrix)).factors()[0].nnz
    assert column_lengths(pattern, order_of(pattern)).sum() <= 1.1 * reference


def test_crowded_nodes_come_just_before_the_border():
    rng = np.random.default_rng(2)
    hubs_first = np.roll(np.arange(902), 2)
    pattern = patterns.bordered(patterns.tree(900, rng), 2)[hubs_first][:, hubs_first]
    assert list(order_of(pattern, border=3)[-5:]) == [0, 1, 899, 900, 901]


def test_a_factor_by_columns_stores_no_zeros():
    pattern = patterns.scatter(600, 1.2, np.random.default_rng(3))
    lengths = column_lengths(pattern, order_of(pattern)) + 1
    factor = Factorization(*patterns.upper_rows(pattern)[:2])
    assert (factor.layout, factor.value_count, factor.flops) == ("columns", lengths.sum(), lengths @ lengths)


@pytest.mark.parametrize(
    ("start", "neighbours", "border", "cause"),
    [
        ([0, 1, 1], [0], 0, "above the diagonal"),
        ([0, 1, 1], [2], 0, "above the diagonal"),
        ([0, 2, 2], [1, 1], 0, "distinct"),
        ([0, 2, 2], [1], 0, "shape"),
        ([0, 1, 1], [1], 3, "border"),
    ],
)
def test_malformed_patterns_are_refused(start, neighbours, border, cause):
    with pytest.raises(ValueError, match=cause):
        elimination_order(start, neighbours, border)
