cimport cython

from ucgp._core.base.memory cimport Arena
from ucgp._core.table cimport Problem, CheckedProgram
from ucgp._core.tape.code cimport Instruction
from ucgp._core.tape.tape cimport Tape


cdef enum Form:  # how the program's objective stands for the model's; in the order of objectives.Form
    DIRECT, RECIPROCAL, EPIGRAPH, CONSTANT, LOGARITHM

cdef enum:
    NO_SLOT = -1


cdef struct Wiring:  # where on the tape a program's numbers are, and where its answer goes
    const Problem* problem
    int coefficients  # the slot of the first term's
    int shapes  # likewise, or NO_SLOT
    const int* lower  # by column, NO_SLOT for a bound that is a number; both NULL if all are
    const int* upper
    int variables  # the model's own, which are the first columns
    const int* variable  # their slots
    Instruction written  # the crisp objective, to be minimised, and each constraint's excess, as written
    const unsigned char* equality  # by constraint
    bint leaves_rows_out  # whether the program has only the bounds, since the rows are too long for it

    Form form
    double scale  # what multiplies the logarithm, in that form
    double sense  # -1 where the user maximises
    int offset  # of the constant that the program's objective leaves out, or NO_SLOT
    int objectives, objective_count  # of several objectives, each without its weight
    int assumption  # of a number that must not be negative at the optimum, or NO_SLOT

    bint may_be_zero  # whether any variable may
    int watched_count
    const int* watched  # the rows whose multipliers tell that a design with zeros might do better


# A compiled model as the core reads it. It never changes, so threads share it.
@cython.final
cdef class Pipeline:
    cdef Wiring wiring
    cdef Tape tape
    cdef CheckedProgram table
    cdef object equalities
    cdef Arena arena
