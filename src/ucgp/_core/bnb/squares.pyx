"""A convex quadratic form as a sum of squares, by LDL^T with diagonal pivots."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from ucgp._core.base.memory cimport doubles, flags, ints
from ucgp._core.bnb.lifted cimport POWER, Affine, apply, constant_affine, linear_column, pop_sum, push

cdef double ROUNDING = 64 * DBL_EPSILON  # of an entry, beside the two diagonals that it started between


cdef int start_quadratic(Quadratic* quadratic, Arena* arena, int most_variables) except -1 nogil:
    quadratic.matrix = doubles(arena, most_variables * most_variables)
    quadratic.order, quadratic.size = ints(arena, most_variables), doubles(arena, most_variables)
    quadratic.done = flags(arena, most_variables)
    return 0


cdef bint push_squares(Lifted* form, int count, const int* variables, Quadratic* quadratic) noexcept nogil:
    cdef const int* order = quadratic.order
    cdef int rank = eliminate(count, quadratic.matrix, quadratic.order, quadratic.size, quadratic.done)
    cdef const double* row
    cdef Affine root
    cdef int mark, step, k
    for step in range(rank):
        row, mark = quadratic.matrix + order[step] * count, form.depth
        for k in range(count):
            push(form, linear_column(form, variables[k]), row[k] / row[order[step]])
        root = pop_sum(form, mark)
        push(form, apply(form, POWER, Affine(root.quantity, 1.0, 0.0), constant_affine(0.0), 2.0),
             row[order[step]] * root.scale * root.scale)
    return rank > 0


cdef int eliminate(int count, double* matrix, int* order, double* size, unsigned char* done) noexcept nogil:
    """Leaves the rows of D L^T, and their order. Returns the rank, or 0 for an indefinite matrix."""
    cdef int rank = 0, pivot, i, k
    cdef double best, factor
    for i in range(count):
        size[i], done[i] = sqrt(fabs(matrix[i * count + i])), False
    while True:
        pivot, best = -1, ROUNDING
        for i in range(count):
            if not done[i] and matrix[i * count + i] > best * size[i] * size[i]:
                pivot, best = i, matrix[i * count + i] / (size[i] * size[i])
        if pivot < 0:
            break
        done[pivot], order[rank], rank = True, pivot, rank + 1
        for i in range(count):
            factor = matrix[i * count + pivot] / matrix[pivot * count + pivot]
            if not done[i] and factor != 0.0:
                for k in range(count):
                    matrix[i * count + k] -= factor * matrix[pivot * count + k]
                matrix[i * count + pivot] = 0.0
    for i in range(count):
        for k in range(0 if done[i] else count):
            if not done[k] and fabs(matrix[i * count + k]) > ROUNDING * size[i] * size[k]:
                return 0
    return rank
