"""The points that a search keeps: its best minima, and the best point that is none."""

from libc.math cimport INFINITY, NAN, exp, fabs

from ucgp._core.base.memory cimport copy, doubles
from ucgp._core.sp.answer cimport Answer, check_answer
from ucgp._core.sp.reduction cimport Reduction
from ucgp._core.sp.system cimport System

cdef double FAR_SMALLER = 1e-3  # terms this much smaller give the same objective three more digits


cdef int start_candidate(Candidate* candidate, Arena* arena, const Prepared* prepared) except -1 nogil:
    candidate.y = doubles(arena, prepared.problem.rows.variables)
    candidate.multiplier = doubles(arena, prepared.problem.rows.count)
    return 0


cdef int start_findings(Findings* findings, Arena* arena, Prepared* prepared) except -1 nogil:
    cdef int k
    findings.prepared = prepared
    for k in range(KEPT_MINIMA):
        start_candidate(&findings.minima[k], arena, prepared)
    start_candidate(&findings.nearest, arena, prepared)
    start_candidate(&findings.fading, arena, prepared)
    return 0


cdef void clear_findings(Findings* findings) noexcept nogil:
    findings.found, findings.answer_is_best, findings.found_failure = 0, False, False
    findings.nearest.violation = findings.fading.violation = NAN
    findings.to_beat = INFINITY


cdef void store(const Prepared* prepared, Candidate* candidate) noexcept nogil:
    cdef const Answer* answer = prepared.answer
    copy(prepared.problem.rows.variables, answer.smooth.y, candidate.y)
    copy(prepared.problem.rows.count, answer.smooth.multiplier, candidate.multiplier)
    candidate.objective, candidate.violation = answer.objective, answer.exact.violation
    candidate.unit, candidate.floor = exp(answer.smooth.side[0]), prepared.local.system.floor
    candidate.method = prepared.local.used


cdef void rank_minimum(Findings* findings) noexcept nogil:
    """Minima of one value count as one. The first found stays, unless the new one is much more exact."""
    cdef const Prepared* prepared = findings.prepared
    cdef double objective = prepared.answer.objective, unit = exp(prepared.answer.smooth.side[0])
    cdef Candidate* other
    cdef int place = 0, k
    for k in range(findings.found):
        other = &findings.minima[k]
        if fabs(objective - other.objective) <= prepared.settings.tolerance * max(unit, other.unit):
            if (objective == 0.0 and other.objective > 0.0) or (
                unit < FAR_SMALLER * other.unit and other.objective != 0.0
            ):
                store(prepared, other)
                findings.answer_is_best = k == 0
            return
        place += other.objective < objective
    if place == KEPT_MINIMA:
        return
    findings.found = min(findings.found + 1, <int>KEPT_MINIMA)
    for k in reversed(range(place + 1, findings.found)):
        findings.minima[k], findings.minima[k - 1] = findings.minima[k - 1], findings.minima[k]
    store(prepared, &findings.minima[place])
    findings.answer_is_best = place == 0


cdef bint is_nearer(const Findings* findings) noexcept nogil:
    cdef const Answer* answer = findings.prepared.answer
    cdef double tolerance = findings.prepared.settings.tolerance, before = findings.nearest.violation
    if before <= tolerance:
        return answer.exact.violation <= tolerance and answer.objective < findings.nearest.objective
    return answer.exact.violation < before or before != before


cdef void return_to(Prepared* prepared, const Candidate* candidate) noexcept nogil:
    cdef System* system = &prepared.local.system
    cdef const Reduction* plan = system.plan
    cdef int k
    for k in range(plan.form.rows.variables):
        system.state.y[k] = candidate.y[plan.variable_source[k]] / plan.variable_scale[k]
    for k in range(plan.form.rows.count):
        system.state.multiplier[k] = candidate.multiplier[plan.row_source[k]]
    system.floor = candidate.floor


cdef void answer_with(Prepared* prepared, const Candidate* candidate, bint solved) noexcept nogil:
    copy(prepared.problem.rows.variables, candidate.y, prepared.answer.smooth.y)
    copy(prepared.problem.rows.count, candidate.multiplier, prepared.answer.smooth.multiplier)
    check_answer(prepared.answer, candidate.floor, prepared.settings.tolerance, solved)
