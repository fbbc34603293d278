"""NumPy arrays in and out of the bindings."""

cimport numpy as cnp


cdef enum:
    ANY_DIMENSIONS = -1


cdef cnp.ndarray as_numbers(object given, str name, int dimensions)
cdef cnp.ndarray as_integers(object given, str name)
cdef cnp.ndarray as_flags(object given, str name, Py_ssize_t count, str each)
cdef int expect_length(cnp.ndarray array, str name, Py_ssize_t count, str each) except -1
cdef cnp.ndarray new_array(Py_ssize_t count, int kind)
cdef cnp.ndarray array_of(const void* source, Py_ssize_t count, int kind)


cdef inline double* numbers_in(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


cdef inline bint is_ready(object given, int kind, int dimensions):
    """Whether the core can read it as it is."""
    return (
        cnp.PyArray_CheckExact(given)
        and cnp.PyArray_TYPE(given) == kind
        and cnp.PyArray_NDIM(given) == dimensions
        and cnp.PyArray_ISCARRAY_RO(given)
    )
