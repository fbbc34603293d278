"""A binary heap of nodes, and a stack for those that it has no room for."""

from libc.math cimport fabs

from ucgp._core.base.memory cimport copy, regrow

cdef Py_ssize_t MOST_NUMBERS = 8_000_000  # in the heap: 64 MB, and as much again left behind as it grew
cdef double SAME = 1e-9  # relative: two bounds this close tie, and the next priority tells them apart


cdef inline bint comes_before(int ranks, const double* node, const double* other) noexcept nogil:
    cdef int k
    for k in range(ranks):
        if node[k] != other[k] and not fabs(node[k] - other[k]) < SAME * min(fabs(node[k]), fabs(other[k])):
            return node[k] < other[k]
    return False


cdef void lower_to(int ranks, const double* other, double* bound) noexcept nogil:
    if comes_before(ranks, other, bound):
        copy(ranks, other, bound)


cdef void lower_to_open(const OpenNodes* nodes, double* bound) noexcept nogil:
    cdef Py_ssize_t k
    if nodes.heap.count:
        lower_to(nodes.ranks, nodes.heap.data, bound)
    for k in range(nodes.stack.count):
        lower_to(nodes.ranks, nodes.stack.data + k * nodes.width, bound)


cdef int push_node(OpenNodes* nodes, const double* node, bint depth_first) except -1 nogil:
    cdef Py_ssize_t width = nodes.width
    cdef bint stacked = depth_first or (nodes.heap.count + 1) * width > MOST_NUMBERS
    cdef NodeList* own = &nodes.stack if stacked else &nodes.heap
    cdef Py_ssize_t place = own.count
    if own.count == own.room:
        own.room = 2 * own.room + 16
        own.data = <double*>regrow(nodes.arena, own.data, own.count * width, own.room * width, sizeof(double))
    while not stacked and place and comes_before(nodes.ranks, node, own.data + (place - 1) // 2 * width):
        copy(width, own.data + (place - 1) // 2 * width, own.data + place * width)
        place = (place - 1) // 2
    copy(width, node, own.data + place * width)
    own.count += 1
    return 0


cdef bint pop_node(OpenNodes* nodes, double* node) noexcept nogil:
    cdef Py_ssize_t width = nodes.width, place = 0, child = 1
    cdef double* data = nodes.heap.data
    if nodes.stack.count:
        nodes.stack.count -= 1
        copy(width, nodes.stack.data + nodes.stack.count * width, node)
        return True
    if not nodes.heap.count:
        return False
    copy(width, data, node)
    nodes.heap.count -= 1
    cdef const double* last = data + nodes.heap.count * width
    while child < nodes.heap.count:
        if child + 1 < nodes.heap.count and comes_before(nodes.ranks, data + (child + 1) * width,
                                                         data + child * width):
            child += 1
        if not comes_before(nodes.ranks, data + child * width, last):
            break
        copy(width, data + child * width, data + place * width)
        place, child = child, 2 * child + 1
    if nodes.heap.count:
        copy(width, last, data + place * width)
    return True
