"""The dual and the primal simplex iterations, on any form of the basis.

Neither keeps shifted data. The dual perturbs reduced costs in place, and the primal lets variables
rest a little beyond their limits; computing fresh values undoes both.
"""

from libc.math cimport INFINITY, fabs

from ucgp._core.base cimport simd
from ucgp._core.base.clock cimport Clock, out_of_time
from ucgp._core.lp.fresh cimport compute_duals, compute_values, refactor
from ucgp._core.lp.kernels cimport ucgp_dual_step, ucgp_most_violated, ucgp_new_weight
from ucgp._core.lp.state cimport (
    AT_LOWER, AT_UPPER, BASIC, CAN_FALL, CAN_RISE, Packed, Simplex, dual_violation, is_cut_off, make_basic,
    random_share, rest_on, variable_count,
)

cdef enum:
    POLL_EVERY = 64  # pivots
    PATIENCE = 40  # steps of length zero in a row before perturbing

cdef double SMALL_PIVOT = 1e-7  # beside the largest of its row or column; trusted only from a new factor
cdef double STALE_DEVEX = 1e6


cdef inline bint must_stop(Simplex* lp, Clock* clock) except -1 nogil:
    return lp.pivots >= lp.pivot_limit or (lp.pivots % POLL_EVERY == POLL_EVERY - 1 and out_of_time(clock))


cdef inline int changed_count(const Simplex* lp) noexcept nogil:
    return variable_count(lp) if lp.changed == NULL else lp.changed_count


cdef inline int changed_variable(const Simplex* lp, int k) noexcept nogil:
    return k if lp.changed == NULL else lp.changed[k]


cdef void move_basics(Simplex* lp, double step) noexcept nogil:
    cdef int k, v
    for k in range(changed_count(lp)):
        v = changed_variable(lp, k)
        if lp.place[v] == BASIC:
            lp.value[v] += step * lp.change[v]


cdef inline void move_duals(Simplex* lp, double step) noexcept nogil:
    cdef int k
    if step != 0.0:
        for k in range(lp.pivot_row.count):
            lp.reduced[lp.pivot_row.variable[k]] -= step * lp.pivot_row.value[k]


cdef inline void flip(Simplex* lp, int v) noexcept nogil:
    lp.place[v] ^= CAN_RISE | CAN_FALL
    lp.value[v] = lp.lower[v] if lp.place[v] == AT_LOWER else lp.upper[v]


# The dual method.

cdef struct Choice:
    int variable  # -1 for none
    double pivot
    double largest  # of the entries that it was chosen from


cdef int most_violated(Simplex* lp) noexcept nogil:
    return ucgp_most_violated[simd.path](variable_count(lp) if lp.basics == NULL else lp.rows, lp.basics,
                                         lp.value, lp.floor, lp.ceiling, lp.weight)


cdef double list_candidates(Simplex* lp, double direction) noexcept nogil:
    """Lists the variables that can move the leaving one in `direction`. Returns the row's largest entry."""
    cdef int k, v, count = 0
    cdef double rate, largest = 0.0, least = lp.pivot_tolerance
    cdef const unsigned char* place = lp.place
    cdef Packed row = lp.pivot_row, listed = lp.candidates
    for k in range(row.count):
        v, rate = row.variable[k], direction * row.value[k]
        largest = max(largest, fabs(rate))
        listed.variable[count], listed.value[count] = v, rate
        count += (place[v] & ((rate > least) * CAN_RISE | (rate < -least) * CAN_FALL)) != 0
    lp.candidates.count = count
    return largest


