ctypedef int (*Job)(void* context, int index) except -1 nogil


# Runs job(context, i) for each i under `count`, on this thread and up to `threads` - 1 more, to the end.
# With several threads the caller must not hold the GIL. Another thread's error is raised as a MemoryError.
cdef int run_jobs(Job job, void* context, int count, int threads) except -1 nogil
