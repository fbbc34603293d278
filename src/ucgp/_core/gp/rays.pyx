"""Rays: directions in which some terms fall without end and none grows.

Presolve sees those along one variable. A program with another one has no optimal point, or no
bounded set of them, until the falling terms are taken out.
"""

from libc.math cimport INFINITY, fabs

from ucgp._core.base.memory cimport clear, flags, zero_doubles
from ucgp._core.gp.engine cimport reduce_program
from ucgp._core.gp.gram cimport Gram, factor_gram, solve_gram, vector_dot
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rows cimport Rows, term_size, term_slope
from ucgp._core.lp.simplex cimport add_row, new_simplex, set_cost, set_row_bounds, solve_lp
from ucgp._core.lp.state cimport LP_OPTIMAL, Simplex

cdef enum:
    MOST_PIVOTS = 10_000_000

cdef double HEAVY = 1e-7  # a falling term's dual weight is no more than the error of the weights
cdef double NEARLY_TIGHT = 1e-4
cdef double RIDGE = 1e-11
cdef double FALLING = 1e-6


cdef bint may_hide_ray(Engine* engine) except -1 nogil:
    """After a solve: whether a term of the objective or of a tight row may be falling along a ray."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef const Point* point = &engine.point
    cdef bint doubt = False
    cdef int row, term
    if engine.rays_known:
        return False
    for row in range(rows.curved):
        if is_tight(point, row):
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                if not engine.anchored[term]:
                    engine.anchored[term] = point.multiplier[row] * point.share[term] > heavy_weight(engine)
                    doubt |= not engine.anchored[term]
    return doubt and not anchor_by_span(engine)


cdef inline double heavy_weight(const Engine* engine) noexcept nogil:
    return max(HEAVY, 100.0 * engine.point.residual)


cdef inline bint is_tight(const Point* point, int row) noexcept nogil:
    return row == 0 or point.value[row] > -(NEARLY_TIGHT if point.multiplier[row] > HEAVY else 1e-9)


cdef bint anchor_by_span(Engine* engine) except -1 nogil:
    """No ray moves a heavy term, nor one whose exponents the heavy terms' span. True if that settles all."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef const Point* point = &engine.point
    cdef Gram* gram = &engine.kkt.gram
    cdef double* probe = engine.kkt.correction
    cdef bint settled = True
    cdef int row, term
    engine.newton.factored = False
    clear(gram.count, gram.scale)
    for term in range(engine.kkt.first_gradient):
        gram.scale[term] = engine.anchored[term]
    for row in range(rows.curved, rows.count):
        if rows.equality[row] or point.multiplier[row] > heavy_weight(engine):
            gram.scale[engine.kkt.first_gradient + row] = 1.0
    if factor_gram(gram, RIDGE, &engine.effort.clock):
        return False
    # Inverse iteration leaves the part of an arbitrary vector that the heavy terms do not see.
    for term in range(rows.variables):
        probe[term] = 1.0 + (term * 0.6180339887498949) % 1.0
    for row in range(2):
        solve_gram(gram, probe)
        for term in range(rows.variables):
            probe[term] *= RIDGE
    for row in range(rows.curved):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if not engine.anchored[term]:
                engine.anchored[term] = gram.factor.repaired == 0 and fabs(vector_dot(gram, term, probe)) < FALLING
                if not engine.anchored[term] and is_tight(point, row):
                    settled = False
    return settled


cdef bint remove_rays(Engine* engine) except -1 nogil:
    """Finds every term that can vanish, and presolves again without them. False if there is none."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef int j
    if engine.rays_known:
        return False
    cdef double* ray = zero_doubles(engine.scratch, rows.variables)
    if not find_ray(engine, ray):
        return False
    engine.ray = zero_doubles(engine.arena, engine.rows.variables)
    for j in range(rows.variables):
        engine.ray[engine.plan.variable_source[j]] = engine.plan.variable_scale[j] * ray[j]
    reduce_program(engine)
    load_coefficients(&engine.plan)
    return True


cdef bint find_ray(Engine* engine, double* ray) except -1 nogil:
    """Each LP lowers the terms not yet known to fall, each by at most 1. The ray sums their answers."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef Simplex* lp = slope_program(engine)
    cdef unsigned char* falls = flags(engine.scratch, rows.terms)
    cdef double* cost = zero_doubles(engine.scratch, rows.variables)
    cdef double least
    cdef bint any_found = False, found = True
    cdef int term, k
    while found:
        clear(rows.variables, cost)
        for term in range(rows.terms):
            if not falls[term]:
                for k in range(rows.term_start[term], rows.term_start[term + 1]):
                    cost[rows.column[k]] += rows.power[k]
        for k in range(rows.variables):
            set_cost(lp, k, cost[k])
        if solve_lp(lp, &engine.effort.clock, MOST_PIVOTS) != LP_OPTIMAL:
            return False
        found, least = False, 1.0
        for term in range(rows.terms):
            if not falls[term] and term_slope(rows, term, lp.x) < -FALLING:
                falls[term] = found = any_found = True
                least = min(least, -term_slope(rows, term, lp.x))
                set_row_bounds(lp, term, -INFINITY, 0.0)
        for k in range(rows.variables if found else 0):
            ray[k] += lp.x[k] / least
    engine.effort.work.pivots += lp.pivots
    engine.rays_known = True
    return any_found


cdef Simplex* slope_program(Engine* engine) except NULL nogil:
    """An LP row for each term's slope along the direction."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef Simplex* lp = new_simplex(engine.scratch, rows.variables)
    cdef int row, term, k
    lp.feasibility_tolerance = 1e-11
    for row in range(rows.count):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            k = rows.term_start[term]
            add_row(lp, term_size(rows, term), rows.column + k, rows.power + k,
                    0.0 if rows.equality[row] or engine.anchored[term] else -1.0, 0.0)
    return lp