cdef Choice dual_ratio_test(Simplex* lp, double direction, double violation) noexcept nogil:
    """Passes breakpoints, in groups that tie within Harris's tolerance, while flipping their variables
    leaves some of the violation. The best pivot of the last group enters; lp.candidates keeps the flips."""
    cdef Choice choice
    choice.variable, choice.pivot, choice.largest = -1, 0.0, list_candidates(lp, direction)
    cdef int* variable = lp.candidates.variable
    cdef double* rate = lp.candidates.value
    cdef double* ratio = lp.slack
    cdef int k, v, first, best, passed = 0, flips = 0, count = lp.candidates.count
    cdef double reach = INFINITY, next_reach, inverse, best_rate
    for k in range(count):
        inverse = 1.0 / rate[k]
        ratio[k] = max(lp.reduced[variable[k]] * inverse, 0.0)
        reach = min(reach, ratio[k] + lp.dual_tolerance * fabs(inverse))
    while passed < count and violation > 0.0:
        first, best, best_rate, next_reach = passed, -1, 0.0, INFINITY
        for k in range(first, count):
            if ratio[k] > reach:
                continue
            v = variable[k]
            violation -= fabs(rate[k]) * (lp.upper[v] - lp.lower[v])
            if fabs(rate[k]) > fabs(best_rate):
                best, best_rate = v, rate[k]
            variable[k], variable[passed] = variable[passed], v
            rate[k], rate[passed] = rate[passed], rate[k]
            ratio[k], ratio[passed] = ratio[passed], ratio[k]
            passed += 1
        if best < 0:
            break
        # A longer step is not worth a much smaller pivot.
        if fabs(best_rate) >= min(0.1 * fabs(choice.pivot), 0.01 * choice.largest):
            choice.variable, choice.pivot, flips = best, direction * best_rate, first
        if violation > 0.0:
            for k in range(passed, count):
                next_reach = min(next_reach, ratio[k] + lp.dual_tolerance / fabs(rate[k]))
            reach = next_reach
    if violation > 0.0:
        choice.variable = -1
    lp.candidates.count = flips
    return choice


cdef void flip_candidates(Simplex* lp) noexcept nogil:
    cdef int k, v
    cdef double before
    for k in range(lp.candidates.count):
        v = lp.candidates.variable[k]
        before = lp.value[v]
        flip(lp, v)
        lp.candidates.value[k] = lp.value[v] - before
    lp.basis.find_change(lp, &lp.candidates)
    move_basics(lp, 1.0)


cdef void move_and_reweigh(Simplex* lp, int leaving, Choice entering, double target) noexcept nogil:
    cdef int k, v
    cdef double inverse = 1.0 / entering.pivot, weight = lp.weight[leaving]
    cdef double step = (target - lp.value[leaving]) * inverse
    cdef double entered = lp.value[entering.variable] + step
    if lp.changed == NULL:
        for k in range(lp.pivot_row.count):  # the sweep leaves rounding errors in the binding rows
            lp.change[lp.pivot_row.variable[k]] = 0.0
        ucgp_dual_step[simd.path](variable_count(lp), step, inverse, weight, lp.change, lp.overlap, lp.value,
                                  lp.weight)
    else:
        for k in range(lp.changed_count):
            v = lp.changed[k]
            lp.value[v] += step * lp.change[v]
            lp.weight[v] = ucgp_new_weight(lp.weight[v], lp.change[v] * inverse, lp.overlap[v], weight)
    lp.value[leaving], lp.value[entering.variable] = target, entered
    lp.weight[entering.variable] = max(weight * inverse * inverse, 1e-4)


cdef void perturb_costs(Simplex* lp) noexcept nogil:
    cdef int v
    cdef double size = lp.perturbation * lp.cost_scale
    for v in range(variable_count(lp)):
        if lp.place[v] == AT_LOWER:
            lp.reduced[v] = max(lp.reduced[v], 0.0) + size * random_share(lp)
        elif lp.place[v] == AT_UPPER:
            lp.reduced[v] = min(lp.reduced[v], 0.0) - size * random_share(lp)


