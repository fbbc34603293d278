"""One step of the interior-point method: Mehrotra's predictor and corrector on the complementary pairs."""

from libc.math cimport exp, fabs, sqrt

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport clear, copy, ints, padded_zeros
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.state cimport State, centre_objective
from ucgp._core.sp.steps cimport guarded_step
from ucgp._core.sp.system cimport factor_system, solve_system
from ucgp._core.sp.thresholds cimport COLD, LEAST_RIDGE, NEEDS_REFINEMENT, REFINED

cdef extern from "ucgp/_core/sp/pairs.h" nogil:
    double (*start_predictor "ucgp_start_predictor"[3])(
        int count, const double* primal, const double* dual, double* centring, double* inverse_dual) noexcept
    double (*fastest_fall "ucgp_fastest_fall"[3])(
        int count, const double* level, const double* change) noexcept
    double (*sum_after "ucgp_sum_after"[3])(
        int count, const double* primal, double primal_length, const double* primal_step, const double* dual,
        double dual_length, const double* dual_step) noexcept

cdef double GREATEST_ROW_WEIGHT = 1e10  # refinement cannot mend a factor with heavier rows
cdef double EQUALITY_REGULARISATION = 1e-3  # times the error: a flat equality must not dictate a long step
# What the vanishing variables' barrier weighs in all. At 1 it would outweigh the objective, and push
# them to infinity.
cdef double VANISHING_WEIGHT = 0.5
cdef double HIGH = 3.0  # over the centre, in logs; from there on a variable is pushed less
cdef double SLACK_IN_PHASE_1 = 0.03  # of the usual least slack, which would make other rows fail
cdef double SLACK_AT_A_GIVEN_START = 0.1  # likewise, so that its tight rows stay nearly tight
cdef double FIRST_RIDGE = 1e-4  # times the error, at a cold start: it stops only steps that no row limits
cdef double LEAST_RIDGE_BY_ERROR = 1e-6  # from less, the ridge would take too many failures to recover
cdef double RIDGE_GROWTH = 4.0  # after a step that was cut; over EASING, so that alternating steps raise it
cdef double SHIFT_GROWTH = 1.5  # slow, since a shift bends every direction
cdef double EASING = 3.0  # of the ridge and the shift, after a good step
cdef double SHORT_STEP = 0.3  # of Newton's step: the model behind a shorter one is not to be trusted
cdef double FULL_STEP = 0.9  # and behind a longer one it needs no help
cdef double DAMPING_BY_VIOLATION = 10.0  # the objective is fully damped from a violation of a tenth
cdef double DAMPING_DECAY = 0.7  # the first damping is gone in about ten steps
cdef double GAP_BY_RESIDUAL = 0.01  # the least gap, by the residual's square: convergence stays quadratic
cdef double GAP_IF_SHIFTED = 0.05  # by the residual itself
cdef double LEAST_GAP = 1e-4  # of the accuracy; a smaller one would only make the rows heavier
cdef double LEAST_PUSH = 1e-3  # on a high variable, whose pair must stay inside
cdef double NEXT_ERROR = 0.01  # of this one: the most that a step is likely to achieve
cdef double LEAST_FRACTION = 0.99  # of the way to the boundary, as is usual
cdef double GREATEST_FRACTION = 0.99999  # near the end, for speed; the slacks keep some digits
cdef double UNLIMITED = 2.0  # a step's length: no step is longer than 1, so more room is of no use


cdef int start_barrier(Barrier* method, Arena* arena, System* system) except -1 nogil:
    cdef const Rows* rows = &system.form.rows
    cdef int room = 2 * rows.count + system.plan.vanishing_count, at = 2 * rows.count, j
    method.system = system
    method.primal, method.dual = padded_zeros(arena, room), padded_zeros(arena, room)
    method.primal_step, method.dual_step = padded_zeros(arena, room), padded_zeros(arena, room)
    method.centring, method.weight = padded_zeros(arena, room), padded_zeros(arena, room)
    method.inverse_dual, method.variable = padded_zeros(arena, room), ints(arena, room)
    for j in range(rows.variables):
        if system.plan.vanishing[j]:
            method.variable[at] = j
            at += 1
    return 0


