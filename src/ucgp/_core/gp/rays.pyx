"""Rays: directions in which some terms fall without end and none grows.

Presolve sees those along one variable. A program with another one has no optimal point, or no
bounded set of them, until the falling terms are taken out.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ucgp._core.base.memory cimport clear, flags, zero_doubles
from ucgp._core.gp.engine cimport reduce_program
from ucgp._core.gp.gram cimport Gram, factor_gram, solve_gram
from ucgp._core.gp.kkt cimport prepare_kkt
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rows cimport Rows, term_slope
from ucgp._core.gp.directions cimport DirectionLp, lower_some, shorten_ray, start_direction_lp

cdef double RIDGE = 1e-9  # two solves then leave 1e-4 of a direction that the least heavy term sees
cdef double UNMOVED = 1e-7  # by a direction whose entries are about 1
cdef double FALLING = 1e-5  # the same, well above the LP's rounding
cdef double FELL = 0.1  # in the last step; Newton's method lowers a vanishing term's log by about 1
cdef double STILL = 0.01  # a variable's move in that step, which then has no part in the ray


cdef bint steps_along_ray(Engine* engine) except -1 nogil:
    """Whether a ray, among the variables that the last step moved, lowers a tight row's term as it did."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef const double* step = engine.kkt.dy
    cdef DirectionLp search
    cdef bint any_candidate = False
    cdef int row, term, j
    if engine.rays_known:
        return False
    cdef unsigned char* candidates = flags(engine.scratch, rows.terms)
    cdef unsigned char* still = flags(engine.scratch, rows.variables)
    for row in range(rows.curved):
        if is_tight(&engine.point, row):
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                candidates[term] = term_slope(rows, term, step) < -FELL
                any_candidate |= candidates[term]
    if not any_candidate:
        return False
    for j in range(rows.variables):
        still[j] = fabs(step[j]) < STILL
    start_direction_lp(&search, engine.scratch, rows, still, engine.effort)
    return lower_some(&search, candidates) > FALLING


cdef bint may_hide_ray(Engine* engine) except -1 nogil:
    """Near a solution: whether a term of the objective or of a tight row falls along a ray."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef DirectionLp search
    cdef int term
    if engine.rays_known or list_candidates(engine, NULL) == 0:
        return False
    rule_out_by_span(engine)
    cdef unsigned char* candidates = flags(engine.scratch, rows.terms)
    if list_candidates(engine, candidates) == 0:
        return False
    start_direction_lp(&search, engine.scratch, rows, engine.unmoved, engine.effort)
    if lower_some(&search, candidates) > FALLING:
        return True
    for term in range(rows.terms):
        engine.nonvanishing[term] |= candidates[term]
    return False


cdef inline double heavy_weight(const Engine* engine) noexcept nogil:
    return least_heavy_weight(engine.point.residual)


cdef inline bint is_tight(const Point* point, int row) noexcept nogil:
    return is_tight_row(row, point.value[row], point.multiplier[row])


cdef inline int list_candidates(Engine* engine, unsigned char* candidates) noexcept nogil:
    """Marks the heavy terms as nonvanishing, and counts the tight rows' others."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef const Point* point = &engine.point
    cdef double heavy = heavy_weight(engine)
    cdef int count = 0, row, term
    for row in range(rows.curved):
        if point.multiplier[row] <= heavy and not is_tight(point, row):
            continue
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if not engine.nonvanishing[term]:
                if point.multiplier[row] * point.share[term] > heavy:
                    engine.nonvanishing[term] = True
                elif is_tight(point, row):
                    count += 1
                    if candidates != NULL:
                        candidates[term] = True
    return count


cdef int rule_out_by_span(Engine* engine) except -1 nogil:
    """No ray moves a heavy term, nor any term or variable whose exponents the heavy terms' span."""
    cdef const Rows* rows = &engine.plan.reduced
    prepare_kkt(&engine.kkt)
    cdef Gram* gram = &engine.kkt.jacobian.gram
    cdef double* probe = engine.kkt.correction
    cdef int terms = engine.kkt.jacobian.first_gradient, row, term, j, _
    engine.newton.factored = False
    clear(gram.count, gram.scale)
    for term in range(terms):
        gram.scale[term] = engine.nonvanishing[term]
    for row in range(rows.curved, rows.count):
        term = rows.row_start[row]
        if rows.equality[row] or engine.point.multiplier[row] > heavy_weight(engine):
            engine.nonvanishing[term] = True
        gram.scale[terms + row] = engine.nonvanishing[term]
    if factor_gram(gram, RIDGE, &engine.effort.clock) or gram.factor.repaired > 0:
        return 0
    # Inverse iteration leaves the part of an arbitrary vector that the heavy terms do not see.
    for j in range(rows.variables):
        probe[j] = arbitrary_number(j)
    for _ in range(2):
        solve_gram(gram, probe)
        for j in range(rows.variables):
            probe[j] *= RIDGE
    for j in range(rows.variables):
        engine.unmoved[j] |= fabs(probe[j]) < UNMOVED
    for term in range(terms):
        engine.nonvanishing[term] |= fabs(term_slope(rows, term, probe)) < UNMOVED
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
        memset(engine.nonvanishing, 0, rows.terms)
        memset(engine.unmoved, 0, rows.variables)
    cdef double* found = zero_doubles(engine.scratch, rows.variables)
    engine.rays_known = thorough
    if not find_ray(engine, found):
        return False
    shorten_ray(engine.scratch, rows, found, engine.effort)
    cdef double* ray = zero_doubles(engine.arena, engine.rows.variables)
    for j in range(rows.variables):
        ray[engine.plan.variable_source[j]] = engine.plan.variable_scale[j] * found[j]
    engine.ray, engine.rays_known = ray, True
    reduce_program(engine)
    load_coefficients(&engine.plan)
    return True


cdef bint find_ray(Engine* engine, double* ray) except -1 nogil:
    """Each LP lowers the terms not yet known to fall. The answers sum to a ray that lowers each by 1."""
    cdef const Rows* rows = &engine.plan.reduced
    cdef unsigned char* open_terms = flags(engine.scratch, rows.terms)
    cdef DirectionLp search
    cdef double gentlest, slope
    cdef bint found = False
    cdef int term, j
    start_direction_lp(&search, engine.scratch, rows, engine.unmoved, engine.effort)
    for term in range(rows.terms):
        open_terms[term] = not engine.nonvanishing[term]
    while lower_some(&search, open_terms) > FALLING:
        found, gentlest = True, INFINITY
        for term in range(rows.terms):
            slope = term_slope(rows, term, search.direction)
            if open_terms[term] and slope < -FALLING:
                open_terms[term], gentlest = False, min(gentlest, -slope)
        for j in range(rows.variables):
            ray[j] += search.direction[j] / gentlest
    return found
