"""Approximate minimum degree, after Amestoy, Davis and Duff.

An eliminated node becomes an element: the list of the variables that it joined into a clique.
A variable lists its elements, then the variables next to it that no element covers.
"""

from libc.math cimport sqrt

from ucgp._core.base.memory cimport checked_count, filled_ints, ints, regrow, take, zero_ints

cdef enum:
    NONE = -1
    PLAIN_DEGREE = 32
    ABSORBED = 0  # the mark of an element that another has taken in

# A node is crowded at CROWDED_MEANS times the mean degree, kept between two multiples of sqrt(size).
cdef double CROWDED_MEANS = 8.0
cdef double LEAST_CROWDED = 16.0  # shorter lists cost nothing to read
cdef double LEAST_ROOTS = 2.5  # reading a shorter list for each neighbour is about linear work
cdef double MOST_ROOTS = 10.0  # the usual limit in approximate minimum degree

cdef struct Node:
    long long mark  # of an element: the stamp, plus its weight outside the newest element
    int* link  # what points to it among the variables of one score; or the head of its hash chain
    int start  # of its list in the pool
    int length
    int elements  # how many of the list are elements
    int weight  # nodes merged into this variable; negated while in the newest element; 0 once gone
    int degree  # of a variable, a bound on its neighbours' weight; of an element, its weight
    int next  # among the variables of one score, or of one hash
    int twin  # the next in the ring of nodes merged with it

cdef struct Quotient:
    Arena* arena
    Node* nodes
    int* pool
    int used
    int room
    int* by_score
    int least_score
    int* by_hash
    unsigned hash_mask
    int remaining  # weight not yet eliminated
    long long stamp  # above every mark of earlier steps
    int* order
    int placed


cdef inline int fill_score(int degree, int covered, int weight) noexcept nogil:
    """The degree or, where it is large, a measure of fill that leaves out pairs in the newest element.

    This saves a fifth of the flops on large meshes; on small degrees it gains nothing.
    """
    if degree <= PLAIN_DEGREE:
        return degree
    return PLAIN_DEGREE + <int>sqrt(<double>(degree - covered) * (degree + covered) / sqrt(weight))


cdef inline void enlist(Quotient* graph, int i, int degree, int covered) noexcept nogil:
    cdef Node* node = graph.nodes + i
    cdef int score = fill_score(degree, covered, node.weight)
    node.degree = degree
    node.next = graph.by_score[score]
    node.link = graph.by_score + score
    graph.nodes[node.next].link = &node.next  # there is a spare node at NONE
    graph.by_score[score] = i
    graph.least_score = min(graph.least_score, score)


cdef inline void delist(Quotient* graph, Node* node) noexcept nogil:
    node.link[0] = node.next
    graph.nodes[node.next].link = node.link


cdef inline void place(Quotient* graph, int i) noexcept nogil:
    """Puts a variable and its twins next in the order."""
    cdef int twin = i
    graph.remaining += graph.nodes[i].weight
    graph.nodes[i].weight = 0
    while True:
        graph.order[graph.placed] = twin
        graph.placed += 1
        twin = graph.nodes[twin].twin
        if twin == i:
            return


cdef inline void collect(Quotient* graph, int start, int end) noexcept nogil:
    """Adds the variables of pool[start:end] that it lacks to the newest element."""
    cdef Node* node
    cdef int p, i
    for p in range(start, end):
        i = graph.pool[p]
        node = graph.nodes + i
        if node.weight > 0:
            node.weight = -node.weight
            graph.pool[graph.used] = i
            graph.used += 1
            delist(graph, node)


