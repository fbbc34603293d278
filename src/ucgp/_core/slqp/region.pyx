"""Scales the linear program, keeps its basis from solve to solve, and reads its answers."""

from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy, memset

from ucgp._core.base.clock cimport out_of_time
from ucgp._core.base.memory cimport checked_count, clear, copy, doubles, flags, ints, regrow, reuse
from ucgp._core.effort cimport FAILED, INFEASIBLE, LIMIT, OPTIMAL, UNBOUNDED
from ucgp._core.lp.elimination cimport Vectors, push, reserve
from ucgp._core.lp.scaling cimport rescale, row_unit
from ucgp._core.lp.simplex cimport add_row, drop_rows, new_simplex, set_bounds, set_cost, set_place, solve_lp
from ucgp._core.lp.state cimport (
    AT_LOWER, AT_UPPER, LP_INFEASIBLE, LP_LIMIT, LP_OPTIMAL, LP_UNBOUNDED, variable_count,
)
from ucgp._core.slqp.residuals cimport (
    EQUAL_TO_ZERO, HARD, MINIMISED, constant_of, linear_residual, own_node,
)
from ucgp._core.slqp.row_list cimport end_row, open_list, truncate

cdef double TOLERANCE = 1e-11  # of the simplex method, in the units of its rows and columns
cdef double ON_BOUND = 1e-14  # in its unit: a variable this near its lower bound is on it
cdef double TRACE = 1e-12  # a smaller deviation, in its unit, is rounding error
cdef double PRICED = 1e-11  # a smaller dual value, beside the largest cost, does not fix its column or row
cdef double FAINTEST_PRICE = 1e-14
cdef double NEGLIGIBLE = 1e-13  # beside the largest entry of an added row
cdef double NO_LIMIT = 1e20  # a further limit does not count, unless it binds; it then comes in to FARTHEST
cdef double FARTHEST = 1e19
cdef double VANISHED = 1e-7  # of its guessed unit: such a variable tells nothing of its size
cdef double STALE_UNIT = 32.0  # the factor by which a size must be off to be worth a new start
cdef double[7] NEAR_RADII = [0.0, 1e-8, 1e-5, 1e-3, 1e-1, 1.0, 1e2]


cdef inline double power_of_two(double size) noexcept nogil:
    """The next above it, or 1. Scaling by these loses nothing, so a value on a bound equals it exactly."""
    cdef unsigned long long bits
    if not 1e-300 < size < 1e300:
        return 1.0
    memcpy(&bits, &size, sizeof(bits))
    bits = ((bits >> 52) + 1) << 52
    memcpy(&size, &bits, sizeof(bits))
    return size


cdef int open_region(Region* region, Arena* arena, Arena* lp_arena, const RowResiduals* rows, Clock* clock,
                     const bint* stopped) except -1 nogil:
    cdef int row, j, n = rows.graph.variables, size = n
    memset(region, 0, sizeof(Region))
    region.arena, region.lp_arena, region.rows = arena, lp_arena, rows
    region.clock, region.stopped = clock, stopped
    region.over, region.under = ints(arena, rows.size), ints(arena, rows.size)
    for row in range(rows.size):
        region.over[row] = size if rows.curved[row] or rows.rank[row] != HARD else -1
        size += region.over[row] >= 0
    for row in range(rows.size):
        region.under[row] = size if region.over[row] >= 0 and rows.sense[row] == EQUAL_TO_ZERO else -1
        size += region.under[row] >= 0
    region.spare, size = size, size + rows.ranks + 1
    region.size, region.x = size, doubles(arena, n)
    region.lower, region.upper, region.unit = doubles(arena, size), doubles(arena, size), doubles(arena, size)
    region.cost, region.columns = doubles(arena, size), doubles(arena, size)
    copy(n, rows.lower, region.lower)
    copy(n, rows.upper, region.upper)
    for j in range(n, size):
        region.lower[j], region.upper[j], region.unit[j] = 0.0, INFINITY, 1.0
    for row in range(rows.size):
        if rows.sense[row] == MINIMISED:
            region.lower[region.over[row]] = -INFINITY
    open_list(arena, &region.scaled)
    return scale_rows(region, rows.unit)


cdef void set_deviation_unit(Region* region, int row, double size) noexcept nogil:
    if region.over[row] >= 0:
        region.unit[region.over[row]] = power_of_two(size)
    if region.under[row] >= 0:
        region.unit[region.under[row]] = power_of_two(size)


