# A kind of row is one RowKind, filled in by a file of this folder and listed in catalogue.pyx.
#
# Every row is written as P - Q, two sums of positive parts with one part for each term. In a plain sum the
# part is the term; a kind says how its parts differ. The terms stand in this order: the random ones, which
# have a shape; the plain ones; the `arguments`. Arrays start at the row's first term, and `side` is log P
# and log Q.

from ucgp._core.base.memory cimport Arena


cdef struct FunctionState:  # what makes one row more than a sum
    const RowKind* kind
    int random  # how many terms are
    double* shapes  # of those; the owner keeps them up to date
    int coupled  # the first terms, whose pairs have weights in the Hessian: (1, 0), (2, 0), (2, 1), ...
    signed char[2] argument_sign
    void* state  # the kind's own

cdef struct Ratio:  # a row's terms, in the order above
    int size
    const signed char* sign  # 1 in P, -1 in Q
    const double* log_coefficient
    const int* term_start  # a term is constant if the next starts where it does
    const FunctionState* function  # NULL for a plain sum

cdef struct RowKind:
    const char* name  # by which Python asks for it
    double right_hand_side
    bint is_sum
    bint is_costly  # far more so than its terms
    bint has_shapes
    bint is_homogeneous  # scaling the summed terms scales their parts, and no other term has a part
    int arguments  # if the row's last term is no part of its sum, how many parts stand for it; else 0
    bint couples_argument  # with each coupled term, in pairs that follow theirs
    bint turns  # a negative last term reverses the row

    # Of the row as it was given. `shape` is NULL unless the kind has shapes.
    bint (*is_valid)(int size, const double* coefficient, const double* shape) noexcept nogil

    # Whether the points where P <= Q are a convex set in the logs of the variables.
    bint (*is_convex)(const Ratio* row) noexcept nogil

    # A posynomial row that P <= Q implies: with the log coefficients written to `logs`, the other terms sum
    # to at most the term returned. -inf leaves a term out. Returns -1 if there is no such row.
    int (*relax)(const Ratio* row, double* logs) noexcept nogil

    # The rest is NULL for a sum. `start` sets coupled, argument_sign and state.
    int (*start)(FunctionState* function, Arena* arena, const signed char* sign, int turn,
                 double level) except -1 nogil

    # The value: turns the logs of the terms into the logs of their parts.
    void (*find_parts)(FunctionState* function, int size, const signed char* sign,
                       double* logs) noexcept nogil

    # The gradient, after the value: turns the parts, signed and over their sides, into the derivatives of
    # those sides in the logs of the terms, over the same.
    void (*find_slopes)(const FunctionState* function, int size, const double* side,
                        double* share) noexcept nogil

    # The Hessian, after the value, in the same units and times `multiplier`: as weights on each term's a a^T
    # and each pair's (a - b)(a - b)^T. `by_term` comes in as the multiplier times the slopes.
    void (*find_curvature)(FunctionState* function, int size, const double* side, double multiplier,
                           bint argument_varies, double* by_term, double* by_pair) noexcept nogil


cdef inline bint is_constant(const Ratio* row, int term) noexcept nogil:
    return row.term_start[term + 1] == row.term_start[term]


cdef inline int only_negative(const Ratio* row, int end) noexcept nogil:
    """The one term before `end` that is in Q, or -1 if there are none or several."""
    cdef int found = -1, term
    for term in range(end):
        if row.sign[term] < 0:
            if found >= 0:
                return -1
            found = term
    return found
