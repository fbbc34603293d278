"""The sparsity of Newton's matrix, which every step, condensation and start shares."""

from libc.stdlib cimport qsort

from ucgp._core.base.memory cimport checked_count, clear, doubles, filled_ints, ints, zero_doubles
from ucgp._core.gp.gram cimport analyse_gram
from ucgp._core.gp.rows cimport Rows, entry_count, row_entries, term_size

cdef enum:
    SHORT_LIST = 32  # up to here, insertion sorts faster than qsort
    SUMS_A_ROW = 3  # its gradient, and its two sides'
    USES_OF_AN_ENTRY = 3  # in its term, its row's gradient and its side's


cdef struct Lister:
    Gram* gram
    const Ratios* form
    int* entry_of  # each variable's last entry
    int end  # of the vector being listed


cdef bint argument_varies(const Ratios* form, int row) noexcept nogil:
    return (form.function[row].kind.couples_argument
            and term_size(&form.rows, form.rows.row_start[row + 1] - 1) > 0)


cdef int list_vectors(NewtonPattern* pattern, Arena* arena, const Ratios* form) except -1 nogil:
    cdef const Rows* rows = &form.rows
    cdef Gram* gram = &pattern.gram
    cdef Lister lister = Lister(gram, form, filled_ints(arena, rows.variables, -1), 0)
    cdef int terms = rows.row_start[rows.curved], row, term, j
    reserve_vectors(gram, arena, form)
    pattern.place = ints(arena, entry_count(rows))
    pattern.side_place = filled_ints(arena, rows.term_start[terms], -1)
    pattern.side_vector = filled_ints(arena, 2 * rows.curved, -1)
    pattern.first_pair = ints(arena, form.function_count)
    for term in range(terms):
        list_term(&lister, term, 1.0)
    pattern.first_gradient = gram.count
    for row in range(rows.curved):
        list_sum(&lister, row, 0, pattern.place)
    for term in range(terms, rows.terms):
        list_term(&lister, term, form.sign[term])
    for row in range(rows.curved):
        list_sides(pattern, &lister, row)
    pattern.first_unit = gram.count
    for j in range(rows.variables):
        push(&lister, j, 1.0)
        close_vector(&lister)
    for j in range(form.function_count):
        pattern.first_pair[j] = gram.count
        list_pairs(&lister, form.function_rows[j])
    return analyse_gram(gram, arena)


cdef int reserve_vectors(Gram* gram, Arena* arena, const Ratios* form) except -1 nogil:
    cdef const Rows* rows = &form.rows
    cdef long long count = rows.terms + SUMS_A_ROW * <long long>rows.count + rows.variables, paired
    cdef long long entries = USES_OF_AN_ENTRY * <long long>entry_count(rows) + rows.variables
    cdef int k, row
    for k in range(form.function_count):
        row = form.function_rows[k]
        paired = form.function[row].coupled
        count += paired * (paired + 1) // 2
        entries += paired * row_entries(rows, row)
    gram.size, gram.count, gram.first_dense, gram.last_dense = rows.variables, 0, 0, 0
    gram.start, gram.scale = ints(arena, checked_count(count + 1)), zero_doubles(arena, count)
    gram.column, gram.value = ints(arena, checked_count(entries)), doubles(arena, entries)
    gram.start[0] = 0
    return 0


cdef inline void push(Lister* lister, int column, double value) noexcept nogil:
    lister.gram.column[lister.end], lister.gram.value[lister.end] = column, value
    lister.end += 1


cdef inline void close_vector(Lister* lister) noexcept nogil:
    lister.gram.count += 1
    lister.gram.start[lister.gram.count] = lister.end


cdef inline void list_term(Lister* lister, int term, double scale) noexcept nogil:
    cdef const Rows* rows = &lister.form.rows
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        push(lister, rows.column[k], scale * rows.power[k])
    close_vector(lister)


cdef int compare_columns(const void* a, const void* b) noexcept nogil:
    return (<int*>a)[0] - (<int*>b)[0]


