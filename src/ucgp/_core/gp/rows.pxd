from ucgp._core.base.memory cimport Arena


# Row i is f_i(y) = log of the sum of exp(log_coefficient[t] + a_t . y) over its terms t.
# Row 0 is minimised; each other one is <= 0, or == 0 where flagged.
cdef struct Rows:
    int variables
    int count
    int terms
    int curved  # rows from this one on have exactly one term
    int* row_start  # count + 1, into the terms
    int* term_start  # terms + 1, into column and power
    int* column  # ascending within a term
    double* power  # never 0
    double* log_coefficient
    unsigned char* equality


cdef int start_rows(Rows* rows, Arena* arena, int variables, long long count, long long terms,
                    long long entries) except -1 nogil
cdef void evaluate(const Rows* rows, const double* y, double* value, double* share) noexcept nogil
# The same for the curved rows alone, from their terms' `logs`, which it overwrites.
cdef void sum_terms(const Rows* rows, const double* y, double* logs, double* value,
                    double* share) noexcept nogil
# The weights of the first `count` rows' terms: each one's share, times its row's multiplier.
cdef void weigh_shares(const Rows* rows, int count, const double* multiplier, const double* share,
                       double* weight) noexcept nogil


cdef inline int row_size(const Rows* rows, int row) noexcept nogil:
    return rows.row_start[row + 1] - rows.row_start[row]


cdef inline int row_entries(const Rows* rows, int row) noexcept nogil:
    return rows.term_start[rows.row_start[row + 1]] - rows.term_start[rows.row_start[row]]


cdef inline int term_size(const Rows* rows, int term) noexcept nogil:
    return rows.term_start[term + 1] - rows.term_start[term]


cdef inline int entry_count(const Rows* rows) noexcept nogil:
    return rows.term_start[rows.terms]


cdef inline double term_slope(const Rows* rows, int term, const double* direction) noexcept nogil:
    cdef double total = 0.0
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        total += rows.power[k] * direction[rows.column[k]]
    return total


cdef inline bint falls_along(const Rows* rows, int term, const double* ray) noexcept nogil:
    """A ray lowers each term by 0 or by at least 1."""
    return term_slope(rows, term, ray) < -0.5


cdef inline double term_log(const Rows* rows, int term, const double* y) noexcept nogil:
    return rows.log_coefficient[term] + term_slope(rows, term, y)


# Building, after start_rows: a term's entries, then end_term; a row's terms, then end_row.

cdef inline void push_entry(Rows* rows, int column, double power) noexcept nogil:
    cdef int k = rows.term_start[rows.terms + 1]
    rows.column[k] = column
    rows.power[k] = power
    rows.term_start[rows.terms + 1] = k + 1


cdef inline void push_entries(Rows* rows, const Rows* source, int term, double scale) noexcept nogil:
    cdef int k
    for k in range(source.term_start[term], source.term_start[term + 1]):
        push_entry(rows, source.column[k], scale * source.power[k])


cdef inline void end_term(Rows* rows, double log_coefficient) noexcept nogil:
    rows.log_coefficient[rows.terms] = log_coefficient
    rows.terms += 1
    rows.term_start[rows.terms + 1] = rows.term_start[rows.terms]


cdef inline void end_row(Rows* rows, bint equality) noexcept nogil:
    rows.equality[rows.count] = equality
    rows.count += 1
    rows.row_start[rows.count] = rows.terms
    if rows.count == 1 or row_size(rows, rows.count - 1) != 1:
        rows.curved = rows.count
