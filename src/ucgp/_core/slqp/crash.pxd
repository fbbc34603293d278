from ucgp._core.base.memory cimport Arena
from ucgp._core.slqp.region cimport Region


# Before the region's first solve: gives it a basis that meets most of the admitted rows.
cdef int crash_basis(Region* region, Arena* scratch) except -1 nogil
