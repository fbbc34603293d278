"""Records a model's functions as instructions, and runs each at the point that is being compiled for."""

cimport cython
cimport numpy as cnp
from libc.math cimport NAN, isfinite, isinf

from ucgp._core.algebra.segments cimport (
    empty,
    flat,
    flat_of_length,
    floats_in,
    indices_below,
    ints_in,
    length,
    zeros,
)
from ucgp._core.base.memory cimport (
    checked_count,
    copy,
    doubles,
    filled_ints,
    flags,
    ints,
    regrow,
    release,
    take,
)
from ucgp._core.tape.code cimport (
    CALLBACK,
    CONTENT,
    FUNCTION,
    INTEGRAL,
    NORMAL_SCORE,
    RANDOM,
    SIGN,
    SOUNDNESS,
    SUM,
    Guard,
    operand_count,
)
from ucgp._core.tape.execution cimport execute, spread_marks
from ucgp._core.tape.laws cimport GAUSSIAN
from ucgp._core.tape.quadrature cimport Integrand, integrate
from ucgp._core.tape.special cimport load_special
from ucgp._core.tape.workspace cimport Tile

cnp.import_array()

cdef enum:
    FIRST_ROOM = 32  # slots, instructions or guards; a small model needs about as many

# In the order of Opcode and of LawCode.
OPCODES = {
    name: code for code, name in enumerate(
        "sum copy positive_part maximum minimum exp log power gamma_quantile level weight normal_score "
        "soundness quantile mean range_end sign integral callback".split()
    )
}
LAWS = {
    name: code for code, name in enumerate(
        "linear zigzag logistic log_logistic trapezoidal empirical "
        "gaussian exponential gamma chi_square log_gaussian weibull".split()
    )
}


