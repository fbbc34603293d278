"""The product of all rows with two vectors, which is most of a pivot's work when rows are many.

Rows that are dense enough lie in panels of 8, by column. Otherwise rows of one length share slices of 4,
entry by entry, so that the loop has few branches and four sums in flight.
"""

from libc.string cimport memset

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport checked_count, clear, ints, regrow
from ucgp._core.lp.kernels cimport ucgp_sweep_panels, ucgp_sweep_slices

cdef enum:
    PANEL = 8
    LANES = 4
    HEADER = 7  # numbers for each slice: its lanes' rows, then these three
    LENGTH = 4
    START = 5
    FILLED = 6


cdef int take_zeros(Simplex* lp, Sweep* sweep, long long count) except -1 nogil:
    """Returns where the new entries start."""
    cdef int room, start = sweep.size
    if start + count > sweep.room or sweep.value == NULL:
        room = checked_count(2 * (start + count))
        sweep.value = <double*>regrow(lp.arena, sweep.value, start, room, sizeof(double))
        sweep.offset = <int*>regrow(lp.arena, sweep.offset, 0 if sweep.is_dense else start, room, sizeof(int))
        sweep.room = room
    clear(count, sweep.value + start)
    if not sweep.is_dense:
        memset(sweep.offset + start, 0, count * sizeof(int))
    sweep.size += count
    return start


cdef int copy_to_panel(Simplex* lp, Sweep* sweep, int row) except -1 nogil:
    cdef int k
    if row % PANEL == 0:
        take_zeros(lp, sweep, PANEL * lp.columns)
    cdef double* lane = sweep.value + sweep.size - PANEL * lp.columns + row % PANEL
    for k in range(lp.row_start[row], lp.row_start[row + 1]):
        lane[PANEL * lp.entry_column[k]] = lp.entry_value[k]
    return 0


cdef int start_slice(Simplex* lp, Sweep* sweep, int length, int row) except -1 nogil:
    cdef int lane
    if sweep.slices == sweep.slice_room:
        sweep.slice_header = <int*>regrow(lp.arena, sweep.slice_header, sweep.slices, 2 * sweep.slices + 32,
                                          HEADER * sizeof(int))
        sweep.slice_room = 2 * sweep.slices + 32
    cdef int* header = sweep.slice_header + HEADER * sweep.slices
    for lane in range(LANES):
        header[lane] = row
    header[LENGTH], header[START], header[FILLED] = length, take_zeros(lp, sweep, LANES * length), 0
    sweep.open_slice[length] = sweep.slices
    sweep.slices += 1
    return 0


cdef int copy_to_slice(Simplex* lp, Sweep* sweep, int row) except -1 nogil:
    cdef int k, first = lp.row_start[row], count = lp.row_start[row + 1] - first
    cdef int length = count if count <= 16 else min((count + 7) // 8 * 8, lp.columns)
    if sweep.open_slice[length] < 0:
        start_slice(lp, sweep, length, row)
    cdef int* header = sweep.slice_header + HEADER * sweep.open_slice[length]
    cdef int lane = header[START] + header[FILLED]
    for k in range(count):
        sweep.offset[lane + LANES * k] = 2 * lp.entry_column[first + k]
        sweep.value[lane + LANES * k] = lp.entry_value[first + k]
    header[header[FILLED]] = row
    header[FILLED] += 1
    if header[FILLED] == LANES:
        sweep.open_slice[length] = -1
    return 0


cdef int copy_new_rows(Simplex* lp, Sweep* sweep) except -1 nogil:
    cdef int k
    cdef bint dense = <double>lp.rows * lp.columns <= 2.5 * lp.row_start[lp.rows] + 8.0 * lp.rows
    if sweep.rows == 0 or dense != sweep.is_dense:
        sweep.rows = sweep.slices = sweep.size = 0
        sweep.is_dense = dense
        if sweep.open_slice == NULL:
            sweep.open_slice = ints(lp.arena, lp.columns + 1)
        for k in range(lp.columns + 1):
            sweep.open_slice[k] = -1
    while sweep.rows < lp.rows:
        if dense:
            copy_to_panel(lp, sweep, sweep.rows)
        else:
            copy_to_slice(lp, sweep, sweep.rows)
        sweep.rows += 1
    return 0


cdef void spread(Simplex* lp, const Sweep* sweep, const double* pairs) noexcept nogil:
    cdef int j, n = lp.columns
    for j in range(n):
        lp.change[j], lp.overlap[j] = pairs[2 * j], pairs[2 * j + 1]
    if sweep.is_dense:
        ucgp_sweep_panels[simd.path](lp.rows, n, sweep.value, pairs, lp.change + n, lp.overlap + n)
    else:
        ucgp_sweep_slices[simd.path](sweep.slices, sweep.slice_header, sweep.offset, sweep.value, pairs,
                                     lp.change + n, lp.overlap + n)
