# The instruction set in use, as an index into the tables of dispatch.h.
cdef int path

# `target` may be `source`.
cdef void exp_each(int count, const double* source, double* target) noexcept nogil
cdef void log_each(int count, const double* source, double* target) noexcept nogil

cdef bint are_positive(int count, const double* values) noexcept nogil  # and finite
cdef bint are_finite_and_nonzero(int count, const double* values) noexcept nogil

cdef double dot(int count, const double* a, const double* b) noexcept nogil
cdef void add_scaled(int count, double scale, const double* source, double* target) noexcept nogil
