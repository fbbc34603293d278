"""Ratios of posynomials in log space: their values, and the optimality conditions."""

from libc.math cimport INFINITY, expm1, log

from ucgp._core.base.memory cimport clear, copy, doubles, zero_doubles
from ucgp._core.base.simd cimport exp_each, log_each
from ucgp._core.gp.point cimport worse
from ucgp._core.gp.rows cimport Rows, row_size, term_log, term_slope

# Finite, so that differences are numbers, and so far apart that no exponent turns one into the next.
LOG_OF_EMPTY_SUM, LOG_OF_ZERO, VANISHED = -1e30, -1e15, -1e6

cdef double HEAVY = 1e3  # past this scale a dual residual counts relatively, or rounding would fail it


cdef int start_state(State* state, Arena* arena, const Ratios* form) except -1 nogil:
    cdef const Rows* rows = &form.rows
    state.y = zero_doubles(arena, rows.variables)
    state.value = doubles(arena, rows.count)
    state.side = doubles(arena, 4 * <Py_ssize_t>rows.curved)  # the second half is scratch
    state.share = doubles(arena, rows.terms)
    state.multiplier = zero_doubles(arena, rows.count)
    state.dual_residual = doubles(arena, rows.variables)
    state.residual_scale = doubles(arena, rows.variables)
    state.offset[0] = state.offset[1] = LOG_OF_EMPTY_SUM
    state.error, state.loosening = INFINITY, 0.0
    return 0


cdef void evaluate_state(const Ratios* form, State* state, const State* anchor) noexcept nogil:
    cdef const Rows* rows = &form.rows
    cdef double* share = state.share
    cdef int row, term, k
    for term in range(rows.terms):
        share[term] = term_log(rows, term, state.y)
    for row in range(rows.curved, rows.count):
        term = rows.row_start[row]
        state.value[row] = form.sign[term] * share[term]
        share[term] = form.sign[term]
    for k in range(form.function_count if anchor == NULL else 0):
        row = form.function_rows[k]
        term = rows.row_start[row]
        form.function[row].kind.find_parts(form.function[row], row_size(rows, row), form.sign + term,
                                           share + term)
    sum_sides(form, state)
    for k in range(form.function_count if anchor == NULL else 0):
        row = form.function_rows[k]
        form.function[row].kind.find_slopes(form.function[row], row_size(rows, row), state.side + 2 * row,
                                            share + rows.row_start[row])
    state.objective[0], state.objective[1] = state.side[0], state.side[1]
    offset_objective(form, state, state.offset[0], state.offset[1])
    if anchor != NULL:
        condense(form, state, anchor)
    for row in range(1, rows.count if state.loosening != 0.0 else 0):
        state.value[row] -= 0.0 if rows.equality[row] else state.loosening


cdef void sum_sides(const Ratios* form, State* state) noexcept nogil:
    """From the terms' logs in `share`. Each side is summed relative to its largest term."""
    cdef const Rows* rows = &form.rows
    cdef const signed char* sign = form.sign
    cdef double* share = state.share
    cdef double* top = state.side
    cdef double* total = state.side + 2 * rows.curved
    cdef double plus, minus
    cdef int row, term
    for row in range(rows.curved):
        plus = minus = LOG_OF_EMPTY_SUM
        if row > 0 and row_size(rows, row) == 1:  # the other side is the constant 1
            plus, minus = (plus, 0.0) if sign[rows.row_start[row]] > 0 else (0.0, minus)
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if sign[term] < 0:
                minus = max(minus, share[term])
            else:
                plus = max(plus, share[term])
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            share[term] -= minus if sign[term] < 0 else plus
        top[2 * row], top[2 * row + 1] = plus, minus
    exp_each(rows.row_start[rows.curved], share, share)
    for row in range(rows.curved):
        plus = minus = 0.0
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if sign[term] < 0:
                minus += share[term]
            else:
                plus += share[term]
        total[2 * row] = plus if plus != 0.0 else 1.0
        total[2 * row + 1] = minus if minus != 0.0 else 1.0
        plus, minus = 1.0 / total[2 * row], -1.0 / total[2 * row + 1]
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            share[term] *= minus if sign[term] < 0 else plus
    log_each(2 * rows.curved, total, total)
    for row in range(rows.curved):
        state.value[row] = (top[2 * row] - top[2 * row + 1]) + (total[2 * row] - total[2 * row + 1])
        top[2 * row] += total[2 * row]
        top[2 * row + 1] += total[2 * row + 1]


cdef void condense(const Ratios* form, State* state, const State* anchor) noexcept nogil:
    cdef const Rows* rows = &form.rows
    cdef int row, term, side
    for row in range(rows.curved):
        for side in range(2):
            if not is_condensed(form, row, side):
                continue
            state.side[2 * row + side] = anchor.side[2 * row + side]
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                if (form.sign[term] < 0) == side:
                    state.share[term] = anchor.share[term]
                    state.side[2 * row + side] += form.sign[term] * anchor.share[term] * (
                        term_slope(rows, term, state.y) - term_slope(rows, term, anchor.y))
        state.value[row] = state.side[2 * row] - state.side[2 * row + 1]


