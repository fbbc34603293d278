"""Newton's equations for a signomial program, and the steps that they yield."""

from libc.math cimport INFINITY, fabs

from ucgp._core.base.memory cimport clear, copy, doubles, zero_doubles
from ucgp._core.effort cimport report
from ucgp._core.gp.gram cimport Gram, add_vector, factor_gram, solve_gram, vector_dot
from ucgp._core.gp.rows cimport Rows, row_size
from ucgp._core.sp.pattern cimport argument_varies, form_gradients, list_vectors
from ucgp._core.sp.state cimport (
    evaluate_centred,
    evaluate_state,
    is_condensed,
    measure_state,
    objective_over,
    start_state,
    total_errors,
)

cdef enum:
    MOST_REFINEMENTS = 4  # each must halve the defect; a factor that needs more is past mending
    MOST_SHIFTS = 16  # the last is larger than any curvature
    SCALED_SHIFTS = 4  # attempts; if these fail, some variable with no concavity needs a shift too

cdef double ROUNDING = 1e-14  # relative, in a sum of some dozens of terms
cdef double CAPPED_ROW_WEIGHT = 1e7  # it leaves a factor half its digits
cdef double BORDERED_RIDGE = 3e-7  # lets the matrix stand without its long rows, beside capped weights
cdef double HEAVY_LONG_ROW = 10.0  # a weight from which the matrix may depend on the row
cdef double LEAST_CONCAVITY = 0.01  # of a variable's weight, so that a shift reaches all that count
cdef double FIRST_SHIFT = 0.01  # the active rows usually supply most of the curvature that is missing
cdef double LEAST_SHIFT = 1e-8  # less changes no pivot's sign
cdef double SMALL_SHIFT = 1e-4  # under this a shift hardly bends the step, so it may overshoot
cdef double SMALL_SHIFT_GROWTH = 30.0  # three of these lead from the least shift past a small one
cdef double SHIFT_GROWTH = 6.0  # a larger one would waste steps, and a smaller one factors
cdef double EASING = 3.0  # the last shift is first tried smaller, so that shifts can die out
cdef double FADING = 0.3  # of the remembered shift, with each factor that needs none
cdef double MOST_REMEMBERED = 10.0  # a larger shift was due to one bad point
cdef double PLAIN_SHIFT = 1e-11  # with its growth, from 1e-7 at its first use to 1e4 at the last
cdef double PLAIN_GROWTH = 10.0  # faster than the scaled shift, which it must overtake


cdef int start_system(System* system, Arena* arena, const Reduction* plan, Effort* effort) except -1 nogil:
    """`system` comes in zeroed."""
    cdef const Ratios* form = &plan.form
    cdef int size = form.rows.variables, count = form.rows.count
    system.plan, system.form, system.effort = plan, form, effort
    list_vectors(&system.pattern, arena, form)
    start_state(&system.state, arena, form)
    start_state(&system.trial, arena, form)
    start_state(&system.best, arena, form)
    system.row_weight, system.target = zero_doubles(arena, count), zero_doubles(arena, count)
    system.dm, system.slope = doubles(arena, count), doubles(arena, count)
    system.hessian_multipliers, system.diagonal = doubles(arena, count), doubles(arena, size)
    system.right_side, system.dy = doubles(arena, size), doubles(arena, size)
    system.concavity, system.work = doubles(arena, size), doubles(arena, size)
    system.centre = doubles(arena, size)
    return 0


cdef void evaluate_system(System* system) noexcept nogil:
    """Evaluates a new y."""
    if system.anchor == NULL:
        evaluate_centred(system.form, &system.state, system.floor)
    else:
        evaluate_state(system.form, &system.state, system.anchor)


cdef void measure_system(System* system) noexcept nogil:
    cdef State* state = &system.state
    cdef int j
    measure_state(system.form, state)
    if system.proximal_centre != NULL:
        for j in range(system.form.rows.variables):
            state.dual_residual[j] += system.proximal_weight * (state.y[j] - system.proximal_centre[j])
        total_errors(system.form, state)


cdef int report_state(System* system, const char* stage) except -1 nogil:
    cdef const State* state = &system.state
    if system.effort.listener != NULL:
        report(system.effort, stage, objective_over(state, 0.0) + system.constant, state.violation, state.gap,
               state.residual)
    return 0


