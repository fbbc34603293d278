"""Solves a linear relaxation, and turns its multipliers into a bound that rounding cannot break."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, isfinite

from ucgp._core.base.memory cimport clear, copy, doubles, filled_ints, ints, take_zeroed, zero_doubles
from ucgp._core.bnb.lifted cimport IS_BRANCHED, IS_COLUMN, IS_LIMITED, IS_READ, combination, constant_affine
from ucgp._core.bnb.propagation cimport slop
from ucgp._core.domains cimport is_discrete
from ucgp._core.lp.simplex cimport (
    LP_CUT_OFF,
    LP_INFEASIBLE,
    LP_OPTIMAL,
    LP_UNBOUNDED,
    add_row,
    new_simplex,
    set_bounds,
    set_cost,
    solve_lp,
)

cdef enum:
    ROWS_A_COLUMN = 2  # with more, most inequalities are slack, so they enter only when broken
    PIVOTS_A_SOLVE = 6  # what a solve costs before its first pivot
    PIVOTS_A_COLUMN = 10  # a solve that needs more has stalled, and its node is better split

cdef double NOISE = 64 * DBL_EPSILON  # of a reduced cost, beside the terms that cancel in it
cdef double LEAST_NOISE = 1e-15  # the simplex method's own, where no row has an entry nearly so small
cdef double LOG_RANGE = 1500.0  # no two doubles are further apart in their logarithms
cdef double FARTHEST = 1e12  # a bound beyond it would only spoil the simplex method's digits
cdef double SMALL_LIMIT = 1e-3  # a smaller one is what rounding left of terms of size 1
cdef double RAY_LENGTH = 10.0  # times the point's own size


cdef bint is_kept(const Lifted* form, int quantity) noexcept nogil:
    cdef int j = form.variable[quantity]
    if form.is_convex:
        return j >= 0 and is_discrete(&form.instance.domain[j])
    return form.role[quantity] & (IS_COLUMN | IS_BRANCHED) or quantity == form.cost.quantity


cdef Relaxation* new_relaxation(Arena* arena, const Lifted* form, const Box* root) except NULL nogil:
    cdef Relaxation* relaxation = <Relaxation*>take_zeroed(arena, 1, sizeof(Relaxation))
    cdef int count = form.quantities, quantity
    relaxation.form, relaxation.arena, relaxation.lp = form, arena, new_simplex(arena, form.columns)
    relaxation.place, relaxation.quantity = filled_ints(arena, count, -1), ints(arena, count)
    relaxation.box = Box(doubles(arena, count), doubles(arena, count))
    copy(count, root.lower, relaxation.box.lower)
    copy(count, root.upper, relaxation.box.upper)
    relaxation.value, relaxation.reduced = zero_doubles(arena, count), zero_doubles(arena, count)
    relaxation.envelopes = <Envelope*>take_zeroed(arena, form.relation_count, sizeof(Envelope))
    relaxation.dense, relaxation.touched = zero_doubles(arena, form.columns), ints(arena, 2 * count)
    relaxation.magnitude, relaxation.cost = doubles(arena, form.columns), constant_affine(0.0)
    relaxation.lazy = ints(arena, count)
    cdef bint has_many_rows = form.is_convex and form.instance.problem.own_rows > ROWS_A_COLUMN * form.columns
    relaxation.shares = doubles(arena, form.sum_term_count)
    for quantity in range(count):
        if form.role[quantity] & IS_COLUMN:
            place_quantity(relaxation, quantity)
    for quantity in range(count):
        if relaxation.place[quantity] < 0 and (form.role[quantity] & IS_LIMITED or is_kept(form, quantity)):
            if has_many_rows and form.limits.upper[quantity] - form.limits.lower[quantity] == INFINITY:
                relaxation.lazy[relaxation.lazy_count] = quantity
                relaxation.lazy_count += 1
            else:
                add_own_row(relaxation, quantity)
    minimise(relaxation, form.cost)
    return relaxation


cdef void place_quantity(Relaxation* relaxation, int quantity) noexcept nogil:
    relaxation.place[quantity] = relaxation.own_variables
    relaxation.quantity[relaxation.own_variables] = quantity
    relaxation.own_variables += 1
    load_bounds(relaxation, quantity)


cdef int add_own_row(Relaxation* relaxation, int quantity) except -1 nogil:
    cdef const Lifted* form = relaxation.form
    cdef int first = form.start[quantity], count = form.start[quantity + 1] - first, k
    for k in range(count):
        relaxation.touched[k] = relaxation.place[form.entry[first + k]]
    add_row(relaxation.lp, count, relaxation.touched, form.weight + first, -INFINITY, INFINITY)
    place_quantity(relaxation, quantity)
    return 0


cdef void load_bounds(Relaxation* relaxation, int quantity) noexcept nogil:
    """A row that nothing branches on has only its limits, since implied bounds would stall the pivots."""
    cdef const Lifted* form = relaxation.form
    cdef const Box* box = &relaxation.box
    if not form.role[quantity] & (IS_COLUMN | IS_BRANCHED):
        box = &form.limits
    cdef double lower = box.lower[quantity], upper = box.upper[quantity]
    if quantity == form.cost.quantity and not form.is_convex:
        if form.cost.scale > 0.0:
            upper = relaxation.box.upper[quantity]
        else:
            lower = relaxation.box.lower[quantity]
    set_bounds(relaxation.lp, relaxation.place[quantity],
               min(lower, FARTHEST) if lower > -FARTHEST else -INFINITY,
               max(upper, -FARTHEST) if upper < FARTHEST else INFINITY)


cdef void minimise(Relaxation* relaxation, Affine cost) noexcept nogil:
    if cost.quantity != relaxation.cost.quantity or cost.scale != relaxation.cost.scale:
        write_cost(relaxation, relaxation.cost.quantity, 0.0)
        write_cost(relaxation, cost.quantity, cost.scale)
    relaxation.cost = cost


cdef inline void write_cost(Relaxation* relaxation, int quantity, double scale) noexcept nogil:
    cdef const Lifted* form = relaxation.form
    cdef int k
    if quantity >= 0:
        for k in range(form.start[quantity], form.start[quantity + 1]):
            set_cost(relaxation.lp, relaxation.place[form.entry[k]], scale * form.weight[k])


cdef int solve_relaxation(Relaxation* relaxation, Clock* clock, double cutoff) except -1 nogil:
    cdef Simplex* lp = relaxation.lp
    cdef long long before = lp.pivots
    lp.cutoff = cutoff - relaxation.cost.offset
    cdef int status = solve_lp(lp, clock, 100 + PIVOTS_A_COLUMN * <long long>lp.columns + lp.rows)
    relaxation.work += (lp.pivots - before + PIVOTS_A_SOLVE) * (lp.rows + lp.columns * (2 + lp.columns // 16))
    relaxation.solves += 1
    relaxation.is_unbounded = status == LP_UNBOUNDED
    if status == LP_OPTIMAL or status == LP_UNBOUNDED:
        read_point(relaxation)
    return status


cdef void read_point(Relaxation* relaxation) noexcept nogil:
    cdef const Lifted* form = relaxation.form
    cdef const Simplex* lp = relaxation.lp
    cdef double size = 1.0, length = 0.0
    cdef int k
    for k in range(lp.columns):
        relaxation.value[relaxation.quantity[k]] = lp.x[k]
    if relaxation.is_unbounded:
        for k in range(lp.columns):
            size, length = max(size, fabs(lp.x[k]) if lp.ray[k] != 0.0 else 0.0), max(length, fabs(lp.ray[k]))
        for k in range(lp.columns):
            relaxation.value[relaxation.quantity[k]] += lp.ray[k] * RAY_LENGTH * size / length
    for k in range(form.quantities):
        if form.role[k] & (IS_READ | IS_COLUMN) == IS_READ:
            relaxation.value[k] = combination(form, k, relaxation.value)


cdef double safe_bound(Relaxation* relaxation, int status) noexcept nogil:
    """Any multipliers bound the cost, once what they leave of each column's is charged to its bounds.

    That is Neumaier and Shcherbina's bound. With no cost, a positive one shows that the box is empty.
    """
    cdef const Simplex* lp = relaxation.lp
    cdef double* reduced = relaxation.reduced
    cdef double bound = 0.0, multiplier, limit, part
    cdef int row, k, j
    if status != LP_OPTIMAL and status != LP_CUT_OFF and status != LP_INFEASIBLE:
        return -INFINITY
    clear(relaxation.own_variables, reduced)
    for j in range(lp.columns):
        reduced[j] = lp.cost[j] if status != LP_INFEASIBLE else 0.0
        relaxation.magnitude[j] = fabs(reduced[j])
    for row in range(lp.rows):
        multiplier = lp.row_dual[row]
        if multiplier == 0.0:
            continue
        limit = lp.upper[lp.columns + row] if multiplier > 0.0 else lp.lower[lp.columns + row]
        if isfinite(limit):
            bound -= multiplier * limit + slop() * fabs(multiplier) * (fabs(limit) + SMALL_LIMIT)
            if lp.columns + row < relaxation.own_variables:
                reduced[lp.columns + row] = -multiplier
            for k in range(lp.row_start[row], lp.row_start[row + 1]):
                j, part = lp.entry_column[k], multiplier * lp.entry_value[k]
                reduced[j] += part
                relaxation.magnitude[j] += fabs(part)
    for j in range(lp.columns):
        bound += least_part(relaxation, j)
    if status == LP_INFEASIBLE:
        return INFINITY if bound > 0.0 else -INFINITY
    return bound + relaxation.cost.offset if bound == bound else -INFINITY


cdef inline double least_part(Relaxation* relaxation, int j) noexcept nogil:
    """A reduced cost that is only rounding counts as 0, which is exact for data a few last digits away."""
    cdef int quantity = relaxation.quantity[j]
    cdef double rate = relaxation.reduced[j], noise = NOISE * relaxation.magnitude[j]
    if fabs(rate) <= noise:
        relaxation.reduced[j] = 0.0
        return -2.0 * noise * fabs(relaxation.lp.x[j])
    cdef double bound = relaxation.box.lower[quantity] if rate > 0.0 else relaxation.box.upper[quantity]
    if fabs(bound) == INFINITY and is_logarithm(relaxation.form, quantity):
        bound = copysign(LOG_RANGE, bound)
    elif fabs(bound) == INFINITY and fabs(rate) <= LEAST_NOISE and not relaxation.form.has_faint_terms:
        relaxation.reduced[j] = bound = 0.0
    return rate * bound - noise * fabs(bound)


cdef inline bint is_logarithm(const Lifted* form, int column) noexcept nogil:
    return column == form.epigraph or (form.variable[column] >= 0
                                       and form.logarithm[form.variable[column]] == column)
