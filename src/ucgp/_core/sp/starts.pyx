"""Where a local solve starts."""

from libc.math cimport INFINITY, cos, exp, isnan, log, sqrt

from ucgp._core.gp.rows cimport entry_count
from ucgp._core.sp.reduction cimport Reduction

cdef enum:
    FEWEST_STARTS = 4
    MOST_STARTS = 32

cdef double WORK_OF_A_SEARCH = 20_000.0  # in entries of Newton's matrix, over all its starts
cdef double FAR_BELOW = 12.0  # how far under the centre, in logs, a variable given as 0 starts


cdef int usual_starts(const System* system) noexcept nogil:
    cdef double entries = system.pattern.gram.start[system.pattern.gram.count] + 1.0
    return <int>max(<double>FEWEST_STARTS, min(<double>MOST_STARTS, WORK_OF_A_SEARCH / entries))


cdef inline double within_bounds(const Reduction* plan, const Problem* problem, int variable,
                                 double y) noexcept nogil:
    cdef int j = plan.variable_source[variable]
    cdef double scale = plan.variable_scale[variable]
    if problem.lower[j] > 0.0:
        y = max(y * scale, log(problem.lower[j])) / scale
    if problem.upper[j] < INFINITY:
        y = min(y * scale, log(problem.upper[j])) / scale
    return y


cdef void start_at(System* system, const Problem* problem, const double* y) noexcept nogil:
    """At the original variables' logs `y`; where it is NULL or NaN, at the centre."""
    cdef const Reduction* plan = system.plan
    cdef double value
    cdef int j
    for j in range(system.form.rows.variables):
        value = system.centre[j]
        if y != NULL and y[plan.variable_source[j]] == -INFINITY:
            value -= FAR_BELOW if plan.variable_scale[j] > 0.0 else -FAR_BELOW
        elif y != NULL and not isnan(y[plan.variable_source[j]]):
            value = y[plan.variable_source[j]] / plan.variable_scale[j]
        system.state.y[j] = within_bounds(plan, problem, j, value)


cdef inline double uniform(uint64_t* generator) noexcept nogil:
    """Steele, Lea and Flood's SplitMix64, in (0, 1)."""
    generator[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = generator[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return (((bits ^ (bits >> 31)) >> 12) + 0.5) / 4503599627370496.0


cdef inline double normal(uint64_t* generator) noexcept nogil:
    cdef double radius = sqrt(-2.0 * log(uniform(generator)))
    return radius * cos(6.283185307179586 * uniform(generator))


cdef void start_at_random(System* system, const Problem* problem, const double* near, int turn,
                          uint64_t* generator) noexcept nogil:
    """By turns anywhere between the bounds or at one, and nearer to or farther from `near` or the centre."""
    cdef const Reduction* plan = system.plan
    cdef double spread = 0.5 * (1 << turn % 3), low, high, place
    cdef double* y = system.state.y
    cdef int j
    start_at(system, problem, near if turn % 4 == 3 else NULL)
    for j in range(system.form.rows.variables):
        low, high = problem.lower[plan.variable_source[j]], problem.upper[plan.variable_source[j]]
        place = uniform(generator)
        if turn % 2 == 0:
            place = 0.02 if place < 0.5 else 0.98
        if high < INFINITY and low > 0.0 and turn % 4 != 3 and high < 1e6 * low:
            y[j] = (log(low) + place * log(high / low)) / plan.variable_scale[j]
        elif plan.vanishing[j] and plan.variable_scale[j] > 0.0 and high < INFINITY and turn % 4 != 3:
            y[j] = log(high) / plan.variable_scale[j] + log(place)
        else:
            if plan.vanishing[j]:
                y[j] = max(y[j], system.centre[j] - 2.0)
            y[j] = within_bounds(plan, problem, j, y[j] + spread * normal(generator))
