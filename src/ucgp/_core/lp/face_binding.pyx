"""A face as a Python object. It cuts the free columns out of the whole linear program."""

cimport numpy as cnp

from ucgp._core.arrays cimport array_of, as_flags, as_integers, as_numbers, expect_length, numbers_in
from ucgp._core.base.memory cimport Arena, doubles, ints, release, zero_doubles
from ucgp._core.lp cimport face as core
from ucgp._core.lp.square cimport Entries, enter, gather_columns, make_entries

from ucgp.errors import ModelError

cnp.import_array()


cdef int* renumbered(Arena* arena, cnp.ndarray chosen, int* count) except NULL:
    """The chosen ones count up from 0, and the others down from -1."""
    cdef const unsigned char* flags = <unsigned char*>cnp.PyArray_DATA(chosen)
    cdef int* numbers = ints(arena, len(chosen))
    cdef int k
    count[0] = 0
    for k in range(len(chosen)):
        numbers[k] = count[0] if flags[k] else count[0] - k - 1
        count[0] += flags[k] != 0
    return numbers


cdef Entries read_entries(Arena* arena, given, int rows, int columns) except *:
    cdef cnp.ndarray first = as_integers(given[0], "rows"), second = as_integers(given[1], "columns")
    cdef cnp.ndarray values = as_numbers(given[2], "values", 1)
    cdef const cnp.int64_t* row = <cnp.int64_t*>cnp.PyArray_DATA(first)
    cdef const cnp.int64_t* column = <cnp.int64_t*>cnp.PyArray_DATA(second)
    cdef Entries entries
    cdef Py_ssize_t k
    expect_length(first, "rows", len(values), "value")
    expect_length(second, "columns", len(values), "value")
    make_entries(arena, &entries, len(values))
    for k in range(len(values)):
        if not (0 <= row[k] < rows and 0 <= column[k] < columns):
            raise ModelError(f"entry ({row[k]}, {column[k]}) lies outside a matrix of {rows} by {columns}")
        enter(&entries, row[k], column[k], numbers_in(values)[k])
    return entries


