"""A stack and a binary heap of nodes."""

from libc.math cimport INFINITY

from ucgp._core.base.memory cimport checked_count, regrow, take


cdef Node* new_node(Queue* queue) except NULL nogil:
    cdef Node* node = queue.spare
    if node != NULL:
        queue.spare = node.next
        return node
    node = <Node*>take(queue.arena, 1, sizeof(Node) + 2 * <size_t>queue.width * sizeof(double))
    node.lower = <double*>(node + 1)
    node.upper = node.lower + queue.width
    return node


cdef void free_node(Queue* queue, Node* node) noexcept nogil:
    node.next, queue.spare = queue.spare, node


cdef void push_node(Queue* queue, Node* node) noexcept nogil:
    node.next, queue.stack = queue.stack, node
    queue.count += 1


cdef Node* pop_newest(Queue* queue) noexcept nogil:
    cdef Node* node = queue.stack
    queue.stack = node.next
    queue.count -= 1
    return node


cdef inline bint goes_before(const Node* a, const Node* b) noexcept nogil:
    """Among equals the shallower, so that no box without a bound is followed for ever."""
    return a.estimate < b.estimate or (a.estimate == b.estimate and a.depth < b.depth)


cdef int file_node(Queue* queue, Node* node) except -1 nogil:
    cdef int at = queue.heap_size
    if at == queue.heap_room:
        queue.heap = <Node**>regrow(queue.arena, queue.heap, at, checked_count(2LL * at + 64), sizeof(Node*))
        queue.heap_room = 2 * at + 64
    while at > 0 and goes_before(node, queue.heap[(at - 1) // 2]):
        queue.heap[at] = queue.heap[(at - 1) // 2]
        at = (at - 1) // 2
    queue.heap[at] = node
    queue.heap_size += 1
    queue.count += 1
    return 0


cdef int end_plunge(Queue* queue) except -1 nogil:
    while queue.stack != NULL:
        file_node(queue, pop_newest(queue))
    return 0


cdef Node* pop_best(Queue* queue) noexcept nogil:
    if queue.heap_size == 0:
        return NULL
    queue.heap_size -= 1
    queue.count -= 1
    cdef Node* best = queue.heap[0]
    cdef Node* last = queue.heap[queue.heap_size]
    cdef int at = 0, child = 1
    while child < queue.heap_size:
        child += child + 1 < queue.heap_size and goes_before(queue.heap[child + 1], queue.heap[child])
        if not goes_before(queue.heap[child], last):
            break
        queue.heap[at] = queue.heap[child]
        at, child = child, 2 * child + 1
    queue.heap[at] = last
    return best


cdef double least_bound(const Queue* queue) noexcept nogil:
    cdef const Node* node = queue.stack
    cdef double bound = INFINITY
    cdef int k
    while node != NULL:
        bound, node = min(bound, node.bound), node.next
    for k in range(queue.heap_size):
        bound = min(bound, queue.heap[k].bound)
    return bound
