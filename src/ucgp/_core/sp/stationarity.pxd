from ucgp._core.sp.local cimport Local


cdef bint reaches_minus_infinity(Local* local) except -1 nogil
cdef bint reaches_zero_infimum(Local* local, double first_size) except -1 nogil
cdef bint confirms_divergence(Local* local) except -1 nogil
cdef bint confirms_minimum(Local* local) except -1 nogil
