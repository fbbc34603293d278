from ucgp._core.base.memory cimport Arena
from ucgp._core.table cimport Problem


cdef enum BoundChange:
    SAME_BOUNDS
    MOVED_BOUNDS  # the same rows stand for them
    OTHER_BOUND_ROWS  # one has appeared or vanished, or two have met or parted
    CROSSED_BOUNDS
    INVALID_BOUNDS


cdef BoundChange compare_bounds(const Problem* problem, const double* lower,
                                const double* upper) noexcept nogil
# Gives a shallow copy of a problem its own rows and bounds, with room for two bounds on each variable.
cdef int detach_bounds(Problem* problem, Arena* arena) except -1 nogil
# For a detached copy of `original`, and bounds that are valid and do not cross.
cdef void write_bounds(Problem* problem, const Problem* original, const double* lower,
                       const double* upper) noexcept nogil


cdef inline const double* given_or_own(const double* given, const double* own) noexcept nogil:
    if given == NULL:
        return own
    return given
