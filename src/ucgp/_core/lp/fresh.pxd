from ucgp._core.lp.state cimport Simplex


cdef int refactor(Simplex* lp) except -1 nogil
cdef bint compute_values(Simplex* lp, double* value, double negligible) noexcept nogil
cdef bint compute_duals(Simplex* lp, const double* cost, double* reduced, double negligible) noexcept nogil
cdef bint proves_infeasible(Simplex* lp) noexcept nogil
cdef bint proves_unbounded(Simplex* lp) noexcept nogil
