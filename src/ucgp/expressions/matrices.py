"""The matrix product, of expressions with each other or with dense and sparse matrices."""

import math
from typing import Any

import numpy as np

from ucgp.algebra.terms import check_size
from ucgp.errors import ModelError
from ucgp.expressions.checks import nonzero_entries
from ucgp.expressions.expression import Expression, as_expression


def matrix_product(left: Any, right: Any) -> Expression:
    if _is_matrix(left) and right.ndim in (1, 2):
        return _matrix_times(left, right, False)
    if _is_matrix(right) and left.ndim in (1, 2):
        return _matrix_times(right, left.T, True).T
    left, right = as_expression(left), as_expression(right)
    if not (left.ndim and right.ndim) or left.shape[-1] != right.shape[max(-2, -right.ndim)]:
        raise ModelError(f"the shapes {left.shape} and {right.shape} do not match for @")
    if right.ndim == 1:
        product: Expression = (left * right).sum(-1)
    elif left.ndim == 1:
        product = (left[:, None] * right).sum(-2)
    else:
        product = (left[..., None] * right[..., None, :, :]).sum(-2)
    return product


def _is_matrix(value: Any) -> bool:
    dense = isinstance(value, np.ndarray) and value.dtype != object
    return (dense or hasattr(value, "tocoo")) and value.ndim == 2


def _matrix_times(matrix: Any, right: Expression, transposed: bool) -> Expression:
    """Visits only the nonzero entries."""
    height, length = matrix.shape[::-1] if transposed else matrix.shape
    if length != len(right):
        raise ModelError(f"a matrix with {length} entries a product does not match {right.shape} for @")
    width = math.prod(right.shape[1:])
    check_size(height * width)
    rows, columns, values = nonzero_entries(matrix, width)
    if transposed:
        rows, columns = columns, rows
    if width != 1:  # each entry meets a whole row of `right`
        rows, columns = (
            (own.astype(np.int64)[:, None] * width + np.arange(width)).ravel() for own in (rows, columns)
        )
        values = values.repeat(width)
    products = (right._rearranged(columns) * values)._terms
    sums = products.regrouped(rows.astype(np.int64)[products.term_elements()], height * width)
    return Expression(sums, (height, *right.shape[1:]), right._symbols)
