"""Branching on discrete variables, between neighbouring values."""

from libc.math cimport copysign, isfinite, log

from ucgp._core.bnb.instance cimport Instance, nearest_value
from ucgp._core.bnb.local cimport first_past_steps, is_past_steps
from ucgp._core.bnb.pseudocosts cimport branching_score, expected_gain
from ucgp._core.bnb.worker cimport no_split
from ucgp._core.domains cimport value_after, value_at_most, value_before

cdef double WHOLE = 1e-6  # of the step between two values: a point so near one has that value


cdef Split split_fractional(const Worker* worker, const double* x, const double* lower,
                            const double* upper) noexcept nogil:
    cdef const Instance* instance = worker.plan.instance
    cdef Split best = no_split()
    cdef double best_score = -1.0, score, below, above, down
    cdef int k, j
    for k in range(instance.discrete_count):
        j = instance.discrete[k]
        if not lower[j] < x[j] < upper[j] or is_past_steps(instance, j, x[j]):
            continue
        below = value_at_most(&instance.domain[j], x[j])
        above = value_after(&instance.domain[j], below)
        down = log(x[j] / below) / log(above / below) if below > 0.0 else (x[j] - below) / (above - below)
        if WHOLE < down < 1.0 - WHOLE:
            score = branching_score(&worker.costs, j, down, 1.0 - down)
            if score > best_score:
                best, best_score = Split(j, j, below, above, down, 1.0 - down, False), score
    if best.index >= 0:
        best.goes_up = (expected_gain(&worker.costs, best.index, True, best.up)
                        <= expected_gain(&worker.costs, best.index, False, best.down))
    return best


cdef Split split_at_value(const Worker* worker, int j, double x, double lower, double upper) noexcept nogil:
    cdef const Instance* instance = worker.plan.instance
    cdef double value = min(max(nearest_value(instance, j, x if isfinite(x) else 0.0), lower), upper)
    if upper - value >= value - lower and value < upper:
        return Split(j, -1, value, value_after(&instance.domain[j], value), 0.0, 0.0, False)
    return Split(j, -1, value_before(&instance.domain[j], value), value, 0.0, 0.0, True)


cdef Split split_unfixed(const Worker* worker, const double* x, const double* lower,
                         const double* upper) noexcept nogil:
    cdef const Instance* instance = worker.plan.instance
    cdef double inner, far, at
    cdef int k, j
    for k in range(instance.discrete_count):
        j = instance.discrete[k]
        inner = min(max(0.0, lower[j]), upper[j])
        if lower[j] < upper[j] and not is_past_steps(instance, j, inner):
            far = first_past_steps(instance, j)
            at = copysign(far, x[j]) if is_past_steps(instance, j, x[j]) else x[j]
            return split_at_value(worker, j, at, lower[j], upper[j])
    return no_split()
