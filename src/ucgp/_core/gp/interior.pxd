from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.kkt cimport Kkt
from ucgp._core.gp.point cimport Point


cdef enum Start:
    COLD, WARM, RESUMED

cdef struct Interior:
    Kkt* kkt
    int inequalities
    double* slack  # f_i + slack_i = 0 at the solution; 0 for an equality
    double* ds
    double* centring  # what a step should add to multiplier * slack
    double* target
    const double* dual_residual  # what a step should take away: the point's own, or `no_residual`
    const double* no_residual


cdef Interior* new_interior(Arena* arena, Kkt* kkt) except NULL nogil
cdef int solve_interior(Interior* method, Point* point, int start, double aim, double enough,
                        Effort* effort) except -1 nogil
