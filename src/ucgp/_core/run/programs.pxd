from ucgp._core.base.memory cimport Arena
from ucgp._core.batch cimport Batch
from ucgp._core.run.task cimport Job
from ucgp._core.tape.frame cimport Frame


# The programs of a run of consecutive points, and their answers. Points that do not fit have no row.
cdef struct Programs:
    Batch batch
    int room  # points
    int count  # rows of the batch
    int* row_of  # by point of the run, or -1
    double* offset  # by row


cdef int start_programs(Programs* programs, Arena* arena, const Job* job, bint duals) except -1 nogil
cdef int load_programs(Programs* programs, const Job* job, Frame* frame, Py_ssize_t first,
                       int count) except -1 nogil
