"""How a geometric program ends. Where a method cannot say, auxiliary programs do."""

from libc.math cimport NAN, fabs
from libc.string cimport memcpy

from ucgp._core.base.memory cimport clear, copy, flags, ints
from ucgp._core.effort cimport (
    AUTO,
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
from ucgp._core.gp.fallbacks cimport draw_in, first_attempt, further_attempts
from ucgp._core.gp.auxiliary cimport face_rows, is_any_curved, relaxed_rows
from ucgp._core.gp.engine cimport faster_method, holds_essential_term, new_engine, sharpen
from ucgp._core.gp.point cimport Point, measure_rows
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rows cimport Rows, evaluate

cdef enum:
    DEEPEST_FACE = 6

cdef enum Feasibility:
    UNKNOWN, ROOMY, PINNED, EMPTY

cdef double RELAXATION_TOLERANCE = 1e-9
cdef double RELAXATION_AIM = 1e-15
cdef double TOUCHING = 2e-12  # a least relaxation within this of 0 is 0 but for rounding
cdef double FACE_BLUR = 1e-8  # the same on a face of curved rows, whose place has only half the digits
cdef double NEARLY_SOLVED = 1e-6  # an error at which the objective already has all its digits
cdef double PINNING_MULTIPLIER = 1e-7


cdef struct Relaxation:
    Engine* engine
    int* row  # of each constraint
    unsigned char* pinned  # the inequalities that are tight at every feasible point


cdef int solve_geometric(Engine* engine, int method) except -1 nogil:
    cdef int status = settle(engine, method, DEEPEST_FACE, TOUCHING, NAN)
    if status in (OPTIMAL, UNATTAINED, UNBOUNDED):
        draw_in(engine, engine.answer.value[0])
    return status


cdef int settle(Engine* engine, int method, int faces_left, double blur, double outer_value) except -1 nogil:
    """On a face, `outer_value` is the log of the objective that was found without it, or NaN."""
    cdef Relaxation relaxation
    cdef int status = first_attempt(engine, method), feasibility
    if status == OPTIMAL and engine.essential == 0 and engine.method not in (KELLEY, WARM_NEWTON):
        status = sharpen(engine)
    cdef bint unproved = status == OPTIMAL and needs_feasibility_proof(engine)
    cdef double value = engine.answer.value[0] if engine.point.error <= NEARLY_SOLVED else NAN
    # Rounding would not buy the same gain on a face as off it.
    cdef bint doubtful = magnifies_rounding(engine, blur) and not (
        fabs(engine.answer.value[0] - outer_value) <= engine.tolerance
    )
    if status == OPTIMAL and not unproved and not doubtful:
        return ending(engine)
    if status == LIMIT:
        return LIMIT
    feasibility = relax(engine, &relaxation, blur)
    if feasibility == EMPTY:
        return prove_infeasible(engine, &relaxation)
    if feasibility == PINNED and faces_left > 0 and (status == FAILED or doubtful):
        return settle_on_face(engine, &relaxation, method, faces_left - 1, blur, value)
    if status == OPTIMAL and not (unproved and feasibility == UNKNOWN):
        return ending(engine)
    if status == FAILED and feasibility != UNKNOWN:
        status = further_attempts(engine, method)
        if status == OPTIMAL:
            return ending(engine)
    return LIMIT if exhausted(engine.effort) else FAILED


cdef inline int ending(const Engine* engine) noexcept nogil:
    if engine.essential == 0:
        return OPTIMAL
    cdef int term
    for term in range(engine.rows.row_start[1] if engine.plan.objective_vanishes else 0):
        if engine.plan.vanishing.essential[term]:
            return UNBOUNDED
    return UNATTAINED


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
    if find_pinned_rows(engine, relaxation, TOUCHING):  # the others may have a little room of their own
        return PINNED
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
                        double blur, double value) except -1 nogil:
    """Solves a program with no interior as the same program with its pinned rows made equalities."""
    cdef const Rows* rows = engine.rows
    cdef int* face_row = ints(engine.scratch, rows.count)
    cdef Rows* face = face_rows(engine.scratch, rows, relaxation.pinned, relaxation.engine.answer.y, face_row)
    cdef Engine* inner = new_engine(engine.scratch, engine.scratch, face, engine.zero_allowed,
                                    engine.tolerance, engine.effort)
    load_coefficients(&inner.plan)
    if is_any_curved(rows, relaxation.pinned):
        blur = FACE_BLUR
    cdef int status = settle(inner, method, faces_left, blur, value)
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
