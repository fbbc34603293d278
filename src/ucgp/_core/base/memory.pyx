"""Arena allocation: a solver takes its arrays one by one and frees them all at once."""

from libc.limits cimport INT_MAX
from libc.stdint cimport SIZE_MAX, uintptr_t

cdef extern from "ucgp/_core/base/blocks.h" nogil:
    const bint UCGP_CHECKED
    void* ucgp_get_block(size_t* size)
    void ucgp_put_block(void* block, size_t size)

cdef struct Block:
    Block* older
    size_t size  # bytes after this header
    size_t total  # with those of the older blocks
    size_t padding  # what follows the header is then as aligned as malloc's

cdef enum:
    FIRST_BLOCK = 16_000  # a little under a power of two, to which it is rounded
    LARGEST_SHARED_BLOCK = 4_000_000  # blocks double up to this, which bounds the room left unused
    HUGE_BLOCK = 64_000_000  # past this size, an arena's arrays would each leave half a block unused


cdef int out_of_memory() except -1 nogil:
    with gil:
        raise MemoryError("the program needs more memory than is available")


cdef int checked_count(long long count) except -1 nogil:
    """`count` as an index, or MemoryError where 32 bits cannot hold it."""
    if count < 0 or count >= INT_MAX:
        out_of_memory()
    return <int>count


cdef Block* new_block(Arena* arena, size_t size) except NULL nogil:
    size += sizeof(Block)
    cdef Block* block = <Block*>ucgp_get_block(&size)
    if block == NULL:
        out_of_memory()
    block.older = arena.newest
    block.size = size - sizeof(Block)
    block.total = block.size + (block.older.total if block.older != NULL else 0)
    arena.newest = block
    return block


cdef void open_block(Arena* arena, Block* block) noexcept nogil:
    cdef size_t skipped = -(<uintptr_t>(block + 1)) & (ALIGNMENT - 1)
    arena.free = <char*>(block + 1) + skipped
    arena.room = block.size - skipped


cdef void* take_from_new_block(Arena* arena, Py_ssize_t count, size_t size) except NULL nogil:
    if count < 0 or <size_t>count > (SIZE_MAX >> 2) // size:
        out_of_memory()
    if UCGP_CHECKED:  # a block for each array lets the sanitizer see every overrun
        return new_block(arena, count * size) + 1
    cdef size_t needed = room_for(count, size), usual = FIRST_BLOCK
    if arena.newest != NULL:
        usual = min(2 * arena.newest.size, <size_t>LARGEST_SHARED_BLOCK)
        usual = HUGE_BLOCK if arena.newest.total > HUGE_BLOCK else usual
    open_block(arena, new_block(arena, max(needed + ALIGNMENT, usual)))
    cdef void* array = arena.free
    arena.free += needed
    arena.room -= needed
    return array


cdef void* regrow(Arena* arena, const void* old, Py_ssize_t kept, Py_ssize_t count,
                  size_t size) except NULL nogil:
    """A longer array that starts with `kept` items of `old`. The old one stays, so grow by doubling."""
    cdef void* array = take(arena, count, size)
    if kept > 0:
        memcpy(array, old, kept * size)
    return array


cdef void reuse(Arena* arena) noexcept nogil:
    """Ends every array's life but keeps the newest block, so that repeated work soon stops allocating."""
    cdef Block* kept = arena.newest
    if UCGP_CHECKED or kept == NULL:
        release(arena)
        return
    arena.newest = kept.older
    release(arena)
    kept.older, kept.total = NULL, kept.size
    arena.newest = kept
    open_block(arena, kept)


cdef void release(Arena* arena) noexcept nogil:
    cdef Block* older
    while arena.newest != NULL:
        older = arena.newest.older
        ucgp_put_block(arena.newest, sizeof(Block) + arena.newest.size)
        arena.newest = older
    arena.free = NULL
    arena.room = 0
