"""The search for the best minimum of a signomial program, and its warm starts."""

from libc.math cimport INFINITY, NAN, exp, fabs, log
from libc.stdint cimport uint64_t

from ucgp._core.base.memory cimport clear, copy, doubles, flags, reuse, take_zeroed, zero_doubles
from ucgp._core.effort cimport (
    FAILED,
    INFEASIBLE,
    INVALID,
    LIMIT,
    LOCALLY_INFEASIBLE,
    LOCALLY_OPTIMAL,
    UNBOUNDED,
    WARM_NEWTON,
)
from ucgp._core.sp.answer cimport check_answer, objective_vanished, start_answer, write_duals, write_point
from ucgp._core.sp.descent cimport descend, follow, leave_saddles, undercut
from ucgp._core.sp.far cimport is_adrift
from ucgp._core.sp.form cimport build_whole, load_whole
from ucgp._core.sp.local cimport close_leeway, find_feasible_point, forget_interrupted_descent, start_local
from ucgp._core.sp.proof cimport prove_infeasible
from ucgp._core.sp.reduction cimport load_reduction, reduce_whole, restore_y
from ucgp._core.sp.soundness cimport is_sound_minimum, is_sound_run_away
from ucgp._core.sp.starts cimport find_centre, start_at, start_at_random, usual_starts
from ucgp._core.sp.state cimport copy_state, objective_over, objective_size
from ucgp._core.sp.system cimport System
from ucgp._core.table cimport rows_are_valid

cdef enum:
    MOST_UNDERCUTS = 4
    MOST_FLOORS = 4
    STARTS_WHILE_NONE_IS_FOUND = 12

cdef double UNDERCUT = 0.01
cdef double DRIFT = 1.5  # the factor in any coefficient after which a sweep searches again


cdef Search* new_search(Arena* lasting, Arena* pattern, Arena* scratch, const Problem* problem,
                        const Settings* settings, Effort* effort) except NULL nogil:
    cdef Search* search = <Search*>take_zeroed(lasting, 1, sizeof(Search))
    cdef int k
    search.problem, search.settings, search.effort = problem, settings, effort
    search.pattern, search.scratch = pattern, scratch
    search.kind = <signed char*>flags(lasting, problem.own_terms)
    search.searched = zero_doubles(lasting, problem.own_terms)
    search.guess = doubles(lasting, problem.rows.variables)
    for k in range(KEPT_MINIMA):
        start_minimum(&search.minima[k], lasting, problem)
        start_minimum(&search.earlier[k], lasting, problem)
    start_minimum(&search.nearest, lasting, problem)
    start_minimum(&search.fading, lasting, problem)
    restart(search)
    return search


cdef void restart(Search* search) noexcept nogil:
    search.has_guess, search.found = False, 0
    if search.settings.x0 != NULL:
        start_from(search, search.settings.x0)


cdef int start_minimum(Minimum* minimum, Arena* arena, const Problem* problem) except -1 nogil:
    minimum.y, minimum.multiplier = doubles(arena, problem.rows.variables), doubles(arena, problem.rows.count)
    return 0


cdef void start_from(Search* search, const double* x) noexcept nogil:
    """Makes the next solve a full search that begins at x."""
    cdef int j
    for j in range(search.problem.rows.variables):
        search.guess[j] = log(x[j])
    search.has_guess, search.found = True, 0


cdef int solve_signomial(Search* search, const double* coefficient, const double* shape,
                         Outcome* outcome) except -1 nogil:
    """The coefficients are finite. Writes a point unless the status is INFEASIBLE or INVALID."""
    cdef int earlier = search.found, status = FAILED
    search.coefficient, search.shape, search.found = coefficient, shape, 0
    if not rows_are_valid(search.problem, coefficient, shape):
        return INVALID
    cdef Prepared* prepared = prepare(search, earlier > 0)
    search.nearest.violation, search.found_failure, search.answer_is_best = NAN, False, False
    search.found_fading = False
    if prepared.whole.false_row == 0:
        status = follow_minima(search, earlier)
    if prepared.whole.false_row or (goes_on(status) and needs_search(search)):
        status = search_afresh(search, outcome)
    if status == INFEASIBLE:
        return status
    return conclude(search, status, outcome)


cdef inline bint goes_on(int status) noexcept nogil:
    return status != UNBOUNDED and status != LIMIT


cdef bint note_kinds(Search* search) noexcept nogil:
    """Whether they are as they were."""
    cdef bint same = True
    cdef int term, kind
    for term in range(search.problem.own_terms):
        kind = (search.coefficient[term] > 0.0) - (search.coefficient[term] < 0.0)
        if search.shape != NULL and search.shape[term] > 0.0:
            kind *= 2
        same &= kind == search.kind[term]
        search.kind[term] = kind
    return same


