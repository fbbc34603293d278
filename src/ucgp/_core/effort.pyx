"""The limits of a solve."""

from ucgp._core.base.clock cimport out_of_time


cdef bint exhausted(Effort* effort) except -1 nogil:
    """Whether no further step may be taken. Raises KeyboardInterrupt after Ctrl-C."""
    return steps_taken(effort) >= effort.max_steps or out_of_time(&effort.clock)
