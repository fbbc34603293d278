from ucgp._core.bnb.worker cimport Split, Worker


# The worker's relaxation, with its first tangents.
cdef int start_linear_nodes(Worker* worker) except -1 nogil
# Raises the bound of the node in hand and narrows its box. Returns whether it stays open: to be split, or
# with no split, to go on when the worker has work to spend again.
cdef bint bound_by_relaxation(Worker* worker, Split* split) except -1 nogil
