"""Gradients go forward as sparse vectors. Adjoints go back, and weigh each node's own second derivatives."""

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, exp, fabs, floor, isfinite, isnan, log, pow, sqrt

from ucgp._core.base.memory cimport doubles, ints, zero_doubles, zero_ints
from ucgp._core.gamma.contour cimport reserve_gamma_work
from ucgp._core.gamma.distribution cimport gamma_quantile
from ucgp._core.lp.elimination cimport reserve
from ucgp._core.lp.square cimport enter, reserve_entries
from ucgp._core.tape.code cimport EXP, GAMMA_QUANTILE, LOG, MINIMUM, POSITIVE_PART, SUM
from ucgp._core.tape.graph cimport AFFINE, GUARDED

# Derivatives at zero are taken here, where a term can be divided by its factor.
cdef double BESIDE_ZERO = 1e-60
cdef double ROOT_OF_ZERO = 1e-14  # and here under a fractional power, whose slope at zero is infinite
cdef double ROUNDING = 8 * DBL_EPSILON  # a sum this small beside its terms may have either sign
cdef double ONE = 1.0

cdef struct Gradient:
    int count
    const int* index
    const double* value


cdef int open_differentiator(Differentiator* d, Arena* arena, const Graph* graph,
                             int gamma_terms) except -1 nogil:
    d.arena, d.graph, d.place = arena, graph, zero_ints(arena, graph.variables)
    d.gradients.start, d.gradients.size, d.gradients.room = ints(arena, graph.inner + 1), 0, 0
    d.operands, d.size = doubles(arena, 2 * graph.widest), doubles(arena, graph.inner)
    if gamma_terms or graph.widest:
        reserve_gamma_work(&d.gamma, arena, max(gamma_terms, graph.widest))
    return 0


cdef inline double raised(double base, double power) noexcept nogil:
    if power == 1.0:
        return base
    if power == 2.0:
        return base * base
    if power == -1.0:
        return 1.0 / base
    return sqrt(base) if power == 0.5 else pow(base, power)


cdef inline double base_of(const Graph* graph, const double* value, int factor) noexcept nogil:
    """Never zero."""
    if value[graph.base[factor]] != 0.0:
        return value[graph.base[factor]]
    return BESIDE_ZERO if graph.power[factor] == floor(graph.power[factor]) else ROOT_OF_ZERO


cdef inline double term_beside_zero(const Graph* graph, const double* value, int term) noexcept nogil:
    cdef double product = graph.multiplier[term]
    cdef int k
    for k in range(graph.factor_start[term], graph.factor_start[term + 1]):
        product *= raised(base_of(graph, value, k), graph.power[k])
    return product


cdef double quantile_of(Differentiator* d, int node, const double* value, double* hessian) noexcept nogil:
    """Of a GAMMA_QUANTILE. Its slopes by the weights end up at the start of d.operands."""
    cdef const int* operand = d.graph.operand + d.graph.edge_start[node]
    cdef int k, count = (d.graph.edge_start[node + 1] - d.graph.edge_start[node]) // 2 - 1
    cdef double* weights = d.operands + count
    cdef double* shapes = weights + count
    cdef double odds = value[operand[2 * count + 1]]
    for k in range(count):
        weights[k], shapes[k] = value[operand[2 * k + 1]], value[operand[2 * k + 2]]
    return value[operand[0]] + gamma_quantile(&d.gamma, count, weights, shapes, min(odds, 1.0) / (1.0 + odds),
                                              odds > 1.0, NAN, d.operands, hessian).value


cdef int leading_operand(const Graph* graph, int node, const double* value) noexcept nogil:
    """The one that a function of one operand, a maximum or a minimum follows."""
    cdef int k, best = graph.operand[graph.edge_start[node]]
    cdef double side = -1.0 if graph.opcode[node] == MINIMUM else 1.0
    for k in range(graph.edge_start[node] + 1, graph.edge_start[node + 1]):
        if side * (value[graph.operand[k]] - value[best]) > 0.0 or isnan(value[graph.operand[k]]):
            best = graph.operand[k]
    return best


