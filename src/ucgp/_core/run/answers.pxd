from ucgp._core.run.programs cimport Programs
from ucgp._core.run.task cimport Job
from ucgp._core.tape.frame cimport Frame


# Each point's status, concerns, objective and variables, in the model's terms.
cdef void write_answers(const Job* job, const Programs* programs, Py_ssize_t first, int count) noexcept nogil
# Runs the tape at the designs of the `count` points that the frame holds, from `first`.
cdef int evaluate_designs(const Job* job, Frame* frame, Py_ssize_t first, int count) except -1 nogil
