"""Keeps the best of several local minima, and proves it where the rows that bear on it are convex."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ucgp._core.base.memory cimport checked_count, copy, doubles, flags, regrow, zero_doubles
from ucgp._core.effort cimport FAILED, LIMIT, OPTIMAL, UNATTAINED, UNBOUNDED
from ucgp._core.goals.chances cimport (
    FLAT, Bearing, by_probabilities, by_quantiles, downhill, drawn_start, find_bearing, is_hopeless,
    probabilities_reached, random_goals, staked_start,
)
from ucgp._core.goals.divergence cimport follow_objective, has_faint_term
from ucgp._core.slqp.evaluation cimport missed_rows, row_sizes, rows_are_convex
from ucgp._core.slqp.penalty cimport rows_with
from ucgp._core.slqp.residuals cimport (
    EQUAL_TO_ZERO, MET, MINIMISED, any_of, constant_of, deviation, weighted_deviation,
)

cdef enum:
    MOST_FAVOURED = 8  # goals that get a start of their own
    MOST_STAKES = 5
    DRAWN_STARTS = 4
    FEW_VARIABLES = 24  # unless asked for, a search over more would cost more than it finds

cdef double BETTER = 1e-10  # beside the weightiest goal's terms
cdef double BOUGHT = 1e-7  # where a hold has no room, rounding error alone can buy about this much
cdef double LIKELIER = 1e-9  # a gain in probability that counts
cdef double DWARFS = 1e7  # terms this much larger than a target have made it meaningless


cdef int open_multistart(Multistart* m, Sequence* s, const double* weights) except -1 nogil:
    memset(m, 0, sizeof(Multistart))
    m.s, m.weights, m.chosen, m.random = s, weights, rows_with(&s.descent, weights), random_goals(s, weights)
    m.has_random = any_of(s.rows.size, m.random, m.random)
    m.has_objective = s.rows.has_objective and s.has_design
    return 0


cdef int add_design(Sequence* s, Designs* designs, double* x) except -1 nogil:
    if designs.count == designs.room:
        designs.room = checked_count(2LL * designs.count + 8)
        designs.each = <double**>regrow(s.arena, designs.each, designs.count, designs.room, sizeof(double*))
    designs.each[designs.count] = x
    designs.count += 1
    return 0


cdef bint meets_all(Multistart* m, const LocalMinimum* found) except -1 nogil:
    cdef double* sizes = row_sizes(&m.s.evaluator, m.chosen, found.measure, found.x)
    cdef int row
    for row in range(m.s.rows.size):
        if m.chosen[row] and (m.s.rows.sense[row] == MINIMISED
                              or not deviation(m.s.rows, row, found.residual[row]) <= MET * sizes[row]):
            return False
    return found.status == OPTIMAL


cdef bint meets_all_nearby(Multistart* m, const double* x) except -1 nogil:
    cdef LocalMinimum* found = by_quantiles(m.s, m.weights, x, m.s.measure, True)
    if not meets_all(m, found):
        return False
    # A rough descent does not check the holds.
    found = by_quantiles(m.s, m.weights, found.x, m.s.measure, False)
    if meets_all(m, found):
        m.best, m.proved = found, True
    return m.proved


cdef bint is_convex_everywhere(Sequence* s, const LocalMinimum* found) except -1 nogil:
    """For a design under pins, where the multipliers do not say which rows bear on it."""
    cdef double* sides = doubles(s.arena, s.rows.size)
    cdef int row
    for row in range(s.rows.size):
        sides[row] = found.chosen[row]
    if not rows_are_convex(s.rows, found.measure, sides, s.rows.level):
        return False
    for row in range(s.rows.size):
        sides[row] *= -1.0 if s.rows.sense[row] == EQUAL_TO_ZERO else 0.0
    return rows_are_convex(s.rows, found.measure, sides, s.rows.level)


cdef bint is_shared(const Sequence* s, const double* weights, const unsigned char* priced) noexcept nogil:
    """Whether a sum holds a priced shortfall and some other row."""
    cdef int row, count = 0
    cdef bint found = False
    for row in range(s.rows.size):
        count += weights[row] > 0.0
        found |= weights[row] > 0.0 and priced[row] != 0
    return found and count > 1


cdef bint is_global(Multistart* m, const LocalMinimum* found) except -1 nogil:
    """Whether a local minimum is a global one, because the rows that bear on it are convex."""
    cdef Sequence* s = m.s
    cdef int k, row, size = s.rows.size
    cdef unsigned char* shortfalls = flags(s.arena, size)
    for row in range(size):
        shortfalls[row] = found.measure.in_probability[row] and found.chosen[row]
        # An objective without a price was lost beside the penalties, and the test below would pass it over.
        if m.chosen[row] and s.rows.sense[row] == MINIMISED and s.rows.curved[row]:
            if not (found.multipliers[row] > 0.0 or m.geometric or found.pinned):
                return False
    if not m.geometric and has_faint_term(s, found):
        return False
    if not any_of(size, shortfalls, shortfalls):
        return m.geometric or (is_convex_everywhere(s, found) if found.pinned else
                               rows_are_convex(s.rows, found.measure, found.multipliers, s.rows.level))
    if found.pinned:
        return False
    cdef double* reached = probabilities_reached(s, shortfalls, found.x)
    cdef double* multipliers = doubles(s.arena, size)
    cdef double* weights = doubles(s.arena, size)
    copy(size, found.multipliers, multipliers)
    copy(size, m.weights, weights)
    for row in range(size):
        if m.random[row] and shortfalls[row] and reached[row] < FLAT:
            if not is_hopeless(s, row, found.x):
                return False
            multipliers[row] = weights[row] = 0.0
        reached[row] = min(reached[row], s.rows.level[row]) if shortfalls[row] else s.rows.level[row]
        shortfalls[row] &= multipliers[row] != 0.0
        if shortfalls[row] and reached[row] < FLAT:
            return False
    # A probability is not convex, but one that stands alone has the level sets of its quantile.
    for k in range(s.held.limit_count):
        if is_shared(s, s.held.limits[k].weights, shortfalls):
            return False
    return not is_shared(s, weights, shortfalls) and rows_are_convex(s.rows, found.measure, multipliers,
                                                                     reached)


cdef double weightiest(Multistart* m, const LocalMinimum* found) except -1 nogil:
    cdef double* sizes = row_sizes(&m.s.evaluator, m.chosen, found.measure, found.x)
    cdef double largest = 0.0
    cdef int row
    for row in range(m.s.rows.size):
        largest = max(largest, m.weights[row] * sizes[row])
    return largest


cdef bint keep_better(Multistart* m, LocalMinimum* found) except -1 nogil:
    """Returns whether the best is now proved."""
    cdef double old, new, margin
    if found.status == OPTIMAL:
        add_design(m.s, &m.minima, found.x)
    if m.best != NULL and m.best.status == OPTIMAL:
        if found.status != OPTIMAL:
            return m.proved
        old = weighted_deviation(m.s.rows, m.weights, m.best.residual)
        new = weighted_deviation(m.s.rows, m.weights, found.residual)
        margin = (BOUGHT if m.best.pinned else BETTER) * max(weightiest(m, m.best), weightiest(m, found))
        if not (new < old - margin or (new <= old / 2 and meets_all(m, found))):
            return m.proved
    m.best = found
    m.proved = found.status == OPTIMAL and (meets_all(m, found) or is_global(m, found))
    return m.proved


cdef bint try_start(Multistart* m, const double* x) except -1 nogil:
    cdef LocalMinimum* found
    if m.has_objective:
        found = follow_objective(m.s, m.weights, x)
        if found.status == UNBOUNDED or (found.status == UNATTAINED and m.best == NULL):
            m.best = found
            return True
    else:
        found = by_quantiles(m.s, m.weights, x, m.s.measure, m.has_random)
    if m.has_random:
        found = by_probabilities(m.s, m.weights, found.x, 1.0)
    return keep_better(m, found) or found.status == LIMIT


cdef double* weights_of(Multistart* m, int row, bint alone) except NULL nogil:
    """Of this goal alone, or of all the others."""
    cdef double* weights = zero_doubles(m.s.arena, m.s.rows.size)
    if not alone:
        copy(m.s.rows.size, m.weights, weights)
    weights[row] = m.weights[row] if alone else 0.0
    return weights


cdef int take_largest(int count, double* scores, double least) noexcept nogil:
    """The first of the largest scores above `least`, which is then struck out; or -1."""
    cdef int k, best = -1
    for k in range(count):
        if scores[k] > least:
            best, least = k, scores[k]
    if best >= 0:
        scores[best] = -INFINITY
    return best


cdef inline bint try_downhill(Multistart* m, const double* x) except -1 nogil:
    return keep_better(m, downhill(m.s, m.weights, x, 0.1))


cdef inline bint try_giving_up(Multistart* m, int row, const double* x) except -1 nogil:
    return try_downhill(m, by_quantiles(m.s, weights_of(m, row, False), x, m.s.measure, True).x)


cdef bint try_rivals(Multistart* m, const LocalMinimum* first) except -1 nogil:
    """For each goal that would do better alone: the design that favours it, and one that gives it up."""
    cdef double* shortfalls = doubles(m.s.arena, m.s.rows.size)
    cdef LocalMinimum* alone
    cdef int row, goals = 0
    for row in range(m.s.rows.size):
        shortfalls[row] = m.weights[row] * first.residual[row] if m.random[row] else 0.0
        goals += m.chosen[row]
    for _ in range(MOST_FAVOURED if goals > 1 else 0):
        row = take_largest(m.s.rows.size, shortfalls, LIKELIER)
        if row < 0:
            break
        alone = by_probabilities(m.s, weights_of(m, row, True), first.x, 1e-4)
        if alone.status == OPTIMAL and alone.residual[row] < first.residual[row] - LIKELIER:
            if try_downhill(m, alone.x) or try_giving_up(m, row, first.x):
                return True
    return False


cdef bint try_yielding(Multistart* m, const LocalMinimum* first) except -1 nogil:
    """Gives up random goals for missed ones in units: that costs each at most its level."""
    cdef Sequence* s = m.s
    cdef double* in_units = doubles(s.arena, s.rows.size)
    cdef double* lightness = doubles(s.arena, s.rows.size)
    cdef int row, count = 0
    for row in range(s.rows.size):
        in_units[row] = 0.0 if m.random[row] else m.weights[row]
        lightness[row] = -m.weights[row] if m.random[row] else -INFINITY
        count += m.random[row]
    if not count or not any_of(s.rows.size, m.chosen,
                               missed_rows(&s.evaluator, rows_with(&s.descent, in_units), s.measure,
                                           first.x)):
        return False
    if try_downhill(m, by_quantiles(s, in_units, first.x, s.measure, False).x):
        return True
    for _ in range(min(count, MOST_FAVOURED) if count > 1 else 0):
        if try_giving_up(m, take_largest(s.rows.size, lightness, -INFINITY), first.x):
            return True
    return False


cdef bint try_draws(Multistart* m, const LocalMinimum* first, const Bearing* bearing) except -1 nogil:
    """Where a quantile is far from convex."""
    cdef unsigned long long state = m.s.settings.seed
    cdef int count = m.s.settings.starts - 1
    if count < 0:
        count = DRAWN_STARTS if bearing.uneven <= FEW_VARIABLES else 0
    cdef LocalMinimum* found
    for _ in range(count if bearing.uneven else 0):
        found = by_probabilities(m.s, m.weights, drawn_start(m.s, m.weights, first, bearing, &state), 1.0)
        if keep_better(m, found) or found.status == LIMIT:
            break
    return m.proved


cdef bint is_worth_staking(const Sequence* s, const Bearing* bearing) noexcept nogil:
    cdef int row
    for row in range(s.rows.size):
        if bearing.chosen[row] and bearing.reached[row] < FLAT:
            return bearing.uneven > 0
    return 0 < bearing.uneven <= FEW_VARIABLES


cdef int try_chance_starts(Multistart* m, const double* last) except -1 nogil:
    cdef Bearing bearing
    if m.best.status == FAILED and m.has_random:
        keep_better(m, downhill(m.s, m.weights, last, 1e-3))
    if m.proved or m.s.settings.starts == 1 or m.best.status != OPTIMAL or not m.s.rows.most_weights:
        return 0
    cdef LocalMinimum* before = m.best
    find_bearing(m.s, m.weights, before, &bearing)
    if try_rivals(m, before) or try_yielding(m, before) or try_draws(m, before, &bearing):
        return 0
    for _ in range(MOST_STAKES):
        if m.best != before:
            find_bearing(m.s, m.weights, m.best, &bearing)
        before = m.best
        if not is_worth_staking(m.s, &bearing):
            break
        if keep_better(m,
                       by_probabilities(m.s, m.weights, staked_start(m.s, m.weights, before, &bearing), 1.0)):
            break
        if m.best == before:
            break
    return 0


cdef bint has_outgrown(const Multistart* m) noexcept nogil:
    cdef double target
    cdef int row
    for row in range(m.s.rows.size):
        target = fabs(constant_of(m.s.rows, row))
        if m.random[row] and 0.0 < m.best.residual[row] < m.s.rows.level[row] - FLAT:
            if target > 0.0 and m.best.bulk[row] > DWARFS * target:
                return True
    return False
