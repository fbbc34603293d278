"""Where descents start: at the last point's minima, at a guess, at random, and under the best minimum."""

from libc.math cimport INFINITY, fabs, log
from libc.stdint cimport uint64_t

from ucgp._core.base.memory cimport copy, doubles, reuse, zero_doubles
from ucgp._core.effort cimport (
    AUTO,
    FAILED,
    INFEASIBLE,
    LIMIT,
    LOCALLY_INFEASIBLE,
    LOCALLY_OPTIMAL,
    UNBOUNDED,
    exhausted,
)
from ucgp._core.outcome cimport Settings
from ucgp._core.sp.candidates cimport clear_findings, return_to, start_candidate, start_findings
from ucgp._core.sp.descent cimport choose_floor, descend, follow, returns_to_saved, undercut
from ucgp._core.sp.divergence cimport absorbs_terms
from ucgp._core.sp.form cimport has_negative_objective_terms, is_convex
from ucgp._core.sp.local cimport Local, reach_feasibility
from ucgp._core.sp.prepared cimport load_methods
from ucgp._core.sp.proof cimport prove_infeasible
from ucgp._core.sp.proximal cimport descend_proximally
from ucgp._core.sp.starts cimport find_centre, is_at_corner, start_at, start_at_random, usual_starts
from ucgp._core.sp.state cimport copy_state
from ucgp._core.sp.system cimport evaluate_system
from ucgp._core.sp.verdict cimport conclude, consider, has_answer, insist_on_point
from ucgp._core.table cimport Problem

cdef enum:
    MOST_UNDERCUTS = 4  # each must find a better minimum, which is rare even once
    STARTS_WHILE_NONE_IS_FOUND = 12  # to give up costs the user more than to go on
    THOROUGH_STARTS = 3  # later ones skip the fallbacks, which cost more than another start
    MOST_PROXIMAL_DESCENTS = 4  # in one search; each costs as much as ten others, and most end alike

cdef double UNDERCUT = 0.01  # of the objective: enough to leave a minimum's basin, and to miss few others
cdef double DRIFT = 1.5  # a coefficient or bound that has moved by this factor may have opened new minima


cdef int start_search(Search* search, Arena* arena, Prepared* prepared) except -1 nogil:
    """`search` comes in zeroed."""
    cdef int k
    search.prepared = prepared
    search.searched = zero_doubles(arena, prepared.problem.rows.terms)
    search.guess = doubles(arena, prepared.problem.rows.variables)
    search.start = doubles(arena, prepared.problem.rows.variables)
    start_findings(&search.findings, arena, prepared)
    for k in range(KEPT_MINIMA):
        start_candidate(&search.earlier[k], arena, prepared)
    return 0


cdef void restart_search(Search* search, const double* x) noexcept nogil:
    cdef int j
    search.has_guess, search.findings.found = x != NULL, 0
    search.guess_is_x0 = x == search.prepared.settings.x0
    for j in range(search.prepared.problem.rows.variables if x != NULL else 0):
        search.guess[j] = log(x[j])


cdef int run_search(Search* search, Outcome* outcome) except -1 nogil:
    cdef Prepared* prepared = search.prepared
    cdef int earlier = search.findings.found, status = FAILED
    clear_findings(&search.findings)
    if prepared.whole.false_row:
        prove_infeasible(prepared.whole, prepared.scratch, prepared.settings.tolerance, prepared.effort,
                         outcome)
        return INFEASIBLE
    if load_methods(prepared) and earlier > 0:
        find_centre(&prepared.local.system)
    status = follow_minima(search, earlier)
    if goes_on(status) and needs_full_search(search):
        status = search_afresh(search, outcome)
    if status != INFEASIBLE:
        status = conclude(&search.findings, status, outcome)
    search.has_guess &= status != LOCALLY_OPTIMAL
    return status


cdef inline bint goes_on(int status) noexcept nogil:
    return status != UNBOUNDED and status != LIMIT


cdef int follow_minima(Search* search, int count) except -1 nogil:
    cdef Findings* findings = &search.findings
    cdef int status = FAILED, k
    for k in range(count):
        findings.minima[k], search.earlier[k] = search.earlier[k], findings.minima[k]
    for k in range(count):
        return_to(search.prepared, &search.earlier[k])
        status = consider(findings, follow(search.prepared.local))
        if not goes_on(status):
            break
    return status


cdef bint needs_full_search(const Search* search) noexcept nogil:
    cdef const Problem* problem = search.prepared.problem
    cdef const double* coefficient = search.prepared.coefficient
    cdef int starts = search.prepared.settings.starts, term
    if search.findings.found == 0 or starts > 0:
        return search.findings.found == 0 or starts > 1
    for term in range(problem.own_terms):
        if coefficient[term] != search.searched[term]:
            if not 1.0 / DRIFT < coefficient[term] / search.searched[term] < DRIFT:
                return True
    for term in range(problem.own_terms, problem.rows.terms):
        if fabs(problem.rows.log_coefficient[term] - search.searched[term]) >= log(DRIFT):
            return True
    return False


