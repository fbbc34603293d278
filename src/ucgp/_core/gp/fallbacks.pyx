"""Attempts at a geometric program: warm or cold, without its rays, and within the doubles."""

from libc.math cimport fabs

from ucgp._core.base.memory cimport copy, flags
from ucgp._core.effort cimport AUTO, PAUSED, CUTTING_PLANE, FAILED, INTERIOR_POINT, KELLEY, OPTIMAL
from ucgp._core.gp.auxiliary cimport boxed_rows
from ucgp._core.gp.engine cimport (
    attempt_cold,
    attempt_warm,
    faster_method,
    holds_essential_term,
    new_engine,
    resume,
)
from ucgp._core.gp.point cimport Point, is_within
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rays cimport steps_along_ray, may_hide_ray, remove_rays
from ucgp._core.gp.rows cimport Rows, evaluate

cdef double FARTHEST_LOG = 690.0  # of a variable that is to come back as a double
cdef double IDLE_MULTIPLIER = 1e-7  # one that the error of a solve could explain
cdef double BOX_TOLERANCE = 0.5  # of the tolerance; the rest is for what the box costs


cdef int first_attempt(Engine* engine, int method) except -1 nogil:
    cdef int status = attempt_without_rays(engine, method)
    # Far enough out, rounding alone fails the check.
    if status == FAILED and engine.point.error <= engine.tolerance:
        return OPTIMAL if move_within_doubles(engine, engine.point.value[0]) else FAILED
    return status


cdef int attempt_without_rays(Engine* engine, int method) except -1 nogil:
    """Warm if it can be, and again without each ray that comes to light."""
    cdef int status = FAILED
    cdef bint suspect
    if method == AUTO:
        method = faster_method(engine)
    if engine.warm and method != KELLEY:
        status = attempt_warm(engine, method)
    if status == FAILED:
        status = attempt_cold(engine, method)
    while status == OPTIMAL or status == PAUSED:
        suspect = steps_along_ray(engine) if is_interior_pause(engine, status) else may_hide_ray(engine)
        if suspect and remove_rays(engine, False):
            status = attempt_cold(engine, method)
        elif status == PAUSED:
            status = resume(engine)
        else:
            break
    if status == OPTIMAL and engine.method != INTERIOR_POINT and has_degenerate_essential_row(engine):
        status = attempt_cold(engine, INTERIOR_POINT)
    if status == PAUSED:
        status = resume(engine)
    return status


cdef inline bint is_interior_pause(const Engine* engine, int status) noexcept nogil:
    return status == PAUSED and engine.method == INTERIOR_POINT


cdef int further_attempts(Engine* engine, int method) except -1 nogil:
    """For a feasible program: without its rays, by the other method if the choice is free, and in a box."""
    cdef int first = faster_method(engine) if method == AUTO else method, status = FAILED
    if remove_rays(engine, True):
        status = first_attempt(engine, first)
    if status == FAILED and method == AUTO:
        engine.cuts_are_last_resort = True
        status = first_attempt(engine, CUTTING_PLANE if first == INTERIOR_POINT else INTERIOR_POINT)
        engine.cuts_are_last_resort = False
    if status == FAILED and method != KELLEY and start_within_doubles(engine):
        status = first_attempt(engine, first)
    return status


cdef bint start_within_doubles(Engine* engine) except -1 nogil:
    """Makes the engine warm from the best point in a box.

    A very slack row with tiny exponents puts the usual start so far out that no method comes back from it.
    """
    cdef const Rows* rows = &engine.plan.reduced
    cdef unsigned char* never_zero = flags(engine.scratch, rows.variables)
    cdef Rows* boxed = boxed_rows(engine.scratch, rows, never_zero, FARTHEST_LOG, engine.plan.variable_scale)
    cdef Engine* inner = new_engine(engine.scratch, engine.scratch, boxed, never_zero, engine.tolerance,
                                    engine.effort)
    load_coefficients(&inner.plan)
    if attempt_without_rays(inner, INTERIOR_POINT) != OPTIMAL:
        return False
    copy(rows.variables, inner.answer.y, engine.point.y)
    copy(rows.count, inner.answer.multiplier, engine.point.multiplier)
    evaluate(rows, engine.point.y, engine.point.value, engine.point.share)
    engine.warm, engine.warm_failures, engine.newton.factored = True, 0, False
    return True


cdef bint has_degenerate_essential_row(const Engine* engine) noexcept nogil:
    """A row that is tight without a multiplier may be slack at another optimum. Interior points tell."""
    cdef int row
    for row in range(1, engine.rows.count if engine.essential else 0):
        if engine.answer.multiplier[row] < IDLE_MULTIPLIER and holds_essential_term(engine, row):
            return True
    return False


cdef bint move_within_doubles(Engine* engine, double infimum) except -1 nogil:
    """Trades an answer beyond the doubles for the best one within them, if that is as good."""
    cdef const Rows* rows = engine.rows
    cdef Point* answer = &engine.answer
    cdef int row
    if is_within(rows, answer, engine.zero_allowed, FARTHEST_LOG + 1.0):
        return False
    cdef Rows* boxed = boxed_rows(engine.scratch, rows, engine.zero_allowed, FARTHEST_LOG, NULL)
    cdef Engine* inner = new_engine(engine.scratch, engine.scratch, boxed, engine.zero_allowed,
                                    BOX_TOLERANCE * engine.tolerance, engine.effort)
    load_coefficients(&inner.plan)
    if attempt_without_rays(inner, INTERIOR_POINT) != OPTIMAL:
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
