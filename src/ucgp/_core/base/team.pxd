cdef enum:
    MOST_MEMBERS = 8  # as in team.h
    ALL_CORES = -1  # as a number of threads

cdef extern from * nogil:  # for a count that several parts use at once
    """
    #define ucgp_read_shared(count) __atomic_load_n(count, __ATOMIC_RELAXED)
    #define ucgp_add_to_shared(count, more) __atomic_fetch_add(count, more, __ATOMIC_RELAXED)
    """
    int read_shared "ucgp_read_shared"(const int* count)
    void add_to_shared "ucgp_add_to_shared"(int* count, int more)

# `member` is under MOST_MEMBERS, and no two parts that run at once have the same. The caller's is 0, and only
# its parts may take the GIL or raise an error, after which the other parts may be left undone.
# Parts that take the GIL must bear being done twice.
ctypedef int (*Part)(void* context, int index, int member) except -1 nogil


# Runs part(context, i, member) for each i under `count`, begun in that order, on up to `threads` threads.
# While another solve has the helpers, the caller does it all.
cdef int share_work(Part part, void* context, int count, int threads) except -1 nogil
# How many threads a setting stands for; at least 1.
cdef int team_size(int threads) noexcept nogil