cdef inline int form_element(Quotient* graph, int pivot) except -1 nogil:
    cdef Node* node = graph.nodes + pivot
    cdef Node* element
    cdef int p, start = graph.used
    if graph.room - start < node.degree:
        graph.room = checked_count(<long long>start + start // 2 + node.degree)
        graph.pool = <int*>regrow(graph.arena, graph.pool, start, graph.room, sizeof(int))
    delist(graph, node)
    node.weight = -node.weight
    place(graph, pivot)
    for p in range(node.start, node.start + node.elements):
        element = graph.nodes + graph.pool[p]
        collect(graph, element.start, element.start + element.length)
        element.mark = ABSORBED
    collect(graph, node.start + node.elements, node.start + node.length)
    node.start = start
    node.length = graph.used - start
    return 0


cdef inline void weigh_overlaps(Quotient* graph, const int* members, int count) noexcept nogil:
    """Marks each element that meets the newest with its weight outside it."""
    cdef const Node* node
    cdef Node* element
    cdef long long stamp = graph.stamp, mark
    cdef int k, p
    for k in range(count):
        node = graph.nodes + members[k]
        for p in range(node.start, node.start + node.elements):
            element = graph.nodes + graph.pool[p]
            mark = element.mark if element.mark >= stamp else stamp + element.degree
            element.mark = ABSORBED if element.mark == ABSORBED else mark + node.weight


cdef inline void prune(Quotient* graph, int i, int pivot) noexcept nogil:
    """Drops what the newest element covers from a member's list, then hashes or eliminates the member."""
    cdef Node* nodes = graph.nodes
    cdef Node* node = nodes + i
    cdef int* entries = graph.pool + node.start
    cdef long long outside, degree = 0, stamp = graph.stamp
    cdef unsigned key = 0
    cdef int p, j, elements, kept = 0
    for p in range(node.elements):
        j = entries[p]
        outside = nodes[j].mark - stamp
        if outside > 0:
            degree += outside
            key += j
            entries[kept] = j
            kept += 1
        else:
            nodes[j].mark = ABSORBED
    elements = kept
    for p in range(node.elements, node.length):
        j = entries[p]
        outside = max(nodes[j].weight, 0)
        degree += outside
        key += j if outside else 0
        entries[kept] = j
        kept += outside > 0
    if kept == 0:  # it has no neighbour that the pivot lacks, so it causes no fill
        place(graph, i)
        return
    # The pivot or one of its elements has left the list, which makes room.
    entries[kept] = entries[elements]
    entries[elements] = pivot
    node.elements = elements + 1
    node.length = kept + 1
    node.degree = <int>min(degree, node.degree)
    node.link = graph.by_hash + (key & graph.hash_mask)
    node.next = node.link[0]
    node.link[0] = i


cdef inline bint has_marked_list(const Quotient* graph, const Node* node) noexcept nogil:
    cdef int p
    for p in range(node.start, node.start + node.length):
        if graph.nodes[graph.pool[p]].mark != graph.stamp:
            return False
    return True


cdef inline void merge_twins(Quotient* graph, int i) noexcept nogil:
    """Merges the variables with equal lists in the hash chain that starts at i."""
    cdef Node* nodes = graph.nodes
    cdef Node* node
    cdef Node* other
    cdef int* link
    cdef int p
    while i != NONE and nodes[i].next != NONE:
        node = nodes + i
        graph.stamp += 1
        for p in range(node.start, node.start + node.length):
            nodes[graph.pool[p]].mark = graph.stamp
        link = &node.next
        while link[0] != NONE:
            other = nodes + link[0]
            if other.length == node.length and has_marked_list(graph, other):
                node.weight += other.weight
                other.weight = 0
                node.twin, other.twin = other.twin, node.twin
                link[0] = other.next
            else:
                link = &other.next
        i = node.next


cdef inline void close_element(Quotient* graph, Node* element) noexcept nogil:
    """Keeps the members that are still variables, and lists them under their new degrees."""
    cdef int* members = graph.pool + element.start
    cdef Node* node
    cdef int k, degree, kept = 0, weight = 0
    for k in range(element.length):
        members[kept] = members[k]
        weight -= graph.nodes[members[k]].weight
        kept += graph.nodes[members[k]].weight != 0
    for k in range(kept):
        node = graph.nodes + members[k]
        node.weight = -node.weight
        degree = min(node.degree + weight, graph.remaining) - node.weight
        enlist(graph, members[k], degree, weight - node.weight)
    element.length = kept
    element.degree = weight
    graph.used = element.start + kept


cdef int eliminate(Quotient* graph, int pivot) except -1 nogil:
    cdef Node* element = graph.nodes + pivot
    cdef Node* node
    cdef int k
    form_element(graph, pivot)
    cdef const int* members = graph.pool + element.start
    weigh_overlaps(graph, members, element.length)
    for k in range(element.length):
        prune(graph, members[k], pivot)
    graph.stamp += graph.placed + graph.remaining  # more than any weight
    for k in range(element.length):
        node = graph.nodes + members[k]
        if node.weight != 0:
            merge_twins(graph, node.link[0])
            node.link[0] = NONE
    graph.stamp += 1
    close_element(graph, element)
    return 0


cdef int crowded_degree(double size, double edges) noexcept nogil:
    """A node's list is read once for each neighbour, so those far above the mean degree cost too much."""
    cdef double mean = 2 * edges / max(size, 1.0)
    cdef double least = max(LEAST_CROWDED, LEAST_ROOTS * sqrt(size))
    return <int>max(least, min(MOST_ROOTS * sqrt(size), CROWDED_MEANS * mean))


cdef int build_quotient(Quotient* graph, const Pattern* pattern, int inner) except -1 nogil:
    """The graph of the first `inner` nodes. Those next to very many get no weight and are left out."""
    cdef int size = pattern.size, crowded = crowded_degree(inner, pattern.start[inner])
    cdef int* degrees = zero_ints(graph.arena, size)
    cdef Node* nodes = <Node*>take(graph.arena, <Py_ssize_t>size + 1, sizeof(Node)) + 1
    cdef int i, j, p, end
    for i in range(inner):
        degrees[i] += pattern.start[i + 1] - pattern.start[i]
        for p in range(pattern.start[i], pattern.start[i + 1]):
            degrees[pattern.neighbours[p]] += 1
    graph.room = checked_count(3 * <long long>pattern.start[size] + size)
    graph.pool = ints(graph.arena, graph.room)
    graph.used = graph.remaining = 0
    for i in range(size):
        nodes[i] = Node(1, NULL, graph.used, 0, 0, i < inner and degrees[i] <= crowded, 0, NONE, i)
        graph.used += nodes[i].weight * degrees[i]
        graph.remaining += nodes[i].weight
    for i in range(inner):
        if nodes[i].weight:
            end = nodes[i].start + nodes[i].length
            for p in range(pattern.start[i], pattern.start[i + 1]):
                j = pattern.neighbours[p]
                if nodes[j].weight:
                    graph.pool[end] = j
                    end += 1
                    graph.pool[nodes[j].start + nodes[j].length] = i
                    nodes[j].length += 1
            nodes[i].length = end - nodes[i].start
    graph.nodes = nodes
    graph.hash_mask = 15
    while graph.hash_mask < <unsigned>size // 2:
        graph.hash_mask = 2 * graph.hash_mask + 1
    graph.by_hash = filled_ints(graph.arena, graph.hash_mask + 1, NONE)
    graph.by_score = filled_ints(graph.arena, <Py_ssize_t>size + PLAIN_DEGREE, NONE)
    graph.least_score = graph.placed = 0
    graph.stamp = 2
    return 0


cdef inline void end_group(Ordering* ordering, int end) noexcept nogil:
    ordering.group_count += 1
    ordering.group_start[ordering.group_count] = end


cdef int order_nodes(Arena* scratch, const Pattern* pattern, int border, Ordering* ordering,
                     Clock* clock) except -1 nogil:
    cdef Quotient graph
    cdef int i, size = pattern.size
    graph.arena = scratch
    graph.order = ordering.order = ints(scratch, size)
    ordering.group_start = ints(scratch, <Py_ssize_t>size + 1)
    ordering.group_start[0] = ordering.group_count = 0
    build_quotient(&graph, pattern, size - border)
    cdef int last = graph.remaining
    for i in range(size):
        if graph.nodes[i].weight:
            enlist(&graph, i, graph.nodes[i].length, 0)
        else:
            ordering.order[last] = i
            last += 1
    while graph.remaining > 0:
        while graph.by_score[graph.least_score] == NONE:
            graph.least_score += 1
        eliminate(&graph, graph.by_score[graph.least_score])
        end_group(ordering, graph.placed)
        heed_signals(clock, ordering.group_count)
    for i in range(graph.placed, size):
        end_group(ordering, i + 1)
    return 0
