from ucgp._core.driver cimport Driver


cdef struct Batch:  # a row for each point, in and out
    const double* coefficient
    Py_ssize_t width  # of a row of coefficients, which may go on with a shape for each term
    unsigned char* status
    double* objective
    double* gap
    double* x
    double* term_weights  # NULL, with the next two, if no duals are wanted
    double* multipliers
    double* bound_multipliers


# Gives up early once the driver's `stopped` is set.
cdef int solve_batch(Driver* driver, const Batch* batch, Py_ssize_t first, Py_ssize_t last) except -1 nogil