cdef int search_afresh(Search* search, Outcome* outcome) except -1 nogil:
    cdef Prepared* prepared = search.prepared
    cdef const Problem* problem = prepared.problem
    cdef const Settings* settings = prepared.settings
    cdef Findings* findings = &search.findings
    copy(problem.rows.terms, problem.rows.log_coefficient, search.searched)
    copy(problem.own_terms, prepared.coefficient, search.searched)
    find_centre(&prepared.local.system)
    start_at(&prepared.local.system, problem, search.guess if search.has_guess else NULL)
    if search.has_guess and search.guess_is_x0:
        choose_floor(&prepared.local.system)
        insist_on_point(findings)
    search.proximal_descents = 0
    cdef int status = descend_quickly(search, search.has_guess, findings.found == 0)
    if findings.found == 0 and goes_on(status) and (
        prove_infeasible(prepared.whole, prepared.scratch, settings.tolerance, prepared.effort, outcome)
    ):
        return INFEASIBLE
    if goes_on(status) and (not has_answer(findings) or has_run_away(search, status)):
        status = descend_surely(search)
    if goes_on(status) and settings.starts != 1:
        status = try_random_starts(search)
        if goes_on(status):
            status = try_undercuts(search)
    if goes_on(status) and findings.found == 0 and not findings.nearest.violation <= settings.tolerance:
        status = settle_for_feasible_point(search)
    return status


cdef int descend_quickly(Search* search, bint given, bint thorough) except -1 nogil:
    cdef Local* local = search.prepared.local
    copy(local.system.form.rows.variables, local.system.state.y, search.start)
    local.lowest = INFINITY
    return consider(&search.findings, descend(local, given, thorough))


cdef bint has_run_away(const Search* search, int status) noexcept nogil:
    """Whether a descent that reached no minimum had come under the best one, and nearly to feasibility."""
    cdef const Findings* findings = &search.findings
    cdef double best = findings.minima[0].objective if findings.found else INFINITY
    cdef double margin = UNDERCUT * min(findings.minima[0].unit, fabs(best)) if findings.found else 0.0
    return goes_on(status) and status != LOCALLY_OPTIMAL and search.prepared.local.lowest < best - margin


cdef int descend_surely(Search* search) except -1 nogil:
    """From where the last descent started."""
    cdef Local* local = search.prepared.local
    search.proximal_descents += 1
    copy(local.system.form.rows.variables, search.start, local.system.state.y)
    cdef int status = descend_proximally(local)
    if status == FAILED:
        insist_on_point(&search.findings)
    return consider(&search.findings, status)


cdef int settle_for_feasible_point(Search* search) except -1 nogil:
    """Descents that all diverge say nothing about the rows."""
    cdef Local* local = search.prepared.local
    start_at(&local.system, search.prepared.problem, NULL)
    if reach_feasibility(local) and not absorbs_terms(&local.system, True):
        return consider(&search.findings, FAILED)
    return LIMIT if exhausted(local.system.effort) else LOCALLY_INFEASIBLE


cdef int try_random_starts(Search* search) except -1 nogil:
    cdef Prepared* prepared = search.prepared
    cdef Findings* findings = &search.findings
    cdef Local* local = prepared.local
    cdef uint64_t generator = prepared.settings.seed
    cdef int starts = prepared.settings.starts or usual_starts(&local.system, &prepared.whole.form)
    cdef int most = prepared.settings.starts or max(starts, <int>STARTS_WHILE_NONE_IS_FOUND)
    cdef int status = FAILED, turn = 1
    if findings.found == 1 and local.method == AUTO and not is_unbeatable(search):
        turn = pass_returning_starts(search, starts, &generator)
    while turn < (starts if findings.found else most) and goes_on(status) and not is_unbeatable(search):
        reuse(prepared.scratch)
        start_at_random(&local.system, prepared.problem, findings.minima[0].y if findings.found else NULL,
                        turn, &generator)
        status = descend_quickly(search, is_at_corner(turn), findings.found == 0 and turn < THOROUGH_STARTS)
        if has_run_away(search, status) and search.proximal_descents < MOST_PROXIMAL_DESCENTS:
            status = descend_surely(search)
        turn += 1
    return status


cdef int pass_returning_starts(Search* search, int starts, uint64_t* generator) except -1 nogil:
    """Most starts lead back to the only minimum known, and need not be followed all the way.

    Returns the turn of the first that does not, with the generator about to draw it again.
    """
    cdef Prepared* prepared = search.prepared
    cdef Local* local = prepared.local
    cdef const Candidate* minimum = &search.findings.minima[0]
    cdef uint64_t ahead = generator[0]
    cdef int turn
    return_to(prepared, minimum)
    evaluate_system(&local.system)
    copy_state(local.system.form, &local.system.state, &local.saved)
    for turn in range(1, starts):
        start_at_random(&local.system, prepared.problem, minimum.y, turn, &ahead)
        if not returns_to_saved(local, is_at_corner(turn)):
            return turn
        generator[0] = ahead
    return starts


cdef int try_undercuts(Search* search) except -1 nogil:
    cdef Findings* findings = &search.findings
    cdef int status = FAILED, _
    cdef double before
    for _ in range(MOST_UNDERCUTS if findings.found and not is_unbeatable(search) else 0):
        before = findings.minima[0].objective
        return_to(search.prepared, &findings.minima[0])
        status = consider(findings, undercut(search.prepared.local, UNDERCUT))
        if not goes_on(status) or findings.minima[0].objective == before:
            break
    return status


cdef bint is_unbeatable(const Search* search) noexcept nogil:
    """Whether the best minimum reaches the bound, has no term left to lose, or is a convex program's."""
    cdef const Prepared* prepared = search.prepared
    if search.findings.found == 0 or has_negative_objective_terms(prepared.whole):
        return False
    cdef double best = search.findings.minima[0].objective
    return (best <= search.bound * (1.0 + prepared.settings.tolerance) or best == prepared.whole.constant[0]
            or is_convex(prepared.whole))
