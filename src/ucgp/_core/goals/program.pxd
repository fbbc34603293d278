# A goal program as it was compiled: which slots of its tape hold what. Any number of threads may read it.
cimport cython

from ucgp._core.base.memory cimport Arena
from ucgp._core.slqp.laws cimport Law
from ucgp._core.slqp.residuals cimport RowResiduals
from ucgp._core.tape.code cimport Code
from ucgp._core.tape.graph cimport Trace
from ucgp._core.tape.tape cimport Tape


cdef struct LawSlots:
    int row
    Law law  # but for its numbers
    int first  # of the slots of a single variable's location, scale and then other arguments
    int arguments

# A slot of -1 stands for none.
cdef struct RowSlots:
    const Code* code
    Trace trace
    int size
    int ranks
    const int* part_start
    const int* part
    const int* shape  # by part
    const unsigned char* sense
    const int* rank
    const int* level
    const int* weight
    const double* side  # 1 where a row is its value less its target, -1 where it is the reverse
    const double* lower  # by variable, where there is no slot
    const double* upper
    const int* lower_slot
    const int* upper_slot
    const unsigned char* zero_allowed
    int law_count
    LawSlots* laws


@cython.final
cdef class GoalProgram:
    cdef RowSlots slots
    cdef readonly Tape tape
    cdef list kept
    cdef Arena arena

    cdef const void* keep(self, given, int kind, Py_ssize_t count, str name) except NULL
    cdef const int* keep_slots(self, given, Py_ssize_t count, str name, int least) except NULL
    cdef int read_laws(self, list laws) except -1


# The rows at one point, ready for classify_rows. Its slots are value[slot * stride]. Returns whether all the
# numbers are finite.
cdef bint load_rows(RowResiduals* rows, Arena* arena, const RowSlots* slots, const double* value,
                    Py_ssize_t stride) except -1 nogil
