from ucgp._core.base.memory cimport Arena
from ucgp._core.lp.elimination cimport Vectors
from ucgp._core.lp.state cimport Packed


cdef enum:
    MOST_UPDATES = 100

# A square matrix as triangular factors, with rows and columns both numbered by elimination step.
# An update retires one step and adds a new one at the end, so nothing stored is ever edited.
cdef struct Triangles:
    int size
    int updates
    double* inverse_pivot  # of each step; 0 once retired
    int* owner  # the variable whose column each step eliminates
    int lower_count
    int* lower_step  # the steps that have multipliers
    Vectors lower  # those multipliers
    Vectors upper_rows  # without the updates
    Vectors upper_columns  # with them
    Vectors combinations  # each update's new row, as a sum of older ones


# Each works in place on a vector with an entry for every step.
cdef void solve_lower(const Triangles* t, double* x) noexcept nogil
cdef void solve_upper(const Triangles* t, double* x, Packed* solution) noexcept nogil
cdef void solve_upper_transposed(const Triangles* t, double* y, int first, Packed* nonzeros) noexcept nogil
cdef void solve_lower_transposed(const Triangles* t, double* y) noexcept nogil
cdef void stage_column(Triangles* t, const double* x) noexcept nogil
cdef int replace_column(Arena* arena, Triangles* t, int step, int owner, const Packed* combination,
                        double pivot) except -1 nogil
