"""The greatest value of F(u) = the sum of weight * exp(powers . u) over a robust set, with a proof.

An ascent finds a candidate. A bound on F's curvature proves most candidates on a ball, and a sort those of a
separable F under a budget. Otherwise branch and bound does, with a secant over each positive term and a
tangent over each negative one.
"""

from libc.math cimport INFINITY, exp, expm1, fabs, floor, isfinite
from libc.stdint cimport int64_t

from ucgp._core.base.memory cimport Arena, clear, copy, doubles, release, reuse, take, zero_doubles
from ucgp._core.robust.sets cimport BOX, BUDGET, RADIUS, Ranked, Region, furthest, project, sort_by_key

import numpy as np

cdef enum:
    MOST_STEPS = 300  # of one ascent
    MOST_DEPTH = 2000  # of the tree, whose search is recursive
    MOST_WORK = 20_000_000  # nodes times the numbers that one reads: about a second for one row
    FEWEST_NODES = 16
    VERTEX_VALUES = 4  # of a deviation, beside 0: 1, -1, and either sign of what is left of the budget

cdef double SHORTEST_STEP = 1e-10  # in the deviations, which run from -1 to 1


cdef struct Search:
    int terms
    const int64_t* start  # of each term's factors
    const int64_t* column
    const double* power
    const double* weight
    Region region  # that of the node
    Region own  # of one term's deviations
    bint is_convex
    double tolerance, floor  # values below the floor need no proof
    long long nodes_left

    double* best
    double value, bulk  # at the best point: F, and the sum of the sizes of its terms
    double* trial
    double* slope
    double* error  # by deviation
    double* own_point
    double* gain  # deviations x VERTEX_VALUES
    double* term_slope  # of each term's linear bound, in its exponent
    double* term_offset


def find_worst(const int64_t[::1] row_starts, const int64_t[::1] term_starts, const int64_t[::1] columns,
               const int64_t[::1] column_starts, const double[:, ::1] weights, const double[:, ::1] powers,
               int norm, const double[::1] sizes, const double[:, ::1] floors, double tolerance):
    """Each row's worst deviations, its value and the size of its terms there, and whether that is proved.

    Arrays of two axes have a row for each point. Each row numbers its own deviations, in `columns`, from 0.
    Of a row that has a finite floor, only that it stays below is proved; any point past it ends the search.
    """
    cdef Py_ssize_t points = weights.shape[0], rows = row_starts.shape[0] - 1, point, row
    shape = (points, rows)
    found = np.zeros((points, column_starts[rows])), np.empty(shape), np.empty(shape), np.empty(shape, bool)
    cdef double[:, ::1] worst = found[0], values = found[1], bulks = found[2]
    cdef unsigned char[:, ::1] proved = found[3].view(np.uint8)
    cdef Arena arena = Arena(NULL, NULL, 0)
    cdef Search s
    try:
        with nogil:
            for point in range(points):
                for row in range(rows):
                    reuse(&arena)
                    s.terms, s.start = row_starts[row + 1] - row_starts[row], &term_starts[row_starts[row]]
                    s.column, s.power = &columns[0], &powers[point, 0]
                    s.weight, s.best = &weights[point, row_starts[row]], &worst[point, column_starts[row]]
                    s.tolerance, s.floor = tolerance, floors[point, row]
                    prepare(&s, &arena, column_starts[row + 1] - column_starts[row], norm, sizes[point])
                    proved[point, row] = search(&s)
                    values[point, row], bulks[point, row] = s.value, s.bulk
    finally:
        release(&arena)
    return found


