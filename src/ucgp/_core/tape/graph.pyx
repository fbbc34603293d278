"""Cuts the functions of the decision variables out of a tape."""

from libc.math cimport isfinite, pow

from ucgp._core.base.memory cimport checked_count, doubles, filled_ints, flags, ints, zero_doubles
from ucgp._core.tape.code cimport (
    COPY, DECISION, GAMMA_QUANTILE, MAXIMUM, MINIMUM, POWER, SIGNED, SUM, Instruction,
)

cdef enum:
    MERGED_FACTORS = 8  # a factor joins an equal base this near; further ones stay apart, which is as right


cdef void trace_element(Trace* trace, const Instruction* step, int element, unsigned char* wanted,
                        long long* sizes) noexcept nogil:
    cdef int k, first, last
    if step.opcode == SUM:
        first, last = step.term_start[element], step.term_start[element + 1]
        sizes[0] += last - first
        for k in range(step.factor_start[first], step.factor_start[last]):
            wanted[step.operand[k]] |= trace.varies[step.operand[k]]
            sizes[1] += trace.varies[step.operand[k]]
    else:
        sizes[0] += step.arity
        sizes[1] += 1
        for k in range(element * step.arity, (element + 1) * step.arity):
            wanted[step.operand[k]] = True


cdef inline void add_node(Trace* trace, int slot, int instruction) noexcept nogil:
    trace.node_of[slot] = trace.variables + trace.inner
    trace.slot[trace.inner], trace.instruction[trace.inner] = slot, instruction
    trace.inner += 1


cdef int trace_code(Arena* arena, Trace* trace, const Code* code, int variables, const int* variable_slots,
                    int outputs, const int* output_slots) except -1 nogil:
    cdef unsigned char* wanted = flags(arena, code.slots)
    cdef const Instruction* step
    cdef long long sizes[2]
    cdef int i, k, count = 0
    sizes[0] = sizes[1] = 0
    trace.variables, trace.inner = variables, 0
    trace.node_of, trace.varies = filled_ints(arena, code.slots, -1), flags(arena, code.slots)
    for k in range(variables):
        trace.node_of[variable_slots[k]], trace.varies[variable_slots[k]] = k, True
    for i in range(code.count):
        step = code.instruction + i
        for k in range(step.size if step.traits & DECISION else 0):
            trace.varies[step.first + k] = True
    for k in range(outputs):
        wanted[output_slots[k]] = True
    for i in range(code.count - 1, -1, -1):
        step = code.instruction + i
        for k in range(step.size if step.traits & DECISION else 0):
            if wanted[step.first + k]:
                trace_element(trace, step, k, wanted, sizes)
    trace.edges = trace.terms = checked_count(sizes[0])
    trace.factors = checked_count(sizes[1])

    for k in range(code.slots):
        count += wanted[k] != 0 and trace.node_of[k] < 0
    trace.slot, trace.instruction = ints(arena, count), ints(arena, count)
    for k in range(code.slots):
        if wanted[k] and not trace.varies[k]:
            add_node(trace, k, -1)
    for i in range(code.count):
        step = code.instruction + i
        for k in range(step.size if step.traits & DECISION else 0):
            if wanted[step.first + k]:
                add_node(trace, step.first + k, i)
    return 0


cdef inline int add_factor(Graph* graph, int first, int end, int node, double power) noexcept nogil:
    """Returns the new end of the term's factors."""
    cdef int k
    for k in range(max(first, end - MERGED_FACTORS), end):
        if graph.base[k] == node and graph.power[k] + power != 0.0:
            graph.power[k] += power
            return end
    graph.base[end], graph.power[end] = node, power
    return end + (power != 0.0)


cdef inline void add_term(Graph* graph, int node, double multiplier, int end) noexcept nogil:
    """Files the term whose factors were just listed up to `end` as a constant, an edge or a term."""
    cdef int term = graph.term_start[node + 1], edge = graph.edge_start[node + 1]
    cdef int first = graph.factor_start[term]
    if end == first or multiplier == 0.0:
        graph.constant[node] += multiplier
    elif end == first + 1 and graph.power[first] == 1.0:
        graph.operand[edge], graph.coefficient[edge] = graph.base[first], multiplier
        graph.edge_start[node + 1] = edge + 1
    else:
        graph.multiplier[term], graph.factor_start[term + 1] = multiplier, end
        graph.term_start[node + 1] = term + 1


