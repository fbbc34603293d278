from libc.stdint cimport int64_t, uint64_t


cdef double snapped(double power, double bulk) noexcept nogil
cdef bint are_combined(Py_ssize_t count, const int64_t* atom, const double* power) noexcept nogil
# Sorts one term's factors by atom, adds the powers of equal atoms, drops zeros and returns how many are left.
cdef Py_ssize_t combine_factors(Py_ssize_t count, int64_t* atom, double* power) except -1
cdef uint64_t signature(Py_ssize_t count, const int64_t* atom, const double* power) noexcept nogil
