from ucgp._core.lp.state cimport Simplex


cdef int use_sparse_basis(Simplex* lp) except -1 nogil
