"""Condensation cuts, and the pool that holds them in an LP."""

from libc.math cimport INFINITY, log

from ucgp._core.base.memory cimport (
    checked_count,
    clear,
    copy,
    doubles,
    filled_ints,
    flags,
    ints,
    regrow,
    take,
    zero_doubles,
)
from ucgp._core.base.simd cimport add_scaled, log_each
from ucgp._core.gp.rows cimport row_size
from ucgp._core.lp.simplex cimport add_row, drop_rows, new_simplex, row_is_binding, set_cost

cdef enum:  # room for the first cuts; it doubles when they need more
    ROOM_A_VARIABLE = 4
    SPARE_ROOM = 32

cdef double LEAST_SHARE = 1e-11  # smaller weights are dropped: the cut stays valid, and sparse


cdef int start_pool(Pool* pool, Arena* arena, const Rows* rows, bint keeps_shares) except -1 nogil:
    pool.arena, pool.rows, pool.keeps_shares = arena, rows, keeps_shares
    pool.lp = new_simplex(arena, rows.variables + 1)
    set_cost(pool.lp, rows.variables, 1.0)
    pool.room = ROOM_A_VARIABLE * rows.variables + SPARE_ROOM
    pool.cuts = <Cut*>take(arena, pool.room, sizeof(Cut))
    pool.stale = flags(arena, pool.room)
    pool.entry_of = filled_ints(arena, rows.variables, -1)
    pool.column = ints(arena, rows.variables + 1)
    pool.slope = doubles(arena, rows.variables + 1)
    pool.log_share = doubles(arena, rows.terms)
    return 0


cdef int cut_row(Pool* pool, int row, const double* share) except -1 nogil:
    """Condenses the row by these weights: sum of w (a.y + log c - log w) is at most f(y)."""
    cdef const Rows* rows = pool.rows
    cdef double offset = 0.0, total = 0.0
    cdef int first = rows.row_start[row], count = 0, term
    log_each(row_size(rows, row), share + first, pool.log_share)
    for term in range(first, rows.row_start[row + 1]):
        if share[term] >= LEAST_SHARE:
            total += share[term]
            offset += share[term] * (rows.log_coefficient[term] - pool.log_share[term - first])
            count = gather_term(pool, term, share[term], count)
    cdef Cut* cut = close_cut(pool, row, count, offset + total * log(total), total)
    if pool.keeps_shares:
        copy(row_size(rows, row), share + first, cut.share)
    return 0


cdef int cut_term(Pool* pool, int row, int term) except -1 nogil:
    """A term alone is at most its row."""
    cdef int count = gather_term(pool, term, 1.0, 0)
    cdef Cut* cut = close_cut(pool, row, count, pool.rows.log_coefficient[term], 1.0)
    if pool.keeps_shares:
        cut.share[term - pool.rows.row_start[row]] = 1.0
    return 0


cdef inline int gather_term(Pool* pool, int term, double weight, int count) noexcept nogil:
    cdef const Rows* rows = pool.rows
    cdef int k, j
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        j = rows.column[k]
        if pool.entry_of[j] < 0:
            pool.entry_of[j], pool.column[count], pool.slope[count] = count, j, 0.0
            count += 1
        pool.slope[pool.entry_of[j]] += weight * rows.power[k]
    return count


cdef Cut* close_cut(Pool* pool, int row, int count, double offset, double total) except NULL nogil:
    """Hands the gathered cut, whose weights sum to `total`, to the LP."""
    cdef int k
    for k in range(count):
        pool.entry_of[pool.column[k]] = -1
    if row == 0:
        pool.column[count], pool.slope[count] = pool.rows.variables, -total
        count += 1
    if pool.lp.rows == pool.room:
        pool.room = checked_count(2 * <long long>pool.room)
        pool.cuts = <Cut*>regrow(pool.arena, pool.cuts, pool.lp.rows, pool.room, sizeof(Cut))
        pool.stale = flags(pool.arena, pool.room)
    cdef double floor = -offset if pool.rows.equality[row] else -INFINITY
    cdef Cut* cut = &pool.cuts[add_row(pool.lp, count, pool.column, pool.slope, floor, -offset)]
    cut[0] = Cut(row, 0, NULL)
    if pool.keeps_shares:
        cut.share = zero_doubles(pool.arena, row_size(pool.rows, row))
    return cut


