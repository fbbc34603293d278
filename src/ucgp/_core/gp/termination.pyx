"""How a geometric program ends. Where a method cannot say, auxiliary programs do."""

from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memcpy

from ucgp._core.base.memory cimport clear, copy, flags, ints, zero_doubles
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
from ucgp._core.gp.fallbacks cimport move_within_doubles, first_attempt, further_attempts
from ucgp._core.gp.auxiliary cimport face_rows, is_any_curved, relaxed_rows
from ucgp._core.gp.engine cimport faster_method, holds_essential_term, new_engine, place_faint_variables
from ucgp._core.gp.point cimport LARGEST_LOG, Point, is_within, measure_rows
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rows cimport Rows, evaluate

cdef enum:
    DEEPEST_FACE = 6  # faces within faces; each costs digits, so deeper ones mean nothing
    REFUTED = 102  # no status: a feasible point beats a face's optimum, so a pinned row's room was real

cdef enum Feasibility:
    UNKNOWN, HAS_INTERIOR, NO_INTERIOR, EMPTY

cdef double RELAXATION_TOLERANCE = 1e-9  # enough to tell a clear case
cdef double RELAXATION_AIM = 1e-15  # all the digits, to tell a thin feasible set from a point
cdef double FINEST_RESOLUTION = 2e-12  # a least relaxation within this of 0 is 0 but for rounding
cdef double FACE_RESOLUTION = 1e-8  # the same on a face of curved rows, whose place has only half the digits
cdef double NEARLY_SOLVED = 1e-6  # an error at which the objective already has all its digits
cdef double PINNING_MULTIPLIER = 1e-7  # of the relaxation's, which sum to 1; a slack row keeps less
cdef double PINNED_SLACK = 10.0  # times the resolution
cdef double LEVERAGE = 100.0  # a row leans on the equalities if their pull is its weight over this, or more
cdef double ERRORS_OF_DOUBT = 4.0  # the violation, the gap and the residual may each move the least s
cdef double ROUNDED = 1e-13  # a violation that is only the rounding of a row
cdef double VISIBLE_GAIN = 2e-6  # on a first face, a multiplier over 1e6, which no ordinary program has
cdef double LEAST_WEIGHT = 1e-300  # keeps a quotient finite
cdef double PINNING_LOSS = 10.0  # tolerances; a closer bound needs weights whose rounding loses more


cdef struct Face:  # where a program lies among the faces of the one that was given
    int left  # further ones that may be taken
    double resolution
    double outer_value  # the log of the objective that was found without this face, or NaN
    double feasible_value  # that of a point which keeps the given program's rows to rounding, or inf

cdef struct Relaxation:
    Engine* engine
    int* row  # of each constraint
    unsigned char* pinned  # the inequalities that are tight at every feasible point
    bint pins_room  # one of them has room, which is put down to the doubt in a face's place


cdef int solve_geometric(Engine* engine, int method) except -1 nogil:
    cdef int status = find_status(engine, method, Face(DEEPEST_FACE, FINEST_RESOLUTION, NAN, INFINITY))
    if status in (OPTIMAL, UNATTAINED, UNBOUNDED):
        move_within_doubles(engine, engine.answer.value[0])
    if status == OPTIMAL and method == AUTO and has_drifted(engine):
        engine.warm, engine.cuts_are_last_resort = False, True
        status = solve_geometric(engine, CUTTING_PLANE)
        engine.cuts_are_last_resort = False
    return status


cdef inline bint has_drifted(const Engine* engine) noexcept nogil:
    """Slack rows can push an interior point beyond the doubles, where the cuts' box keeps it near."""
    return engine.method == INTERIOR_POINT and fabs(engine.answer.value[0]) < LARGEST_LOG and not is_within(
        engine.rows, &engine.answer, engine.zero_allowed, LARGEST_LOG)


cdef int find_status(Engine* engine, int method, Face face) except -1 nogil:
    cdef Relaxation relaxation
    cdef int status = first_attempt(engine, method), feasibility, on_face
    if status == OPTIMAL and engine.essential == 0 and engine.method not in (KELLEY, WARM_NEWTON):
        status = place_faint_variables(engine)
    cdef bint unproved = status == OPTIMAL and needs_feasibility_proof(engine)
    # Rounding would not buy the same gain on a face as off it.
    cdef bint doubtful = magnifies_rounding(engine, face.resolution) and not (
        fabs(engine.answer.value[0] - face.outer_value) <= engine.tolerance
    )
    if status == OPTIMAL and not unproved and not doubtful:
        return solved_status(engine)
    if status == LIMIT:
        return LIMIT
    feasibility = relax(engine, &relaxation, face.resolution)
    if feasibility == EMPTY:
        return prove_infeasible(engine, &relaxation)
    if feasibility == NO_INTERIOR and face.left > 0 and (status == FAILED or doubtful):
        on_face = solve_on_face(engine, &relaxation, method, next_face(engine, &relaxation, face))
        if on_face != REFUTED:
            return on_face
    if status == OPTIMAL and not (unproved and feasibility == UNKNOWN):
        return solved_status(engine)
    if status == FAILED and feasibility != UNKNOWN:
        status = further_attempts(engine, method)
        if status == OPTIMAL:
            return solved_status(engine)
    return LIMIT if exhausted(engine.effort) else FAILED


