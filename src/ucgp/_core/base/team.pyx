"""Threads within one solve, for parts of a few microseconds or more."""

cdef extern from "ucgp/_core/base/team.h" nogil:
    int ucgp_available_cores()
    void ucgp_prepare_for_forks()
    int ucgp_share_work(Part part, void* context, int count, int members) except -1


cdef int share_work(Part part, void* context, int count, int threads) except -1 nogil:
    return ucgp_share_work(part, context, count, threads)


cdef int team_size(int threads) noexcept nogil:
    return max(1, min(ucgp_available_cores() if threads == ALL_CORES else threads, <int>MOST_MEMBERS))


ucgp_prepare_for_forks()
