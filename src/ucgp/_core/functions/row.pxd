# One row of a problem, of any kind, as a function g of the logs of the sizes of its terms.
#
# A constraint says g <= 0, or g == 0 in an equality; row 0 minimises g. A sum has g = its terms - 1, a
# quantile g = Q - 1, and exp(S) <= m has g = S - log m. At an optimum, a constraint's term_weights are
# its multiplier times `gradient`. Arrays have an entry for each of the row's terms, absent ones too.

from ucgp._core.base.memory cimport Arena
from ucgp._core.functions.kind cimport FunctionState, RowKind
from ucgp._core.table cimport Problem


cdef struct RowValue:
    int size  # of the row
    double value  # NaN where g has none
    double magnitude  # the larger of the positive and the negative part of g, to judge `value` by
    double* gradient

    # The Hessian is the diagonal matrix of `diagonal`, plus pair_weight[k] * d d^T for each pair k, where
    # d is 1 at term pair_first[k] and -1 at term pair_second[k]. Terms count from the start of the row.
    # A kind may leave out the pairs of a very long row: `function.coupled` is then 0.
    double* diagonal
    int pairs
    int* pair_first
    int* pair_second
    double* pair_weight

    # The row as its kind takes it.
    const RowKind* kind
    FunctionState* function  # NULL for a plain sum
    double constant
    int parts
    int* source
    signed char* sign
    double* logs
    double* work


# `coefficient` and `shape` are the whole problem's. The result serves while their signs and the shapes stay.
cdef RowValue* new_row_value(Arena* arena, const Problem* problem, int row, const double* coefficient,
                             const double* shape) except NULL nogil
# Fills value, magnitude and gradient. `logs` starts at the row's first term; -inf is a term at 0.
cdef void evaluate_row(RowValue* row, const double* logs) noexcept nogil
# Fills diagonal and pair_weight, after evaluate_row.
cdef void curve_row(RowValue* row) noexcept nogil
# After evaluate_row: dg / d(the shape of the term), or 0 if it has none. `gradient_slope`, unless NULL, gets
# the same derivative of `gradient`.
cdef double slope_by_shape(RowValue* row, int term, double* gradient_slope) noexcept nogil
