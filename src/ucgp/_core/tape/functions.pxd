from ucgp._core.tape.code cimport Instruction
from ucgp._core.tape.workspace cimport Workspace


# One element of an instruction from COPY to SIGN, at one point.
cdef double function_value(const Instruction* step, const double* operand, Workspace* work) except? -1 nogil
# Its derivative by each operand that `partial` comes in marking with a nonzero number.
cdef int function_partials(const Instruction* step, const double* operand, double value, double* partial,
                           Workspace* work) except -1 nogil
