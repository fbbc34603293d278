from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.kkt cimport Kkt
from ucgp._core.gp.point cimport Point


cdef enum Start:
    COLD, WARM, RESUMED

cdef struct Interior


cdef Interior* new_interior(Arena* arena, Kkt* kkt) except NULL nogil
cdef int solve_interior(Interior* method, Point* point, int start, double aim, double enough,
                        Effort* effort) except -1 nogil
