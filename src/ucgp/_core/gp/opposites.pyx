"""Finds equalities that are written as two inequalities, which would leave a program with no interior."""

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

from ucgp._core.base.hashing cimport mix, table_mask
from ucgp._core.base.memory cimport filled_ints, flags, take
from ucgp._core.gp.rows cimport row_size, term_size

cdef double ROUNDING = 1e-14  # of a logarithm, relative
cdef double OFF_ZERO = 0.3  # added before a log is rounded for its hash, since 0 and 1e-16 must round alike


cdef int pair_opposites(Opposites* opposites, Arena* arena, const Rows* original) except -1 nogil:
    cdef int singles = 0, row
    opposites.rows, opposites.count = original[0], 0
    for row in range(1, original.count):
        singles += is_single(original, row)
    if singles < 2:
        return 0
    cdef uint64_t mask = table_mask(singles), slot
    cdef int* seen = filled_ints(arena, mask + 1, -1)
    for row in range(1, original.count):
        if is_single(original, row):
            slot = unsigned_hash(original, original.row_start[row]) & mask
            while seen[slot] >= 0 and not is_same_line(original, seen[slot], row):
                slot = (slot + 1) & mask
            if seen[slot] < 0:
                seen[slot] = row
            elif orientation(original, seen[slot], row) < 0.0 and not opposites.rows.equality[seen[slot]]:
                add_pair(opposites, arena, Pair(seen[slot], row), singles)
    return 0


cdef bint would_pair_alike(const Opposites* opposites, Arena* scratch, const Rows* original) except -1 nogil:
    """Whether the coefficients that `original` now holds give these same pairs."""
    cdef Opposites fresh
    pair_opposites(&fresh, scratch, original)
    return fresh.count == opposites.count and (
        fresh.count == 0 or memcmp(fresh.pairs, opposites.pairs, fresh.count * sizeof(Pair)) == 0
    )


cdef inline bint is_single(const Rows* rows, int row) noexcept nogil:
    return row_size(rows, row) == 1 and not rows.equality[row] and term_size(rows, rows.row_start[row]) > 0


cdef inline uint64_t unsigned_hash(const Rows* rows, int term) noexcept nogil:
    """The same for a term and its reciprocal, but for the rare coefficient that rounds two ways."""
    cdef double sign = 1.0 if rows.power[rows.term_start[term]] > 0.0 else -1.0
    cdef uint64_t state = mix(0, <float>(sign * rows.log_coefficient[term] + OFF_ZERO))
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        state = mix(state + rows.column[k], sign * rows.power[k])
    return mix(state, 0.0)


cdef inline double orientation(const Rows* rows, int row, int other) noexcept nogil:
    cdef double a = rows.power[rows.term_start[rows.row_start[row]]]
    return 1.0 if a == rows.power[rows.term_start[rows.row_start[other]]] else -1.0


cdef bint is_same_line(const Rows* rows, int row, int other) noexcept nogil:
    """Whether the two rows' terms are equal, or reciprocal."""
    cdef int a = rows.row_start[row], b = rows.row_start[other], k
    cdef int shift = rows.term_start[b] - rows.term_start[a]
    cdef double sign = orientation(rows, row, other)
    if term_size(rows, a) != term_size(rows, b):
        return False
    for k in range(rows.term_start[a], rows.term_start[a + 1]):
        if rows.column[k] != rows.column[k + shift] or rows.power[k] != sign * rows.power[k + shift]:
            return False
    return agree(rows.log_coefficient[a], sign * rows.log_coefficient[b])


cdef inline bint agree(double a, double b) noexcept nogil:
    return fabs(a - b) <= ROUNDING * (1.0 + fabs(a))


cdef int add_pair(Opposites* opposites, Arena* arena, Pair pair, int singles) except -1 nogil:
    cdef const unsigned char* shared = opposites.rows.equality
    if opposites.count == 0:
        opposites.pairs = <Pair*>take(arena, singles // 2, sizeof(Pair))
        opposites.rows.equality = flags(arena, opposites.rows.count)
        memcpy(opposites.rows.equality, shared, opposites.rows.count)
    opposites.rows.equality[pair.first] = opposites.rows.equality[pair.second] = True
    opposites.pairs[opposites.count] = pair
    opposites.count += 1
    return 0


cdef bint are_still_opposite(const Opposites* opposites) noexcept nogil:
    cdef const Rows* rows = &opposites.rows
    cdef int k
    for k in range(opposites.count):
        if not agree(rows.log_coefficient[rows.row_start[opposites.pairs[k].first]],
                     -rows.log_coefficient[rows.row_start[opposites.pairs[k].second]]):
            return False
    return True


cdef void split_pair_weights(const Opposites* opposites, double* weight, double* multiplier) noexcept nogil:
    """Gives a pair's net multiplier to the row for which it is positive."""
    cdef const int* term_of = opposites.rows.row_start
    cdef Pair pair
    cdef double net
    cdef int k
    for k in range(opposites.count):
        pair = opposites.pairs[k]
        net = multiplier[pair.first] - multiplier[pair.second]
        weight[term_of[pair.first]] = multiplier[pair.first] = max(net, 0.0)
        weight[term_of[pair.second]] = multiplier[pair.second] = max(-net, 0.0)
