from ucgp._core.tape.code cimport Instruction
from ucgp._core.tape.workspace cimport Tile


# The context of an INTEGRAL: a tape of its own. Its first slots copy the integral's operands. A belief for
# each integrand follows, then their complements. Its last instruction gives the integrands.
cdef struct Integrand:
    int slots
    int count
    Instruction* instruction
    int beliefs  # the slot of the first


cdef int integrate(const Instruction* step, const Tile* tile) except -1 nogil
cdef int chain_integral(const Instruction* step, const Tile* tile, bint backward) except -1 nogil
