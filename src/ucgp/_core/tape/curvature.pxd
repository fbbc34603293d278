from ucgp._core.tape.graph cimport Graph


# Adds to each node's quality what the rules of composition show, for variables from these lower bounds.
cdef void find_curvatures(Graph* graph, const double* lower) noexcept nogil
