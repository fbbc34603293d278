"""Linear functions and projections on a robust set."""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.stdlib cimport qsort

import numpy as np

NORMS = {name: code for code, name in enumerate(("box", "budget", "radius"))}

cdef enum:
    HALVINGS = 64  # of a bracket, down to rounding error

cdef double SLACK = 1e-12  # by which a point may lie outside the budget or the radius


def furthest_points(const double[:, ::1] slopes, int norm, double size):
    """For each row of slopes, the deviations that gain most from them."""
    cdef int count = slopes.shape[1], row
    points = np.zeros((slopes.shape[0], count))
    cdef double[:, ::1] found = points
    cdef double[:, ::1] room = np.repeat([[-1.0], [1.0], [0.0], [0.0]], count + 1, axis=1)
    cdef Region region = Region(count, norm, size, &room[0, 0], &room[1, 0], <Ranked*>&room[2, 0])
    for row in range(slopes.shape[0] if count else 0):
        furthest(&region, &slopes[row, 0], &found[row, 0])
    return points


cdef inline double clipped(const Region* region, int j, double value) noexcept nogil:
    return min(max(value, region.low[j]), region.high[j])


cdef inline double best_end(const Region* region, int j, double slope) noexcept nogil:
    return region.high[j] if slope > 0.0 else region.low[j] if slope < 0.0 else clipped(region, j, 0.0)


cdef int by_key(const void* left, const void* right) noexcept nogil:
    cdef const Ranked* a = <const Ranked*>left
    cdef const Ranked* b = <const Ranked*>right
    return (a.key > b.key) - (a.key < b.key) or a.place - b.place


cdef void sort_by_key(Ranked* ranked, int count) noexcept nogil:
    qsort(ranked, count, sizeof(Ranked), by_key)


cdef double furthest(const Region* region, const double* slope, double* u) noexcept nogil:
    cdef int j
    if region.norm == BUDGET:
        return spend_budget(region, slope, u)
    if region.norm == RADIUS:
        return scale_and_clip(region, slope, INFINITY, u)
    for j in range(region.count):
        u[j] = best_end(region, j, slope[j])
    return 0.0


cdef double spend_budget(const Region* region, const double* slope, double* u) noexcept nogil:
    """From the point nearest the origin, on the steepest deviations first."""
    cdef double left = region.size, way
    cdef int j, k, moving = 0
    for j in range(region.count):
        u[j] = clipped(region, j, 0.0)
        left -= fabs(u[j])
        if best_end(region, j, slope[j]) != u[j]:
            region.ranked[moving] = Ranked(-fabs(slope[j]), j)
            moving += 1
    if left < -SLACK:
        return -1.0
    sort_by_key(region.ranked, moving)
    for k in range(moving):
        j = region.ranked[k].place
        way = best_end(region, j, slope[j]) - u[j]
        if fabs(way) > left:
            u[j] += copysign(max(left, 0.0), way)
            return fabs(slope[j])
        u[j], left = best_end(region, j, slope[j]), left - fabs(way)
    return 0.0


cdef double scale_and_clip(const Region* region, const double* slope, double most, double* u) noexcept nogil:
    """The clipped multiple of the slopes that reaches the radius, with a factor of at most `most`."""
    cdef double target = region.size * region.size, low = 0.0, high = 0.0, held, free, factor
    cdef int j
    for j in range(region.count):
        if slope[j] != 0.0:
            high = max(high, best_end(region, j, slope[j]) / slope[j])
    factor = high = min(high, most)
    if squared_length(region, slope, 0.0, &held, &free) > target + SLACK:
        return -1.0
    cdef bint reaches = squared_length(region, slope, high, &held, &free) > target
    for _ in range(2 * HALVINGS if reaches else 0):
        factor = sqrt((target - held) / free) if free > 0.0 and held < target else -1.0  # if no clip changes
        if not low < factor < high:
            factor = 0.5 * (low + high)
        if squared_length(region, slope, factor, &held, &free) > target:
            high = factor
        else:
            low = factor
        if fabs(held + factor * factor * free - target) <= 0.01 * SLACK * target:
            break
        factor = low
    for j in range(region.count):
        u[j] = clipped(region, j, factor * slope[j])
    return 1.0 / factor if reaches and factor > 0.0 else 0.0


cdef double squared_length(const Region* region, const double* slope, double factor, double* held,
                           double* free) noexcept nogil:
    """Of the clipped multiple: `held` from the clipped deviations, and factor^2 * `free` from the others."""
    cdef double value
    cdef int j
    held[0] = free[0] = 0.0
    for j in range(region.count):
        value = clipped(region, j, factor * slope[j])
        if value == factor * slope[j]:
            free[0] += slope[j] * slope[j]
        else:
            held[0] += value * value
    return held[0] + factor * factor * free[0]


cdef void project(const Region* region, double* u) noexcept nogil:
    cdef double low = 0.0, high = 0.0, middle
    cdef int j
    if region.norm == RADIUS:
        scale_and_clip(region, u, 1.0, u)
        return
    if region.norm == BUDGET and shrunk_length(region, u, 0.0) > region.size:
        for j in range(region.count):
            high = max(high, fabs(u[j]))
        for _ in range(HALVINGS):
            middle = 0.5 * (low + high)
            if shrunk_length(region, u, middle) > region.size:
                low = middle
            else:
                high = middle
    for j in range(region.count):
        u[j] = shrunk(region, j, u[j], high)


cdef inline double shrunk(const Region* region, int j, double value, double by) noexcept nogil:
    return clipped(region, j, copysign(max(fabs(value) - by, 0.0), value))


cdef double shrunk_length(const Region* region, const double* u, double by) noexcept nogil:
    cdef double total = 0.0
    cdef int j
    for j in range(region.count):
        total += fabs(shrunk(region, j, u[j], by))
    return total