cdef int scale_rows(Region* region, const double* sizes) except -1 nogil:
    """Starts afresh, with the variables in these units. The linear rows keep their limits."""
    cdef const RowResiduals* rows = region.rows
    cdef RowList* scaled = &region.scaled
    cdef Vectors* entries = &scaled.entries
    cdef int j, k, row, node, first
    cdef double largest, unit, lower, upper
    for j in range(rows.graph.variables):
        region.unit[j] = power_of_two(sizes[j])
    truncate(scaled, 0)
    reserve(region.arena, entries, rows.graph.edge_start[rows.graph.inner] + 2 * rows.size)
    for row in range(rows.size):
        if rows.curved[row]:
            continue
        node, first, largest = own_node(rows, row), entries.size, 0.0
        for k in range(rows.graph.edge_start[node], rows.graph.edge_start[node + 1]):
            j = rows.graph.operand[k]
            push(entries, j, rows.graph.coefficient[k] * region.unit[j])
            largest = max(largest, fabs(entries.value[entries.size - 1]))
        unit = power_of_two(largest if largest > 0.0 else fabs(constant_of(rows, row)))
        for k in range(first, entries.size):
            entries.value[k] *= 1.0 / unit
        set_deviation_unit(region, row, 0.5 * unit)
        if region.over[row] >= 0:
            push(entries, region.over[row], -1.0)
        if region.under[row] >= 0:
            push(entries, region.under[row], 1.0)
        lower, upper, k = -INFINITY, INFINITY, scaled.count
        if k < region.linear:
            lower, upper = scaled.lower[k] * scaled.unit[k] / unit, scaled.upper[k] * scaled.unit[k] / unit
        end_row(region.arena, scaled, lower, upper, row)
        scaled.unit[k] = unit
    region.linear = scaled.count
    return restart_simplex(region)


cdef int restart_simplex(Region* region) except -1 nogil:
    cdef int j
    reuse(region.lp_arena)
    region.lp = new_simplex(region.lp_arena, region.size)
    region.lp.feasibility_tolerance = TOLERANCE
    region.balance_room = checked_count(<long long>region.size + region.scaled.count + 16)
    region.balance = doubles(region.lp_arena, region.balance_room)
    for j in range(region.size):
        region.balance[j] = 1.0
    region.balanced_rows, region.rows_changed = 0, True
    return 0


cdef bint adopt_units(Region* region, const double* x) except -1 nogil:
    cdef const RowResiduals* rows = region.rows
    cdef double* wanted = doubles(region.arena, rows.graph.variables)
    cdef bint stale = False
    cdef int j
    for j in range(rows.graph.variables):
        wanted[j] = region.unit[j]
        if fabs(x[j]) > (0.0 if rows.divisor[j] else VANISHED * rows.unit[j]):
            wanted[j] = fabs(x[j])
        stale |= wanted[j] > STALE_UNIT * region.unit[j] or region.unit[j] > STALE_UNIT * wanted[j]
    if stale:
        scale_rows(region, wanted)
    return stale


cdef void admit_rows(Region* region, const unsigned char* chosen) noexcept nogil:
    cdef RowList* scaled = &region.scaled
    cdef int k, row
    for k in range(region.linear):
        row = scaled.owner[k]
        if chosen[row]:
            scaled.upper[k] = -constant_of(region.rows, row) / scaled.unit[k]
            if region.rows.sense[row] == EQUAL_TO_ZERO:
                scaled.lower[k] = scaled.upper[k]


cdef inline void close_deviation(Region* region, int column, double trace) noexcept nogil:
    if column >= 0:
        region.upper[column] = trace if trace > TRACE * region.unit[column] else 0.0


cdef void require_rows(Region* region, const unsigned char* chosen, const double* x) noexcept nogil:
    cdef double residual
    cdef int k, row
    for k in range(region.linear):
        row = region.scaled.owner[k]
        if chosen[row]:
            residual = linear_residual(region.rows, row, x)
            close_deviation(region, region.over[row], residual)
            close_deviation(region, region.under[row], -residual)


cdef inline void fix_if_priced(const Region* region, int variable, double* lower,
                               double* upper) noexcept nogil:
    if region.lp.place[variable] == AT_LOWER and scaled_dual(region, variable) < -PRICED:
        upper[0] = lower[0]
    elif region.lp.place[variable] == AT_UPPER and scaled_dual(region, variable) > PRICED:
        lower[0] = upper[0]


