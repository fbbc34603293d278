# The open nodes of one worker: a stack for the plunge in hand, and a heap of the rest.
from ucgp._core.base.memory cimport Arena


cdef struct Node:
    double bound  # proved for the objective
    double estimate  # by which nodes are taken: the bound, or a local minimum
    int depth
    int tightenings  # passes that it may still have
    int branched  # the discrete variable whose split made it, or -1
    bint is_upward
    double distance  # from its parent's point to its box
    double* lower  # as many as its tree keeps
    double* upper
    Node* next  # on the stack, or among the spare ones

cdef struct Queue:
    Arena* arena
    int width
    Node** heap
    int heap_size
    int heap_room
    Node* stack
    Node* spare
    long long count


cdef Node* new_node(Queue* queue) except NULL nogil
cdef void free_node(Queue* queue, Node* node) noexcept nogil
cdef void push_node(Queue* queue, Node* node) noexcept nogil
cdef Node* pop_newest(Queue* queue) noexcept nogil
cdef int file_node(Queue* queue, Node* node) except -1 nogil
# Files the whole stack in the heap.
cdef int end_plunge(Queue* queue) except -1 nogil
# The heap's least estimate, or NULL.
cdef Node* pop_best(Queue* queue) noexcept nogil
cdef double least_bound(const Queue* queue) noexcept nogil


cdef inline size_t node_bytes(int width) noexcept nogil:
    return sizeof(Node) + 2 * <size_t>width * sizeof(double) + 64 + 2 * sizeof(Node*)
