"""Flat NumPy arrays, as the algebra reads and makes them."""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t


cdef inline cnp.ndarray flat(object given, int kind):
    """The array itself if it is of this kind and contiguous, else a copy that is."""
    if (cnp.PyArray_CheckExact(given) and cnp.PyArray_TYPE(given) == kind and cnp.PyArray_NDIM(given) == 1
            and cnp.PyArray_ISCARRAY_RO(given)):
        return given
    return cnp.PyArray_FROMANY(given, kind, 1, 1, cnp.NPY_ARRAY_CARRAY_RO | cnp.NPY_ARRAY_FORCECAST)


cdef inline cnp.ndarray flat_of_length(object given, int kind, Py_ssize_t count):
    cdef cnp.ndarray array = flat(given, kind)
    if length(array) != count:
        raise ValueError(f"expected {count} entries, not {length(array)}")
    return array


cdef inline Py_ssize_t length(cnp.ndarray array) noexcept:
    return cnp.PyArray_DIM(array, 0)


cdef inline cnp.ndarray empty(cnp.npy_intp count, int kind):
    return cnp.PyArray_EMPTY(1, &count, kind, 0)


cdef inline cnp.ndarray zeros(cnp.npy_intp count, int kind):
    return cnp.PyArray_ZEROS(1, &count, kind, 0)


cdef inline int64_t* ints_in(cnp.ndarray array) noexcept:
    return <int64_t*>cnp.PyArray_DATA(array)


cdef inline double* floats_in(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


cdef inline unsigned char* flags_in(cnp.ndarray array) noexcept:
    return <unsigned char*>cnp.PyArray_DATA(array)


cdef inline uint64_t scrambled(uint64_t key) noexcept nogil:
    key = (key ^ (key >> 31)) * 0x9E3779B97F4A7C15ULL
    key = (key ^ (key >> 29)) * 0xD6E8FEB86659FD93ULL
    return key ^ (key >> 32)


cdef inline uint64_t pair_key(uint64_t first, uint64_t second) noexcept nogil:
    return scrambled(scrambled(first + 1) + second)


cdef cnp.ndarray indices_below(object given, Py_ssize_t end)
cdef cnp.ndarray open_table(Py_ssize_t keys)
cdef cnp.ndarray counted_starts(cnp.ndarray groups, Py_ssize_t size)
cdef cnp.ndarray stable_order(cnp.ndarray groups, cnp.ndarray starts)
cpdef cnp.ndarray lengths_of(starts)
cpdef cnp.ndarray owners_of(starts)
