from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef inline uint64_t mix(uint64_t state, double number) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &number, sizeof(double))
    state = (state + bits) * 0x9E3779B97F4A7C15ULL
    return state ^ (state >> 32)


cdef inline uint64_t accumulate(uint64_t state, int index, double number) noexcept nogil:
    """For a long list: an item's product need not wait for the last one's. `mix` the result before use."""
    return (state << 1 | state >> 63) + mix(index, number)


cdef inline uint64_t table_mask(int count) noexcept nogil:
    """One less than the size of a table that `count` keys leave at least half empty."""
    cdef uint64_t mask = 7
    while mask < 2 * <uint64_t>count:
        mask = 2 * mask + 1
    return mask
