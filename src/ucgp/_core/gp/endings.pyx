"""How a geometric program ends. Where a method cannot say, auxiliary programs do."""

from libc.math cimport fabs
from libc.string cimport memcpy

from ucgp._core.base.memory cimport clear, copy, flags, ints
from ucgp._core.effort cimport (
    AUTO,
    CRAWLING,
    CUTTING_PLANE,
    FAILED,
    INFEASIBLE,
    INTERIOR_POINT,
    KELLEY,
    LIMIT,
    OPTIMAL,
    UNATTAINED,
    UNBOUNDED,
    WARM_NEWTON,
    exhausted,
)
from ucgp._core.gp.derived cimport boxed_rows, face_rows, is_any_curved, relaxed_rows
from ucgp._core.gp.engine cimport attempt_cold, attempt_warm, faster_method, new_engine, resume, sharpen
from ucgp._core.gp.point cimport Point, is_within, measure_rows
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rays cimport crawls_along_ray, may_hide_ray, remove_rays
from ucgp._core.gp.rows cimport Rows, evaluate

cdef enum:
    DEEPEST_FACE = 6

cdef enum Feasibility:
    UNKNOWN, ROOMY, PINNED, EMPTY

cdef double RELAXATION_TOLERANCE = 1e-9
cdef double RELAXATION_AIM = 1e-15
cdef double TOUCHING = 2e-12  # a least relaxation within this of 0 is 0 but for rounding
cdef double FACE_BLUR = 1e-8  # the same on a face of curved rows, whose place has only half the digits
cdef double PINNING_MULTIPLIER = 1e-7
cdef double FARTHEST_LOG = 690.0  # of a variable that is to come back as a double


cdef struct Relaxation:
    Engine* engine
    int* row  # of each constraint
    unsigned char* pinned  # the inequalities that are tight at every feasible point


cdef int solve_geometric(Engine* engine, int method) except -1 nogil:
    cdef int status = settle(engine, method, DEEPEST_FACE, TOUCHING)
    if status in (OPTIMAL, UNATTAINED, UNBOUNDED):
        draw_in(engine, engine.answer.value[0])
    return status


cdef int settle(Engine* engine, int method, int faces_left, double blur) except -1 nogil:
    cdef Relaxation relaxation
    cdef int status = first_attempt(engine, method), feasibility
    if status == OPTIMAL and engine.essential == 0 and engine.method not in (KELLEY, WARM_NEWTON):
        status = sharpen(engine)
    cdef bint unproved = status == OPTIMAL and needs_feasibility_proof(engine)
    if status == OPTIMAL and not unproved and not magnifies_rounding(engine, blur):
        return ending(engine)
    if status == LIMIT:
        return LIMIT
    feasibility = relax(engine, &relaxation, blur)
    if feasibility == EMPTY:
        return prove_infeasible(engine, &relaxation)
    if feasibility == PINNED and faces_left > 0 and (status == FAILED or magnifies_rounding(engine, blur)):
        return settle_on_face(engine, &relaxation, method, faces_left - 1, blur)
    if status == OPTIMAL and not (unproved and feasibility == UNKNOWN):
        return ending(engine)
    if status == FAILED and feasibility != UNKNOWN:
        status = further_attempts(engine, method)
        if status == OPTIMAL:
            return ending(engine)
    return LIMIT if exhausted(engine.effort) else FAILED


cdef int first_attempt(Engine* engine, int method) except -1 nogil:
    cdef int status = FAILED
    cdef bint suspect
    if method == AUTO:
        method = faster_method(engine)
    if engine.warm and method != KELLEY:
        status = attempt_warm(engine, method)
    if status == FAILED:
        status = attempt_cold(engine, method)
    while status == OPTIMAL or status == CRAWLING:
        suspect = crawls_along_ray(engine) if is_interior_pause(engine, status) else may_hide_ray(engine)
        if suspect and remove_rays(engine, False):
            status = attempt_cold(engine, method)
        elif status == CRAWLING:
            status = resume(engine)
        else:
            break
    if status == OPTIMAL and engine.method != INTERIOR_POINT and rests_on_idle_row(engine):
        status = attempt_cold(engine, INTERIOR_POINT)
    if status == CRAWLING:
        status = resume(engine)
    # Far enough out, rounding alone fails the check.
    if status == FAILED and engine.point.error <= engine.tolerance and draw_in(engine, engine.point.value[0]):
        return OPTIMAL
    return status


