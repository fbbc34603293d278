"""Sorts a program's rows into kinds, and finds the sizes of its variables."""

from libc.math cimport INFINITY, isfinite, pow

from ucgp._core.base.memory cimport doubles, flags, take_zeroed
from ucgp._core.tape.code cimport COPY, LOG, SUM
from ucgp._core.tape.curvature cimport find_curvatures
from ucgp._core.tape.graph cimport AFFINE, NONNEGATIVE, NONPOSITIVE

cdef enum:
    UNIT_ROUNDS = 4  # of handing sizes on through rows that have no constant

cdef double LEAST_DEGREE = 0.5  # a term of a lower one hardly tells the size of its variables
cdef double WIDEST_UNIT = 1e150  # its square is still finite


cdef void find_divisors(const Graph* graph, unsigned char* divides) noexcept nogil:
    """By node. What divides, or stands under a logarithm, passes that on to the factors of its only term."""
    cdef int node, k, edges, terms
    cdef bint alone
    for node in range(graph.inner - 1, -1, -1):
        edges = graph.edge_start[node + 1] - graph.edge_start[node]
        terms = graph.term_start[node + 1] - graph.term_start[node]
        alone = (divides[graph.variables + node] and graph.opcode[node] == SUM and edges + terms == 1
                 and graph.constant[node] == 0.0)
        if (alone and edges) or graph.opcode[node] == LOG:
            divides[graph.operand[graph.edge_start[node]]] = True
        for k in range(graph.factor_start[graph.term_start[node]],
                       graph.factor_start[graph.term_start[node + 1]]):
            divides[graph.base[k]] |= alone or graph.power[k] < 0.0


cdef inline double degree_of(const Graph* graph, int term) noexcept nogil:
    cdef double degree = 0.0
    cdef int k
    for k in range(graph.factor_start[term], graph.factor_start[term + 1]):
        degree += graph.power[k]
    return degree


cdef void match_terms(const Graph* graph, int node, double size, double* least) noexcept nogil:
    """Lowers least[j] to the value of the variables at which a term with variable j reaches `size`."""
    cdef int term, k
    cdef double degree, match
    for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
        if graph.operand[k] < graph.variables:
            least[graph.operand[k]] = min(least[graph.operand[k]], size / fabs(graph.coefficient[k]))
    for term in range(graph.term_start[node], graph.term_start[node + 1]):
        degree = degree_of(graph, term)
        if fabs(degree) >= LEAST_DEGREE:
            match = min(pow(size / fabs(graph.multiplier[term]), 1.0 / degree), WIDEST_UNIT)
            for k in range(graph.factor_start[term], graph.factor_start[term + 1]):
                if graph.base[k] < graph.variables:
                    least[graph.base[k]] = min(least[graph.base[k]], match)


cdef double known_size(const Graph* graph, int node, const double* unit) noexcept nogil:
    """Of the terms of degree 1 whose variables have units."""
    cdef double size = 0.0
    cdef int term, k
    for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
        if graph.operand[k] < graph.variables and isfinite(unit[graph.operand[k]]):
            size += fabs(graph.coefficient[k]) * unit[graph.operand[k]]
    for term in range(graph.term_start[node], graph.term_start[node + 1]):
        for k in range(graph.factor_start[term], graph.factor_start[term + 1]):
            if graph.base[k] < graph.variables and isfinite(unit[graph.base[k]]) and degree_of(graph,
                                                                                               term) == 1:
                size += fabs(graph.multiplier[term]) * unit[graph.base[k]]
    return size


cdef int find_units(RowResiduals* rows, Arena* arena) except -1 nogil:
    cdef const Graph* graph = &rows.graph
    cdef int j, row, part, node, inside, attempt, gained, n = graph.variables, unknown = n
    cdef double* least = doubles(arena, n)
    cdef double size, largest
    rows.unit = doubles(arena, n)
    for j in range(n):
        rows.unit[j] = least[j] = INFINITY
    for node in range(graph.inner):
        if graph.opcode[node] == COPY and graph.operand[graph.edge_start[node]] >= n:
            inside = graph.operand[graph.edge_start[node]] - n
            if graph.opcode[inside] == SUM and graph.constant[inside] != 0.0:
                match_terms(graph, inside, fabs(graph.constant[inside]), least)
    for attempt in range(UNIT_ROUNDS):
        for row in range(rows.size):
            size = 0.0 if attempt else fabs(constant_of(rows, row))
            for part in range(rows.part_start[row], rows.part_start[row + 1] if attempt else 0):
                size += known_size(graph, rows.part[part] - n, rows.unit)
            for part in range(rows.part_start[row], rows.part_start[row + 1] if size > 0.0 else 0):
                match_terms(graph, rows.part[part] - n, size, least)
        gained = 0
        for j in range(n):
            if rows.unit[j] == INFINITY and least[j] < INFINITY:
                rows.unit[j] = min(max(least[j], 1.0 / WIDEST_UNIT), WIDEST_UNIT)
                gained += 1
        unknown -= gained
        if not unknown or not gained:
            break
    for j in range(n):
        largest = max(fabs(rows.lower[j]), fabs(rows.upper[j]))
        if rows.unit[j] == INFINITY:
            rows.unit[j] = largest if isfinite(largest) else 1.0
        rows.unit[j] = min(max(rows.unit[j], rows.lower[j], -rows.upper[j]), largest)
    return 0


cdef int classify_rows(RowResiduals* rows, Arena* arena, Arena* scratch) except -1 nogil:
    cdef Graph* graph = &rows.graph
    cdef int row, part, quality, parts = rows.part_start[rows.size]
    cdef bint any_curved = False
    rows.signomial, rows.curved = flags(arena, rows.size), flags(arena, rows.size)
    rows.in_probability, rows.most_weights = flags(arena, rows.size), 0
    for row in range(rows.size):
        for part in range(rows.part_start[row], rows.part_start[row + 1]):
            rows.signomial[row] |= not graph.quality[rows.part[part]] & AFFINE
        rows.curved[row] = rows.signomial[row] or rows.law[row] != NULL
        rows.in_probability[row] = rows.law[row] != NULL and rows.rank[row] != HARD
        rows.most_weights = max(rows.most_weights, rows.part_start[row + 1] - rows.part_start[row] - 1)
        any_curved |= rows.curved[row]
        rows.has_objective |= rows.sense[row] == MINIMISED
    rows.sign, rows.divisor = <signed char*>take_zeroed(arena, parts, 1), flags(arena,
                                                                                graph.variables + graph.inner)
    if any_curved:
        find_curvatures(graph, rows.lower, arena, scratch)
        find_divisors(graph, rows.divisor)
        for part in range(parts):
            quality = graph.quality[rows.part[part]]
            rows.sign[part] = 1 if quality & NONNEGATIVE else -1 if quality & NONPOSITIVE else 0
    return find_units(rows, arena)
