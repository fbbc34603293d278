"""Time limits and Ctrl-C for loops that run without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

cdef extern from *:
    """
    #ifdef CLOCK_MONOTONIC_COARSE
    #define UCGP_QUICK_CLOCK CLOCK_MONOTONIC_COARSE
    #else
    #define UCGP_QUICK_CLOCK CLOCK_MONOTONIC
    #endif
    """
    const int UCGP_QUICK_CLOCK  # a few milliseconds behind, and several times faster to read

cdef double POLL_SECONDS = 0.1  # prompt for a person, yet too seldom to contend for the GIL


cdef inline double read_clock(bint precisely) noexcept nogil:
    cdef timespec moment
    clock_gettime(CLOCK_MONOTONIC if precisely else UCGP_QUICK_CLOCK, &moment)
    return moment.tv_sec + 1e-9 * moment.tv_nsec


cdef double now() noexcept nogil:
    return read_clock(True)


cdef void start_clock(Clock* clock, double seconds, bint interruptible) noexcept nogil:
    cdef double moment = read_clock(seconds < INFINITY)
    clock.deadline = moment + seconds
    clock.next_poll = moment + POLL_SECONDS if interruptible else INFINITY


cdef int run_signal_handlers() except -1 nogil:
    with gil:
        return PyErr_CheckSignals()


cdef bint out_of_time(Clock* clock) except -1 nogil:
    """Whether the deadline has passed; NULL has none. Raises KeyboardInterrupt after Ctrl-C."""
    if clock == NULL:
        return False
    cdef double moment = read_clock(clock.deadline < INFINITY)
    if moment >= clock.next_poll:
        clock.next_poll = moment + POLL_SECONDS
        run_signal_handlers()
    return moment >= clock.deadline
