"""Bounds on the priorities from the tape's intervals. They hold whether or not the rows are convex."""

from libc.math cimport isfinite

from ucgp._core.base.memory cimport clear, ints, take
from ucgp._core.slqp.residuals cimport EQUAL_TO_ZERO, HARD, MINIMISED
from ucgp._core.tape.code cimport SUM, Instruction
from ucgp._core.tape.intervals cimport bulk_of_sum, enclose_functions

cdef double FORGIVEN = 1e-9  # beside a row's terms: well over any miss that a descent counts as none


cdef int open_enclosure(Enclosure* enclosure, Arena* arena, const RowSlots* slots, Frame* frame,
                        int lane) except -1 nogil:
    cdef Py_ssize_t slot
    cdef double value
    enclosure[0] = Enclosure(slots, frame, <Interval*>take(arena, slots.code.slots, sizeof(Interval)),
                             ints(arena, slots.trace.variables))
    for slot in range(slots.code.slots):
        value = frame.value[slot * frame.width + lane]
        enclosure.interval[slot] = Interval(value, value)
        if 0 <= slots.trace.node_of[slot] < slots.trace.variables:
            enclosure.variable_slot[slots.trace.node_of[slot]] = slot
    return 0


cdef double bulk_of_slot(const Enclosure* enclosure, int slot) noexcept nogil:
    cdef const RowSlots* slots = enclosure.slots
    cdef int inner = slots.trace.node_of[slot] - slots.trace.variables
    if inner < 0 or slots.trace.instruction[inner] < 0:
        return 0.0
    cdef const Instruction* step = slots.code.instruction + slots.trace.instruction[inner]
    cdef double bulk = bulk_of_sum(step, slot - step.first, enclosure.interval) if step.opcode == SUM else 0.0
    return bulk if isfinite(bulk) else 0.0


cdef bint enclose_priorities(Enclosure* enclosure, const double* lower, const double* upper, double* least,
                             double* bulk) except -1 nogil:
    cdef const RowSlots* slots = enclosure.slots
    cdef Interval found
    cdef double miss, size, weight
    cdef int j, row, slot
    for j in range(slots.trace.variables):
        enclosure.interval[enclosure.variable_slot[j]] = Interval(lower[j], upper[j])
    enclose_functions(slots.code, enclosure.interval, &enclosure.frame.work)
    clear(slots.ranks, least)
    clear(slots.ranks, bulk)
    for row in range(slots.size):
        if slots.part_start[row + 1] - slots.part_start[row] > 1:  # a random row's own sum tells nothing
            continue
        slot = slots.part[slots.part_start[row]]
        found, size = enclosure.interval[slot], bulk_of_slot(enclosure, slot)
        miss = found.low
        if slots.sense[row] != MINIMISED:
            if slots.sense[row] == EQUAL_TO_ZERO and found.high < 0.0:
                miss = -found.high
            miss = miss if miss > FORGIVEN * size else 0.0
        if slots.rank[row] == HARD and miss > 0.0:
            return False
        weight = enclosure.interval[slots.weight[row]].low
        if slots.rank[row] != HARD and weight > 0.0:
            least[slots.rank[row] - 1] += weight * miss
            bulk[slots.rank[row] - 1] += weight * size
    return True
