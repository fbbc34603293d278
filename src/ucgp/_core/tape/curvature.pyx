"""The sign and the curvature of a graph's nodes, as far as their parts show one by one."""

from libc.math cimport fmod

from ucgp._core.base.memory cimport flags
from ucgp._core.tape.code cimport COPY, EXP, LOG, MAXIMUM, MINIMUM, POSITIVE_PART, SUM
from ucgp._core.tape.graph cimport CONCAVE, CONVEX, GUARDED, NONNEGATIVE, NONPOSITIVE, SQUARE
from ucgp._core.tape.quadratic cimport is_quadratic_term, quadratic_quality

cdef enum:
    DEPTH = 4  # of the nodes under a logarithm: a sum, its whole and an exponential, so the time stays linear
    FLAT = CONVEX | CONCAVE
    ALL = FLAT | NONNEGATIVE | NONPOSITIVE | SQUARE


cdef inline int times(int quality, double multiplier) noexcept nogil:
    if multiplier > 0.0:
        return quality
    return (quality & (CONVEX | NONNEGATIVE)) << 1 | (quality & (CONCAVE | NONPOSITIVE)) >> 1


cdef int of_product(const Graph* graph, int first, int end) noexcept nogil:
    """A convex factor over concave ones is convex from degree 1, where a square counts twice."""
    cdef int k, own, rising = 0
    cdef double power, degree = 0.0, convex_degree = 0.0
    cdef bint even, never_negative = True, convex = True, concave = True
    for k in range(first, end):
        own, power = graph.quality[graph.base[k]], graph.power[k]
        even = fmod(power, 2.0) == 0.0
        never_negative &= even or own & NONNEGATIVE != 0
        if not (even and power > 0.0 and own & FLAT == FLAT):
            convex &= own & NONNEGATIVE != 0 and own & (CONVEX if power > 0.0 else CONCAVE) != 0
        concave &= own & NONNEGATIVE != 0 and own & CONCAVE != 0 and power > 0.0
        rising += power > 0.0
        degree += power
        convex_degree += 2 * power if power > 0.0 and own & SQUARE else power
    convex &= rising == 0 or (rising == 1 and convex_degree >= 1.0)
    return (convex * CONVEX | (concave and degree <= 1.0) * CONCAVE | never_negative * NONNEGATIVE
            | (convex and (rising == 0 or convex_degree >= 2.0)) * SQUARE)


cdef int of_sum(const Graph* graph, int node, bint inside, Arena* scratch) except -1 nogil:
    """Only `inside` a function does it matter whether a convex quadratic is a square too."""
    cdef int k, own, quadratic = ALL, found = ALL
    cdef bint has_quadratic = False
    if graph.constant[node] != 0.0:
        found = times(FLAT | NONNEGATIVE | SQUARE, graph.constant[node])
    for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
        found &= times(graph.quality[graph.operand[k]], graph.coefficient[k])
    for k in range(graph.term_start[node], graph.term_start[node + 1]):
        own = times(of_product(graph, graph.factor_start[k], graph.factor_start[k + 1]), graph.multiplier[k])
        if is_quadratic_term(graph, k):
            quadratic, has_quadratic = quadratic & own, True
        else:
            found &= own
    if not has_quadratic or not found & FLAT or found & quadratic & SQUARE:
        return found & quadratic
    if found & quadratic & FLAT and not inside:
        return found & quadratic
    own = quadratic_quality(graph, node, scratch)
    return own if own & SQUARE else found & (quadratic | own)


cdef bint is_log_convex(const Graph* graph, int node, int depth) noexcept nogil:
    """Whether it is a sum of positive numbers and exponentials of convex functions, or of their products."""
    cdef int k, inner = node - graph.variables
    if inner < 0 or depth == 0:
        return False
    if graph.opcode[inner] == EXP:
        return graph.quality[graph.operand[graph.edge_start[inner]]] & CONVEX != 0
    if graph.opcode[inner] not in (SUM, COPY) or (graph.opcode[inner] == SUM and graph.constant[inner] < 0.0):
        return False
    for k in range(graph.edge_start[inner], graph.edge_start[inner + 1]):
        if graph.opcode[inner] == SUM and graph.coefficient[k] < 0.0:
            return False
        if not is_log_convex(graph, graph.operand[k], depth - 1):
            return False
    for k in range(graph.term_start[inner], graph.term_start[inner + 1]):
        if graph.multiplier[k] < 0.0:
            return False
    for k in range(graph.factor_start[graph.term_start[inner]],
                   graph.factor_start[graph.term_start[inner + 1]]):
        if graph.power[k] < 0.0 or not is_log_convex(graph, graph.base[k], depth - 1):
            return False
    return True


cdef int of_function(const Graph* graph, int node) noexcept nogil:
    cdef int k, every = ALL, some = 0, opcode = graph.opcode[node]
    for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
        every &= graph.quality[graph.operand[k]]
        some |= graph.quality[graph.operand[k]]
    if opcode == COPY:
        return every
    if opcode == EXP:
        return (CONVEX | SQUARE if every & CONVEX else 0) | NONNEGATIVE
    if opcode == LOG:
        return every & CONCAVE | CONVEX * is_log_convex(graph, graph.operand[graph.edge_start[node]], DEPTH)
    if opcode == POSITIVE_PART:
        return (every if every & NONNEGATIVE else every & CONVEX) | NONNEGATIVE
    if opcode == MAXIMUM:
        return every & (CONVEX | NONPOSITIVE | SQUARE) | some & NONNEGATIVE
    if opcode == MINIMUM:
        return every & (CONCAVE | NONNEGATIVE) | some & NONPOSITIVE
    return 0


cdef int find_curvatures(Graph* graph, const double* lower, Arena* arena, Arena* scratch) except -1 nogil:
    cdef int node, found, k
    cdef unsigned char* inside = flags(arena, graph.variables + graph.inner)
    for node in range(graph.inner):
        for k in range(graph.edge_start[node], graph.edge_start[node + 1] if graph.opcode[node] != SUM
                       else 0):
            inside[graph.operand[k]] = True
    for node in range(graph.variables):
        graph.quality[node] |= FLAT | (lower[node] >= 0.0) * NONNEGATIVE
    for node in range(graph.inner):
        if graph.opcode[node] == SUM:
            found = of_sum(graph, node, inside[graph.variables + node], scratch)
        else:
            found = of_function(graph, node)
        if graph.quality[graph.variables + node] & GUARDED and not found & NONNEGATIVE:
            # Only a concave function is at least 0 on a convex set.
            found = (found if found & CONCAVE else 0) | NONNEGATIVE
        graph.quality[graph.variables + node] |= found
    return 0
