"""Runs one instruction over the points of a tile."""

from libc.string cimport memset

from ucgp._core.base.memory cimport clear
from ucgp._core.tape.code cimport CALLBACK, INTEGRAL, SUM, end_operand, first_operand
from ucgp._core.tape.functions cimport function_partials, function_value
from ucgp._core.tape.sums cimport add_up, chain_sums
from ucgp._core.tape.workspace cimport room_for

import numpy as np

cdef double COMPLEX_STEP = 1e-40  # relative; its square is far below rounding error


cdef int execute(const Instruction* step, const Tile* tile) except -1 nogil:
    cdef double* result = tile.value + step.first * tile.width
    cdef int element, lane
    if step.opcode == SUM:
        return add_up(step, tile, result, NULL)
    if step.opcode == CALLBACK:
        with gil:
            return call_back(step, tile)
    cdef double* operand = room_for(tile.work, &tile.work.operands, step.arity)
    for element in range(step.size):
        for lane in range(tile.count):
            gather(step, tile, element, lane, operand)
            result[element * tile.width + lane] = function_value(step, operand, tile.work)
    return 0


cdef int chain(const Instruction* step, const Tile* tile, bint backward) except -1 nogil:
    cdef int element, lane
    if step.opcode == SUM:
        chain_sums(step, tile, backward)
        return 0
    if not backward:
        clear(step.size * tile.width, tile.slope + step.first * tile.width)
    if step.opcode == CALLBACK:
        with gil:
            return chain_callback(step, tile, backward)
    room_for(tile.work, &tile.work.operands, step.arity)
    room_for(tile.work, &tile.work.partials, step.arity)
    for element in range(step.size):
        for lane in range(tile.count if tile.moves[step.first + element] else 0):
            chain_element(step, tile, element, lane, backward)
    return 0


cdef inline void gather(const Instruction* step, const Tile* tile, int element, int lane,
                        double* operand) noexcept nogil:
    cdef const int* slot = step.operand + <Py_ssize_t>element * step.arity
    cdef int place
    for place in range(step.arity):
        operand[place] = tile.value[slot[place] * tile.width + lane]


cdef inline bint carries(const Instruction* step, const Tile* tile, int element, int place, int lane,
                         bint backward) noexcept nogil:
    """Whether a derivative passes between an element and one of its operands."""
    cdef int slot = step.operand[<Py_ssize_t>element * step.arity + place]
    cdef int source = step.first + element if backward else slot
    return tile.moves[slot] and tile.slope[source * tile.width + lane] != 0.0


cdef inline void carry(const Instruction* step, const Tile* tile, int element, int place, int lane,
                       double partial, bint backward) noexcept nogil:
    cdef double* own = tile.slope + (step.first + element) * tile.width + lane
    cdef int slot = step.operand[<Py_ssize_t>element * step.arity + place]
    cdef double* other = tile.slope + slot * tile.width + lane
    if partial != 0.0 and backward:
        other[0] += own[0] * partial
    elif partial != 0.0:
        own[0] += other[0] * partial


cdef inline int chain_element(const Instruction* step, const Tile* tile, int element, int lane,
                              bint backward) except -1 nogil:
    cdef double* operand = tile.work.operands.data
    cdef double* partial = tile.work.partials.data
    cdef bint wanted = False
    cdef int place
    for place in range(step.arity):
        partial[place] = carries(step, tile, element, place, lane, backward)
        wanted |= partial[place] != 0.0
    if wanted:
        gather(step, tile, element, lane, operand)
        function_partials(step, operand, tile.value[(step.first + element) * tile.width + lane], partial,
                          tile.work)
        for place in range(step.arity):
            if carries(step, tile, element, place, lane, backward):
                carry(step, tile, element, place, lane, partial[place], backward)
    return 0


cdef object callback_operands(const Instruction* step, const Tile* tile):
    """Operands x elements x points."""
    operands = np.empty((step.arity, step.size, tile.count))
    cdef double[:, :, ::1] view = operands
    cdef int element, place, lane
    for element in range(step.size):
        for place in range(step.arity):
            for lane in range(tile.count):
                view[place, element, lane] = tile.value[
                    step.operand[<Py_ssize_t>element * step.arity + place] * tile.width + lane
                ]
    return operands


cdef object called(const Instruction* step, const Tile* tile, operands):
    with np.errstate(all="ignore"):
        return np.broadcast_to((<object>step.context)(*operands), (step.size, tile.count))


cdef int call_back(const Instruction* step, const Tile* tile) except -1:
    cdef const double[:, :] found = np.asarray(called(step, tile, callback_operands(step, tile)), float)
    cdef int element, lane
    for element in range(step.size):
        for lane in range(tile.count):
            tile.value[(step.first + element) * tile.width + lane] = found[element, lane]
    return 0


cdef int chain_callback(const Instruction* step, const Tile* tile, bint backward) except -1:
    """The function carries a derivative in the imaginary part of an operand."""
    cdef const double[:, :] partial
    cdef int element, place, lane
    operands = None
    for place in range(step.arity):
        partial = None
        for element in range(step.size):
            for lane in range(tile.count):
                if not carries(step, tile, element, place, lane, backward):
                    continue
                if partial is None:
                    operands = callback_operands(step, tile) if operands is None else operands
                    sizes = COMPLEX_STEP * np.where(operands[place] == 0, 1.0, abs(operands[place]))
                    nudged = operands.astype(complex)
                    nudged[place] += 1j * sizes
                    partial = called(step, tile, nudged).imag / sizes
                carry(step, tile, element, place, lane, partial[element, lane], backward)
    return 0


cdef unsigned char spread_marks(const Instruction* step, unsigned char* mark) noexcept nogil:
    cdef unsigned char greatest = 0, own
    cdef Py_ssize_t element, k
    if step.opcode == INTEGRAL:
        for k in range(step.arity):
            greatest = max(greatest, mark[step.operand[k]])
        memset(mark + step.first, greatest, step.size)
        return greatest
    for element in range(step.size):
        own = mark[step.first + element]
        for k in range(first_operand(step, element), end_operand(step, element)):
            own = max(own, mark[step.operand[k]])
        mark[step.first + element], greatest = own, max(greatest, own)
    return greatest
