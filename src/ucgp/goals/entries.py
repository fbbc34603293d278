"""A sparse matrix as a list of its entries, which costs next to nothing to make and to cut."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints

_MOST_DENSE = 20_000  # entries


def totals(groups: Ints, amounts: Floats, size: int) -> Floats:
    """The sum of the amounts in each of `size` groups."""
    return np.bincount(groups, amounts, size).astype(float, copy=False)


class Entries(NamedTuple):
    """Entries at one place add up."""

    rows: Ints
    columns: Ints
    values: Floats

    @staticmethod
    def joined(parts: Sequence["Entries"]) -> "Entries":
        none = Entries(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        return Entries(*map(np.concatenate, zip(none, *parts, strict=True)))

    @staticmethod
    def of(matrix: Any) -> "Entries":
        listed = matrix.tocoo()
        return Entries(listed.row.astype(np.int64), listed.col.astype(np.int64), listed.data)

    def where(self, kept: Flags) -> "Entries":
        places = kept.nonzero()[0]
        return Entries(self.rows.take(places), self.columns.take(places), self.values.take(places))

    def moved_down(self, rows: int) -> "Entries":
        return Entries(self.rows + rows, self.columns, self.values)

    def within(self, rows: Flags, columns: Flags) -> "Entries":
        """The chosen rows and columns, numbered anew."""
        kept = self.where(rows.take(self.rows) & columns.take(self.columns))
        return Entries(
            (rows.cumsum() - 1).take(kept.rows), (columns.cumsum() - 1).take(kept.columns), kept.values
        )

    def times(self, vector: Floats, size: int) -> Floats:
        return totals(self.rows, self.values * vector.take(self.columns), size)

    def largest(self, size: int) -> Floats:
        """The size of each row's largest entry."""
        largest = np.zeros(size)
        np.maximum.at(largest, self.rows, abs(self.values))
        return largest

    def dense(self, shape: tuple[int, int]) -> Floats:
        return totals(self.rows * shape[1] + self.columns, self.values, shape[0] * shape[1]).reshape(shape)

    def matrix(self, shape: tuple[int, int]) -> Any:
        """Dense or sparse, whichever multiplies faster."""
        return self.dense(shape) if shape[0] * shape[1] <= _MOST_DENSE else self.sparse(shape)

    def sparse(self, shape: tuple[int, int]) -> Any:
        from scipy.sparse import csr_array

        return csr_array((self.values, (self.rows, self.columns)), shape)