cdef void place_pairs(Barrier* method, double room, bint warm) noexcept nogil:
    """At an evaluated state. Small slacks keep a given start, and phase 1, from violating tight rows."""
    cdef System* system = method.system
    cdef int count = system.form.rows.count, row, k
    cdef double mu = room * room / sqrt(count), least_slack = room
    if method.aim == FEASIBLE_POINT:
        least_slack *= SLACK_IN_PHASE_1
    elif room < COLD and not warm:
        least_slack *= SLACK_AT_A_GIVEN_START
    method.ridge, method.objective_damping = FIRST_RIDGE * room, 1.0
    method.pairs = 2 * count + (system.plan.vanishing_count if system.proximal_centre == NULL else 0)
    method.pairs_in_use = method.pairs - 2 * method.first
    for row in range(count):
        start_row(method, row, least_slack, mu, system.state.multiplier[row] if warm else 0.0)
    for k in range(2 * count, method.pairs):
        method.weight[k] = method.primal[k] = 1.0
        method.dual[k] = room * VANISHING_WEIGHT / system.plan.vanishing_count


cdef void start_row(Barrier* method, int row, double least_slack, double mu,
                    double multiplier) noexcept nogil:
    cdef State* state = &method.system.state
    cdef int other = row + method.system.form.rows.count
    cdef double limit = 0.5 * method.penalty
    method.weight[row] = method.weight[other] = row >= method.first
    if row < method.first:
        state.multiplier[row] = method.aim == MINIMUM
        method.primal[row] = method.primal[other] = method.system.row_weight[row] = 0.0
        method.primal_step[row] = method.primal_step[other] = 0.0
        method.dual_step[row] = method.dual_step[other] = 0.0
        return
    if method.system.form.rows.equality[row]:
        multiplier = max(-limit, min(multiplier, limit))
        method.dual[row] = method.penalty + multiplier
        method.primal[row] = mu / method.dual[row]
    else:
        method.primal[row] = max(-state.value[row], least_slack)
        method.dual[row] = multiplier = min(max(multiplier, mu / method.primal[row]), limit)
    state.multiplier[row] = multiplier
    method.dual[other] = method.penalty - multiplier
    method.primal[other] = mu / method.dual[other]


cdef bint take_step(Barrier* method, double accuracy) except -1 nogil:
    """From a measured state to an evaluated one. False if there is no step to take."""
    cdef double gap = start_predictor[simd.path](method.pairs, method.primal, method.dual, method.centring,
                                                 method.inverse_dual)
    return factor(method) and advance(method, correct(method, predict(method, gap, accuracy), accuracy))


cdef bint factor(Barrier* method) except -1 nogil:
    cdef System* system = method.system
    cdef const State* state = &system.state
    cdef int count = system.form.rows.count, row, k
    cdef double error = min(state.error, 1.0), compliance, size, give, damping
    for row in range(method.first, count):
        k = count + row
        compliance = 1.0 / GREATEST_ROW_WEIGHT
        if system.form.rows.equality[row]:
            compliance += EQUALITY_REGULARISATION * error
        size = 1.0 + fabs(state.multiplier[row])
        give = method.primal[row] * method.inverse_dual[row] + method.primal[k] * method.inverse_dual[k]
        system.row_weight[row] = size / (compliance + size * give)
    if method.aim == MINIMUM and system.anchor == NULL:
        # An objective left to plunge while the rows are violated ends where none of them can lift it.
        damping = DAMPING_BY_VIOLATION * state.violation + method.objective_damping * error
        system.row_weight[0] = min(1.0, damping)
        system.target[0] = 0.0
        method.objective_damping *= DAMPING_DECAY
    clear(system.form.rows.variables, system.diagonal)
    for k in range(2 * count, method.pairs):
        system.diagonal[method.variable[k]] = method.dual[k]
    return factor_system(system, max(LEAST_RIDGE, method.ridge * error), True)


cdef void find_direction(Barrier* method, double accuracy) noexcept nogil:
    """The Newton step that adds `centring` to each pair's product."""
    cdef System* system = method.system
    cdef const double* primal = method.primal
    cdef const double* dual = method.dual
    cdef const double* inverse = method.inverse_dual
    cdef const double* centring = method.centring
    cdef int count = system.form.rows.count, row, k
    for row in range(method.first, count):
        k = count + row
        system.target[row] = (system.state.value[row] + primal[row] - primal[k]
                              + centring[row] * inverse[row] - centring[k] * inverse[k])
    copy(system.form.rows.variables, system.state.dual_residual, system.right_side)
    for k in range(2 * count, method.pairs):
        system.right_side[method.variable[k]] -= dual[k] + centring[k]
    solve_system(system, accuracy)
    for row in range(method.first, count):
        k = count + row
        method.dual_step[row], method.dual_step[k] = system.dm[row], -system.dm[row]
        method.primal_step[row] = (centring[row] - primal[row] * system.dm[row]) * inverse[row]
        method.primal_step[k] = (centring[k] + primal[k] * system.dm[row]) * inverse[k]
    for k in range(2 * count, method.pairs):
        method.primal_step[k] = system.dy[method.variable[k]]
        method.dual_step[k] = centring[k] - dual[k] * method.primal_step[k]