cdef int prepare(Search* s, Arena* arena, int count, int norm, double size) except -1 nogil:
    """A deviation that moves every term one way keeps to that side of zero, or in a box to that end."""
    cdef Ranked* ranked = <Ranked*>take(arena, count, sizeof(Ranked))
    cdef int term, j
    cdef int64_t k
    s.region = Region(count, norm, size, zero_doubles(arena, count), zero_doubles(arena, count), ranked)
    s.own = Region(count, norm, size, doubles(arena, count), doubles(arena, count), ranked)
    s.trial, s.slope, s.error = doubles(arena, count), doubles(arena, count), doubles(arena, count)
    s.own_point, s.gain = doubles(arena, count), doubles(arena, VERTEX_VALUES * count)
    s.term_slope, s.term_offset = doubles(arena, s.terms), doubles(arena, s.terms)
    s.nodes_left = FEWEST_NODES + MOST_WORK // (s.start[s.terms] - s.start[0] + s.terms + count)
    s.is_convex = True
    for term in range(s.terms):
        for k in range(s.start[term], s.start[term + 1]):
            if s.weight[term] * s.power[k] > 0.0:
                s.region.high[s.column[k]] = 1.0
            elif s.weight[term] * s.power[k] < 0.0:
                s.region.low[s.column[k]] = -1.0
            s.is_convex &= s.weight[term] >= 0.0 or s.power[k] == 0.0
    for j in range(count if norm == BOX else 0):
        if s.region.low[j] == 0.0 or s.region.high[j] == 0.0:
            s.region.low[j] = s.region.high[j] = s.region.low[j] + s.region.high[j]
    return 0


cdef bint search(Search* s) noexcept nogil:
    cdef int j
    for j in range(s.region.count):
        s.best[j] = min(max(0.0, s.region.low[j]), s.region.high[j])
    s.value = value_at(s, s.best, &s.bulk, NULL)
    if not isfinite(s.value):
        return False
    ascend(s)
    if is_broken(s):
        return False
    if s.region.norm == BUDGET and s.is_convex and bound_by_sorting(s) <= threshold(s):
        return True
    if s.region.norm == RADIUS and bound_by_curvature(s) <= threshold(s):
        return True
    return branch(s, 0)


cdef inline bint is_broken(const Search* s) noexcept nogil:
    return s.value > s.floor + s.tolerance * s.bulk > -INFINITY


cdef inline double threshold(const Search* s) noexcept nogil:
    return max(s.value, s.floor) + s.tolerance * s.bulk


cdef inline double exponent_at(const Search* s, int term, const double* u) noexcept nogil:
    cdef double total = 0.0
    cdef int64_t k
    for k in range(s.start[term], s.start[term + 1]):
        total += s.power[k] * u[s.column[k]]
    return total


cdef inline void add_powers(const Search* s, int term, double factor, double* slope) noexcept nogil:
    cdef int64_t k
    for k in range(s.start[term], s.start[term + 1]):
        slope[s.column[k]] += factor * s.power[k]


cdef double value_at(const Search* s, const double* u, double* bulk, double* slope) noexcept nogil:
    cdef double value = 0.0, part
    cdef int term
    bulk[0] = 0.0
    if slope != NULL:
        clear(s.region.count, slope)
    for term in range(s.terms):
        part = s.weight[term] * exp(exponent_at(s, term, u))
        value, bulk[0] = value + part, bulk[0] + fabs(part)
        if slope != NULL:
            add_powers(s, term, part, slope)
    return value


cdef bint takes_trial(Search* s) noexcept nogil:
    cdef double bulk, value = value_at(s, s.trial, &bulk, NULL)
    if not value > s.value:
        return False
    s.value, s.bulk = value, bulk
    copy(s.region.count, s.trial, s.best)
    return True


cdef void ascend(Search* s) noexcept nogil:
    """To the far side of the set along the slopes. Where F is not convex, then by projected gradients."""
    cdef double length = 1.0, steepest
    cdef int j
    for _ in range(MOST_STEPS):
        value_at(s, s.best, &s.bulk, s.slope)
        furthest(&s.region, s.slope, s.trial)
        if not takes_trial(s):
            break
    for _ in range(0 if s.is_convex else MOST_STEPS):
        value_at(s, s.best, &s.bulk, s.slope)
        steepest = 0.0
        for j in range(s.region.count):
            steepest = max(steepest, fabs(s.slope[j]))
        if steepest == 0.0 or length < SHORTEST_STEP:
            break
        for j in range(s.region.count):
            s.trial[j] = s.best[j] + length * s.slope[j] / steepest
        project(&s.region, s.trial)
        length *= 2.0 if takes_trial(s) else 0.25


