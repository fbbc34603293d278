# The optimality conditions at a solved point. With z the logs of the terms' sizes and y = log x, they say
# that the terms' weights w(z) balance on each free variable, and that each active row stays at its limit.

from ucgp._core.base.memory cimport Arena
from ucgp._core.functions.row cimport RowValue
from ucgp._core.table cimport Problem


cdef struct Optimum:  # a solved point, as a row of a Batch has it
    const double* coefficient
    const double* shape  # NULL for the problem's own, like the next two
    const double* lower
    const double* upper
    const double* x
    const double* term_weights
    const double* bound_multipliers  # the upper one less the lower

cdef enum Place:  # of a variable
    FREE, AT_LOWER, AT_UPPER, AT_ZERO

cdef struct ActiveRow:  # or the objective, which comes first
    int row
    int first  # its terms
    int end
    double scale  # of its entries in `gradient`, which makes their sizes sum to 1
    double multiplier  # set only where there is a function
    RowValue* function  # NULL for a sum

cdef struct Conditions:
    const Problem* problem
    Arena functions  # lives for one point
    unsigned char* place  # of each variable
    ActiveRow* active
    int count
    # For the terms of those rows.
    double* gradient  # of the row in z
    double* hessian  # the diagonal of the Lagrangian's Hessian in z; the functions hold the rest
    double* log_x  # scratch
    double* logs


cdef int start_conditions(Conditions* self, Arena* arena, const Problem* problem) except -1 nogil
cdef int read_conditions(Conditions* self, const Optimum* optimum) except -1 nogil
# Adds the product of `change` with the part of a function's Hessian that `hessian` leaves out.
cdef void add_pair_products(const ActiveRow* row, const double* change, double* product) noexcept nogil
# Leaves the rest of the conditions as they are.
cdef int weigh_shapes(Conditions* self, const Optimum* optimum, double* weight) except -1 nogil
