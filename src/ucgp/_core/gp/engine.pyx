"""One attempt at a geometric program: presolve, a method, and the check against the original rows."""

from libc.math cimport INFINITY, fabs, isfinite, log
from libc.string cimport memset

from ucgp._core.base.memory cimport clear, copy, doubles, flags, take_zeroed, zero_doubles
from ucgp._core.effort cimport (
    PAUSED,
    CUTTING_PLANE,
    FAILED,
    INTERIOR_POINT,
    KELLEY,
    LIMIT,
    OPTIMAL,
    WARM_NEWTON,
)
from ucgp._core.gp.cutting cimport solve_by_cuts, solve_by_single_cuts
from ucgp._core.gp.interior cimport COLD, RESUMED, WARM, new_interior, solve_interior
from ucgp._core.gp.kkt cimport start_kkt
from ucgp._core.gp.newton cimport new_newton, solve_newton
from ucgp._core.gp.point cimport clear_point, copy_position, measure_rows, move_to, start_point, sum_up
from ucgp._core.gp.presolve cimport presolve, reload_as_new, restore_duals, restore_point
from ucgp._core.gp.rows cimport evaluate, weigh_shares
from ucgp._core.gp.screening cimport new_screen, solve_screened

cdef enum:
    WARM_FACTORS = 10  # about the cost of an interior-point solve
    SCREENED_FACTORS = 60  # which are cheap beside a look at every row
    POLISH_FACTORS = 4  # Newton's method from an optimum needs one or two
    PLACING_FACTORS = 8  # a faint variable may be several steps from its place
    FEW_VARIABLES = 40  # with more, cuts need so many rounds that the interior-point method wins
    # Newton's method is skipped once over a third of its recent warm starts have failed.
    FAILURE_COST = 4
    SUCCESS_CREDIT = 2
    MOST_FAILURE_COST = 8
    BASE_PIVOTS = 20_000  # a fraction of a second on a large LP
    PIVOTS_A_VARIABLE = 2000  # far more than cuts that converge take

cdef double UNDECIDED = 1e-7  # a row whose slack and multiplier both exceed this is neither tight nor slack
cdef double UNDECIDED_RATIO = 50.0  # unless one is this many times the other
cdef double COLD_AIM = 0.02  # of the tolerance: the check on the original rows then has room for rounding
cdef double POLISH_AIM = 1e-3  # of the aim: an undecided row's gap is the square of its error
cdef double WARM_AIM = 0.1  # of the same; a further step would double the cost
cdef double KELLEY_AIM = 0.5  # of the same; each digit costs many cuts
cdef double PLACED = 500.0  # times the tolerance: how far the log of a variable may be from its place
cdef double PLACING_AIM = 0.1  # of the error that would just place it
cdef double ROUNDING = 1e-16  # of a sum of dual weights


cdef Engine* new_engine(Arena* arena, Arena* scratch, const Rows* rows, const unsigned char* zero_allowed,
                        double tolerance, Effort* effort) except NULL nogil:
    """Presolves the rows with the coefficients that they now hold."""
    cdef Engine* engine = <Engine*>take_zeroed(arena, 1, sizeof(Engine))
    cdef double largest
    cdef int j
    engine.rows, engine.zero_allowed = rows, zero_allowed
    engine.arena, engine.scratch, engine.effort = arena, scratch, effort
    engine.tolerance, engine.aim = tolerance, COLD_AIM * tolerance
    start_point(&engine.answer, arena, rows)
    engine.weight = doubles(arena, rows.terms)
    engine.residual_scale = doubles(arena, rows.variables)
    reduce_program(engine)
    for j in range(rows.variables):
        largest = engine.plan.largest_power[j]
        engine.residual_scale[j] = 1.0 / largest if largest > 0.0 else 0.0
    return engine


cdef bint restart_engine(Engine* engine, double tolerance) except -1 nogil:
    cdef const Rows* reduced = &engine.plan.reduced
    if engine.ray != NULL or not reload_as_new(&engine.plan, engine.scratch, engine.rows):
        return False
    engine.tolerance, engine.aim = tolerance, COLD_AIM * tolerance
    clear_point(engine.rows, &engine.answer)
    clear_point(reduced, &engine.point)
    memset(engine.nonvanishing, 0, reduced.terms)
    memset(engine.unmoved, 0, reduced.variables)
    engine.method = engine.essential = engine.warm_failures = engine.newton.reuses = 0
    engine.warm = engine.rays_known = engine.objective_vanishes = engine.newton.factored = False
    return True


