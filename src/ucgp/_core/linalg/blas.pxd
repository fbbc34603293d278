# Whether `multiply` may be called. The first call takes the GIL and imports SciPy.
cdef bint load_blas() except -1 nogil
# The same, but False until then.
cdef bint has_blas() noexcept nogil

# target = kept * target - left rightᵀ, all stored by columns.
cdef void multiply(int rows, int columns, int depth, const double* left, int left_stride,
                   const double* right, int right_stride, double kept, double* target,
                   int target_stride) noexcept nogil
