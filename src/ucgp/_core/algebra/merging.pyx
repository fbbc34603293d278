"""The factors of one term: their canonical order, and a hash that finds like terms."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, rint
from libc.string cimport memcpy

from ucgp._core.algebra.segments cimport empty, flat, floats_in, ints_in, pair_key

cnp.import_array()

cdef enum:
    SHORT_TERM = 32  # factors; up to here, sorting by insertion is faster

cdef double DECIMALS = 1e12  # a power is taken to be a decimal of 12 places if it is that close to one
cdef double CLOSE = 8 * DBL_EPSILON
cdef double LARGEST_SNAPPED = 1e15  # every larger double is near a whole number


cdef double snapped(double power, double bulk) noexcept nogil:
    """A computed power, without the rounding that would tell 0.1 + 0.2 from 0.3."""
    cdef double decimal = rint(power * DECIMALS) / DECIMALS
    return decimal if fabs(power) < LARGEST_SNAPPED and fabs(decimal - power) <= CLOSE * bulk else power


cdef bint are_combined(Py_ssize_t count, const int64_t* atom, const double* power) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        if power[k] == 0.0 or (k > 0 and atom[k] <= atom[k - 1]):
            return False
    return True


cdef Py_ssize_t combine_factors(Py_ssize_t count, int64_t* atom, double* power) except -1:
    cdef Py_ssize_t kept = 0, first = 0, end
    cdef double total, bulk
    if count <= SHORT_TERM:
        sort_by_insertion(count, atom, power)
    else:
        sort_by_merging(count, atom, power)
    while first < count:
        total, bulk, end = power[first], fabs(power[first]), first + 1
        while end < count and atom[end] == atom[first]:
            total, bulk, end = total + power[end], bulk + fabs(power[end]), end + 1
        atom[kept], power[kept] = atom[first], snapped(total, bulk) if end > first + 1 else total
        kept += power[kept] != 0.0
        first = end
    return kept


cdef void sort_by_insertion(Py_ssize_t count, int64_t* atom, double* power) noexcept nogil:
    cdef Py_ssize_t k, at
    for k in range(1, count):
        at = k
        while at > 0 and atom[at - 1] > atom[at]:
            atom[at - 1], atom[at] = atom[at], atom[at - 1]
            power[at - 1], power[at] = power[at], power[at - 1]
            at -= 1


cdef int sort_by_merging(Py_ssize_t count, int64_t* atom, double* power) except -1:
    cdef cnp.ndarray atoms = empty(count, cnp.NPY_INT64), powers = empty(count, cnp.NPY_DOUBLE)
    cdef Py_ssize_t k
    memcpy(ints_in(atoms), atom, count * sizeof(int64_t))
    memcpy(floats_in(powers), power, count * sizeof(double))
    cdef cnp.ndarray order = flat(cnp.PyArray_ArgSort(atoms, 0, cnp.NPY_MERGESORT), cnp.NPY_INT64)
    for k in range(count):
        atom[k], power[k] = ints_in(atoms)[ints_in(order)[k]], floats_in(powers)[ints_in(order)[k]]
    return 0


cdef uint64_t signature(Py_ssize_t count, const int64_t* atom, const double* power) noexcept nogil:
    """The same in any order of the factors."""
    cdef uint64_t total = 0, bits
    cdef Py_ssize_t k
    for k in range(count):
        memcpy(&bits, &power[k], sizeof(double))
        total += pair_key(atom[k], bits)
    return total