cdef Prepared* prepare(Search* search, bint warm) except NULL nogil:
    cdef Prepared* prepared = search.prepared
    cdef bint has_zeros = False
    cdef int j
    search.prepared = NULL  # until it is whole again
    if note_kinds(search) and prepared != NULL and (
        load_whole(&prepared.whole, search.coefficient, search.shape)
    ):
        load_reduction(&prepared.plan)
        forget_interrupted_descent(&prepared.local)
    else:
        reuse(search.pattern)
        prepared = <Prepared*>take_zeroed(search.pattern, 1, sizeof(Prepared))
        build_whole(&prepared.whole, search.pattern, search.problem, search.coefficient, search.shape)
        reduce_whole(&prepared.plan, search.pattern, &prepared.whole)
        load_reduction(&prepared.plan)
        for j in range(search.problem.rows.variables):
            has_zeros |= prepared.whole.may_be_zero[j] != 0
        start_local(&prepared.local, search.pattern, search.scratch, &prepared.plan, search.effort,
                    search.settings.method, search.settings.tolerance, has_zeros)
        start_answer(&prepared.answer, search.pattern, &prepared.whole, &prepared.plan)
        if warm:
            find_centre(&prepared.local.system)
    prepared.local.system.constant = prepared.whole.constant[0]
    search.prepared = prepared
    return prepared


cdef int follow_minima(Search* search, int count) except -1 nogil:
    cdef int status = FAILED, k
    for k in range(count):
        search.minima[k], search.earlier[k] = search.earlier[k], search.minima[k]
    for k in range(count):
        return_to(search, &search.earlier[k])
        status = consider(search, follow(&search.prepared.local))
        if not goes_on(status):
            break
    return status


cdef bint needs_search(const Search* search) noexcept nogil:
    cdef double ratio
    cdef int term
    if search.found == 0 or search.settings.starts > 1:
        return True
    for term in range(search.problem.own_terms if search.settings.starts == 0 else 0):
        if search.coefficient[term] != search.searched[term]:
            ratio = search.coefficient[term] / search.searched[term]
            if not 1.0 / DRIFT < ratio < DRIFT:
                return True
    return False


cdef int search_afresh(Search* search, Outcome* outcome) except -1 nogil:
    cdef Whole* whole = &search.prepared.whole
    cdef Local* local = &search.prepared.local
    cdef int status = FAILED
    if whole.false_row == 0:
        copy(search.problem.own_terms, search.coefficient, search.searched)
        find_centre(&local.system)
        start_at(&local.system, search.problem, search.guess if search.has_guess else NULL)
        status = consider(search, descend(local, search.has_guess, search.found == 0))
    if search.found == 0 and goes_on(status) and (
        prove_infeasible(whole, search.scratch, search.settings.tolerance, search.effort, outcome)
    ):
        return INFEASIBLE
    if goes_on(status) and search.settings.starts != 1:
        status = try_random_starts(search)
        if goes_on(status):
            status = try_undercuts(search)
    if goes_on(status) and search.found == 0 and not search.nearest.violation <= search.settings.tolerance:
        status = settle_for_feasible_point(search)
    return status


cdef int settle_for_feasible_point(Search* search) except -1 nogil:
    """Descents that all lose their way far out say nothing about the rows."""
    cdef Local* local = &search.prepared.local
    start_at(&local.system, search.problem, NULL)
    cdef int status = find_feasible_point(local)
    return consider(search, FAILED) if status == LOCALLY_OPTIMAL else status


cdef int try_random_starts(Search* search) except -1 nogil:
    cdef Local* local = &search.prepared.local
    cdef uint64_t generator = search.settings.seed
    cdef int starts = search.settings.starts or usual_starts(&local.system), status = FAILED, turn = 1
    cdef int most = search.settings.starts or max(starts, <int>STARTS_WHILE_NONE_IS_FOUND)
    while turn < (starts if search.found else most) and goes_on(status) and not is_unbeatable(search):
        reuse(search.scratch)
        start_at_random(&local.system, search.problem, search.minima[0].y if search.found else NULL, turn,
                        &generator)
        status = consider(search, descend(local, turn % 2 == 0, search.found == 0 and turn < 3))
        turn += 1
    return status


