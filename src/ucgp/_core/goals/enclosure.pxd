# What interval arithmetic on the rows as written shows of all the designs in a box.
from ucgp._core.base.memory cimport Arena
from ucgp._core.goals.program cimport RowSlots
from ucgp._core.tape.frame cimport Frame
from ucgp._core.tape.intervals cimport Interval


cdef struct Enclosure:
    const RowSlots* slots
    Frame* frame
    Interval* interval  # by slot
    int* variable_slot


cdef int open_enclosure(Enclosure* enclosure, Arena* arena, const RowSlots* slots, Frame* frame,
                        int lane) except -1 nogil
# Returns whether some design in the box may meet the constraints. If so, by priority: `least` is at most its
# achievement, and `bulk` at most the weighted size of its terms.
cdef bint enclose_priorities(Enclosure* enclosure, const double* lower, const double* upper, double* least,
                             double* bulk) except -1 nogil
