"""Hands out atoms from a random start, so that pickles from other processes keep theirs."""

cimport numpy as cnp
from libc.stdint cimport int64_t

from ucgp._core.algebra.segments cimport empty, ints_in
from ucgp._core.algebra.terms cimport Terms

import os

cnp.import_array()

cdef int64_t next_atom  # the GIL guards it


def restart_numbering():
    global next_atom
    next_atom = int.from_bytes(os.urandom(8)) >> 3  # leaves room above it


restart_numbering()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=restart_numbering)


class Numbered:
    """`size` consecutive atoms from `first`."""

    def __init__(self, name, shape):
        size = 1
        for length in shape:
            size *= length
        self.name, self.shape, self.size = name, shape, size

    def numbered(self):
        global next_atom
        cdef int64_t count = max(<int64_t>self.size, 1), first = next_atom
        next_atom += count
        self.first = first
        return self

    def atoms(self):
        cdef int64_t first = self.first, size = self.size, k
        cdef cnp.ndarray found = empty(size, cnp.NPY_INT64)
        for k in range(size):
            ints_in(found)[k] = first + k
        return found

    def terms(self):
        return Terms.of_range(self.first, self.size)


def with_sources(symbols):
    """These and all that they were written over, each after its own sources. Nesting of any depth is fine."""
    cdef dict found = {}
    cdef list stack = [(None, iter(symbols))]
    while stack:
        for symbol in stack[len(stack) - 1][1]:
            if symbol.first not in found:
                if symbol.sources:
                    stack.append((symbol, iter(symbol.sources)))
                    break
                found[symbol.first] = symbol
        else:
            done = stack.pop()[0]
            if done is not None:
                found[done.first] = done
    return list(found.values())
