"""Lays out the scenarios that share one pattern, in tiles for the vector lanes."""

from libc.math cimport fabs
from libc.string cimport memcpy

from ucgp._core.arrow.tiles cimport WIDTH, TileLayout, Wide, fill, tile_at
from ucgp._core.base.memory cimport filled_ints, ints, take, zero_doubles
from ucgp._core.gp.jacobian cimport Jacobian, list_vectors
from ucgp._core.gp.lane_pattern cimport plan_lanes
from ucgp._core.gp.rows cimport Rows, start_rows

cdef enum:
    MOST_VARIABLES = 1024  # the pattern is planned in a dense table
    MOST_PRODUCTS = 1_000_000  # in one factorisation; beyond it the scalar engine's blocks win
    MOST_FILL = 16  # entries of the factor for each term, which keeps the memory in step with the terms

cdef double START_SLACK = 0.3  # about how far scenarios move a row's logarithm from the central one's
cdef double START_GAP = 0.1  # multiplier * slack, for a scenario of size 1


cdef bint plan_block(ArrowBlock* block, Arena* arena, Terms rows, const unsigned char* equality,
                     int first_stage, int own) except -1:
    cdef Rows copied
    cdef Jacobian layout
    if own + min(first_stage, rows.n_factors) > MOST_VARIABLES:
        return False
    block.first_stage = copy_rows(&copied, arena, rows, first_stage, own)
    memcpy(copied.equality, equality, copied.count)
    list_vectors(&layout, arena, &copied)
    if not plan_lanes(&block.pattern, arena, &layout.gram, own, copied.variables, MOST_PRODUCTS):
        return False
    block.own, block.variables, block.count, block.terms = own, copied.variables, copied.count, copied.terms
    block.row_start, block.term_start, block.column = copied.row_start, copied.term_start, copied.column
    block.power, block.equality = copied.power, copied.equality
    list_gradients(block, arena, &layout)
    lay_out(block)
    return block.pattern.column_start[own] <= MOST_FILL * block.terms


cdef int* copy_rows(Rows* target, Arena* arena, Terms rows, int first_stage, int own) except NULL:
    """With the own variables first. Returns each later variable's number in the first stage."""
    cdef int* number = ints(arena, own + first_stage)
    cdef int* column = filled_ints(arena, first_stage, -1)
    cdef Py_ssize_t k, atom
    start_rows(target, arena, own, rows.size, rows.n_terms, rows.n_factors)
    target.variables, target.count, target.terms, target.curved = own, rows.size, rows.n_terms, rows.size
    for k in range(rows.size + 1):
        target.row_start[k] = rows.start[k]
    for k in range(rows.n_terms + 1):
        target.term_start[k] = rows.offset[k]
    for k in range(rows.n_factors):
        atom = rows.atom[k]
        if not 0 <= atom < first_stage + own:
            raise IndexError(f"the block has no variable {atom}")
        if atom < first_stage and column[atom] < 0:
            column[atom], number[target.variables] = target.variables, atom
            target.variables += 1
        target.column[k] = column[atom] if atom < first_stage else atom - first_stage
        target.power[k] = rows.power[k]
    return number


cdef int list_gradients(ArrowBlock* block, Arena* arena, Jacobian* layout) except -1 nogil:
    cdef int entries = block.term_start[block.terms], row, k
    cdef int* start = layout.gram.start + block.terms
    cdef Wide* fixed = <Wide*>take(arena, start[block.count] - entries, sizeof(Wide))
    cdef double* reach = zero_doubles(arena, block.variables)
    for row in range(block.count + 1):
        start[row] -= entries
    for k in range(entries):
        layout.place[k] -= entries
        fill(fixed + layout.place[k], 1, block.power[k])
        reach[block.column[k]] = max(reach[block.column[k]], fabs(block.power[k]))
    for k in range(block.variables):
        reach[k] = reach[k] if reach[k] > 0.0 else 1.0
    block.support_start, block.support, block.place = start, layout.gram.column + entries, layout.place
    block.fixed_gradient, block.reach = fixed, reach
    return 0


cdef inline int reserve(TileLayout* at, int count) noexcept nogil:
    at.length += count
    return at.length - count


