"""Newton's method on the active rows: the finish of cutting planes, and the warm start of a sweep.

Each step solves the quadratic model of the program with its rows held stiffly, not exactly. The
stiffness grows as the error falls, which keeps convergence fast where active rows are dependent.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs

from ucgp._core.base.memory cimport copy, doubles, take, zero_doubles
from ucgp._core.effort cimport FAILED, LIMIT, OPTIMAL, exhausted
from ucgp._core.gp.gram cimport add_vector
from ucgp._core.gp.kkt cimport factor_kkt, guarded_step, linearise, refine_kkt, solve_kkt
from ucgp._core.gp.point cimport copy_position, measure, move_to, report_point
from ucgp._core.gp.rows cimport Rows, evaluate

cdef enum:
    BOLD_CHANGES = 6  # of the active rows, made without a line search
    MOST_REUSES = 3
    PATIENCE = 8  # steps without progress

cdef double STIFFEST = 1e10
cdef double PREDICTOR_REACH = 1.0  # the largest error at which an old factor is worth a try


cdef Newton* new_newton(Arena* arena, Kkt* kkt) except NULL nogil:
    cdef Newton* method = <Newton*>take(arena, 1, sizeof(Newton))
    method.kkt = kkt
    method.factored = False
    method.reuses = 0
    method.imbalance = doubles(arena, kkt.rows.variables)
    method.demand = zero_doubles(arena, kkt.rows.count)
    method.supply = zero_doubles(arena, kkt.rows.count)
    method.next_demand = zero_doubles(arena, kkt.rows.count)
    return method


cdef int solve_newton(Newton* method, Point* point, int most_factors, double aim, double enough,
                      Effort* effort) except -1 nogil:
    """From y and multipliers that are 0 for the rows thought slack. Ends as solve_interior does."""
    cdef Kkt* kkt = method.kkt
    cdef double mark = INFINITY, primal_mark = INFINITY, before, violation, contraction = 0.0
    cdef int status = FAILED, idle = 0
    cdef bint predicted = False, reuse
    evaluate(kkt.rows, point.y, point.value, point.share)
    measure(kkt.rows, point)
    kkt.best.error, kkt.stiffness_cap, method.boost = INFINITY, STIFFEST, 1.0
    while not point.error <= aim:
        if not point.error >= kkt.best.error and (point.error == point.error or not predicted):
            copy_position(kkt.rows, point, &kkt.best)
        idle += 1
        if point.error < 0.7 * mark:
            mark, idle = point.error, 0
        # Beside a thin feasible set the residual falls last, once the multipliers have grown.
        if enough < max(point.violation, point.gap) < 0.5 * primal_mark and kkt.best.error > enough:
            primal_mark, idle = max(point.violation, point.gap), 0
        if most_factors <= 0 or idle > (0 if kkt.best.error <= enough else PATIENCE):
            break
        reuse = method.factored and point.error < PREDICTOR_REACH and (
            not predicted or (point.error * contraction < 0.3 * aim and method.reuses < MOST_REUSES)
        )
        if (predicted or not reuse or effort.max_steps == 0) and exhausted(effort):
            status = LIMIT
            break
        effort.work.newton_steps += 1
        before, violation = point.error, point.violation
        if reuse and reuse_factor(method, point):
            method.reuses += predicted
        elif not solve_model(method, point, aim, &most_factors, effort):
            break
        predicted = True
        if not advance(method, point):
            break
        measure(kkt.rows, point)
        contraction = point.error / before
        if 0.5 * violation < point.violation < min(1.2 * violation, 1e-3):  # the rows are too soft to hold
            method.boost *= 10.0
        report_point(effort, "newton", point)
    else:
        return OPTIMAL
    method.factored = False
    move_to(kkt.rows, &kkt.best, point)
    return OPTIMAL if point.error <= enough else status


cdef bint reuse_factor(Newton* method, const Point* point) noexcept nogil:
    """A step by the last factor and its active rows. False if it would change those rows."""
    cdef Kkt* kkt = method.kkt
    cdef int row
    solve_kkt(kkt, point.imbalance, point.value)
    for row in range(1, kkt.rows.count):
        method.supply[row] = point.multiplier[row] + kkt.dm[row]
        if kkt.stiffness[row] == 0.0:
            if point.value[row] + kkt.slope[row] > 1e-12:
                return False
        elif method.supply[row] < 0.0 and not kkt.rows.equality[row]:
            return False
    return True


cdef inline double heaviness(const Rows* rows, const Point* point) noexcept nogil:
    """Curvature grows with the multipliers, as in a nearly infeasible program, and so must stiffness."""
    cdef double largest = 1.0
    cdef int row
    for row in range(1, rows.count):
        largest = max(largest, 0.1 * point.multiplier[row])
    return min(largest, 1e6)


cdef bint solve_model(Newton* method, const Point* point, double aim, int* factors_left,
                      Effort* effort) except -1 nogil:
    """Leaves the quadratic model's step in kkt.dy, and its multipliers in `supply`."""
    cdef Kkt* kkt = method.kkt
    cdef const Rows* rows = kkt.rows
    cdef double error = min(point.error, 1.0)
    cdef double stiffness = min(kkt.stiffness_cap, 1e3 * method.boost / error) * heaviness(rows, point)
    cdef double ridge = max(1e-13, 1e-3 * error)
    cdef int changes = 0, row
    linearise(kkt, point.share)
    copy(rows.count, point.multiplier, method.demand)
    method.factored = False
    while True:
        factors_left[0] -= 1
        for row in range(1, rows.count):
            kkt.stiffness[row] = stiffness if method.demand[row] > 0.0 or rows.equality[row] else 0.0
        if factor_kkt(kkt, point, ridge, &effort.clock):
            return False
        if solve_for_active_rows(method, point, stiffness, aim, changes >= BOLD_CHANGES):
            accept_candidate(method, point, 1.0)
            method.factored, method.reuses = True, 0
            return True
        accept_candidate(method, point, 1.0 if changes < BOLD_CHANGES else search_line(method, point))
        if changes >= BOLD_CHANGES:
            ensure_change(method, point)
        changes += 1
        if factors_left[0] <= 0 or exhausted(effort):
            return False


