from ucgp._core.base.memory cimport Arena
from ucgp._core.tape.graph cimport Graph


# The curvature of a SUM's products of two affine factors together, whose operands' qualities are known:
# CONVEX, CONCAVE, both or neither. If the whole node is a quadratic that is never negative, SQUARE too.
cdef int quadratic_quality(const Graph* graph, int node, Arena* scratch) except -1 nogil
cdef bint is_quadratic_term(const Graph* graph, int term) noexcept nogil