cdef void seed_engine(Engine* engine, const double* x, const double* multiplier) noexcept nogil:
    cdef const Presolve* plan = &engine.plan
    cdef Point* point = &engine.point
    cdef int k
    for k in range(plan.reduced.variables):
        point.y[k] = log(x[plan.variable_source[k]]) / plan.variable_scale[k]
        if not isfinite(point.y[k]):
            return
    for k in range(1, plan.reduced.count):
        point.multiplier[k] = multiplier[plan.origin[k].row] / plan.origin[k].scale
        if not plan.reduced.equality[k]:
            point.multiplier[k] = max(point.multiplier[k], 0.0)
    evaluate(&plan.reduced, point.y, point.value, point.share)
    engine.warm = True


cdef int reduce_program(Engine* engine) except -1 nogil:
    presolve(&engine.plan, engine.arena, engine.rows, engine.zero_allowed, engine.ray)
    start_kkt(&engine.kkt, engine.arena, &engine.plan.reduced)
    start_point(&engine.point, engine.arena, &engine.plan.reduced)
    engine.interior = new_interior(engine.arena, &engine.kkt)
    engine.newton = new_newton(engine.arena, &engine.kkt)
    engine.screen = new_screen(engine.arena, engine.scratch, &engine.plan.reduced)
    engine.nonvanishing = flags(engine.arena, engine.plan.reduced.terms)
    engine.unmoved = flags(engine.arena, engine.plan.reduced.variables)
    engine.warm = False
    return 0


cdef int faster_method(const Engine* engine) noexcept nogil:
    """Cuts touch only the rows that are violated, which pays where rows far outnumber variables."""
    if engine.screen and engine.plan.reduced.variables <= FEW_VARIABLES:
        return CUTTING_PLANE
    return INTERIOR_POINT


cdef int attempt_cold(Engine* engine, int method) except -1 nogil:
    """Returns OPTIMAL if the answer passes the check, else FAILED, LIMIT or PAUSED."""
    cdef double* dual_share = NULL
    cdef int status
    engine.method = method
    if method == INTERIOR_POINT:
        status = run_interior(engine, COLD)
    elif method == KELLEY:
        dual_share = doubles(engine.scratch, engine.plan.reduced.terms)
        status = solve_by_single_cuts(engine.scratch, engine.newton, &engine.point, dual_share,
                                      KELLEY_AIM * engine.tolerance, engine.effort)
    else:
        status = run_cuts(engine, not engine.rays_known)
    return conclude(engine, status, dual_share if status == OPTIMAL else NULL)


cdef int resume(Engine* engine) except -1 nogil:
    """Goes on after PAUSED."""
    if engine.method == INTERIOR_POINT:
        return conclude(engine, run_interior(engine, RESUMED), NULL)
    return conclude(engine, run_cuts(engine, False), NULL)


cdef int attempt_warm(Engine* engine, int method) except -1 nogil:
    """From the last solution: Newton's method, then, if `method` is it, the interior-point method."""
    cdef double aim = WARM_AIM * engine.tolerance
    cdef int status = FAILED
    release_slack_rows(engine)
    if engine.screen:
        engine.method, engine.newton.factored = WARM_NEWTON, False
        evaluate(&engine.plan.reduced, engine.point.y, engine.point.value, engine.point.share)
        status = solve_screened(engine.screen, &engine.point, SCREENED_FACTORS, aim, aim, engine.effort)
    elif engine.warm_failures < MOST_FAILURE_COST or method != INTERIOR_POINT:
        engine.method = WARM_NEWTON
        status = solve_newton(engine.newton, &engine.point, WARM_FACTORS, aim, aim, engine.effort)
        engine.warm_failures += FAILURE_COST if status == FAILED else -SUCCESS_CREDIT
        engine.warm_failures = max(0, engine.warm_failures)
    else:
        engine.warm_failures -= 1
    if status == FAILED and method == INTERIOR_POINT:
        engine.method = INTERIOR_POINT
        status = run_interior(engine, WARM)
    return conclude(engine, status, NULL)


