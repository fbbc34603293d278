"""The rows' residuals and their derivatives, with the random ones as quantiles or as probabilities."""

from libc.math cimport copysign, fabs, isfinite
from libc.string cimport memset

from ucgp._core.base.memory cimport copy, doubles, flags, ints, take, zero_doubles
from ucgp._core.lp.square cimport make_entries
from ucgp._core.slqp.laws cimport Law, LawValue, law_probability, law_quantile, quantile_is_convex
from ucgp._core.slqp.residuals cimport MET, MINIMISED, deviation
from ucgp._core.tape.graph cimport CONCAVE, CONVEX, KINKED, mark_operands
from ucgp._core.tape.sparse cimport (
    add_chained, add_gradient, add_hessian, depends_on, differentiate_nodes, evaluate_nodes,
    open_differentiator, widen_bulks,
)

cdef double NEAR_CERTAIN = 1e-7  # weights this small beside a row's terms put it on the kink that it has at 0
# Of a probability by the share of a row's terms, where a step has no slope of its own.
cdef double STEEPEST = 1e6
# Of what cancels in a bracket. Its rounding error is then still far below the tolerance on its row.
cdef double BRACKET_SHARE = 1e-4
# Far from the origin that share would swamp an objective's other terms, unless those have vanished too.
cdef double MOST_WIDENED = 10.0, VANISHED = 1e-13
cdef double OFF_ZERO = 1e-3  # of its unit: the size that a variable at zero lends to its terms
cdef double NEAR_ZERO = 1e-6  # and the least that one of either sign lends, which may near zero without end


cdef int open_evaluator(Evaluator* evaluator, Arena* arena, const RowResiduals* rows) except -1 nogil:
    evaluator.arena, evaluator.rows = arena, rows
    open_differentiator(&evaluator.derivatives, arena, &rows.graph, rows.most_weights)
    evaluator.needed, evaluator.node_bulk = flags(arena, rows.graph.inner), doubles(arena, rows.graph.inner)
    evaluator.weights, evaluator.gradient = doubles(arena, rows.most_weights), doubles(arena,
                                                                                       rows.most_weights)
    evaluator.spare = new_iterate(evaluator, arena)
    return 0


cdef Iterate* new_iterate(Evaluator* evaluator, Arena* arena) except NULL nogil:
    cdef const RowResiduals* rows = evaluator.rows
    cdef Iterate* iterate = <Iterate*>take(arena, 1, sizeof(Iterate))
    iterate.x = doubles(arena, rows.graph.variables + rows.graph.inner)
    iterate.residual, iterate.bulk = doubles(arena, rows.size), doubles(arena, rows.size)
    iterate.risk, iterate.kinked = doubles(arena, rows.size), flags(arena, rows.size)
    iterate.slope = doubles(arena, rows.part_start[rows.size])
    return iterate


cdef void mark_parts(Evaluator* evaluator, const unsigned char* chosen, bint curved_only,
                     unsigned char* variables) noexcept nogil:
    cdef const RowResiduals* rows = evaluator.rows
    cdef int row, part
    memset(evaluator.needed, 0, rows.graph.inner)
    for row in range(rows.size):
        if chosen[row] and (rows.curved[row] or not curved_only):
            for part in range(rows.part_start[row], rows.part_start[row + 1]):
                evaluator.needed[rows.part[part] - rows.graph.variables] = True
    mark_operands(&rows.graph, evaluator.needed, variables)


cdef void sum_parts(Evaluator* evaluator, Iterate* iterate, double share) noexcept nogil:
    """All but the measure of the random parts."""
    cdef const RowResiduals* rows = evaluator.rows
    cdef int row, part, node, own
    cdef double bulk, risk
    mark_parts(evaluator, iterate.chosen, False, NULL)
    evaluate_nodes(&evaluator.derivatives, evaluator.needed, iterate.x, evaluator.node_bulk)
    if share:
        widen_bulks(&evaluator.derivatives, evaluator.needed, iterate.x, share, evaluator.node_bulk)
    iterate.finite = True
    for row in range(rows.size):
        iterate.residual[row], iterate.kinked[row], bulk, risk = 0.0, False, 0.0, 0.0
        own = rows.part_start[row + 1] - 1
        if iterate.chosen[row]:
            for part in range(rows.part_start[row], own + 1):
                node = rows.part[part]
                bulk += evaluator.node_bulk[node - rows.graph.variables]
                risk += fabs(iterate.x[node]) if part < own else 0.0
                iterate.kinked[row] |= rows.graph.quality[node] & KINKED != 0
            iterate.residual[row], iterate.slope[own] = iterate.x[rows.part[own]], 1.0
            iterate.finite &= isfinite(iterate.residual[row] + risk) != 0
        iterate.bulk[row], iterate.risk[row] = bulk, risk


