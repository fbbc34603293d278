from ucgp._core.linalg.analysis cimport Analysis
from ucgp._core.linalg.structure cimport Structure


cdef double amalgamate(const Analysis* analysis, int* widths) noexcept nogil
cdef int lay_out_fronts(Analysis* analysis, Structure* structure, const int* widths) except -1 nogil
