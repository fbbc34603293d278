"""Lays out the exponents and the gradients of a program's rows, as sparse or as dense vectors."""

from libc.stdlib cimport qsort
from libc.string cimport memcpy

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport checked_count, clear, copy, doubles, filled_ints, ints, zero_doubles
from ucgp._core.gp.dense_vectors cimport combine_dense
from ucgp._core.gp.gram cimport analyse_gram
from ucgp._core.gp.rows cimport entry_count, row_entries, term_size
from ucgp._core.linalg.structure cimport panel_stride

cdef enum:
    SHORT_LIST = 32  # insertion sorts this many faster than qsort
    DENSE_SHARE = 8  # a list of over one variable in this many is sorted faster by a scan of them all
    MOST_DENSE_TERM_VALUES = 1 << 15  # they must stay in a near cache to beat their few entries
    STREAMS = 4  # neighbouring terms often add to one entry, and would then wait for each other


# Costs are rough processor cycles for one vector in one step. They only choose between layouts.

cdef inline double sparse_cost(double length) noexcept nogil:
    return 4.0 + length * (5.0 + 0.9 * length)


cdef inline double dense_cost(double size) noexcept nogil:
    return 4.0 + size * (0.4 + 0.04 * size)


cdef inline double factor_cost(double size) noexcept nogil:
    return size * size * size / 60.0


cdef int start_jacobian(Jacobian* jacobian, Arena* arena, const Rows* rows) except -1 nogil:
    cdef int term, k
    jacobian.rows, jacobian.first_gradient = rows, rows.row_start[rows.curved]
    if are_terms_dense(rows):
        list_dense_vectors(jacobian, arena)
    else:
        list_sparse_terms(jacobian, arena, are_gradients_dense(rows, arena))
        jacobian.term = ints(arena, rows.term_start[jacobian.first_gradient])
        for term in range(jacobian.first_gradient):
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                jacobian.term[k] = term
    return analyse_gram(&jacobian.gram, arena)


cdef int list_vectors(Jacobian* jacobian, Arena* arena, const Rows* rows) except -1 nogil:
    jacobian.rows, jacobian.first_gradient, jacobian.term = rows, rows.row_start[rows.curved], NULL
    return list_sparse_terms(jacobian, arena, False)


cdef bint are_terms_dense(const Rows* rows) noexcept nogil:
    cdef double cost = 0.0
    cdef int term
    if not 0 < <long long>rows.terms * panel_stride(rows.variables) <= MOST_DENSE_TERM_VALUES:
        return False
    for term in range(rows.terms):
        cost += sparse_cost(term_size(rows, term))
    return rows.terms * dense_cost(rows.variables) < cost


cdef bint are_gradients_dense(const Rows* rows, Arena* arena) except -1 nogil:
    """Nearly every program has a long row or two, which cost little either way. They count as short."""
    cdef double limit = rows.curved * dense_cost(rows.variables) + factor_cost(rows.variables)
    cdef double most = 2.0 * dense_cost(rows.variables), cost = 0.0
    cdef int row, k, length
    for row in range(rows.curved):
        cost += min(most, sparse_cost(row_entries(rows, row)))
    if rows.variables == 0 or cost <= limit:
        return False
    cdef int* last_row = filled_ints(arena, rows.variables, -1)
    cost = 0.0
    for row in range(rows.curved):
        length = 0
        for k in range(rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row + 1]]):
            length += last_row[rows.column[k]] != row
            last_row[rows.column[k]] = row
        cost += min(most, sparse_cost(length))
        if cost > limit:
            return True
    return False


cdef int reserve_vectors(Jacobian* jacobian, Arena* arena, int first_dense, int last_dense) except -1 nogil:
    cdef Gram* gram = &jacobian.gram
    gram.size = jacobian.rows.variables
    gram.count = checked_count(<long long>jacobian.first_gradient + jacobian.rows.count)
    gram.first_dense, gram.last_dense = first_dense, last_dense
    gram.start, gram.scale = ints(arena, gram.count + 1), doubles(arena, gram.count)
    return 0


cdef int list_dense_vectors(Jacobian* jacobian, Arena* arena) except -1 nogil:
    cdef const Rows* rows = jacobian.rows
    cdef Gram* gram = &jacobian.gram
    cdef int stride = panel_stride(rows.variables), vector, term, k
    reserve_vectors(jacobian, arena, 0, jacobian.first_gradient + rows.count)
    gram.value = zero_doubles(arena, gram.count * stride)
    for vector in range(gram.count + 1):
        gram.start[vector] = vector * stride
    for term in range(rows.terms):
        vector = term if term < jacobian.first_gradient else term + rows.curved
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            gram.value[vector * stride + rows.column[k]] = rows.power[k]
    return 0


