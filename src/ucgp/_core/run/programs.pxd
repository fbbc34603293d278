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
    # The numbers that differ between points and that the rows as written read, kept for the check.
    int kept_count
    int* kept_slot
    double* kept  # slots x points of the run


cdef int start_programs(Programs* programs, Arena* arena, const Job* job, bint duals) except -1 nogil
cdef int load_programs(Programs* programs, const Job* job, Frame* frame, Py_ssize_t first,
                       int count) except -1 nogil
# Gives the frame back what the rows as written read, for `count` points from the run's point `done`.
cdef void restore_numbers(const Programs* programs, Frame* frame, int done, int count) noexcept nogil
