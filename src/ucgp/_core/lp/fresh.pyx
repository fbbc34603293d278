"""Values, duals and certificates computed from the LP's own data.

The factor only proposes corrections, and residuals decide, so its errors cannot reach an answer.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, isfinite, sqrt

from ucgp._core.base.memory cimport clear
from ucgp._core.lp.state cimport BASIC, Simplex, variable_count

cdef enum:
    CORRECTIONS = 5

cdef double ROUNDING = 4 * DBL_EPSILON  # of a sum, relative to its absolute terms
cdef double STRAY = 1e-12  # an entry of a certificate this small beside the largest may have the wrong sign


cdef int refactor(Simplex* lp) except -1 nogil:
    """Returns whether the basis had to be repaired."""
    lp.factored = False
    cdef int repairs = lp.basis.factor(lp)
    lp.factored, lp.updates = True, 0
    if repairs:
        lp.duals_fresh = False
    return repairs > 0


cdef inline double activity(Simplex* lp, int row, const double* x) noexcept nogil:
    cdef double term, total = 0.0, magnitude = 0.0
    cdef int k
    for k in range(lp.row_start[row], lp.row_start[row + 1]):
        term = lp.entry_value[k] * x[lp.entry_column[k]]
        total += term
        magnitude += fabs(term)
    lp.magnitude[lp.columns + row] = magnitude
    return total


cdef inline double worse(double error, double residual, double allowed) noexcept nogil:
    if fabs(residual) <= error * allowed:
        return error
    return fabs(residual) / allowed if isfinite(residual) else INFINITY


cdef inline bint is_tolerable(double error, int terms) noexcept nogil:
    """For a residual that corrections no longer reduce, in units of ROUNDING. Long sums round more."""
    return error <= 4.0 + 0.5 * sqrt(terms)


cdef bint compute_values(Simplex* lp, double* value, double negligible) noexcept nogil:
    """Corrects the basic entries of `value` to fit the nonbasic ones. Returns whether that converged."""
    cdef int i, attempt, n = lp.columns
    cdef double error = 1.0
    for attempt in range(CORRECTIONS + 1):
        error = 1.0
        for i in range(lp.rows):
            if lp.place[n + i] != BASIC:
                lp.work[i] = value[n + i] - activity(lp, i, value)
                error = worse(error, lp.work[i], ROUNDING * lp.magnitude[n + i] + negligible)
        if error <= 1.0 or attempt == CORRECTIONS:
            break
        lp.basis.correct_values(lp, lp.work, value)
    for i in range(lp.rows):
        if lp.place[n + i] == BASIC:
            value[n + i] = activity(lp, i, value)
            if not isfinite(value[n + i]):
                return False
    return is_tolerable(error, n)


cdef void price_columns(Simplex* lp, const double* cost, double* reduced) noexcept nogil:
    cdef int i, j, k
    cdef double y, term
    for j in range(lp.columns):
        reduced[j], lp.magnitude[j] = cost[j], fabs(cost[j])
    for i in range(lp.rows):
        y = reduced[lp.columns + i]
        if y != 0.0:
            for k in range(lp.row_start[i], lp.row_start[i + 1]):
                j, term = lp.entry_column[k], y * lp.entry_value[k]
                reduced[j] -= term
                lp.magnitude[j] += fabs(term)


cdef bint compute_duals(Simplex* lp, const double* cost, double* reduced, double negligible) noexcept nogil:
    """Corrects the nonbasic entries of `reduced` to be the rates of `cost`. Says if that converged."""
    cdef int j, attempt
    cdef double error = 1.0
    for attempt in range(CORRECTIONS + 1):
        price_columns(lp, cost, reduced)
        error = 1.0
        for j in range(lp.columns):
            if lp.place[j] == BASIC:
                error = worse(error, reduced[j], ROUNDING * lp.magnitude[j] + negligible)
        if error <= 1.0 or attempt == CORRECTIONS:
            break
        lp.basis.correct_duals(lp, reduced, reduced + lp.columns)
    for j in range(lp.columns):
        if lp.place[j] == BASIC or fabs(reduced[j]) <= ROUNDING * lp.magnitude[j]:
            reduced[j] = 0.0
    return is_tolerable(error, lp.rows)


cdef double largest_entry(int count, const double* values) noexcept nogil:
    cdef double largest = 0.0
    cdef int k
    for k in range(count):
        largest = max(largest, fabs(values[k]))
    return largest


cdef void give_way(Simplex* lp, const double* y) noexcept nogil:
    """Loosens the limits that hold the culprit by equal amounts, if amounts within the tolerance free it."""
    cdef int v = lp.culprit
    cdef double amount, most, total = 0.0
    cdef double violation = max(lp.lower[v] - lp.value[v], lp.value[v] - lp.upper[v])
    for v in range(variable_count(lp)):
        total += fabs(y[v])
    if not 0.0 < violation <= 0.5 * total * lp.primal_tolerance:
        return
    if not lp.has_give:
        clear(variable_count(lp), lp.give)
        lp.has_give = True
    for v in range(variable_count(lp)):
        if y[v] != 0.0 and v != lp.culprit:
            amount = lp.give[v] + copysign(violation / total + DBL_EPSILON * fabs(lp.value[v]), y[v])
            most = lp.primal_tolerance + ROUNDING * fabs(lp.value[v])
            lp.give[v] = max(min(amount, most), -most)


cdef void sum_sizes(const Simplex* lp, const double* y, double least, double* size) noexcept nogil:
    """For each column, the size of what the rows with a multiplier above `least` add to it."""
    cdef int i, k
    clear(lp.columns, size)
    for i in range(lp.rows):
        if fabs(y[lp.columns + i]) > least:
            for k in range(lp.row_start[i], lp.row_start[i + 1]):
                size[lp.entry_column[k]] += fabs(y[lp.columns + i] * lp.entry_value[k])


cdef inline bint is_noise(const Simplex* lp, int v, double dual, const double* size) noexcept nogil:
    """A small dual that no cancellation explains comes of a small entry, which a large value may outweigh."""
    return v >= lp.columns or size[v] == 0.0 or fabs(dual) <= 1e-3 * size[v]


cdef bint proves_infeasible(Simplex* lp) noexcept nogil:
    """Whether the culprit's row of the tableau is a Farkas certificate, which goes to lp.dual.

    A conflict that is no more than rounding error makes its limits give way instead.
    """
    cdef int v, count = variable_count(lp)
    cdef double* y = lp.dual
    cdef double limit, gap = 0.0, noise = 0.0
    clear(count, y)
    clear(count, lp.work)
    if lp.culprit < lp.columns:
        lp.work[lp.culprit] = lp.direction
    else:
        y[lp.culprit] = -lp.direction
    if not compute_duals(lp, lp.work, y, 1e-17):
        return False
    y[lp.culprit] = -lp.direction
    cdef double largest = largest_entry(count, y)
    sum_sizes(lp, y, STRAY * largest, lp.work)
    for v in range(count):
        limit = lp.upper[v] if y[v] > 0.0 else lp.lower[v]
        if not isfinite(limit) and fabs(y[v]) <= STRAY * largest and is_noise(lp, v, y[v], lp.work):
            gap -= y[v] * lp.value[v]
            y[v] = 0.0
        else:
            gap -= y[v] * limit
            noise += ROUNDING * fabs(y[v]) * max(fabs(limit), lp.magnitude[v] if v >= lp.columns else 0.0)
    if gap > max(noise, 0.5 * lp.primal_tolerance):
        return True
    if isfinite(gap):
        give_way(lp, y)
    return False


cdef bint proves_unbounded(Simplex* lp) noexcept nogil:
    """Whether moving the culprit is a ray along which the cost falls without end; it goes to lp.ray."""
    cdef int v, count = variable_count(lp)
    cdef double* ray = lp.overlap
    cdef double fall = 0.0, noise = 0.0
    clear(count, ray)
    ray[lp.culprit] = lp.direction
    if not compute_values(lp, ray, 1e-17):
        return False
    cdef double stray = STRAY * largest_entry(count, ray)
    for v in range(count):
        if isfinite(lp.upper[v] if ray[v] > 0.0 else lp.lower[v]):
            if fabs(ray[v]) > stray:
                return False
            ray[v] = 0.0
    for v in range(lp.columns):
        lp.ray[v] = ray[v]
        fall -= lp.cost[v] * ray[v]
        noise += ROUNDING * fabs(lp.cost[v] * ray[v])
    return fall > noise
