"""A row's value and derivatives, for Python."""

cimport numpy as cnp

from ucgp._core.arrays cimport array_of, as_numbers, expect_length, new_array, numbers_in
from ucgp._core.base.memory cimport Arena, release
from ucgp._core.functions.row cimport RowValue, curve_row, evaluate_row, new_row_value, slope_by_shape
from ucgp._core.table cimport CheckedProgram

import numpy as np

cnp.import_array()


def row_derivatives(CheckedProgram table not None, int row, logs):
    """At the logs of the row's terms: g, its gradient and Hessian, and the slopes of g by each shape."""
    cdef Arena arena = Arena(NULL, NULL, 0)
    cdef RowValue* found
    cdef int k
    if not 0 <= row < table.problem.own_rows:
        raise IndexError(f"there is no row {row}")
    cdef cnp.ndarray given = as_numbers(logs, "logs", 1)
    try:
        found = new_row_value(&arena, &table.problem, row, table.problem.coefficient, table.problem.shape)
        expect_length(given, "logs", found.size, "term of the row")
        evaluate_row(found, numbers_in(given))
        curve_row(found)
        hessian = np.diag(array_of(found.diagonal, found.size, cnp.NPY_DOUBLE))
        for k in range(found.pairs):
            pair = [found.pair_first[k], found.pair_second[k]]
            hessian[np.ix_(pair, pair)] += found.pair_weight[k] * (2 * np.eye(2) - 1)
        by_shape = new_array(found.size, cnp.NPY_DOUBLE)
        for k in range(found.size):
            numbers_in(by_shape)[k] = slope_by_shape(found, k, NULL)
        return found.value, array_of(found.gradient, found.size, cnp.NPY_DOUBLE), hessian, by_shape
    finally:
        release(&arena)