cdef inline double room_to_move(int count, const double* level, const double* change) noexcept nogil:
    return 1.0 / max(fastest_fall[simd.path](count, level, change), 1.0 / UNLIMITED)


cdef double predict(Barrier* method, double now, double accuracy) noexcept nogil:
    """Tries a step with no centring, and from its success chooses the next product of a pair."""
    cdef double residual = method.system.state.residual
    if method.pairs_in_use == 0:
        return 0.0
    find_direction(method, 0.0)
    cdef double primal = min(1.0, room_to_move(method.pairs, method.primal, method.primal_step))
    cdef double dual = min(1.0, room_to_move(method.pairs, method.dual, method.dual_step))
    cdef double then = sum_after[simd.path](method.pairs, method.primal, primal, method.primal_step,
                                            method.dual, dual, method.dual_step)
    method.reach = min(primal, dual)
    # Closing the gap long before the weights balance would pin the iterates to the boundary.
    cdef double floor = min(now, max(GAP_BY_RESIDUAL * residual * min(1.0, residual), LEAST_GAP * accuracy))
    if method.system.first_shift > 0.0:  # it is pinned already, on ground that still falls away
        floor = max(floor, min(2.0 * now, GAP_IF_SHIFTED * residual))
    cdef double left = min(then / now, 1.0)
    return max(now * (left * left * left), floor) / method.pairs_in_use  # the cube is Mehrotra's


cdef double correct(Barrier* method, double mu, double accuracy) noexcept nogil:
    """The corrector, trusted as far as the predictor could go. Returns what the barrier weighs."""
    cdef System* system = method.system
    cdef double heaviest = 0.0, total = 0.0, wanted, height
    cdef double trust = 1.0 if method.reach > SHORT_STEP else method.reach
    cdef int count = system.form.rows.count, k
    for k in range(method.pairs):
        if k < 2 * count:  # in logs a slack can grow for ever, so one that is large is pushed less
            wanted = method.weight[k] * mu / max(method.primal[k], 1.0)
        else:
            wanted = min(mu, VANISHING_WEIGHT / system.plan.vanishing_count)
            height = system.state.y[method.variable[k]] - system.centre[method.variable[k]]
            if height > HIGH:
                wanted *= max(exp(HIGH - height), LEAST_PUSH)
        method.centring[k] += wanted - trust * method.primal_step[k] * method.dual_step[k]
        total += wanted
    for k in range(count):
        heaviest = max(heaviest, system.row_weight[k])
    accuracy = REFINED * max(accuracy, NEXT_ERROR * system.state.error)
    find_direction(method, accuracy if heaviest > NEEDS_REFINEMENT else 0.0)
    return total


cdef bint advance(Barrier* method, double allowance) noexcept nogil:
    cdef System* system = method.system
    cdef State* state = &system.state
    cdef int count = system.form.rows.count, row, k
    cdef double fraction = min(max(LEAST_FRACTION, 1.0 - state.error), GREATEST_FRACTION)
    cdef double primal = min(1.0, fraction * room_to_move(method.pairs, method.primal, method.primal_step))
    cdef double dual = min(1.0, fraction * room_to_move(method.pairs, method.dual, method.dual_step))
    if method.aim == FEASIBLE_POINT:
        primal = dual = min(primal, dual)
    cdef double taken = guarded_step(system, primal, allowance)
    if taken < primal:
        dual = min(dual, taken)
    adapt_damping(method, taken, primal)
    for k in range(method.pairs):
        method.primal[k] += taken * method.primal_step[k]
        method.dual[k] += dual * method.dual_step[k]
    for k in range(2 * count, method.pairs):
        method.primal[k], method.dual[k] = 1.0, method.dual[k] * method.primal[k]
    for row in range(method.first, count):
        if system.form.rows.equality[row]:
            state.multiplier[row] += dual * system.dm[row]
        else:
            state.multiplier[row] = method.dual[row]
    if system.anchor == NULL and method.aim != POINT_UNDER_CAP:
        centre_objective(system.form, state, system.floor)
    return taken > 0.0


cdef inline void adapt_damping(Barrier* method, double taken, double offered) noexcept nogil:
    """A step that was cut short came from a matrix too nearly singular."""
    cdef System* system = method.system
    if taken < 0.5 * offered:
        method.ridge = min(RIDGE_GROWTH * method.ridge, 1.0)
    else:
        method.ridge = max(method.ridge / EASING, LEAST_RIDGE_BY_ERROR)
    if taken < SHORT_STEP:
        system.first_shift = min(SHIFT_GROWTH * system.shift, 1.0)
    else:
        system.first_shift = system.shift / EASING if taken < FULL_STEP else 0.0
