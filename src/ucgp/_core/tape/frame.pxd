# Running a tape at many points. `Points` is shared; each thread has a Frame.

cimport cython
from libc.stdint cimport uint64_t

from ucgp._core.base.memory cimport Arena
from ucgp._core.tape.code cimport Code, Instruction
from ucgp._core.tape.tape cimport Tape
from ucgp._core.tape.workspace cimport Tile, Workspace


cdef enum Fit:
    FITS
    OTHER_PATTERN  # a guard is broken, so the point needs a compilation of its own
    NO_VALUE  # compiling for this point would meet a number that is not finite

cdef enum Change:  # of a slot, from the point compiled for
    SAME, FIXED, VARIED

cdef struct Feed:  # the values that one symbol is given
    int slot
    int size
    const double* data
    Py_ssize_t element_step
    Py_ssize_t point_step  # 0 if all the points have the same

cdef struct Inputs:
    const Code* code
    Py_ssize_t count  # of points
    int feeds
    Feed* feed
    unsigned char* change  # by instruction
    unsigned char* slot_change
    int guards
    int* guard  # those on slots that change

cdef struct Frame:
    const Inputs* inputs
    int width
    double* value
    unsigned char* fit  # by lane
    uint64_t* signature  # by lane: equal for points that break the same guards in the same way
    int without_value  # the first slot that the fixed inputs leave without one, or the number of slots
    int* first_without_value  # by lane
    Workspace work


@cython.final
cdef class Points:
    cdef Inputs inputs
    cdef readonly Tape tape
    cdef list arrays
    cdef Arena arena


# The points that a frame should take at once, so that it stays in the cache.
cdef int best_width(const Inputs* inputs) noexcept nogil
cdef int start_frame(Frame* frame, Arena* arena, const Inputs* inputs, int width) except -1 nogil
# Fills every slot without CONTENT, and `fit`, for count <= width points.
cdef int load_points(Frame* frame, Py_ssize_t first, int count) except -1 nogil
# Fills the functions of decision variables, once the caller has written the variables' own slots.
cdef int run_design(Frame* frame, int count) except -1 nogil
cdef int run_instruction(Frame* frame, const Instruction* step, int count) except -1 nogil


cdef inline Tile tile_of(Frame* frame, int count) noexcept nogil:
    return Tile(frame.value, NULL, NULL, frame.width, count, &frame.work)
