"""Posynomials in log space: their values and condensation weights in one pass."""

from libc.math cimport INFINITY, exp, log

from ucgp._core.base.memory cimport checked_count, doubles, flags, ints
from ucgp._core.base.simd cimport exp_each, log_each

cdef enum:
    ROWS_AT_ONCE = 256  # a block's terms stay in the cache between its passes

# A sum between these has lost nothing that matters to overflow or underflow.
cdef double SMALLEST_PLAIN_SUM = 1e-200
cdef double LARGEST_PLAIN_SUM = 1e200


cdef int start_rows(Rows* rows, Arena* arena, int variables, long long count, long long terms,
                    long long entries) except -1 nogil:
    """No rows yet, and room for the stated numbers of rows, terms and entries."""
    rows.variables = variables
    rows.count = rows.terms = rows.curved = 0
    rows.row_start = ints(arena, checked_count(count + 1))
    rows.term_start = ints(arena, checked_count(terms + 2))
    rows.column = ints(arena, checked_count(entries))
    rows.power = doubles(arena, entries)
    rows.log_coefficient = doubles(arena, terms)
    rows.equality = flags(arena, count)
    rows.row_start[0] = rows.term_start[0] = rows.term_start[1] = 0
    return 0


cdef void evaluate(const Rows* rows, const double* y, double* value, double* share) noexcept nogil:
    """Each row's f_i(y), and each term's share of its row."""
    cdef int row = 0, term
    while row < rows.curved:
        evaluate_block(rows, row, min(row + ROWS_AT_ONCE, rows.curved), y, value, share)
        row += ROWS_AT_ONCE
    for row in range(rows.curved, rows.count):
        term = rows.row_start[row]
        value[row] = term_log(rows, term, y)
        share[term] = 1.0


cdef inline void evaluate_block(const Rows* rows, int first, int last, const double* y, double* value,
                                double* share) noexcept nogil:
    cdef int begin = rows.row_start[first], end = rows.row_start[last], row, term
    cdef bint extreme = False
    cdef double total, inverse
    term_logs(rows, begin, end, y, share)
    exp_each(end - begin, share + begin, share + begin)
    for row in range(first, last):
        total = sum_of(row_size(rows, row), share + rows.row_start[row])
        if not SMALLEST_PLAIN_SUM < total < LARGEST_PLAIN_SUM:
            extreme = True
            value[row] = 0.0
            continue
        value[row] = total
        inverse = 1.0 / total
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            share[term] *= inverse
    log_each(last - first, value + first, value + first)
    if extreme:
        for row in range(first, last):
            if value[row] == -INFINITY:
                value[row] = evaluate_shifted(rows, row, y, share)


cdef inline double sum_of(Py_ssize_t count, const double* values) noexcept nogil:
    """In four strands, since each addition to a single total would wait for the last."""
    cdef double a = 0.0, b = 0.0, c = 0.0, d = 0.0
    cdef Py_ssize_t k
    for k in range(0, count - 3, 4):
        a, b, c, d = a + values[k], b + values[k + 1], c + values[k + 2], d + values[k + 3]
    for k in range(count & -4, count):
        a += values[k]
    return (a + b) + (c + d)


cdef inline void term_logs(const Rows* rows, int begin, int end, const double* y,
                           double* logs) noexcept nogil:
    """`term_log` of each term. Most are so short that a loop would cost more than their sum."""
    cdef const int* start = rows.term_start
    cdef const int* column = rows.column + start[begin]
    cdef const double* power = rows.power + start[begin]
    cdef const double* log_coefficient = rows.log_coefficient
    cdef Py_ssize_t term, size, k
    cdef double total
    for term in range(begin, end):
        size = start[term + 1] - start[term]
        if size == 2:
            total = power[0] * y[column[0]] + power[1] * y[column[1]]
        elif size == 3:
            total = power[0] * y[column[0]] + power[1] * y[column[1]] + power[2] * y[column[2]]
        else:
            total = 0.0
            for k in range(size):
                total += power[k] * y[column[k]]
        logs[term] = log_coefficient[term] + total
        column += size
        power += size


cdef double evaluate_shifted(const Rows* rows, int row, const double* y, double* share) noexcept nogil:
    """One row relative to its largest term, which cannot overflow."""
    cdef int begin = rows.row_start[row], end = rows.row_start[row + 1], term
    cdef double largest = -INFINITY, total = 0.0
    for term in range(begin, end):
        share[term] = term_log(rows, term, y)
        if not share[term] <= largest:
            largest = share[term]
    if largest == -INFINITY:
        for term in range(begin, end):
            share[term] = 0.0
        return largest
    for term in range(begin, end):
        share[term] = exp(share[term] - largest)
        total += share[term]
    for term in range(begin, end):
        share[term] /= total
    return largest + log(total)
