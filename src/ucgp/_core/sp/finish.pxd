from ucgp._core.sp.system cimport System


cdef int finish_by_newton(System* system, int most_factors, double accuracy, bint trusted) except -1 nogil
cdef bint find_negative_curvature(System* system) noexcept nogil
cdef bint zeros_are_optimal(const System* system) noexcept nogil
