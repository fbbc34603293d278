from ucgp._core.lp.state cimport Simplex


cdef double row_unit(int count, const double* values) noexcept nogil
cdef bint rescale(Simplex* lp, double* unit) noexcept nogil