cdef inline int solved_status(const Engine* engine) noexcept nogil:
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


cdef inline bint magnifies_rounding(const Engine* engine, double resolution) noexcept nogil:
    """With a huge multiplier, a violation that `resolution` hides may have bought a visible gain."""
    cdef double largest = 0.0
    cdef int row
    for row in range(1, engine.plan.reduced.curved):
        largest = max(largest, engine.point.multiplier[row])
    return largest * resolution > VISIBLE_GAIN


cdef int relax(Engine* engine, Relaxation* relaxation, double resolution) except -1 nogil:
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
        return HAS_INTERIOR if is_strictly_feasible(&inner.answer) else UNKNOWN
    cdef double least = inner.point.value[0], doubt = resolution + ERRORS_OF_DOUBT * inner.point.error
    if least > doubt:
        return EMPTY
    if least < -doubt:
        return HAS_INTERIOR
    if needs_feasibility_proof(inner):
        return EMPTY  # the violation tends to 0 and never gets there
    if find_pinned_rows(engine, relaxation, FINEST_RESOLUTION):  # others may have a little room
        return NO_INTERIOR
    return NO_INTERIOR if find_pinned_rows(engine, relaxation, resolution) else HAS_INTERIOR


cdef inline bint is_strictly_feasible(const Point* relaxed) noexcept nogil:
    return relaxed.value[0] + relaxed.violation < 0.0


cdef bint find_pinned_rows(Engine* engine, Relaxation* relaxation, double resolution) except -1 nogil:
    """The doubt in a face's place explains a row's room only if the row leans on the equalities."""
    cdef const Point* point = &relaxation.engine.answer
    cdef double least_multiplier = PINNING_MULTIPLIER * FINEST_RESOLUTION / resolution, leaning, doubt, room
    cdef const double* pull = pull_on_equalities(engine, relaxation)
    cdef bint found = False
    cdef int row, at
    relaxation.pinned, relaxation.pins_room = flags(engine.scratch, engine.rows.count), False
    for row in range(1, engine.rows.count):
        at = relaxation.row[row]
        if not engine.rows.equality[row] and point.multiplier[at] > least_multiplier:
            leaning = LEVERAGE * largest_in_row(engine.rows, row, pull) / point.multiplier[at]
            doubt = max(FINEST_RESOLUTION, resolution * min(1.0, leaning))
            room = fabs(point.value[at] + point.value[0])
            relaxation.pinned[row] = room <= PINNED_SLACK * doubt
            found |= relaxation.pinned[row]
            relaxation.pins_room |= PINNED_SLACK * FINEST_RESOLUTION < room <= PINNED_SLACK * doubt
    return found


cdef double* pull_on_equalities(const Engine* engine, const Relaxation* relaxation) except NULL nogil:
    """By variable, what the inequalities leave unbalanced. The equalities' weights may cancel each other."""
    cdef const Rows* rows = engine.rows
    cdef double* force = zero_doubles(engine.scratch, rows.variables)
    cdef int row, term, k
    for row in range(1, rows.count):
        if not rows.equality[row]:
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                for k in range(rows.term_start[term], rows.term_start[term + 1]):
                    force[rows.column[k]] += relaxed_weight(engine, relaxation, row, term) * rows.power[k]
    return force


cdef inline double largest_in_row(const Rows* rows, int row, const double* by_variable) noexcept nogil:
    cdef double largest = 0.0
    cdef int k
    for k in range(rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row + 1]]):
        largest = max(largest, fabs(by_variable[rows.column[k]]))
    return largest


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


cdef Face next_face(const Engine* engine, const Relaxation* relaxation, Face face) noexcept nogil:
    if face.left == DEEPEST_FACE and engine.answer.violation <= ROUNDED:
        face.feasible_value = engine.answer.value[0]
    if is_any_curved(engine.rows, relaxation.pinned):
        face.resolution = FACE_RESOLUTION
    face.outer_value = engine.answer.value[0] if engine.point.error <= NEARLY_SOLVED else NAN
    face.left -= 1
    return face


cdef int solve_on_face(Engine* engine, const Relaxation* relaxation, int method, Face place) except -1 nogil:
    """Solves a program with no interior as the same program with its pinned rows made equalities."""
    cdef const Rows* rows = engine.rows
    cdef int* face_row = ints(engine.scratch, rows.count)
    cdef Rows* face = face_rows(engine.scratch, rows, relaxation.pinned, relaxation.engine.answer.y, face_row)
    cdef Engine* inner = new_engine(engine.scratch, engine.scratch, face, engine.zero_allowed,
                                    engine.tolerance, engine.effort)
    load_coefficients(&inner.plan)
    cdef int status = find_status(inner, method, place)
    if status == INFEASIBLE or status == FAILED or status == LIMIT:
        return LIMIT if status == LIMIT else FAILED
    if relaxation.pins_room and inner.answer.value[0] > place.feasible_value + VISIBLE_GAIN:
        return REFUTED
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
                relaxed = max(relaxed_weight(engine, relaxation, row, term), LEAST_WEIGHT)
                scale = max(scale, -engine.weight[term] / relaxed)
                loss += (engine.weight[term] - total * engine.answer.share[term]) ** 2 / (2.0 * relaxed)
    return max(scale, loss / (PINNING_LOSS * engine.tolerance))
