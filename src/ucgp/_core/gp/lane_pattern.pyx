"""A small factorisation written out as lists of places, so that its kernel has no branch to take."""

from ucgp._core.base.memory cimport flags, ints, zero_ints


cdef struct Graph:
    int size
    int* slot  # size x size: 0 where there is no entry, and -1 until the entry has its place
    int* degree


cdef bint plan_lanes(LanePattern* pattern, Arena* arena, const Gram* vectors, int leading,
                     int most_products) except -1 nogil:
    """False if assembling the vectors' products and factoring them would take more than `most_products`.

    The first `leading` variables are eliminated before the others.
    """
    cdef Graph graph = Graph(vectors.size, zero_ints(arena, vectors.size**2), zero_ints(arena, vectors.size))
    cdef int products = 0, vector, length
    pattern.product_start = ints(arena, vectors.count)
    for vector in range(vectors.count):
        length = vectors.start[vector + 1] - vectors.start[vector]
        pattern.product_start[vector] = products
        products += length * (length + 1) // 2
        if products > most_products:
            return False
        join(&graph, vectors.column + vectors.start[vector], length)
    cdef int updates = eliminate(pattern, arena, &graph, leading, most_products - products)
    if products + updates > most_products:
        return False
    pattern.product_slot = ints(arena, products)
    for vector in range(vectors.count):
        length = vectors.start[vector + 1] - vectors.start[vector]
        list_slots(&graph, vectors.column + vectors.start[vector], length,
                   pattern.product_slot + pattern.product_start[vector])
    pattern.update_slot = ints(arena, updates)
    cdef int* slot = pattern.update_slot
    for vector in range(graph.size):
        length = pattern.column_start[vector + 1] - pattern.column_start[vector]
        slot = list_slots(&graph, pattern.below + pattern.column_start[vector], length, slot)
    return True


cdef void join(Graph* graph, const int* members, int count) noexcept nogil:
    cdef int* row
    cdef int a, b
    for a in range(count):
        row = graph.slot + members[a] * graph.size
        for b in range(count):
            if a != b and row[members[b]] == 0:
                row[members[b]] = -1
                graph.degree[members[a]] += 1


cdef int eliminate(LanePattern* pattern, Arena* arena, Graph* graph, int leading,
                   int most_updates) except -1 nogil:
    """Orders by minimum degree and places the entries. Returns the updates, or stops when past the most."""
    cdef int size = graph.size, entries = 0, updates = 0, k, node, other, first
    cdef unsigned char* gone = flags(arena, size)
    pattern.order = ints(arena, size)
    pattern.column_start = zero_ints(arena, size + 1)
    pattern.below = ints(arena, size * size // 2)
    for k in range(size):
        node, first = -1, entries
        for other in range(leading if k < leading else size):
            if not gone[other] and (node < 0 or graph.degree[other] < graph.degree[node]):
                node = other
        pattern.order[k], gone[node] = node, True
        graph.slot[node * size + node] = node
        for other in range(size):
            if not gone[other] and graph.slot[node * size + other] != 0:
                graph.slot[node * size + other] = graph.slot[other * size + node] = size + entries
                graph.degree[other] -= 1
                pattern.below[entries] = other
                entries += 1
        pattern.column_start[k + 1] = entries
        updates += (entries - first) * (entries - first + 1) // 2
        if updates > most_updates:
            break
        join(graph, pattern.below + first, entries - first)
    pattern.slots = size + entries
    return updates


cdef int* list_slots(const Graph* graph, const int* members, int count, int* slot) noexcept nogil:
    cdef int a, b
    for a in range(count):
        for b in range(a, count):
            slot[0] = graph.slot[members[a] * graph.size + members[b]]
            slot += 1
    return slot
