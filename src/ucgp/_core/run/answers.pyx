"""From the solver back to the model: the inverse of the reductions, and what each point still needs."""

from libc.math cimport INFINITY, NAN, fabs, log

from ucgp._core.base.memory cimport copy
from ucgp._core.effort cimport (
    FAILED,
    INFEASIBLE,
    INVALID,
    LOCALLY_INFEASIBLE,
    LOCALLY_OPTIMAL,
    OPTIMAL,
    UNATTAINED,
    UNBOUNDED,
)
from ucgp._core.run.pipeline cimport CONSTANT, DIRECT, EPIGRAPH, LOGARITHM, NO_SLOT, RECIPROCAL, Wiring
from ucgp._core.run.task cimport (
    ASSUMPTION_BROKEN,
    FIRST_VARIABLE,
    HINT,
    INEXACT,
    NO_GAIN,
    OBJECTIVE,
    UNFIT,
    UNPROVED,
    VANISHING,
    ZEROS,
    cell,
)
from ucgp._core.tape.frame cimport run_design

cdef double USUAL_ERROR = 0.1  # of the tolerance: what the engines aim for, whatever gap they report
cdef double TIGHTEST_TOLERANCE = 1e-13  # that the engines accept
cdef double PRICED = 1e-8  # a row with a smaller multiplier stands in no design's way


cdef void write_answers(const Job* job, const Programs* programs, Py_ssize_t first, int count) noexcept nogil:
    cdef Py_ssize_t columns = job.wiring.problem.rows.variables
    cdef double* target
    cdef int point, row, k
    for point in range(count):
        row = programs.row_of[point]
        if row >= 0:
            write_ending(job, programs, row, first + point)
            continue
        job.status[first + point], job.concerns[first + point] = INVALID, UNFIT
        for k in range(job.rows):
            cell(job, k, first + point)[0] = NAN
    for k in range(job.wiring.variables):
        target = cell(job, FIRST_VARIABLE + k, first)
        for point in range(count):
            if programs.row_of[point] >= 0:
                target[point] = programs.batch.x[programs.row_of[point] * columns + k]


cdef inline void write_ending(const Job* job, const Programs* programs, int row,
                              Py_ssize_t point) noexcept nogil:
    cdef const Wiring* wiring = job.wiring
    cdef int status = programs.batch.status[row], concerns = 0
    cdef double optimum = programs.batch.objective[row], offset = programs.offset[row], needed = 0.0
    cdef double varying = varying_part(wiring, optimum)
    cdef double size = wiring.scale if wiring.form == LOGARITHM else fabs(varying)  # which the gap scales
    if wiring.form == LOGARITHM and optimum == 0.0 and status <= LOCALLY_OPTIMAL:
        status = UNBOUNDED
    if programs.batch.bound != NULL:
        needed = least_part(wiring, programs.batch.bound[row]) + offset
    elif status == OPTIMAL and fabs(varying + offset) < size:
        needed = max(job.settings.tolerance * fabs(varying + offset) / size, TIGHTEST_TOLERANCE)
        if max(programs.batch.gap[row], USUAL_ERROR * job.settings.tolerance) > needed:
            concerns |= INEXACT
    if offset != 0.0 and status == UNBOUNDED and wiring.form == DIRECT:
        status, concerns = UNATTAINED, concerns | VANISHING | UNPROVED
    if (wiring.form == EPIGRAPH and status in (INFEASIBLE, LOCALLY_INFEASIBLE, FAILED)) or (
        wiring.form == RECIPROCAL and status == INFEASIBLE and wiring.may_be_zero
    ):
        concerns |= NO_GAIN
    if wiring.may_be_zero and may_be_overturned(job, programs, row, status):
        concerns |= ZEROS
    if status in (LOCALLY_OPTIMAL, LOCALLY_INFEASIBLE, FAILED, UNBOUNDED) or wiring.leaves_rows_out:
        concerns |= UNPROVED
    job.status[point], job.concerns[point] = status, concerns
    cell(job, OBJECTIVE, point)[0] = wiring.sense * (varying + offset) + 0.0
    cell(job, HINT, point)[0] = needed


cdef inline double varying_part(const Wiring* wiring, double optimum) noexcept nogil:
    if wiring.form == DIRECT:
        return optimum
    if wiring.form == LOGARITHM:
        return -INFINITY if optimum <= 0.0 else wiring.scale * log(optimum)
    return 0.0 * optimum if wiring.form == CONSTANT else -1.0 / optimum


cdef inline double least_part(const Wiring* wiring, double bound) noexcept nogil:
    """The same for a bound, which may be infinite, or so low that it tells nothing."""
    if bound == INFINITY and wiring.form != EPIGRAPH:
        return INFINITY
    if wiring.form == CONSTANT:
        return 0.0
    return -INFINITY if wiring.form != DIRECT and not bound > 0.0 else varying_part(wiring, bound)


cdef inline bint may_be_overturned(const Job* job, const Programs* programs, int row,
                                   int status) noexcept nogil:
    cdef const Wiring* wiring = job.wiring
    cdef Py_ssize_t place
    cdef int k
    if status == OPTIMAL and job.known == NULL:
        for k in range(wiring.watched_count):
            place = <Py_ssize_t>row * wiring.problem.own_rows + wiring.watched[k]
            if fabs(programs.batch.multipliers[place]) >= PRICED:
                return True
    if status == FAILED:
        return programs.batch.objective[row] == INFINITY
    return status == INFEASIBLE or status == UNATTAINED or status == UNBOUNDED


cdef int evaluate_designs(const Job* job, Frame* frame, Py_ssize_t first, int count) except -1 nogil:
    cdef const Wiring* wiring = job.wiring
    cdef Py_ssize_t width = frame.width
    cdef double value
    cdef int lane, k
    for k in range(wiring.variables):
        copy(count, cell(job, FIRST_VARIABLE + k, first), frame.value + wiring.variable[k] * width)
    run_design(frame, count)
    for k in range(wiring.objective_count):
        for lane in range(count):
            value = NAN
            if job.status[first + lane] != INVALID:
                value = frame.value[(wiring.objectives + k) * width + lane]
            cell(job, job.first_objective + k, first)[lane] = value
    for lane in range(count if wiring.assumption != NO_SLOT else 0):
        value = frame.value[wiring.assumption * width + lane]
        if job.status[first + lane] <= LOCALLY_OPTIMAL and not value >= 0.0:
            job.concerns[first + lane] |= ASSUMPTION_BROKEN
    return 0