cdef void keep_optimal_face(Region* region) noexcept nogil:
    """The optimal designs are those that keep every column and row with a dual value at its limit."""
    cdef int k
    for k in range(region.size):
        fix_if_priced(region, k, region.lower + k, region.upper + k)
    for k in range(region.linear):
        fix_if_priced(region, region.size + k, region.scaled.lower + k, region.scaled.upper + k)


cdef void deviation_costs(const Region* region, const double* weights, double* cost) noexcept nogil:
    cdef int row
    clear(region.size, cost)
    for row in range(region.rows.size):
        if region.over[row] >= 0:
            cost[region.over[row]] = weights[row]
        if region.under[row] >= 0:
            cost[region.under[row]] = weights[row]


cdef void clear_added(Region* region) noexcept nogil:
    region.rows_changed |= region.scaled.count > region.linear
    truncate(&region.scaled, region.linear)


cdef bint end_added_row(Region* region, double lower, double upper, int owner) except -1 nogil:
    cdef Vectors* entries = &region.scaled.entries
    cdef int k, first = entries.start[region.scaled.count], end = entries.size
    cdef double largest = 0.0, check = 0.0 * upper
    for k in range(first, end):
        entries.value[k] *= region.unit[entries.index[k]]
        largest, check = max(largest, fabs(entries.value[k])), check + 0.0 * entries.value[k]
    cdef double inverse = 1.0 / power_of_two(largest)
    entries.size = first
    for k in range(first, end):
        if fabs(entries.value[k]) * inverse > NEGLIGIBLE:
            push(entries, entries.index[k], entries.value[k] * inverse)
    end_row(region.arena, &region.scaled, lower * inverse, upper * inverse, owner)
    region.scaled.unit[region.scaled.count - 1], region.rows_changed = 1.0 / inverse, True
    return check == 0.0


cdef inline void set_limits(Region* region, int variable, double lower, double upper) noexcept nogil:
    cdef double inverse = 1.0 / region.balance[variable]
    lower = -INFINITY if lower <= -NO_LIMIT else min(lower, FARTHEST) * inverse
    upper = INFINITY if upper >= NO_LIMIT else max(upper, -FARTHEST) * inverse
    if lower != region.lp.lower[variable] or upper != region.lp.upper[variable]:
        set_bounds(region.lp, variable, lower, upper)


cdef int hand_over_row(Region* region, int row) except -1 nogil:
    cdef const Vectors* entries = &region.scaled.entries
    cdef int k, first = entries.start[row], count = entries.start[row + 1] - first
    cdef const int* index = entries.index + first
    cdef double* values = region.columns
    cdef int variable = variable_count(region.lp)
    if variable == region.balance_room:
        region.balance_room = checked_count(2LL * variable)
        region.balance = <double*>regrow(region.lp_arena, region.balance, variable, region.balance_room,
                                         sizeof(double))
    for k in range(count):
        values[k] = entries.value[first + k] * region.balance[index[k]]
    cdef double unit = row_unit(count, values), inverse = 1.0 / unit
    for k in range(count):
        values[k] *= inverse
    region.balance[variable] = unit
    return add_row(region.lp, count, index, values, -INFINITY, INFINITY)


cdef int hand_over_rows(Region* region) except -1 nogil:
    """Replaces the simplex method's added rows."""
    cdef Simplex* lp = region.lp
    cdef const RowList* scaled = &region.scaled
    cdef int k, row, before = max(lp.rows - region.linear, 0), added = scaled.count - region.linear
    cdef unsigned char* dropped = flags(region.lp_arena, lp.rows + before)
    cdef unsigned char* places = dropped + lp.rows
    if before:
        memset(dropped + region.linear, True, before)
        memcpy(places, lp.place + region.size + region.linear, before)
        drop_rows(lp, dropped)
    for row in range(lp.rows, scaled.count):
        hand_over_row(region, row)
    for k in range(min(before, added)):
        row = region.linear + k
        if scaled.owner[row] == region.handed_owner[k]:
            set_limits(region, region.size + row, scaled.lower[row], scaled.upper[row])
            set_place(lp, region.size + row, places[k])
    if added > before:
        region.handed_owner = ints(region.lp_arena, added)
    for k in range(added):
        region.handed_owner[k] = scaled.owner[region.linear + k]
    region.rows_changed = False
    return 0


