# A solve's time limit, and its link to Ctrl-C.
cdef struct Clock:
    double deadline
    double next_poll  # when to look for a signal next; never, in a solve that must not take the GIL


cdef double now() noexcept nogil
cdef void start_clock(Clock* clock, double seconds, bint interruptible) noexcept nogil
cdef bint out_of_time(Clock* clock) except -1 nogil