cdef void widen_hessian(double* hessian, Py_ssize_t count, double scale) noexcept nogil:
    """Gives a Hessian by the weights a row and a column of zeros."""
    cdef Py_ssize_t a, b
    for a in range(count, -1, -1):
        for b in range(count, -1, -1):
            hessian[a * (count + 1) + b] = scale * hessian[a * count + b] if a < count and b < count else 0.0


cdef void negate_for_shortfall(LawValue* found, Py_ssize_t count, double level) noexcept nogil:
    """From a probability by the weights and the threshold, to its shortfall by the weights and the own
    sum."""
    cdef Py_ssize_t a, b
    found.value = level - found.value
    for a in range(count):
        found.gradient[a] = -found.gradient[a]
    for a in range(count + 1 if found.hessian != NULL else 0):
        for b in range(count + 1):
            if (a == count) == (b == count):
                found.hessian[a * (count + 1) + b] *= -1.0


cdef int measure_chance(Evaluator* evaluator, const Iterate* iterate, int row, const Law* law,
                        LawValue* found) except -1 nogil:
    """A random row's residual, from evaluator.weights. `slope` and the Hessian's end are by its own sum."""
    cdef const RowResiduals* rows = evaluator.rows
    cdef double* weights = evaluator.weights
    cdef double own = iterate.x[rows.part[rows.part_start[row + 1] - 1]], level = iterate.measure.level[row]
    cdef double bulk = iterate.bulk[row] if iterate.bulk[row] != 0.0 else 1.0, height = 1.0, value = own
    cdef bint in_probability = iterate.measure.in_probability[row]
    cdef bint certain = not iterate.risk[row] > MET * iterate.bulk[row]
    cdef int k
    if in_probability and not certain:
        law_probability(law, &evaluator.derivatives.gamma, weights, -own, found)
        if found.value < level:
            negate_for_shortfall(found, law.count, level)
            return 0
    if certain:
        # At zero the quantile has a kink. Its slope along a mixture of all the variables supports it there.
        weights = evaluator.gradient
        for k in range(law.count):
            weights[k] = -1.0 if rows.sign[rows.part_start[row] + k] < 0 else 1.0
    law_quantile(law, &evaluator.derivatives.gamma, weights, level, found)
    for k in range(law.count):
        value += found.gradient[k] * evaluator.weights[k]
    if in_probability and certain and value > MET * bulk:
        found.value, height = level, 0.0
    elif in_probability:
        # Once the level is reached, the quantile times the density goes on where the shortfall ends.
        height = 1.0 / max(0.0 if certain else found.slope, bulk / STEEPEST)
        found.value = height * min(value, 0.0)
    else:
        found.value = value
    found.slope = height
    for k in range(law.count):
        found.gradient[k] *= height
    if found.hessian != NULL:
        widen_hessian(found.hessian, law.count, height)
    return 0


cdef inline bint is_in_scenario(ChanceMeasure measure, int row) noexcept nogil:
    return measure.in_scenario != NULL and measure.in_scenario[row]


cdef void gather_weights(Evaluator* evaluator, const Iterate* iterate, int row) noexcept nogil:
    cdef int k
    for k in range(evaluator.rows.law[row].count):
        evaluator.weights[k] = iterate.x[evaluator.rows.part[evaluator.rows.part_start[row] + k]]


