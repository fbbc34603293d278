from ucgp._core.base.memory cimport Arena
from ucgp._core.lp.elimination cimport Elimination, Vectors


# A sparse matrix as a list. Entries at one place add up.
cdef struct Entries:
    int count
    int room
    int* row
    int* column
    double* value

# A square system that may be indefinite, with its LU factors.
cdef struct Square:
    int size
    Vectors columns
    Elimination elimination
    int dense_size  # of what the elimination left
    int* dense_row  # in the order of the pivots
    int* dense_column
    double* dense  # its factors, row by row
    double* dense_values
    double* rest
    double* change


cdef int make_entries(Arena* arena, Entries* entries, long long room) except -1 nogil
cdef int grow_entries(Arena* arena, Entries* entries, long long more) except -1 nogil
# `lines` gets a vector for each column, in which no row comes twice.
cdef int gather_columns(Arena* arena, const Entries* entries, int rows, int columns,
                        Vectors* lines) except -1 nogil
# Returns whether the matrix is finite and regular.
cdef bint factor_square(Arena* arena, Square* square, int size, const Entries* entries) except -1 nogil
cdef void solve_square(Square* square, const double* right, double* found) noexcept nogil


cdef inline int reserve_entries(Arena* arena, Entries* entries, long long more) except -1 nogil:
    return grow_entries(arena, entries, more) if more > entries.room - entries.count else 0


cdef inline void enter(Entries* entries, int row, int column, double value) noexcept nogil:
    cdef int k = entries.count
    entries.row[k], entries.column[k], entries.value[k] = row, column, value
    entries.count += 1
