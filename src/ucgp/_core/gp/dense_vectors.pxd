# dense_vectors.h explains these. Each kernel is a table, to be indexed by simd.path.
cdef extern from "ucgp/_core/gp/dense_vectors.h" nogil:
    void (*dot_dense "ucgp_dot_dense"[3])(
        int count, int size, Py_ssize_t stride, const double* vectors, const double* other,
        const double* offsets, double* dots) noexcept
    void (*add_dense "ucgp_add_dense"[3])(
        int count, int size, Py_ssize_t stride, const double* vectors, const double* weights,
        double* total) noexcept
    void (*combine_dense "ucgp_combine_dense"[3])(
        int count, const int* start, int size, Py_ssize_t stride, const double* vectors,
        const double* weights, double* sums) noexcept
    void (*write_outer_products "ucgp_write_outer_products"[3])(
        int count, int size, Py_ssize_t stride, const double* vectors, const double* scales,
        double* matrix) noexcept
