"""Rays: directions in which some terms fall without end and none grows.

Presolve sees those along one variable. A program with another one has no optimal point, or no
bounded set of them, until the falling terms are taken out.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ucgp._core.base.memory cimport clear, doubles, flags, ints, zero_doubles
from ucgp._core.gp.engine cimport reduce_program
from ucgp._core.gp.gram cimport Gram, factor_gram, solve_gram, vector_dot
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rows cimport Rows, term_slope
from ucgp._core.lp.simplex cimport add_row, new_simplex, set_bounds, set_cost, solve_lp
from ucgp._core.lp.state cimport LP_OPTIMAL, Simplex

cdef enum:
    MOST_PIVOTS = 10_000_000

cdef double HEAVY = 1e-7  # a falling term's dual weight is no more than the error of the weights
cdef double NEARLY_TIGHT = 1e-4
cdef double RIDGE = 1e-9
cdef double UNMOVED = 1e-7  # by a direction whose entries are about 1
cdef double FALLING = 1e-5


cdef struct Slopes:  # an LP over the directions in which no term grows
    const Rows* rows
    Simplex* lp
    int* column_of  # -1 for a variable that no ray moves
    double* direction


cdef bint crawls_along_ray(Engine* engine) except -1 nogil:
    """Whether a ray, among the variables that the last step moved, lowers a tight row's term as it did."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef const double* step = engine.kkt.dy
    cdef Slopes slopes
    cdef bint any_doubt = False
    cdef int row, term, j
    if engine.rays_known:
        return False
    cdef unsigned char* doubted = flags(engine.scratch, rows.terms)
    cdef unsigned char* still = flags(engine.scratch, rows.variables)
    for row in range(rows.curved):
        if is_tight(&engine.point, row):
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                doubted[term] = term_slope(rows, term, step) < -0.1
                any_doubt |= doubted[term]
    if not any_doubt:
        return False
    for j in range(rows.variables):
        still[j] = fabs(step[j]) < 0.01
    start_slopes(&slopes, engine, still)
    return lower_terms(&slopes, engine, doubted) and steepest(&slopes, doubted) < -FALLING


cdef bint may_hide_ray(Engine* engine) except -1 nogil:
    """Near a solution: whether a term of the objective or of a tight row falls along a ray."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef Slopes slopes
    cdef int term
    if engine.rays_known or list_doubts(engine, NULL) == 0:
        return False
    anchor_by_span(engine)
    cdef unsigned char* doubted = flags(engine.scratch, rows.terms)
    if list_doubts(engine, doubted) == 0:
        return False
    start_slopes(&slopes, engine, engine.unmoved)
    if lower_terms(&slopes, engine, doubted) and steepest(&slopes, doubted) < -FALLING:
        return True
    for term in range(rows.terms):
        engine.anchored[term] |= doubted[term]
    return False


cdef inline double heavy_weight(const Engine* engine) noexcept nogil:
    return max(HEAVY, 100.0 * engine.point.residual)


cdef inline bint is_tight(const Point* point, int row) noexcept nogil:
    return row == 0 or point.value[row] > -(NEARLY_TIGHT if point.multiplier[row] > HEAVY else 1e-9)


cdef inline int list_doubts(Engine* engine, unsigned char* doubted) noexcept nogil:
    """Anchors the heavy terms, and counts the tight rows' others."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef const Point* point = &engine.point
    cdef double heavy = heavy_weight(engine)
    cdef int count = 0, row, term
    for row in range(rows.curved):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if not engine.anchored[term]:
                if point.multiplier[row] * point.share[term] > heavy:
                    engine.anchored[term] = True
                elif is_tight(point, row):
                    count += 1
                    if doubted != NULL:
                        doubted[term] = True
    return count


