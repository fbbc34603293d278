from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.newton cimport Newton
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.screening cimport Screen


cdef int solve_by_cuts(Arena* arena, Newton* newton, Screen* screen, Point* point, bint may_pause,
                       long long most_pivots, double aim, double enough, Effort* effort) except -1 nogil
cdef int solve_by_single_cuts(Arena* arena, Newton* newton, Point* point, double* dual_share, double aim,
                              Effort* effort) except -1 nogil