cdef void list_sum(Lister* lister, int row, int without, int* place) noexcept nogil:
    """The variables of the row's terms, but for those whose sign is `without`."""
    cdef const Rows* rows = &lister.form.rows
    cdef int* column = lister.gram.column
    cdef int first = lister.end, term, k, at
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if lister.form.sign[term] != without:
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                if lister.entry_of[rows.column[k]] < first:
                    lister.entry_of[rows.column[k]] = at = lister.end
                    push(lister, rows.column[k], 0.0)
                    while first < at <= first + SHORT_LIST and column[at - 1] > column[at]:
                        column[at - 1], column[at] = column[at], column[at - 1]
                        at -= 1
    if lister.end - first > SHORT_LIST:
        qsort(column + first, lister.end - first, sizeof(int), compare_columns)
    for k in range(first, lister.end):
        lister.entry_of[column[k]] = k
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if lister.form.sign[term] != without:
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                place[k] = lister.entry_of[rows.column[k]]
    close_vector(lister)


cdef void list_sides(NewtonPattern* pattern, Lister* lister, int row) noexcept nogil:
    """Where one side is constant, the other's gradient is the row's."""
    cdef const Ratios* form = lister.form
    cdef int[2] terms, entries
    cdef int term, side
    terms[0] = terms[1] = row == 0 or form.function[row] != NULL
    entries[0] = entries[1] = 0
    for term in range(form.rows.row_start[row], form.rows.row_start[row + 1]):
        terms[form.sign[term] < 0] += 1
        entries[form.sign[term] < 0] += term_size(&form.rows, term)
    for side in range(2):
        if terms[side] > 1 and entries[side] > 0:
            if entries[1 - side] == 0:
                pattern.side_vector[2 * row + side] = pattern.first_gradient + row
            else:
                pattern.side_vector[2 * row + side] = lister.gram.count
                list_sum(lister, row, 1 if side else -1, pattern.side_place)


cdef void list_pairs(Lister* lister, int row) noexcept nogil:
    cdef const Rows* rows = &lister.form.rows
    cdef int first = rows.row_start[row], end = first + lister.form.function[row].coupled, t, u
    for t in range(first, end):
        for u in range(first, t):
            list_difference(lister, t, u)
    if argument_varies(lister.form, row):
        for t in range(first, end):
            list_difference(lister, t, rows.row_start[row + 1] - 1)


cdef void list_difference(Lister* lister, int term, int other) noexcept nogil:
    cdef const Rows* rows = &lister.form.rows
    cdef int a = rows.term_start[term], a_end = rows.term_start[term + 1]
    cdef int b = rows.term_start[other], b_end = rows.term_start[other + 1]
    while a < a_end or b < b_end:
        if b == b_end or (a < a_end and rows.column[a] < rows.column[b]):
            push(lister, rows.column[a], rows.power[a])
            a += 1
        elif a == a_end or rows.column[b] < rows.column[a]:
            push(lister, rows.column[b], -rows.power[b])
            b += 1
        else:
            if rows.power[a] != rows.power[b]:
                push(lister, rows.column[a], rows.power[a] - rows.power[b])
            a += 1
            b += 1
    close_vector(lister)


cdef void form_gradients(NewtonPattern* pattern, const Ratios* form, const double* share) noexcept nogil:
    """Those of the curved rows and their sides; the others' never change."""
    cdef const Rows* rows = &form.rows
    cdef const int* start = pattern.gram.start + pattern.first_gradient
    cdef double* value = pattern.gram.value
    cdef int term, k
    clear(start[rows.curved] - start[0], value + start[0])
    clear(pattern.gram.start[pattern.first_unit] - start[rows.count], value + start[rows.count])
    for term in range(pattern.first_gradient):
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            value[pattern.place[k]] += share[term] * rows.power[k]
            if pattern.side_place[k] >= 0:
                value[pattern.side_place[k]] += share[term] * rows.power[k]
