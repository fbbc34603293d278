"""Avriel and Williams's sequence of geometric programs, finished by Newton's method.

The rows are elastic, so the sequence is its own phase 1. Where only the Q are condensed, every step
lowers the objective plus the penalty; a step along a condensed equality or function may have to be shortened.
"""

from libc.math cimport fabs

from ucgp._core.base.memory cimport copy
from ucgp._core.effort cimport LIMIT, LOCALLY_INFEASIBLE, LOCALLY_OPTIMAL, exhausted
from ucgp._core.sp.barrier cimport solve_barrier
from ucgp._core.sp.cutting cimport CondensedLp, solve_condensed_by_cuts, start_cutting
from ucgp._core.sp.finish cimport finish_by_newton
from ucgp._core.sp.pairs cimport MINIMUM
from ucgp._core.sp.state cimport (
    State,
    centre_objective,
    copy_state,
    evaluate_state,
    objective_over,
    objective_size,
    start_state,
    total_violation,
)
from ucgp._core.sp.system cimport System, evaluate_system, measure_system, report_state
from ucgp._core.sp.thresholds cimport COLD, GIVEN, WARM

cdef enum:
    MOST_CONDENSATIONS = 60  # they converge only linearly; after these the interior-point method takes over
    FINISH_FACTORS = 8  # Newton's method needs three or four, and one for each change of the active rows
    FINISH_FACTORS_OF_CUTS = 20  # an LP's answer has more wrong active rows, and its rounds are dearer
    MOST_SHORTENINGS = 6  # a step that needs more is under a hundredth of the one proposed

cdef double FIRST_PENALTY = 30.0  # over most multipliers; more would shorten the steps along equalities
cdef double GREATEST_PENALTY = 1e7  # beside more, the condensed program's objective is under its accuracy
cdef double STALLED = 1e-5  # a fall in the merit that is left to the finish
cdef double FAR_GONE = 100.0  # a change in the log of the objective that suggests it is unbounded
cdef double WORTH_A_FINISH = 0.03  # a gain and violation under which the active rows have usually settled
cdef double RAISE = 10.0  # gentle, since each raise shortens the steps
cdef double LITTLE_GAIN = 0.01  # of what the violation costs: a hundred such steps would not remove it
cdef double ACTIVE = 0.9  # a multiplier this near the penalty is held back by it
cdef double FIRST_REACH = 2.0  # in y: a monomial fits its sum over about a factor of e^2
cdef double LONGEST_REACH = 16.0  # three doublings
cdef double FIRST_REACH_OF_CUTS = 1.0  # an LP goes as far as it may, and each overshoot costs a round
cdef double GROWTH = 2.0  # of the reach, after a full step
cdef double GROWTH_WITH_CUTS = 1.2  # slow, for the same reason
cdef double LEAST_SHRINKING = 0.1  # one bad step must not end all progress
cdef double PROXIMAL_COST = 0.01  # of a step as long as the reach: it bounds y, and moves the answer little
cdef double INNER_TOLERANCE = 1e-6  # of a condensed program; the finish supplies the other digits
cdef double INNER_ACCURACY = 1e-7  # which it goes on to while it can
cdef double SUFFICIENT = 0.1  # Armijo's part of the promised fall
cdef double SHORTENING = 0.4  # under a half, since evaluations of function rows are dear


cdef struct Condensation:
    Barrier* barrier
    System* system
    CondensedLp* cutting  # NULL for the interior-point method
    State anchor
    double penalty
    double reach  # how far a step may go in y


cdef int solve_by_condensation(Barrier* barrier, Arena* scratch, bint by_cuts, double accuracy,
                               double enough) except -1 nogil:
    cdef System* system = barrier.system
    cdef Condensation method
    cdef CondensedLp cutting
    cdef double promised, gained
    cdef int turn
    begin(&method, barrier, scratch)
    cdef double first_size = objective_size(&method.anchor)
    if by_cuts:
        method.cutting, method.reach = &cutting, FIRST_REACH_OF_CUTS
        start_cutting(&cutting, scratch, system)
    for turn in range(MOST_CONDENSATIONS):
        promised = solve_condensed(&method, turn > 0)
        if exhausted(system.effort):
            copy_state(system.form, &method.anchor, &system.state)
            return LIMIT
        gained = move_anchor(&method, promised)
        report_state(system, "condense")
        if is_worth_a_finish(&method, gained) and finishes(&method, accuracy):
            return LOCALLY_OPTIMAL
        if method.anchor.violation > INNER_TOLERANCE and penalty_is_active(&method) and (
            gained < LITTLE_GAIN * method.penalty * method.anchor.violation
        ):
            if method.penalty >= GREATEST_PENALTY:
                return LOCALLY_INFEASIBLE
            method.penalty *= RAISE
        elif not promised >= STALLED or method.reach < STALLED or (
            fabs(objective_size(&method.anchor) - first_size) > FAR_GONE
        ):
            break
    copy_state(system.form, &method.anchor, &system.state)
    return solve_barrier(barrier, MINIMUM, WARM, True, accuracy, enough)


