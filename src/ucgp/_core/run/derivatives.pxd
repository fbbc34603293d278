from ucgp._core.base.memory cimport Arena
from ucgp._core.run.programs cimport Programs
from ucgp._core.run.task cimport Job
from ucgp._core.sensitivity.optimum cimport Perturbation, Sensitivity
from ucgp._core.tape.chain cimport Chain
from ucgp._core.tape.frame cimport Frame


cdef struct InputDerivatives:
    const Job* job
    const Programs* programs
    Chain slopes  # on the runner's frame
    Frame single  # the design's derivatives take one point at a time, since there is one factor
    Chain derivatives
    Sensitivity* sensitivity  # NULL unless it is needed
    Perturbation perturbation
    double* by_column


cdef InputDerivatives* new_derivatives(Arena* arena, const Job* job, const Programs* programs,
                                       Frame* frame) except NULL nogil
cdef void stop_derivatives(InputDerivatives* self) noexcept nogil  # before its arena goes; it may be NULL
# For the `count` points that the frame holds, from `first`. `row_of` has their rows among the programs.
cdef int differentiate(InputDerivatives* self, Py_ssize_t first, int count, const int* row_of) except -1 nogil
