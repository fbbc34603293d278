"""The evaluation kernel, for Python."""

cimport numpy as cnp

from ucgp._core.arrays cimport as_numbers, expect_length, new_array, numbers_in
from ucgp._core.gp.rows cimport Rows, evaluate
from ucgp._core.table cimport CheckedProgram

cnp.import_array()


def evaluate_logs(CheckedProgram table not None, log_x):
    """The log of each row's sum of |terms|, and each term's share of that sum."""
    cdef cnp.ndarray point = as_numbers(log_x, "log_x", 1)
    cdef Rows rows = table.problem.rows
    expect_length(point, "log_x", rows.variables, "variable")
    rows.count, rows.terms = table.problem.own_rows, table.problem.own_terms
    cdef cnp.ndarray values = new_array(rows.count, cnp.NPY_DOUBLE)
    cdef cnp.ndarray shares = new_array(rows.terms, cnp.NPY_DOUBLE)
    cdef double* y = numbers_in(point)
    cdef double* value = numbers_in(values)
    cdef double* share = numbers_in(shares)
    with nogil:
        evaluate(&rows, y, value, share)
    return values, shares
