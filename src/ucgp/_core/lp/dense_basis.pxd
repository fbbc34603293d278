from ucgp._core.lp.state cimport Simplex


cdef int use_dense_basis(Simplex* lp) except -1 nogil