cdef int evaluate(Evaluator* evaluator, Iterate* iterate, const unsigned char* chosen, ChanceMeasure measure,
                  const double* x) except -1 nogil:
    cdef const RowResiduals* rows = evaluator.rows
    cdef LawValue found
    cdef int row, part, own
    if x != iterate.x:
        copy(rows.graph.variables, x, iterate.x)
    iterate.chosen, iterate.measure = chosen, measure
    sum_parts(evaluator, iterate, 0.0)
    for row in range(rows.size if iterate.finite and rows.most_weights else 0):
        if not chosen[row] or rows.law[row] == NULL:
            continue
        own = rows.part_start[row + 1] - 1
        iterate.kinked[row] |= iterate.risk[row] <= NEAR_CERTAIN * iterate.bulk[row]
        if is_in_scenario(measure, row):
            for part in range(rows.part_start[row], own):
                iterate.slope[part] = measure.scenario[part]
                iterate.residual[row] += measure.scenario[part] * iterate.x[rows.part[part]]
        else:
            gather_weights(evaluator, iterate, row)
            found.gradient, found.hessian = iterate.slope + rows.part_start[row], NULL
            measure_chance(evaluator, iterate, row, rows.law[row], &found)
            iterate.residual[row], iterate.slope[own] = found.value, found.slope
    return 0


cdef Iterate* evaluated(Evaluator* evaluator, const unsigned char* chosen, ChanceMeasure measure,
                        const double* x) except NULL nogil:
    evaluate(evaluator, evaluator.spare, chosen, measure, x)
    return evaluator.spare


cdef double* row_sizes(Evaluator* evaluator, const unsigned char* chosen, ChanceMeasure measure,
                       const double* x) except NULL nogil:
    cdef double* sizes = widened_sizes(evaluator, chosen, measure, x, BRACKET_SHARE)
    cdef double* plain = NULL
    cdef int row
    for row in range(evaluator.rows.size if evaluator.rows.has_objective else 0):
        if chosen[row] and evaluator.rows.sense[row] == MINIMISED:
            plain = widened_sizes(evaluator, chosen, measure, x, 0.0) if plain == NULL else plain
            if evaluator.spare.bulk[row] > VANISHED * sizes[row]:
                sizes[row] = min(sizes[row], MOST_WIDENED * plain[row])
    return sizes


cdef double* widened_sizes(Evaluator* evaluator, const unsigned char* chosen, ChanceMeasure measure,
                           const double* x, double share) except NULL nogil:
    cdef const RowResiduals* rows = evaluator.rows
    cdef Iterate* beside = evaluator.spare
    cdef double* sizes = doubles(evaluator.arena, rows.size)
    cdef int k
    for k in range(rows.graph.variables):
        beside.x[k] = x[k] if fabs(x[k]) > 0.0 else OFF_ZERO * rows.unit[k]
        if rows.lower[k] < 0.0 and not rows.divisor[k] and fabs(beside.x[k]) < NEAR_ZERO * rows.unit[k]:
            beside.x[k] = copysign(NEAR_ZERO * rows.unit[k], x[k])
    beside.chosen = chosen
    sum_parts(evaluator, beside, share)
    for k in range(rows.size):
        sizes[k] = beside.bulk[k]
        if measure.in_probability[k] or not (isfinite(sizes[k]) and sizes[k] > 0.0):
            sizes[k] = 1.0
    return sizes


cdef unsigned char* missed_rows(Evaluator* evaluator, const unsigned char* chosen, ChanceMeasure measure,
                                const double* x) except NULL nogil:
    cdef const RowResiduals* rows = evaluator.rows
    cdef double* sizes = row_sizes(evaluator, chosen, measure, x)
    cdef Iterate* at = evaluated(evaluator, chosen, measure, x)
    cdef unsigned char* missed = flags(evaluator.arena, rows.size)
    cdef int row
    for row in range(rows.size):
        if chosen[row]:
            missed[row] = (rows.sense[row] == MINIMISED or (rows.law[row] != NULL and not at.finite)
                           or not deviation(rows, row, at.residual[row]) <= MET * sizes[row])
    return missed


cdef double probability_at(Evaluator* evaluator, const Iterate* iterate, int row) except -1 nogil:
    cdef const RowResiduals* rows = evaluator.rows
    cdef double threshold = -iterate.x[rows.part[rows.part_start[row + 1] - 1]]
    cdef LawValue found
    if iterate.risk[row] <= MET * iterate.bulk[row]:
        return threshold >= -MET * iterate.bulk[row]
    gather_weights(evaluator, iterate, row)
    found.gradient, found.hessian = evaluator.gradient, NULL
    law_probability(rows.law[row], &evaluator.derivatives.gamma, evaluator.weights, threshold, &found)
    return 0.0 if found.value < 0.0 else found.value