cdef int try_undercuts(Search* search) except -1 nogil:
    cdef int status = FAILED, _
    cdef double before
    for _ in range(MOST_UNDERCUTS if search.found and not is_unbeatable(search) else 0):
        before = search.minima[0].objective
        return_to(search, &search.minima[0])
        status = consider(search, undercut(&search.prepared.local, UNDERCUT))
        if not goes_on(status) or search.minima[0].objective == before:
            break
    return status


cdef bint is_unbeatable(const Search* search) noexcept nogil:
    """Whether the best minimum has every term of the objective at 0, and none of them is negative."""
    return (search.found > 0 and search.minima[0].objective == search.prepared.whole.constant[0]
            and not has_negative_terms(search))


cdef bint has_negative_terms(const Search* search) noexcept nogil:
    """In the objective."""
    cdef const Whole* whole = &search.prepared.whole
    cdef int term
    for term in range(whole.form.rows.row_start[1]):
        if whole.form.sign[term] < 0:
            return True
    return False


cdef void return_to(Search* search, const Minimum* minimum) noexcept nogil:
    cdef System* system = &search.prepared.local.system
    cdef const Reduction* plan = system.plan
    cdef int k
    for k in range(plan.form.rows.variables):
        system.state.y[k] = minimum.y[plan.variable_source[k]] / plan.variable_scale[k]
    for k in range(plan.form.rows.count):
        system.state.multiplier[k] = minimum.multiplier[plan.row_source[k]]
    system.floor = minimum.floor


cdef bint check_state(Search* search, bint solved) noexcept nogil:
    """Lets the whole program's rows have the last word."""
    cdef const System* system = &search.prepared.local.system
    cdef Answer* answer = &search.prepared.answer
    cdef int row
    restore_y(system.plan, system.state.y, answer.smooth.y)
    clear(search.problem.rows.count, answer.smooth.multiplier)
    for row in range(system.form.rows.count):
        answer.smooth.multiplier[system.plan.row_source[row]] = system.state.multiplier[row]
    search.answer_is_best = False
    return check_answer(answer, system.floor, search.settings.tolerance, solved)


cdef int consider(Search* search, int status) except -1 nogil:
    """Takes note of how a local solve ended, and returns its final status."""
    cdef Local* local = &search.prepared.local
    cdef const Answer* answer = &search.prepared.answer
    if status == LOCALLY_OPTIMAL and local.used != WARM_NEWTON:
        status = leave_saddles(local)
    if status == UNBOUNDED and is_adrift(&local.system, True):
        status = confirm_feasible(search)
        if status == UNBOUNDED and not is_sound_run_away(local):
            status = FAILED
    if status == LOCALLY_OPTIMAL and not is_sound_minimum(local):
        status = FAILED
    if status == LOCALLY_OPTIMAL:
        status = sharpen(search)
    if status == LOCALLY_OPTIMAL:
        rank_minimum(search)
        return status
    if search.found and status != UNBOUNDED:
        return status
    check_state(search, False)
    cdef bint adrift = is_adrift(&local.system, False)
    if status == UNBOUNDED and not answer.exact.violation <= search.settings.tolerance:
        status = LOCALLY_INFEASIBLE  # a constant row, which the methods do not see
    if status == UNBOUNDED and answer.objective >= 0.0 and has_negative_terms(search):
        store(search, &search.fading)
        search.found_fading = True
        return FAILED
    search.found_failure |= status == FAILED and not answer.exact.violation > 1e-4 and not adrift
    if status == UNBOUNDED or (is_nearer(search) and not (adrift and search.nearest.violation >= 0.0)):
        store(search, &search.nearest)
    return status


cdef int confirm_feasible(Search* search) except -1 nogil:
    """For a run-away point whose rows have lost some terms, and so prove nothing."""
    cdef Local* local = &search.prepared.local
    cdef int status = LOCALLY_OPTIMAL
    if search.found == 0:
        copy_state(local.system.form, &local.system.state, &local.kept)
        start_at(&local.system, search.problem, NULL)
        status = find_feasible_point(local)
        if status == LOCALLY_OPTIMAL:
            copy_state(local.system.form, &local.kept, &local.system.state)
    return UNBOUNDED if status == LOCALLY_OPTIMAL else status


cdef int sharpen(Search* search) except -1 nogil:
    """Checks a minimum. An objective far under its floor, yet not 0, is solved again in its own units."""
    cdef Local* local = &search.prepared.local
    cdef System* system = &local.system
    cdef const Answer* answer = &search.prepared.answer
    cdef int used = local.used, _
    cdef double least = log(fabs(system.constant)) - 14.0, size
    for _ in range(MOST_FLOORS):
        if not check_state(search, True):
            return FAILED if answer.exact.violation <= search.settings.tolerance else LOCALLY_INFEASIBLE
        size = objective_size(&system.state)
        if objective_vanished(answer) or size > system.floor - 3.0 or system.floor <= least:
            break
        size, system.floor = system.floor, max(size - 5.0, least)
        if follow(local) != LOCALLY_OPTIMAL:
            system.floor = size
            break
    else:
        check_state(search, True)
    local.used = used
    return LOCALLY_OPTIMAL


