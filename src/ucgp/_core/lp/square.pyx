"""Solves a sparse square system by LU factors, dense where they fill in, and one refinement."""

from libc.math cimport fabs, isfinite
from libc.string cimport memcpy, memset

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport (
    checked_count, copy, doubles, filled_ints, ints, regrow, zero_doubles, zero_ints,
)
from ucgp._core.lp.elimination cimport eliminate, make_elimination_room, push, reserve


cdef int make_entries(Arena* arena, Entries* entries, long long room) except -1 nogil:
    entries.row, entries.column = ints(arena, checked_count(room)), ints(arena, room)
    entries.count, entries.room, entries.value = 0, room, doubles(arena, room)
    return 0


cdef int grow_entries(Arena* arena, Entries* entries, long long more) except -1 nogil:
    entries.room = checked_count(2LL * entries.count + more)
    entries.row = <int*>regrow(arena, entries.row, entries.count, entries.room, sizeof(int))
    entries.column = <int*>regrow(arena, entries.column, entries.count, entries.room, sizeof(int))
    entries.value = <double*>regrow(arena, entries.value, entries.count, entries.room, sizeof(double))
    return 0


cdef int gather_columns(Arena* arena, const Entries* entries, int rows, int columns,
                        Vectors* lines) except -1 nogil:
    cdef int* ends = zero_ints(arena, columns + 1)
    cdef int* order = ints(arena, entries.count)
    cdef int* place = filled_ints(arena, rows, -1)
    cdef int j, k, row
    for k in range(entries.count):
        ends[entries.column[k] + 1] += 1
    for j in range(columns):
        ends[j + 1] += ends[j]
    for k in range(entries.count):
        order[ends[entries.column[k]]] = k
        ends[entries.column[k]] += 1
    lines.start, lines.size, lines.room = zero_ints(arena, columns + 1), 0, 0
    reserve(arena, lines, entries.count + 1)
    for j in range(columns):
        for k in range(ends[j - 1] if j else 0, ends[j]):
            row = entries.row[order[k]]
            if place[row] >= lines.start[j]:
                lines.value[place[row]] += entries.value[order[k]]
            else:
                place[row] = lines.size
                push(lines, row, entries.value[order[k]])
        lines.start[j + 1] = lines.size
    return 0


cdef int gather_dense(Arena* arena, Square* square) except -1 nogil:
    cdef const Elimination* e = &square.elimination
    cdef const Vectors* left = &e.columns.entries
    cdef Py_ssize_t j, k, rows = 0, columns = 0, size = square.size - e.steps
    cdef int* place = ints(arena, square.size)
    square.dense_size, square.dense_row, square.dense_column = size, ints(arena, size), ints(arena, size)
    square.dense, square.dense_values = zero_doubles(arena, size * size), doubles(arena, size)
    for j in range(square.size):
        if e.rows.count[j] >= 0:
            square.dense_row[rows], place[j], rows = j, rows, rows + 1
    for j in range(square.size):
        if e.columns.count[j] >= 0:
            for k in range(left.start[j], left.start[j] + e.columns.count[j]):
                square.dense[place[left.index[k]] * size + columns] = left.value[k]
            square.dense_column[columns], columns = j, columns + 1
    return 0


cdef bint factor_dense(Square* square) noexcept nogil:
    """With partial pivoting. Returns whether the matrix is regular."""
    cdef Py_ssize_t i, j, k, best, size = square.dense_size
    cdef double* a = square.dense
    cdef double* row
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if fabs(a[i * size + k]) > fabs(a[best * size + k]):
                best = i
        if not fabs(a[best * size + k]) > 0.0:
            return False
        square.dense_row[k], square.dense_row[best] = square.dense_row[best], square.dense_row[k]
        for j in range(size if best != k else 0):
            a[k * size + j], a[best * size + j] = a[best * size + j], a[k * size + j]
        for i in range(k + 1, size):
            row = a + i * size + k
            if row[0] != 0.0:
                row[0] /= a[k * size + k]
                simd.add_scaled(size - k - 1, -row[0], a + k * size + k + 1, row + 1)
    return True


cdef void substitute_dense(Square* square, const double* right, double* found) noexcept nogil:
    cdef Py_ssize_t k, size = square.dense_size
    cdef double* values = square.dense_values
    cdef const double* row
    for k in range(size):
        values[k] = right[square.dense_row[k]] - simd.dot(k, square.dense + k * size, values)
    for k in range(size - 1, -1, -1):
        row = square.dense + k * size + k
        values[k] = (values[k] - simd.dot(size - k - 1, row + 1, values + k + 1)) / row[0]
        found[square.dense_column[k]] = values[k]


cdef bint factor_square(Arena* arena, Square* square, int size, const Entries* entries) except -1 nogil:
    cdef Elimination* e = &square.elimination
    cdef Vectors* own = &square.columns
    cdef Vectors* spent = &e.columns.entries
    cdef int k
    memset(square, 0, sizeof(Square))
    square.size, square.rest, square.change = size, doubles(arena, size), doubles(arena, size)
    gather_columns(arena, entries, size, size, own)
    for k in range(own.size):
        if not isfinite(own.value[k]):
            return False
    make_elimination_room(e, arena, size)
    e.least_pivot, e.leaves_dense = 0.0, True
    reserve(arena, spent, own.size + 1)
    memcpy(spent.start, own.start, (size + 1) * sizeof(int))
    memcpy(spent.index, own.index, own.size * sizeof(int))
    copy(own.size, own.value, spent.value)
    spent.size = own.size
    eliminate(e, size, size)
    gather_dense(arena, square)
    return factor_dense(square)


cdef void substitute(Square* square, double* right, double* found) noexcept nogil:
    """Uses up `right`."""
    cdef const Elimination* e = &square.elimination
    cdef int step, k
    cdef double value
    for step in range(e.steps):
        value = right[e.pivot_row[step]]
        if value != 0.0:
            for k in range(e.lower.start[step], e.lower.start[step + 1]):
                right[e.lower.index[k]] -= value * e.lower.value[k]
    substitute_dense(square, right, found)
    for step in range(e.steps - 1, -1, -1):
        value = right[e.pivot_row[step]]
        for k in range(e.upper.start[step], e.upper.start[step + 1]):
            value -= e.upper.value[k] * found[e.upper.index[k]]
        found[e.pivot_column[step]] = value / e.pivot[step]


cdef void solve_square(Square* square, const double* right, double* found) noexcept nogil:
    cdef const Vectors* columns = &square.columns
    cdef int j, k
    copy(square.size, right, square.rest)
    substitute(square, square.rest, found)
    copy(square.size, right, square.rest)
    for j in range(square.size):
        for k in range(columns.start[j], columns.start[j + 1]):
            square.rest[columns.index[k]] -= columns.value[k] * found[j]
    substitute(square, square.rest, square.change)
    for j in range(square.size):
        found[j] += square.change[j]
