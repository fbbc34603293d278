"""The tape in interval arithmetic, at one point of its inputs."""

from libc.math cimport INFINITY, NAN, expl, fmod, logl, powl

from ucgp._core.tape.code cimport (
    CALLBACK,
    CONTENT,
    COPY,
    DECISION,
    EXP,
    INTEGRAL,
    LOG,
    MAXIMUM,
    MINIMUM,
    POWER,
    SIGNED,
    SUM,
)
from ucgp._core.tape.functions cimport function_value
from ucgp._core.tape.workspace cimport room_for


cdef int enclose_functions(const Code* code, Interval* slot, Workspace* work) except -1 nogil:
    cdef const Instruction* step
    cdef int index, element
    for index in range(code.count):
        step = code.instruction + index
        if step.traits & CONTENT != DECISION or step.opcode == INTEGRAL or step.opcode == CALLBACK:
            continue
        for element in range(step.size):
            if step.opcode == SUM:
                slot[step.first + element] = enclose_sum(step, element, slot)
            else:
                enclose_function(step, element, slot, work)
    return 0


cdef Interval enclose_sum(const Instruction* step, int element, const Interval* slot) noexcept nogil:
    cdef Interval total = Interval(0.0, 0.0), term
    cdef int k
    for k in range(step.term_start[element], step.term_start[element + 1]):
        term = enclose_term(step, k, slot)
        total = Interval(total.low + term.low, total.high + term.high)
    return total


cdef double bulk_of_sum(const Instruction* step, int element, const Interval* slot) noexcept nogil:
    cdef double total = 0.0
    cdef Interval term
    cdef int k
    for k in range(step.term_start[element], step.term_start[element + 1]):
        term = enclose_term(step, k, slot)
        total += term.low if term.low > 0.0 else -term.high if term.high < 0.0 else 0.0
    return total


cdef inline Interval enclose_term(const Instruction* step, int term, const Interval* slot) noexcept nogil:
    cdef Interval found = Interval(step.coefficient[term], step.coefficient[term])
    cdef int factor
    for factor in range(step.factor_start[term], step.factor_start[term + 1]):
        found = product(found, raised(slot[step.operand[factor]], step.power[factor]))
    return found


cdef int enclose_function(const Instruction* step, int element, Interval* slot,
                          Workspace* work) except -1 nogil:
    """But for a power, each is monotone in all its operands. An interval ends where the domain does."""
    cdef const int* operand = step.operand + <Py_ssize_t>element * step.arity
    cdef Interval found = slot[operand[0]]
    cdef double* ends
    cdef int place
    if step.opcode == EXP:
        found = between(expl(found.low), expl(found.high))
    elif step.opcode == LOG:
        found = between(logl(max(found.low, 0.0)), logl(found.high))
    elif step.opcode == POWER:
        found = raised(found, slot[operand[1]].low)
    elif step.opcode == COPY or step.opcode == MAXIMUM or step.opcode == MINIMUM:
        for place in range(1, step.arity):
            found = extreme(found, slot[operand[place]], step.opcode == MAXIMUM)
        if found.low < 0.0 and not step.traits & SIGNED:
            found = Interval(0.0, found.high) if found.high >= 0.0 else Interval(NAN, NAN)
    else:
        ends = room_for(work, &work.operands, 2 * step.arity)
        for place in range(step.arity):
            ends[place], ends[step.arity + place] = slot[operand[place]].low, slot[operand[place]].high
        found = between(function_value(step, ends, work), function_value(step, ends + step.arity, work))
    slot[step.first + element] = found
    return 0


cdef inline Interval extreme(Interval a, Interval b, bint greatest) noexcept nogil:
    if a.low != a.low or b.low != b.low:
        return Interval(NAN, NAN)
    if greatest:
        return Interval(max(a.low, b.low), max(a.high, b.high))
    return Interval(min(a.low, b.low), min(a.high, b.high))


cdef inline Interval between(long double a, long double b) noexcept nogil:
    return Interval(a, b) if a <= b else Interval(b, a) if b < a else Interval(NAN, NAN)


cdef inline Interval hull(Interval a, Interval b) noexcept nogil:
    return Interval(min(a.low, b.low), max(a.high, b.high))


cdef inline long double times(long double a, long double b) noexcept nogil:
    return 0.0 if a == 0.0 or b == 0.0 else a * b


cdef inline Interval product(Interval a, Interval b) noexcept nogil:
    if a.low != a.low or b.low != b.low:
        return Interval(NAN, NAN)
    return hull(
        between(times(a.low, b.low), times(a.low, b.high)),
        between(times(a.high, b.low), times(a.high, b.high))
    )


cdef inline long double end_raised(long double end, double power) noexcept nogil:
    return end * end if power == 2.0 else 1.0 / end if power == -1.0 else powl(end, power)


cdef inline Interval raised(Interval base, double power) noexcept nogil:
    if power == 1.0:
        return base
    if base.low < 0.0 and fmod(power, 1.0) != 0.0:
        base.low = 0.0
    cdef Interval ends = between(end_raised(base.low, power), end_raised(base.high, power))
    if base.low < 0.0 <= base.high and power < 0.0:
        return Interval(-INFINITY, INFINITY)
    return hull(ends, Interval(0.0, 0.0)) if base.low < 0.0 < base.high and power > 0.0 else ends