cdef unsigned char* curved_variables(Evaluator* evaluator, const unsigned char* chosen) except NULL nogil:
    cdef unsigned char* variables = flags(evaluator.arena, evaluator.rows.graph.variables)
    mark_parts(evaluator, chosen, True, variables)
    return variables


cdef bint is_convex_row(const RowResiduals* rows, int row, double sign, double level,
                        bint in_scenario) noexcept nogil:
    cdef const unsigned char* quality = rows.graph.quality
    cdef int part, first = rows.part_start[row], own = rows.part_start[row + 1] - 1
    if not rows.curved[row]:
        return True
    if not quality[rows.part[own]] & (CONVEX if sign > 0.0 else CONCAVE):
        return False
    for part in range(first, own):
        if quality[rows.part[part]] & (CONVEX | CONCAVE) != CONVEX | CONCAVE:
            return False
    return first == own or (sign > 0.0
                            and (in_scenario or quantile_is_convex(rows.law[row], rows.sign + first, level)))


cdef bint rows_are_convex(const RowResiduals* rows, ChanceMeasure measure, const double* multipliers,
                          const double* levels) noexcept nogil:
    cdef int row
    for row in range(rows.size):
        if multipliers[row] != 0.0:
            if not is_convex_row(rows, row, multipliers[row], levels[row], is_in_scenario(measure, row)):
                return False
    return True


cdef int differentiate(Evaluator* evaluator, const Iterate* iterate) except -1 nogil:
    mark_parts(evaluator, iterate.chosen, True, NULL)
    return differentiate_nodes(&evaluator.derivatives, evaluator.needed, iterate.x)


cdef int append_gradient(Evaluator* evaluator, const Iterate* iterate, int row,
                         Vectors* target) except -1 nogil:
    cdef int part, first = target.size
    for part in range(evaluator.rows.part_start[row], evaluator.rows.part_start[row + 1]):
        add_gradient(&evaluator.derivatives, evaluator.rows.part[part], iterate.slope[part], target, first)
    return 0


cdef int add_chance_hessian(Evaluator* evaluator, Arena* scratch, const Iterate* iterate, int row,
                            double multiplier, const unsigned char* chosen, Entries* hessian) except -1 nogil:
    """A weight that is zero and stays so is left out, since the work grows with the square of their
    number."""
    cdef const RowResiduals* rows = evaluator.rows
    cdef const int* part = rows.part + rows.part_start[row]
    cdef Law law = rows.law[row][0]
    cdef int k, count = 0
    cdef int* nodes = ints(scratch, law.count + 1)
    cdef double* shapes = doubles(scratch, law.count)
    cdef LawValue found
    for k in range(law.count):
        if iterate.x[part[k]] != 0.0 or depends_on(&evaluator.derivatives, part[k], chosen):
            nodes[count], shapes[count], evaluator.weights[count] = part[k], law.shapes[k], iterate.x[part[k]]
            count += 1
    nodes[count] = part[law.count]
    law.count, law.shapes = count, shapes
    found.gradient, found.hessian = doubles(scratch, count), doubles(scratch, (count + 1LL) * (count + 1))
    measure_chance(evaluator, iterate, row, &law, &found)
    return add_chained(&evaluator.derivatives, scratch, count + 1, nodes, found.hessian, multiplier, chosen,
                       hessian)


cdef int lagrangian_hessian(Evaluator* evaluator, Arena* scratch, const Iterate* iterate,
                            const double* multipliers, const unsigned char* chosen,
                            Entries* hessian) except -1 nogil:
    cdef const RowResiduals* rows = evaluator.rows
    cdef double* adjoint = zero_doubles(scratch, rows.graph.inner)
    cdef int row, part
    make_entries(scratch, hessian, 0)
    differentiate(evaluator, iterate)
    for row in range(rows.size):
        if multipliers[row] == 0.0 or not (iterate.chosen[row] and rows.curved[row]):
            continue
        for part in range(rows.part_start[row], rows.part_start[row + 1]):
            adjoint[rows.part[part] - rows.graph.variables] += multipliers[row] * iterate.slope[part]
        if rows.law[row] != NULL and not iterate.kinked[row] and not is_in_scenario(iterate.measure, row):
            add_chance_hessian(evaluator, scratch, iterate, row, multipliers[row], chosen, hessian)
    return add_hessian(&evaluator.derivatives, scratch, evaluator.needed, iterate.x, adjoint, chosen, hessian)
