cimport cython
from libc.stdint cimport int64_t

from ucgp._core.base.memory cimport Arena


cdef struct Entry:
    int64_t first
    int size
    int traits
    int slot  # of its first element, once a tape has it; else -1


@cython.final
cdef class SymbolTable:
    cdef readonly list symbols  # in the order of their atoms
    cdef readonly int all_traits  # of any of them
    cdef Arena arena
    cdef Entry* entry
    cdef int count, room

    cdef int append(self, object symbol) except -1
    cdef int place(self, int64_t atom) except -1
