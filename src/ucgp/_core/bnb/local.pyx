"""The continuous engines, on variables that may be held, zero or negative.

The engines work on positive variables, so a box is solved one orthant at a time.
"""

from libc.math cimport INFINITY, NAN, ceil, fabs, isfinite

from ucgp._core.base.memory cimport clear, copy, doubles, zero_doubles
from ucgp._core.bnb.incumbent cimport is_improvement, offer_point, take_answer, worst_violation
from ucgp._core.bnb.instance cimport nearest_value
from ucgp._core.continuous cimport (
    forget_local_minima,
    report_continuous_duals,
    solve_continuous,
    start_continuous,
    stop_continuous,
)
from ucgp._core.domains cimport multiple
from ucgp._core.effort cimport (
    FAILED,
    INFEASIBLE,
    LOCALLY_INFEASIBLE,
    LOCALLY_OPTIMAL,
    OPTIMAL,
    UNBOUNDED,
    steps_taken,
)
from ucgp._core.gp.rows cimport Rows
from ucgp._core.orthants cimport orthant_sign
from ucgp._core.outcome cimport fill_with_nan
from ucgp._core.sp.form cimport is_convex

cdef enum:
    MOST_ORTHANTS = 20  # in one descent; each turns all the variables that have reached 0

cdef double NEAR_ZERO = 1e-7  # of the largest variable that may change its sign
cdef double ROUNDING_SHARE = 0.1  # of the tolerance, which leaves room for a power
cdef double LOOSE_TOLERANCE = 1e-5  # one that every answer of the engines meets
cdef double NEARLY_ZERO = 1e-200  # a coefficient that leaves room for the term's other variables
cdef double LEAST_GAIN = 1e-7  # relative; less is the engines' own error


cdef int start_local(LocalSolver* local, Arena* arena, const Instance* instance) except -1 nogil:
    cdef Problem* sizes = &local.sizes
    cdef int variables = instance.variables, j
    local.instance, sizes[0] = instance, instance.problem[0]
    sizes.rows.count, sizes.rows.terms, sizes.domain = sizes.own_rows, sizes.own_terms, NULL
    sizes.lower, sizes.upper = zero_doubles(arena, variables), doubles(arena, variables)
    sizes.zero_allowed = instance.zero_allowed
    for j in range(variables):
        sizes.upper[j] = INFINITY
    local.lower, local.upper = doubles(arena, variables), doubles(arena, variables)
    local.size_lower, local.size_upper = doubles(arena, variables), doubles(arena, variables)
    local.side, local.start = doubles(arena, variables), doubles(arena, variables)
    local.coefficient, local.held = doubles(arena, sizes.own_terms), zero_doubles(arena, variables)
    local.answer.x = doubles(arena, variables)
    local.answer.lower_multipliers = doubles(arena, variables)
    local.answer.upper_multipliers = doubles(arena, variables)
    fill_with_nan(variables, local.answer.x)
    copy(variables, instance.lower, local.lower)
    copy(variables, instance.upper, local.upper)
    start_continuous(&local.driver, sizes, instance.settings[0])
    local.driver.shape = instance.shape
    local.driver.lower, local.driver.upper = local.size_lower, local.size_upper
    return 0


cdef void stop_local(LocalSolver* local) noexcept nogil:
    stop_continuous(&local.driver)


cdef int solve_in_box(LocalSolver* local, const double* x, int starts) except -1 nogil:
    cdef bint crosses_zero = choose_orthant(local, x)
    cdef double before
    cdef int _
    solve_orthant(local, starts)
    for _ in range(MOST_ORTHANTS if crosses_zero else 0):
        before = local.answer.objective
        if local.answer.status > LOCALLY_OPTIMAL or not turn_zeros(local):
            break
        if solve_orthant(local, 1) > LOCALLY_OPTIMAL and local.answer.status != UNBOUNDED:
            turn_back(local)
            break
        if not local.answer.objective < before - LEAST_GAIN * fabs(before):
            break
    if crosses_zero:  # what holds in one orthant proves nothing of the box
        local.answer.bound, local.is_convex = -INFINITY, False
        if local.answer.status == OPTIMAL or local.answer.status == INFEASIBLE:
            local.answer.status = LOCALLY_OPTIMAL if local.answer.status == OPTIMAL else LOCALLY_INFEASIBLE
    return local.answer.status


