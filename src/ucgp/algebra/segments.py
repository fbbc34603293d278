"""Index arithmetic on flat arrays that are cut into consecutive segments."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Keys: TypeAlias = NDArray[np.uint64]
Array: TypeAlias = NDArray[Any]


def starts_of(counts: Array) -> Ints:
    """Where each segment starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=starts[1:])
    return starts


def lengths_of(starts: Ints) -> Ints:
    return starts[1:] - starts[:-1]


def owners_of(starts: Ints) -> Ints:
    """The segment of each item."""
    return np.arange(len(starts) - 1).repeat(lengths_of(starts))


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


def count_in(groups: Ints, chosen: Flags, size: int) -> Ints:
    """How many chosen items each of `size` groups holds."""
    return np.bincount(groups[chosen], minlength=size)


def extremes(groups: Ints, values: Array, size: int) -> tuple[Floats, Floats]:
    """The least and the greatest value in each group: inf and -inf in an empty one."""
    least, greatest = np.full(size, np.inf), np.full(size, -np.inf)
    values = values.astype(float)
    np.minimum.at(least, groups, values)
    np.maximum.at(greatest, groups, values)
    return least, greatest


def _scrambled(keys: Keys) -> Keys:
    keys = (keys ^ (keys >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(29))) * np.uint64(0xD6E8FEB86659FD93)
    return keys ^ (keys >> np.uint64(32))


def pair_keys(first: Array, second: Array) -> Keys:
    """A 64-bit hash of each pair of 8-byte numbers."""
    return _scrambled(_scrambled(first.view(np.uint64) + np.uint64(1)) + second.view(np.uint64))


def distinct(keys: Array) -> tuple[Ints, Ints]:
    """Where each distinct key first occurs, in that order, and each key's place in that list."""
    order = keys.argsort()
    ranked = keys[order]
    opens = np.ones(len(keys), bool)
    opens[1:] = ranked[1:] != ranked[:-1]
    if opens.all():
        return np.arange(len(keys)), np.arange(len(keys))
    leader = np.empty(len(keys), np.int64)
    leader[order] = np.minimum.reduceat(order, opens.nonzero()[0])[opens.cumsum() - 1]
    leads = leader == np.arange(len(keys))
    return leads.nonzero()[0], (leads.cumsum() - 1)[leader]


def members(groups: Ints) -> list[tuple[int, Ints]]:
    """Each group that occurs, with the indices of its items."""
    if not len(groups):
        return []
    order = groups.argsort(kind="stable")
    ranked = groups[order]
    cuts = [0, *((ranked[1:] != ranked[:-1]).nonzero()[0] + 1).tolist(), len(groups)]
    return [(int(ranked[cuts[i]]), order[cuts[i] : cuts[i + 1]]) for i in range(len(cuts) - 1)]


def pairs_within(groups: Ints, check: Callable[[int], None]) -> tuple[Ints, Ints]:
    """Every ordered pair of items of one group, for rising `groups`. `check` gets their number first."""
    firsts = groups.searchsorted(groups)
    counts = groups.searchsorted(groups, "right") - firsts
    check(counts.sum())
    return np.arange(len(groups)).repeat(counts), spans(firsts, counts)[0]
