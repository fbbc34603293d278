"""Checks and copies the exponents of a program, given as any dense or sparse matrix."""

cimport numpy as cnp
from libc.math cimport isfinite
from libc.stdint cimport int32_t, int64_t, uint64_t

from ucgp._core.arrays cimport as_integers, as_numbers, expect_length, is_ready, numbers_in
from ucgp._core.base.memory cimport copy
from ucgp._core.base.simd cimport are_finite_and_nonzero
from ucgp._core.gp.rows cimport end_term, push_entry

import numpy as np

from ucgp.errors import ModelError

cnp.import_array()

ctypedef fused Index:
    int32_t
    int64_t


cdef tuple compressed(object exponents):
    """The shape, and the row starts, columns and values, of a dense or sparse matrix."""
    if hasattr(exponents, "tocsr"):
        shape = exponents.shape
        if len(shape) != 2:
            raise ModelError(f"exponents must be terms x variables, but its shape is {shape}")
        if exponents.format != "csr":
            exponents = exponents.tocsr()
        return shape, exponents.indptr, exponents.indices, exponents.data
    dense = <object>as_numbers(exponents, "exponents", 2)
    terms, columns = dense.nonzero()
    return dense.shape, terms.searchsorted(np.arange(len(dense) + 1)), columns, dense[terms, columns]


cdef int push_unsorted(Rows* rows, const int64_t* column, const double* power, Py_ssize_t count) except -1:
    """A term's entries in any order; repeated columns add up, as in SciPy."""
    cdef Py_ssize_t k
    totals = {}
    for k in range(count):
        totals[column[k]] = totals.get(column[k], 0.0) + power[k]
    for j in sorted(totals):
        if not isfinite(totals[j]):
            raise ModelError(f"exponents[{rows.terms}, {j}] is {totals[j]}; it must be finite")
        if totals[j] != 0.0:
            push_entry(rows, j, totals[j])
    return 0


cdef int push_checked(Rows* rows, const int64_t* column, const double* power, Py_ssize_t count) except -1:
    cdef Py_ssize_t k
    cdef bint ascending = True
    for k in range(count):
        if not 0 <= column[k] < rows.variables:
            raise ModelError(f"exponents names column {column[k]}, but there are {rows.variables} variables")
        if not isfinite(power[k]):
            raise ModelError(f"exponents[{rows.terms}, {column[k]}] is {power[k]}; it must be finite")
        if k > 0 and column[k] <= column[k - 1]:
            ascending = False
    if not ascending:
        return push_unsorted(rows, column, power, count)
    for k in range(count):
        if power[k] != 0.0:
            push_entry(rows, column[k], power[k])
    return 0


cdef int read_exponents(Rows* rows, Py_ssize_t terms, starts, columns, powers) except -1:
    cdef bint narrow = is_ready(starts, cnp.NPY_INT32, 1) and is_ready(columns, cnp.NPY_INT32, 1)
    if not narrow:
        starts, columns = as_integers(starts, "exponents.indptr"), as_integers(columns, "exponents.indices")
    powers = as_numbers(powers, "exponents", 1)
    expect_length(starts, "exponents.indptr", terms + 1, "term, and one more")
    cdef Py_ssize_t entries = min(len(columns), len(powers))
    cdef const void* start = cnp.PyArray_DATA(starts)
    cdef const void* column = cnp.PyArray_DATA(columns)
    cdef const double* power = numbers_in(powers)
    if narrow and copy_if_canonical(rows, terms, entries, <int32_t*>start, <int32_t*>column, power):
        return 0
    if not narrow and copy_if_canonical(rows, terms, entries, <int64_t*>start, <int64_t*>column, power):
        return 0
    return read_term_by_term(rows, entries, as_integers(starts, "exponents.indptr"),
                             as_integers(columns, "exponents.indices"), power)


cdef bint copy_if_canonical(Rows* rows, Py_ssize_t terms, Py_ssize_t entries, Index* start, Index* column,
                            const double* power) noexcept:
    """Nearly every matrix has ascending columns and no zero, and can be checked in a few plain passes."""
    cdef int* own_start = rows.term_start
    cdef int* own_column = rows.column
    cdef int variables = rows.variables, descents = 0
    cdef Index signs = 0, ends = <Index>entries
    cdef Py_ssize_t k
    for k in range(terms + 1):
        own_start[k] = <int>start[k]
        signs |= start[k] | <Index>(<uint64_t>ends - start[k])
    for k in range(entries):
        own_column[k] = <int>column[k]
        signs |= column[k] | <Index>(<uint64_t>variables - 1 - column[k])
    copy(entries, power, rows.power)
    if signs >= 0 and own_start[0] == 0 and own_start[terms] == entries:
        for k in range(1, entries):
            descents += own_column[k] <= own_column[k - 1]
        for k in range(1, terms + 1):
            signs |= own_start[k] - own_start[k - 1]
            if own_start[k - 1] < own_start[k] < entries:
                descents -= own_column[own_start[k]] <= own_column[own_start[k] - 1]
        if signs >= 0 and descents == 0 and are_finite_and_nonzero(entries, rows.power):
            rows.terms, own_start[terms + 1] = terms, entries
            return True
    own_start[0] = own_start[1] = 0
    return False


cdef int read_term_by_term(Rows* rows, Py_ssize_t entries, cnp.ndarray starts, cnp.ndarray columns,
                           const double* power) except -1:
    cdef const int64_t* start = <int64_t*>cnp.PyArray_DATA(starts)
    cdef const int64_t* column = <int64_t*>cnp.PyArray_DATA(columns)
    cdef Py_ssize_t term, begin, end
    for term in range(len(starts) - 1):
        begin, end = start[term], start[term + 1]
        if not 0 <= begin <= end <= entries:
            raise ModelError(f"exponents.indptr is out of order or range at term {term}")
        push_checked(rows, column + begin, power + begin, end - begin)
        end_term(rows, 0.0)
    return 0
