"""Newton's method on the active rows: the finish of cutting planes, and the warm start of a sweep.

Each step solves the quadratic model of the program with its rows penalised, not held exactly. The
penalty's weight grows as the error falls, which keeps convergence fast where active rows are dependent.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs

from ucgp._core.base.memory cimport copy, padded_zeros, take_zeroed, zero_doubles
from ucgp._core.effort cimport FAILED, LIMIT, OPTIMAL, exhausted
from ucgp._core.gp.gram cimport add_vectors
from ucgp._core.gp.jacobian cimport has_dense_gradients, linearise
from ucgp._core.gp.kkt cimport (
    evaluate_point,
    factor_kkt,
    guarded_step,
    measure_and_linearise,
    prepare_kkt,
    refine_kkt,
    solve_kkt,
)
from ucgp._core.gp.point cimport copy_position, measure, move_to, report_point
from ucgp._core.gp.rows cimport Rows

cdef enum:
    BOLD_CHANGES = 6  # of the active rows, made without a line search; they usually settle in fewer
    MOST_REUSES = 3  # of a factor in further steps, after which a new one pays
    PATIENCE = 8  # steps without progress
    MOST_SEARCH_STEPS = 60  # as many halvings as a double has bits

cdef double ROW_WEIGHT = 10.0  # over the error, so that a step leaves of the rows a tenth of its square
cdef double MOST_ROW_WEIGHT = 1e10  # leaves six digits of a curvature of 1
cdef double WEIGHT_A_MULTIPLIER = 0.1  # so multipliers over 10 raise the weights
cdef double MOST_MULTIPLIER_SCALE = 1e6  # larger multipliers mean a program with no interior
cdef double WEIGHT_GROWTH = 10.0  # after a step that the rows did not hold
cdef double RIDGE = 1e-3  # of the error, which keeps the convergence quadratic
cdef double LEAST_RIDGE = 1e-13  # above the rounding of a pivot
cdef double PREDICTOR_REACH = 1.0  # the largest error at which an old factor is worth a try
cdef double REUSE_REACH = 1e-3  # the largest error whose factor is likely to serve a second step
cdef double REUSE_MARGIN = 0.3  # of the aim, for a guess at what a second step by an old factor leaves
cdef double NEWLY_VIOLATED = 1e-12  # above the rounding of a row's value

# What counts as progress, as the share of an error that is left.
cdef double PROGRESS = 0.7
cdef double ROW_PROGRESS = 0.5
cdef double ROW_REGRESS = 1.2  # a violation that grows by more comes from curvature, not from light weights
cdef double SMALL_VIOLATION = 1e-3  # and so does a larger one

cdef double NEAR = 1e-2  # an error under which the convergence is quadratic
cdef double STEP_ACCURACY = 0.01  # of the error that a step should leave
cdef double AIM_ACCURACY = 0.1  # of the aim, for the last step
cdef double NEGLIGIBLE = 1e-3  # of the aim: a multiplier or a violation that changes no active row
cdef double SEARCH_ACCURACY = 1e-13  # relative; the slope has no more digits
cdef double LEAST_BRACKET = 1e-15  # relative; a few roundings


cdef Newton* new_newton(Arena* arena, Kkt* kkt) except NULL nogil:
    cdef Newton* method = <Newton*>take_zeroed(arena, 1, sizeof(Newton))
    method.arena, method.kkt = arena, kkt
    return method


cdef inline int prepare(Newton* method) except -1 nogil:
    cdef const Rows* rows = method.kkt.rows
    if method.arena == NULL:
        return 0
    prepare_kkt(method.kkt)
    method.dual_residual = padded_zeros(method.arena, rows.variables)
    method.shifted = zero_doubles(method.arena, rows.count)
    method.balancing = zero_doubles(method.arena, rows.count)
    method.next_shifted = zero_doubles(method.arena, rows.count)
    method.arena = NULL
    return 0


cdef int solve_newton(Newton* method, Point* point, int most_factors, double aim, double enough,
                      Effort* effort) except -1 nogil:
    """From y and multipliers that are 0 for the rows thought slack. Ends as solve_interior does."""
    cdef Kkt* kkt = method.kkt
    cdef double mark = INFINITY, primal_mark = INFINITY, before, violation, contraction = 0.0
    cdef int status = FAILED, idle = 0
    cdef bint predicted = False, reuse
    prepare(method)
    evaluate_point(kkt, point)
    measure_point(method, point)
    kkt.best.error, kkt.weight_cap, method.boost = INFINITY, MOST_ROW_WEIGHT, 1.0
    while not point.error <= aim:
        if not point.error >= kkt.best.error and (point.error == point.error or not predicted):
            copy_position(kkt.rows, point, &kkt.best)
        idle += 1
        if point.error < PROGRESS * mark:
            mark, idle = point.error, 0
        # Beside a thin feasible set the residual falls last, once the multipliers have grown.
        if enough < max(point.violation, point.gap) < ROW_PROGRESS * primal_mark and kkt.best.error > enough:
            primal_mark, idle = max(point.violation, point.gap), 0
        if most_factors <= 0 or idle > (0 if kkt.best.error <= enough else PATIENCE):
            break
        reuse = method.factored and point.error < PREDICTOR_REACH and (
            not predicted or (point.error * contraction < REUSE_MARGIN * aim and method.reuses < MOST_REUSES)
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
        method.factored &= before < REUSE_REACH or not has_dense_gradients(&kkt.jacobian)
        measure_point(method, point)
        contraction = point.error / before
        if ROW_PROGRESS * violation < point.violation < min(ROW_REGRESS * violation, SMALL_VIOLATION):
            method.boost *= WEIGHT_GROWTH
        report_point(effort, "newton", point)
    else:
        return OPTIMAL
    method.factored = False
    move_to(kkt.rows, &kkt.best, point)
    return OPTIMAL if point.error <= enough else status


cdef inline void measure_point(Newton* method, Point* point) noexcept nogil:
    """A factor that may be used again needs the gradients that it was formed with."""
    method.linearised = not method.factored
    if method.linearised:
        measure_and_linearise(method.kkt, point)
    else:
        measure(method.kkt.rows, point)


cdef bint reuse_factor(Newton* method, const Point* point) noexcept nogil:
    """A step by the last factor and its active rows. False if it would change those rows."""
    cdef Kkt* kkt = method.kkt
    cdef int row
    solve_kkt(kkt, point.dual_residual, point.value)
    for row in range(1, kkt.rows.count):
        method.balancing[row] = point.multiplier[row] + kkt.dm[row]
        if kkt.row_weight[row] == 0.0:
            if point.value[row] + kkt.slope[row] > NEWLY_VIOLATED:
                return False
        elif method.balancing[row] < 0.0 and not kkt.rows.equality[row]:
            return False
    return True


cdef inline double multiplier_scale(const Rows* rows, const Point* point) noexcept nogil:
    """Curvature grows with the multipliers, as in a nearly infeasible program, and so must weights."""
    cdef double largest = 1.0
    cdef int row
    for row in range(1, rows.count):
        largest = max(largest, WEIGHT_A_MULTIPLIER * point.multiplier[row])
    return min(largest, MOST_MULTIPLIER_SCALE)


cdef bint solve_model(Newton* method, const Point* point, double aim, int* factors_left,
                      Effort* effort) except -1 nogil:
    """Leaves the quadratic model's step in kkt.dy, and its multipliers in `balancing`."""
    cdef Kkt* kkt = method.kkt
    cdef const Rows* rows = kkt.rows
    cdef double error = min(point.error, 1.0)
    cdef double scale = multiplier_scale(rows, point)
    cdef double weight = min(kkt.weight_cap, ROW_WEIGHT * method.boost / error) * scale
    cdef double ridge = max(LEAST_RIDGE, RIDGE * error)
    cdef int changes = 0, row
    if not method.linearised:
        linearise(&kkt.jacobian, point.share)
    copy(rows.count, point.multiplier, method.shifted)
    method.factored = False
    while True:
        factors_left[0] -= 1
        for row in range(1, rows.count):
            kkt.row_weight[row] = weight if method.shifted[row] > 0.0 or rows.equality[row] else 0.0
        if factor_kkt(kkt, point, ridge, effort):
            return False
        if solve_for_active_rows(method, point, weight, aim, changes >= BOLD_CHANGES):
            accept_candidate(method, point, 1.0)
            method.factored, method.reuses = True, 0
            return True
        accept_candidate(method, point, 1.0 if changes < BOLD_CHANGES else search_line(method, point))
        if changes > 0 and point.error > NEAR:  # from so far, the next model will change the rows anyway
            return True
        if changes >= BOLD_CHANGES:
            ensure_change(method, point)
        changes += 1
        if factors_left[0] <= 0 or exhausted(effort):
            return False


