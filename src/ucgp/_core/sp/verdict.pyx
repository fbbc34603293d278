"""What the end of one descent counts as, and what all of them together do."""

from libc.math cimport INFINITY, fabs, isnan, log

from ucgp._core.effort cimport FAILED, LIMIT, LOCALLY_INFEASIBLE, LOCALLY_OPTIMAL, UNBOUNDED, WARM_NEWTON
from ucgp._core.sp.answer cimport Answer, objective_vanished, write_point
from ucgp._core.sp.candidates cimport Candidate, answer_with, is_nearer, rank_minimum, return_to, store
from ucgp._core.sp.descent cimport follow, leave_saddles
from ucgp._core.sp.divergence cimport (
    absorbs_terms,
    distance_from,
    fits_in_doubles,
    has_degenerate_row,
    has_terms_under,
    is_representable,
)
from ucgp._core.sp.form cimport has_negative_objective_terms
from ucgp._core.sp.local cimport Local, extrapolate_loosening, find_feasible_point, reach_feasibility
from ucgp._core.sp.prepared cimport Prepared, check_state
from ucgp._core.sp.starts cimport start_at
from ucgp._core.sp.state cimport copy_state, objective_over, objective_size
from ucgp._core.sp.stationarity cimport confirms_divergence, confirms_minimum
from ucgp._core.sp.system cimport System, evaluate_system
from ucgp._core.sp.thresholds cimport CLEARLY, FLOOR_UNDER_CONSTANT, FLOOR_UNDER_SIZE, SLIGHT_VIOLATION

cdef enum:
    MOST_FLOORS = 4  # each gains several digits, and a double has sixteen
    MOST_RETREATS = 4  # from a divergent point; the last is to the centre

cdef double NEAR_THE_FLOOR = 3.0  # in logs: the accuracy's margin under the tolerance makes up for this much
cdef double SHOWN = 40.0  # in y, from the centre: plainly far, yet with room for powers and products
cdef double RETREAT = 0.2  # the second point is then near enough for its rows to keep all their terms
cdef double SHOWN_SHARE = 1e-3  # of the least term in a tight row, which then holds relative to that term too


cdef int consider(Findings* findings, int status) except -1 nogil:
    cdef Prepared* prepared = findings.prepared
    cdef Local* local = prepared.local
    if status == LOCALLY_OPTIMAL and local.used != WARM_NEWTON:
        status = leave_saddles(local)
    if status == UNBOUNDED and absorbs_terms(&local.system, True):
        status = confirm_feasible(findings)
        if status == UNBOUNDED and not confirms_divergence(local):
            status = FAILED
    if status == LOCALLY_OPTIMAL and not confirms_minimum(local):
        status = FAILED
    if status == LOCALLY_OPTIMAL:
        findings.answer_is_best = False
        status = sharpen(prepared)
    if status == LOCALLY_OPTIMAL:
        rank_minimum(findings)
        return status
    return status if findings.found and status != UNBOUNDED else keep_other_point(findings, status)


cdef int keep_other_point(Findings* findings, int status) noexcept nogil:
    """For a descent that reached no minimum."""
    cdef Prepared* prepared = findings.prepared
    cdef const Answer* answer = prepared.answer
    findings.answer_is_best = False
    check_state(prepared, False)
    cdef System* system = &prepared.local.system
    cdef bint hides_terms = absorbs_terms(system, False) or has_degenerate_row(system)
    cdef bint dubious = hides_terms or not fits_in_doubles(system)
    if status == UNBOUNDED and not answer.exact.violation <= prepared.settings.tolerance:
        status = LOCALLY_INFEASIBLE  # a constant row, which the methods do not see
    if status == UNBOUNDED and answer.objective >= 0.0 and has_negative_objective_terms(prepared.whole):
        store(prepared, &findings.fading)
        return FAILED
    if status == FAILED and not answer.exact.violation > SLIGHT_VIOLATION and not hides_terms:
        findings.found_failure = True
    if status == UNBOUNDED or (is_nearer(findings) and not (dubious and findings.nearest.violation >= 0.0)):
        store(prepared, &findings.nearest)
        if status != UNBOUNDED and dubious and findings.nearest.violation <= prepared.settings.tolerance:
            findings.nearest.violation, findings.found_failure = INFINITY, True  # any sound point is nearer
    return status


cdef void insist_on_point(Findings* findings) noexcept nogil:
    cdef Prepared* prepared = findings.prepared
    findings.answer_is_best = False
    if check_state(prepared, False) and is_representable(&prepared.local.system):
        findings.to_beat = min(findings.to_beat, prepared.answer.objective)
        if is_nearer(findings):
            store(prepared, &findings.nearest)


