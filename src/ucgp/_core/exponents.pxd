from ucgp._core.gp.rows cimport Rows


cdef tuple compressed(object exponents)
# Appends these terms to rows that have none yet, without their coefficients.
cdef int read_exponents(Rows* rows, Py_ssize_t terms, starts, columns, powers) except -1
