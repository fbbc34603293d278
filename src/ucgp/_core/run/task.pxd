cimport cython
cimport numpy as cnp

from ucgp._core.batch cimport Batch
from ucgp._core.outcome cimport Settings
from ucgp._core.run.pipeline cimport Pipeline, Wiring
from ucgp._core.tape.frame cimport Inputs, Points


cdef enum Concern:  # flags for what a point may need beyond one solve of this program
    UNFIT = 1  # it has another pattern, or none, and was not solved
    INEXACT = 2  # a constant cancels so much of the objective that it needs the tolerance in HINT
    NO_GAIN = 4  # the program divides by what the objective gains, and no design may gain anything
    VANISHING = 8  # the objective falls to a constant, and the design is only feasible
    ASSUMPTION_BROKEN = 16
    ZEROS = 32  # a design with variables at zero may overturn the answer; HINT tells apart the rays
    UNVERIFIED = 64  # the design breaks a row as it was written, or has not the objective claimed for it
    UNPROVED = 128  # a descent on the rows as written may prove the answer, or find a better one
    DESCENDED = 256  # the design is that descent's, so the program's duals are not its own

cdef enum Row:  # of the table of answers; the model's variables, its objectives and the derivatives follow
    OBJECTIVE, HINT, FIRST_VARIABLE


cdef struct Job:
    const Wiring* wiring
    const Inputs* inputs
    Settings settings
    bint is_searched  # by a tree, so that HINT is a bound on the objective as minimised
    const double* starts  # NULL, or a row of x0 for each point

    # Derivatives by slots: of the objective, or with `seed` (variables x points) of seed . x; and of x.
    int slope_count, derivative_count
    const int* slope_slot
    const int* derivative_slot
    const double* seed
    const Batch* known  # NULL, or the program's answer at the only point

    unsigned char* status
    unsigned short* concerns
    double* table  # rows x points
    int first_objective, first_slope, first_derivative, rows


# One call: some points, how to solve them, and room for their answers. Threads share it.
@cython.final
cdef class Task:
    cdef Job job
    cdef Batch known
    cdef unsigned char known_status
    cdef double known_objective
    cdef Pipeline pipeline
    cdef Points points
    cdef list arrays
    cdef readonly cnp.ndarray codes, concerns, table


cdef inline double* cell(const Job* job, int row, Py_ssize_t point) noexcept nogil:
    return job.table + row * job.inputs.count + point
