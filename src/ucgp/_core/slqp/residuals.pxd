# A program's rows at one point of its inputs. A row's residual is at most 0 where it holds.
#
# A row is made of parts, which are nodes of the graph: the weights of its random variables, if any multiply
# decision variables, and last its own sum. A linear row has no variable twice.
from libc.math cimport fabs

from ucgp._core.base.memory cimport Arena
from ucgp._core.slqp.laws cimport Law
from ucgp._core.tape.graph cimport Graph

cdef extern from *:
    "#define UCGP_MET 1e-10"
    const double MET "UCGP_MET"  # a residual this small beside the size of its terms counts as none

cdef enum Sense:
    AT_MOST_ZERO
    EQUAL_TO_ZERO
    MINIMISED  # its deviation is the residual itself, of either sign

cdef enum:
    HARD = 0  # the rank of a constraint; the priorities have the ranks from 1

cdef struct RowResiduals:
    # The caller fills these, and then calls classify_rows.
    Graph graph
    int size
    int ranks  # the highest
    const int* part_start
    const int* part
    Law** law  # by row; NULL where there is no random part
    const unsigned char* sense
    const int* rank
    const double* level
    const double* weight
    const double* lower  # by variable
    const double* upper

    bint has_objective  # whether some row is MINIMISED
    int most_weights  # of one row
    unsigned char* signomial  # has a part that is not affine
    unsigned char* curved  # is signomial, or has a random part
    unsigned char* in_probability  # is a goal whose deviation is a shortfall in probability
    signed char* sign  # by part, or 0 where it may have either
    unsigned char* divisor  # by variable: no step may take it to zero, since a row may have no value there
    double* unit  # by variable: about the least size at which it matches the constant of one of its rows


cdef int classify_rows(RowResiduals* rows, Arena* arena, Arena* scratch) except -1 nogil


cdef inline int own_node(const RowResiduals* rows, int row) noexcept nogil:
    """As an inner node."""
    return rows.part[rows.part_start[row + 1] - 1] - rows.graph.variables


cdef inline double constant_of(const RowResiduals* rows, int row) noexcept nogil:
    return rows.graph.constant[own_node(rows, row)]


cdef inline double deviation(const RowResiduals* rows, int row, double residual) noexcept nogil:
    """NaN stays."""
    if rows.sense[row] == EQUAL_TO_ZERO:
        return fabs(residual)
    return 0.0 if residual < 0.0 and rows.sense[row] == AT_MOST_ZERO else residual


cdef inline double weighted_deviation(const RowResiduals* rows, const double* weights,
                                      const double* residuals) noexcept nogil:
    cdef double total = 0.0
    cdef int row
    for row in range(rows.size):
        if weights[row] != 0.0:
            total += weights[row] * deviation(rows, row, residuals[row])
    return total


cdef inline double linear_residual(const RowResiduals* rows, int row, const double* x) noexcept nogil:
    cdef int k, node = own_node(rows, row)
    cdef double total = 0.0
    for k in range(rows.graph.edge_start[node], rows.graph.edge_start[node + 1]):
        total += rows.graph.coefficient[k] * x[rows.graph.operand[k]]
    return total + rows.graph.constant[node]


cdef inline bint any_of(int count, const unsigned char* chosen, const unsigned char* kind) noexcept nogil:
    cdef int k
    for k in range(count):
        if chosen[k] and kind[k]:
            return True
    return False
