from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.instance cimport Instance
from ucgp._core.bnb.lifted cimport Lifted


cdef enum Style:
    IN_LOGARITHMS  # each row whose variables are all positive
    IN_VARIABLES


cdef Lifted* lift(Arena* arena, const Instance* instance, double* unit, Style style) except NULL nogil
# Writes each quantity's value at a point of the instance that has this objective.
cdef void lift_point(const Lifted* form, const double* x, double objective, double* value) noexcept nogil
