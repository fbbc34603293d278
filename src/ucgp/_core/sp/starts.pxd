from libc.stdint cimport uint64_t

from ucgp._core.sp.form cimport Ratios
from ucgp._core.sp.system cimport System
from ucgp._core.table cimport Problem


cdef int find_centre(System* system) except -1 nogil
cdef int usual_starts(const System* system, const Ratios* whole) noexcept nogil
cdef void start_at(System* system, const Problem* problem, const double* y) noexcept nogil
cdef void start_at_random(System* system, const Problem* problem, const double* near, int turn,
                          uint64_t* generator) noexcept nogil


cdef inline bint is_at_corner(int turn) noexcept nogil:
    return turn % 2 == 0
