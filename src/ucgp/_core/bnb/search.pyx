"""One point of a program with domains, or of one whose optimum is to be proved."""


cdef int search_point(Driver* driver, const double* coefficient, bint in_batch) except -1 nogil:
    with gil:
        raise NotImplementedError("the tree search")


cdef void forget_design(Driver* driver) noexcept nogil:
    pass


cdef void stop_search(Driver* driver) noexcept nogil:
    pass
