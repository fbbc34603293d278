cimport cython
from libc.stdint cimport int64_t

from ucgp._core.algebra.symbols cimport SymbolTable
from ucgp._core.algebra.terms cimport Terms
from ucgp._core.base.memory cimport Arena
from ucgp._core.tape.code cimport Code, Instruction
from ucgp._core.tape.workspace cimport Workspace


# It grows while a model is compiled, and is then only read, by any number of threads.
@cython.final
cdef class Tape:
    cdef Code code
    cdef readonly SymbolTable table
    cdef readonly dict defaults  # of the inputs that the point compiled for has set otherwise
    cdef list callbacks
    cdef Arena arena
    cdef Workspace work
    cdef int slot_room, instruction_room, guard_room

    cdef int slot_of(self, int64_t atom) except -1
    cdef int read_sums(self, Terms sums, Arena* arena, Instruction* step) except -1
    cdef int new_slots(self, Py_ssize_t count) except -1
    cdef int enter(self, Instruction* step) except -1
    cdef int bind(self, object symbol, int first) except -1
    cpdef int add_sums(self, Terms sums) except -1
