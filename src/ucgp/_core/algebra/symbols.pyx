"""Finds the symbols of atoms."""

cimport cython
cimport numpy as cnp

from ucgp._core.algebra.segments cimport empty, flags_in, flat, ints_in, length
from ucgp._core.base.memory cimport regrow, release
from ucgp._core.tape.code cimport RANDOM

from operator import attrgetter

from ucgp._core.algebra.segments import members

cnp.import_array()

cdef enum:
    FIRST_ROOM = 32  # symbols; most models have fewer

cdef object first_atom = attrgetter("first")


@cython.final
cdef class SymbolTable:
    def __cinit__(self, symbols):
        self.symbols = []
        for symbol in sorted(symbols, key=first_atom):
            self.append(symbol)

    def __dealloc__(self):
        release(&self.arena)

    cdef int append(self, object symbol) except -1:
        if self.count == self.room:
            self.room = max(2 * self.room, <int>FIRST_ROOM)
            self.entry = <Entry*>regrow(&self.arena, self.entry, self.count, self.room, sizeof(Entry))
        self.entry[self.count] = Entry(symbol.first, symbol.size, symbol.traits, -1)
        self.all_traits |= self.entry[self.count].traits
        self.symbols.append(symbol)
        self.count += 1
        return 0

    cdef int place(self, int64_t atom) except -1:
        cdef int low = 0, high = self.count, middle
        while high - low > 1:
            middle = (low + high) // 2
            if self.entry[middle].first <= atom:
                low = middle
            else:
                high = middle
        if self.count == 0 or not 0 <= atom - self.entry[low].first < max(self.entry[low].size, 1):
            raise KeyError(f"atom {atom} has no symbol here")
        return low

    def add(self, symbol):
        """Gives the symbol atoms that mean it in this table only."""
        cdef Entry* last = self.entry + self.count - 1 if self.count else NULL
        symbol.first = 0 if last == NULL else last.first + max(last.size, 1)
        self.append(symbol)
        return symbol

    def places(self, atoms):
        """Where in `symbols` each atom's symbol is."""
        cdef cnp.ndarray given = flat(atoms, cnp.NPY_INT64), found = empty(length(given), cnp.NPY_INT64)
        cdef Py_ssize_t k
        for k in range(length(given)):
            ints_in(found)[k] = self.place(ints_in(given)[k])
        return found

    def traits(self, atoms):
        cdef cnp.ndarray found = self.places(atoms)
        cdef Py_ssize_t k
        for k in range(length(found)):
            ints_in(found)[k] = self.entry[ints_in(found)[k]].traits
        return found

    def having(self, atoms, int traits):
        """Which atoms have any of the traits."""
        cdef cnp.ndarray given = flat(atoms, cnp.NPY_INT64), found = empty(length(given), cnp.NPY_BOOL)
        cdef Py_ssize_t k
        for k in range(length(given)):
            flags_in(found)[k] = self.entry[self.place(ints_in(given)[k])].traits & traits != 0
        return found

    def any_has(self, atoms, int traits):
        """Whether one of the atoms has all of the traits."""
        cdef cnp.ndarray given = flat(atoms, cnp.NPY_INT64)
        cdef Py_ssize_t k
        for k in range(length(given) if self.all_traits & traits == traits else 0):
            if self.entry[self.place(ints_in(given)[k])].traits & traits == traits:
                return True
        return False

    def split(self, atoms):
        """Each symbol among the atoms, where its atoms stand, and which of its elements they are."""
        cdef cnp.ndarray given = flat(atoms, cnp.NPY_INT64), where, elements
        cdef Py_ssize_t k
        cdef int place
        found = []
        for place, where in members(self.places(given)):
            elements = empty(length(where), cnp.NPY_INT64)
            for k in range(length(where)):
                ints_in(elements)[k] = ints_in(given)[ints_in(where)[k]] - self.entry[place].first
            found.append((self.symbols[place], where, elements))
        return found

    def label(self, int64_t atom):
        cdef int place = self.place(atom)
        return self.symbols[place].label(atom - self.entry[place].first)

    def title(self, int64_t atom):
        """Such as `the random price`, for an atom with the trait UNCERTAIN."""
        kind = "random" if self.entry[self.place(atom)].traits & RANDOM else "uncertain"
        return f"the {kind} {self.label(atom)}"
