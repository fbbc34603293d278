from ucgp._core.driver cimport Driver


cdef struct Batch:  # a row for each point, in and out. Zero it, then set what is needed.
    const double* coefficient
    Py_ssize_t width  # of a row of coefficients, which may go on with a shape for each term
    const double* lower  # NULL for the problem's
    const double* upper
    Py_ssize_t lower_width  # the number of variables, or 0 if one row serves all points, or for NULL
    Py_ssize_t upper_width
    unsigned char* status
    double* objective
    double* gap
    double* bound  # may be NULL
    double* x
    double* term_weights  # NULL, with the next two, if no duals are wanted
    double* multipliers
    double* bound_multipliers


# Gives up early once the driver's `stopped` is set. It sets the driver's shape, lower and upper.
cdef int solve_batch(Driver* driver, const Batch* batch, Py_ssize_t first, Py_ssize_t last) except -1 nogil
