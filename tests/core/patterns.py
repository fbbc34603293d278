"""Symmetric patterns and matrices for the tests of factors and orderings."""

import numpy as np
import scipy.sparse as sp


def graph(size, first, second):
    """The symmetric pattern with these edges, and no diagonal."""
    edges = sp.coo_array((np.ones(len(first)), (first, second)), shape=(size, size))
    upper = sp.triu(edges + edges.T, 1)
    return sp.csr_array((upper + upper.T) != 0, dtype=float)


def scatter(size, degree, rng):
    return graph(size, *rng.integers(0, size, (2, int(size * degree / 2))))


def mesh(*sides):
    """A grid in which each node touches all those around it, diagonals included."""
    pattern = sp.eye_array(1)
    for side in sides:
        pattern = sp.kron(pattern, sp.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(side, side)))
    return graph(pattern.shape[0], *pattern.nonzero())


def cliques(size, count, largest, rng):
    """Overlapping cliques of nearby nodes, as the rows of a program make."""
    rows = [
        (rng.integers(size) + rng.integers(0, 3 * largest, rng.integers(1, largest + 1))) % size
        for _ in range(count)
    ]
    owners = np.repeat(np.arange(count), [len(row) for row in rows])
    incidence = sp.csr_array((np.ones(len(owners)), (owners, np.concatenate(rows))), shape=(count, size))
    return graph(size, *(incidence.T @ incidence).nonzero())


def tree(size, rng):
    children = np.arange(1, size)
    return graph(size, children, rng.integers(0, children))


def bordered(pattern, border):
    """The pattern with `border` more nodes, each next to all the others."""
    size = pattern.shape[0] + border
    first, second = pattern.nonzero()
    extra = np.repeat(np.arange(size - border, size), size)
    return graph(size, np.r_[first, extra], np.r_[second, np.tile(np.arange(size), border)])


def shuffled(pattern, rng):
    order = rng.permutation(pattern.shape[0])
    return pattern[order][:, order]


def upper_rows(matrix):
    """The strict upper triangle as (start, neighbours, entries), each row in a scrambled order."""
    upper = sp.csr_array(sp.triu(matrix, 1))
    owners = np.repeat(np.arange(upper.shape[0]), np.diff(upper.indptr))
    order = np.argsort(owners + np.random.default_rng(0).uniform(0, 0.5, upper.nnz))
    return upper.indptr, upper.indices[order], upper.data[order]


def quasi_definite(pattern, signs, rng):
    """Random entries on the pattern, under a dominant diagonal with the given signs."""
    upper = sp.csr_array(sp.triu(pattern, 1))
    upper.data = rng.normal(size=upper.nnz)
    matrix = upper + upper.T
    return sp.csr_array(matrix + sp.diags_array(signs * (abs(matrix).sum(axis=1) + 0.1)))