cdef bint is_nearer(const Search* search) noexcept nogil:
    cdef const Answer* answer = &search.prepared.answer
    cdef double tolerance = search.settings.tolerance, before = search.nearest.violation
    if before <= tolerance:
        return answer.exact.violation <= tolerance and answer.objective < search.nearest.objective
    return answer.exact.violation < before or before != before


cdef void store(Search* search, Minimum* minimum) noexcept nogil:
    cdef const Answer* answer = &search.prepared.answer
    cdef const Local* local = &search.prepared.local
    copy(search.problem.rows.variables, answer.smooth.y, minimum.y)
    copy(search.problem.rows.count, answer.smooth.multiplier, minimum.multiplier)
    minimum.objective, minimum.violation = answer.objective, answer.exact.violation
    minimum.unit, minimum.floor, minimum.method = exp(answer.smooth.side[0]), local.system.floor, local.used


cdef void rank_minimum(Search* search) noexcept nogil:
    """Minima of one value count as one. The first found stays, unless the new one is much more exact."""
    cdef const Answer* answer = &search.prepared.answer
    cdef double objective = answer.objective, unit = exp(answer.smooth.side[0])
    cdef Minimum* other
    cdef int place = 0, k
    for k in range(search.found):
        other = &search.minima[k]
        if fabs(objective - other.objective) <= search.settings.tolerance * max(unit, other.unit):
            if (objective == 0.0 and other.objective > 0.0) or (
                unit < 1e-3 * other.unit and other.objective != 0.0
            ):
                store(search, other)
                search.answer_is_best = k == 0
            return
        place += other.objective < objective
    if place == KEPT_MINIMA:
        return
    search.found = min(search.found + 1, <int>KEPT_MINIMA)
    for k in reversed(range(place + 1, search.found)):
        search.minima[k], search.minima[k - 1] = search.minima[k - 1], search.minima[k]
    store(search, &search.minima[place])
    search.answer_is_best = place == 0


cdef int conclude(Search* search, int status, Outcome* outcome) except -1 nogil:
    cdef Answer* answer = &search.prepared.answer
    cdef const Minimum* chosen = &search.nearest
    if status == UNBOUNDED:
        search.found = 0
    elif search.found_fading and (search.found == 0 or search.minima[0].objective > 0.0):
        status, chosen, search.found, search.answer_is_best = UNBOUNDED, &search.fading, 0, False
    elif search.found:
        status, chosen, search.has_guess = LOCALLY_OPTIMAL, &search.minima[0], False
    elif status != LIMIT:
        status = FAILED if search.found_failure else LOCALLY_INFEASIBLE
        if search.nearest.violation <= search.settings.tolerance:
            status = FAILED
    if not search.answer_is_best:
        answer_with(search, chosen, status == LOCALLY_OPTIMAL)
    if status == LOCALLY_OPTIMAL and answer.exact.gap > 10.0 * search.settings.tolerance:
        give_up_gain(search, chosen)
    write_point(answer, outcome)
    outcome.method = chosen.method
    if status == UNBOUNDED:
        outcome.objective = -INFINITY if objective_over(&answer.smooth, answer.smooth.side[0]) < 0.0 else 0.0
    return status


cdef void answer_with(Search* search, const Minimum* minimum, bint solved) noexcept nogil:
    cdef Answer* answer = &search.prepared.answer
    copy(search.problem.rows.variables, minimum.y, answer.smooth.y)
    copy(search.problem.rows.count, minimum.multiplier, answer.smooth.multiplier)
    check_answer(answer, minimum.floor, search.settings.tolerance, solved)


cdef int give_up_gain(Search* search, const Minimum* minimum) except -1 nogil:
    """For a minimum that has gained from loosened rows. It stays as it is if it cannot do without."""
    return_to(search, minimum)
    if not (close_leeway(&search.prepared.local) and check_state(search, True)):
        answer_with(search, minimum, True)
    return 0


cdef void write_signomial_duals(Search* search, Outcome* outcome) noexcept nogil:
    """While the coefficients and shapes of the solve are still there."""
    write_duals(&search.prepared.answer, search.coefficient, search.shape, outcome)
