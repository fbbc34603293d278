# Linear rows, lower <= entries . columns <= upper, in a list that grows. No row has a column twice.
from libc.string cimport memset

from ucgp._core.base.memory cimport Arena, checked_count, regrow, zero_ints
from ucgp._core.lp.elimination cimport Vectors, push, reserve


cdef struct RowList:
    int count
    int room
    Vectors entries
    double* lower
    double* upper
    double* unit  # by which the row was divided
    int* owner  # the program's row that it stands for, or -1


cdef inline int open_list(Arena* arena, RowList* rows) except -1 nogil:
    memset(rows, 0, sizeof(RowList))
    rows.entries.start = zero_ints(arena, 1)
    return 0


cdef inline void truncate(RowList* rows, int count) noexcept nogil:
    rows.count, rows.entries.size = count, rows.entries.start[count]


cdef inline int end_row(Arena* arena, RowList* rows, double lower, double upper, int owner) except -1 nogil:
    """Makes a row of the entries that were pushed since the last."""
    cdef int k = rows.count
    if k == rows.room:
        rows.room = checked_count(2LL * k + 16)
        rows.entries.start = <int*>regrow(arena, rows.entries.start, k + 1, rows.room + 1, sizeof(int))
        rows.lower = <double*>regrow(arena, rows.lower, k, rows.room, sizeof(double))
        rows.upper = <double*>regrow(arena, rows.upper, k, rows.room, sizeof(double))
        rows.unit = <double*>regrow(arena, rows.unit, k, rows.room, sizeof(double))
        rows.owner = <int*>regrow(arena, rows.owner, k, rows.room, sizeof(int))
    rows.lower[k], rows.upper[k], rows.unit[k], rows.owner[k] = lower, upper, 1.0, owner
    rows.entries.start[k + 1], rows.count = rows.entries.size, k + 1
    return 0


cdef inline int push_entries(Arena* arena, RowList* target, const RowList* source, int row,
                             int spare) except -1 nogil:
    """Copies a row's entries, and leaves room for `spare` more."""
    cdef int k, first = source.entries.start[row], end = source.entries.start[row + 1]
    reserve(arena, &target.entries, end - first + spare)
    for k in range(first, end):
        push(&target.entries, source.entries.index[k], source.entries.value[k])
    return 0


cdef inline int copy_row(Arena* arena, RowList* target, const RowList* source, int row) except -1 nogil:
    push_entries(arena, target, source, row, 0)
    return end_row(arena, target, source.lower[row], source.upper[row], source.owner[row])


cdef inline double entries_times(const Vectors* entries, int first, int end, const double* x) noexcept nogil:
    cdef double total = 0.0
    cdef int k
    for k in range(first, end):
        total += entries.value[k] * x[entries.index[k]]
    return total


cdef inline double row_times(const RowList* rows, int row, const double* x) noexcept nogil:
    return entries_times(&rows.entries, rows.entries.start[row], rows.entries.start[row + 1], x)
