# The part of a tape that some slots need and that depends on the decision variables, with one point's
# numbers multiplied in. Nodes below `variables` are the variables; each of the others reads only earlier
# ones. An array "by inner node" starts at the first node that is no variable.
from ucgp._core.base.memory cimport Arena
from ucgp._core.tape.code cimport Code


cdef enum Quality:  # of a node
    AFFINE = 1  # a variable, or a constant plus multiples of variables
    KINKED = 2  # has a maximum or a minimum in it
    GUARDED = 4  # has no value below 0
    # curvature.pyx adds these. They hold where the node has a value.
    CONVEX = 8
    CONCAVE = 16
    NONNEGATIVE = 32
    NONPOSITIVE = 64
    SQUARE = 128  # of a convex function that is never negative, such as a norm

# Which slots become nodes. It does not depend on the point.
cdef struct Trace:
    int variables
    int inner
    int* node_of  # by slot, or -1
    unsigned char* varies  # by slot
    int* slot  # by inner node
    int* instruction  # by inner node; -1 for a number
    int edges, terms, factors  # at most

# A SUM is its constant, plus its edges times their coefficients, plus its terms. The edges of any other
# opcode are its operands. A term is its multiplier times the product of its factors, base ** power.
cdef struct Graph:
    int variables
    int inner
    unsigned char* quality  # by node
    unsigned char* opcode  # by inner node, as are the next three; never POWER
    double* constant
    int* edge_start
    int* term_start
    int* operand
    double* coefficient
    double* multiplier
    int* factor_start
    int* base
    double* power
    int widest  # the most operands of a GAMMA_QUANTILE


cdef int trace_code(Arena* arena, Trace* trace, const Code* code, int variables, const int* variable_slots,
                    int outputs, const int* output_slots) except -1 nogil
# Reads value[slot * stride], and leaves out the terms that are 0. Returns whether every number is finite.
cdef bint fold_graph(Arena* arena, Graph* graph, const Trace* trace, const Code* code, const double* value,
                     Py_ssize_t stride) except -1 nogil
# Adds to `needed`, by inner node, all that the marked nodes read; and likewise to `variables`, unless NULL.
cdef void mark_operands(const Graph* graph, unsigned char* needed, unsigned char* variables) noexcept nogil