cdef double function_value(Differentiator* d, int node, const double* value,
                           const double* bulk) noexcept nogil:
    cdef const Graph* graph = d.graph
    cdef int opcode = graph.opcode[node]
    if opcode == GAMMA_QUANTILE:
        return quantile_of(d, node, value, NULL)
    cdef int operand = leading_operand(graph, node, value)
    cdef double argument = value[operand]
    if opcode == EXP:
        return exp(argument)
    if opcode == LOG:
        return log(argument)
    if not argument < 0.0 or not (opcode == POSITIVE_PART or graph.quality[graph.variables + node] & GUARDED):
        return argument
    if opcode == POSITIVE_PART:
        return 0.0
    return (
        0.0 if operand >= graph.variables and -argument < ROUNDING * bulk[operand - graph.variables] else NAN
    )


cdef void evaluate_nodes(Differentiator* d, const unsigned char* needed, double* value,
                         double* bulk) noexcept nogil:
    cdef const Graph* graph = d.graph
    cdef int node, term, k
    cdef double total, size, product
    for node in range(graph.inner):
        if not needed[node]:
            continue
        if graph.opcode[node] != SUM:
            total = function_value(d, node, value, bulk)
            value[graph.variables + node], bulk[node] = total, fabs(total)
            continue
        total = size = 0.0
        for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
            product = graph.coefficient[k] * value[graph.operand[k]]
            total, size = total + product, size + fabs(product)
        for term in range(graph.term_start[node], graph.term_start[node + 1]):
            product = graph.multiplier[term]
            for k in range(graph.factor_start[term], graph.factor_start[term + 1]):
                product *= raised(value[graph.base[k]], graph.power[k])
            total, size = total + product, size + fabs(product)
        value[graph.variables + node] = total + graph.constant[node]
        bulk[node] = size + fabs(graph.constant[node])


cdef inline double size_of(const Differentiator* d, const double* value, int node) noexcept nogil:
    return fabs(value[node]) if node < d.graph.variables else d.size[node - d.graph.variables]


cdef double widened_sum(const Differentiator* d, int node, const double* value) noexcept nogil:
    cdef const Graph* graph = d.graph
    cdef double product, total = fabs(graph.constant[node])
    cdef int term, k
    for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
        total += fabs(graph.coefficient[k]) * size_of(d, value, graph.operand[k])
    for term in range(graph.term_start[node], graph.term_start[node + 1]):
        product = fabs(graph.multiplier[term])
        for k in range(graph.factor_start[term], graph.factor_start[term + 1]):
            product *= raised(size_of(d, value, graph.base[k]) if graph.power[k] > 0.0
                              else fabs(value[graph.base[k]]), graph.power[k])
        total += product
    return total


cdef void widen_bulks(Differentiator* d, const unsigned char* needed, const double* value, double share,
                      double* bulk) noexcept nogil:
    cdef const Graph* graph = d.graph
    cdef int node, operand
    cdef double own, plain
    for node in range(graph.inner):
        if not needed[node]:
            continue
        own, plain = fabs(value[graph.variables + node]), bulk[node]
        if graph.opcode[node] == SUM and not graph.quality[graph.variables + node] & AFFINE:
            bulk[node] = max(widened_sum(d, node, value), plain)
        elif graph.opcode[node] == LOG:  # it is 0 at 1, where it is as uncertain as anywhere
            bulk[node] += share
        elif graph.opcode[node] not in (SUM, EXP, GAMMA_QUANTILE):
            operand = leading_operand(graph, node, value)
            bulk[node] += size_of(d, value, operand) - fabs(value[operand])
        d.size[node] = own + (bulk[node] - plain) + share * (plain - own)


cdef inline Gradient gradient_of(const Differentiator* d, const int* node) noexcept nogil:
    """That of a variable lives as long as `node` does."""
    cdef const Graph* graph = d.graph
    cdef int first, inner = node[0] - graph.variables
    if inner < 0:
        return Gradient(1, node, &ONE)
    if graph.quality[node[0]] & AFFINE:
        first = graph.edge_start[inner]
        return Gradient(graph.edge_start[inner + 1] - first, graph.operand + first, graph.coefficient + first)
    first = d.gradients.start[inner]
    return Gradient(d.gradients.start[inner + 1] - first, d.gradients.index + first,
                    d.gradients.value + first)


