from ucgp._core.bnb.worker cimport Split, Worker


# Raises the bound and the estimate of the node in hand. Returns whether it stays open, to be split.
cdef bint bound_by_engine(Worker* worker, Split* split) except -1 nogil