cdef void offset_objective(const Ratios* form, State* state, double plus, double minus) noexcept nogil:
    """Gives an evaluated state other offsets."""
    cdef double[2] factor
    cdef double side
    cdef int k
    state.offset[0], state.offset[1] = plus, minus
    for k in range(2):
        side = add_logs(state.objective[k], state.offset[k])
        factor[k] = exp_or_zero(state.side[k] - side) if side != state.side[k] else 1.0
        state.side[k] = side
    for k in range(form.rows.row_start[1]):
        state.share[k] *= factor[form.sign[k] < 0]
    state.value[0] = state.side[0] - state.side[1]


cdef inline double shortfall(double part, double whole) noexcept nogil:
    return whole + log(-expm1(part - whole)) if part < whole else LOG_OF_EMPTY_SUM


cdef void centre_objective(const Ratios* form, State* state, double floor) noexcept nogil:
    """Makes row 0 vanish here. Its gradient is then that of F over exp(floor) + the larger of P and Q."""
    cdef double unit = add_logs(objective_size(state), floor) if form.rows.row_start[1] > 0 else 0.0
    offset_objective(form, state, shortfall(state.objective[0], unit), shortfall(state.objective[1], unit))


cdef void evaluate_centred(const Ratios* form, State* state, double floor) noexcept nogil:
    state.offset[0] = state.offset[1] = LOG_OF_EMPTY_SUM
    evaluate_state(form, state, NULL)
    centre_objective(form, state, floor)


cdef void measure_violation(const Ratios* form, State* state) noexcept nogil:
    cdef double violation = 0.0, gap = 0.0, value
    cdef int row
    for row in range(1, form.rows.count):
        value = state.value[row]
        violation = max(violation, fabs(value) if form.rows.equality[row] else value)
        gap += fabs(state.multiplier[row] * value)
    state.gap = gap + 0.0 * state.value[0]  # NaN if any row is not finite
    state.violation = violation + 0.0 * state.gap


cdef double total_violation(const Ratios* form, const State* state) noexcept nogil:
    cdef double total = 0.0
    cdef int row
    for row in range(1, form.rows.count):
        total += fabs(state.value[row]) if form.rows.equality[row] else worse(state.value[row], 0.0)
    return total


cdef void measure_state(const Ratios* form, State* state) noexcept nogil:
    cdef const Rows* rows = &form.rows
    cdef double* dual_residual = state.dual_residual
    cdef double* residual_scale = state.residual_scale
    cdef double weight, pull
    cdef int row, term, k
    measure_violation(form, state)
    clear(rows.variables, dual_residual)
    clear(rows.variables, residual_scale)
    for row in range(rows.count):
        if state.multiplier[row] != 0.0:
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                weight = state.multiplier[row] * state.share[term]
                for k in range(rows.term_start[term], rows.term_start[term + 1]):
                    pull = weight * rows.power[k]
                    dual_residual[rows.column[k]] += pull
                    residual_scale[rows.column[k]] += fabs(pull)
    total_errors(form, state)


cdef void total_errors(const Ratios* form, State* state) noexcept nogil:
    cdef double residual = 0.0, size
    cdef int k
    for k in range(form.rows.variables):
        size = fabs(state.dual_residual[k])
        residual += size if state.residual_scale[k] < HEAVY else size * HEAVY / state.residual_scale[k]
    state.residual = residual
    state.error = worse(worse(state.violation, state.gap), residual)


cdef void copy_state(const Ratios* form, const State* source, State* target) noexcept nogil:
    cdef const Rows* rows = &form.rows
    cdef State arrays = target[0]
    target[0] = source[0]
    target.y, target.value, target.side, target.share = arrays.y, arrays.value, arrays.side, arrays.share
    target.multiplier, target.dual_residual = arrays.multiplier, arrays.dual_residual
    target.residual_scale = arrays.residual_scale
    copy(rows.variables, source.y, target.y)
    copy(rows.count, source.value, target.value)
    copy(2 * rows.curved, source.side, target.side)
    copy(rows.terms, source.share, target.share)
    copy(rows.count, source.multiplier, target.multiplier)
    copy(rows.variables, source.dual_residual, target.dual_residual)
    copy(rows.variables, source.residual_scale, target.residual_scale)


cdef void find_influence(const Ratios* form, const State* state, double* influence) noexcept nogil:
    """For each variable, the largest part that a term with it is of the larger side of its row."""
    cdef const Rows* rows = &form.rows
    cdef double[2] size
    cdef double part
    cdef int row, term, k
    clear(rows.variables, influence)
    for row in range(rows.count):
        size[0], size[1] = exp(min(state.value[row], 0.0)), exp(min(-state.value[row], 0.0))
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            part = fabs(state.share[term]) * size[form.sign[term] < 0]
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                influence[rows.column[k]] = max(influence[rows.column[k]], part)
