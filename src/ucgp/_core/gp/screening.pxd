from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.rows cimport Rows


# Rows fall into groups by their exponents, so that the scenarios of one constraint share a few groups.
cdef struct Screen:
    Arena* scratch
    const Rows* rows
    int groups
    int* group  # of each row
    int* leader  # each group's highest row of those not yet chosen, or -1
    unsigned char* chosen


# NULL if the rows are too few for it to pay.
cdef Screen* new_screen(Arena* arena, Arena* scratch, const Rows* rows) except? NULL nogil
# The least-squares point of a sample of the rows, evaluated.
cdef int start_from_sample(Screen* screen, Point* point, Effort* effort) except -1 nogil
# Takes an evaluated point, and ends as solve_newton does.
cdef int solve_screened(Screen* screen, Point* point, int most_factors, double aim, double enough,
                        Effort* effort) except -1 nogil
