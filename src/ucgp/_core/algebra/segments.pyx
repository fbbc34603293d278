"""Index arithmetic on flat arrays that are cut into consecutive segments, or sorted into groups."""

from libc.math cimport INFINITY
from libc.string cimport memset

cdef extern from "numpy/arrayobject.h":
    cnp.npy_intp PyArray_CountNonzero(cnp.ndarray) except -1

cnp.import_array()


cdef cnp.ndarray indices_below(object given, Py_ssize_t end):
    cdef cnp.ndarray indices = flat(given, cnp.NPY_INT64)
    cdef const int64_t* index = ints_in(indices)
    cdef Py_ssize_t k
    for k in range(length(indices)):
        if not 0 <= index[k] < end:
            raise IndexError(f"index {index[k]} is not below {end}")
    return indices


cdef cnp.ndarray open_table(Py_ssize_t keys):
    """Places for open addressing, all -1: a power of two that the keys leave at least half empty."""
    cdef Py_ssize_t places = 8
    while places < 2 * keys:
        places *= 2
    cdef cnp.ndarray table = empty(places, cnp.NPY_INT64)
    memset(ints_in(table), 0xFF, places * sizeof(int64_t))
    return table


cdef cnp.ndarray counted_starts(cnp.ndarray groups, Py_ssize_t size):
    """Where each group would start if the items were sorted by group."""
    cdef cnp.ndarray starts = zeros(size + 1, cnp.NPY_INT64)
    cdef int64_t* start = ints_in(starts)
    cdef const int64_t* group = ints_in(groups)
    cdef Py_ssize_t k
    for k in range(length(groups)):
        start[group[k] + 1] += 1
    for k in range(size):
        start[k + 1] += start[k]
    return starts


cdef cnp.ndarray stable_order(cnp.ndarray groups, cnp.ndarray starts):
    """The items sorted by group, given `counted_starts`."""
    cdef cnp.ndarray order = empty(length(groups), cnp.NPY_INT64), ends = cnp.PyArray_Copy(starts)
    cdef int64_t* end = ints_in(ends)
    cdef const int64_t* group = ints_in(groups)
    cdef Py_ssize_t k
    for k in range(length(groups)):
        ints_in(order)[end[group[k]]] = k
        end[group[k]] += 1
    return order


def starts_of(counts):
    """Where each segment starts, and where the last one ends."""
    cdef cnp.ndarray lengths = flat(counts, cnp.NPY_INT64), starts = zeros(length(lengths) + 1, cnp.NPY_INT64)
    cdef int64_t* start = ints_in(starts)
    cdef Py_ssize_t k
    for k in range(length(lengths)):
        start[k + 1] = start[k] + ints_in(lengths)[k]
    return starts


cpdef cnp.ndarray lengths_of(starts):
    cdef cnp.ndarray cuts = flat(starts, cnp.NPY_INT64), lengths = empty(length(cuts) - 1, cnp.NPY_INT64)
    cdef Py_ssize_t k
    for k in range(length(lengths)):
        ints_in(lengths)[k] = ints_in(cuts)[k + 1] - ints_in(cuts)[k]
    return lengths


cpdef cnp.ndarray owners_of(starts):
    """The segment of each item."""
    cdef cnp.ndarray cuts = flat(starts, cnp.NPY_INT64)
    cdef const int64_t* start = ints_in(cuts)
    cdef Py_ssize_t size = length(cuts) - 1, segment = 0, item
    cdef cnp.ndarray owners = empty(start[size] - start[0] if size > 0 else 0, cnp.NPY_INT64)
    for item in range(length(owners)):
        while start[segment + 1] - start[0] <= item:
            segment += 1
        ints_in(owners)[item] = segment
    return owners


def all_set(values):
    """Whether none is zero. NumPy takes many times as long for a few values."""
    return PyArray_CountNonzero(<cnp.ndarray?>values) == cnp.PyArray_SIZE(values)


def count_in(groups, chosen, Py_ssize_t size):
    """How many chosen items each of `size` groups holds."""
    cdef cnp.ndarray owners = indices_below(groups, size), counts = zeros(size, cnp.NPY_INT64)
    cdef cnp.ndarray flags = flat_of_length(chosen, cnp.NPY_BOOL, length(owners))
    cdef Py_ssize_t k
    for k in range(length(owners)):
        ints_in(counts)[ints_in(owners)[k]] += flags_in(flags)[k]
    return counts


def extremes(groups, values, Py_ssize_t size):
    """The least and the greatest value in each group: inf and -inf in an empty one, and NaN beside a NaN."""
    cdef cnp.ndarray owners = indices_below(groups, size)
    cdef cnp.ndarray numbers = flat_of_length(values, cnp.NPY_DOUBLE, length(owners))
    cdef cnp.ndarray least = empty(size, cnp.NPY_DOUBLE), greatest = empty(size, cnp.NPY_DOUBLE)
    cdef double* low = floats_in(least)
    cdef double* high = floats_in(greatest)
    cdef double value
    cdef Py_ssize_t k, group
    for k in range(size):
        low[k], high[k] = INFINITY, -INFINITY
    for k in range(length(owners)):
        group, value = ints_in(owners)[k], floats_in(numbers)[k]
        if value < low[group] or value != value:
            low[group] = value
        if value > high[group] or value != value:
            high[group] = value
    return least, greatest


def distinct(keys, more_keys=None):
    """Where each distinct key, or pair, first occurs, in order, and each key's place in that list."""
    cdef cnp.ndarray left = flat(keys, cnp.NPY_INT64)
    cdef Py_ssize_t count = length(left), found = 0, k
    cdef cnp.ndarray right = left if more_keys is None else flat_of_length(more_keys, cnp.NPY_INT64, count)
    cdef cnp.ndarray firsts = empty(count, cnp.NPY_INT64), places = empty(count, cnp.NPY_INT64)
    cdef cnp.ndarray table = open_table(count)
    cdef const int64_t* a = ints_in(left)
    cdef const int64_t* b = ints_in(right)
    cdef int64_t* seen = ints_in(table)
    cdef uint64_t mask = length(table) - 1, at
    for k in range(count):
        at = pair_key(a[k], b[k]) & mask
        while seen[at] >= 0 and (a[seen[at]] != a[k] or b[seen[at]] != b[k]):
            at = (at + 1) & mask
        if seen[at] < 0:
            seen[at], ints_in(firsts)[found], ints_in(places)[k] = k, k, found
            found += 1
        ints_in(places)[k] = ints_in(places)[seen[at]]
    return firsts if found == count else firsts[:found], places


def members(groups):
    """Each group that occurs, in rising order, with the indices of its items."""
    cdef cnp.ndarray owners = flat(groups, cnp.NPY_INT64)
    cdef const int64_t* group = ints_in(owners)
    cdef Py_ssize_t count = length(owners), begin = 0, k = 0
    while k < count and group[k] == group[0]:
        k += 1
    if k == count:
        return [(group[0], cnp.PyArray_Arange(0, count, 1, cnp.NPY_INT64))] if count else []
    cdef cnp.ndarray order = flat(cnp.PyArray_ArgSort(owners, 0, cnp.NPY_MERGESORT), cnp.NPY_INT64)
    cdef const int64_t* item = ints_in(order)
    found = []
    for k in range(1, count + 1):
        if k == count or group[item[k]] != group[item[begin]]:
            found.append((group[item[begin]], order[begin:k]))
            begin = k
    return found