@cython.final
cdef class Tape:
    def __cinit__(self, SymbolTable table not None):
        self.table, self.defaults, self.callbacks = table, {}, []
        self.work.arena = &self.arena

    def __dealloc__(self):
        release(&self.arena)

    @property
    def slots(self):
        return self.code.slots

    def add_leaves(self, symbols, dict given not None):
        """Those that are no functions. An input has its `given` value, or its own. Returns the infinite."""
        infinite = []
        for symbol in symbols:
            traits = symbol.traits
            if not traits & <int>FUNCTION:
                value = None if traits else symbol.value
                if not traits and symbol.first in given:
                    self.defaults[symbol.first], value = value, given[symbol.first]
                if self.add_leaf(symbol, value):
                    infinite.append(symbol)
        return infinite

    def add_leaf(self, symbol, value=None):
        """Gives slots to an input, with its value, or to variables, which have none yet.

        Returns whether an element is infinite.
        """
        cdef int first = self.new_slots(symbol.size), k
        cdef bint infinite = False
        cdef cnp.ndarray numbers
        if value is not None:
            numbers = flat_of_length(cnp.PyArray_Ravel(cnp.PyArray_FROM_O(value), cnp.NPY_CORDER),
                                     cnp.NPY_DOUBLE, symbol.size)
            copy(length(numbers), floats_in(numbers), self.code.value + first)
            for k in range(first, self.code.slots):
                infinite |= isinf(self.code.value[k]) != 0
        self.bind(symbol, first)
        return infinite

    cpdef int add_sums(self, Terms sums) except -1:
        """Returns the first of their slots."""
        cdef Instruction step
        if sums is None:
            raise TypeError("a sum must be a Terms")
        self.read_sums(sums, &self.arena, &step)
        return self.enter(&step)

    def add_function(self, function):
        """Appends a `Function`. Returns the first element that lacks a value it should have here, or -1."""
        cdef Instruction step = Instruction(function.opcode, function.traits, 0, function.size, 0, NULL, NULL,
                                            NULL, NULL, NULL, function.law_code, function.setting, NULL)
        arguments = function.arguments
        if step.opcode == SUM:
            step.first = self.add_sums(arguments[0])
        else:
            step.arity, step.operand = len(arguments), read_operands(self, arguments, step.size)
            if step.opcode == CALLBACK:
                callback = function.compute
                self.callbacks.append(callback)
                step.context = <void*>callback
            elif step.opcode == NORMAL_SCORE or (SOUNDNESS < step.opcode <= SIGN and step.law >= GAUSSIAN):
                load_special()
            self.enter(&step)
        self.bind(function, step.first)
        return -1 if step.traits & CONTENT else first_without_value(self, step.first, step.size)

    def add_integral(self, symbol, beliefs, Terms integrands):
        """Integrates over `beliefs`: one for each integrand, then their complements. Returns as add_function.

        The instructions that depend on them move into the integral, and their guards are dropped: those are
        judged as a whole, by the integral having a value.
        """
        cdef Code* code = &self.code
        cdef int first_belief = self.slot_of(beliefs.first), size = integrands.size, kept = 0, k
        self.add_sums(integrands)
        cdef unsigned char* inside = flags(&self.arena, code.slots)
        cdef Integrand* integrand = <Integrand*>take(&self.arena, 1, sizeof(Integrand))
        integrand.instruction = <Instruction*>take(&self.arena, code.count, sizeof(Instruction))
        integrand.count = 0
        for k in range(2 * size):
            inside[first_belief + k] = True
        for k in range(code.count):
            if spread_marks(code.instruction + k, inside) or k == code.count - 1:
                integrand.instruction[integrand.count] = code.instruction[k]
                integrand.count += 1
            else:
                code.instruction[kept] = code.instruction[k]
                kept += 1
        code.count, kept = kept, 0
        for k in range(code.guards):
            code.guard[kept] = code.guard[k]
            kept += not inside[code.guard[k].slot]
        code.guards = kept
        cdef Instruction step = Instruction(INTEGRAL, 0, 0, size, 0, NULL, NULL, NULL, NULL, NULL, 0, 0.0,
                                            integrand)
        renumber(self, &step, integrand, first_belief)
        self.bind(symbol, self.enter(&step))
        return first_without_value(self, step.first, size)

    def forget(self, atom):
        """Takes a refused value away, so that no other point passes for having the same."""
        self.code.value[self.slot_of(atom)] = NAN

    def hold(self, atoms, bint exact=False):
        """The values of these atoms. The pattern now depends on their signs, or on the values themselves."""
        cdef cnp.ndarray chosen = flat(atoms, cnp.NPY_INT64), found = empty(length(chosen), cnp.NPY_DOUBLE)
        cdef Py_ssize_t k
        for k in range(length(chosen)):
            floats_in(found)[k] = add_guard(self, self.slot_of(ints_in(chosen)[k]), exact)
        return found

    def hold_slots(self, int first, int count):
        """The values of consecutive slots, on whose signs the pattern now depends."""
        cdef int k
        found = self.values(first, count)
        for k in range(count):
            add_guard(self, first + k, False)
        return found

    def first_unusable(self, int first, int count):
        """Among consecutive slots, the first that is zero or not finite, or -1."""
        cdef cnp.ndarray found = self.values(first, count)
        cdef int k
        for k in range(count):
            if floats_in(found)[k] == 0.0 or not isfinite(floats_in(found)[k]):
                return k
        return -1

    def columns_of(self, list blocks, atoms):
        """With these symbols' elements as a program's columns: the slot of each, and each atom's column."""
        cdef cnp.ndarray chosen = flat(atoms, cnp.NPY_INT64), columns = empty(length(chosen), cnp.NPY_INT64)
        cdef cnp.ndarray firsts = zeros(self.table.count, cnp.NPY_INT64)
        cdef Py_ssize_t count = 0, k
        cdef int place
        for block in blocks:
            place = self.table.place(block.first)
            ints_in(firsts)[place], count = count, count + self.table.entry[place].size
        cdef cnp.ndarray slots = empty(count, cnp.NPY_INT32)
        for block in blocks:
            place = self.table.place(block.first)
            for k in range(self.table.entry[place].size):
                (<int*>slots.data)[ints_in(firsts)[place] + k] = self.table.entry[place].slot + k
        for k in range(length(chosen)):
            place = self.table.place(ints_in(chosen)[k])
            ints_in(columns)[k] = ints_in(firsts)[place] + ints_in(chosen)[k] - self.table.entry[place].first
        return slots, columns

    def zero_guards(self):
        """The slots on whose being exactly zero the pattern depends."""
        cdef Guard* guard = self.code.guard
        return [
            guard[k].slot for k in range(self.code.guards)
            if not guard[k].exact and self.code.value[guard[k].slot] == 0.0
        ]

    def slot(self, symbol):
        return self.slot_of(symbol.first)

    def slots_of(self, atoms):
        cdef cnp.ndarray chosen = flat(atoms, cnp.NPY_INT64), found = empty(length(chosen), cnp.NPY_INT32)
        cdef Py_ssize_t k
        for k in range(length(chosen)):
            (<int*>cnp.PyArray_DATA(found))[k] = self.slot_of(ints_in(chosen)[k])
        return found

    def values(self, int first, int count):
        """Of consecutive slots, at the point compiled for."""
        if not 0 <= first <= first + count <= self.code.slots:
            raise IndexError(f"the tape has no slots from {first} to {first + count}")
        cdef cnp.ndarray found = empty(count, cnp.NPY_DOUBLE)
        if count:
            copy(count, self.code.value + first, floats_in(found))
        return found

    cdef int slot_of(self, int64_t atom) except -1:
        cdef int place = self.table.place(atom)
        if self.table.entry[place].slot < 0:
            raise KeyError(f"{self.table.label(atom)} is not on the tape")
        return self.table.entry[place].slot + <int>(atom - self.table.entry[place].first)

    cdef int bind(self, object symbol, int first) except -1:
        self.table.entry[self.table.place(symbol.first)].slot = first
        return 0

    cdef int read_sums(self, Terms sums, Arena* arena, Instruction* step) except -1:
        cdef int* term_start = ints(arena, sums.size + 1)
        cdef int* factor_start = ints(arena, sums.n_terms + 1)
        cdef int* operand = ints(arena, sums.n_factors)
        cdef double* coefficient = doubles(arena, sums.n_terms)
        cdef double* power = doubles(arena, sums.n_factors)
        cdef int traits = 0
        cdef Py_ssize_t k
        for k in range(sums.size + 1):
            term_start[k] = sums.start[k]
        for k in range(sums.n_terms + 1):
            factor_start[k] = sums.offset[k]
        for k in range(sums.n_factors):
            operand[k] = self.slot_of(sums.atom[k])
            traits |= self.table.entry[self.table.place(sums.atom[k])].traits
        copy(sums.n_terms, sums.coefficient, coefficient)
        copy(sums.n_factors, sums.power, power)
        step[0] = Instruction(SUM, traits & (CONTENT | RANDOM), 0, sums.size, 0, operand, term_start,
                              factor_start, coefficient, power, 0, 0.0, NULL)
        return 0

    cdef int new_slots(self, Py_ssize_t count) except -1:
        cdef Code* code = &self.code
        cdef int first = code.slots, k
        if first + count > self.slot_room or code.value == NULL:
            self.slot_room = checked_count(2 * (first + count) + FIRST_ROOM)
            code.value = <double*>regrow(&self.arena, code.value, first, self.slot_room, sizeof(double))
        code.slots += count
        for k in range(first, code.slots):
            code.value[k] = NAN
        return first

    cdef int enter(self, Instruction* step) except -1:
        cdef Code* code = &self.code
        step.first = self.new_slots(step.size)
        if code.count == self.instruction_room:
            self.instruction_room = 2 * code.count + FIRST_ROOM
            code.instruction = <Instruction*>regrow(&self.arena, code.instruction, code.count,
                                                    self.instruction_room, sizeof(Instruction))
        code.instruction[code.count] = step[0]
        code.count += 1
        cdef Tile here = Tile(code.value, NULL, NULL, 1, 1, &self.work)
        if step.opcode == INTEGRAL:
            integrate(step, &here)
        elif not step.traits & CONTENT:
            execute(step, &here)
        return step.first


