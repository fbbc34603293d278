"""Index arithmetic on flat arrays that are cut into consecutive segments."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ucgp._core.algebra.segments import (
    all_set,
    count_in,
    distinct,
    extremes,
    lengths_of,
    members,
    owners_of,
    starts_of,
)

__all__ = [
    "Array", "Flags", "Floats", "Ints", "all_set", "count_in", "distinct", "extremes", "lengths_of",
    "members", "owners_of", "pairs_within", "reduce_segments", "spans", "starts_of",
]  # fmt: skip

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]


def spans(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """`counts[i]` consecutive indices from each `firsts[i]`, end to end, and their segments' starts."""
    starts = starts_of(counts)
    return (firsts - starts[:-1]).repeat(counts) + np.arange(starts[-1]), starts


def reduce_segments(operation: np.ufunc, values: Array, starts: Ints) -> Array:
    """Reduces each segment along the first axis; an empty one gives the operation's identity."""
    filled = starts[1:] > starts[:-1]
    if filled.all():
        return operation.reduceat(values, starts[:-1])
    reduced = np.full((len(filled), *values.shape[1:]), operation.identity, values.dtype)
    reduced[filled] = operation.reduceat(values, starts[:-1][filled])
    return reduced


def pairs_within(groups: Ints, check: Callable[[int], object]) -> tuple[Ints, Ints]:
    """Every ordered pair of items of one group, for rising `groups`. `check` gets their number first."""
    firsts = groups.searchsorted(groups)
    counts = groups.searchsorted(groups, "right") - firsts
    check(counts.sum())
    return np.arange(len(groups)).repeat(counts), spans(firsts, counts)[0]