cdef int run_dual(Simplex* lp, Clock* clock, bint may_cut_off) except -1 nogil:
    """From a dual feasible basis, pivots until no variable is beyond its limits."""
    cdef int leaving, stalled = 0
    cdef double direction, target, step
    cdef bint suspect = False
    cdef Choice entering
    while True:
        if suspect or lp.updates >= lp.update_limit:
            if refactor(lp) or not compute_values(lp, lp.value, 1e-4 * lp.primal_tolerance):
                return FINISHED
        leaving = most_violated(lp)
        if leaving < 0:
            return FINISHED
        if must_stop(lp, clock):
            return STOPPED
        direction = 1.0 if lp.value[leaving] < lp.floor[leaving] else -1.0
        target = lp.lower[leaving] if direction > 0.0 else lp.upper[leaving]
        lp.basis.find_row(lp, leaving)
        entering = dual_ratio_test(lp, direction, max(lp.floor[leaving] - lp.value[leaving],
                                                      lp.value[leaving] - lp.ceiling[leaving]))
        if entering.variable < 0:
            lp.culprit, lp.direction = leaving, direction
            return NO_ENTERING
        suspect = lp.updates > 0 and fabs(entering.pivot) < SMALL_PIVOT * entering.largest
        if suspect:
            continue
        if lp.candidates.count:
            flip_candidates(lp)
        step = direction * max(direction * lp.reduced[entering.variable] / entering.pivot, 0.0)
        move_duals(lp, step)
        suspect = not lp.basis.exchange(lp, leaving, entering.variable, True)
        if suspect:
            move_duals(lp, -step)
            continue
        move_and_reweigh(lp, leaving, entering, target)
        finish_pivot(lp, leaving, entering.variable, AT_LOWER if direction > 0.0 else AT_UPPER, step)
        if may_cut_off and is_cut_off(lp):
            return FINISHED
        stalled = stalled + 1 if fabs(step * entering.pivot) <= lp.dual_tolerance else 0
        if stalled >= PATIENCE:
            perturb_costs(lp)
            stalled = 0


cdef inline void finish_pivot(Simplex* lp, int leaving, int entering, unsigned char side,
                              double dual_step) noexcept nogil:
    rest_on(lp, leaving, side)
    make_basic(lp, entering, lp.primal_tolerance)
    lp.reduced[leaving] = dual_step
    lp.pivots += 1
    lp.updates += 1


# The primal method. lp.marks lists the variables that may be worth entering.

cdef struct Pricing:
    int count
    double* listed  # 1 for each variable in lp.marks


cdef inline void consider(Simplex* lp, Pricing* pricing, int v) noexcept nogil:
    if pricing.listed[v] == 0.0 and dual_violation(lp, v) > lp.dual_tolerance:
        pricing.listed[v] = 1.0
        lp.marks[pricing.count] = v
        pricing.count += 1


cdef void start_pricing(Simplex* lp, Pricing* pricing, bint reset_weights) noexcept nogil:
    cdef int v
    pricing.count, pricing.listed = 0, lp.dual
    for v in range(variable_count(lp)):
        pricing.listed[v] = 0.0
        consider(lp, pricing, v)
        if reset_weights and lp.place[v] != BASIC:
            lp.weight[v] = 1.0


cdef int most_promising(Simplex* lp, Pricing* pricing) noexcept nogil:
    cdef int k, v, best = -1, kept = 0
    cdef double gain, score = 0.0
    for k in range(pricing.count):
        v = lp.marks[k]
        gain = dual_violation(lp, v)
        if gain <= lp.dual_tolerance:
            pricing.listed[v] = 0.0
            continue
        lp.marks[kept] = v
        kept += 1
        if gain * gain >= score * lp.weight[v]:
            best, score = v, gain * gain / lp.weight[v]
    pricing.count = kept
    return best


cdef inline double room_to_move(const Simplex* lp, int v, double rate) noexcept nogil:
    return max(lp.ceiling[v] - lp.value[v] if rate > 0.0 else lp.value[v] - lp.floor[v], 0.0)


cdef Choice primal_ratio_test(Simplex* lp, double direction, double* step) noexcept nogil:
    """Harris's two passes: the largest pivot among the variables that block within the tolerance."""
    cdef Choice choice
    cdef int k, v
    cdef double rate, room, reach = INFINITY
    choice.variable, choice.pivot, choice.largest = -1, 0.0, 0.0
    step[0] = INFINITY
    for k in range(changed_count(lp)):
        v = changed_variable(lp, k)
        rate = direction * lp.change[v]
        if fabs(rate) > lp.pivot_tolerance and lp.place[v] == BASIC:
            choice.largest = max(choice.largest, fabs(rate))
            reach = min(reach, room_to_move(lp, v, rate) / fabs(rate))
    if reach == INFINITY:
        return choice
    for k in range(changed_count(lp)):
        v = changed_variable(lp, k)
        rate = direction * lp.change[v]
        if fabs(rate) > max(fabs(choice.pivot), lp.pivot_tolerance) and lp.place[v] == BASIC:
            room = max(room_to_move(lp, v, rate) - lp.primal_tolerance, 0.0) / fabs(rate)
            if room <= reach:
                choice.variable, choice.pivot, step[0] = v, lp.change[v], room
    return choice


