"""Carries a point back to the program as given: its exact zeros, its check, and its duals."""

from libc.math cimport copysign, exp, fabs, isfinite, log

from ucgp._core.base.memory cimport clear, doubles
from ucgp._core.base.simd cimport exp_each
from ucgp._core.gp.equalities cimport restore_weights
from ucgp._core.gp.rows cimport Rows, row_size, term_slope
from ucgp._core.sp.form cimport FREELY, WITH_OTHERS, Ratios, is_constant_term
from ucgp._core.sp.state cimport (
    LOG_OF_ZERO,
    VANISHED,
    evaluate_centred,
    evaluate_state,
    find_influence,
    measure_state,
    measure_violation,
    objective_over,
    objective_size,
    start_state,
)
from ucgp._core.sp.thresholds cimport LARGEST_LOG
from ucgp._core.table cimport Problem, kind_of

cdef enum:
    MOST_RETREATS = 30  # each restores the zeros of one more row in a chain

cdef double DIVIDING_ZERO = -1e9  # the log of a divisor at 0, which must not undo LOG_OF_ZERO
cdef double NEGLIGIBLE = 1e-6  # a variable of less weight or share is tried at 0; `retreat` may undo that
cdef double ROUNDING = 4e-15  # relative to P and Q: an objective under this has no digit left
cdef double SURELY_ZERO = -1e12  # the log of a term with a factor at LOG_OF_ZERO, whatever divides it
cdef double COST_TO_A_ROW = 0.5  # of the tolerance, that zeros may use up; the rest covers a loosening
cdef double COST_TO_OBJECTIVE = 0.1  # likewise, and less, so that two minima can still be compared
cdef double WEIGHTY = 0.01  # of the largest loss in a row; smaller ones get another chance to stay 0
cdef double AT_BOUND = 1e-11  # relative: the slack that the barrier leaves in a bound that binds


cdef int start_answer(Answer* answer, Arena* arena, const FullProgram* whole,
                      const Reduction* plan) except -1 nogil:
    answer.whole, answer.plan = whole, plan
    start_state(&answer.smooth, arena, &whole.form)
    start_state(&answer.exact, arena, &whole.form)
    answer.exact.multiplier = answer.smooth.multiplier
    answer.influence = doubles(arena, whole.form.rows.variables)
    return 0


cdef bint check_answer(Answer* answer, double floor, double tolerance, bint solved) noexcept nogil:
    """Whether the point, with its zeros if it is `solved`, is feasible and fits in doubles."""
    cdef const Ratios* form = &answer.whole.form
    cdef State* exact = &answer.exact
    cdef bint any_zero = False, fits = True
    cdef int j
    evaluate_centred(form, &answer.smooth, floor)
    for j in range(form.rows.variables):
        exact.y[j] = LOG_OF_ZERO if answer.whole.forced[j] else answer.smooth.y[j]
        any_zero |= answer.whole.may_be_zero[j]
    cdef State* judged = exact if any_zero and solved and make_zeros(answer, tolerance) else &answer.smooth
    measure_violation(form, judged)
    exact.violation = judged.violation
    exact.gap = min(judged.gap, answer.smooth.gap) if any_zero else judged.gap
    exact.objective[0], exact.objective[1] = judged.objective[0], judged.objective[1]
    answer.objective = objective_over(exact, 0.0) + answer.whole.constant[0]
    if fabs(answer.objective) < ROUNDING * exp(objective_size(exact)):
        answer.objective = 0.0
    for j in range(form.rows.variables):
        fits &= fabs(exact.y[j]) <= LARGEST_LOG or exact.y[j] <= DIVIDING_ZERO
    return fits and isfinite(answer.objective) and exact.violation <= tolerance


cdef bint objective_vanished(const Answer* answer) noexcept nogil:
    return objective_size(&answer.exact) < VANISHED