cdef bint fold_sum(Graph* graph, int node, const Trace* trace, const Instruction* step, int element,
                   const double* value, Py_ssize_t stride) noexcept nogil:
    cdef int term, k, slot, first, end
    cdef double multiplier, power, check = 0.0
    for term in range(step.term_start[element], step.term_start[element + 1]):
        multiplier = step.coefficient[term]
        first = end = graph.factor_start[graph.term_start[node + 1]]
        for k in range(step.factor_start[term], step.factor_start[term + 1]):
            slot, power = step.operand[k], step.power[k]
            if trace.varies[slot]:
                end = add_factor(graph, first, end, trace.node_of[slot], power)
            else:
                multiplier *= value[slot * stride] if power == 1.0 else pow(value[slot * stride], power)
        check += 0.0 * multiplier
        add_term(graph, node, multiplier, end)
    return check == 0.0


cdef void fold_function(Graph* graph, int node, const Trace* trace, const Instruction* step, int element,
                        const double* value, Py_ssize_t stride) noexcept nogil:
    cdef const int* operand = step.operand + element * step.arity
    cdef int k, first = graph.factor_start[graph.term_start[node]]
    if step.opcode == POWER:
        add_term(graph, node, 1.0,
                 add_factor(graph, first, first, trace.node_of[operand[0]], value[operand[1] * stride]))
        return
    graph.opcode[node] = step.opcode
    for k in range(step.arity):
        graph.operand[graph.edge_start[node] + k] = trace.node_of[operand[k]]
    graph.edge_start[node + 1] += step.arity
    if step.opcode == GAMMA_QUANTILE:
        graph.widest = max(graph.widest, step.arity)
    if step.opcode in (COPY, MAXIMUM, MINIMUM) and not step.traits & SIGNED:
        graph.quality[graph.variables + node] = GUARDED


cdef void qualify(Graph* graph, int node) noexcept nogil:
    cdef int k, last = -1, inherited = 0, opcode = graph.opcode[node]
    cdef bint has_terms = graph.term_start[node + 1] > graph.term_start[node]
    for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
        last = max(last, graph.operand[k])
    if opcode == SUM and not has_terms and last < graph.variables:
        graph.quality[graph.variables + node] = AFFINE
        return
    for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
        inherited |= graph.quality[graph.operand[k]]
    for k in range(graph.factor_start[graph.term_start[node]],
                   graph.factor_start[graph.term_start[node + 1]]):
        inherited |= graph.quality[graph.base[k]]
    if opcode == MAXIMUM or opcode == MINIMUM or inherited & KINKED:
        graph.quality[graph.variables + node] |= KINKED


cdef bint fold_graph(Arena* arena, Graph* graph, const Trace* trace, const Code* code, const double* value,
                     Py_ssize_t stride) except -1 nogil:
    cdef const Instruction* step
    cdef int node, inner = trace.inner
    cdef bint finite = True
    graph.variables, graph.inner, graph.widest = trace.variables, inner, 0
    graph.quality, graph.opcode = flags(arena, trace.variables + inner), flags(arena, inner)
    graph.constant = zero_doubles(arena, inner)
    graph.edge_start, graph.term_start = ints(arena, inner + 1), ints(arena, inner + 1)
    graph.operand, graph.coefficient = ints(arena, trace.edges), doubles(arena, trace.edges)
    graph.multiplier, graph.factor_start = doubles(arena, trace.terms), ints(arena, trace.terms + 1)
    graph.base, graph.power = ints(arena, trace.factors + 1), doubles(arena, trace.factors + 1)
    graph.edge_start[0] = graph.term_start[0] = graph.factor_start[0] = 0
    for node in range(trace.variables):
        graph.quality[node] = AFFINE
    for node in range(inner):
        graph.opcode[node] = SUM
        graph.edge_start[node + 1], graph.term_start[node + 1] = (
            graph.edge_start[node], graph.term_start[node]
        )
        if trace.instruction[node] < 0:
            graph.constant[node] = value[trace.slot[node] * stride]
        else:
            step = code.instruction + trace.instruction[node]
            if step.opcode == SUM:
                finite &= fold_sum(graph, node, trace, step, trace.slot[node] - step.first, value, stride)
            else:
                fold_function(graph, node, trace, step, trace.slot[node] - step.first, value, stride)
        finite &= isfinite(graph.constant[node]) != 0
        qualify(graph, node)
    return finite


cdef inline void mark(const Graph* graph, int node, unsigned char* needed,
                      unsigned char* variables) noexcept nogil:
    if node >= graph.variables:
        needed[node - graph.variables] = True
    elif variables != NULL:
        variables[node] = True


cdef void mark_operands(const Graph* graph, unsigned char* needed, unsigned char* variables) noexcept nogil:
    cdef int node, k
    for node in range(graph.inner - 1, -1, -1):
        if needed[node] and (variables != NULL or not graph.quality[graph.variables + node] & AFFINE):
            for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
                mark(graph, graph.operand[k], needed, variables)
            for k in range(graph.factor_start[graph.term_start[node]],
                           graph.factor_start[graph.term_start[node + 1]]):
                mark(graph, graph.base[k], needed, variables)