cdef inline bint counts_as_curved(const System* system, int row, int side) noexcept nogil:
    """Far from feasible, multipliers mean little, and a step is safer without the concave sides."""
    if system.anchor != NULL:
        return not is_condensed(system.form, row, side)
    if row == 0 or system.form.function[row] != NULL or system.state.violation <= system.convex_above:
        return True
    return (system.state.multiplier[row] > 0.0) != side


cdef void weigh_curvature(System* system) noexcept nogil:
    """The Hessian of the log of a sum is the share-weighted sum of its terms' a a^T, less g g^T."""
    cdef const Ratios* form = system.form
    cdef const Rows* rows = &form.rows
    cdef const State* state = &system.state
    cdef NewtonPattern* pattern = &system.pattern
    cdef double* scale = pattern.gram.scale
    cdef double[2] multiplier
    cdef int row, term, side, vector, k
    clear(pattern.gram.count - pattern.first_gradient, scale + pattern.first_gradient)
    for row in range(rows.curved):
        for side in range(2):
            vector = pattern.side_vector[2 * row + side]
            multiplier[side] = 0.0
            if vector >= 0 and counts_as_curved(system, row, side):
                multiplier[side] = state.multiplier[row]
                if row > 0 or system.proximal_centre != NULL or not system.plan.objective_is_flat:
                    scale[vector] = multiplier[side] if side else -multiplier[side]
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            scale[term] = multiplier[form.sign[term] < 0] * state.share[term]
    for k in range(form.function_count if system.anchor == NULL else 0):
        row = form.function_rows[k]
        if state.multiplier[row] != 0.0:
            form.function[row].kind.find_curvature(
                form.function[row], row_size(rows, row), state.side + 2 * row, state.multiplier[row],
                argument_varies(form, row), scale + rows.row_start[row], scale + pattern.first_pair[k])
    copy(rows.count, scale + pattern.first_gradient, system.hessian_multipliers)
    for row in range(rows.count):
        scale[pattern.first_gradient + row] += system.row_weight[row]


cdef void find_concavity(System* system) noexcept nogil:
    cdef const Gram* gram = &system.pattern.gram
    cdef int first = system.pattern.first_gradient, vector, k
    for k in range(gram.size):
        system.concavity[k] = LEAST_CONCAVITY * system.state.residual_scale[k]
        if steps_in_x(system, k):
            system.concavity[k] += max(system.state.dual_residual[k], 0.0)
    for vector in range(gram.count):
        if gram.scale[vector] < 0.0 and not first <= vector < system.pattern.first_unit + gram.size:
            add_squares(gram, vector, -gram.scale[vector], system.concavity)


cdef inline void add_squares(const Gram* gram, int vector, double scale, double* diagonal) noexcept nogil:
    cdef int k
    for k in range(gram.start[vector], gram.start[vector + 1]):
        diagonal[gram.column[k]] += scale * gram.value[k] * gram.value[k]


cdef bint cap_row_weights(System* system) noexcept nogil:
    """Beside very heavy rows, rounding hides weak curvature or turns its sign. False if none is that heavy.

    A lighter row only takes one more step to hold.
    """
    cdef NewtonPattern* pattern = &system.pattern
    cdef bint capped = False
    cdef double limit
    cdef int row
    for row in range(system.form.rows.count):
        limit = CAPPED_ROW_WEIGHT * (1.0 + fabs(system.state.multiplier[row]))
        if system.row_weight[row] > limit:
            system.row_weight[row], capped = limit, True
            pattern.gram.scale[pattern.first_gradient + row] = system.hessian_multipliers[row] + limit
        if system.row_weight[row] > 1.0:
            add_squares(&pattern.gram, pattern.first_gradient + row, ROUNDING * system.row_weight[row],
                        system.diagonal)
    return capped


cdef bint has_heavy_long_row(const System* system) noexcept nogil:
    """Long rows are eliminated last, so the rest of the matrix must stand without them."""
    cdef const Gram* gram = &system.pattern.gram
    cdef const int* start = gram.start + system.pattern.first_gradient
    cdef int row
    for row in range(system.form.rows.count if gram.border else 0):
        if start[row + 1] - start[row] > gram.longest_short and system.row_weight[row] > HEAVY_LONG_ROW:
            return True
    return False


