from ucgp._core.bnb.worker cimport Split, Worker


# While the split's variable has no pseudocosts, measures them and chooses the split again.
cdef int probe_unknown_variables(Worker* worker, Split* split) except -1 nogil
