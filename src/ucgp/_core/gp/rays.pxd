from ucgp._core.gp.engine cimport Engine


cdef bint steps_along_ray(Engine* engine) except -1 nogil
cdef bint may_hide_ray(Engine* engine) except -1 nogil
cdef bint remove_rays(Engine* engine, bint thorough) except -1 nogil


cdef inline bint is_tight_row(int row, double value, double multiplier) noexcept nogil:
    """Whether the optimum would gain if a term of this row vanished."""
    cdef double idle = 1e-7  # a multiplier that the error of a solve could explain
    cdef double central_slack = 1e-4  # what an interior point leaves a tight row: the root of the gap
    cdef double no_slack = 1e-9  # under the tolerance
    return row == 0 or value > -(central_slack if multiplier > idle else no_slack)


cdef inline double least_heavy_weight(double residual) noexcept nogil:
    """A term with more dual weight than this falls along no ray."""
    cdef double error_of_weights = 1e-7
    cdef double residuals = 100.0  # for an exponent as small as 0.01
    return max(error_of_weights, residuals * residual)


cdef inline double arbitrary_number(int index) noexcept nogil:
    """From 1 to 2. The golden ratio spreads them evenly, with no pattern of a program's."""
    cdef double turns = 0.6180339887498949 * index * index
    return 1.0 + (turns - <long long>turns)
