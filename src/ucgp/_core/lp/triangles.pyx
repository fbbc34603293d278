"""Solves with sparse LU factors, and Forrest and Tomlin's update of them."""

from libc.math cimport fabs

from ucgp._core.lp.elimination cimport push, reserve
from ucgp._core.lp.kernels cimport ucgp_four_zeros

cdef double TINY = 1e-15  # in a solve whose right-hand side is of order 1


cdef inline void subtract(const Vectors* vectors, int which, double scale, double* x) noexcept nogil:
    cdef Py_ssize_t k
    cdef const int* index = vectors.index
    cdef const double* value = vectors.value
    for k in range(vectors.start[which], vectors.start[which + 1]):
        x[index[k]] -= scale * value[k]


cdef inline double product(const Vectors* vectors, int which, const double* x) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0.0
    for k in range(vectors.start[which], vectors.start[which + 1]):
        total += vectors.value[k] * x[vectors.index[k]]
    return total


cdef void solve_lower(const Triangles* t, double* x) noexcept nogil:
    cdef int k
    for k in range(t.lower_count):
        if x[t.lower_step[k]] != 0.0:
            subtract(&t.lower, k, x[t.lower_step[k]], x)
    for k in range(t.updates):
        x[t.size + k] = product(&t.combinations, k, x)


cdef void solve_upper(const Triangles* t, double* x, Packed* solution) noexcept nogil:
    """Leaves x zero, and lists the solution by owner."""
    cdef Py_ssize_t step = t.size + t.updates
    cdef int count = 0
    cdef double value
    while step > 0:
        if step >= 4 and ucgp_four_zeros(x + step - 4):
            step -= 4
            continue
        for _ in range(min(step, 4)):
            step -= 1
            if x[step] != 0.0:
                value, x[step] = x[step] * t.inverse_pivot[step], 0.0
                if fabs(value) > TINY:
                    subtract(&t.upper_columns, step, value, x)
                    solution.variable[count], solution.value[count] = t.owner[step], value
                    count += 1
    solution.count = count


cdef void solve_upper_transposed(const Triangles* t, double* y, int first, Packed* nonzeros) noexcept nogil:
    """y is zero before step `first`. Also lists the solution, by step."""
    cdef Py_ssize_t step = first
    cdef int count = 0
    while step < t.size + t.updates:
        if step + 4 <= t.size and ucgp_four_zeros(y + step):
            step += 4
            continue
        if step >= t.size and t.inverse_pivot[step] != 0.0:
            y[step] -= product(&t.upper_columns, step, y)
        if y[step] != 0.0:
            y[step] *= t.inverse_pivot[step]
            if fabs(y[step]) > TINY * TINY:
                if step < t.size:
                    subtract(&t.upper_rows, step, y[step], y)
                nonzeros.variable[count], nonzeros.value[count] = step, y[step]
                count += 1
            else:
                y[step] = 0.0
        step += 1
    nonzeros.count = count


cdef void solve_lower_transposed(const Triangles* t, double* y) noexcept nogil:
    cdef int k
    for k in range(t.updates - 1, -1, -1):
        if y[t.size + k] != 0.0:
            subtract(&t.combinations, k, -y[t.size + k], y)
            y[t.size + k] = 0.0
    for k in range(t.lower_count - 1, -1, -1):
        y[t.lower_step[k]] -= product(&t.lower, k, y)


cdef void stage_column(Triangles* t, const double* x) noexcept nogil:
    """Keeps a column, as solve_lower left it, for replace_column. Room for it has been reserved."""
    cdef Py_ssize_t step = 0, steps = t.size + t.updates
    t.upper_columns.size = t.upper_columns.start[steps]
    while step < steps:
        if step + 4 <= steps and ucgp_four_zeros(x + step):
            step += 4
            continue
        if fabs(x[step]) > TINY and t.inverse_pivot[step] != 0.0:
            push(&t.upper_columns, step, x[step])
        step += 1


cdef int replace_column(Arena* arena, Triangles* t, int step, int owner, const Packed* combination,
                        double pivot) except -1 nogil:
    """Puts the staged column in place of `step`. `combination` solves the transposed upper triangle for that
    step, so as a sum of rows it is zero in every column that stays and `pivot` in the new one."""
    cdef int k, new = t.size + t.updates
    reserve(arena, &t.combinations, combination.count)
    for k in range(combination.count):
        push(&t.combinations, combination.variable[k], combination.value[k])
    t.updates += 1
    t.combinations.start[t.updates] = t.combinations.size
    t.upper_columns.start[new + 1] = t.upper_columns.size
    t.inverse_pivot[step], t.inverse_pivot[new], t.owner[new] = 0.0, 1.0 / pivot, owner
    return reserve(arena, &t.upper_columns, new + 1)
