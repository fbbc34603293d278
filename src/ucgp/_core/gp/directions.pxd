from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.rows cimport Rows
from ucgp._core.lp.state cimport Simplex


cdef struct DirectionLp:  # an LP over the directions in which no term grows
    const Rows* rows
    Effort* effort
    Simplex* lp
    int* column_of  # -1 for a variable that may not move
    double* direction  # the last answer


cdef int start_direction_lp(DirectionLp* search, Arena* arena, const Rows* rows, const unsigned char* unmoved,
                            Effort* effort) except -1 nogil
cdef double lower_some(DirectionLp* search, const unsigned char* chosen) except -1 nogil
cdef int shorten_ray(Arena* arena, const Rows* rows, double* ray, Effort* effort) except -1 nogil
