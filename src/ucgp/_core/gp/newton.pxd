from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.kkt cimport Kkt
from ucgp._core.gp.point cimport Point


cdef struct Newton:
    Kkt* kkt
    bint factored  # kkt holds the factor of this method's last step; others clear this
    int reuses  # steps that a fresher factor would have saved
    double boost  # of the stiffness
    double* imbalance  # without the rows that the step releases
    # The quadratic program's iterate. A row is active where its demand is positive.
    double* demand  # multiplier + stiffness * (f + J dy)
    double* supply  # the multipliers that balance dy
    double* next_demand


cdef Newton* new_newton(Arena* arena, Kkt* kkt) except NULL nogil
cdef int solve_newton(Newton* method, Point* point, int most_factors, double aim, double enough,
                      Effort* effort) except -1 nogil
