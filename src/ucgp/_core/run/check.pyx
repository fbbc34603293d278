"""Checks answers against the model as it was written, in its own variables."""

from libc.math cimport INFINITY, fabs, isfinite

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport doubles, take
from ucgp._core.effort cimport LOCALLY_OPTIMAL, OPTIMAL, UNATTAINED, UNBOUNDED
from ucgp._core.run.pipeline cimport Wiring
from ucgp._core.run.task cimport OBJECTIVE, UNVERIFIED, cell
from ucgp._core.tape.frame cimport tile_of
from ucgp._core.tape.intervals cimport bulk_of_sum, enclose_functions, enclose_sum
from ucgp._core.tape.sums cimport add_up
from ucgp._core.tape.workspace cimport Tile

cdef extern from "ucgp/_core/run/check.h" nogil:
    void (*doubt_rows "ucgp_doubt_rows"[3])(
        int rows, int count, Py_ssize_t width, const double* value, const double* bulk,
        const unsigned char* equality, double share, int64_t* doubtful) noexcept
    bint (*accept_all "ucgp_accept_all"[3])(
        int count, const unsigned char* status, const int64_t* doubtful, const double* value,
        const double* bulk, double sense, double share, double* objective) noexcept

# Of the tolerance. The solvers meet it in each of the rows that one written row may have become.
cdef double ALLOWANCE = 10.0
# Of the tolerance: a row whose terms all vanish, or that is steep, may instead hold this near the design.
cdef double NEARNESS = 0.1
cdef double LEAST_TOLERANCE = 1e-11  # below it, rounding in the rows would count as a fault


cdef int start_check(Check* check, Arena* arena, const Job* job, int width) except -1 nogil:
    cdef Py_ssize_t size = <Py_ssize_t>job.wiring.written.size * width
    check[0] = Check(doubles(arena, size), doubles(arena, size), <int64_t*>take(arena, width, 8), NULL)
    return 0


cdef int check_answers(Check* check, const Job* job, Frame* frame, Py_ssize_t first,
                       int count) except -1 nogil:
    cdef const Wiring* wiring = job.wiring
    cdef double tolerance = max(job.settings.tolerance, LEAST_TOLERANCE)
    cdef double* objective = cell(job, OBJECTIVE, first)
    cdef Tile tile = tile_of(frame, count)
    cdef int lane, status
    cdef double value, claimed
    cdef bint attained, agrees
    add_up(&wiring.written, &tile, check.value, check.bulk)
    doubt_rows[simd.path](wiring.written.size - 1, count, frame.width, check.value + frame.width,
                          check.bulk + frame.width, wiring.equality, ALLOWANCE * tolerance, check.doubtful)
    if accept_all[simd.path](count, job.status + first, check.doubtful, check.value, check.bulk, wiring.sense,
                             ALLOWANCE * tolerance, objective):
        return 0
    for lane in range(count):
        status = job.status[first + lane]
        attained = status == OPTIMAL or status == LOCALLY_OPTIMAL
        if not (attained or status == UNATTAINED or status == UNBOUNDED):
            continue
        value, claimed = check.value[lane], wiring.sense * objective[lane]
        agrees = not attained or fabs(value - claimed) <= ALLOWANCE * tolerance * check.bulk[lane] < INFINITY
        if check.doubtful[lane] or not agrees:
            if not holds_nearby(check, wiring, frame, lane, tolerance, claimed, attained):
                job.concerns[first + lane] |= UNVERIFIED
            elif not agrees:  # the design's own error is all that parts the two, as at an optimum of 0
                continue
        if attained and isfinite(value):
            objective[lane] = wiring.sense * value + 0.0
    return 0


cdef int holds_nearby(Check* check, const Wiring* wiring, Frame* frame, int lane, double tolerance,
                      double claimed, bint attained) except -1 nogil:
    """Whether each row can hold, and the objective can be the one claimed, very near the design."""
    cdef Interval found
    cdef double allowed
    cdef int row
    enclose_design(check, wiring, frame, lane, NEARNESS * tolerance)
    for row in range(0 if attained else 1, wiring.written.size):
        found = enclose_sum(&wiring.written, row, check.interval)
        allowed = ALLOWANCE * tolerance * check.bulk[<Py_ssize_t>row * frame.width + lane]
        if not isfinite(allowed):  # a part overflowed, or the design is on the edge of a domain
            allowed = ALLOWANCE * tolerance * bulk_of_sum(&wiring.written, row, check.interval)
        allowed = allowed if isfinite(allowed) else 0.0
        if row == 0:
            found = Interval(found.low - claimed, found.high - claimed)
        if found.low == -INFINITY and not found.high <= 0.0:  # beside a pole a row can have any value
            return False
        if not found.low <= allowed:
            return False
        if (row == 0 or wiring.equality[row - 1]) and not -allowed <= found.high < INFINITY:
            return False
    return True


cdef int enclose_design(Check* check, const Wiring* wiring, Frame* frame, int lane,
                        double share) except -1 nogil:
    cdef Py_ssize_t slots = frame.inputs.code.slots, slot
    cdef double value, reach
    cdef int k
    if check.interval == NULL:
        check.interval = <Interval*>take(frame.work.arena, slots, sizeof(Interval))
    for slot in range(slots):
        value = frame.value[slot * frame.width + lane]
        check.interval[slot] = Interval(value, value)
    for k in range(wiring.variables):
        value = check.interval[wiring.variable[k]].low
        reach = fabs(value) * share
        check.interval[wiring.variable[k]] = Interval(value - reach, value + reach)
    return enclose_functions(frame.inputs.code, check.interval, &frame.work)