cdef bint make_zeros(Answer* answer, double tolerance) noexcept nogil:
    """Sets to 0 each variable that the optimum hardly feels, then takes back those that some row needs."""
    cdef const Ratios* form = &answer.whole.form
    cdef const State* smooth = &answer.smooth
    cdef State* exact = &answer.exact
    cdef bint divisors = False
    cdef int _, j
    measure_state(form, &answer.smooth)
    find_influence(form, smooth, answer.influence)
    for j in range(form.rows.variables):
        if answer.whole.may_be_zero[j] and min(smooth.residual_scale[j], answer.influence[j]) < NEGLIGIBLE:
            exact.y[j] = LOG_OF_ZERO if answer.whole.may_be_zero[j] == FREELY else DIVIDING_ZERO
            divisors |= answer.whole.may_be_zero[j] == WITH_OTHERS
    exact.offset[0], exact.offset[1] = smooth.offset[0], smooth.offset[1]
    for _ in range(MOST_RETREATS):
        if divisors:
            restore_divisors(answer)
        evaluate_state(form, exact, NULL)
        if not retreat(answer, tolerance):
            return True
    for j in range(form.rows.variables):
        if not answer.whole.forced[j]:
            exact.y[j] = smooth.y[j]
    return False


cdef void restore_divisors(Answer* answer) noexcept nogil:
    """Those that would divide anything but 0."""
    cdef const Rows* rows = &answer.whole.form.rows
    cdef int term, k
    for term in range(rows.terms):
        if term_slope(rows, term, answer.exact.y) > SURELY_ZERO:
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                if rows.power[k] < 0.0:
                    answer.exact.y[rows.column[k]] = answer.smooth.y[rows.column[k]]


cdef bint retreat(Answer* answer, double tolerance) noexcept nogil:
    """In each row that the zeros break, restores the weightiest of them. False if there are none."""
    cdef const Ratios* form = &answer.whole.form
    cdef const Rows* rows = &form.rows
    cdef State* exact = &answer.exact
    cdef bint changed = False
    cdef double excess, largest
    cdef int row, term
    for row in range(rows.count):
        if 0 < row < rows.curved and max(exact.side[2 * row], exact.side[2 * row + 1]) < VANISHED:
            exact.value[row] = 0.0  # 0 <= 0
        excess = fabs(exact.value[row]) if rows.equality[row] else exact.value[row]
        if excess <= (COST_TO_A_ROW if row else COST_TO_OBJECTIVE) * tolerance:
            continue
        largest = 0.0
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            largest = max(largest, loss_of(answer, row, term))
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if loss_of(answer, row, term) > WEIGHTY * largest:
                restore_term(answer, term)
                changed = True
    return changed


cdef double loss_of(const Answer* answer, int row, int term) noexcept nogil:
    """The share that the zeros took from the side of the row that is now too small."""
    cdef const Rows* rows = &answer.whole.form.rows
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        if answer.exact.y[rows.column[k]] <= DIVIDING_ZERO:
            return answer.smooth.share[term] * (-1.0 if answer.exact.value[row] > 0.0 else 1.0)
    return 0.0


cdef void restore_term(Answer* answer, int term) noexcept nogil:
    cdef const Rows* rows = &answer.whole.form.rows
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        answer.exact.y[rows.column[k]] = answer.smooth.y[rows.column[k]]


cdef void write_point(const Answer* answer, Outcome* outcome) noexcept nogil:
    """A variable at its bound should not miss it by what the method left."""
    cdef const Problem* problem = answer.whole.problem
    cdef double* x = outcome.x
    cdef int j
    exp_each(problem.rows.variables, answer.exact.y, x)
    for j in range(problem.rows.variables):
        if answer.exact.y[j] <= DIVIDING_ZERO:
            x[j] = 0.0
        elif fabs(x[j] - problem.lower[j]) <= AT_BOUND * x[j]:
            x[j] = problem.lower[j]
        elif fabs(x[j] - problem.upper[j]) <= AT_BOUND * x[j]:
            x[j] = problem.upper[j]
    outcome.objective, outcome.gap, outcome.violation = (
        answer.objective, answer.exact.gap, answer.exact.violation)


