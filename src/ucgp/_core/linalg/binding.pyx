"""Factors and orderings as Python objects, for tests and benchmarks."""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np

from ucgp._core.base.clock cimport Clock, start_clock
from ucgp._core.base.memory cimport Arena, clear, copy, release
from ucgp._core.linalg.factor cimport (
    Factor,
    add_outer_products,
    dense_factor,
    factorize,
    solve_factored,
    sparse_factor,
)
from ucgp._core.linalg.ordering cimport Ordering, Pattern, order_nodes

cnp.import_array()

LAYOUTS = ("dense", "columns", "fronts")


cdef void* data(array):
    return cnp.PyArray_DATA(<cnp.ndarray?>array)


cdef Clock eager_clock(double seconds) noexcept:
    """A clock whose first poll already looks for a signal."""
    cdef Clock clock
    start_clock(&clock, seconds, True)
    clock.next_poll = -INFINITY
    return clock


cdef shaped(array, dtype, shape):
    array = np.array(array, dtype, order="C")
    if array.shape != shape:
        raise ValueError(f"expected an array of shape {shape}, not {array.shape}")
    return array


cdef tuple checked_pattern(start, neighbours, int border):
    start, neighbours = np.array(start, np.intc, ndmin=1), np.array(neighbours, np.intc, ndmin=1)
    size = len(start) - 1
    if not 0 <= border <= size or start[0] != 0:
        raise ValueError("the pattern must start at 0 and hold its border")
    owners = shaped(np.repeat(np.arange(size), np.diff(start)), np.int64, neighbours.shape)
    if np.any((neighbours <= owners) | (neighbours >= size)):
        raise ValueError("neighbours must lie above the diagonal")
    if np.any(np.diff(np.sort(owners * size + neighbours)) == 0):
        raise ValueError("neighbours must be distinct")
    return start, neighbours


def elimination_order(start, neighbours, int border=0):
    """The fill-reducing order of a strict upper triangle in compressed rows."""
    start, neighbours = checked_pattern(start, neighbours, border)
    cdef Pattern pattern = Pattern(len(start) - 1, <int*>data(start), <int*>data(neighbours))
    cdef Arena arena = Arena(NULL, NULL, 0)
    cdef Ordering ordering
    try:
        order_nodes(&arena, &pattern, border, &ordering, NULL)
        return np.array([ordering.order[k] for k in range(pattern.size)], np.intp)
    finally:
        release(&arena)


cdef class Factorization:
    """The factor of matrices whose strict upper triangle has the given compressed rows."""

    cdef Arena arena
    cdef Factor* factor
    cdef object start, neighbours, slots
    cdef int border
    cdef bint dense

    def __cinit__(self, start, neighbours, int border=0, bint dense=False):
        self.start, self.neighbours = checked_pattern(start, neighbours, border)
        self.slots = np.empty(len(self.start) - 1 + len(self.neighbours), np.intc)
        self.border, self.dense = border, dense
        self.analyse()

    def __dealloc__(self):
        release(&self.arena)

    cdef analyse(self):
        """Starts afresh from the pattern."""
        cdef int size = len(self.start) - 1
        cdef int* slots = <int*>data(self.slots)
        cdef Arena old = self.arena
        cdef Clock clock = eager_clock(INFINITY)
        self.arena = Arena(NULL, NULL, 0)
        try:
            if self.dense:
                self.factor = dense_factor(&self.arena, size)
            else:
                self.factor = sparse_factor(&self.arena, size, <int*>data(self.start),
                                            <int*>data(self.neighbours), self.border, slots + size, slots,
                                            &clock)
        except BaseException:
            self.arena, old = old, self.arena
            raise
        finally:
            release(&old)
        if self.dense:
            columns = np.arange(size) * self.factor.stride
            self.slots[:size] = columns + np.arange(size)
            self.slots[size:] = np.repeat(columns, np.diff(self.start)) + self.neighbours

    @property
    def layout(self):
        return LAYOUTS[<int>self.factor.structure.layout]

    @property
    def value_count(self):
        return max(self.factor.value_count, self.factor.structure.panel_count)

    @property
    def branches(self):
        return self.factor.structure.branch_count

    @property
    def flops(self):
        return self.factor.flops

    def load(self, entries, double scratch=0.0):
        """Sets the matrix from its diagonal followed by an entry for each neighbour.

        A dense factor's upper triangle and padding are filled with `scratch`.
        """
        cdef Factor* factor = self.factor
        cdef Py_ssize_t k
        self.assemble(shaped(entries, float, self.slots.shape))
        if factor.is_dense and scratch != 0:
            for k in range(factor.value_count):
                if not k // factor.stride <= k % factor.stride < factor.size:
                    factor.values[k] = scratch

    cdef assemble(self, entries):
        cdef const double* source = <double*>data(entries)
        cdef const int* slots = <int*>data(self.slots)
        cdef Py_ssize_t k
        clear(self.factor.value_count, self.factor.values)
        for k in range(len(entries)):
            self.factor.values[slots[k]] += source[k]

    cdef expect(self, signs):
        signs = shaped(signs, np.int8, (self.factor.size,))
        memcpy(self.factor.signs, data(signs), self.factor.size)

    def add_outer_products(self, vectors, scales):
        if not self.factor.is_dense:
            raise ValueError("outer products need a dense factor")
        scales = shaped(scales, float, (len(vectors),))
        rows = np.zeros((len(vectors), self.factor.stride))
        rows[:, :self.factor.size] = vectors
        add_outer_products(self.factor, len(rows), <double*>data(rows), <double*>data(scales))

    def factorize(self, signs=None, double floor=1e-14, double seconds=INFINITY, int threads=1):
        """The number of pivots repaired, or None if time ran out."""
        cdef Clock clock = eager_clock(seconds)
        cdef int stopped
        if signs is not None:
            self.expect(signs)
        self.factor.threads = threads
        with nogil:
            stopped = factorize(self.factor, floor, &clock)
        return None if stopped else self.factor.repaired

    def solve(self, vector):
        vector = shaped(vector, float, (self.factor.size,))
        solve_factored(self.factor, <double*>data(vector))
        return vector

    def rehearse(self, entries, signs, vector, int factorizations, int solves_each):
        """The work of a whole solve, analysis included, with no Python between its steps."""
        entries = shaped(entries, float, self.slots.shape)
        vector = shaped(vector, float, (self.factor.size,))
        x = vector.copy()
        self.analyse()
        self.expect(signs)
        for _ in range(factorizations):
            self.assemble(entries)
            factorize(self.factor, 1e-14, NULL)
            for _ in range(solves_each):
                copy(self.factor.size, <double*>data(vector), <double*>data(x))
                solve_factored(self.factor, <double*>data(x))
        return x
