# A program whose rows fall into groups that share no variable is solved group by group: the priorities' sums
# are least where each group's are. Every step is then smaller, and each group has its own box and starts.
from ucgp._core.base.memory cimport Arena
from ucgp._core.goals.state cimport Sequence, SequenceSettings
from ucgp._core.slqp.residuals cimport RowResiduals


cdef struct Component:
    RowResiduals rows
    int* row  # each row's place in the whole program
    int* variable
    SequenceSettings settings
    Sequence sequence

cdef struct Components:
    int count
    Component* each


# `whole` is not classified yet; the components are. One with signomial rows stays whole, for the wide search.
cdef int split_rows(Components* components, Arena* arena, Arena* scratch, const RowResiduals* whole,
                    const SequenceSettings* settings) except -1 nogil
