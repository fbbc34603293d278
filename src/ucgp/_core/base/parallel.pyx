"""Independent jobs on several threads, from code that runs without the GIL."""

from ucgp._core.base.memory cimport checked_count

cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_t:
        pass
    int pthread_create(pthread_t* thread, void* attributes, void* (*start)(void*) noexcept nogil,
                       void* argument)
    int pthread_join(pthread_t thread, void** result)

cdef enum:
    MOST_THREADS = 64

cdef struct Share:  # every `stride`th job, from `first` on
    Job job
    void* context
    int first
    int stride
    int count
    pthread_t thread
    bint has_thread
    bint failed


cdef int run_share(const Share* share) except -1 nogil:
    cdef int index = share.first
    while index < share.count:
        share.job(share.context, index)
        index += share.stride
    return 0


cdef void* run_thread(void* share) noexcept nogil:
    """An error needs a thread state that outlives it, which the outer block provides."""
    with gil:
        try:
            with nogil:
                run_share(<Share*>share)
        except BaseException:
            (<Share*>share).failed = True
    return NULL


cdef int run_jobs(Job job, void* context, int count, int threads) except -1 nogil:
    cdef Share[MOST_THREADS] shares
    cdef int k
    threads = max(1, min(threads, count, <int>MOST_THREADS))
    for k in range(threads):
        shares[k].job, shares[k].context, shares[k].failed = job, context, False
        shares[k].first, shares[k].stride, shares[k].count = k, threads, count
        shares[k].has_thread = k > 0 and pthread_create(&shares[k].thread, NULL, run_thread, &shares[k]) == 0
    try:
        for k in range(threads):
            if not shares[k].has_thread:
                run_share(&shares[k])
    finally:
        for k in range(threads):
            if shares[k].has_thread:
                pthread_join(shares[k].thread, NULL)
    for k in range(threads):
        if shares[k].failed:
            checked_count(-1)
    return 0