cdef inline void release_slack_rows(Engine* engine) noexcept nogil:
    """An interior point has a multiplier on every row; Newton's method wants them on the active ones."""
    cdef Point* point = &engine.point
    cdef int row
    if not engine.newton.factored:
        for row in range(1, engine.plan.reduced.count):
            if point.multiplier[row] < -point.value[row] and not engine.plan.reduced.equality[row]:
                point.multiplier[row] = 0.0


cdef int run_cuts(Engine* engine, bint may_pause) except -1 nogil:
    cdef long long most_pivots = BASE_PIVOTS
    if not engine.cuts_are_last_resort:
        most_pivots += PIVOTS_A_VARIABLE * <long long>engine.plan.reduced.variables
    return solve_by_cuts(engine.scratch, engine.newton, engine.screen, &engine.point, may_pause, most_pivots,
                         engine.aim, engine.tolerance, engine.effort)


cdef int run_interior(Engine* engine, int start) except -1 nogil:
    cdef int status = solve_interior(engine.interior, &engine.point, start, engine.aim, engine.tolerance,
                                     engine.effort)
    engine.newton.factored = False
    if status == OPTIMAL and is_undecided(engine):
        polish(engine)
    return status


cdef bint is_undecided(const Engine* engine) noexcept nogil:
    """A tight row without a multiplier leaves an interior point with only half its digits."""
    cdef const Point* point = &engine.point
    cdef double lesser, greater
    cdef int row
    for row in range(1, engine.plan.reduced.count):
        lesser = min(-point.value[row], point.multiplier[row])
        greater = max(-point.value[row], point.multiplier[row])
        if lesser > UNDECIDED and greater < UNDECIDED_RATIO * lesser:
            return True
    return False


cdef int polish(Engine* engine) except -1 nogil:
    """Newton steps, kept only if they end no worse."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef Point before
    before.y, before.multiplier = engine.answer.y, engine.answer.multiplier  # free until the check
    copy_position(rows, &engine.point, &before)
    release_slack_rows(engine)
    solve_newton(engine.newton, &engine.point, POLISH_FACTORS, POLISH_AIM * engine.aim, before.error,
                 engine.effort)
    if not engine.point.error <= max(before.error, engine.aim):
        move_to(rows, &before, &engine.point)
    return 0


cdef int place_faint_variables(Engine* engine) except -1 nogil:
    """After OPTIMAL: more Newton steps where a variable is too faint for the tolerance to have placed it."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef double aim = aim_for_faint_variables(engine), error = engine.answer.error
    cdef Point before
    if aim == INFINITY:
        return OPTIMAL
    before.y = doubles(engine.scratch, rows.variables)
    before.multiplier = doubles(engine.scratch, rows.count)
    copy_position(rows, &engine.point, &before)
    release_slack_rows(engine)
    solve_newton(engine.newton, &engine.point, PLACING_FACTORS, aim, aim, engine.effort)
    if conclude(engine, OPTIMAL, NULL) == OPTIMAL and engine.essential == 0 and engine.answer.error <= error:
        return OPTIMAL
    engine.newton.factored = False
    move_to(rows, &before, &engine.point)
    return conclude(engine, OPTIMAL, NULL)


cdef inline bint holds_variables(const Rows* rows, const Point* point, int row) noexcept nogil:
    return row == 0 or rows.equality[row] or point.multiplier[row] > max(0.0, -point.value[row])


