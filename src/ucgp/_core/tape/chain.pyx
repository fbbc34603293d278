"""The chain rule over a whole tape, forward and backward."""

from ucgp._core.base.memory cimport clear, flags, zero_doubles
from ucgp._core.tape.code cimport CONTENT, INTEGRAL, Code, Instruction
from ucgp._core.tape.execution cimport chain, spread_marks
from ucgp._core.tape.quadrature cimport chain_integral
from ucgp._core.tape.workspace cimport Tile


cdef int start_chain(Chain* rule, Arena* arena, Frame* frame, int count, const int* wanted) except -1 nogil:
    cdef const Code* code = frame.inputs.code
    cdef int k
    rule.frame, rule.slope = frame, zero_doubles(arena, <Py_ssize_t>code.slots * frame.width)
    rule.moves, rule.reached = flags(arena, code.slots), flags(arena, code.count)
    for k in range(count):
        rule.moves[wanted[k]] = True
    for k in range(code.count):
        if not code.instruction[k].traits & CONTENT:
            rule.reached[k] = spread_marks(code.instruction + k, rule.moves)
    return 0


cdef void clear_slopes(Chain* rule) noexcept nogil:
    clear(<Py_ssize_t>rule.frame.inputs.code.slots * rule.frame.width, rule.slope)


cdef int push_forward(Chain* rule, int count) except -1 nogil:
    cdef int k
    for k in range(rule.frame.inputs.code.count):
        apply_rule(rule, k, count, False)
    return 0


cdef int pull_back(Chain* rule, int count) except -1 nogil:
    cdef int k
    for k in range(rule.frame.inputs.code.count - 1, -1, -1):
        apply_rule(rule, k, count, True)
    return 0


cdef inline int apply_rule(Chain* rule, int index, int count, bint backward) except -1 nogil:
    cdef Frame* frame = rule.frame
    cdef const Instruction* step = frame.inputs.code.instruction + index
    cdef Tile tile = Tile(frame.value, rule.slope, rule.moves, frame.width, count, &frame.work)
    if not rule.reached[index]:
        return 0
    return chain_integral(step, &tile, backward) if step.opcode == INTEGRAL else chain(step, &tile, backward)
