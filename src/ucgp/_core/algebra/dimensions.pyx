"""The physical dimensions of terms, each held as one number. `algebra/units.py` says how."""

cimport numpy as cnp
from libc.math cimport fabs

from ucgp._core.algebra.segments cimport empty, floats_in
from ucgp._core.algebra.symbols cimport SymbolTable
from ucgp._core.algebra.terms cimport Terms

cnp.import_array()

# Far above the rounding of a sum of exponents, and far below the difference of any two dimensions in use.
cdef double TOLERANCE = 1e-9
SAME_DIMENSION = TOLERANCE


cpdef bint has_units(dict symbols) except -1:
    for symbol in symbols.values():
        if symbol.units is not None:
            return True
    return False


cpdef term_dimensions(Terms terms, dict symbols):
    cdef SymbolTable table = SymbolTable(symbols.values())
    cdef cnp.ndarray own = empty(table.count, cnp.NPY_DOUBLE), found = empty(terms.n_terms, cnp.NPY_DOUBLE)
    cdef Py_ssize_t place, term, k
    cdef double total
    for place in range(table.count):
        units = table.symbols[place].units
        floats_in(own)[place] = 0.0 if units is None else units.dimension
    for term in range(terms.n_terms):
        total = 0.0
        for k in range(terms.offset[term], terms.offset[term + 1]):
            total += terms.power[k] * floats_in(own)[table.place(terms.atom[k])]
        floats_in(found)[term] = total
    return found


def have_one_dimension(left, right):
    """Whether all the terms of two expressions do, which is the usual case."""
    if not (has_units(left._symbols) or has_units(right._symbols)):
        return True
    cdef cnp.ndarray found
    cdef Py_ssize_t term
    cdef double first = 0.0
    cdef bint seen = False
    for side in (left, right):
        found = term_dimensions(side._terms, side._symbols)
        for term in range((<Terms>side._terms).n_terms):
            if not seen:
                first, seen = floats_in(found)[term], True
            if fabs(floats_in(found)[term] - first) > TOLERANCE:
                return False
    return True
