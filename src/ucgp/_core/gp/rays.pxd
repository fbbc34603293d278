from ucgp._core.gp.engine cimport Engine


cdef bint crawls_along_ray(Engine* engine) except -1 nogil
cdef bint may_hide_ray(Engine* engine) except -1 nogil
cdef bint remove_rays(Engine* engine, bint thorough) except -1 nogil