cdef void perturb_limits(Simplex* lp) noexcept nogil:
    cdef int v
    cdef double size
    for v in range(variable_count(lp)):
        if lp.place[v] == BASIC:
            size = lp.perturbation * random_share(lp) * (1.0 + fabs(lp.value[v]))
            lp.floor[v] = min(lp.floor[v], lp.value[v] - size)
            lp.ceiling[v] = max(lp.ceiling[v], lp.value[v] + size)


cdef void update_devex(Simplex* lp, Pricing* pricing, int entering, double pivot) noexcept nogil:
    cdef int k, v
    cdef double scale = lp.weight[entering] / (pivot * pivot)
    for k in range(lp.pivot_row.count):
        v = lp.pivot_row.variable[k]
        lp.weight[v] = max(lp.weight[v], scale * lp.pivot_row.value[k] * lp.pivot_row.value[k])
        consider(lp, pricing, v)


cdef int run_primal(Simplex* lp, Clock* clock) except -1 nogil:
    """From a feasible basis, pivots until no reduced cost has the wrong sign."""
    cdef int entering, stalled = 0
    cdef double direction, step, span, dual_step, devex, one = 1.0
    cdef bint suspect = False
    cdef Choice leaving
    cdef Pricing pricing
    cdef Packed rise
    rise.count, rise.variable, rise.value = 1, &entering, &one
    start_pricing(lp, &pricing, True)
    while True:
        if suspect or lp.updates >= lp.update_limit:
            if refactor(lp) or not compute_duals(lp, lp.cost, lp.reduced, 1e-15 * lp.cost_scale):
                return FINISHED
            start_pricing(lp, &pricing, False)
            suspect = False
        entering = most_promising(lp, &pricing)
        if entering < 0:
            return FINISHED
        if must_stop(lp, clock):
            return STOPPED
        direction = 1.0 if lp.reduced[entering] < 0.0 else -1.0
        lp.basis.find_change(lp, &rise)
        leaving = primal_ratio_test(lp, direction, &step)
        span = lp.upper[entering] - lp.value[entering]
        if direction < 0.0:
            span = lp.value[entering] - lp.lower[entering]
        if span <= step:
            if span == INFINITY:
                lp.culprit, lp.direction = entering, direction
                return NO_LEAVING
            move_basics(lp, direction * span)
            flip(lp, entering)
            continue
        suspect = lp.updates > 0 and fabs(leaving.pivot) < SMALL_PIVOT * leaving.largest
        if suspect:
            continue
        lp.basis.find_row(lp, leaving.variable)
        dual_step = lp.reduced[entering] / leaving.pivot
        devex = max(lp.weight[entering] / (leaving.pivot * leaving.pivot), 1.0)
        move_duals(lp, dual_step)
        update_devex(lp, &pricing, entering, leaving.pivot)
        suspect = not lp.basis.exchange(lp, leaving.variable, entering, False)
        if suspect:
            continue
        move_basics(lp, direction * step)
        lp.value[entering] += direction * step
        finish_pivot(lp, leaving.variable, entering,
                     AT_UPPER if direction * leaving.pivot > 0.0 else AT_LOWER, dual_step)
        lp.weight[entering] = max(lp.weight[leaving.variable] / (leaving.pivot * leaving.pivot), 1e-4)
        lp.weight[leaving.variable] = devex
        if devex > STALE_DEVEX:
            start_pricing(lp, &pricing, True)
        stalled = stalled + 1 if step * fabs(leaving.pivot) <= lp.primal_tolerance else 0
        if stalled >= PATIENCE:
            perturb_limits(lp)
            stalled = 0
