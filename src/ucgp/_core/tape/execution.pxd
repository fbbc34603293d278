from ucgp._core.tape.code cimport Instruction
from ucgp._core.tape.workspace cimport Tile


# Any instruction but an INTEGRAL, at the points of a tile.
cdef int execute(const Instruction* step, const Tile* tile) except -1 nogil
# Its chain rule, once it has been executed. Forward, its slopes are set from its operands'; backward, its
# operands' gain from its own.
cdef int chain(const Instruction* step, const Tile* tile, bint backward) except -1 nogil
# Gives each of its results the greatest mark among the operands that it reads. Returns the greatest of all.
cdef unsigned char spread_marks(const Instruction* step, unsigned char* mark) noexcept nogil