cdef int anchor_by_span(Engine* engine) except -1 nogil:
    """No ray moves a heavy term, nor any term or variable whose exponents the heavy terms' span."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef Gram* gram = &engine.kkt.gram
    cdef double* probe = engine.kkt.correction
    cdef int row, term, j
    engine.newton.factored = False
    clear(gram.count, gram.scale)
    for term in range(engine.kkt.first_gradient):
        gram.scale[term] = engine.anchored[term]
    for row in range(rows.curved, rows.count):
        term = rows.row_start[row]
        if rows.equality[row] or engine.point.multiplier[row] > heavy_weight(engine):
            engine.anchored[term] = True
        gram.scale[engine.kkt.first_gradient + row] = engine.anchored[term]
    if factor_gram(gram, RIDGE, &engine.effort.clock) or gram.factor.repaired > 0:
        return 0
    # Inverse iteration leaves the part of an arbitrary vector that the heavy terms do not see.
    for j in range(rows.variables):
        probe[j] = 1.0 + (j * j * 0.6180339887498949) % 1.0
    for row in range(2):
        solve_gram(gram, probe)
        for j in range(rows.variables):
            probe[j] *= RIDGE
    for j in range(rows.variables):
        engine.unmoved[j] |= fabs(probe[j]) < UNMOVED
    for term in range(engine.kkt.first_gradient):
        engine.anchored[term] |= fabs(vector_dot(gram, term, probe)) < UNMOVED
    return 0


cdef bint remove_rays(Engine* engine, bint thorough) except -1 nogil:
    """Finds every term that can vanish, and presolves again without them. False if there is none.

    A thorough search takes nothing from the dual weights.
    """
    cdef const Rows* rows = &engine.plan.reduced
    cdef int j
    if engine.rays_known:
        return False
    if thorough:
        memset(engine.anchored, 0, rows.terms)
        memset(engine.unmoved, 0, rows.variables)
    cdef double* found = zero_doubles(engine.scratch, rows.variables)
    engine.rays_known = thorough
    if not find_ray(engine, found):
        return False
    cdef double* ray = zero_doubles(engine.arena, engine.rows.variables)
    for j in range(rows.variables):
        ray[engine.plan.variable_source[j]] = engine.plan.variable_scale[j] * found[j]
    engine.ray, engine.rays_known = ray, True
    reduce_program(engine)
    load_coefficients(&engine.plan)
    return True


cdef bint find_ray(Engine* engine, double* ray) except -1 nogil:
    """Each LP lowers the terms not yet known to fall. Their answers sum to a ray, on which each falls by 1."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef unsigned char* open_terms = flags(engine.scratch, rows.terms)
    cdef Slopes slopes
    cdef double gentlest, slope
    cdef bint found = False
    cdef int term, j
    start_slopes(&slopes, engine, engine.unmoved)
    for term in range(rows.terms):
        open_terms[term] = not engine.anchored[term]
    while lower_terms(&slopes, engine, open_terms) and steepest(&slopes, open_terms) < -FALLING:
        found, gentlest = True, INFINITY
        for term in range(rows.terms):
            slope = term_slope(rows, term, slopes.direction)
            if open_terms[term] and slope < -FALLING:
                open_terms[term], gentlest = False, min(gentlest, -slope)
        for j in range(rows.variables):
            ray[j] += slopes.direction[j] / gentlest
    return found


cdef int start_slopes(Slopes* slopes, Engine* engine, const unsigned char* unmoved) except -1 nogil:
    cdef const Rows* rows = &engine.plan.reduced
    cdef int* column = ints(engine.scratch, rows.variables)
    cdef double* power = doubles(engine.scratch, rows.variables)
    cdef int moving = 0, count, row, term, k
    slopes.rows = rows
    slopes.column_of = ints(engine.scratch, rows.variables)
    slopes.direction = zero_doubles(engine.scratch, rows.variables)
    for k in range(rows.variables):
        slopes.column_of[k] = -1 if unmoved[k] else moving
        moving += not unmoved[k]
    slopes.lp = new_simplex(engine.scratch, moving)
    slopes.lp.feasibility_tolerance = 1e-11
    for row in range(rows.count):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            count = 0
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                if slopes.column_of[rows.column[k]] >= 0:
                    column[count], power[count] = slopes.column_of[rows.column[k]], rows.power[k]
                    count += 1
            if count > 0:
                add_row(slopes.lp, count, column, power, 0.0 if rows.equality[row] else -INFINITY, 0.0)
    return 0


cdef bint lower_terms(Slopes* slopes, Engine* engine, const unsigned char* chosen) except -1 nogil:
    """The direction that lowers the sum of the chosen terms' logarithms most. False if the LP fails."""
    cdef const Rows* rows = slopes.rows
    cdef double* cost = slopes.direction
    cdef double reach
    cdef long long before = slopes.lp.pivots
    cdef int term, k
    clear(rows.variables, cost)
    for term in range(rows.terms):
        if chosen[term]:
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                cost[rows.column[k]] += rows.power[k]
    for k in range(rows.variables):
        if slopes.column_of[k] >= 0:
            reach = INFINITY if cost[k] == 0.0 else 1.0  # a free column stays at 0 until a row needs it
            set_bounds(slopes.lp, slopes.column_of[k], -reach, reach)
            set_cost(slopes.lp, slopes.column_of[k], cost[k])
    cdef int status = solve_lp(slopes.lp, &engine.effort.clock, MOST_PIVOTS)
    engine.effort.work.pivots += slopes.lp.pivots - before
    for k in range(rows.variables):
        slopes.direction[k] = slopes.lp.x[slopes.column_of[k]] if slopes.column_of[k] >= 0 else 0.0
    return status == LP_OPTIMAL


cdef double steepest(const Slopes* slopes, const unsigned char* chosen) noexcept nogil:
    cdef double least = 0.0
    cdef int term
    for term in range(slopes.rows.terms):
        if chosen[term]:
            least = min(least, term_slope(slopes.rows, term, slopes.direction))
    return least
