"""A primal-dual interior-point method on the rows log P - log Q, or on their condensation."""

from libc.math cimport INFINITY, exp, fabs, log

from ucgp._core.base.memory cimport clear, copy, ints, zero_doubles
from ucgp._core.base.simd cimport dot
from ucgp._core.effort cimport FAILED, LIMIT, LOCALLY_INFEASIBLE, LOCALLY_OPTIMAL, UNBOUNDED, exhausted
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.state cimport (
    State,
    centre_objective,
    copy_state,
    evaluate_state,
    find_influence,
    objective_over,
    objective_size,
)
from ucgp._core.sp.system cimport (
    T,
    factor_system,
    guarded_step,
    look_at_state,
    measure_system,
    report_state,
    solve_system,
)

cdef enum:
    MOST_ITERATIONS = 400

cdef double GREATEST_PENALTY = 1e9
cdef double NEEDS_REFINEMENT = 1e6  # the stiffness from which a factor loses digits that matter
cdef double NEARLY_FEASIBLE = 1e-7
cdef double RUNAWAY = 230.0  # the log of 1e100


cdef struct Progress:
    double error  # the last that was much lower than those before it
    double objective  # likewise, as a signed log
    double first_size  # of the objective
    int idle


cdef int start_barrier(Barrier* method, Arena* arena, System* system) except -1 nogil:
    cdef const Rows* rows = &system.form.rows
    cdef int room = 2 * rows.count + system.plan.vanishing_count, at = 2 * rows.count, j
    method.system = system
    method.primal, method.dual = zero_doubles(arena, room), zero_doubles(arena, room)
    method.primal_step, method.dual_step = zero_doubles(arena, room), zero_doubles(arena, room)
    method.centring, method.weight = zero_doubles(arena, room), zero_doubles(arena, room)
    method.variable = ints(arena, room)
    for j in range(rows.variables):
        if system.plan.vanishing[j]:
            method.variable[at] = j
            at += 1
    return 0


cdef int solve_barrier(Barrier* method, int aim, double room, bint warm, double accuracy,
                       double enough) except -1 nogil:
    cdef System* system = method.system
    cdef State* state = &system.state
    cdef int status = FAILED, turn
    begin(method, aim, room, warm)
    cdef Progress progress = Progress(INFINITY, INFINITY, objective_size(state), 0)
    system.best.error = INFINITY
    for turn in range(MOST_ITERATIONS):
        measure_system(system)
        report_state(system, "interior" if aim == MINIMUM else "phase 1")
        if has_arrived(method, accuracy) and (turn > 0 or aim != MINIMUM):  # callers use the factor
            return LOCALLY_OPTIMAL
        if aim == MINIMUM and has_run_away(system, &progress, enough):
            return UNBOUNDED
        if state.error < system.best.error and state.error < 1e-3:
            copy_state(system.form, state, &system.best)
        if has_settled_outside(method):
            if aim != MINIMUM or system.anchor != NULL or method.penalty >= GREATEST_PENALTY:
                return LOCALLY_INFEASIBLE
            raise_penalty(method)
            progress.error = INFINITY
        if count_idle(method, &progress) > (2 if aim == MINIMUM and system.best.error <= enough else T[14]):
            break
        if exhausted(system.effort):
            status = LIMIT
            break
        system.effort.work.iterations += 1
        if not factor(method):
            break
        if not advance(method, correct(method, predict(method, accuracy), accuracy)):
            break
    if aim != MINIMUM:
        return status
    if system.best.error < INFINITY and not state.error <= system.best.error:
        copy_state(system.form, &system.best, state)
    return LOCALLY_OPTIMAL if state.error <= enough else status


