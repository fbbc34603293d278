# The last word on an answer: the model's objective and rows as they were written, at its design.

from libc.stdint cimport int64_t

from ucgp._core.base.memory cimport Arena
from ucgp._core.run.task cimport Job
from ucgp._core.tape.frame cimport Frame
from ucgp._core.tape.intervals cimport Interval


cdef struct Check:
    double* value  # rows x the frame's width: the objective, then each constraint's excess
    double* bulk  # likewise: the sum of the sizes of its terms
    int64_t* doubtful  # by lane
    Interval* interval  # by slot; NULL until it is needed


cdef int start_check(Check* check, Arena* arena, const Job* job, int width) except -1 nogil
# For the `count` points from `first`, whose designs the frame holds: puts the objective as written into the
# answers, and flags UNVERIFIED where a row is broken or the objective is not the one that the solver claimed.
cdef int check_answers(Check* check, const Job* job, Frame* frame, Py_ssize_t first,
                       int count) except -1 nogil
