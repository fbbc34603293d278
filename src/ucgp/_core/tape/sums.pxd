from ucgp._core.tape.code cimport Instruction
from ucgp._core.tape.workspace cimport Tile


# `target` has a row of the tile's width for each sum. So has `bulk`, unless it is NULL: the sums of |terms|.
cdef int add_up(const Instruction* step, const Tile* tile, double* target, double* bulk) except -1 nogil
# Forward, the sums' slopes are set from the operands'. Backward, the operands' gain from the sums'.
cdef void chain_sums(const Instruction* step, const Tile* tile, bint backward) noexcept nogil