cdef void lay_out(ArrowBlock* block) noexcept nogil:
    cdef TileLayout* at = &block.at
    cdef int own = block.own, rows = block.count
    at.length = 0
    at.weight, at.size = reserve(at, 1), reserve(at, 1)
    at.log_coefficient, at.share = reserve(at, block.terms), reserve(at, block.terms)
    at.y, at.dy = reserve(at, own), reserve(at, own)
    at.dual_residual, at.pivot = reserve(at, own), reserve(at, own)
    at.gradient = reserve(at, block.support_start[rows])
    at.factor = reserve(at, block.pattern.column_start[own])
    at.value, at.multiplier, at.slack = reserve(at, rows), reserve(at, rows), reserve(at, rows)
    at.row_weight, at.centring = reserve(at, rows), reserve(at, rows)
    at.ds, at.dm = reserve(at, rows), reserve(at, rows)
    at.model, at.rate = reserve(at, rows), reserve(at, rows)


cdef inline void load_lanes(Wide* lanes, const double* source, int count, double share) noexcept nogil:
    """Copies of the last scenario fill a tile, so no lane needs a mask. They have this share of its value."""
    cdef int lane
    if count == WIDTH:
        memcpy(lanes, source, sizeof(Wide))
        return
    for lane in range(WIDTH):
        lanes.at[lane] = source[lane] if lane < count - 1 else share * source[count - 1]


cdef int load_block(ArrowBlock* block, Arena* arena, const Scenarios* given) except -1 nogil:
    cdef TileLayout at = block.at
    cdef Wide* tile
    cdef Py_ssize_t first
    cdef int number, count, k
    block.tiles = (given.count + WIDTH - 1) // WIDTH
    block.data = <Wide*>take(arena, <Py_ssize_t>block.tiles * at.length, sizeof(Wide))
    for number in range(block.tiles):
        tile, first = tile_at(block, number), <Py_ssize_t>number * WIDTH
        count = min(<Py_ssize_t>WIDTH, given.count - first)
        load_lanes(tile + at.weight, given.weight + first, count, 1.0 / (WIDTH - count + 1))
        load_lanes(tile + at.size, given.size + first, count, 1.0 / (WIDTH - count + 1))
        for k in range(block.terms):
            load_lanes(tile + at.log_coefficient + k, given.log_coefficient + k * given.count + first,
                       count, 1.0)
        for k in range(block.own):
            fill(tile + at.y + k, 1, given.y[k])
        for k in range(block.count):
            fill(tile + at.multiplier + k, 1, given.multiplier[k])
        fill(tile + at.dy, block.own, 0.0)
        fill(tile + at.slack, block.count, 0.0)
        fill(tile + at.ds, at.length - at.ds, 0.0)
    return 0


cdef void start_slacks(const ArrowBlock* block) noexcept nogil:
    cdef TileLayout at = block.at
    cdef Wide* tile
    cdef double* multiplier
    cdef double slack
    cdef int number, row, lane
    for number in range(block.tiles):
        tile = tile_at(block, number)
        for row in range(1, block.count):
            multiplier = tile[at.multiplier + row].at
            for lane in range(WIDTH):
                if not block.equality[row]:
                    slack = max(-tile[at.value + row].at[lane], START_SLACK)
                    tile[at.slack + row].at[lane] = slack
                    multiplier[lane] = max(multiplier[lane], START_GAP / slack)
                multiplier[lane] *= tile[at.size].at[lane]


cdef void unload(const ArrowBlock* block, int first, int arrays, Py_ssize_t count, bint adds_copies,
                 double* target) noexcept nogil:
    cdef const Wide* lanes
    cdef Py_ssize_t start
    cdef int number, filled, k, lane
    for number in range(block.tiles):
        lanes, start = tile_at(block, number) + first, <Py_ssize_t>number * WIDTH
        filled = min(<Py_ssize_t>WIDTH, count - start)
        for k in range(arrays):
            memcpy(target + k * count + start, lanes + k, filled * sizeof(double))
            for lane in range(filled, WIDTH if adds_copies else 0):
                target[k * count + count - 1] += lanes[k].at[lane]
