from ucgp._core.base.memory cimport Arena, doubles
from ucgp._core.gamma.contour cimport GammaWork


cdef struct Buffer:
    double* data
    Py_ssize_t room

# Scratch memory for running instructions, which grows as they need it. It starts zeroed but for its arena.
cdef struct Workspace:
    Arena* arena
    Buffer operands  # of one element at one point
    Buffer partials
    Buffer lanes
    GammaWork gamma
    int gamma_room
    Buffer edges, finer_edges, heights, node_values, node_slopes  # of an integral

# The values of all slots at `count` points, and where wanted a change or a slope of each in the same layout.
cdef struct Tile:
    double* value
    double* slope
    const unsigned char* moves  # by slot: whether a derivative by it is wanted
    Py_ssize_t width
    int count
    Workspace* work


cdef inline double* room_for(Workspace* work, Buffer* buffer, Py_ssize_t count) except NULL nogil:
    """What the buffer held is lost if it has to grow."""
    if count > buffer.room or buffer.data == NULL:
        buffer.data, buffer.room = doubles(work.arena, 2 * count), 2 * count
    return buffer.data
