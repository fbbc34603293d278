"""Pseudocosts, by which a tree chooses among discrete variables."""

from libc.math cimport isfinite

from ucgp._core.base.memory cimport copy, zero_doubles

cdef double LEAST_DISTANCE = 0.05  # of a step: over less, new cuts gain more than the split does
cdef double LEAST_GAIN = 1e-3  # of the mean, so that a side that gains nothing does not hide the other


cdef int start_pseudocosts(Pseudocosts* costs, Arena* arena, int variables) except -1 nogil:
    costs.size = 2 * variables + 1
    costs.gain, costs.count = zero_doubles(arena, costs.size), zero_doubles(arena, costs.size)
    return 0


cdef bint record_gain(Pseudocosts* costs, int j, bint is_upward, double distance, double gain) noexcept nogil:
    if not (j >= 0 and distance > 0.0 and isfinite(gain)):
        return False
    gain = max(gain, 0.0) / max(distance, LEAST_DISTANCE)
    costs.gain[2 * j + is_upward] += gain
    costs.count[2 * j + is_upward] += 1.0
    costs.gain[costs.size - 1] += gain
    costs.count[costs.size - 1] += 1.0
    return True


cdef inline double mean_gain(const Pseudocosts* costs) noexcept nogil:
    cdef int last = costs.size - 1
    return costs.gain[last] / costs.count[last] if costs.gain[last] > 0.0 else 1.0


cdef double expected_gain(const Pseudocosts* costs, int j, bint is_upward, double distance) noexcept nogil:
    cdef int at = 2 * j + is_upward
    return distance * (costs.gain[at] / costs.count[at] if costs.count[at] > 0.0 else mean_gain(costs))


cdef double branching_score(const Pseudocosts* costs, int j, double down, double up) noexcept nogil:
    cdef double mean = mean_gain(costs)
    return (max(expected_gain(costs, j, False, down) / mean, LEAST_GAIN * down)
            * max(expected_gain(costs, j, True, up) / mean, LEAST_GAIN * up))


cdef void add_news(Pseudocosts* total, const Pseudocosts* costs, const Pseudocosts* before) noexcept nogil:
    cdef int k
    for k in range(total.size):
        total.gain[k] += costs.gain[k] - before.gain[k]
        total.count[k] += costs.count[k] - before.count[k]


cdef void copy_pseudocosts(const Pseudocosts* source, Pseudocosts* target) noexcept nogil:
    copy(source.size, source.gain, target.gain)
    copy(source.size, source.count, target.count)