cdef double term_reach(Search* s, int term, double side) noexcept nogil:
    """The greatest exponent of a term in the region for side 1, and the least for -1."""
    cdef int64_t first = s.start[term], k
    cdef double total = 0.0
    s.own.count = s.start[term + 1] - first
    for k in range(s.own.count):
        s.own.low[k], s.own.high[k] = s.region.low[s.column[first + k]], s.region.high[s.column[first + k]]
        s.error[k] = side * s.power[first + k]
    furthest(&s.own, s.error, s.own_point)
    for k in range(s.own.count):
        total += s.power[first + k] * s.own_point[k]
    return total


cdef double bound_by_curvature(Search* s) noexcept nogil:
    """F lies below a separable quadratic at the best point, and the radius is priced into that."""
    cdef double* curvature = s.trial
    cdef double top, length, price, bound, bend, rise, step, gain
    cdef int term, j
    cdef int64_t k
    value_at(s, s.best, &s.bulk, s.slope)
    price = furthest(&s.region, s.slope, s.trial)
    clear(s.region.count, curvature)
    for term in range(s.terms):  # by Gershgorin's theorem
        top, length = max(s.weight[term], 0.0) * exp(term_reach(s, term, 1.0)), 0.0
        for k in range(s.start[term], s.start[term + 1]):
            length += fabs(s.power[k])
        for k in range(s.start[term], s.start[term + 1]):
            curvature[s.column[k]] += top * length * fabs(s.power[k])
    bound = s.value + 0.5 * price * s.region.size * s.region.size
    for j in range(s.region.count):
        rise, bend = s.slope[j] - price * s.best[j], curvature[j] - price
        step = s.region.low[j] - s.best[j]
        gain = step * (rise + 0.5 * bend * step)
        step = s.region.high[j] - s.best[j]
        if bend < 0.0:
            step = max(min(step, -rise / bend), s.region.low[j] - s.best[j])
        bound += max(gain, step * (rise + 0.5 * bend * step)) - 0.5 * price * s.best[j] * s.best[j]
    return bound


cdef double linear_bound(Search* s) noexcept nogil:
    """On F in the node's region. Leaves the point that reaches it in `trial`."""
    cdef double bound = 0.0, low, high, at
    cdef int term, j
    clear(s.region.count, s.slope)
    if furthest(&s.region, s.slope, s.trial) < 0.0:
        return -INFINITY
    for term in range(s.terms):
        low, high = term_reach(s, term, -1.0), term_reach(s, term, 1.0)
        if s.weight[term] > 0.0:
            at = low
        elif low <= exponent_at(s, term, s.best) <= high:
            at = exponent_at(s, term, s.best)
        else:
            at = 0.5 * (low + high)
        s.term_slope[term] = s.term_offset[term] = s.weight[term] * exp(at)
        if s.weight[term] > 0.0 and high > low:
            s.term_slope[term] *= expm1(high - low) / (high - low)
        s.term_offset[term] -= s.term_slope[term] * at
        bound += s.term_offset[term]
        add_powers(s, term, s.term_slope[term], s.slope)
    furthest(&s.region, s.slope, s.trial)
    for j in range(s.region.count):
        bound += s.slope[j] * s.trial[j]
    return bound


