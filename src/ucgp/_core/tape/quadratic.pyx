"""Multiplies a quadratic out into a symmetric matrix, and tests that by Cholesky's method."""

from libc.math cimport fabs, sqrt

from ucgp._core.base.memory cimport doubles, filled_ints, ints, regrow, reuse, zero_doubles
from ucgp._core.base.simd cimport dot
from ucgp._core.lp.elimination cimport Vectors, push, reserve
from ucgp._core.tape.code cimport COPY, SUM
from ucgp._core.tape.graph cimport CONCAVE, CONVEX, NONNEGATIVE, SQUARE

cdef enum:
    FLAT = CONVEX | CONCAVE
    MOST_VARIABLES = 2000  # the test takes a second there, and grows with the cube
    DEEPEST = 12  # brackets within brackets; shared ones could double the work at each depth

cdef double ROUNDING = 1e-15  # of a correlation, for each variable: so a singular form passes

cdef struct Expansion:
    const Graph* graph
    Arena* arena
    int* place  # of each variable in the matrix, or -1. Place 0 stands for the constant 1.
    int size
    Vectors factors  # affine functions of the places; two for each product
    int count
    double* multipliers
    bint sound


cdef inline bint is_flat(const Graph* graph, int node) noexcept nogil:
    return graph.quality[node] & FLAT == FLAT


cdef bint is_quadratic_term(const Graph* graph, int term) noexcept nogil:
    cdef int k
    cdef double degree = 0.0
    for k in range(graph.factor_start[term], graph.factor_start[term + 1]):
        if not is_flat(graph, graph.base[k]) or (graph.power[k] != 1.0 and graph.power[k] != 2.0):
            return False
        degree += graph.power[k]
    return degree == 2.0


cdef int push_affine(Expansion* e, int node, double scale, int depth) except -1 nogil:
    """Node -1 is the constant 1."""
    cdef const Graph* graph = e.graph
    cdef int k, inner = node - graph.variables
    reserve(e.arena, &e.factors, 1)
    if inner < 0:
        if node >= 0 and e.place[node] < 0:
            e.place[node], e.size = e.size, e.size + 1
        push(&e.factors, e.place[node] if node >= 0 else 0, scale)
        return 0
    e.sound &= depth < DEEPEST and graph.term_start[inner] == graph.term_start[inner + 1]
    e.sound &= graph.opcode[inner] == SUM or graph.opcode[inner] == COPY
    push(&e.factors, 0, scale * graph.constant[inner])
    for k in range(graph.edge_start[inner], graph.edge_start[inner + 1] if e.sound else 0):
        push_affine(e, graph.operand[k],
                    scale * (graph.coefficient[k] if graph.opcode[inner] == SUM else 1.0),
                    depth + 1)
    return 0


cdef int push_product(Expansion* e, double multiplier, int left, int right) except -1 nogil:
    push_affine(e, left, 1.0, 0)
    e.factors.start[2 * e.count + 1] = e.factors.size
    push_affine(e, right, 1.0, 0)
    e.factors.start[2 * e.count + 2], e.multipliers[e.count] = e.factors.size, multiplier
    e.count += 1
    return 0


cdef double* matrix_of(const Expansion* e) except NULL nogil:
    cdef Py_ssize_t a, b, k, size = e.size
    cdef double* matrix = zero_doubles(e.arena, size * size)
    cdef double half
    for k in range(e.count):
        for a in range(e.factors.start[2 * k], e.factors.start[2 * k + 1]):
            for b in range(e.factors.start[2 * k + 1], e.factors.start[2 * k + 2]):
                half = 0.5 * e.multipliers[k] * e.factors.value[a] * e.factors.value[b]
                matrix[e.factors.index[a] * size + e.factors.index[b]] += half
                matrix[e.factors.index[b] * size + e.factors.index[a]] += half
    return matrix


cdef bint is_semidefinite(const Expansion* e, const double* matrix, double sign, int first) except -1 nogil:
    """From row and column `first` on."""
    cdef Py_ssize_t a, b, size = e.size
    cdef double* factor = <double*>regrow(e.arena, matrix, size * size, size * size, sizeof(double))
    cdef double* row
    cdef double left
    for a in range(first, size):
        row = factor + a * size
        for b in range(first, a + 1):
            left = sign * row[b] * (1.0 + (ROUNDING * size if a == b else 0.0))
            left -= dot(b - first, row + first, factor + b * size + first)
            if a == b and not left >= 0.0:
                return False
            if a != b and factor[b * size + b] == 0.0 and fabs(left) > 0.0:
                return False
            row[b] = sqrt(left) if a == b else left / factor[b * size + b] if left != 0.0 else 0.0
    return True


cdef int quadratic_quality(const Graph* graph, int node, Arena* scratch) except -1 nogil:
    cdef int k, first, room = 1 + graph.edge_start[node + 1] - graph.edge_start[node]
    cdef bint whole = True
    cdef Expansion e
    room += graph.term_start[node + 1] - graph.term_start[node]
    reuse(scratch)
    e.graph, e.arena, e.place, e.size, e.count = graph, scratch, filled_ints(scratch, graph.variables,
                                                                             -1), 1, 0
    e.factors.start, e.factors.size, e.factors.room = ints(scratch, 2LL * room + 1), 0, 0
    e.factors.start[0], e.multipliers, e.sound = 0, doubles(scratch, room), True
    push_product(&e, graph.constant[node], -1, -1)
    for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
        whole &= is_flat(graph, graph.operand[k])
        if whole:
            push_product(&e, graph.coefficient[k], graph.operand[k], -1)
    for k in range(graph.term_start[node], graph.term_start[node + 1]):
        first = graph.factor_start[k]
        if is_quadratic_term(graph, k):
            push_product(&e, graph.multiplier[k], graph.base[first],
                         graph.base[graph.factor_start[k + 1] - 1])
        else:
            whole = False
    if not e.sound or e.size > MOST_VARIABLES:
        return 0
    cdef double* matrix = matrix_of(&e)
    if not is_semidefinite(&e, matrix, 1.0, 1):
        return CONCAVE if is_semidefinite(&e, matrix, -1.0, 1) else 0
    return CONVEX | NONNEGATIVE | SQUARE if whole and is_semidefinite(&e, matrix, 1.0, 0) else CONVEX
