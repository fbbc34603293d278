"""Turns what a caller gives into contiguous arrays, or refuses it by name."""

from libc.string cimport memcpy

import numpy as np

from ucgp.errors import ModelError

cnp.import_array()


cdef cnp.ndarray real_array(object given, str name, int dimensions):
    if np.ma.is_masked(given) if hasattr(given, "mask") else False:
        raise ModelError(f"{name} has masked entries")
    try:
        array = np.asarray(given)
        if array.dtype.kind == "O" and not any(isinstance(item, (str, bytes)) for item in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{name} must be an array of real numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise ModelError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim != dimensions and dimensions != ANY_DIMENSIONS:
        raise ModelError(f"{name} must have {dimensions} dimension(s), but its shape is {array.shape}")
    return array


cdef cnp.ndarray as_numbers(object given, str name, int dimensions):
    if is_ready(given, cnp.NPY_DOUBLE, dimensions):
        return given
    return np.require(real_array(given, name, dimensions), np.float64, "CAE")


cdef cnp.ndarray as_integers(object given, str name):
    """As 64-bit integers."""
    if is_ready(given, cnp.NPY_INT64, 1):
        return given
    if is_ready(given, cnp.NPY_INT32, 1):
        return cnp.PyArray_Cast(given, cnp.NPY_INT64)
    array = real_array(given, name, 1)
    if array.dtype.kind == "f" and not ((array == np.floor(array)) & (abs(array) < np.float64(2**62))).all():
        raise ModelError(f"{name} must hold whole numbers")
    return np.require(array, np.int64, "CAE")


cdef cnp.ndarray as_flags(object given, str name, Py_ssize_t count, str each):
    array = given
    if not is_ready(given, cnp.NPY_BOOL, 1):
        array = real_array(given, name, 1)
        if not ((array == 0) | (array == 1)).all():
            raise ModelError(f"{name} must hold one flag, true or false, for each {each}")
        array = np.require(array, bool, "CAE")
    expect_length(array, name, count, each)
    return array


cdef int expect_length(cnp.ndarray array, str name, Py_ssize_t count, str each) except -1:
    """Checks the last axis."""
    cdef Py_ssize_t length = cnp.PyArray_DIM(array, cnp.PyArray_NDIM(array) - 1)
    if length != count:
        raise ModelError(f"{name} must have one entry for each {each}: {count}, not {length}")
    return 0


cdef cnp.ndarray new_array(Py_ssize_t count, int kind):
    cdef cnp.npy_intp length = count
    return cnp.PyArray_EMPTY(1, &length, kind, 0)


cdef cnp.ndarray array_of(const void* source, Py_ssize_t count, int kind):
    """A copy, since the core reuses its memory."""
    cdef cnp.ndarray array = new_array(count, kind)
    if count > 0:
        memcpy(cnp.PyArray_DATA(array), source, cnp.PyArray_NBYTES(array))
    return array