cdef void write_duals(Answer* answer, const double* coefficient, const double* shape,
                      Outcome* outcome) noexcept nogil:
    """Derivatives of the objective in the logs of the coefficients, over its size, or over 1 if it is 0."""
    cdef const FullProgram* whole = answer.whole
    cdef const Rows* rows = &whole.form.rows
    cdef const State* smooth = &answer.smooth
    cdef double* weight = answer.exact.share
    cdef double* multiplier = answer.exact.value
    cdef double size = fabs(answer.objective) if answer.objective != 0.0 else 1.0
    cdef double scale = exp(smooth.side[0] - log(size))
    cdef int row, term, k
    for row in range(rows.count):
        multiplier[row] = smooth.multiplier[row]
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            weight[term] = multiplier[row] * smooth.share[term]
    restore_weights(&answer.plan.elimination, weight, multiplier)
    for k in range(answer.plan.elimination.pivot_count):
        row = answer.plan.elimination.pivots[k].row
        multiplier[row] *= whole.form.sign[rows.row_start[row]]
    clear(whole.problem.own_terms, outcome.term_weights)
    for term in range(rows.terms):
        if 0 <= whole.source[term] < whole.problem.own_terms and not has_zero(answer, term):
            outcome.term_weights[whole.source[term]] += scale * weight[term]
    for row in range(whole.problem.own_rows):
        outcome.multipliers[row] = 1.0 / size if row == 0 else scale * over_side(answer, row, multiplier[row])
        weigh_constants(whole, coefficient, shape, row, outcome)
    outcome.multipliers[0] = (answer.objective > 0.0) - (answer.objective < 0.0)
    write_bound_multipliers(whole, multiplier, scale, outcome)


cdef bint has_zero(const Answer* answer, int term) noexcept nogil:
    cdef const Rows* rows = &answer.whole.form.rows
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        if answer.exact.y[rows.column[k]] <= DIVIDING_ZERO:
            return True
    return False


cdef double over_side(const Answer* answer, int row, double multiplier) noexcept nogil:
    """From the multiplier of log P - log Q to that of P - Q."""
    cdef const Rows* rows = &answer.whole.form.rows
    if multiplier == 0.0:
        return 0.0
    if row_size(rows, row) == 1:
        return multiplier / fabs(answer.whole.constant[row])
    return multiplier * exp(-max(answer.smooth.side[2 * row], answer.smooth.side[2 * row + 1]))


cdef void weigh_constants(const FullProgram* whole, const double* coefficient, const double* shape, int row,
                          Outcome* outcome) noexcept nogil:
    cdef const Problem* problem = whole.problem
    cdef int first = problem.rows.row_start[row], end = problem.rows.row_start[row + 1], term
    cdef double turn = 1.0
    if kind_of(problem, row).turns:
        turn = copysign(1.0, coefficient[end - 1])
    for term in range(first, end):
        if is_constant_term(problem, shape, row, term):
            outcome.term_weights[term] = turn * outcome.multipliers[row] * coefficient[term]


cdef void write_bound_multipliers(const FullProgram* whole, const double* multiplier, double scale,
                                  Outcome* outcome) noexcept nogil:
    cdef const Rows* rows = &whole.problem.rows
    cdef int row, k
    clear(rows.variables, outcome.lower_multipliers)
    clear(rows.variables, outcome.upper_multipliers)
    for row in range(whole.problem.own_rows, rows.count):
        k = rows.term_start[rows.row_start[row]]
        if rows.power[k] * multiplier[row] > 0.0:
            outcome.upper_multipliers[rows.column[k]] = scale * fabs(multiplier[row])
        elif multiplier[row] != 0.0:
            outcome.lower_multipliers[rows.column[k]] = scale * fabs(multiplier[row])