cdef bint solve_for_active_rows(Newton* method, const Point* point, double stiffness, double aim,
                                bint may_cycle) noexcept nogil:
    """The step if the rows now stiff are the active ones, and whether they are.

    A multiplier that is negative only by the error of the solve would release its row again and again.
    """
    cdef Kkt* kkt = method.kkt
    cdef const Rows* rows = kkt.rows
    cdef double negligible = 1e-3 * aim, reach
    cdef double accuracy = max(0.1 * aim, 0.01 * min(1e-2, point.error) ** 2)
    cdef double least_multiplier = -max(accuracy, 1e-2 * min(1e-2, point.error)) if may_cycle else -negligible
    cdef bint settled = True
    cdef int row
    copy(rows.variables, point.imbalance, method.imbalance)
    for row in range(1, rows.count):
        if kkt.stiffness[row] == 0.0 and point.multiplier[row] != 0.0:
            add_vector(&kkt.gram, kkt.first_gradient + row, -point.multiplier[row], method.imbalance)
    solve_kkt(kkt, method.imbalance, point.value)
    refine_kkt(kkt, point, method.imbalance, accuracy)
    for row in range(1, rows.count):
        if kkt.stiffness[row] == 0.0:
            reach = point.value[row] + kkt.slope[row]
            method.next_demand[row] = point.multiplier[row] + stiffness * reach
            if method.next_demand[row] > negligible * stiffness:
                settled = False
        else:
            method.next_demand[row] = point.multiplier[row] + kkt.dm[row]
            if method.next_demand[row] < least_multiplier and not rows.equality[row]:
                settled = False
    return settled


cdef inline double next_supply(const Newton* method, int row) noexcept nogil:
    return method.next_demand[row] if method.kkt.stiffness[row] != 0.0 else 0.0


cdef double search_line(const Newton* method, const Point* point) noexcept nogil:
    """How far towards the candidate the model is least: the root of a piecewise linear slope."""
    cdef const Rows* rows = method.kkt.rows
    cdef double low = 0.0, high = 1.0, length = 1.0, slope, curvature, rise, demand, gain, proposed
    cdef int _, row
    for _ in range(60):
        slope = curvature = 0.0
        for row in range(1, rows.count):
            rise = method.next_demand[row] - method.demand[row]
            gain = next_supply(method, row) - method.supply[row]
            demand = method.demand[row] + length * rise
            if demand > 0.0 or rows.equality[row]:
                slope += rise * (demand - method.supply[row] - length * gain)
                curvature += rise * (rise - gain)
            else:
                slope -= rise * (method.supply[row] + length * gain)
                curvature -= rise * gain
        if slope > 0.0:
            high = length
        else:
            low = length
        proposed = length - slope / curvature
        if fabs(proposed - length) <= 1e-13 * length or high - low <= 1e-15 * high:
            break
        length = proposed if low < proposed < high else 0.5 * (low + high)
    return length


cdef void ensure_change(Newton* method, const Point* point) noexcept nogil:
    """The model is least past a change of the active rows, but rounding may stop the search short of it."""
    cdef const Rows* rows = method.kkt.rows
    cdef double least = 1.0, length
    cdef int nearest = 0, row
    cdef bint active
    for row in range(1, rows.count):
        active = method.kkt.stiffness[row] != 0.0
        if rows.equality[row]:
            continue
        if active != (method.demand[row] > 0.0):
            return
        if active != (method.next_demand[row] > 0.0):
            length = method.demand[row] / (method.demand[row] - method.next_demand[row])
            if length <= least:
                least, nearest = length, row
    if nearest > 0:
        accept_candidate(method, point, least)
        method.demand[nearest] = 0.0 if method.kkt.stiffness[nearest] != 0.0 else DBL_MIN


cdef void accept_candidate(Newton* method, const Point* point, double length) noexcept nogil:
    cdef int row
    for row in range(1, method.kkt.rows.count):
        if length == 1.0:
            method.supply[row], method.demand[row] = next_supply(method, row), method.next_demand[row]
        else:
            method.supply[row] += length * (next_supply(method, row) - method.supply[row])
            method.demand[row] += length * (method.next_demand[row] - method.demand[row])


cdef bint advance(Newton* method, Point* point) noexcept nogil:
    cdef const Rows* rows = method.kkt.rows
    cdef double length = guarded_step(method.kkt, point, 1.0), multiplier
    cdef int row
    for row in range(1, rows.count):
        multiplier = length * method.supply[row] + (1.0 - length) * point.multiplier[row]
        point.multiplier[row] = multiplier if multiplier > 0.0 or rows.equality[row] else 0.0
    if length < 1.0:
        method.factored = False
    return length > 0.0