cdef int add_gradient(Differentiator* d, int node, double scale, Vectors* target, int first) except -1 nogil:
    cdef Gradient own = gradient_of(d, &node)
    cdef int k, j, place, end = target.size
    reserve(d.arena, target, own.count)
    for k in range(own.count):
        j = own.index[k]
        place = d.place[j]
        if first <= place < end and target.index[place] == j:
            target.value[place] += scale * own.value[k]
        else:
            d.place[j], target.index[end], target.value[end] = end, j, scale * own.value[k]
            end += 1
    target.size = end
    return 0


cdef inline double function_slope(const Graph* graph, int node, const double* value,
                                  int operand) noexcept nogil:
    if graph.opcode[node] == EXP:
        return value[graph.variables + node]
    return 1.0 / value[operand] if graph.opcode[node] == LOG else 1.0


cdef inline int pass_on(Differentiator* d, int node, int operand, double slope,
                        double* adjoint) except -1 nogil:
    """Sends a node's slope by one operand forward to its gradient, or with `adjoint` back to the operand."""
    if adjoint == NULL:
        add_gradient(d, operand, slope, &d.gradients, d.gradients.start[node])
    elif operand >= d.graph.variables:
        adjoint[operand - d.graph.variables] += adjoint[node] * slope
    return 0


