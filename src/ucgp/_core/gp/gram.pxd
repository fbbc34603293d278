from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.linalg.factor cimport Factor


# The matrix ridge * I + sum of scale[v] * v v^T over sparse vectors v of a fixed pattern, and its factor.
cdef struct Gram:
    # The owner sets these, and may change value and scale between factorisations.
    int size
    int count
    int* start  # count + 1
    int* column  # ascending within a vector
    double* value
    double* scale
    # The vectors between these are as long as a dense factor's stride, and have no columns.
    int first_dense
    int last_dense

    Factor* factor
    int longest_short  # longer vectors border a sparse factor, or reach a dense one in blocks
    int border
    int* slot  # sparse only: where each product of two entries goes, vector by vector
    int* slot_start
    int* diagonal_slot
    double* scratch


cdef int analyse_gram(Gram* gram, Arena* arena) except -1 nogil
cdef int factor_gram(Gram* gram, double ridge, Clock* clock) except -1 nogil
# For a matrix that may be indefinite: no pivot is dropped for its sign or its size.
cdef int factor_indefinite_gram(Gram* gram, double ridge) except -1 nogil
cdef void solve_gram(Gram* gram, double* vector) noexcept nogil

# For the vectors from `first` to `last`, the first of which has dots[0] or weights[0].
# If some are dense, `other` and `total` are padded with zeros to whole blocks of 8.
cdef void dot_vectors(const Gram* gram, int first, int last, const double* other, double* dots) noexcept nogil
cdef void add_vectors(const Gram* gram, int first, int last, const double* weights,
                      double* total) noexcept nogil


cdef inline int length_of(const Gram* gram, int vector) noexcept nogil:
    return gram.start[vector + 1] - gram.start[vector]


# These two are for a vector that is not dense.

cdef inline double vector_dot(const Gram* gram, int vector, const double* other) noexcept nogil:
    cdef double total = 0.0
    cdef int k
    for k in range(gram.start[vector], gram.start[vector + 1]):
        total += gram.value[k] * other[gram.column[k]]
    return total


cdef inline void add_vector(const Gram* gram, int vector, double scale, double* total) noexcept nogil:
    cdef int k
    for k in range(gram.start[vector], gram.start[vector + 1]):
        total[gram.column[k]] += scale * gram.value[k]
