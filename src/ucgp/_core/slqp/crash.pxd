from ucgp._core.base.memory cimport Arena
from ucgp._core.slqp.region cimport Region


# Before the region's first solve: gives it a basis that meets most of the admitted rows, and has the
# deviations of the others.
cdef int crash_basis(Region* region, Arena* scratch) except -1 nogil
# Makes basic the deviations of the rows that x, the last answer, misses. The next solve then takes primal
# steps, each of which is a design of the region.
cdef int absorb_misses(Region* region, const double* x) except -1 nogil
