from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.instance cimport Instance


# For each variable a size at which it matters, from a reference point, which may hold NaN.
cdef double* choose_units(Arena* arena, const Instance* instance, const double* reference) except NULL nogil
# The logarithm of the term's size where each variable is at its unit.
cdef double log_at_units(const Instance* instance, int term, const double* unit) noexcept nogil
