"""Joins a tape to the program whose numbers it computes."""

cimport cython
cimport numpy as cnp

from ucgp._core.algebra.segments cimport flags_in, flat, flat_of_length, length
from ucgp._core.algebra.terms cimport Terms
from ucgp._core.base.memory cimport ints, release

cnp.import_array()


@cython.final
cdef class Pipeline:
    """The arguments are the fields of Wiring. A slot that is not there is -1, and an array None."""

    def __cinit__(self, Tape tape not None, CheckedProgram table not None, int coefficients, int shapes,
                  bounds, variables, int form, double scale, double sense, int offset, int objectives,
                  int objective_count, int assumption, bint may_be_zero, watched, Terms written not None,
                  equalities, bint leaves_rows_out):
        cdef Wiring* wiring = &self.wiring
        cdef int slots = tape.code.slots, columns = table.problem.rows.variables
        cdef int terms = table.problem.own_terms
        self.tape, self.table, wiring.problem = tape, table, &table.problem
        if not (
            0 <= coefficients <= slots - terms and max(shapes + terms, objectives + objective_count) <= slots
            and max(offset, assumption) < slots and len(variables) <= columns
            and (bounds is None or len(bounds[0]) == len(bounds[1]) == columns)
        ):
            raise ValueError("the tape does not hold this program's numbers")
        wiring.coefficients, wiring.shapes = coefficients, shapes
        if bounds is not None:
            wiring.lower = checked(&self.arena, bounds[0], NO_SLOT, slots)
            wiring.upper = checked(&self.arena, bounds[1], NO_SLOT, slots)
        wiring.variables, wiring.variable = len(variables), checked(&self.arena, variables, 0, slots)
        wiring.form, wiring.scale, wiring.sense, wiring.offset = <Form>form, scale, sense, offset
        wiring.objectives, wiring.objective_count, wiring.assumption = objectives, objective_count, assumption
        tape.read_sums(written, &self.arena, &wiring.written)
        self.equalities = flat_of_length(equalities, cnp.NPY_BOOL, written.size - 1)
        wiring.equality, wiring.leaves_rows_out = flags_in(self.equalities), leaves_rows_out
        wiring.may_be_zero = may_be_zero
        if watched is not None:
            wiring.watched_count = len(watched)
            wiring.watched = checked(&self.arena, watched, 0, table.problem.own_rows)

    def __dealloc__(self):
        release(&self.arena)


cdef int* checked(Arena* arena, given, int least, int end) except NULL:
    cdef cnp.ndarray array = flat(given, cnp.NPY_INT32)
    cdef int* indices = ints(arena, length(array))
    cdef Py_ssize_t k
    for k in range(length(array)):
        indices[k] = (<int*>array.data)[k]
        if not least <= indices[k] < end:
            raise IndexError(f"index {indices[k]} is not from {least} to {end - 1}")
    return indices