cdef void complete_diagonal(System* system, double ridge) noexcept nogil:
    """In exp(y), scaled by its present value, the Hessian is that in y less the gradient."""
    cdef int j
    for j in range(system.form.rows.variables):
        if steps_in_x(system, j):
            system.diagonal[j] += (ridge * min(1.0, system.state.residual_scale[j])
                                   - system.state.dual_residual[j])
        else:
            system.diagonal[j] += ridge + (system.proximal_weight if system.proximal_centre != NULL else 0.0)


cdef bint factor_system(System* system, double ridge, bint may_shift) except -1 nogil:
    """False if time ran out, or the matrix is not positive definite and no shift may or can make it so."""
    cdef Gram* gram = &system.pattern.gram
    cdef double* unit = gram.scale + system.pattern.first_unit
    cdef double shift = system.first_shift if may_shift else 0.0, plain
    cdef bint bordered = has_heavy_long_row(system), is_capped = bordered or system.is_ill_conditioned
    cdef int attempt, j
    form_gradients(&system.pattern, system.form, system.state.share)
    weigh_curvature(system)
    complete_diagonal(system, max(ridge, BORDERED_RIDGE) if bordered else ridge)
    if is_capped:
        cap_row_weights(system)
    if shift > 0.0:
        find_concavity(system)
    for attempt in range(MOST_SHIFTS):
        copy(gram.size, system.diagonal, unit)
        plain = PLAIN_SHIFT * PLAIN_GROWTH ** attempt if attempt >= SCALED_SHIFTS else 0.0
        for j in range(gram.size if shift > 0.0 else 0):
            unit[j] += shift * system.concavity[j] + plain
        if factor_gram(gram, 0.0, &system.effort.clock):
            return False
        if gram.factor.repaired == 0:
            system.shift = shift
            system.last_shift = min(shift, MOST_REMEMBERED) if shift > 0.0 else FADING * system.last_shift
            return True
        if not is_capped:
            is_capped = True
            if cap_row_weights(system):
                system.is_ill_conditioned = True
                continue
        if not may_shift:
            return False
        if shift == 0.0:
            find_concavity(system)
            shift = max(LEAST_SHIFT, system.last_shift / EASING) if system.last_shift > 0.0 else FIRST_SHIFT
        else:
            shift *= SHIFT_GROWTH if shift > SMALL_SHIFT else SMALL_SHIFT_GROWTH
    return False


cdef double find_defect(System* system) noexcept nogil:
    """What the step leaves of the first equation, from the unassembled matrices, and its size."""
    cdef const Gram* gram = &system.pattern.gram
    cdef int first = system.pattern.first_gradient, vector, row, j
    cdef double size = 0.0
    for j in range(gram.size):
        system.work[j] = -system.right_side[j]
    for vector in range(gram.count):
        row = vector - first
        if 0 <= row < system.form.rows.count:
            add_vector(gram, vector, -system.dm[row] - system.hessian_multipliers[row] * system.slope[row],
                       system.work)
        elif gram.scale[vector] != 0.0:
            add_vector(gram, vector, -gram.scale[vector] * vector_dot(gram, vector, system.dy), system.work)
    for j in range(gram.size):
        size += fabs(system.work[j])
    return size


cdef void solve_system(System* system, double accuracy) noexcept nogil:
    """Finds dy, dm and slope; unless `accuracy` is 0, refines them towards it."""
    cdef Gram* gram = &system.pattern.gram
    cdef int first = system.pattern.first_gradient, count = system.form.rows.count, _, row, j
    cdef double previous = INFINITY, size, change
    for j in range(gram.size):
        system.dy[j] = -system.right_side[j]
    for row in range(count):
        if system.row_weight[row] != 0.0:
            add_vector(gram, first + row, -system.row_weight[row] * system.target[row], system.dy)
    solve_gram(gram, system.dy)
    for row in range(count):
        system.slope[row] = vector_dot(gram, first + row, system.dy)
        system.dm[row] = system.row_weight[row] * (system.slope[row] + system.target[row])
    for _ in range(MOST_REFINEMENTS if accuracy > 0.0 else 0):
        size = find_defect(system)
        if not accuracy < size < 0.5 * previous:
            return
        previous = size
        solve_gram(gram, system.work)
        for j in range(gram.size):
            system.dy[j] += system.work[j]
        for row in range(count):
            change = vector_dot(gram, first + row, system.work)
            system.slope[row] += change
            system.dm[row] += system.row_weight[row] * change