cdef bint draw_in(Engine* engine, double infimum) except -1 nogil:
    """Trades an answer beyond the doubles for the best one within them, if that is as good."""
    cdef const Rows* rows = engine.rows
    cdef Point* answer = &engine.answer
    cdef int row
    if is_within(rows, answer, engine.zero_allowed, FARTHEST_LOG + 1.0):
        return False
    cdef Rows* boxed = boxed_rows(engine.scratch, rows, engine.zero_allowed, FARTHEST_LOG)
    cdef Engine* inner = new_engine(engine.scratch, engine.scratch, boxed, engine.zero_allowed,
                                    0.5 * engine.tolerance, engine.effort)
    load_coefficients(&inner.plan)
    if first_attempt(inner, INTERIOR_POINT) != OPTIMAL:
        return False
    if not engine.objective_vanishes:
        for row in range(rows.count, boxed.count):
            inner.answer.residual += inner.answer.multiplier[row]
        inner.answer.gap = max(inner.answer.gap, fabs(inner.answer.value[0] - infimum))
        if not max(inner.answer.gap, inner.answer.residual) <= engine.tolerance:
            return False
        copy(rows.terms, inner.weight, engine.weight)
        copy(rows.count, inner.answer.multiplier, answer.multiplier)
        answer.gap, answer.residual = inner.answer.gap, inner.answer.residual
    copy(rows.variables, inner.answer.y, answer.y)
    evaluate(rows, answer.y, answer.value, answer.share)
    answer.violation = inner.answer.violation
    return True


cdef inline bint is_interior_pause(const Engine* engine, int status) noexcept nogil:
    return status == CRAWLING and engine.method == INTERIOR_POINT


cdef int further_attempts(Engine* engine, int method) except -1 nogil:
    """For a feasible program: without its rays, and then by the other method if the choice is free."""
    cdef int first = faster_method(engine) if method == AUTO else method, status = FAILED
    if remove_rays(engine, True):
        status = first_attempt(engine, first)
    if status == FAILED and method == AUTO:
        engine.cuts_are_last_resort = True
        status = first_attempt(engine, CUTTING_PLANE if first == INTERIOR_POINT else INTERIOR_POINT)
        engine.cuts_are_last_resort = False
    return status


cdef inline int ending(const Engine* engine) noexcept nogil:
    if engine.essential == 0:
        return OPTIMAL
    cdef int term
    for term in range(engine.rows.row_start[1] if engine.plan.objective_vanishes else 0):
        if engine.plan.vanishing.essential[term]:
            return UNBOUNDED
    return UNATTAINED


cdef inline bint holds_essential_term(const Engine* engine, int row) noexcept nogil:
    cdef int term
    for term in range(engine.rows.row_start[row], engine.rows.row_start[row + 1]):
        if engine.plan.vanishing.essential[term]:
            return True
    return False


cdef bint needs_feasibility_proof(const Engine* engine) noexcept nogil:
    """A constraint that holds only as a term vanishes may hold at no point at all."""
    cdef int row
    for row in range(1, engine.rows.count if engine.essential else 0):
        if holds_essential_term(engine, row):
            return True
    return False


cdef inline bint magnifies_rounding(const Engine* engine, double blur) noexcept nogil:
    """With a huge multiplier, a violation that `blur` hides may have bought a visible gain."""
    cdef double largest = 0.0
    cdef int row
    for row in range(1, engine.plan.reduced.curved):
        largest = max(largest, engine.point.multiplier[row])
    return largest * blur > 2e-6


cdef bint rests_on_idle_row(const Engine* engine) noexcept nogil:
    """A row that is tight without a multiplier may be slack at another optimum. Interior points tell."""
    cdef int row
    for row in range(1, engine.rows.count if engine.essential else 0):
        if engine.answer.multiplier[row] < PINNING_MULTIPLIER and holds_essential_term(engine, row):
            return True
    return False


cdef int relax(Engine* engine, Relaxation* relaxation, double blur) except -1 nogil:
    """Finds the least s with every f_i <= s, a program that always has room, and returns a Feasibility."""
    cdef const Rows* rows = engine.rows
    cdef unsigned char* zero_allowed = flags(engine.scratch, rows.variables + 1)
    memcpy(zero_allowed, engine.zero_allowed, rows.variables)
    relaxation.row = ints(engine.scratch, rows.count)
    cdef Engine* inner = new_engine(
        engine.scratch, engine.scratch, relaxed_rows(engine.scratch, rows, relaxation.row), zero_allowed,
        RELAXATION_TOLERANCE, engine.effort,
    )
    relaxation.engine, inner.aim = inner, RELAXATION_AIM
    load_coefficients(&inner.plan)
    cdef int status = first_attempt(inner, INTERIOR_POINT)
    if status == FAILED:
        status = further_attempts(inner, AUTO if faster_method(inner) == INTERIOR_POINT else CUTTING_PLANE)
    if status != OPTIMAL:
        return ROOMY if is_strictly_feasible(&inner.answer) else UNKNOWN
    cdef double least = inner.point.value[0], doubt = blur + 4.0 * inner.point.error
    if least > doubt:
        return EMPTY
    if least < -doubt:
        return ROOMY
    if needs_feasibility_proof(inner):
        return EMPTY  # the violation tends to 0 and never gets there
    return PINNED if find_pinned_rows(engine, relaxation, blur) else ROOMY


