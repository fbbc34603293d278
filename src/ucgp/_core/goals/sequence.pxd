# Solves the priorities in order: begin_sequence, then next_priority while the status is a solved one, and
# end_sequence. With a neighbour, it starts from that where it is usable, and leaves its own traces there.
from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport LOCALLY_OPTIMAL
from ucgp._core.goals.state cimport Neighbour, Sequence, SequenceSettings
from ucgp._core.slqp.residuals cimport RowResiduals


cdef struct SequenceMemory:
    Arena* main
    Arena* lp  # its own
    Arena* scratch


# Meets the constraints. `s` is zeroed.
cdef int begin_sequence(Sequence* s, SequenceMemory memory, const RowResiduals* rows,
                        const SequenceSettings* settings, Neighbour* neighbour, Clock* clock,
                        const bint* stopped) except -1 nogil
cdef int next_priority(Sequence* s) except -1 nogil
cdef int end_sequence(Sequence* s) except -1 nogil


cdef inline bint is_solved(int status) noexcept nogil:
    return status <= LOCALLY_OPTIMAL
