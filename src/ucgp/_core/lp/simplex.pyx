"""Edits an LP and solves it, going between dual and primal pivots until fresh values confirm an ending."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memmove

from ucgp._core.base.memory cimport (
    checked_count, clear, doubles, ints, regrow, take_zeroed, zero_doubles, zero_ints,
)
from ucgp._core.lp.dense_basis cimport use_dense_basis
from ucgp._core.lp.fresh cimport compute_duals, compute_values, proves_infeasible, proves_unbounded, refactor
from ucgp._core.lp.pivoting cimport NO_ENTERING, NO_LEAVING, STOPPED, most_violated, run_dual, run_primal
from ucgp._core.lp.sparse_basis cimport use_sparse_basis
from ucgp._core.lp.state cimport (
    AT_LOWER, AT_UPPER, BY_SIZE, CAN_FALL, CAN_RISE, DENSE, FREE, current_cost, dual_violation, is_cut_off,
    make_basic, rest_near, rest_on, variable_count,
)

cdef enum:
    ROUNDS = 40  # of pivots and fresh values, before giving up
    EASY_ROUNDS = 3  # after these, rounding error is suspected
    FEW_COLUMNS = 400
    PANEL = 8  # sweeps write this many rows at a time

cdef double POLISH = 1e-3  # of the dual tolerance
cdef double WIDEST_FLIP = 1e9  # flipping across a wider box would wipe out the other values' digits


cdef inline double* longer(Simplex* lp, const double* old, int room) except NULL nogil:
    return <double*>regrow(lp.arena, old, variable_count(lp) if old != NULL else 0, room, sizeof(double))


cdef int make_row_room(Simplex* lp, int rows) except -1 nogil:
    cdef int room = checked_count(<long long>lp.columns + rows + PANEL)
    lp.row_start = <int*>regrow(lp.arena, lp.row_start, lp.rows + 1, rows + 1, sizeof(int))
    cdef int kept = variable_count(lp) if lp.place != NULL else 0
    lp.place = <unsigned char*>regrow(lp.arena, lp.place, kept, room, 1)
    lp.lower, lp.upper = longer(lp, lp.lower, room), longer(lp, lp.upper, room)
    lp.value, lp.dual = longer(lp, lp.value, room), longer(lp, lp.dual, room)
    lp.reduced, lp.weight = longer(lp, lp.reduced, room), longer(lp, lp.weight, room)
    lp.x, lp.bound_dual, lp.row_dual = lp.value, lp.dual, lp.dual + lp.columns
    lp.floor, lp.ceiling = doubles(lp.arena, room), doubles(lp.arena, room)
    lp.change, lp.overlap = doubles(lp.arena, room), doubles(lp.arena, room)
    lp.work, lp.magnitude = doubles(lp.arena, room), doubles(lp.arena, room)
    lp.give, lp.marks = doubles(lp.arena, room), ints(lp.arena, room)
    lp.row_room = rows
    return 0


cdef inline void start_variable(Simplex* lp, int v, unsigned char place, double lower,
                                double upper) noexcept nogil:
    lp.place[v], lp.lower[v], lp.upper[v], lp.weight[v] = place, lower, upper, 1.0
    lp.value[v] = lp.reduced[v] = lp.dual[v] = 0.0


cdef Simplex* new_simplex(Arena* arena, int columns) except NULL nogil:
    cdef Simplex* lp = <Simplex*>take_zeroed(arena, 1, sizeof(Simplex))
    cdef int j
    lp.arena, lp.columns, lp.cutoff = arena, columns, INFINITY
    lp.feasibility_tolerance, lp.optimality_tolerance = 1e-9, 1e-11
    lp.cost, lp.ray = zero_doubles(arena, columns), zero_doubles(arena, columns)
    lp.candidates.variable, lp.candidates.value = ints(arena, columns + 1), doubles(arena, columns + 1)
    lp.slack = doubles(arena, columns)
    lp.row_start = zero_ints(arena, 1)
    make_row_room(lp, 64)
    for j in range(columns):
        start_variable(lp, j, FREE, -INFINITY, INFINITY)
    return lp


cdef void set_cost(Simplex* lp, int column, double cost) noexcept nogil:
    if cost != lp.cost[column]:
        lp.cost[column], lp.duals_fresh = cost, False


cdef void set_bounds(Simplex* lp, int column, double lower, double upper) noexcept nogil:
    cdef unsigned char place = lp.place[column]
    lp.lower[column], lp.upper[column] = lower, upper
    if (place == AT_LOWER and isfinite(lower)) or (place == AT_UPPER and isfinite(upper)):
        rest_on(lp, column, place)
    elif place != BASIC:
        rest_near(lp, column, lp.value[column])


cdef void set_row_bounds(Simplex* lp, int row, double lower, double upper) noexcept nogil:
    set_bounds(lp, lp.columns + row, lower, upper)


cdef void set_place(Simplex* lp, int variable, unsigned char place) noexcept nogil:
    if (place == BASIC) != (lp.place[variable] == BASIC):
        lp.factored = lp.duals_fresh = False
        lp.weight[variable], lp.reduced[variable] = 1.0, 0.0
    lp.place[variable] = place
    set_bounds(lp, variable, lp.lower[variable], lp.upper[variable])


cdef int add_row(Simplex* lp, int count, const int* columns, const double* values, double lower,
                 double upper) except -1 nogil:
    cdef int k, room, end = lp.row_start[lp.rows]
    if lp.rows == lp.row_room:
        make_row_room(lp, checked_count(2LL * lp.rows))
    if count > lp.entry_room - end:
        room = checked_count(2LL * end + count + 512)
        lp.entry_column = <int*>regrow(lp.arena, lp.entry_column, end, room, sizeof(int))
        lp.entry_value = <double*>regrow(lp.arena, lp.entry_value, end, room, sizeof(double))
        lp.entry_room = room
    for k in range(count):
        lp.entry_column[end], lp.entry_value[end] = columns[k], values[k]
        end += values[k] != 0.0
    start_variable(lp, variable_count(lp), BASIC, lower, upper)
    lp.rows += 1
    lp.row_start[lp.rows] = end
    return lp.rows - 1


cdef int drop_rows(Simplex* lp, const unsigned char* dropped) except -1 nogil:
    cdef int i, v, start, count, kept = lp.columns, end = 0
    cdef int* renamed = lp.marks
    for v in range(lp.columns):
        renamed[v] = v
    for i in range(lp.rows):
        v, start, count = lp.columns + i, lp.row_start[i], lp.row_start[i + 1] - lp.row_start[i]
        if dropped[i]:
            renamed[v] = -1
            if lp.place[v] != BASIC:
                lp.factored = lp.duals_fresh = False
            continue
        if start != end:
            memmove(lp.entry_column + end, lp.entry_column + start, count * sizeof(int))
            memmove(lp.entry_value + end, lp.entry_value + start, count * sizeof(double))
        lp.row_start[kept - lp.columns] = end
        lp.place[kept], lp.lower[kept], lp.upper[kept] = lp.place[v], lp.lower[v], lp.upper[v]
        lp.value[kept], lp.dual[kept] = lp.value[v], lp.dual[v]
        lp.reduced[kept], lp.weight[kept] = lp.reduced[v], lp.weight[v]
        renamed[v] = kept
        kept += 1
        end += count
    if kept < variable_count(lp):
        lp.rows = kept - lp.columns
        lp.row_start[lp.rows] = end
        if lp.basis.renumber != NULL:
            lp.basis.renumber(lp, renamed)
    return 0


cdef int choose_basis(Simplex* lp) except -1 nogil:
    """By size at first. A sparse basis hands over to a dense one by itself if its factors fill in."""
    if lp.basis.factor == NULL or lp.ill_conditioned:
        lp.ill_conditioned = False
        if lp.storage == DENSE or (lp.storage == BY_SIZE and lp.columns <= min(100 + lp.rows, FEW_COLUMNS)):
            use_dense_basis(lp)
        else:
            use_sparse_basis(lp)
    return lp.basis.extend(lp)


cdef bint limits_cross(const Simplex* lp) noexcept nogil:
    cdef int v
    for v in range(variable_count(lp)):
        if not lp.lower[v] - lp.upper[v] <= lp.feasibility_tolerance:
            return True
    return False


cdef void start_solve(Simplex* lp, long long max_pivots) noexcept nogil:
    cdef int j
    cdef double largest = 0.0, smallest = INFINITY
    for j in range(lp.columns):
        if lp.cost[j] != 0.0:
            largest, smallest = max(largest, fabs(lp.cost[j])), min(smallest, fabs(lp.cost[j]))
    # Small costs count too, as far as the rounding error of the large ones lets them.
    lp.cost_scale = min(max(100.0 * smallest, 1e-3 * largest), largest) if largest > 0.0 else 1.0
    lp.primal_tolerance = lp.feasibility_tolerance
    lp.dual_tolerance = lp.optimality_tolerance * lp.cost_scale
    lp.pivot_tolerance, lp.perturbation, lp.has_give = 1e-9, 1e-7, False
    # No solve needs nearly so many pivots; the cap ends one that rounding error keeps going.
    lp.pivot_limit = lp.pivots + min(max_pivots, 10000 + 200LL * variable_count(lp))


cdef void forget_basis(Simplex* lp) noexcept nogil:
    cdef int v
    for v in range(variable_count(lp)):
        start_variable(lp, v, BASIC, lp.lower[v], lp.upper[v])
        if v < lp.columns:
            rest_near(lp, v, 0.0)
    lp.factored = lp.duals_fresh = False


cdef bint refresh_duals(Simplex* lp) noexcept nogil:
    if not lp.duals_fresh:
        lp.duals_fresh = compute_duals(lp, lp.cost, lp.reduced, 1e-16 * lp.cost_scale)
    return lp.duals_fresh


cdef bint refresh_values(Simplex* lp) noexcept nogil:
    cdef int v
    cdef unsigned char place
    for v in range(variable_count(lp)):
        place = lp.place[v]
        if place != BASIC:
            lp.value[v] = 0.0 if place == FREE else lp.upper[v] if place == AT_UPPER else lp.lower[v]
            if lp.has_give:
                lp.value[v] += lp.give[v]
            lp.floor[v], lp.ceiling[v] = -INFINITY, INFINITY
    if not compute_values(lp, lp.value, 1e-5 * lp.feasibility_tolerance):
        return False
    for v in range(variable_count(lp)):
        if lp.place[v] == BASIC:
            make_basic(lp, v, lp.primal_tolerance
                       + 4 * DBL_EPSILON * (fabs(lp.value[v]) if v < lp.columns else lp.magnitude[v]))
    return True


cdef struct WrongSigns:
    int flippable
    int others


cdef WrongSigns count_wrong_signs(const Simplex* lp) noexcept nogil:
    cdef WrongSigns wrong
    cdef int v
    wrong.flippable = wrong.others = 0
    for v in range(variable_count(lp)):
        if lp.place[v] != BASIC and dual_violation(lp, v) > lp.dual_tolerance:
            if lp.upper[v] - lp.lower[v] <= WIDEST_FLIP:
                wrong.flippable += 1
            else:
                wrong.others += 1
    return wrong


cdef void make_dual_feasible(Simplex* lp, bint flipping) noexcept nogil:
    """Flips variables to their other limit, or mirrors their reduced costs for the primal to put right."""
    cdef int v
    for v in range(variable_count(lp)):
        if dual_violation(lp, v) > lp.dual_tolerance:
            if flipping and lp.upper[v] - lp.lower[v] <= WIDEST_FLIP:
                lp.place[v] ^= CAN_RISE | CAN_FALL
            else:
                lp.reduced[v] = 0.0 if lp.place[v] == FREE else -lp.reduced[v]
                lp.duals_fresh = False


cdef void allow_for_rounding(Simplex* lp, int attempt) noexcept nogil:
    """Repeated rounds mean that small pivots were wrongly passed over, or that an ill-conditioned basis
    spreads the rounding error of the largest value and dual to the others."""
    cdef int v
    lp.pivot_tolerance = max(0.03 * lp.pivot_tolerance, 1e-14)
    if attempt < 2 * EASY_ROUNDS:
        return
    cdef double noise = DBL_EPSILON * (1 << min(attempt - 2 * EASY_ROUNDS, 8))
    cdef double usual = lp.optimality_tolerance * lp.cost_scale
    lp.perturbation = max(0.3 * lp.perturbation, 1e-10)
    if attempt >= ROUNDS // 2:  # polishing has not settled
        lp.dual_tolerance = max(lp.dual_tolerance, usual)
    for v in range(variable_count(lp)):
        if lp.place[v] != BASIC:
            lp.dual_tolerance = max(lp.dual_tolerance, min(noise * fabs(lp.reduced[v]), 100.0 * usual))
        elif v < lp.columns:
            lp.primal_tolerance = max(lp.primal_tolerance, noise * fabs(lp.value[v]))


cdef bint tolerance_hides_gain(const Simplex* lp) noexcept nogil:
    """Whether wrong signs within the tolerance could still lower the cost much, across a wide box."""
    cdef double reach = 0.0, gain = 0.0, width
    cdef int v
    for v in range(lp.columns):
        width = lp.upper[v] - lp.lower[v]
        reach = max(reach, width if width <= WIDEST_FLIP else fabs(lp.value[v]))
    for v in range(variable_count(lp)):
        if lp.place[v] != BASIC and dual_violation(lp, v) > POLISH * lp.dual_tolerance:
            gain += dual_violation(lp, v) * min(lp.upper[v] - lp.lower[v], reach)
    return gain > 100.0 * lp.dual_tolerance


cdef int fall_back_on_lu(Simplex* lp) except -1 nogil:
    """Unlike an explicit inverse, LU factors are backward stable however ill-conditioned the basis is."""
    lp.ill_conditioned = True
    use_sparse_basis(lp)
    return lp.basis.extend(lp)


cdef int recover_accuracy(Simplex* lp) except -1 nogil:
    """Tries a new factor, then a stabler one, then a new start."""
    if lp.updates == 0 and lp.is_sparse:
        forget_basis(lp)
    elif lp.updates == 0:
        fall_back_on_lu(lp)
    lp.factored = False
    return 0


cdef void publish_optimum(Simplex* lp) noexcept nogil:
    """Clears rounding error from values on a limit and duals at zero, so that those are exact."""
    cdef int v
    cdef double noise = 0.0
    for v in range(lp.columns):
        noise = max(noise, fabs(lp.value[v]))
    noise = min(64 * DBL_EPSILON * noise + 1e-5 * lp.feasibility_tolerance, 0.01 * lp.feasibility_tolerance)
    for v in range(lp.columns):
        if fabs(lp.value[v] - lp.lower[v]) <= noise:
            lp.value[v] = lp.lower[v]
        elif fabs(lp.value[v] - lp.upper[v]) <= noise:
            lp.value[v] = lp.upper[v]
    noise = 1e-4 * lp.dual_tolerance
    for v in range(variable_count(lp)):
        lp.dual[v] = 0.0 if fabs(lp.reduced[v]) <= noise or dual_violation(lp, v) > 0.0 else -lp.reduced[v]


cdef int find_ending(Simplex* lp, Clock* clock) except -1 nogil:
    cdef int attempt, outcome = -1
    cdef WrongSigns wrong
    cdef bint accurate, polished = False
    for attempt in range(ROUNDS):
        if attempt == ROUNDS // 4 and not lp.is_sparse:
            fall_back_on_lu(lp)
        if not lp.factored and refactor(lp):
            outcome = -1
        accurate = refresh_duals(lp)
        wrong = count_wrong_signs(lp)
        if attempt == 0 and wrong.flippable and not wrong.others:
            make_dual_feasible(lp, True)
            wrong.flippable = 0
        if not (accurate and refresh_values(lp)):
            recover_accuracy(lp)
            outcome = -1
            continue
        if not (wrong.flippable or wrong.others) and is_cut_off(lp):
            publish_optimum(lp)
            return LP_CUT_OFF
        if outcome == NO_ENTERING and proves_infeasible(lp):
            return LP_INFEASIBLE
        if outcome == NO_LEAVING and most_violated(lp) < 0 and proves_unbounded(lp):
            return LP_UNBOUNDED
        if attempt >= EASY_ROUNDS or outcome == NO_ENTERING or outcome == NO_LEAVING:
            allow_for_rounding(lp, attempt)
        if outcome == NO_ENTERING or outcome == NO_LEAVING:
            lp.factored, outcome = False, -1
            continue
        if most_violated(lp) >= 0:
            if wrong.flippable or wrong.others:
                make_dual_feasible(lp, attempt == 0)
                if attempt == 0 and wrong.flippable:
                    refresh_values(lp)
            lp.duals_fresh = False
            outcome = run_dual(lp, clock, attempt == 0 and not wrong.others)
        elif wrong.flippable or wrong.others:
            lp.duals_fresh = False
            outcome = run_primal(lp, clock)
        elif attempt < ROUNDS // 2 and not polished and tolerance_hides_gain(lp):
            lp.dual_tolerance *= POLISH
            polished = True
        else:
            publish_optimum(lp)
            return LP_OPTIMAL
        if outcome == STOPPED:
            return LP_LIMIT
    return LP_FAILED


cdef int solve_lp(Simplex* lp, Clock* clock, long long max_pivots) except -1 nogil:
    cdef int status = LP_INFEASIBLE
    cdef long long pivots_before = lp.pivots
    if limits_cross(lp):
        clear(variable_count(lp), lp.dual)
    else:
        start_solve(lp, max_pivots)
        choose_basis(lp)
        status = find_ending(lp, clock)
    if status == LP_LIMIT and lp.pivots == lp.pivot_limit and lp.pivots - pivots_before < max_pivots:
        status = LP_FAILED
    if status != LP_OPTIMAL and status != LP_INFEASIBLE and status != LP_CUT_OFF:
        clear(variable_count(lp), lp.dual)
    lp.objective = current_cost(lp)
    return status
