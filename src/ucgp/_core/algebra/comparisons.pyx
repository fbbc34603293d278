"""Lets a NumPy array of expressions be compared.

NumPy asks each element's comparison for its truth, and has no protocol by which an element can object.
So a function is put around the comparison of arrays. It acts only after that has raised the given error.
"""

from cpython.object cimport Py_EQ, Py_GE, Py_LE, PyTypeObject, richcmpfunc

import numpy as np

cdef richcmpfunc numpy_comparison = NULL
cdef object refusal = None, instead = None
cdef dict UFUNCS = {Py_LE: np.less_equal, Py_GE: np.greater_equal, Py_EQ: np.equal}


cdef object compare(object array, object other, int relation):
    try:
        return numpy_comparison(array, other, relation)
    except refusal:
        if relation not in UFUNCS:
            raise
    return instead(UFUNCS[relation], array, other)


def compare_after(error, function):
    """From now on `function(ufunc, array, other)` answers for <=, >= and == where NumPy raises `error`."""
    global numpy_comparison, refusal, instead
    cdef PyTypeObject* array_type = <PyTypeObject*>np.ndarray
    if numpy_comparison == NULL:
        refusal, instead, numpy_comparison = error, function, array_type.tp_richcompare
        array_type.tp_richcompare = compare