cdef bint has_faint_variable(Engine* engine) except -1 nogil:
    """A quick test, which stops once every variable has one term that would place it alone."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef const Point* point = &engine.point
    cdef unsigned char* placed = flags(engine.scratch, rows.variables)
    cdef const double* scale = engine.plan.variable_scale
    cdef double weight, least = engine.aim / (PLACED * engine.tolerance)
    cdef int left = rows.variables, row, term, k, j
    for row in range(rows.count):
        if left > 0 and holds_variables(rows, point, row):
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                weight = fabs(point.multiplier[row]) * point.share[term]
                for k in range(rows.term_start[term], rows.term_start[term + 1]):
                    j = rows.column[k]
                    if not placed[j] and weight * rows.power[k] * rows.power[k] > least * scale[j]:
                        placed[j], left = True, left - 1
    return left > 0


cdef double aim_for_faint_variables(Engine* engine) except -1 nogil:
    """The error that would place every variable, or INFINITY if all are placed.

    A variable is about force / curvature from its place, counting the objective and the tight rows.
    """
    cdef const Rows* rows = &engine.plan.reduced
    cdef const Point* point = &engine.point
    cdef double* force = zero_doubles(engine.scratch, 2 * rows.variables)
    cdef double* curvature = force + rows.variables
    cdef double aim = INFINITY, weight, allowed
    cdef int row, term, k
    if not has_faint_variable(engine):
        return aim
    for row in range(rows.count):
        if holds_variables(rows, point, row):
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                weight = point.multiplier[row] * point.share[term]
                for k in range(rows.term_start[term], rows.term_start[term + 1]):
                    force[rows.column[k]] += weight * rows.power[k]
                    curvature[rows.column[k]] += fabs(weight) * rows.power[k] * rows.power[k]
    for k in range(rows.variables):
        allowed = PLACED * engine.tolerance * curvature[k] / engine.plan.variable_scale[k]
        if fabs(force[k]) > allowed and ROUNDING < allowed < engine.aim:
            aim = min(aim, max(ROUNDING, PLACING_AIM * allowed))
    return aim


cdef int conclude(Engine* engine, int status, const double* dual_share) noexcept nogil:
    """Carries the point back, and lets the original rows have the last word."""
    if status == PAUSED:
        return status
    engine.essential = restore_point(&engine.plan, &engine.point, &engine.answer)
    engine.objective_vanishes = engine.plan.objective_vanishes
    evaluate(engine.rows, engine.answer.y, engine.answer.value, engine.answer.share)
    check_answer(engine, weigh_terms(engine, dual_share))
    engine.warm = status == OPTIMAL and engine.answer.error <= engine.tolerance
    return OPTIMAL if engine.warm else LIMIT if status == LIMIT else FAILED


cdef double weigh_terms(Engine* engine, const double* dual_share) noexcept nogil:
    """Finds the dual weights. Returns what the dual value loses where they are not the point's shares."""
    cdef const Rows* rows = engine.rows
    cdef const Rows* reduced = &engine.plan.reduced
    cdef Point* answer = &engine.answer
    cdef double loss = 0.0, multiplier
    cdef int row, term, source
    weigh_shares(rows, rows.curved, answer.multiplier, answer.share, engine.weight)
    copy(rows.count - rows.curved, answer.multiplier + rows.curved,
         engine.weight + rows.row_start[rows.curved])
    if dual_share != NULL and not engine.plan.objective_vanishes:
        for row in range(reduced.curved):
            multiplier = engine.point.multiplier[row]
            for term in range(reduced.row_start[row], reduced.row_start[row + 1]):
                source = engine.plan.term_source[term]
                engine.weight[source] = multiplier * dual_share[term]
                if engine.weight[source] > 0.0:
                    loss += engine.weight[source] * log(dual_share[term] / answer.share[source])
    restore_duals(&engine.plan, engine.weight, answer.multiplier)
    return fabs(loss)


cdef void check_answer(Engine* engine, double loss) noexcept nogil:
    """The violation, the gap to the dual value, and how far the weights are from dual feasible."""
    cdef const Rows* rows = engine.rows
    cdef Point* answer = &engine.answer
    cdef double weight, residual = 0.0
    cdef int term, k
    measure_rows(rows, answer)
    answer.gap += loss
    clear(rows.variables, answer.dual_residual)
    for term in range(rows.terms):
        weight = engine.weight[term]
        if weight != 0.0:
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                answer.dual_residual[rows.column[k]] += weight * rows.power[k]
    for k in range(rows.variables):
        residual += fabs(answer.dual_residual[k]) * engine.residual_scale[k]
    answer.residual = residual
    sum_up(answer)