cdef bint choose_orthant(LocalSolver* local, const double* x) noexcept nogil:
    """That of x, as far as the box allows. Returns whether the box has others."""
    cdef bint crosses_zero = False
    cdef double given
    cdef int j
    for j in range(local.instance.variables):
        given = min(max(x[j], local.lower[j]), local.upper[j]) if x != NULL and isfinite(x[j]) else NAN
        local.side[j] = -1.0 if given < 0.0 or local.upper[j] <= 0.0 else 1.0
        if local.lower[j] == local.upper[j] == 0.0:
            local.side[j] = 0.0
        local.start[j] = fabs(given) if given != 0.0 or local.instance.zero_allowed[j] else NAN
        crosses_zero |= local.lower[j] < 0.0 < local.upper[j]
    return crosses_zero


cdef bint turn_zeros(LocalSolver* local) noexcept nogil:
    """Goes on from the answer, with each variable that has reached 0 on its other side."""
    cdef const double* x = local.answer.x
    cdef double largest = 0.0
    cdef bint turned = False
    cdef int j
    for j in range(local.instance.variables):
        if local.lower[j] < 0.0 < local.upper[j]:
            largest = max(largest, fabs(x[j]))
    for j in range(local.instance.variables):
        local.start[j] = fabs(x[j])
        if local.lower[j] < 0.0 < local.upper[j] and fabs(x[j]) <= NEAR_ZERO * largest:
            local.side[j], local.start[j], turned = -local.side[j], NAN, True
    return turned


cdef int turn_back(LocalSolver* local) except -1 nogil:
    cdef int j
    for j in range(local.instance.variables):
        if local.start[j] != local.start[j]:
            local.side[j] = -local.side[j]
    return solve_orthant(local, 1)


cdef int solve_orthant(LocalSolver* local, int starts) except -1 nogil:
    cdef const Outcome* outcome = &local.driver.outcome
    cdef Outcome* answer = &local.answer
    cdef bint has_start = load_orthant(local)
    cdef int j
    local.driver.settings.starts, local.driver.settings.x0 = starts, local.start if has_start else NULL
    local.driver.effort.max_steps = steps_taken(&local.driver.effort) + local.driver.settings.max_steps
    forget_local_minima(&local.driver)
    answer.status = solve_continuous(&local.driver, local.coefficient, False)
    answer.method, answer.objective, answer.bound = outcome.method, outcome.objective, outcome.bound
    answer.violation = outcome.violation
    for j in range(local.instance.variables):
        answer.x[j] = local.side[j] * outcome.x[j] + 0.0
    local.is_convex = local.driver.geometric.engine != NULL or (
        local.driver.signomial != NULL and local.driver.signomial.prepared.whole != NULL
        and is_convex(local.driver.signomial.prepared.whole)
    )
    if local.is_convex and answer.status == LOCALLY_OPTIMAL:
        answer.bound = answer.objective - local.driver.settings.tolerance * fabs(answer.objective)
    if answer.bound != answer.bound:
        answer.bound = -INFINITY
    return answer.status


cdef bint load_orthant(LocalSolver* local) noexcept nogil:
    """A variable that is held at 0 loses its terms, and rests at 1. Returns whether there is a start."""
    cdef const Rows* rows = &local.sizes.rows
    cdef bint has_start = False
    cdef int j, term, k
    for j in range(rows.variables):
        if local.side[j] == 0.0:
            local.size_lower[j] = local.size_upper[j] = local.start[j] = 1.0
        elif local.side[j] > 0.0:
            local.size_lower[j], local.size_upper[j] = max(local.lower[j], 0.0), local.upper[j]
        else:
            local.size_lower[j], local.size_upper[j] = max(-local.upper[j], 0.0), -local.lower[j]
        has_start |= local.start[j] == local.start[j] and local.size_lower[j] < local.size_upper[j]
    for term in range(rows.terms):
        local.coefficient[term] = local.instance.coefficient[term] * orthant_sign(rows, term, local.side)
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            if local.side[rows.column[k]] == 0.0:
                local.coefficient[term] = 0.0
    if local.sizes.kind != NULL:
        void_turned_rows(local)
    return has_start