cdef double bound_by_sorting(Search* s) noexcept nogil:
    """Over the vertices of a budget, exactly in the terms with one deviation, and by secants in the others.

    A vertex has some deviations in full, and one in part. The best is tried.
    """
    cdef int count = s.region.count, whole = <int>min(s.region.size, <double>count), term, j, k, partial = -1
    cdef double rest = s.region.size - whole if whole < count else 0.0, bound = 0.0, most = 0.0, extra
    cdef double[VERTEX_VALUES] value = [1.0, -1.0, rest, -rest]
    cdef Ranked* ranked = s.region.ranked
    cdef int64_t first
    linear_bound(s)
    clear(VERTEX_VALUES * count, s.gain)
    clear(count, s.slope)
    for term in range(s.terms):
        first = s.start[term]
        if s.start[term + 1] == first + 1:
            bound += s.weight[term]
            for k in range(VERTEX_VALUES):
                extra = s.weight[term] * expm1(s.power[first] * value[k])
                s.gain[VERTEX_VALUES * s.column[first] + k] += extra
        else:
            bound += s.term_offset[term]
            add_powers(s, term, s.term_slope[term], s.slope)
    for j in range(count):
        for k in range(VERTEX_VALUES):
            s.gain[VERTEX_VALUES * j + k] += s.slope[j] * value[k]
        ranked[j] = Ranked(-gain_of(s, j, 0), j)
    sort_by_key(ranked, count)
    for k in range(count if rest > 0.0 else 0):  # one of the first leaves its place to the next
        extra = gain_of(s, ranked[k].place, 2) + (ranked[k].key - ranked[whole].key if k < whole else 0.0)
        if extra > most:
            partial, most = k, extra
    clear(count, s.trial)
    for k in range(whole + (0 <= partial < whole)):
        s.trial[ranked[k].place] = value[side_of(s, ranked[k].place, 0)]
        bound -= ranked[k].key if k < whole else 0.0
    if partial >= 0:
        s.trial[ranked[partial].place] = value[side_of(s, ranked[partial].place, 2)]
    takes_trial(s)
    return bound + most


cdef inline int side_of(const Search* s, int j, int positive) noexcept nogil:
    """The place of the better sign, in a deviation's gains, from that of the positive one."""
    return positive + (s.gain[VERTEX_VALUES * j + positive + 1] > s.gain[VERTEX_VALUES * j + positive])


cdef inline double gain_of(const Search* s, int j, int positive) noexcept nogil:
    return s.gain[VERTEX_VALUES * j + side_of(s, j, positive)]


cdef int loosest_deviation(Search* s) noexcept nogil:
    """The one whose range does most to keep the bound above F at the trial point, or -1."""
    cdef double exponent, error, most = 0.0
    cdef int term, j, chosen = -1
    cdef int64_t k
    clear(s.region.count, s.error)
    for term in range(s.terms):
        exponent = exponent_at(s, term, s.trial)
        error = s.term_offset[term] + s.term_slope[term] * exponent - s.weight[term] * exp(exponent)
        for k in range(s.start[term], s.start[term + 1]):
            s.error[s.column[k]] += error * fabs(s.power[k])
    for j in range(s.region.count):
        error = s.error[j] * (s.region.high[j] - s.region.low[j])
        if error > most:
            chosen, most = j, error
    return chosen


cdef void split(const Search* s, int j, double* below, double* above) noexcept nogil:
    """A convex F is greatest at a vertex, where a deviation is 0, 1, or what is left of the budget."""
    cdef double low = s.region.low[j], high = s.region.high[j], rest = s.region.size - floor(s.region.size)
    below[0] = above[0] = 0.5 * (low + high)
    if s.is_convex and s.region.norm == BOX:
        below[0], above[0] = low, high
    elif s.is_convex and s.region.norm == BUDGET:
        rest = rest or 1.0
        if high > 0.0:
            below[0], above[0] = (0.0, rest) if low <= 0.0 else (rest, 1.0)
        else:
            below[0], above[0] = (-rest, 0.0) if high == 0.0 else (-1.0, -rest)


cdef bint branch(Search* s, int depth) noexcept nogil:
    """Whether no point of the node's region is left above the threshold."""
    cdef double bound = linear_bound(s), below, above
    if bound > -INFINITY and takes_trial(s) and depth == 0:
        ascend(s)
        bound = linear_bound(s)
    if bound <= threshold(s):
        return True
    if is_broken(s):
        return False
    cdef int j = loosest_deviation(s), turn
    s.nodes_left -= 1
    if j < 0 or s.nodes_left < 0 or depth >= MOST_DEPTH:
        return False
    cdef double low = s.region.low[j], high = s.region.high[j]
    split(s, j, &below, &above)
    cdef bint closed = True, upper_first = s.trial[j] > 0.5 * (below + above)
    for turn in range(2):
        s.region.low[j], s.region.high[j] = (above, high) if upper_first != turn else (low, below)
        closed &= not is_broken(s) and s.nodes_left >= 0 and branch(s, depth + 1)
    s.region.low[j], s.region.high[j] = low, high
    return closed
