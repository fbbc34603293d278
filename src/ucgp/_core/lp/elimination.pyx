"""Sparse LU by Markowitz's rule: of the pivots that are large enough, one that can cause little fill."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ucgp._core.base.memory cimport doubles, ints

cdef enum:
    LINES_SEARCHED = 4

cdef double THRESHOLD = 0.1  # of the largest entry in the pivot's column
cdef double DENSE_FILL = 0.02  # a sparse update costs as much as some fifty dense ones
cdef double SINGULAR = 1e-13
cdef double CANCELLED = 1e-15

cdef struct Pivot:
    int row
    int column
    double fill


cdef int transpose(Arena* arena, const Vectors* source, int count, Vectors* target,
                   int width) except -1 nogil:
    """`source` has `count` vectors with indices below `width`; target.start has room for width + 2."""
    cdef int i, k, size = source.start[count]
    cdef int* cursor = target.start + 1
    target.size = 0
    reserve(arena, target, size)
    memset(target.start, 0, (width + 2) * sizeof(int))
    for k in range(size):
        cursor[source.index[k] + 1] += 1
    for i in range(width):
        cursor[i + 1] += cursor[i]
    for i in range(count):
        for k in range(source.start[i], source.start[i + 1]):
            target.index[cursor[source.index[k]]], target.value[cursor[source.index[k]]] = i, source.value[k]
            cursor[source.index[k]] += 1
    target.size = size
    return 0


cdef int make_line_room(Lines* lines, Arena* arena, int size) except -1 nogil:
    lines.entries.start, lines.buckets.first = ints(arena, size + 2), ints(arena, size + 1)
    lines.length, lines.room, lines.count = ints(arena, size), ints(arena, size), ints(arena, size)
    lines.buckets.next, lines.buckets.previous = ints(arena, size), ints(arena, size)
    return 0


cdef int make_elimination_room(Elimination* e, Arena* arena, int size) except -1 nogil:
    e.arena, e.least_pivot = arena, SINGULAR
    e.pivot_row, e.pivot_column, e.pivot = ints(arena, size), ints(arena, size), doubles(arena, size)
    e.lower.start, e.upper.start = ints(arena, size + 1), ints(arena, size + 1)
    e.multiplier, e.visited = doubles(arena, size), ints(arena, size)
    make_line_room(&e.rows, arena, size)
    return make_line_room(&e.columns, arena, size)


cdef inline void link(Lines* lines, int line) noexcept nogil:
    cdef Buckets* buckets = &lines.buckets
    cdef int following = buckets.first[lines.count[line]]
    buckets.next[line], buckets.previous[line] = following, -1
    buckets.first[lines.count[line]] = line
    if following >= 0:
        buckets.previous[following] = line


cdef inline void unlink(Lines* lines, int line) noexcept nogil:
    cdef Buckets* buckets = &lines.buckets
    if buckets.previous[line] >= 0:
        buckets.next[buckets.previous[line]] = buckets.next[line]
    else:
        buckets.first[lines.count[line]] = buckets.next[line]
    if buckets.next[line] >= 0:
        buckets.previous[buckets.next[line]] = buckets.previous[line]


cdef void open_lines(Lines* lines, int count, int longest) noexcept nogil:
    cdef int k
    for k in range(longest + 1):
        lines.buckets.first[k] = -1
    for k in range(count):
        lines.length[k] = lines.room[k] = lines.count[k] = lines.entries.start[k + 1] - lines.entries.start[k]
        link(lines, k)


cdef int move_to_end(Arena* arena, Lines* lines, int line) except -1 nogil:
    cdef Vectors* entries = &lines.entries
    cdef int length = lines.length[line], room = 2 * length + 4
    reserve(arena, entries, room)
    memcpy(entries.index + entries.size, entries.index + entries.start[line], length * sizeof(int))
    memcpy(entries.value + entries.size, entries.value + entries.start[line], length * sizeof(double))
    entries.start[line], lines.room[line] = entries.size, room
    entries.size += room
    return 0


cdef inline int append(Arena* arena, Lines* lines, int line, int index, double value) except -1 nogil:
    if lines.length[line] == lines.room[line]:
        move_to_end(arena, lines, line)
    cdef int k = lines.entries.start[line] + lines.length[line]
    lines.entries.index[k], lines.entries.value[k] = index, value
    lines.length[line] += 1
    lines.count[line] += 1
    return 0


cdef void search_column(Elimination* e, int column, int only_row, Pivot* best) noexcept nogil:
    cdef Lines* columns = &e.columns
    cdef const int* row = columns.entries.index + columns.entries.start[column]
    cdef const double* value = columns.entries.value + columns.entries.start[column]
    cdef int k, count = columns.count[column]
    cdef double fill, largest = 0.0
    for k in range(count):
        largest = max(largest, fabs(value[k]))
    for k in range(count):
        if only_row < 0 or row[k] == only_row:
            fill = <double>(count - 1) * (e.rows.count[row[k]] - 1)
            # A pivot alone in its row changes no other entry, so it may be small.
            if fill < best.fill and fabs(value[k]) > max(e.least_pivot, THRESHOLD * largest if fill else 0.0):
                best.row, best.column, best.fill = row[k], column, fill


cdef Pivot choose_pivot(Elimination* e, int longest) noexcept nogil:
    cdef Pivot best
    cdef int count, line, k, column, searched = 0
    best.row, best.column, best.fill = -1, -1, INFINITY
    for count in range(1, longest + 1):
        line = e.columns.buckets.first[count]
        while line >= 0:
            search_column(e, line, -1, &best)
            searched += 1
            if best.fill <= (count - 1.0) * (count - 1.0) or (best.row >= 0 and searched >= LINES_SEARCHED):
                return best
            line = e.columns.buckets.next[line]
        line = e.rows.buckets.first[count]
        while line >= 0:
            for k in range(e.rows.length[line]):
                column = e.rows.entries.index[e.rows.entries.start[line] + k]
                if e.columns.count[column] > 0 and (count - 1.0) * (e.columns.count[column] - 1) < best.fill:
                    search_column(e, column, line, &best)
            searched += 1
            if best.fill <= (count - 1.0) * count or (best.row >= 0 and searched >= LINES_SEARCHED):
                return best
            line = e.rows.buckets.next[line]
    return best


cdef inline double take_entry(Lines* columns, int column, int row) noexcept nogil:
    cdef int* index = columns.entries.index + columns.entries.start[column]
    cdef double* value = columns.entries.value + columns.entries.start[column]
    cdef int k = 0, last = columns.count[column] - 1
    while index[k] != row:
        k += 1
    cdef double taken = value[k]
    index[k], value[k] = index[last], value[last]
    columns.count[column] = columns.length[column] = last
    return taken


cdef int update_column(Elimination* e, int column, double entry) except -1 nogil:
    """Subtracts `entry` times the multipliers, which are zero outside the pivot's column."""
    cdef Vectors* entries = &e.columns.entries
    cdef int k, row, met = 0, first = e.lower.start[e.steps]
    cdef double updated
    for k in range(entries.start[column], entries.start[column] + e.columns.count[column]):
        row = entries.index[k]
        if e.multiplier[row] != 0.0:
            updated = entries.value[k] - entry * e.multiplier[row]
            entries.value[k] = updated if fabs(updated) > CANCELLED * fabs(entries.value[k]) else 0.0
            e.visited[row] = column
            met += 1
    if met < e.lower.size - first:
        for k in range(first, e.lower.size):
            row = e.lower.index[k]
            if e.visited[row] != column:
                append(e.arena, &e.columns, column, row, -entry * e.lower.value[k])
                append(e.arena, &e.rows, row, column, 0.0)
    return 0


