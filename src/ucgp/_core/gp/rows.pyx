"""Posynomials in log space: their values and condensation weights in one pass."""

from libc.math cimport INFINITY, exp, log

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport checked_count, doubles, flags, ints

cdef extern from "ucgp/_core/gp/sums.h" nogil:
    bint (*ucgp_sum_exponentials[3])(int count, const int* start, double* terms, double* value,
                                     double* share) noexcept
    void (*ucgp_weigh_shares[3])(int count, const int* start, const double* multiplier, const double* share,
                                 double* weight) noexcept

cdef enum:
    TERMS_AT_ONCE = 1024  # a block stays in the first cache between its passes
    MOST_ROWS_AT_ONCE = 256  # of four terms each; a block of longer rows is halved until it fits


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
    cdef double[TERMS_AT_ONCE] block
    cdef double* logs
    cdef int first = 0, last, begin
    while first < rows.curved:
        last, begin = end_of_block(rows, first), rows.row_start[first]
        logs = &block[0] if rows.row_start[last] - begin <= TERMS_AT_ONCE else share + begin
        term_logs(rows, begin, rows.row_start[last], y, logs)
        sum_block(rows, first, last, y, logs, value, share)
        first = last
    begin = rows.row_start[rows.curved]
    term_logs(rows, begin, rows.row_start[rows.count], y, value + rows.curved)
    for first in range(begin, rows.row_start[rows.count]):
        share[first] = 1.0


cdef void sum_terms(const Rows* rows, const double* y, double* logs, double* value,
                    double* share) noexcept nogil:
    sum_block(rows, 0, rows.curved, y, logs, value, share)


cdef void weigh_shares(const Rows* rows, int count, const double* multiplier, const double* share,
                       double* weight) noexcept nogil:
    ucgp_weigh_shares[simd.path](count, rows.row_start, multiplier, share, weight)


cdef inline int end_of_block(const Rows* rows, int first) noexcept nogil:
    cdef int count = min(rows.curved - first, <int>MOST_ROWS_AT_ONCE)
    while count > 1 and rows.row_start[first + count] - rows.row_start[first] > TERMS_AT_ONCE:
        count //= 2
    return first + count


cdef inline void sum_block(const Rows* rows, int first, int last, const double* y, double* logs,
                           double* value, double* share) noexcept nogil:
    cdef int row
    if ucgp_sum_exponentials[simd.path](last - first, rows.row_start + first, logs, value + first, share):
        for row in range(first, last):
            if value[row] == -INFINITY:
                value[row] = evaluate_shifted(rows, row, y, share)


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
        elif size == 1:
            total = power[0] * y[column[0]]
        elif size == 3:
            total = power[0] * y[column[0]] + power[1] * y[column[1]] + power[2] * y[column[2]]
        else:
            total = 0.0
            for k in range(size):
                total += power[k] * y[column[k]]
        logs[term - begin] = log_coefficient[term] + total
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
