# A graph's values, and its sparse first and second derivatives by the variables.
#
# `value` is by node, and starts with the variables. `needed` is by inner node, after mark_operands.
# A derivative at a variable's zero is taken just beside it; at a tie, that of the first operand.
from ucgp._core.base.memory cimport Arena
from ucgp._core.gamma.contour cimport GammaWork
from ucgp._core.lp.elimination cimport Vectors
from ucgp._core.lp.square cimport Entries
from ucgp._core.tape.graph cimport Graph


cdef struct Differentiator:  # one for each thread
    Arena* arena
    const Graph* graph
    Vectors gradients  # by inner node; an affine one has its edges instead
    int* place  # by variable: scratch
    double* size  # by inner node: scratch
    GammaWork gamma
    double* operands  # scratch for a GAMMA_QUANTILE


# `gamma` gets room for at least `gamma_terms`, for the caller to use between calls.
cdef int open_differentiator(Differentiator* d, Arena* arena, const Graph* graph,
                             int gamma_terms) except -1 nogil
# `bulk`, by inner node, gets the sum of the sizes of a node's terms.
cdef void evaluate_nodes(Differentiator* d, const unsigned char* needed, double* value,
                         double* bulk) noexcept nogil
# After that: raises `bulk` to what it is if each bracket keeps this share of what cancels inside it. With
# none, (x - 3)^2 has no size at 3; with all, it has about that of its terms multiplied out.
cdef void widen_bulks(Differentiator* d, const unsigned char* needed, const double* value, double share,
                      double* bulk) noexcept nogil
cdef int differentiate_nodes(Differentiator* d, const unsigned char* needed,
                             const double* value) except -1 nogil

# After differentiate_nodes:
# Adds a multiple of a node's gradient to the vector that starts at entry `first` and ends `target`.
cdef int add_gradient(Differentiator* d, int node, double scale, Vectors* target, int first) except -1 nogil
# Appends the Hessian of the sum of adjoint[inner node] * node, among the `chosen` variables. It uses up
# `adjoint`, and takes memory from `scratch`.
cdef int add_hessian(Differentiator* d, Arena* scratch, const unsigned char* needed, const double* value,
                     double* adjoint, const unsigned char* chosen, Entries* hessian) except -1 nogil
# The same for a function of some nodes, given its square matrix of second derivatives by them.
cdef int add_chained(Differentiator* d, Arena* scratch, int count, const int* nodes, const double* second,
                     double scale, const unsigned char* chosen, Entries* hessian) except -1 nogil
cdef bint depends_on(const Differentiator* d, int node, const unsigned char* chosen) noexcept nogil
