# LDLᵀ without pivoting. Analyse once with dense_factor or sparse_factor; then, as often as needed,
# clear values[:value_count], add the matrix into it, factorize, and solve.
from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.linalg.multifrontal cimport Multifrontal
from ucgp._core.linalg.panel cimport Eliminator
from ucgp._core.linalg.structure cimport Structure


cdef struct Factor:
    int size
    bint is_dense  # entry (i, j), i >= j, is values[j * stride + i]; the upper triangle is scratch
    int stride  # a multiple of 8
    double* values  # the matrix, which factorize may overwrite
    Py_ssize_t value_count
    signed char* signs  # the expected sign of each pivot, in the caller's order; +1 at first
    int repaired  # pivots that the last factorisation dropped
    double flops  # of one factorisation
    int threads  # that may share a large factor, with the same result; for `team_size`, and 0 at first

    double* pivots  # D, in the order of elimination; 0 where dropped
    double* inverses
    Structure structure  # unless dense
    Eliminator eliminator  # its path is that of the last factorisation, whose blocks the solves must share
    Multifrontal fronts  # for that layout


cdef Factor* dense_factor(Arena* arena, int size) except NULL nogil

# neighbours[start[i]:start[i + 1]] are the distinct j > i that share an entry with i, in any order.
# The last `border` nodes are eliminated last. Fills `slots` (one for each neighbour) and
# `diagonal_slots` with places in `values`. The factor may turn out dense.
# With a clock, Ctrl-C stops the analysis; its deadline does not.
cdef Factor* sparse_factor(Arena* arena, int size, const int* start, const int* neighbours, int border,
                           int* slots, int* diagonal_slots, Clock* clock=*) except NULL nogil

# A pivot that is not finite, has the wrong sign, or is smaller than 1e-200 or than `floor` times its
# diagonal entry is dropped: solves set that unknown to 0 and ignore its equation.
# With a negative `floor`, signs do not count, and only a pivot that is 0 or not finite is dropped.
# Returns 1 if the clock, which may be NULL, ran out; the factor is then of no use.
cdef int factorize(Factor* factor, double floor, Clock* clock) except -1 nogil

cdef void solve_factored(Factor* factor, double* vector) noexcept nogil

# Adds the sum of scales[k] v vᵀ to a dense matrix; v is vectors[k * stride:][:stride], padded with zeros.
cdef int add_outer_products(Factor* factor, int count, const double* vectors,
                            const double* scales) except -1 nogil
