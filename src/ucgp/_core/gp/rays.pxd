from ucgp._core.gp.engine cimport Engine


cdef bint crawls_along_ray(Engine* engine) except -1 nogil
cdef bint may_hide_ray(Engine* engine) except -1 nogil
cdef bint remove_rays(Engine* engine, bint thorough) except -1 nogil


cdef inline bint is_tight_row(int row, double value, double multiplier) noexcept nogil:
    """Whether the optimum would gain if a term of this row vanished."""
    return row == 0 or value > (-1e-4 if multiplier > 1e-7 else -1e-9)