cdef int cut_violated_rows(Pool* pool, const Point* point, double ceiling, double threshold, int most,
                           double* scratch) except -1 nogil:
    """Cuts the `most` worst rows violated by over `threshold`, and returns how many.

    The objective is violated where it is above `ceiling`. `scratch` holds a number for each row.
    """
    cdef int violated = 0, made = 0, row
    cdef double excess
    for row in range(pool.rows.count):
        excess = excess_of(pool, point, row, ceiling)
        scratch[violated] = excess
        violated += excess > threshold
    cdef double least = nth_largest(scratch, violated, most - 1) if violated > most else threshold
    for row in range(pool.rows.count):
        excess = excess_of(pool, point, row, ceiling)
        if excess > threshold and made < most and (excess >= least or (row == 0 and most > 1)):
            cut_row(pool, row, point.share)
            made += 1
    return made


cdef inline double excess_of(const Pool* pool, const Point* point, int row, double ceiling) noexcept nogil:
    if pool.rows.equality[row]:
        return 0.0  # it is in the LP from the start
    return point.value[row] - ceiling if row == 0 else point.value[row]


cdef double nth_largest(double* values, int count, int rank) noexcept nogil:
    """Hoare's selection; it reorders the values."""
    cdef int low = 0, high = count - 1, left, right
    cdef double pivot
    while low < high:
        pivot, left, right = values[(low + high) // 2], low, high
        while left <= right:
            while values[left] > pivot:
                left += 1
            while values[right] < pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if rank <= right:
            high = right
        elif rank >= left:
            low = left
        else:
            break
    return values[rank]


cdef int drop_stale_cuts(Pool* pool, int most_idle) except -1 nogil:
    """Ages the cuts by a round. A dropped row comes back when it is violated again."""
    cdef int count = pool.lp.rows, kept = 0, k
    cdef Cut cut
    for k in range(count):
        cut = pool.cuts[k]
        cut.idle = 0 if row_is_binding(pool.lp, k) or pool.rows.equality[cut.row] else cut.idle + 1
        pool.stale[k] = cut.idle > most_idle
        if not pool.stale[k]:
            pool.cuts[kept] = cut
            kept += 1
    if kept < count:
        drop_rows(pool.lp, pool.stale)
    return 0


cdef void sum_duals(const Pool* pool, double* multiplier) noexcept nogil:
    """A row's multiplier is the sum of its cuts' duals."""
    cdef int k
    clear(pool.rows.count, multiplier)
    for k in range(pool.lp.rows):
        if pool.lp.row_dual[k] > 0.0 or pool.rows.equality[pool.cuts[k].row]:
            multiplier[pool.cuts[k].row] += pool.lp.row_dual[k]
    multiplier[0] = 1.0


cdef void mix_shares(const Pool* pool, const double* multiplier, double* share) noexcept nogil:
    """The cuts' weights mixed by their duals, which is dual feasible. Rows without a multiplier stay."""
    cdef const Rows* rows = pool.rows
    cdef int k, row
    for row in range(rows.curved):
        if multiplier[row] > 0.0:
            clear(row_size(rows, row), share + rows.row_start[row])
    for k in range(pool.lp.rows):
        row = pool.cuts[k].row
        if row < rows.curved and pool.lp.row_dual[k] > 0.0:
            add_scaled(row_size(rows, row), pool.lp.row_dual[k] / multiplier[row], pool.cuts[k].share,
                       share + rows.row_start[row])
