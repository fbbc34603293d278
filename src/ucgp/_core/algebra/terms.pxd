cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t

cdef double ROUNDING_SHARE  # a sum this small beside its parts is zero in decimals


@cython.final
cdef class Terms:
    cdef readonly cnp.ndarray starts, coefficients, offsets, atoms, powers
    cdef readonly Py_ssize_t size, n_terms, n_factors
    # The same arrays, for loops.
    cdef int64_t* start  # each element's first term
    cdef double* coefficient
    cdef int64_t* offset  # each term's first factor
    cdef int64_t* atom
    cdef double* power

    cpdef Terms with_starts(self, starts)
    cpdef Terms with_coefficients(self, coefficients)
    cpdef Terms apart(self)
    cpdef Terms pick_terms(self, terms, starts)
    cpdef Terms keep_terms(self, kept)
    cpdef Terms keep_factors(self, kept)
    cpdef Terms take(self, elements)
    cpdef Terms regrouped(self, targets, Py_ssize_t size)
    cpdef Terms with_atoms_combined(self)
    cpdef tuple like_terms(self)
    cpdef Terms simplified(self)
    cpdef tuple collected(self, outer)


# Its starts and offsets begin with 0; the rest is for the caller to fill.
cdef Terms blank_terms(Py_ssize_t size, Py_ssize_t n_terms, Py_ssize_t n_factors)


cdef inline void copy_factors(Terms source, Py_ssize_t term, Terms target, Py_ssize_t into,
                              double times) noexcept:
    """Appends a term's factors, with their powers multiplied, to the term `into`, whose end is set."""
    cdef int64_t end = target.offset[into + 1], k
    for k in range(source.offset[term], source.offset[term + 1]):
        target.atom[end], target.power[end] = source.atom[k], times * source.power[k]
        end += 1
    target.offset[into + 1] = end


cdef inline void copy_term(Terms source, Py_ssize_t term, Terms target, Py_ssize_t into) noexcept:
    """Terms are written in order."""
    target.coefficient[into], target.offset[into + 1] = source.coefficient[term], target.offset[into]
    copy_factors(source, term, target, into, 1.0)


cdef inline int64_t factor_count(Terms terms, Py_ssize_t first, Py_ssize_t end) noexcept:
    return terms.offset[end] - terms.offset[first]
