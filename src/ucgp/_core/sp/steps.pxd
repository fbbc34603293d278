from ucgp._core.sp.system cimport System


cdef double try_step(System* system, double length) noexcept nogil
cdef double guarded_step(System* system, double length, double allowance) noexcept nogil
