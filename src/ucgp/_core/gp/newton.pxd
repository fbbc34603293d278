from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.kkt cimport Kkt
from ucgp._core.gp.point cimport Point


cdef struct Newton:
    Arena* arena  # NULL once the arrays are taken
    Kkt* kkt
    bint factored  # kkt holds the factor of this method's last step; others clear this
    bint linearised  # kkt holds the gradients at the point
    int reuses  # steps that a fresher factor would have saved
    double boost  # of the rows' weights
    double* dual_residual  # without the rows that the step releases
    # The quadratic program's iterate. A row is active where `shifted` is positive.
    double* shifted  # the augmented Lagrangian's multiplier + row_weight * (f + J dy)
    double* balancing  # the multipliers that balance dy
    double* next_shifted


cdef Newton* new_newton(Arena* arena, Kkt* kkt) except NULL nogil
cdef int solve_newton(Newton* method, Point* point, int most_factors, double aim, double enough,
                      Effort* effort) except -1 nogil