cdef inline bint is_strictly_feasible(const Point* relaxed) noexcept nogil:
    return relaxed.value[0] + relaxed.violation < 0.0


cdef bint find_pinned_rows(Engine* engine, Relaxation* relaxation, double blur) except -1 nogil:
    cdef const Point* point = &relaxation.engine.answer
    cdef bint found = False
    cdef int row, at
    relaxation.pinned = flags(engine.scratch, engine.rows.count)
    for row in range(1, engine.rows.count):
        at = relaxation.row[row]
        if not engine.rows.equality[row] and point.multiplier[at] > PINNING_MULTIPLIER * TOUCHING / blur:
            relaxation.pinned[row] = fabs(point.value[at] + point.value[0]) <= 10.0 * blur
            found |= relaxation.pinned[row]
    return found


cdef inline double relaxed_weight(const Engine* engine, const Relaxation* relaxation, int row,
                                  int term) noexcept nogil:
    """A term's weight in the proof that s can go no lower."""
    cdef const Engine* inner = relaxation.engine
    cdef const double* weight = inner.weight + inner.rows.row_start[relaxation.row[row]]
    return weight[0] - weight[1] if engine.rows.equality[row] else weight[term - engine.rows.row_start[row]]


cdef void add_relaxed_weights(Engine* engine, const Relaxation* relaxation, double scale) noexcept nogil:
    cdef const Rows* rows = engine.rows
    cdef int row, term
    for row in range(1, rows.count):
        engine.answer.multiplier[row] = 0.0
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if relaxation.pinned == NULL or relaxation.pinned[row] or rows.equality[row]:
                engine.weight[term] += scale * relaxed_weight(engine, relaxation, row, term)
            if not rows.equality[row]:
                engine.weight[term] = max(engine.weight[term], 0.0)  # of rounding
            engine.answer.multiplier[row] += engine.weight[term]


cdef int prove_infeasible(Engine* engine, Relaxation* relaxation) noexcept nogil:
    cdef const Rows* rows = engine.rows
    copy(rows.variables, relaxation.engine.answer.y, engine.answer.y)
    clear(rows.terms, engine.weight)
    relaxation.pinned = NULL
    add_relaxed_weights(engine, relaxation, 1.0)
    engine.answer.multiplier[0] = 0.0
    engine.answer.violation = max(0.0, relaxation.engine.answer.value[0])
    engine.warm = False
    return INFEASIBLE


cdef int settle_on_face(Engine* engine, const Relaxation* relaxation, int method, int faces_left,
                        double blur) except -1 nogil:
    """Solves a program with no interior as the same program with its pinned rows made equalities."""
    cdef const Rows* rows = engine.rows
    cdef int* face_row = ints(engine.scratch, rows.count)
    cdef Rows* face = face_rows(engine.scratch, rows, relaxation.pinned, relaxation.engine.answer.y, face_row)
    cdef Engine* inner = new_engine(engine.scratch, engine.scratch, face, engine.zero_allowed,
                                    engine.tolerance, engine.effort)
    load_coefficients(&inner.plan)
    if is_any_curved(rows, relaxation.pinned):
        blur = FACE_BLUR
    cdef int status = settle(inner, method, faces_left, blur)
    if status == INFEASIBLE or status == FAILED or status == LIMIT:
        return LIMIT if status == LIMIT else FAILED
    copy(rows.variables, inner.answer.y, engine.answer.y)
    evaluate(rows, engine.answer.y, engine.answer.value, engine.answer.share)
    copy(rows.terms, inner.weight, engine.weight)
    add_relaxed_weights(engine, relaxation, pinning_scale(engine, relaxation))
    engine.answer.multiplier[0] = inner.answer.multiplier[0]
    measure_rows(rows, &engine.answer)
    engine.answer.gap, engine.answer.residual = inner.answer.gap, inner.answer.residual
    engine.method, engine.essential, engine.warm = inner.method, inner.essential, False
    engine.objective_vanishes = inner.objective_vanishes
    memcpy(engine.plan.vanishing.essential, inner.plan.vanishing.essential, rows.terms)
    return status if engine.answer.violation <= engine.tolerance else FAILED


cdef double pinning_scale(const Engine* engine, const Relaxation* relaxation) noexcept nogil:
    """How much of the relaxation's weights makes the face's weights positive, and their bound close.

    A pinned curved row has no finite multiplier: the bound only closes as this grows.
    """
    cdef const Rows* rows = engine.rows
    cdef double scale = 0.0, loss = 0.0, total, relaxed
    cdef int row, term
    for row in range(1, rows.count):
        if relaxation.pinned[row]:
            total = 0.0
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                total += engine.weight[term]
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                relaxed = max(relaxed_weight(engine, relaxation, row, term), 1e-300)
                scale = max(scale, -engine.weight[term] / relaxed)
                loss += (engine.weight[term] - total * engine.answer.share[term]) ** 2 / (2.0 * relaxed)
    return max(scale, loss / (10.0 * engine.tolerance))
