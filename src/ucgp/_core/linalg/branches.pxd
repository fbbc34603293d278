from ucgp._core.linalg.analysis cimport Analysis
from ucgp._core.linalg.structure cimport Structure


# Links the fronts, chooses the branches and the trunk, and places every update on the stack.
cdef int split_into_branches(Analysis* analysis, Structure* structure, const int* parents) except -1 nogil
