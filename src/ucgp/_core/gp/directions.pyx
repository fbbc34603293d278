"""The LPs that find rays."""

from libc.math cimport INFINITY

from ucgp._core.base.memory cimport clear, doubles, flags, ints, zero_doubles
from ucgp._core.gp.rows cimport falls_along, term_slope
from ucgp._core.lp.simplex cimport add_row, new_simplex, set_bounds, set_cost, solve_lp
from ucgp._core.lp.state cimport LP_OPTIMAL

cdef enum:
    MOST_PIVOTS = 10_000_000  # in effect no limit but the clock

cdef double LP_TOLERANCE = 1e-11  # a term that grows by this a unit stays put over all doubles
cdef double LEAST_FALL = 1e-7  # within a box of 1; less is the LP's rounding


cdef int start_direction_lp(DirectionLp* search, Arena* arena, const Rows* rows, const unsigned char* unmoved,
                            Effort* effort) except -1 nogil:
    return build(search, arena, rows, unmoved, NULL, effort)


cdef int build(DirectionLp* search, Arena* arena, const Rows* rows, const unsigned char* unmoved,
               const double* ray, Effort* effort) except -1 nogil:
    """A row for each term. The terms that fall along `ray` must fall by at least a last column."""
    cdef int* column = ints(arena, rows.variables + 1)
    cdef double* power = doubles(arena, rows.variables + 1)
    cdef int moving = 0, count, row, term, k
    search.rows, search.effort = rows, effort
    search.column_of = ints(arena, rows.variables)
    search.direction = zero_doubles(arena, rows.variables)
    for k in range(rows.variables):
        search.column_of[k] = -1 if unmoved[k] else moving
        moving += not unmoved[k]
    search.lp = new_simplex(arena, moving + 1)
    search.lp.feasibility_tolerance = LP_TOLERANCE
    for row in range(rows.count):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            count = 0
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                if search.column_of[rows.column[k]] >= 0:
                    column[count], power[count] = search.column_of[rows.column[k]], rows.power[k]
                    count += 1
            if ray != NULL and falls_along(rows, term, ray):
                column[count], power[count] = moving, 1.0
                count += 1
            if count > 0:
                add_row(search.lp, count, column, power, 0.0 if rows.equality[row] else -INFINITY, 0.0)
    return 0


cdef bint solve_for_direction(DirectionLp* search) except -1 nogil:
    cdef long long before = search.lp.pivots
    cdef int status = solve_lp(search.lp, &search.effort.clock, MOST_PIVOTS), k
    search.effort.work.pivots += search.lp.pivots - before
    for k in range(search.rows.variables):
        search.direction[k] = search.lp.x[search.column_of[k]] if search.column_of[k] >= 0 else 0.0
    return status == LP_OPTIMAL


cdef double lower_some(DirectionLp* search, const unsigned char* chosen) except -1 nogil:
    """Lowers the sum of the chosen terms' logarithms, within a box. Returns the most that one falls."""
    cdef const Rows* rows = search.rows
    cdef double* cost = search.direction
    cdef double reach, fall = 0.0
    cdef int term, k
    clear(rows.variables, cost)
    for term in range(rows.terms):
        if chosen[term]:
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                cost[rows.column[k]] += rows.power[k]
    for k in range(rows.variables):
        if search.column_of[k] >= 0:
            reach = INFINITY if cost[k] == 0.0 else 1.0  # a free column stays at 0 until a row needs it
            set_bounds(search.lp, search.column_of[k], -reach, reach)
            set_cost(search.lp, search.column_of[k], cost[k])
    for term in range(rows.terms if solve_for_direction(search) else 0):
        if chosen[term]:
            fall = max(fall, -term_slope(rows, term, search.direction))
    return fall


cdef int shorten_ray(Arena* arena, const Rows* rows, double* ray, Effort* effort) except -1 nogil:
    """The same terms still fall by at least 1, with the least moves, so that x stays within the doubles."""
    cdef unsigned char* unmoved = flags(arena, rows.variables)
    cdef DirectionLp search
    cdef int k
    for k in range(rows.variables):
        unmoved[k] = ray[k] == 0.0
    build(&search, arena, rows, unmoved, ray, effort)
    cdef int last = search.lp.columns - 1
    for k in range(last):
        set_bounds(search.lp, k, -1.0, 1.0)
    set_cost(search.lp, last, -1.0)
    if solve_for_direction(&search) and search.lp.x[last] > LEAST_FALL:
        for k in range(rows.variables):
            ray[k] = search.direction[k] / search.lp.x[last]
    return 0