cdef bint solve_for_active_rows(Newton* method, const Point* point, double weight, double aim,
                                bint may_cycle) noexcept nogil:
    """The step if the weighted rows are the active ones, and whether they are.

    A multiplier that is negative only by the error of the solve would release its row again and again.
    """
    cdef Kkt* kkt = method.kkt
    cdef const Rows* rows = kkt.rows
    cdef double negligible = NEGLIGIBLE * aim, near = min(NEAR, point.error), reach
    cdef double accuracy = max(AIM_ACCURACY * aim, STEP_ACCURACY * near ** 2)
    cdef double least_multiplier = -max(accuracy, STEP_ACCURACY * near) if may_cycle else -negligible
    cdef bint settled = True
    cdef int row
    copy(rows.variables, point.dual_residual, method.dual_residual)
    for row in range(1, rows.count):
        kkt.row_work[row] = -point.multiplier[row] if kkt.row_weight[row] == 0.0 else 0.0
    add_vectors(&kkt.jacobian.gram, kkt.jacobian.first_gradient + 1, kkt.jacobian.gram.count,
                kkt.row_work + 1, method.dual_residual)
    solve_kkt(kkt, method.dual_residual, point.value)
    refine_kkt(kkt, point, method.dual_residual, accuracy)
    for row in range(1, rows.count):
        if kkt.row_weight[row] == 0.0:
            reach = point.value[row] + kkt.slope[row]
            method.next_shifted[row] = point.multiplier[row] + weight * reach
            if method.next_shifted[row] > negligible * weight:
                settled = False
        else:
            method.next_shifted[row] = point.multiplier[row] + kkt.dm[row]
            if method.next_shifted[row] < least_multiplier and not rows.equality[row]:
                settled = False
    return settled