cdef class Face:
    """`rows` is (entries, lower, upper), and entries are (rows, columns, values). Not for two threads."""

    cdef Arena arena
    cdef core.Face face
    cdef int size, row_count
    cdef int* column_number
    cdef int* row_number
    cdef cnp.ndarray start
    cdef bint factored

    def __cinit__(self, rows, active, free, lower, upper, start):
        cdef core.Face* face = &self.face
        cdef int j, limit
        face.arena = &self.arena
        self.start = as_numbers(start, "start", 1)
        self.size, self.row_count = len(self.start), len(active)
        self.column_number = renumbered(face.arena, as_flags(free, "free", self.size, "column"), &face.count)
        self.row_number = renumbered(
            face.arena, as_flags(active, "active", self.row_count, "row"), &face.held_count
        )
        face.limit_count = face.count + self.row_count - face.held_count
        face.below, face.above = doubles(face.arena, face.limit_count), doubles(face.arena, face.limit_count)
        cdef cnp.ndarray least = self.by_column(lower, "lower"), most = self.by_column(upper, "upper")
        for j in range(self.size):
            limit = self.column_number[j]
            if limit >= 0:
                self.set_room(limit, numbers_in(least)[j], numbers_in(self.start)[j], numbers_in(most)[j])
        self.read_rows(rows[0], as_numbers(rows[1], "lower", 1), as_numbers(rows[2], "upper", 1))

    def __dealloc__(self):
        release(&self.arena)

    cdef cnp.ndarray by_column(self, given, str name):
        cdef cnp.ndarray array = as_numbers(given, name, 1)
        expect_length(array, name, self.size, "column")
        return array

    cdef void set_room(self, int limit, double lower, double value, double upper) noexcept:
        self.face.below[limit], self.face.above[limit] = min(lower - value, 0.0), max(upper - value, 0.0)

    cdef read_rows(self, given, cnp.ndarray lower, cnp.ndarray upper):
        cdef core.Face* face = &self.face
        cdef Entries limits, entries = read_entries(face.arena, given, self.row_count, self.size)
        cdef double* values = zero_doubles(face.arena, self.row_count)
        cdef int i, j, k
        expect_length(lower, "lower", self.row_count, "row")
        expect_length(upper, "upper", self.row_count, "row")
        make_entries(face.arena, &face.held, entries.count)
        make_entries(face.arena, &limits, <long long>face.count + entries.count)
        for j in range(face.count):
            enter(&limits, j, j, 1.0)
        for k in range(entries.count):
            i, j = self.row_number[entries.row[k]], self.column_number[entries.column[k]]
            values[entries.row[k]] += entries.value[k] * numbers_in(self.start)[entries.column[k]]
            if j >= 0 and i >= 0:
                enter(&face.held, i, j, entries.value[k])
            elif j >= 0:
                enter(&limits, j, face.count - 1 - i, entries.value[k])
        gather_columns(face.arena, &limits, face.count, face.limit_count, &face.limits)
        for i in range(self.row_count):
            if self.row_number[i] < 0:
                self.set_room(
                    face.count - 1 - self.row_number[i], numbers_in(lower)[i], values[i], numbers_in(upper)[i]
                )

    cdef double* free_part(self, cnp.ndarray array) except NULL:
        cdef double* part = doubles(&self.arena, self.face.count)
        cdef int j
        for j in range(self.size):
            if self.column_number[j] >= 0:
                part[self.column_number[j]] = numbers_in(array)[j]
        return part

    def minimise(self, cost, hessian, centre, widths, double reach):
        """Lowers cost @ z + (z - centre) @ hessian @ (z - centre) / 2, within `reach` times the widths.

        Returns whether there was a step to take. A column of infinite width is not damped.
        """
        cdef cnp.ndarray offset = self.start - self.by_column(centre, "centre")
        cdef Entries whole = read_entries(&self.arena, hessian, self.size, self.size)
        cdef core.Quadratic aim
        cdef int i, j, k
        aim.slope, aim.offset = self.free_part(self.by_column(cost, "cost")), self.free_part(offset)
        aim.widths = self.free_part(self.by_column(widths, "widths"))
        make_entries(&self.arena, &aim.hessian, whole.count)
        for k in range(whole.count):
            i, j = self.column_number[whole.row[k]], self.column_number[whole.column[k]]
            if i >= 0:
                aim.slope[i] += whole.value[k] * numbers_in(offset)[whole.column[k]]
                if j >= 0:
                    enter(&aim.hessian, i, j, whole.value[k])
        self.factored = False
        core.open_face(&self.face)
        self.factored = core.minimise_on_face(&self.face, &aim, reach)
        return self.factored

    def correct(self, changes):
        """After `minimise`: moves the active rows by these amounts, as far as the limits allow."""
        cdef cnp.ndarray given = as_numbers(changes, "changes", 1)
        cdef double* held = doubles(&self.arena, self.face.held_count)
        cdef int i
        expect_length(given, "changes", self.row_count, "row")
        for i in range(self.row_count):
            if self.row_number[i] >= 0:
                held[self.row_number[i]] = numbers_in(given)[i]
        if self.factored:
            core.shift_face(&self.face, held)

    def columns(self):
        """None if the step has strayed from the face. A column that blocks it lies exactly on its bound."""
        cdef core.Face* face = &self.face
        cdef cnp.ndarray columns = array_of(numbers_in(self.start), self.size, cnp.NPY_DOUBLE)
        cdef int j, limit
        if not (self.factored and core.is_on_face(face)):
            return None
        for j in range(face.block_count):
            limit = face.blocks[j].limit
            if limit < face.count:
                face.move[limit] = face.above[limit] if face.blocks[j].side > 0 else face.below[limit]
        for j in range(self.size):
            if self.column_number[j] >= 0:
                numbers_in(columns)[j] += face.move[self.column_number[j]]
        return columns
