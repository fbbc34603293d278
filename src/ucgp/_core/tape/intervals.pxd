# What the functions of decision variables can be when each variable lies in an interval. Rounding is not
# directed: the intervals are far wider than it. Long doubles hold x^100 where its root is of ordinary size.

from ucgp._core.tape.code cimport Code, Instruction
from ucgp._core.tape.workspace cimport Workspace


cdef struct Interval:
    long double low, high  # NaN where no point of the operands' intervals has a value


# Fills the slots of the functions of decision variables, from those of the variables and the numbers.
cdef int enclose_functions(const Code* code, Interval* slot, Workspace* work) except -1 nogil
cdef Interval enclose_sum(const Instruction* step, int element, const Interval* slot) noexcept nogil
# The least that the sum of the sizes of its terms can be.
cdef double bulk_of_sum(const Instruction* step, int element, const Interval* slot) noexcept nogil