cdef void begin(Barrier* method, int aim, double room, bint warm) noexcept nogil:
    cdef System* system = method.system
    cdef const Rows* rows = &system.form.rows
    cdef State* state = &system.state
    cdef int count = rows.count, row, k
    method.aim, method.first, method.ridge = aim, aim != POINT_UNDER_CAP, T[3] * room
    method.pairs = 2 * count + (system.plan.vanishing_count if system.anchor == NULL else 0)
    system.last_shift = 0.0
    look(method)
    if method.pairs > 2 * count:
        lift_from_zero(method, 0.01 * room)
    if system.anchor == NULL:
        method.penalty = T[2] if aim == MINIMUM else 10.0
        for row in range(count if warm else 0):
            method.penalty = min(max(method.penalty, 3.0 * fabs(state.multiplier[row])), GREATEST_PENALTY)
    cdef double mu = room * room * T[5]
    for row in range(count):
        start_row(method, row, room, mu, state.multiplier[row] if warm else 0.0)
    for k in range(2 * count, method.pairs):
        # In all, these must weigh less than the objective, or the barrier would push x to infinity.
        method.weight[k] = 0.5 / (method.pairs - 2 * count)
        method.primal[k], method.dual[k] = 1.0, room * method.weight[k]


cdef inline void look(Barrier* method) noexcept nogil:
    if method.aim == POINT_UNDER_CAP:
        evaluate_state(method.system.form, &method.system.state, NULL)
    else:
        look_at_state(method.system)


cdef void lift_from_zero(Barrier* method, double least) noexcept nogil:
    """A variable that has all but vanished would take many steps to come back."""
    cdef System* system = method.system
    cdef double* y = system.state.y
    cdef bint lifted = False
    cdef int k, j
    least /= min(100, system.plan.vanishing_count)
    find_influence(system.form, &system.state, system.work)
    for k in range(2 * system.form.rows.count, method.pairs):
        j = method.variable[k]
        if system.work[j] < least and y[j] < system.centre[j]:
            y[j] = min(system.centre[j], y[j] + log(least / max(system.work[j], 1e-300)))
            lifted = True
    if lifted:
        look(method)


cdef void start_row(Barrier* method, int row, double room, double mu, double multiplier) noexcept nogil:
    cdef State* state = &method.system.state
    cdef int other = row + method.system.form.rows.count
    cdef double limit = 0.5 * method.penalty
    method.weight[row] = method.weight[other] = row >= method.first
    if row < method.first:
        state.multiplier[row] = method.aim == MINIMUM
        method.primal[row] = method.primal[other] = method.system.stiffness[row] = 0.0
        method.primal_step[row] = method.primal_step[other] = 0.0
        method.dual_step[row] = method.dual_step[other] = 0.0
        return
    if method.system.form.rows.equality[row]:
        multiplier = max(-limit, min(multiplier, limit))
        method.dual[row] = method.penalty + multiplier
        method.primal[row] = mu / method.dual[row]
    else:
        method.primal[row] = max(-state.value[row], room * T[6])
        method.dual[row] = multiplier = min(max(multiplier, mu / method.primal[row]), limit)
    state.multiplier[row] = multiplier
    method.dual[other] = method.penalty - multiplier
    method.primal[other] = mu / method.dual[other]


cdef inline bint has_arrived(const Barrier* method, double accuracy) noexcept nogil:
    """Where P and Q nearly cancel, the objective needs more of their digits."""
    cdef const State* state = &method.system.state
    if method.aim != MINIMUM:
        return state.violation <= NEARLY_FEASIBLE and (method.first == 1 or state.value[0] <= NEARLY_FEASIBLE)
    if not state.error <= accuracy:
        return False
    cdef double size = fabs(objective_over(state, state.side[0]) + method.system.constant * exp(-state.side[0]))
    return method.system.anchor != NULL or not state.gap > accuracy * max(size, 1e-3)


cdef bint has_run_away(const System* system, const Progress* progress, double enough) noexcept nogil:
    """Whether a feasible point has an objective of next to -infinity, or a positive one of next to 0."""
    cdef const State* state = &system.state
    cdef double size = objective_size(state), signed_part = objective_over(state, size)
    if system.anchor != NULL or not state.violation <= enough:
        return False
    if signed_part < -1e-3:
        return size > RUNAWAY + max(progress.first_size, 0.0)
    return signed_part > 1e-3 and size < min(progress.first_size, 0.0) - RUNAWAY and system.floor < size


