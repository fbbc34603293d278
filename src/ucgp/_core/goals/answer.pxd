# A solved point as one row of numbers.
from ucgp._core.goals.point cimport GoalRun
from ucgp._core.goals.program cimport RowSlots


cdef enum:  # the fields, in the order of FIELD_NAMES
    ACHIEVEMENT  # by priority
    BOUND  # likewise, after a tree's search; else NaN, as is the next
    NODES
    DESIGN
    # By row, from here to CONFLICT: by how much the value is below the target, or the probability the level.
    UNDER
    OVER
    PROBABILITY  # NaN for a row with no random part
    # The details.
    MARGIN  # the residual in the row's own units, at its level; 0 where that is within the tolerance
    DEVIATION
    WEIGHT
    LEVEL
    SHORTFALL  # 1 where the prices are by a shortfall in probability
    CONFLICT
    STAGE_STATUS  # by priority; NaN where it was not reached
    STAGE_PINNED
    STAGE_DESIGN  # priorities x variables
    STAGE_PRICES  # priorities x rows
    FIELDS


# Fills FIELDS + 1 places.
cdef void find_field_starts(const RowSlots* slots, Py_ssize_t* start) noexcept nogil
# Without `details`, only up to start[MARGIN].
cdef int write_answer(GoalRun* run, const Py_ssize_t* start, bint details, double* answer) except -1 nogil