cdef inline double next_balancing(const Newton* method, int row) noexcept nogil:
    return method.next_shifted[row] if method.kkt.row_weight[row] != 0.0 else 0.0


cdef double search_line(const Newton* method, const Point* point) noexcept nogil:
    """How far towards the candidate the model is least: the root of a piecewise linear slope."""
    cdef const Rows* rows = method.kkt.rows
    cdef double low = 0.0, high = 1.0, length = 1.0, slope, curvature, rise, shifted, gain, proposed
    cdef int _, row
    for _ in range(MOST_SEARCH_STEPS):
        slope = curvature = 0.0
        for row in range(1, rows.count):
            rise = method.next_shifted[row] - method.shifted[row]
            gain = next_balancing(method, row) - method.balancing[row]
            shifted = method.shifted[row] + length * rise
            if shifted > 0.0 or rows.equality[row]:
                slope += rise * (shifted - method.balancing[row] - length * gain)
                curvature += rise * (rise - gain)
            else:
                slope -= rise * (method.balancing[row] + length * gain)
                curvature -= rise * gain
        if slope > 0.0:
            high = length
        else:
            low = length
        proposed = length - slope / curvature
        if fabs(proposed - length) <= SEARCH_ACCURACY * length or high - low <= LEAST_BRACKET * high:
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
        active = method.kkt.row_weight[row] != 0.0
        if rows.equality[row]:
            continue
        if active != (method.shifted[row] > 0.0):
            return
        if active != (method.next_shifted[row] > 0.0):
            length = method.shifted[row] / (method.shifted[row] - method.next_shifted[row])
            if length <= least:
                least, nearest = length, row
    if nearest > 0:
        accept_candidate(method, point, least)
        method.shifted[nearest] = 0.0 if method.kkt.row_weight[nearest] != 0.0 else DBL_MIN


cdef void accept_candidate(Newton* method, const Point* point, double length) noexcept nogil:
    cdef int row
    for row in range(1, method.kkt.rows.count):
        if length == 1.0:
            method.balancing[row], method.shifted[row] = next_balancing(method, row), method.next_shifted[row]
        else:
            method.balancing[row] += length * (next_balancing(method, row) - method.balancing[row])
            method.shifted[row] += length * (method.next_shifted[row] - method.shifted[row])


cdef bint advance(Newton* method, Point* point) noexcept nogil:
    cdef const Rows* rows = method.kkt.rows
    cdef double length = guarded_step(method.kkt, point, 1.0), multiplier
    cdef int row
    for row in range(1, rows.count):
        multiplier = length * method.balancing[row] + (1.0 - length) * point.multiplier[row]
        point.multiplier[row] = multiplier if multiplier > 0.0 or rows.equality[row] else 0.0
    if length < 1.0:
        method.factored = False
    return length > 0.0