cdef bint has_answer(const Findings* findings) noexcept nogil:
    cdef const Candidate* best = &findings.minima[0]
    cdef double slack = CLEARLY * findings.prepared.settings.tolerance * max(best.unit, fabs(best.objective))
    return findings.found > 0 and best.objective <= findings.to_beat + slack


cdef int confirm_feasible(Findings* findings) except -1 nogil:
    """For a divergent point whose rows have absorbed some terms, and so prove nothing."""
    cdef Local* local = findings.prepared.local
    cdef int status = LOCALLY_OPTIMAL
    if findings.found == 0:
        copy_state(local.system.form, &local.system.state, &local.start)
        start_at(&local.system, findings.prepared.problem, NULL)
        status = find_feasible_point(local)
        if status == LOCALLY_OPTIMAL:
            copy_state(local.system.form, &local.start, &local.system.state)
    return UNBOUNDED if status == LOCALLY_OPTIMAL else status


cdef int sharpen(Prepared* prepared) except -1 nogil:
    """Checks a minimum. An objective far under its floor, yet not 0, is solved again in its own units."""
    cdef Local* local = prepared.local
    cdef System* system = &local.system
    cdef const Answer* answer = prepared.answer
    cdef int used = local.used, _
    cdef double least = log(fabs(system.constant)) - FLOOR_UNDER_CONSTANT, size
    for _ in range(MOST_FLOORS):
        if not check_state(prepared, True):
            return FAILED if answer.exact.violation <= prepared.settings.tolerance else LOCALLY_INFEASIBLE
        size = objective_size(&system.state)
        if objective_vanished(answer) or size > system.floor - NEAR_THE_FLOOR or system.floor <= least:
            break
        size, system.floor = system.floor, max(size - FLOOR_UNDER_SIZE, least)
        if follow(local) != LOCALLY_OPTIMAL:
            system.floor = size
            break
    else:
        check_state(prepared, True)
    local.used = used
    return LOCALLY_OPTIMAL


cdef int conclude(Findings* findings, int status, Outcome* outcome) except -1 nogil:
    cdef Prepared* prepared = findings.prepared
    cdef Answer* answer = prepared.answer
    cdef const Candidate* chosen = &findings.nearest
    if status == UNBOUNDED:
        findings.found = 0
    elif not isnan(findings.fading.violation) and (findings.found == 0 or findings.minima[0].objective > 0.0):
        status, chosen, findings.found = UNBOUNDED, &findings.fading, 0
    elif has_answer(findings):
        status, chosen = LOCALLY_OPTIMAL, &findings.minima[0]
    elif status != LIMIT:
        status = FAILED if findings.found_failure else LOCALLY_INFEASIBLE
        if findings.nearest.violation <= prepared.settings.tolerance:
            status = FAILED
    if not findings.answer_is_best or status != LOCALLY_OPTIMAL:
        answer_with(prepared, chosen, status == LOCALLY_OPTIMAL)
    if status == LOCALLY_OPTIMAL and answer.exact.gap > CLEARLY * prepared.settings.tolerance:
        give_up_gain(prepared, chosen)
    cdef double limit = -INFINITY if objective_over(&answer.smooth, answer.smooth.side[0]) < 0.0 else 0.0
    if status == UNBOUNDED:
        draw_back(prepared, chosen)
    write_point(answer, outcome)
    outcome.method = chosen.method
    if status == UNBOUNDED:
        outcome.objective = limit
    return status


cdef int draw_back(Prepared* prepared, const Candidate* divergent) except -1 nogil:
    """Gives the answer a feasible point that doubles can show, as far along the way out as it finds one."""
    cdef System* system = &prepared.local.system
    cdef int turn, j
    return_to(prepared, divergent)
    evaluate_system(system)
    if is_representable(system) and not has_terms_under(system, SHOWN_SHARE) and check_state(prepared, False):
        return 0
    cdef double distance = max(distance_from(system, system.centre), 1.0), part = min(SHOWN / distance, 1.0)
    for turn in range(MOST_RETREATS):
        return_to(prepared, divergent)
        for j in range(system.form.rows.variables):
            system.state.y[j] = system.centre[j] + part * (system.state.y[j] - system.centre[j])
        if reach_feasibility(prepared.local) and is_representable(system) and (
            (part == 0.0 or not has_terms_under(system, SHOWN_SHARE)) and check_state(prepared, False)
        ):
            return 0
        part *= RETREAT if turn < MOST_RETREATS - 2 else 0.0
    answer_with(prepared, divergent, False)
    return 0


cdef int give_up_gain(Prepared* prepared, const Candidate* minimum) except -1 nogil:
    """For a minimum that has gained from loosened rows. It stays as it is if it cannot do without."""
    return_to(prepared, minimum)
    if not (extrapolate_loosening(prepared.local) and check_state(prepared, True)):
        answer_with(prepared, minimum, True)
    return 0