cdef int count_idle(const Barrier* method, Progress* progress) noexcept nogil:
    """Iterations since the error, or the objective of a nearly feasible point, last fell well."""
    cdef const State* state = &method.system.state
    cdef double error = state.error if method.aim == MINIMUM else state.violation
    cdef double objective = objective_over(state, 0.0)
    if method.aim == POINT_UNDER_CAP:
        error = max(error, state.value[0])
    progress.idle += 1
    if error < 0.7 * progress.error:
        progress.error, progress.idle = error, 0
    if method.aim == MINIMUM and state.violation < 0.1 and state.error > 1e-6 and (
        objective + 0.01 * fabs(objective) < progress.objective
    ):
        progress.objective, progress.idle = objective, 0
    return progress.idle


cdef bint has_settled_outside(const Barrier* method) noexcept nogil:
    """Whether the elastic program is all but solved, with a row still violated."""
    cdef const State* state = &method.system.state
    cdef int count = method.system.form.rows.count, row
    cdef double excess = 0.0, mismatch = 0.0
    for row in range(method.first, count):
        mismatch = max(mismatch, fabs(state.value[row] + method.primal[row] - method.primal[count + row]))
        if fabs(state.multiplier[row]) > 0.9 * method.penalty:
            excess = max(excess, fabs(state.value[row]))
    if excess == 0.0:
        return False
    cdef double near = 0.1 if method.aim == MINIMUM and method.system.anchor == NULL else 1e-3
    return (max(mismatch, dot(method.pairs, method.primal, method.dual) / method.penalty) < near * excess
            and state.residual < near * method.penalty * min(excess + 1e-3, 1.0))


cdef void raise_penalty(Barrier* method) noexcept nogil:
    cdef const Rows* rows = &method.system.form.rows
    cdef double rise = 99.0 * method.penalty
    cdef int row
    method.penalty += rise
    for row in range(method.first, rows.count):
        raise_dual(method, rows.count + row, rise)
        if rows.equality[row]:
            raise_dual(method, row, rise)


cdef inline void raise_dual(Barrier* method, int pair, double rise) noexcept nogil:
    method.primal[pair] *= method.dual[pair] / (method.dual[pair] + rise) if method.dual[pair] > 1e-3 * rise else 0.01
    method.dual[pair] += rise


cdef bint factor(Barrier* method) except -1 nogil:
    cdef System* system = method.system
    cdef int count = system.form.rows.count, row, k
    cdef double error = min(system.state.error, 1.0)
    cdef double give = 1.0 / T[10]
    for row in range(method.first, count):
        k = count + row
        system.stiffness[row] = 1.0 / (
            method.primal[row] / method.dual[row] + method.primal[k] / method.dual[k]
            + give / (1.0 + fabs(system.state.multiplier[row])))
    clear(system.form.rows.variables, system.diagonal)
    for k in range(2 * count, method.pairs):
        system.diagonal[method.variable[k]] = method.dual[k]
    return factor_system(system, max(1e-12, method.ridge * error), True)


cdef void find_direction(Barrier* method, double accuracy) noexcept nogil:
    """The Newton step that adds `centring` to each pair's product."""
    cdef System* system = method.system
    cdef const double* primal = method.primal
    cdef const double* dual = method.dual
    cdef const double* centring = method.centring
    cdef int count = system.form.rows.count, row, k
    for row in range(method.first, count):
        k = count + row
        system.target[row] = (system.state.value[row] + primal[row] - primal[k]
                              + centring[row] / dual[row] - centring[k] / dual[k])
    copy(system.form.rows.variables, system.state.imbalance, system.pull)
    for k in range(2 * count, method.pairs):
        system.pull[method.variable[k]] -= dual[k] + centring[k]
    solve_system(system, accuracy)
    for row in range(method.first, count):
        k = count + row
        method.dual_step[row], method.dual_step[k] = system.dm[row], -system.dm[row]
        method.primal_step[row] = (centring[row] - primal[row] * system.dm[row]) / dual[row]
        method.primal_step[k] = (centring[k] + primal[k] * system.dm[row]) / dual[k]
    for k in range(2 * count, method.pairs):
        method.primal_step[k] = system.dy[method.variable[k]]
        method.dual_step[k] = centring[k] - dual[k] * method.primal_step[k]


