from ucgp._core.base.memory cimport Arena
from ucgp._core.tape.graph cimport Graph


# Adds to each node's quality what the rules of composition show, for variables from these lower bounds.
cdef int find_curvatures(Graph* graph, const double* lower, Arena* arena, Arena* scratch) except -1 nogil