cdef int take_step(Elimination* e, int pivot_row, int pivot_column) except -1 nogil:
    cdef Lines* rows = &e.rows
    cdef Lines* columns = &e.columns
    cdef int k, row, column
    cdef double entry
    unlink(rows, pivot_row)
    unlink(columns, pivot_column)
    cdef double pivot = take_entry(columns, pivot_column, pivot_row)
    cdef int start = columns.entries.start[pivot_column], end = start + columns.count[pivot_column]
    reserve(e.arena, &e.lower, end - start)
    reserve(e.arena, &e.upper, rows.count[pivot_row])
    rows.count[pivot_row] = columns.count[pivot_column] = -1
    for k in range(start, end):
        row = columns.entries.index[k]
        unlink(rows, row)
        rows.count[row] -= 1
        e.multiplier[row], e.visited[row] = columns.entries.value[k] / pivot, -1
        if e.multiplier[row] != 0.0:
            push(&e.lower, row, e.multiplier[row])
    for k in range(rows.length[pivot_row]):
        column = rows.entries.index[rows.entries.start[pivot_row] + k]
        if columns.count[column] > 0:
            unlink(columns, column)
            entry = take_entry(columns, column, pivot_row)
            if entry != 0.0:
                push(&e.upper, column, entry)
                if end > start:
                    update_column(e, column, entry)
            link(columns, column)
    for k in range(start, end):
        e.multiplier[columns.entries.index[k]] = 0.0
        link(rows, columns.entries.index[k])
    e.pivot_row[e.steps], e.pivot_column[e.steps], e.pivot[e.steps] = pivot_row, pivot_column, pivot
    e.steps += 1
    e.lower.start[e.steps], e.upper.start[e.steps] = e.lower.size, e.upper.size
    return 0


cdef int eliminate(Elimination* e, int rows, int columns) except -1 nogil:
    cdef int longest = max(rows, columns)
    cdef Pivot pivot
    transpose(e.arena, &e.columns.entries, columns, &e.rows.entries, rows)
    open_lines(&e.rows, rows, longest)
    open_lines(&e.columns, columns, longest)
    memset(e.multiplier, 0, rows * sizeof(double))
    e.steps = e.lower.size = e.upper.size = e.lower.start[0] = e.upper.start[0] = 0
    while e.steps < min(rows, columns):
        pivot = choose_pivot(e, longest)
        if pivot.row < 0 or (e.leaves_dense
                             and pivot.fill > DENSE_FILL * (rows - e.steps) * (rows - e.steps)):
            break
        take_step(e, pivot.row, pivot.column)
    return 0
