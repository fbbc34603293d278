# First derivatives through the instructions without CONTENT, at the points that a frame holds.

from ucgp._core.base.memory cimport Arena
from ucgp._core.tape.frame cimport Frame


cdef struct Chain:
    Frame* frame
    double* slope  # laid out as the frame's values
    unsigned char* moves  # by slot: whether it depends on the slots that derivatives are wanted by
    unsigned char* reached  # by instruction: whether any of its results does


cdef int start_chain(Chain* rule, Arena* arena, Frame* frame, int count, const int* wanted) except -1 nogil
cdef void clear_slopes(Chain* rule) noexcept nogil
# From changes in some wanted slots to the changes in all. Other leaves' slopes must be 0.
cdef int push_forward(Chain* rule, int count) except -1 nogil
# From a weight on each slot to the derivative of their weighted sum by each wanted slot.
cdef int pull_back(Chain* rule, int count) except -1 nogil