cdef int begin(Condensation* method, Barrier* barrier, Arena* scratch) except -1 nogil:
    method.barrier, method.system, method.cutting = barrier, barrier.system, NULL
    method.penalty, method.reach = FIRST_PENALTY, FIRST_REACH
    start_state(&method.anchor, scratch, method.system.form)
    evaluate_system(method.system)
    measure_system(method.system)
    copy_state(method.system.form, &method.system.state, &method.anchor)
    return 0


cdef inline double fall_in_merit(const Condensation* method, const State* state) noexcept nogil:
    cdef double before = total_violation(method.system.form, &method.anchor)
    return method.penalty * (before - total_violation(method.system.form, state)) - state.value[0]


cdef double solve_condensed(Condensation* method, bint warm) except? -1 nogil:
    """Solves the program condensed at the anchor, and returns how far its merit fell."""
    cdef System* system = method.system
    copy_state(system.form, &method.anchor, &system.state)
    if method.cutting != NULL:
        solve_condensed_by_cuts(method.cutting, &method.anchor, method.penalty, method.reach)
    else:
        system.anchor, system.proximal_centre = &method.anchor, method.anchor.y
        system.proximal_weight = PROXIMAL_COST / (method.reach * method.reach)
        method.barrier.penalty = method.penalty
        solve_barrier(method.barrier, MINIMUM, GIVEN if warm else COLD, warm, INNER_ACCURACY, INNER_TOLERANCE)
        system.anchor, system.proximal_centre = NULL, NULL
    return fall_in_merit(method, &system.state)


cdef double move_anchor(Condensation* method, double promised) noexcept nogil:
    """Goes to the condensed program's solution, or part of the way, and returns how far the merit fell."""
    cdef System* system = method.system
    cdef State* state = &system.state
    cdef double gained = 0.0, length = 1.0, growth = GROWTH if method.cutting == NULL else GROWTH_WITH_CUTS
    cdef int _, j
    for _ in range(MOST_SHORTENINGS):
        evaluate_state(system.form, state, NULL)
        gained = fall_in_merit(method, state)
        if gained >= SUFFICIENT * length * max(promised, 0.0):
            break
        length *= SHORTENING
        for j in range(system.form.rows.variables):
            state.y[j] = method.anchor.y[j] + SHORTENING * (state.y[j] - method.anchor.y[j])
    else:
        gained = 0.0
        copy(system.form.rows.variables, method.anchor.y, state.y)
        evaluate_state(system.form, state, NULL)
    method.reach *= growth if length == 1.0 else max(length, LEAST_SHRINKING)
    method.reach = min(method.reach, LONGEST_REACH)
    centre_objective(system.form, state, system.floor)
    measure_system(system)
    copy_state(system.form, state, &method.anchor)
    return gained


cdef bint penalty_is_active(const Condensation* method) noexcept nogil:
    cdef int row
    for row in range(1, method.system.form.rows.count):
        if fabs(method.anchor.multiplier[row]) > ACTIVE * method.penalty:
            return True
    return False


cdef inline bint is_worth_a_finish(const Condensation* method, double gained) noexcept nogil:
    """With cuts always, since a finish that fails costs far less than their rounds."""
    return method.cutting != NULL or max(gained, method.anchor.violation) < WORTH_A_FINISH


cdef bint finishes(Condensation* method, double accuracy) except -1 nogil:
    """Whether Newton's method reaches a minimum that is no worse than the anchor."""
    cdef System* system = method.system
    cdef const State* anchor = &method.anchor
    cdef int factors = FINISH_FACTORS if method.cutting == NULL else FINISH_FACTORS_OF_CUTS, row
    for row in range(1, system.form.rows.count):
        if system.state.multiplier[row] < -anchor.value[row] and not system.form.rows.equality[row]:
            system.state.multiplier[row] = 0.0
    if finish_by_newton(system, factors, accuracy, False) == LOCALLY_OPTIMAL:
        if objective_over(&system.state, anchor.side[0]) <= objective_over(anchor, anchor.side[0]) + (
            method.penalty * total_violation(system.form, anchor) + STALLED
        ):
            return True
    copy_state(system.form, anchor, &system.state)
    return False