cdef int list_sparse_terms(Jacobian* jacobian, Arena* arena, bint dense_gradients) except -1 nogil:
    cdef const Rows* rows = jacobian.rows
    cdef Gram* gram = &jacobian.gram
    cdef int terms = jacobian.first_gradient, entries = rows.term_start[terms], row
    cdef int linear = entry_count(rows) - entries
    cdef long long dense = <long long>rows.curved * panel_stride(rows.variables)
    cdef Py_ssize_t room = checked_count((dense if dense_gradients else entries) + entry_count(rows))
    reserve_vectors(jacobian, arena, terms * dense_gradients, (terms + rows.curved) * dense_gradients)
    gram.column = ints(arena, room)
    gram.value = doubles(arena, room + 7) + (-entries & 7)  # the gradients start a cache line
    jacobian.place = ints(arena, entries)
    memcpy(gram.start, rows.term_start, (terms + 1) * sizeof(int))
    memcpy(gram.column, rows.column, entries * sizeof(int))
    copy(entries, rows.power, gram.value)
    cdef int* entry_of = filled_ints(arena, 0 if dense_gradients else rows.variables, -1)
    for row in range(rows.curved):
        if dense_gradients:
            list_every_variable(jacobian, row)
        else:
            list_support(jacobian, row, entry_of)
    cdef int* start = gram.start + terms + rows.curved
    memcpy(gram.column + start[0], rows.column + entries, linear * sizeof(int))
    copy(linear, rows.power + entries, gram.value + start[0])
    for row in range(1, rows.count - rows.curved + 1):
        start[row] = start[0] + (rows.term_start[terms + row] - entries)
    return 0


cdef inline void list_every_variable(Jacobian* jacobian, int row) noexcept nogil:
    cdef const Rows* rows = jacobian.rows
    cdef int* start = jacobian.gram.start + jacobian.first_gradient + row
    cdef int first = start[0], k
    for k in range(rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row + 1]]):
        jacobian.place[k] = first + rows.column[k]
    start[1] = first + panel_stride(rows.variables)


cdef void list_support(Jacobian* jacobian, int row, int* entry_of) noexcept nogil:
    """The variables of one row's entries, in order."""
    cdef const Rows* rows = jacobian.rows
    cdef Gram* gram = &jacobian.gram
    cdef const int* column = rows.column
    cdef int begin = rows.term_start[rows.row_start[row]], end = rows.term_start[rows.row_start[row + 1]]
    cdef int vector = jacobian.first_gradient + row, first = gram.start[vector], last = first, k
    for k in range(begin, end):
        if entry_of[column[k]] < first:
            entry_of[column[k]] = last
            gram.column[last] = column[k]
            last += 1
    if last - first > gram.size // DENSE_SHARE and last - first > SHORT_LIST:
        last = first
        for k in range(gram.size):
            if entry_of[k] >= first:
                gram.column[last] = k
                last += 1
    else:
        sort_columns(gram.column + first, last - first)
    for k in range(first, last):
        entry_of[gram.column[k]] = k
    for k in range(begin, end):
        jacobian.place[k] = entry_of[column[k]]
    gram.start[vector + 1] = last


cdef int compare_columns(const void* a, const void* b) noexcept nogil:
    return (<int*>a)[0] - (<int*>b)[0]


cdef inline void sort_columns(int* column, int count) noexcept nogil:
    cdef int i, at, moved
    if count > SHORT_LIST:
        qsort(column, count, sizeof(int), compare_columns)
        return
    for i in range(1, count):
        moved, at = column[i], i
        while at > 0 and column[at - 1] > moved:
            column[at] = column[at - 1]
            at -= 1
        column[at] = moved


cdef void linearise(Jacobian* jacobian, const double* share) noexcept nogil:
    cdef const Rows* rows = jacobian.rows
    cdef const Gram* gram = &jacobian.gram
    cdef double* value = gram.value
    cdef const int* place = jacobian.place
    cdef const int* term = jacobian.term
    cdef const double* power = rows.power
    cdef Py_ssize_t entries = gram.start[jacobian.first_gradient], stream = entries // STREAMS, turn, at, k
    if has_dense_terms(jacobian):
        combine_dense[simd.path](rows.curved, rows.row_start, gram.size, gram.factor.stride, value, share,
                                 value + entries)
        return
    clear(gram.start[jacobian.first_gradient + rows.curved] - entries, value + entries)
    for turn in range(stream):
        for at in range(STREAMS):
            k = at * stream + turn
            value[place[k]] += share[term[k]] * power[k]
    for k in range(STREAMS * stream, entries):
        value[place[k]] += share[term[k]] * power[k]
