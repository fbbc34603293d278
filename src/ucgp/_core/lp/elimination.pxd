from ucgp._core.base.memory cimport Arena, checked_count, regrow


# Sparse vectors, one after another: vector k is entries start[k] to start[k + 1].
cdef struct Vectors:
    int* start
    int* index
    double* value
    int size  # entries in use
    int room

# Lines of the active submatrix that have equal counts, in doubly linked lists.
cdef struct Buckets:
    int* first
    int* next
    int* previous

# The rows or the columns of the active submatrix. A line that outgrows its room moves to the end.
cdef struct Lines:
    Vectors entries
    int* length
    int* room
    int* count  # of its active entries; -1 once it has left the submatrix
    Buckets buckets

# Gaussian elimination of a sparse matrix, which need not be square or regular.
cdef struct Elimination:
    int steps
    int* pivot_row
    int* pivot_column
    double* pivot
    Vectors lower  # each step's multipliers, by row
    Vectors upper  # the rest of each step's pivot row, by column

    double least_pivot  # smaller entries count as zero
    bint leaves_dense  # whether to stop where what is left is better factored as a dense matrix

    Arena* arena
    Lines rows  # patterns only, which may name columns that have left
    Lines columns
    double* multiplier  # of each row in the current step
    int* visited


cdef int make_elimination_room(Elimination* e, Arena* arena, int size) except -1 nogil
# The caller fills e.columns.entries first. No more than `size` rows or columns.
cdef int eliminate(Elimination* e, int rows, int columns) except -1 nogil


cdef inline int reserve(Arena* arena, Vectors* vectors, int more) except -1 nogil:
    cdef int room
    if more > vectors.room - vectors.size:
        room = checked_count(2LL * (vectors.size + <long long>more))
        vectors.index = <int*>regrow(arena, vectors.index, vectors.size, room, sizeof(int))
        vectors.value = <double*>regrow(arena, vectors.value, vectors.size, room, sizeof(double))
        vectors.room = room
    return 0


cdef inline void push(Vectors* vectors, int index, double value) noexcept nogil:
    vectors.index[vectors.size], vectors.value[vectors.size] = index, value
    vectors.size += 1


cdef int transpose(Arena* arena, const Vectors* source, int count, Vectors* target, int width) except -1 nogil
