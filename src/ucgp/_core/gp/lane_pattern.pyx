"""A small factorisation written out as lists of places, so that its kernel has no branch to take."""

from ucgp._core.base.memory cimport flags, ints, zero_ints
from ucgp._core.gp.gram cimport length_of


cdef struct Graph:
    int size
    int* slot  # size x size: 0 where there is no entry, and -1 until the entry has its place
    int* degree


cdef bint plan_lanes(LanePattern* pattern, Arena* arena, const Gram* vectors, int leading, int longest,
                     int most_products) except -1 nogil:
    """False if assembling the vectors' products and factoring them would take more than `most_products`.

    The first `leading` variables are eliminated before the others. A vector over `longest` gets a node.
    """
    cdef int products = 0, node = vectors.size, vector, length, k
    cdef const int* members
    cdef int[2] pair
    pattern.nodes, pattern.longest = vectors.size, longest
    pattern.product_start = ints(arena, vectors.count)
    for vector in range(vectors.count):
        length = length_of(vectors, vector)
        pattern.product_start[vector] = products
        pattern.nodes += length > longest
        products += length if length > longest else length * (length + 1) // 2
        if products > most_products:
            return False
    cdef Graph graph = Graph(pattern.nodes, zero_ints(arena, pattern.nodes**2),
                             zero_ints(arena, pattern.nodes))
    for vector in range(vectors.count):
        members, length = vectors.column + vectors.start[vector], length_of(vectors, vector)
        if length <= longest:
            join(&graph, members, length)
            continue
        for k in range(length):
            pair[0], pair[1] = members[k], node
            join(&graph, pair, 2)
        node += 1
    cdef int updates = eliminate(pattern, arena, &graph, leading, most_products - products)
    if products + updates > most_products:
        return False
    pattern.product_slot = ints(arena, products)
    list_products(pattern, &graph, vectors)
    pattern.update_slot = ints(arena, updates)
    cdef int* slot = pattern.update_slot
    for vector in range(graph.size):
        length = pattern.column_start[vector + 1] - pattern.column_start[vector]
        slot = list_slots(&graph, pattern.below + pattern.column_start[vector], length, slot)
    return True


cdef void list_products(LanePattern* pattern, const Graph* graph, const Gram* vectors) noexcept nogil:
    cdef int node = vectors.size, vector, length, k
    cdef const int* members
    cdef int* slot
    for vector in range(vectors.count):
        members, length = vectors.column + vectors.start[vector], length_of(vectors, vector)
        slot = pattern.product_slot + pattern.product_start[vector]
        if length <= pattern.longest:
            list_slots(graph, members, length, slot)
            continue
        for k in range(length):
            slot[k] = graph.slot[node * graph.size + members[k]]
        node += 1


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