cdef int run_simplex(Region* region, const double* box_lower, const double* box_upper) except -1 nogil:
    cdef Simplex* lp = region.lp
    cdef int j, status, boxed = region.rows.graph.variables if box_lower != NULL else 0
    cdef long long before = lp.pivots
    cdef double lower, upper, inverse
    if region.rows_changed:
        hand_over_rows(region)
    for j in range(region.size):
        lower, upper, inverse = region.lower[j], region.upper[j], 1.0 / region.unit[j]
        if j < boxed:
            lower, upper = min(max(box_lower[j], lower), upper), min(max(box_upper[j], lower), upper)
        set_limits(region, j, lower * inverse, upper * inverse)
        if lp.cost[j] != region.cost[j] * region.balance[j]:
            set_cost(lp, j, region.cost[j] * region.balance[j])
    for j in range(lp.rows):
        set_limits(region, region.size + j, region.scaled.lower[j], region.scaled.upper[j])
    for j in range(region.size + region.linear if region.next_places != NULL else 0):
        if region.next_places[j] != lp.place[j] and region.next_places[j] != SAME_PLACE:
            set_place(lp, j, region.next_places[j])
    region.next_places = NULL
    if lp.rows > 2 * region.balanced_rows:
        rescale(lp, region.balance)
        region.balanced_rows = lp.rows
    status = solve_lp(lp, region.clock, LLONG_MAX)
    # Units that suited earlier rows can make an entry of the present ones look negligible.
    if status != LP_OPTIMAL and status != LP_LIMIT and rescale(lp, region.balance):
        status = solve_lp(lp, region.clock, LLONG_MAX)
    region.pivots += lp.pivots - before
    return status


cdef bint rebalance(Region* region) noexcept nogil:
    return rescale(region.lp, region.balance)


cdef int solve_region(Region* region, const double* cost, const double* box_lower,
                      const double* box_upper) except -1 nogil:
    cdef int j, status
    cdef double largest = 0.0
    if region.stopped[0] or out_of_time(region.clock):
        return LIMIT
    for j in range(region.size):
        region.cost[j] = cost[j] * region.unit[j] if cost != NULL else 0.0
        largest = max(largest, fabs(region.cost[j]))
    if not isfinite(largest):
        return FAILED
    region.cost_unit = largest if largest > 0.0 else 1.0
    for j in range(region.size):
        if region.cost[j] != 0.0:
            region.cost[j] /= region.cost_unit
    status = run_simplex(region, box_lower, box_upper)
    if region.scaled.count > region.linear and status != LP_OPTIMAL and status != LP_LIMIT:
        # Added rows always leave a design, so the trouble lies in what earlier ones left behind.
        restart_simplex(region)
        status = run_simplex(region, box_lower, box_upper)
    for j in range(region.size):
        region.columns[j] = region.lp.value[j] * region.balance[j]
    unscale(region, region.columns, region.x)
    return (OPTIMAL if status == LP_OPTIMAL else INFEASIBLE if status == LP_INFEASIBLE else
            UNBOUNDED if status == LP_UNBOUNDED else LIMIT if status == LP_LIMIT else FAILED)


cdef double price_of(const Region* region, int row) noexcept nogil:
    cdef double dual = scaled_dual(region, region.size + row)
    return region.cost_unit * dual / region.scaled.unit[row] if fabs(dual) > FAINTEST_PRICE else 0.0


cdef void add_prices(const Region* region, double* prices) noexcept nogil:
    cdef int row
    for row in range(region.scaled.count):
        if region.scaled.owner[row] >= 0:
            prices[region.scaled.owner[row]] += price_of(region, row)


cdef void unscale(const Region* region, const double* columns, double* x) noexcept nogil:
    cdef const unsigned char* divisor = region.rows.divisor
    cdef double value, near
    cdef int j
    for j in range(region.rows.graph.variables):
        value, near = columns[j] * region.unit[j], 0.0 if divisor[j] else ON_BOUND * region.unit[j]
        x[j] = region.lower[j] if value <= region.lower[j] + near else min(value, region.upper[j])


cdef double* design_near(Region* region, const double* x, double* fallback) except NULL nogil:
    cdef int j, attempt, n = region.rows.graph.variables
    cdef double* lower = doubles(region.arena, n)
    cdef double* upper = doubles(region.arena, n)
    cdef double centre, width, radius
    clear_added(region)
    for attempt in range(7):
        radius = NEAR_RADII[attempt]
        for j in range(n):
            centre = min(max(x[j], region.lower[j]), region.upper[j])
            width = fabs(centre) / 2 if region.rows.divisor[j] else max(fabs(centre), region.unit[j])
            lower[j] = centre - (radius if region.lower[j] < 0.0 else min(radius, 1.0)) * width
            upper[j] = centre + radius * width
        if solve_region(region, NULL, lower, upper) == OPTIMAL:
            copy(n, region.x, lower)
            return lower
    return fallback