cdef void void_turned_rows(LocalSolver* local) noexcept nogil:
    """exp(S) >= m holds where m is 0, but a last term of 0 would lose the sign that turns the row."""
    cdef const Rows* rows = &local.sizes.rows
    cdef int row, first, last
    for row in range(1, rows.count):
        first, last = rows.row_start[row], rows.row_start[row + 1] - 1
        if local.sizes.kind[row].turns and not rows.equality[row]:
            if local.instance.coefficient[last] < 0.0 and local.coefficient[last] == 0.0:
                clear(last - first, local.coefficient + first)
                local.coefficient[last] = -NEARLY_ZERO


cdef double first_past_steps(const Instance* instance, int j) noexcept nogil:
    cdef double tolerance = instance.settings.tolerance
    return multiple(&instance.domain[j], ceil(2.0 / (ROUNDING_SHARE * tolerance)))


cdef bint is_past_steps(const Instance* instance, int j, double x) noexcept nogil:
    return (fabs(instance.upper[j] if x > 0.0 else instance.lower[j]) == INFINITY
            and 0.0 < instance.domain[j].step <= ROUNDING_SHARE * instance.settings.tolerance * fabs(x))


cdef double try_design(LocalSolver* local, Incumbent* incumbent, const double* x) except? -1.0 nogil:
    cdef const Instance* instance = local.instance
    cdef int k, j
    copy(instance.variables, instance.lower, local.lower)
    copy(instance.variables, instance.upper, local.upper)
    copy(instance.variables, x, local.held)
    local.has_tried = True
    for k in range(instance.discrete_count):
        j = instance.discrete[k]
        if not isfinite(x[j]):
            return -INFINITY
        local.lower[j] = local.upper[j] = local.held[j] = nearest_value(instance, j, x[j])
        if local.held[j] == 0.0 and not instance.zero_allowed[j]:
            return INFINITY
    cdef bint is_evaluated = instance.discrete_count == instance.variables and instance.problem.kind == NULL
    if is_evaluated and not offer_point(incumbent, local.held) and incumbent.design.status != FAILED:
        local.answer.status = INFEASIBLE
        return INFINITY
    solve_in_box(local, local.held, 1)
    offer_answer(local, incumbent)
    return INFINITY if is_evaluated else local.answer.bound


cdef bint has_large_steps(const LocalSolver* local) noexcept nogil:
    """Whether an engine's tolerance, which is a share of a row, may cover a step of some variable."""
    cdef const Instance* instance = local.instance
    cdef int j
    for j in range(instance.variables):
        if 0.0 < instance.domain[j].step < LOOSE_TOLERANCE * fabs(local.answer.x[j]):
            return True
    return False


cdef int offer_answer(LocalSolver* local, Incumbent* incumbent) except -1 nogil:
    cdef const Outcome* outcome = &local.driver.outcome
    cdef Outcome* answer = &local.answer
    cdef int j
    if answer.status > LOCALLY_OPTIMAL and answer.status != UNBOUNDED:
        return offer_point(incumbent, answer.x)
    if not is_improvement(incumbent, answer.objective):
        return 0
    if answer.status == OPTIMAL or answer.status == LOCALLY_OPTIMAL:
        if has_large_steps(local) and worst_violation(local.instance, answer.x, LOOSE_TOLERANCE) == INFINITY:
            return 0
    report_continuous_duals(&local.driver)
    answer.term_weights, answer.multipliers = outcome.term_weights, outcome.multipliers
    for j in range(local.instance.variables):
        answer.lower_multipliers[j] = (outcome.upper_multipliers if local.side[j] < 0.0
                                       else outcome.lower_multipliers)[j]
        answer.upper_multipliers[j] = (outcome.lower_multipliers if local.side[j] < 0.0
                                       else outcome.upper_multipliers)[j]
    take_answer(incumbent, answer)
    return 1