cdef double add_guard(Tape tape, int slot, bint exact) except? -1:
    cdef Code* code = &tape.code
    if code.guards == tape.guard_room:
        tape.guard_room = checked_count(2 * <long long>code.guards + FIRST_ROOM)
        code.guard = <Guard*>regrow(&tape.arena, code.guard, code.guards, tape.guard_room, sizeof(Guard))
    code.guard[code.guards] = Guard(slot, exact)
    code.guards += 1
    return code.value[slot]


cdef int* read_operands(Tape tape, arguments, Py_ssize_t size) except NULL:
    """Each argument is a `Terms`, or a symbol with some of its elements."""
    cdef Py_ssize_t arity = len(arguments), place, k
    cdef int* operand = ints(&tape.arena, size * arity)
    cdef cnp.ndarray elements
    cdef int first
    for place in range(arity):
        argument = arguments[place]
        if isinstance(argument, Terms):
            if (<Terms>argument).size != size:
                raise ValueError("a function's arguments must have its size")
            first = tape.add_sums(argument)
            for k in range(size):
                operand[k * arity + place] = first + k
        else:
            symbol = argument[0]
            elements = flat_of_length(indices_below(argument[1], symbol.size), cnp.NPY_INT64, size)
            first = tape.slot_of(symbol.first)
            for k in range(size):
                operand[k * arity + place] = first + ints_in(elements)[k]
    return operand


cdef int first_without_value(Tape tape, int first, int size) noexcept:
    cdef int k
    for k in range(size):
        if not isfinite(tape.code.value[first + k]):
            return k
    return -1


cdef int renumber(Tape tape, Instruction* integral, Integrand* integrand, int first_belief) except -1:
    """Gives the integrand slots of its own, and the integral its operands."""
    cdef int* local = filled_ints(&tape.arena, tape.code.slots, -1)
    cdef int* outer = ints(&tape.arena, tape.code.slots)
    cdef int* operand
    cdef Instruction* step
    cdef int own = 2 * integral.size, index
    cdef Py_ssize_t k
    for k in range(own):  # own slots count down from -2 until the number of operands is known
        local[first_belief + k] = -2 - k
    for index in range(integrand.count):
        step = integrand.instruction + index
        for k in range(operand_count(step)):
            if local[step.operand[k]] == -1:
                local[step.operand[k]], outer[integral.arity] = integral.arity, step.operand[k]
                integral.arity += 1
        for k in range(step.size):
            local[step.first + k] = -2 - own - k
        own += step.size
    integral.operand, integrand.beliefs, integrand.slots = outer, integral.arity, integral.arity + own
    for k in range(tape.code.slots):
        local[k] = integral.arity - 2 - local[k] if local[k] < -1 else local[k]
    for index in range(integrand.count):
        step = integrand.instruction + index
        operand, step.first = <int*>step.operand, local[step.first]
        for k in range(operand_count(step)):
            operand[k] = local[operand[k]]
    return 0
