from libc.string cimport memcpy, memset


cdef enum:
    ALIGNMENT = 64  # a cache line, and the widest vector

cdef struct Block

# Owns arrays that die together. A zeroed Arena is empty and ready. Its functions raise
# MemoryError, which is the only time they take the GIL.
cdef struct Arena:
    Block* newest
    char* free
    size_t room  # bytes left at `free`


cdef void* take_from_new_block(Arena* arena, Py_ssize_t count, size_t size) except NULL nogil
cdef void* regrow(Arena* arena, const void* old, Py_ssize_t kept, Py_ssize_t count,
                  size_t size) except NULL nogil
cdef void reuse(Arena* arena) noexcept nogil
cdef void release(Arena* arena) noexcept nogil
cdef int checked_count(long long count) except -1 nogil


cdef inline size_t room_for(size_t count, size_t size) noexcept nogil:
    return (count * size + ALIGNMENT) & ~(<size_t>ALIGNMENT - 1)


cdef inline void* take(Arena* arena, Py_ssize_t count, size_t size) except NULL nogil:
    """Uninitialised room for `count` items, aligned for vector loads."""
    cdef void* array = arena.free
    if (<size_t>count | size) >> 31 or room_for(count, size) > arena.room:
        return take_from_new_block(arena, count, size)
    arena.free += room_for(count, size)
    arena.room -= room_for(count, size)
    return array


cdef inline void* take_zeroed(Arena* arena, Py_ssize_t count, size_t size) except NULL nogil:
    return memset(take(arena, count, size), 0, count * size)


cdef inline double* doubles(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <double*>take(arena, count, sizeof(double))


cdef inline double* zero_doubles(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <double*>take_zeroed(arena, count, sizeof(double))


cdef inline double* padded_zeros(Arena* arena, Py_ssize_t count) except NULL nogil:
    """In whole blocks of 8, the widest vector, so that a kernel needs no loop for the last few."""
    return zero_doubles(arena, (count + 7) & -8)


cdef inline int* ints(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <int*>take(arena, count, sizeof(int))


cdef inline int* zero_ints(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <int*>take_zeroed(arena, count, sizeof(int))


cdef inline int* filled_ints(Arena* arena, Py_ssize_t count, int value) except NULL nogil:
    cdef int* array = ints(arena, count)
    cdef Py_ssize_t i
    for i in range(count):
        array[i] = value
    return array


cdef inline unsigned char* flags(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <unsigned char*>take_zeroed(arena, count, 1)


cdef inline void copy(Py_ssize_t count, const double* source, double* target) noexcept nogil:
    memcpy(target, source, count * sizeof(double))


cdef inline void clear(Py_ssize_t count, double* target) noexcept nogil:
    memset(target, 0, count * sizeof(double))