cdef inline double room_to_move(int count, const double* level, const double* change) noexcept nogil:
    cdef double longest = 1e30
    cdef int k
    for k in range(count):
        if level[k] + longest * change[k] < 0.0:
            longest = -level[k] / change[k]
    return longest


cdef double predict(Barrier* method, double accuracy) noexcept nogil:
    """Tries a step with no centring, and from its success chooses the next product of a pair."""
    cdef double now = 0.0, then = 0.0, weights = 0.0, residual = method.system.state.residual
    cdef int k
    for k in range(method.pairs):
        method.centring[k] = -method.primal[k] * method.dual[k]
        now -= method.centring[k]
        weights += method.weight[k]
    if weights == 0.0:
        return 0.0
    find_direction(method, 0.0)
    cdef double primal = min(1.0, room_to_move(method.pairs, method.primal, method.primal_step))
    cdef double dual = min(1.0, room_to_move(method.pairs, method.dual, method.dual_step))
    for k in range(method.pairs):
        then += (method.primal[k] + primal * method.primal_step[k]) * (method.dual[k] + dual * method.dual_step[k])
    method.reach = min(primal, dual)
    # Closing the gap long before the weights balance would pin the iterates to the boundary.
    cdef double floor = min(now * T[13], max(T[4] * residual * min(1.0, residual), 1e-4 * accuracy))
    return max(now * min(then / now, 1.0) ** 3, floor) / weights


cdef double correct(Barrier* method, double mu, double accuracy) noexcept nogil:
    """Mehrotra's corrector, trusted as far as the predictor could go. Returns what the barrier weighs."""
    cdef System* system = method.system
    cdef double stiffest = 0.0, total = 0.0, wanted
    cdef double trust = 1.0 if method.reach > T[9] * 30 else method.reach
    cdef int k
    for k in range(method.pairs):
        wanted = method.weight[k] * (mu if k < 2 * system.form.rows.count else min(mu, 1.0))
        method.centring[k] += wanted - trust * method.primal_step[k] * method.dual_step[k]
        total += wanted
    for k in range(system.form.rows.count):
        stiffest = max(stiffest, system.stiffness[k])
    find_direction(method, 0.1 * max(accuracy, 0.01 * system.state.error) if stiffest > NEEDS_REFINEMENT else 0.0)
    return total


cdef bint advance(Barrier* method, double allowance) noexcept nogil:
    cdef System* system = method.system
    cdef State* state = &system.state
    cdef int count = system.form.rows.count, row, k
    cdef double fraction = min(max(T[12], 1.0 - state.error), 0.99999)
    cdef double primal = min(1.0, fraction * room_to_move(method.pairs, method.primal, method.primal_step))
    cdef double dual = min(1.0, fraction * room_to_move(method.pairs, method.dual, method.dual_step))
    if T[7] == 0:
        primal = dual = min(primal, dual)
    cdef double taken = guarded_step(system, primal, allowance)
    if taken < primal or T[7] == 2:
        dual = min(dual, taken)
    method.ridge = min(method.ridge * 4.0, 1.0) if taken < 0.5 * primal else max(method.ridge / 3.0, 1e-6)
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
            if T[8] == 1:
                method.primal[row] = max(method.primal[row], -state.value[row])
            elif T[8] == 2 and -state.value[row] > 0.3 * method.primal[row]:
                method.primal[row] = method.primal[count + row] - state.value[row]
    if system.anchor == NULL and method.aim != POINT_UNDER_CAP:
        centre_objective(system.form, state, system.floor)
    return taken > 0.0