cdef int pass_slopes(Differentiator* d, int node, const double* value, double* adjoint) except -1 nogil:
    cdef const Graph* graph = d.graph
    cdef int term, k, first = graph.edge_start[node], end = graph.edge_start[node + 1]
    cdef double product
    if graph.opcode[node] == SUM:
        for k in range(first, end):
            pass_on(d, node, graph.operand[k], graph.coefficient[k], adjoint)
        for term in range(graph.term_start[node], graph.term_start[node + 1]):
            product = term_beside_zero(graph, value, term)
            for k in range(graph.factor_start[term], graph.factor_start[term + 1]):
                pass_on(d, node, graph.base[k], product * graph.power[k] / base_of(graph, value, k), adjoint)
    elif graph.opcode[node] == GAMMA_QUANTILE:
        quantile_of(d, node, value, NULL)
        pass_on(d, node, graph.operand[first], 1.0, adjoint)
        for k in range((end - first) // 2 - 1):
            pass_on(d, node, graph.operand[first + 2 * k + 1], d.operands[k], adjoint)
    else:
        k = leading_operand(graph, node, value)
        pass_on(d, node, k, function_slope(graph, node, value, k), adjoint)
    return 0


cdef int differentiate_nodes(Differentiator* d, const unsigned char* needed,
                             const double* value) except -1 nogil:
    cdef int node
    d.gradients.size = d.gradients.start[0] = 0
    for node in range(d.graph.inner):
        if needed[node] and not d.graph.quality[d.graph.variables + node] & AFFINE:
            pass_slopes(d, node, value, NULL)
        d.gradients.start[node + 1] = d.gradients.size
    return 0


cdef bint depends_on(const Differentiator* d, int node, const unsigned char* chosen) noexcept nogil:
    cdef Gradient own = gradient_of(d, &node)
    cdef int k
    for k in range(own.count):
        if chosen[own.index[k]]:
            return True
    return False


cdef int add_outer(Differentiator* d, Arena* scratch, int left_node, int right_node, double scale,
                   const unsigned char* chosen, Entries* hessian) except -1 nogil:
    cdef Gradient left = gradient_of(d, &left_node), right = gradient_of(d, &right_node)
    cdef int a, b
    for a in range(left.count if scale != 0.0 else 0):
        if chosen[left.index[a]]:
            reserve_entries(scratch, hessian, right.count)
            for b in range(right.count):
                if chosen[right.index[b]]:
                    enter(hessian, left.index[a], right.index[b], scale * left.value[a] * right.value[b])
    return 0


cdef int add_chained(Differentiator* d, Arena* scratch, int count, const int* nodes, const double* second,
                     double scale, const unsigned char* chosen, Entries* hessian) except -1 nogil:
    cdef Vectors slopes  # of each node, by the places of the variables in `column`
    cdef Gradient own
    cdef int a, b, j, k, width = 0
    slopes.start, slopes.size, slopes.room = zero_ints(scratch, count + 1), 0, 0
    cdef long long most = 0
    for a in range(count):
        most += gradient_of(d, nodes + a).count
    cdef int* column = ints(scratch, most)
    reserve(scratch, &slopes, most)
    for a in range(count):
        own = gradient_of(d, nodes + a)
        for k in range(own.count):
            j = own.index[k]
            if chosen[j]:
                if not (d.place[j] < width and column[d.place[j]] == j):
                    d.place[j], column[width] = width, j
                    width += 1
                slopes.index[slopes.size], slopes.value[slopes.size] = d.place[j], own.value[k]
                slopes.size += 1
        slopes.start[a + 1] = slopes.size

    cdef double* block = zero_doubles(scratch, <Py_ssize_t>width * width)
    cdef double* line = doubles(scratch, width)  # a row of second @ slopes
    cdef double entry
    for a in range(count):
        if slopes.start[a] == slopes.start[a + 1]:
            continue
        for j in range(width):
            line[j] = 0.0
        for b in range(count):
            entry = second[<Py_ssize_t>a * count + b]
            for k in range(slopes.start[b], slopes.start[b + 1] if isfinite(entry) else 0):
                line[slopes.index[k]] += entry * slopes.value[k]
        for k in range(slopes.start[a], slopes.start[a + 1]):
            for j in range(width):
                block[<Py_ssize_t>slopes.index[k] * width + j] += slopes.value[k] * line[j]
    reserve_entries(scratch, hessian, <long long>width * width)
    for a in range(width):
        for b in range(width):
            if block[<Py_ssize_t>a * width + b] != 0.0:
                enter(hessian, column[a], column[b], scale * block[<Py_ssize_t>a * width + b])
    return 0


cdef int add_own_hessian(Differentiator* d, Arena* scratch, int node, const double* value, double adjoint,
                         const unsigned char* chosen, Entries* hessian) except -1 nogil:
    cdef const Graph* graph = d.graph
    cdef int term, a, b, count, first = graph.edge_start[node], opcode = graph.opcode[node]
    cdef double product
    cdef double* second
    cdef int* weights
    if opcode == EXP or opcode == LOG:
        a = graph.operand[first]
        product = value[graph.variables + node] if opcode == EXP else -1.0 / (value[a] * value[a])
        add_outer(d, scratch, a, a, adjoint * product, chosen, hessian)
    elif opcode == GAMMA_QUANTILE:
        count = (graph.edge_start[node + 1] - first) // 2 - 1
        second, weights = doubles(scratch, <Py_ssize_t>count * count), ints(scratch, count)
        for a in range(count):
            weights[a] = graph.operand[first + 2 * a + 1]
        quantile_of(d, node, value, second)
        add_chained(d, scratch, count, weights, second, adjoint, chosen, hessian)
    for term in range(graph.term_start[node], graph.term_start[node + 1]):
        product = adjoint * term_beside_zero(graph, value, term)
        for a in range(graph.factor_start[term], graph.factor_start[term + 1]):
            for b in range(graph.factor_start[term], graph.factor_start[term + 1]):
                add_outer(d, scratch, graph.base[a], graph.base[b],
                          product * graph.power[a] * (graph.power[b] - (a == b))
                          / base_of(graph, value, a) / base_of(graph, value, b), chosen, hessian)
    return 0


cdef int add_hessian(Differentiator* d, Arena* scratch, const unsigned char* needed, const double* value,
                     double* adjoint, const unsigned char* chosen, Entries* hessian) except -1 nogil:
    cdef int node
    for node in range(d.graph.inner - 1, -1, -1):
        if needed[node] and adjoint[node] != 0.0 and not d.graph.quality[d.graph.variables + node] & AFFINE:
            add_own_hessian(d, scratch, node, value, adjoint[node], chosen, hessian)
            pass_slopes(d, node, value, adjoint)
    return 0
