# A tape is a list of instructions over numbered slots. An instruction fills `size` consecutive slots from
# slots before them. The slots that no instruction fills hold the inputs and the decision variables.
#
# Values lie slot by slot, with `width` points side by side: value[slot * width + lane].

cdef enum Opcode:
    SUM  # sums of terms; a sum that cancels to rounding is exactly 0

    # Functions of `arity` operands, element by element. NaN stands for a value outside the domain.
    COPY
    POSITIVE_PART
    MAXIMUM
    MINIMUM
    EXP
    LOG
    POWER
    GAMMA_QUANTILE  # a constant, pairs of a weight and a shape, and the odds of the level

    # These never depend on a decision variable.
    LEVEL  # the declared level, and what overrides it
    WEIGHT  # an objective's weight, and the sum of all the weights' squares
    NORMAL_SCORE  # a belief and its complement
    SOUNDNESS  # from here to SIGN, the operands start with the arguments of a law
    QUANTILE
    MEAN
    RANGE_END
    SIGN
    INTEGRAL  # every element depends on all of its `arity` operands
    CALLBACK  # a Python function, for SciPy's distributions; the only instruction that takes the GIL

cdef enum Trait:  # of an instruction or a symbol
    DECISION = 1  # depends on decision variables
    UNCERTAIN = 2  # depends on uncertain or random variables
    CONTENT = 3  # either; without, it is a number once the inputs are known
    FUNCTION = 4
    SIGNED = 8  # may be negative; COPY, MAXIMUM and MINIMUM without it have no value below 0
    EXPONENT = 16  # a power that is written out once its exponent is known
    RANDOM = 32  # depends on random variables


cdef struct Instruction:
    int opcode
    int traits
    int first  # the slot of its first element
    int size
    int arity
    const int* operand  # slots: operand[element * arity + place], or for a SUM the base of each factor
    # A SUM's term is its coefficient times the product of value[operand[factor]] ** power[factor].
    const int* term_start  # size + 1
    const int* factor_start  # terms + 1
    const double* coefficient
    const double* power
    int law
    double setting  # of the opcodes that have one
    void* context


cdef struct Guard:  # the pattern that was compiled holds while this slot keeps its sign, or its value
    int slot
    bint exact


cdef struct Code:
    int slots
    int count
    Instruction* instruction
    int guards
    Guard* guard
    double* value  # of each slot at the point that was compiled for; NaN where it has CONTENT


cdef inline Py_ssize_t first_operand(const Instruction* step, Py_ssize_t element) noexcept nogil:
    if step.opcode == SUM:
        return step.factor_start[step.term_start[element]]
    return 0 if step.opcode == INTEGRAL else element * step.arity


cdef inline Py_ssize_t end_operand(const Instruction* step, Py_ssize_t element) noexcept nogil:
    return step.arity if step.opcode == INTEGRAL else first_operand(step, element + 1)


cdef inline Py_ssize_t operand_count(const Instruction* step) noexcept nogil:
    return end_operand(step, step.size - 1)
