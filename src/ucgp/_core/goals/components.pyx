"""Finds the connected components of a program with affine parts, and copies each out."""

from libc.string cimport memset

from ucgp._core.base.memory cimport doubles, flags, ints, take, take_zeroed, zero_ints
from ucgp._core.slqp.laws cimport Law
from ucgp._core.slqp.residuals cimport classify_rows
from ucgp._core.tape.graph cimport AFFINE, Graph

cdef enum:
    FEWEST_VARIABLES = 100  # smaller components are solved together, since setting one up costs as much


cdef inline int root_of(int* parent, int j) noexcept nogil:
    while parent[j] != j:
        parent[j] = parent[parent[j]]
        j = parent[j]
    return j


cdef int label_variables(Arena* arena, const RowResiduals* whole, int* label,
                         int* first_variable) except -1 nogil:
    """Returns the number of components. `first_variable` gets one of each row's variables, or 0."""
    cdef const Graph* graph = &whole.graph
    cdef int j, k, row, part, node, root, other, n = graph.variables, count = 0, filled = FEWEST_VARIABLES
    cdef int* parent = ints(arena, n)
    cdef int* size = zero_ints(arena, n)
    for j in range(n):
        parent[j] = j
    for row in range(whole.size):
        root = -1
        for part in range(whole.part_start[row], whole.part_start[row + 1]):
            node = whole.part[part] - n
            for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
                other = root_of(parent, graph.operand[k])
                root = other if root < 0 else root
                parent[max(root, other)], root = min(root, other), min(root, other)
        first_variable[row] = max(root, 0)
    for j in range(n):  # a parent comes before its children
        parent[j] = parent[parent[j]]
        size[parent[j]] += 1
    for j in range(n):
        if parent[j] == j:
            if filled >= FEWEST_VARIABLES:
                count, filled = count + 1, 0
            label[j], filled = count - 1, filled + size[j]
        label[j] = label[parent[j]]
    return count


cdef double* taken(Arena* arena, const double* numbers, int count, const int* places) except NULL nogil:
    cdef double* own = doubles(arena, count)
    cdef int k
    for k in range(count):
        own[k] = numbers[places[k]]
    return own


cdef int copy_graph(Component* own, Arena* arena, const RowResiduals* whole,
                    const int* place) except -1 nogil:
    """Each part becomes a node. `place` is each variable's in its component."""
    cdef const Graph* source = &whole.graph
    cdef Graph* graph = &own.rows.graph
    cdef int k, row, part, node, edges = 0
    cdef int* part_start = zero_ints(arena, own.rows.size + 1)
    for row in range(own.rows.size):
        for part in range(whole.part_start[own.row[row]], whole.part_start[own.row[row] + 1]):
            node = whole.part[part] - source.variables
            graph.inner, edges = (
                graph.inner + 1, edges + source.edge_start[node + 1] - source.edge_start[node]
            )
        part_start[row + 1] = graph.inner
    cdef int* parts = ints(arena, graph.inner)
    graph.quality = <unsigned char*>memset(flags(arena, graph.variables + graph.inner), AFFINE,
                                           graph.variables + graph.inner)
    graph.opcode, graph.constant = flags(arena, graph.inner), doubles(arena, graph.inner)
    graph.edge_start, graph.term_start = zero_ints(arena, graph.inner + 1), zero_ints(arena, graph.inner + 1)
    graph.operand, graph.coefficient, graph.factor_start = (
        ints(arena, edges), doubles(arena, edges), graph.term_start
    )
    edges = 0
    for row in range(own.rows.size):
        for part in range(part_start[row], part_start[row + 1]):
            node = whole.part[whole.part_start[own.row[row]] + part - part_start[row]] - source.variables
            for k in range(source.edge_start[node], source.edge_start[node + 1]):
                graph.operand[edges], graph.coefficient[edges] = (
                    place[source.operand[k]], source.coefficient[k]
                )
                edges += 1
            graph.edge_start[part + 1], graph.constant[part] = edges, source.constant[node]
            parts[part] = graph.variables + part
    own.rows.part_start, own.rows.part = part_start, parts
    return 0


cdef int copy_component(Component* own, Arena* arena, const RowResiduals* whole,
                        const int* place) except -1 nogil:
    cdef RowResiduals* rows = &own.rows
    cdef int k, n = rows.graph.variables
    cdef unsigned char* sense = flags(arena, rows.size)
    cdef unsigned char* zero_allowed = flags(arena, n)
    cdef int* rank = ints(arena, rows.size)
    copy_graph(own, arena, whole, place)
    rows.law = <Law**>take(arena, rows.size, sizeof(Law*))
    for k in range(rows.size):
        sense[k], rank[k], rows.law[k] = (
            whole.sense[own.row[k]], whole.rank[own.row[k]], whole.law[own.row[k]]
        )
    for k in range(n):
        zero_allowed[k] = own.settings.zero_allowed[own.variable[k]]
    rows.ranks, rows.sense, rows.rank, own.settings.zero_allowed = whole.ranks, sense, rank, zero_allowed
    rows.level = taken(arena, whole.level, rows.size, own.row)
    rows.weight = taken(arena, whole.weight, rows.size, own.row)
    rows.lower, rows.upper = taken(arena, whole.lower, n, own.variable), taken(arena, whole.upper, n,
                                                                               own.variable)
    if own.settings.x0 != NULL:
        own.settings.x0 = taken(arena, own.settings.x0, n, own.variable)
    return 0


cdef bint is_affine(const Graph* graph) noexcept nogil:
    cdef int node
    for node in range(graph.variables, graph.variables + graph.inner):
        if not graph.quality[node] & AFFINE:
            return False
    return True


cdef int split_rows(Components* components, Arena* arena, Arena* scratch, const RowResiduals* whole,
                    const SequenceSettings* settings) except -1 nogil:
    cdef int j, row, n = whole.graph.variables
    cdef int* label = zero_ints(arena, n + 1)  # then each variable's place in its component
    cdef int* row_label = zero_ints(arena, whole.size)
    cdef Component* own
    components.count = 1
    if n > FEWEST_VARIABLES and is_affine(&whole.graph):
        components.count = label_variables(arena, whole, label, row_label)
    components.each = <Component*>take_zeroed(arena, components.count, sizeof(Component))
    for row in range(whole.size):
        row_label[row] = label[row_label[row]]
        components.each[row_label[row]].rows.size += 1
    for j in range(n):
        components.each[label[j]].rows.graph.variables += 1
    for j in range(components.count):
        own = components.each + j
        own.row, own.variable = ints(arena, own.rows.size), ints(arena, own.rows.graph.variables)
        own.rows.size, own.rows.graph.variables, own.settings = 0, 0, settings[0]
    for row in range(whole.size):
        own = components.each + row_label[row]
        own.row[own.rows.size] = row
        own.rows.size += 1
    for j in range(n):
        own = components.each + label[j]
        own.variable[own.rows.graph.variables], label[j] = j, own.rows.graph.variables
        own.rows.graph.variables += 1
    for j in range(components.count):
        if components.count == 1:
            components.each.rows = whole[0]
        else:
            copy_component(components.each + j, arena, whole, label)
        classify_rows(&components.each[j].rows, arena, scratch)
    return 0
