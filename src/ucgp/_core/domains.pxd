# The values that a column may take, besides lying within its bounds.
from libc.math cimport INFINITY, ceil, fabs, floor, round

from ucgp._core.base.memory cimport Arena


cdef struct Domain:
    double step  # 0 unless it takes only the multiples of this
    int count  # 0 unless it takes only these values
    double* values  # ascending
    bint is_signed  # it may be negative, so its exponents are whole


# One for each variable, from what `Program` has checked. Fits the bounds and flags to them.
cdef Domain* read_domains(Arena* arena, int variables, dict given, bint has_lower, double* lower,
                          double* upper, unsigned char* zero_allowed) except NULL


cdef inline bint is_discrete(const Domain* domain) noexcept nogil:
    return domain.step > 0.0 or domain.count > 0


cdef inline double rounding_of(const Domain* domain, double bound) noexcept nogil:
    """A value that misses a bound by no more is within it, as 3 * 0.1 is within 0.3."""
    return min(1e-12 * fabs(bound), 0.25 * domain.step or INFINITY)


cdef inline double multiple(const Domain* domain, double count) noexcept nogil:
    """Three tenths are 0.3, which 3 * 0.1 is not."""
    cdef double parts = round(1.0 / domain.step)
    return (count / parts if parts * domain.step == 1.0 else count * domain.step) + 0.0


cdef inline int values_below(const Domain* domain, double x) noexcept nogil:
    cdef int low = 0, high = domain.count, middle
    while low < high:
        middle = (low + high) // 2
        if domain.values[middle] < x:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline double value_at_least(const Domain* domain, double x) noexcept nogil:
    """The least value of a discrete domain from x on, or inf."""
    if fabs(x) < INFINITY:
        x -= rounding_of(domain, x)
    if domain.count == 0:
        return multiple(domain, ceil(x / domain.step))
    cdef int place = values_below(domain, x)
    return domain.values[place] if place < domain.count else INFINITY


cdef inline double value_at_most(const Domain* domain, double x) noexcept nogil:
    """The greatest value of a discrete domain up to x, or -inf."""
    if fabs(x) < INFINITY:
        x += rounding_of(domain, x)
    if domain.count == 0:
        return multiple(domain, floor(x / domain.step))
    cdef int place = values_below(domain, x)
    place += place < domain.count and domain.values[place] == x
    return domain.values[place - 1] if place > 0 else -INFINITY


cdef inline double value_after(const Domain* domain, double value) noexcept nogil:
    if domain.count == 0:
        return multiple(domain, round(value / domain.step) + 1.0)
    cdef int place = values_below(domain, value) + 1
    return domain.values[place] if place < domain.count else INFINITY


cdef inline double value_before(const Domain* domain, double value) noexcept nogil:
    if domain.count == 0:
        return multiple(domain, round(value / domain.step) - 1.0)
    cdef int place = values_below(domain, value)
    return domain.values[place - 1] if place > 0 else -INFINITY


cdef inline bint fit_to_domain(const Domain* domain, bint zero_allowed, double* lower,
                               double* upper) noexcept nogil:
    """Moves bounds in to the nearest values. Returns whether any value lies between them."""
    if is_discrete(domain):
        lower[0], upper[0] = value_at_least(domain, lower[0]), value_at_most(domain, upper[0])
        if lower[0] == 0.0 and not zero_allowed:
            lower[0] = value_after(domain, 0.0)
        if upper[0] == 0.0 and not zero_allowed:
            upper[0] = value_before(domain, 0.0)
    elif lower[0] == upper[0] == 0.0:
        return zero_allowed
    return lower[0] <= upper[0] and lower[0] < INFINITY and upper[0] > -INFINITY


cdef inline bint accepts_bound(const Domain* domain, double bound, bint is_upper) noexcept nogil:
    """`domain` is NULL for a positive variable."""
    if domain != NULL and domain.is_signed:
        return bound > -INFINITY if is_upper else bound < INFINITY
    if is_upper:
        return bound > 0.0 or (bound == 0.0 and domain != NULL)
    return 0.0 <= bound < INFINITY
